//! Solves an absorbing Markov chain: how often each node is visited, on average.
//!
//! Nodes on a cycle are eliminated one by one, after Grassmann, Taksar and Heyman. The method never
//! subtracts, so a loop that ends with probability 1e-7 per round loses no digits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::infer::Weight;
use crate::meter::Meter;
use crate::resolve::Components;

/// Node 0 is the start. A node that has no row yet takes in probability and gives none back.
#[derive(Default)]
pub struct Chain {
    /// For each node with a row: where its arcs end in `arcs`, and the probability that it leaves
    /// the chain.
    rows: Vec<(usize, Weight)>,
    arcs: Vec<(u32, Weight)>,
}

pub struct Visits {
    pub counts: Vec<Weight>,
    /// The probability of entering a cycle with no way out.
    pub trapped: Weight,
}

/// A node of a cycle, with only the arcs inside the cycle.
#[derive(Default)]
struct Member {
    out: FxHashMap<usize, Weight>,
    sources: FxHashSet<usize>,
    leaves: Weight,
    arrives: Weight,
}

impl Chain {
    /// The number of nodes that have a row.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn add_arc(&mut self, target: u32, probability: Weight) {
        self.arcs.push((target, probability));
    }

    pub fn end_row(&mut self, leaves: Weight) {
        self.rows.push((self.arcs.len(), leaves));
    }

    fn arcs(&self, node: u32) -> &[(u32, Weight)] {
        let start = node
            .checked_sub(1)
            .and_then(|before| self.rows.get(before as usize))
            .map_or(0, |row| row.0);
        self.rows.get(node as usize).map_or(&[], |row| &self.arcs[start..row.0])
    }

    pub fn solve(&self, meter: &Meter, nodes: usize) -> Result<Visits> {
        let components = Components::find(meter, nodes, [0], |node, i| {
            self.arcs(node).get(i).map(|arc| Some(arc.0))
        })?;
        let mut visits = Visits { counts: vec![Weight::ZERO; nodes], trapped: Weight::ZERO };
        visits.counts[0] = Weight::ONE;
        for component in components.iter().rev() {
            meter.tick()?;
            let mut inside = FxHashMap::default();
            if component.len() > 1
                || self.arcs(component[0]).iter().any(|arc| arc.0 == component[0])
            {
                inside.extend(component.iter().copied().zip(0..));
                self.solve_cycle(meter, component, &inside, &mut visits)?;
            }
            for &node in component {
                for &(target, probability) in
                    self.arcs(node).iter().filter(|arc| !inside.contains_key(&arc.0))
                {
                    let flow = visits.counts[node as usize] * probability;
                    visits.counts[target as usize] += flow;
                }
            }
        }
        Ok(visits)
    }

    /// Turns what arrives at each member of a cycle into its number of visits.
    fn solve_cycle(
        &self,
        meter: &Meter,
        cycle: &[u32],
        inside: &FxHashMap<u32, usize>,
        visits: &mut Visits,
    ) -> Result<()> {
        let mut members: Vec<Member> = cycle.iter().map(|_| Member::default()).collect();
        for (i, &node) in cycle.iter().enumerate() {
            (members[i].arrives, members[i].leaves) =
                (std::mem::take(&mut visits.counts[node as usize]), self.rows[node as usize].1);
            for &(target, probability) in self.arcs(node) {
                match inside.get(&target) {
                    Some(&j) => link(&mut members, i, j, probability),
                    None => members[i].leaves += probability,
                }
            }
        }
        if members.iter().all(|member| member.leaves.is_zero()) {
            visits.trapped += members.iter().map(|member| member.arrives).sum();
            return Ok(());
        }

        // Taking the node with the fewest ways through it first keeps the rows sparse.
        let cost = |member: &Member| member.out.len() * member.sources.len();
        let mut queue: BinaryHeap<_> =
            members.iter().enumerate().map(|(k, member)| Reverse((cost(member), k))).collect();
        let mut eliminated = vec![];
        while let Some(Reverse((queued, k))) = queue.pop() {
            if cost(&members[k]) > queued {
                queue.push(Reverse((cost(&members[k]), k)));
                continue;
            }
            let Member { out, sources, leaves, arrives } = std::mem::take(&mut members[k]);
            let moves_on = leaves + out.values().copied().sum();
            for (&j, &probability) in &out {
                members[j].sources.remove(&k);
                members[j].arrives += arrives * probability / moves_on;
            }
            let mut inflows = vec![];
            for i in sources {
                let share = members[i].out.remove(&k).unwrap_or_default() / moves_on;
                members[i].leaves += share * leaves;
                for (&j, &probability) in &out {
                    meter.tick()?;
                    link(&mut members, i, j, share * probability);
                }
                inflows.push((i, share));
            }
            eliminated.push((k, arrives / moves_on, inflows));
        }
        for (k, direct, inflows) in eliminated.into_iter().rev() {
            visits.counts[cycle[k] as usize] = direct
                + inflows
                    .into_iter()
                    .map(|(i, share)| visits.counts[cycle[i] as usize] * share)
                    .sum();
        }
        Ok(())
    }
}

/// An arc from a node to itself is left out: it is whatever the other arcs do not take.
fn link(members: &mut [Member], from: usize, to: usize, probability: Weight) {
    if from != to {
        *members[from].out.entry(to).or_default() += probability;
        members[to].sources.insert(from);
    }
}
