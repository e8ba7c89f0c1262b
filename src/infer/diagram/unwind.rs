//! Rewrites positive cycles as acyclic programs with the same least model, so that a sweep can
//! compile them.
//!
//! Where no body uses its own cycle twice, as in reachability, the cycle is a system of linear
//! Boolean equations, `x = b or (a1 and x1) or …`. Gaussian elimination solves it, and a node's use
//! of itself simply drops out.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::order::Graph;
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Gate, Ground, Lit};

struct Equation {
    node: u32,
    constant: Lit,
    /// For each other member of the cycle: the condition under which it makes this one true.
    terms: BTreeMap<usize, Lit>,
    users: BTreeSet<usize>,
    /// Whether anything outside the cycle reads it. Solving for these last spares the others a
    /// second pass.
    is_wanted: bool,
}

/// A copy of the program in which the graph has no cycle, if each is linear and the copy stays
/// small.
pub fn unwound(meter: &Meter, ground: &Ground, graph: &Graph) -> Result<Option<Ground>> {
    let (mut copy, most) = (ground.clone(), ground.len() + 100 * graph.nodes.len());
    for cycle in graph.components.iter().filter(|component| graph.is_cyclic(component)) {
        let Some(equations) = equations(&mut copy, graph, cycle) else { return Ok(None) };
        if !solve(meter, &mut copy, equations, most)? {
            return Ok(None);
        }
    }
    Ok(Some(copy))
}

fn equations(ground: &mut Ground, graph: &Graph, cycle: &[u32]) -> Option<Vec<Equation>> {
    let places: FxHashMap<u32, usize> =
        cycle.iter().map(|&member| graph.nodes[member as usize]).zip(0..).collect();
    let mut equations = vec![];
    for &member in cycle {
        let node = graph.nodes[member as usize];
        let (inside, outside): (Vec<Lit>, Vec<Lit>) =
            ground.children(node).iter().partition(|child| places.contains_key(&child.node()));
        let inside: BTreeSet<usize> = inside.iter().map(|child| places[&child.node()]).collect();
        let (constant, condition) = match ground.node(node) {
            Gate::And { .. } if inside.len() > 1 => return None,
            Gate::And { .. } => (Lit::FALSE, ground.and(outside)),
            _ => (ground.or(outside), Lit::TRUE),
        };
        let is_wanted = graph.is_root(member)
            || graph
                .parents(member)
                .iter()
                .any(|&parent| !places.contains_key(&graph.nodes[parent as usize]));
        let terms = inside
            .into_iter()
            .filter(|&other| other != equations.len())
            .map(|other| (other, condition))
            .collect();
        equations.push(Equation { node, constant, terms, users: BTreeSet::new(), is_wanted });
    }
    for user in 0..equations.len() {
        for used in equations[user].terms.keys().copied().collect::<Vec<_>>() {
            equations[used].users.insert(user);
        }
    }
    Some(equations)
}

impl Equation {
    fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.terms.keys().chain(&self.users).copied()
    }
}

/// Eliminates along a narrow front, which is what the sweep will have to remember. Returns `false`
/// if the program grows past `most` nodes.
fn solve(
    meter: &Meter,
    ground: &mut Ground,
    mut equations: Vec<Equation>,
    most: usize,
) -> Result<bool> {
    let mut left: BTreeSet<usize> = (0..equations.len()).collect();
    // A body between its head and its recursive call is only a link.
    for k in 0..equations.len() {
        if !equations[k].is_wanted
            && (equations[k].terms.len() == 1 && equations[k].constant == Lit::FALSE
                || equations[k].users.len() == 1)
        {
            eliminate(meter, ground, &mut equations, k)?;
            left.remove(&k);
        }
    }
    let mut front = indexmap::IndexSet::<usize>::new();
    while ground.len() <= most {
        let growth = |&k: &usize| {
            (
                equations[k].is_wanted,
                equations[k].neighbours().filter(|j| !front.contains(j)).count(),
            )
        };
        let on_front =
            front.iter().copied().filter(|&k| !equations[k].is_wanted).min_by_key(growth);
        let Some(k) = on_front.or_else(|| left.iter().copied().min_by_key(growth)) else {
            return Ok(true);
        };
        front.extend(equations[k].neighbours());
        front.shift_remove(&k);
        left.remove(&k);
        eliminate(meter, ground, &mut equations, k)?;
    }
    Ok(false)
}

/// Puts equation `k` into those that use it, and defines its node from the members that are left.
fn eliminate(
    meter: &Meter,
    ground: &mut Ground,
    equations: &mut [Equation],
    k: usize,
) -> Result<()> {
    meter.tick()?;
    let (constant, terms, users) = (
        equations[k].constant,
        std::mem::take(&mut equations[k].terms),
        std::mem::take(&mut equations[k].users),
    );
    for i in users {
        let through = equations[i].terms.remove(&k).unwrap_or(Lit::FALSE);
        let widened = |ground: &mut Ground, known: Lit, onward: Lit| {
            let way = ground.and([through, onward]);
            ground.or([known, way])
        };
        equations[i].constant = widened(ground, equations[i].constant, constant);
        for (&j, &condition) in terms.iter().filter(|&(&j, _)| j != i) {
            meter.tick()?;
            let known = equations[i].terms.entry(j).or_insert(Lit::FALSE);
            *known = widened(ground, *known, condition);
            equations[j].users.insert(i);
        }
    }
    let mut ways = vec![constant];
    for (j, condition) in terms {
        equations[j].users.remove(&k);
        ways.push(ground.and([condition, Lit::of(equations[j].node)]));
    }
    let meaning = ground.or(ways);
    ground.define(Lit::of(equations[k].node), meaning);
    Ok(())
}
