//! Strongly connected components, by Tarjan's algorithm with an explicit stack.

use crate::error::Result;
use crate::meter::Meter;

/// The components that a search reached, each after all those that it leads to.
#[derive(Default)]
pub struct Components {
    /// The members of all components, one component after another.
    pub order: Vec<u32>,
    ends: Vec<u32>,
}

impl Components {
    /// Searches the nodes `0..size` from `roots`. `successor(node, i)` gives the node's `i`th
    /// successor, or `Some(None)` for an edge that is not to be followed.
    pub fn find(
        meter: &Meter,
        size: usize,
        roots: impl IntoIterator<Item = u32>,
        successor: impl Fn(u32, usize) -> Option<Option<u32>>,
    ) -> Result<Components> {
        const DONE: u32 = u32::MAX;
        let mut found = Components::default();
        // 0 until a node is reached, then the lowest place on `waiting` that it is known to lead
        // to.
        let mut low = vec![0u32; size];
        let mut waiting: Vec<u32> = vec![];
        let mut path: Vec<(u32, u32, u32)> = vec![];
        for root in roots {
            let mut entering = (low[root as usize] == 0).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    waiting.push(node);
                    low[node as usize] = waiting.len() as u32;
                    path.push((node, waiting.len() as u32, 0));
                    meter.tick()?;
                }
                let Some(&mut (node, place, ref mut next)) = path.last_mut() else { break };
                match successor(node, *next as usize) {
                    Some(Some(child)) if low[child as usize] == 0 => entering = Some(child),
                    Some(child) => {
                        low[node as usize] =
                            low[node as usize].min(child.map_or(DONE, |child| low[child as usize]));
                        *next += 1;
                    }
                    None => {
                        path.pop();
                        if low[node as usize] == place {
                            for member in waiting.drain(place as usize - 1..).rev() {
                                low[member as usize] = DONE;
                                found.order.push(member);
                            }
                            found.ends.push(found.order.len() as u32);
                        }
                    }
                }
            }
        }
        Ok(found)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.order[start as usize..self.ends[index] as usize]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        (0..self.len()).map(|index| self.get(index))
    }
}
