//! The diagram engine: compiles the ground program into a binary decision diagram, and counts on
//! that. Its cost follows the *path* width of the program, and it gains from every coincidence
//! among Boolean functions, so it suits long processes, counts and cycles.

mod answers;
mod fingerprint;
mod layout;
mod nodes;
mod order;
mod paths;
mod race;
mod sweep;
mod unwind;

use std::collections::VecDeque;

use smallvec::SmallVec;

pub use nodes::Edge;
pub use paths::Explainer;

use super::Weight;
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Gate, Ground, Lit};
use fingerprint::Fingerprints;
use layout::Layout;
use nodes::Diagram;
use order::{Graph, Strategy};

const LARGE_GRAPH: usize = 10_000;

/// Part of one ground program as a decision diagram.
#[derive(Default)]
pub struct Bdd {
    diagram: Diagram,
    layout: Layout,
    /// The function of each node of the ground program that has been compiled.
    compiled: Vec<Option<Edge>>,
    scratch: Vec<u32>,
    /// The components of the graph that are still to be compiled, the next one last.
    agenda: Vec<u32>,
    fingerprints: Fingerprints,
    /// Whether a sweep built it, so that only its roots have functions and its earliest choices are
    /// on top.
    is_swept: bool,
}

impl Bdd {
    pub fn new(meter: &Meter, ground: &Ground, roots: &[Lit]) -> Result<Bdd> {
        race::compile(meter, ground, roots)
    }

    /// Compiles with the variables in the given order from the root down, unless that is costly.
    fn preferring(meter: &Meter, ground: &Ground, roots: &[Lit], order: &[u32]) -> Result<Bdd> {
        let mut bdd = Bdd::default();
        let graph = Graph::whole(meter, ground, roots)?;
        bdd.lay_out(ground, &graph, order.iter().rev().copied().collect());
        bdd.diagram.allowance = 300_000;
        match bdd.build(meter, ground, &graph) {
            Err(_) if bdd.diagram.is_spent(meter) => Bdd::new(meter, ground, roots),
            built => built.map(|()| bdd),
        }
    }

    /// Compiles more roots, with their new variables on top. Returns `false`, and is then of no
    /// further use, if that order proves so costly that a new diagram is the better buy.
    pub fn extend(&mut self, meter: &Meter, ground: &Ground, roots: &[Lit]) -> Result<bool> {
        if self.is_swept {
            return Ok(false);
        }
        self.compiled.resize(ground.len(), None);
        self.scratch.resize(ground.len(), 0);
        let is_placed = |node| {
            ground.variable_of(Lit::of(node)).is_some_and(|variable| self.layout.has(variable))
        };
        let is_done =
            |node: u32| node == 0 || self.compiled[node as usize].is_some() || is_placed(node);
        let graph = Graph::new(meter, ground, roots, is_done, &mut self.scratch)?;
        self.lay_out(ground, &graph, graph.order(meter, ground, Strategy::Eager)?);
        // Work is allowed in proportion to the whole program, so that a run of costly steps cannot
        // feed on itself.
        self.diagram.allowance = (2 * self.diagram.work + 20_000 + 64 * graph.nodes.len() as u64)
            .min(20_000 + 512 * ground.len() as u64);
        match self.build(meter, ground, &graph) {
            Err(_) if self.diagram.is_spent(meter) => Ok(false),
            built => built.map(|()| true),
        }
    }

    /// Places the variables, and puts the graph on the agenda. A large one is compiled level by
    /// level, so that the part of the diagram in use fits in the processor's cache.
    fn lay_out(&mut self, ground: &Ground, graph: &Graph, order: Vec<u32>) {
        self.compiled.resize(ground.len(), None);
        order.into_iter().for_each(|variable| self.place(ground, variable));
        self.agenda = (0..graph.components.len() as u32).collect();
        if self.agenda.len() > LARGE_GRAPH {
            let levels = graph.highest(|node| {
                ground.variable_of(node).map_or(0, |variable| self.layout.top(variable))
            });
            self.agenda.sort_by_key(|&component| levels[component as usize]);
        }
        self.agenda.reverse();
    }

    fn place(&mut self, ground: &Ground, variable: u32) {
        if !self.layout.has(variable) {
            self.layout.place(&mut self.diagram, variable, &ground.variable(variable).weights);
        }
    }

    fn build(&mut self, meter: &Meter, ground: &Ground, graph: &Graph) -> Result<()> {
        while let Some(&component) = self.agenda.last() {
            match graph.components.get(component as usize) {
                cycle if graph.is_cyclic(cycle) => self.least_model(meter, ground, graph, cycle)?,
                &[leaf] if graph.is_variable(ground, leaf) => {}
                single => {
                    let node = graph.nodes[single[0] as usize];
                    self.compiled[node as usize] = Some(self.combine(meter, ground, node)?);
                }
            }
            self.agenda.pop();
        }
        self.diagram.allowance = u64::MAX;
        Ok(())
    }

    /// Starts a positive cycle at false and lets its nodes grow until none does: each world's least
    /// model.
    fn least_model(
        &mut self,
        meter: &Meter,
        ground: &Ground,
        graph: &Graph,
        cycle: &[u32],
    ) -> Result<()> {
        let mut is_stale: rustc_hash::FxHashMap<u32, bool> =
            cycle.iter().map(|&member| (member, true)).collect();
        let mut stale: VecDeque<u32> = cycle.iter().copied().collect();
        for &member in cycle {
            self.compiled[graph.nodes[member as usize] as usize].get_or_insert(Edge::FALSE);
        }
        while let Some(member) = stale.pop_front() {
            is_stale.insert(member, false);
            let node = graph.nodes[member as usize];
            let grown = Some(self.combine(meter, ground, node)?);
            if std::mem::replace(&mut self.compiled[node as usize], grown) != grown {
                let newly_stale = |parent: &&u32| {
                    is_stale.get_mut(parent).is_some_and(|stale| !std::mem::replace(stale, true))
                };
                stale.extend(graph.parents(member).iter().filter(newly_stale));
            }
        }
        Ok(())
    }

    /// Joins a node's children from the lowest up, so that each is stacked on the others rather
    /// than pushed through them.
    fn combine(&mut self, meter: &Meter, ground: &Ground, node: u32) -> Result<Edge> {
        meter.tick()?;
        let is_or = matches!(ground.node(node), Gate::Or { .. });
        let mut edges: SmallVec<[Edge; 4]> =
            ground.children(node).iter().map(|&child| self.edge(ground, child)).collect();
        edges.sort_by_key(|&edge| self.diagram.level(edge));
        let all = edges.into_iter().try_fold(Edge::TRUE, |all, edge| {
            self.diagram.and(meter, all, edge.negated_if(is_or))
        })?;
        Ok(all.negated_if(is_or))
    }

    /// The function of a root, or of any choice.
    pub fn edge(&mut self, ground: &Ground, lit: Lit) -> Edge {
        let edge = match (self.compiled.get(lit.node() as usize), ground.node(lit.node())) {
            (Some(&Some(edge)), _) => edge,
            (_, Gate::Choice { variable, value }) => {
                self.place(ground, variable);
                let edge = self.layout.choice(&mut self.diagram, variable, value);
                self.compiled
                    .get_mut(lit.node() as usize)
                    .into_iter()
                    .for_each(|known| *known = Some(edge));
                edge
            }
            _ => {
                debug_assert_eq!(lit.node(), 0, "only roots and choices have functions");
                Edge::TRUE
            }
        };
        edge.negated_if(lit.is_negated())
    }

    /// Whether anything compiled so far reads the variable.
    pub fn reads(&self, variable: u32) -> bool {
        self.layout.has(variable)
    }

    pub fn and(&mut self, meter: &Meter, a: Edge, b: Edge) -> Result<Edge> {
        self.diagram.and(meter, a, b)
    }

    pub fn weight(&mut self, meter: &Meter, edge: Edge) -> Result<Weight> {
        self.diagram.probability(meter, edge)
    }

    /// The probability of a root.
    pub fn probability(&mut self, meter: &Meter, ground: &Ground, root: Lit) -> Result<Weight> {
        let edge = self.edge(ground, root);
        self.weight(meter, edge)
    }
}
