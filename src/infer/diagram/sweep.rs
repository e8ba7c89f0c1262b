//! Builds a diagram from the top down, by running the ground program forwards through its
//! variables.
//!
//! Joining diagrams from the leaves up keeps, at each level, what is still *asked* of the earlier
//! choices: any Boolean function of the nodes that cross that level. The sweep keeps what is
//! *known*: one bit for each node that has begun and not ended. That is variable elimination, and
//! it wins wherever few nodes are open at once, as in a Bayesian network, a hidden Markov model
//! with many states or a grid. It cannot handle cycles.

use hashbrown::HashTable;

use super::nodes::mix;
use super::order::Graph;
use super::{Bdd, Edge};
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Gate, Ground};

/// A node's bit says that some child has settled it: a false child of an and, or a true child of an
/// or.
#[derive(Clone, Copy)]
enum Op {
    /// Sets `to` if the variable has this value, or with `when` false if it has another.
    Choice {
        value: u32,
        when: bool,
        to: u32,
    },
    /// Sets `to` if the bit `from` equals `when`.
    Child {
        from: u32,
        when: bool,
        to: u32,
    },
    Clear(u32),
}

impl Op {
    #[inline(always)]
    fn run(self, chosen: u32, state: &mut [u64]) {
        let (to, fires) = match self {
            Op::Choice { value, when, to } => (to, (chosen == value) == when),
            Op::Child { from, when, to } => (to, is_set(state, from) == when),
            Op::Clear(bit) => return state[bit as usize / 64] &= !(1 << (bit % 64)),
        };
        state[to as usize / 64] |= u64::from(fires) << (to % 64);
    }
}

/// A root's value is in this bit of the states that follow this many variables.
struct Output {
    node: u32,
    layer: usize,
    bit: u32,
}

/// What each variable does to the bits.
#[derive(Default)]
struct Program {
    variables: Vec<u32>,
    ops: Vec<Op>,
    /// Where each variable's ops end.
    ends: Vec<usize>,
    outputs: Vec<Output>,
    bits: u32,
    free: Vec<u32>,
}

impl Program {
    fn take_bit(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.bits += 1;
            self.bits - 1
        })
    }

    fn clear(&mut self, bit: u32) {
        self.ops.push(Op::Clear(bit));
        self.free.push(bit);
    }

    fn new(meter: &Meter, ground: &Ground, graph: &Graph, order: &[u32]) -> Result<Program> {
        let mut position = vec![0; ground.variables.len()];
        order.iter().enumerate().for_each(|(at, &variable)| position[variable as usize] = at);
        let mut program = Program { variables: order.to_vec(), ..Program::default() };
        let is_or = |node: u32| matches!(ground.node(graph.nodes[node as usize]), Gate::Or { .. });
        // Each reading of a choice, as (position, reader, value, when). A constant is read with the
        // first variable, as a value that it never has.
        let mut readings = vec![];
        let mut readers: Vec<smallvec::SmallVec<[(u32, bool); 2]>> =
            vec![Default::default(); graph.nodes.len()];
        for (node, &original) in (0..).zip(&graph.nodes) {
            let mut derived =
                graph.children(node).iter().filter(|&&child| !graph.is_variable(ground, child));
            for &child in ground.children(original) {
                let settles_if_true = child.is_negated() != is_or(node);
                match ground.node(child.node()) {
                    Gate::Choice { variable, value } => {
                        readings.push((position[variable as usize], node, value, settles_if_true))
                    }
                    _ if child.node() == 0 => readings.push((0, node, u32::MAX, !settles_if_true)),
                    _ => derived
                        .next()
                        .into_iter()
                        .for_each(|&child| readers[child as usize].push((node, settles_if_true))),
                }
            }
        }
        readings.sort_unstable();

        let mut unread: Vec<usize> =
            graph.nodes.iter().map(|&node| ground.children(node).len()).collect();
        let mut bits: Vec<Option<u32>> = vec![None; graph.nodes.len()];
        let (mut ended, mut shown) = (vec![], 0);
        for (layer, group) in (1..).zip(readings.chunk_by(|a, b| a.0 == b.0)) {
            for index in std::mem::replace(&mut shown, program.outputs.len())..shown {
                program.clear(program.outputs[index].bit);
            }
            let mut feed = |program: &mut Program, ended: &mut Vec<(u32, u32)>, node: u32| {
                let bit = *bits[node as usize].get_or_insert_with(|| program.take_bit());
                unread[node as usize] -= 1;
                ended.extend((unread[node as usize] == 0).then_some((node, bit)));
                bit
            };
            for &(_, node, value, when) in group {
                let to = feed(&mut program, &mut ended, node);
                program.ops.push(Op::Choice { value, when, to });
            }
            while let Some((node, from)) = ended.pop() {
                meter.tick()?;
                for &(reader, settles_if_true) in &readers[node as usize] {
                    let to = feed(&mut program, &mut ended, reader);
                    program.ops.push(Op::Child { from, when: settles_if_true == is_or(node), to });
                }
                if graph.is_root(node) {
                    program.outputs.push(Output {
                        node: graph.nodes[node as usize],
                        layer,
                        bit: from,
                    })
                } else {
                    program.clear(from)
                }
            }
            program.ends.push(program.ops.len());
        }
        Ok(program)
    }

    /// The words in a state.
    fn width(&self) -> usize {
        self.bits as usize / 64 + 1
    }

    fn ops(&self, layer: usize) -> &[Op] {
        &self.ops[layer.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[layer]]
    }
}

fn is_set(state: &[u64], bit: u32) -> bool {
    state[bit as usize / 64] >> (bit % 64) & 1 == 1
}

/// A sweep in progress. It can pause between any two variables.
pub struct Sweep {
    program: Program,
    /// The states after the variables so far, one after another.
    states: Vec<u64>,
    /// For each variable, state and possible value in turn: the state that follows.
    moves: Vec<u32>,
    /// Where each variable's moves end.
    ends: Vec<usize>,
    /// For each output so far, its function in each state of its layer.
    values: Vec<Vec<Edge>>,
    bdd: Bdd,
    /// In about the same units as the diagram's.
    pub work: u64,
}

impl Sweep {
    pub fn new(meter: &Meter, ground: &Ground, graph: &Graph, order: &[u32]) -> Result<Sweep> {
        let program = Program::new(meter, ground, graph, order)?;
        let mut bdd = Bdd { is_swept: true, compiled: vec![None; ground.len()], ..Bdd::default() };
        program.variables.iter().rev().for_each(|&variable| bdd.place(ground, variable));
        Ok(Sweep {
            states: vec![0; program.width()],
            program,
            moves: vec![],
            ends: vec![],
            values: vec![],
            bdd,
            work: 0,
        })
    }

    /// The memory that it holds, in nodes of a diagram.
    pub fn size(&self) -> u64 {
        (self.moves.len() / 4 + self.states.len() + self.bdd.diagram.len()) as u64
    }

    /// Goes on until its work passes the allowance, or its size the limit. Returns the diagram once
    /// it is whole.
    pub fn advance(
        &mut self,
        meter: &Meter,
        ground: &Ground,
        allowance: u64,
    ) -> Result<Option<Bdd>> {
        while self.work <= allowance && self.size() <= meter.limits.nodes {
            if self.ends.len() < self.program.variables.len() {
                // One word nearly always holds a state, and a constant width lets the compiler
                // tighten the loop.
                match self.program.width() {
                    1 => self.next_layer(meter, ground, 1)?,
                    width => self.next_layer(meter, ground, width)?,
                }
            } else if let Some((output, edges)) = self.program.outputs.pop().zip(self.values.pop())
            {
                self.bdd.compiled[output.node as usize] =
                    Some(self.gather(meter, output.layer, edges)?);
            } else {
                return Ok(Some(std::mem::take(&mut self.bdd)));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn next_layer(&mut self, meter: &Meter, ground: &Ground, width: usize) -> Result<()> {
        let layer = self.ends.len();
        let (mut next, mut table) = (
            Vec::<u64>::with_capacity(self.states.len() + width),
            HashTable::with_capacity(2 * self.states.len() / width),
        );
        let (ops, values) =
            (self.program.ops(layer), self.bdd.layout.values(self.program.variables[layer]));
        self.work +=
            (self.states.len() / width * values.len() * (1 + (ops.len() + width) / 16)) as u64;
        for state in self.states.chunks_exact(width) {
            for &value in values {
                meter.tick()?;
                let (start, new) = (next.len(), (next.len() / width) as u32);
                next.extend_from_slice(state);
                ops.iter().for_each(|op| op.run(value, &mut next[start..start + width]));
                let bits = |id: u32| &next[id as usize * width..][..width];
                let hash = |&id: &u32| bits(id).iter().fold(0, |hash, &word| mix(hash ^ word, 0));
                let id = *table
                    .entry(hash(&new), |&id| bits(id).iter().eq(bits(new)), hash)
                    .or_insert(new)
                    .get();
                next.truncate(if id == new { start + width } else { start });
                self.moves.push(id);
            }
        }
        self.states = next;
        self.ends.push(self.moves.len());
        for output in self.program.outputs[self.values.len()..]
            .iter()
            .take_while(|output| output.layer == layer + 1)
        {
            let is_and = matches!(ground.node(output.node), Gate::And { .. });
            self.values.push(
                self.states
                    .chunks_exact(width)
                    .map(|state| Edge::TRUE.negated_if(is_set(state, output.bit) == is_and))
                    .collect(),
            );
        }
        Ok(())
    }

    /// Carries an output's function back from the states of its layer to the one state at the
    /// start.
    fn gather(&mut self, meter: &Meter, layer: usize, mut edges: Vec<Edge>) -> Result<Edge> {
        let Bdd { layout, diagram, .. } = &mut self.bdd;
        let (mut branches, mut earlier) = (vec![], vec![]);
        for layer in (0..layer).rev() {
            let variable = self.program.variables[layer];
            let moves = &self.moves
                [layer.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[layer]];
            earlier.clear();
            for targets in moves.chunks_exact(layout.values(variable).len()) {
                meter.tick()?;
                branches.clear();
                branches.extend(targets.iter().map(|&target| edges[target as usize]));
                earlier.push(layout.select(diagram, variable, &branches));
            }
            self.work += moves.len() as u64 / 2;
            std::mem::swap(&mut edges, &mut earlier);
        }
        Ok(edges[0])
    }
}
