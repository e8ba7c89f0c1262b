//! Chooses the order of the variables, which decides whether a diagram is linear or exponential.
//!
//! The order comes from the shape of the ground program, not from the order of clauses or goals.
//! Nodes are placed from the leaves up, deepest child first, and placing a node numbers the choices
//! that it reads. Later choices go nearer the root, so each step of a process adds nodes on top of
//! those of the step before.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Components, Ground, Lit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strategy {
    /// Also places each node as soon as its children are placed. That keeps a reading beside the
    /// state that it reads.
    Eager,
    /// Finishes one child before the next. That keeps independent processes apart even when they
    /// share a cause.
    DepthFirst,
}

/// Lists of numbers, one after another.
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    fn get(&self, index: u32) -> &[u32] {
        &self.items[self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize]
    }

    /// For each number, the lists that hold it.
    fn inverse(&self) -> Lists {
        let mut starts = vec![0; self.starts.len() + 1];
        self.items.iter().for_each(|&item| starts[item as usize + 2] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut items = vec![0; self.items.len()];
        for list in 0..self.starts.len() as u32 - 1 {
            for &item in self.get(list) {
                items[starts[item as usize + 1] as usize] = list;
                starts[item as usize + 1] += 1;
            }
        }
        starts.pop();
        Lists { starts, items }
    }
}

/// The nodes that are still to be compiled, numbered from 0, the roots first. All the choices of
/// one variable are one leaf.
pub struct Graph {
    /// The ground program's node for each number.
    pub nodes: Vec<u32>,
    roots: u32,
    children: Lists,
    parents: Lists,
    pub components: Components,
}

impl Graph {
    /// `numbers` is scratch space: all zero, with a place for each node of the ground program.
    pub fn new(
        meter: &Meter,
        ground: &Ground,
        roots: &[Lit],
        is_done: impl Fn(u32) -> bool,
        numbers: &mut [u32],
    ) -> Result<Graph> {
        let mut nodes: Vec<u32> = vec![];
        let mut number = |nodes: &mut Vec<u32>, lit: &Lit| {
            let node = ground
                .variable_of(*lit)
                .map_or(lit.node(), |variable| ground.variable(variable).first);
            if is_done(node) {
                return None;
            }
            if numbers[node as usize] == 0 {
                nodes.push(node);
                numbers[node as usize] = nodes.len() as u32;
            }
            Some(numbers[node as usize] - 1)
        };
        roots.iter().for_each(|root| _ = number(&mut nodes, root));
        let roots = nodes.len() as u32;
        let mut children = Lists { starts: vec![0], items: vec![] };
        while let Some(&node) = nodes.get(children.starts.len() - 1) {
            children
                .items
                .extend(ground.children(node).iter().filter_map(|child| number(&mut nodes, child)));
            children.starts.push(children.items.len() as u32);
        }
        nodes.iter().for_each(|&node| numbers[node as usize] = 0);
        let components = Components::find(meter, nodes.len(), 0..roots, |node, i| {
            children.get(node).get(i).copied().map(Some)
        })?;
        Ok(Graph { nodes, roots, parents: children.inverse(), children, components })
    }

    pub fn whole(meter: &Meter, ground: &Ground, roots: &[Lit]) -> Result<Graph> {
        Graph::new(meter, ground, roots, |node| node == 0, &mut vec![0; ground.len()])
    }

    pub fn is_variable(&self, ground: &Ground, node: u32) -> bool {
        ground.variable_of(Lit::of(self.nodes[node as usize])).is_some()
    }

    pub fn is_root(&self, node: u32) -> bool {
        node < self.roots
    }

    /// The node's children that are in the graph, in the ground program's order.
    pub fn children(&self, node: u32) -> &[u32] {
        self.children.get(node)
    }

    /// A node with more parents than this is a common cause, which says nothing about where its
    /// parents belong.
    fn hub_size(&self) -> usize {
        let mut shared: Vec<u32> = self
            .parents
            .starts
            .windows(2)
            .map(|ends| ends[1] - ends[0])
            .filter(|&parents| parents > 1)
            .collect();
        let middle = shared.len().saturating_sub(1) / 2;
        let usual =
            if shared.is_empty() { 0 } else { *shared.select_nth_unstable(middle).1 as usize };
        (4 * usual).max(16).max(self.nodes.len() / 200)
    }

    pub fn parents(&self, node: u32) -> &[u32] {
        self.parents.get(node)
    }

    pub fn is_cyclic(&self, component: &[u32]) -> bool {
        component.len() > 1 || self.children.get(component[0]).contains(&component[0])
    }

    /// For each node, its component and the length of the longest way down from it.
    fn depths(&self) -> Vec<(u32, u32)> {
        let mut depths = vec![(0, 0); self.nodes.len()];
        for (index, component) in (0..).zip(self.components.iter()) {
            let below = component
                .iter()
                .flat_map(|&node| self.children.get(node))
                .map(|&child| depths[child as usize].1)
                .max();
            component.iter().for_each(|&node| {
                depths[node as usize] = (index, below.unwrap_or(0) + component.len() as u32)
            });
        }
        depths
    }

    /// For each component, the highest rank of any node in it or below it.
    pub fn highest(&self, rank: impl Fn(Lit) -> u32) -> Vec<u32> {
        let mut ranks: Vec<u32> = self.nodes.iter().map(|&node| rank(Lit::of(node))).collect();
        let of_component = |component: &[u32]| {
            let below = component.iter().flat_map(|&node| self.children.get(node)).chain(component);
            let highest = below.map(|&node| ranks[node as usize]).max().unwrap_or(0);
            component.iter().for_each(|&node| ranks[node as usize] = highest);
            highest
        };
        self.components.iter().map(of_component).collect()
    }

    /// The variables, the earliest first.
    pub fn order(&self, meter: &Meter, ground: &Ground, strategy: Strategy) -> Result<Vec<u32>> {
        let depths = self.depths();
        let mut walk = Walk {
            graph: self,
            unplaced_children: self
                .children
                .starts
                .windows(2)
                .map(|ends| ends[1] - ends[0])
                .collect(),
            is_placed: vec![false; self.nodes.len()],
            placed: vec![],
            nearby: VecDeque::new(),
            hub_size: if strategy == Strategy::Eager { self.hub_size() } else { 0 },
        };
        let mut entered = vec![false; self.nodes.len()];
        let mut todo: Vec<(u32, bool)> = (0..self.roots).rev().map(|root| (root, false)).collect();
        todo.sort_by_key(|&(node, _)| depths[node as usize].1);

        while let Some((node, is_due)) = todo.pop() {
            meter.tick()?;
            if is_due {
                walk.place(node);
                walk.place_nearby(meter)?;
            } else if !walk.is_placed[node as usize]
                && !std::mem::replace(&mut entered[node as usize], true)
            {
                // A cycle is placed from its far side inwards, so that neighbours in it stay
                // neighbours.
                let mut members = SmallVec::<[u32; 1]>::from_elem(node, 1);
                let mut next = 0;
                while let Some(&member) = members.get(next) {
                    todo.push((member, true));
                    let first = todo.len();
                    for &child in self.children.get(member).iter().rev() {
                        if depths[child as usize].0 != depths[node as usize].0 {
                            todo.push((child, false));
                        } else if !std::mem::replace(&mut entered[child as usize], true) {
                            members.push(child);
                        }
                    }
                    todo[first..].sort_by_key(|&(child, _)| depths[child as usize].1);
                    next += 1;
                }
            }
        }
        Ok(walk
            .placed
            .into_iter()
            .filter_map(|node| ground.variable_of(Lit::of(self.nodes[node as usize])))
            .collect())
    }
}

/// A parent is placed early only if it lacks at most this many nodes.
const MOST_PULLED: usize = 24;

struct Walk<'a> {
    graph: &'a Graph,
    unplaced_children: Vec<u32>,
    is_placed: Vec<bool>,
    placed: Vec<u32>,
    /// The parents of placed nodes, the oldest first.
    nearby: VecDeque<u32>,
    /// A node with more parents than this does not make them nearby.
    hub_size: usize,
}

impl Walk<'_> {
    fn place(&mut self, node: u32) {
        if !std::mem::replace(&mut self.is_placed[node as usize], true) {
            self.placed.push(node);
            let parents = self.graph.parents(node);
            parents.iter().for_each(|&parent| self.unplaced_children[parent as usize] -= 1);
            self.nearby.extend(if parents.len() > self.hub_size { &[] } else { parents });
        }
    }

    /// Places each parent of a placed node, along with what it still lacks, if that is little.
    fn place_nearby(&mut self, meter: &Meter) -> Result<()> {
        let mut lacking = vec![];
        while let Some(node) = self.nearby.pop_front() {
            meter.tick()?;
            if self.gather(node, &mut SmallVec::new(), &mut lacking) {
                lacking.iter().for_each(|&node| self.place(node));
            }
            lacking.clear();
        }
        Ok(())
    }

    /// Lists the unplaced nodes from `node` down, children first. Returns `false` if there are too
    /// many.
    fn gather(&self, node: u32, seen: &mut SmallVec<[u32; 32]>, lacking: &mut Vec<u32>) -> bool {
        if self.is_placed[node as usize] || seen.contains(&node) {
            return true;
        }
        let unplaced = self.unplaced_children[node as usize] as usize;
        if seen.len() + unplaced > MOST_PULLED {
            return false;
        }
        seen.push(node);
        let is_gathered = unplaced == 0
            || self.graph.children.get(node).iter().all(|&child| self.gather(child, seen, lacking));
        lacking.push(node);
        is_gathered
    }
}
