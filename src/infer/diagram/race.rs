//! No one way to compile suits every program, so several take turns, with more work allowed in each
//! round, until one finishes. The cost is then within a small factor of the best.

use std::collections::VecDeque;

use super::Bdd;
use super::nodes::too_large;
use super::order::{Graph, Strategy};
use super::sweep::Sweep;
use super::unwind::unwound;
use crate::error::Result;
use crate::meter::Meter;
use crate::resolve::{Ground, Lit};

const WORK_PER_NODE: u64 = 6;

enum Stage {
    Waiting { sweeps: bool },
    Joining(Box<Bdd>),
    Sweeping(Box<Sweep>),
}

struct Entrant<'a> {
    ground: &'a Ground,
    graph: &'a Graph,
    strategy: Strategy,
    stage: Stage,
    /// The work that it may have done by the end of its next turn.
    allowance: u64,
}

impl<'a> Entrant<'a> {
    /// Its first allowance is in proportion to the program, so that the race runs alike at every
    /// size.
    fn new(
        ground: &'a Ground,
        graph: &'a Graph,
        strategy: Strategy,
        sweeps: bool,
        share: u64,
    ) -> Entrant<'a> {
        Entrant {
            ground,
            graph,
            strategy,
            stage: Stage::Waiting { sweeps },
            allowance: share * (250 + 2 * graph.nodes.len() as u64),
        }
    }

    /// In nodes of a diagram.
    fn size(&self) -> u64 {
        match &self.stage {
            Stage::Waiting { .. } => 0,
            Stage::Joining(bdd) => bdd.diagram.len() as u64,
            Stage::Sweeping(sweep) => sweep.size(),
        }
    }

    fn work(&self) -> u64 {
        match &self.stage {
            Stage::Waiting { .. } => 0,
            Stage::Joining(bdd) => bdd.diagram.work,
            Stage::Sweeping(sweep) => sweep.work,
        }
    }

    /// Returns the diagram if it is whole by the end of the turn.
    fn take_turn(&mut self, meter: &Meter) -> Result<Option<Bdd>> {
        let (ground, graph) = (self.ground, self.graph);
        match &mut self.stage {
            &mut Stage::Waiting { sweeps } => {
                let order = graph.order(meter, ground, self.strategy)?;
                self.stage = if sweeps && !order.is_empty() {
                    Stage::Sweeping(Box::new(Sweep::new(meter, ground, graph, &order)?))
                } else {
                    let mut bdd = Box::<Bdd>::default();
                    bdd.lay_out(ground, graph, order);
                    Stage::Joining(bdd)
                };
                return self.take_turn(meter);
            }
            Stage::Joining(bdd) => {
                bdd.diagram.allowance = self.allowance;
                match bdd.build(meter, ground, graph) {
                    Ok(()) => return Ok(Some(std::mem::take(bdd))),
                    Err(_) if bdd.diagram.is_spent(meter) => {}
                    Err(error) => return Err(error),
                }
            }
            Stage::Sweeping(sweep) => match sweep.advance(meter, ground, self.allowance)? {
                None => {}
                whole => return Ok(whole),
            },
        }
        self.allowance = self.allowance.saturating_mul(3) / 2;
        Ok(None)
    }
}

pub fn compile(meter: &Meter, ground: &Ground, roots: &[Lit]) -> Result<Bdd> {
    let graph = Graph::whole(meter, ground, roots)?;
    let mut first = Entrant::new(ground, &graph, Strategy::Eager, false, 8);
    if let Some(bdd) = first.take_turn(meter)? {
        return Ok(bdd);
    }
    let is_cyclic = graph.components.iter().any(|component| graph.is_cyclic(component));
    let unwound = if is_cyclic { unwound(meter, ground, &graph)? } else { None };
    let unwound =
        unwound.map(|ground| Ok((Graph::whole(meter, &ground, roots)?, ground))).transpose()?;
    let acyclic = unwound
        .as_ref()
        .map(|(graph, ground)| (ground, graph))
        .or((!is_cyclic).then_some((ground, &graph)));

    let sweeps = [(Strategy::Eager, 48), (Strategy::DepthFirst, 6)];
    let mut entrants: VecDeque<Entrant> = acyclic
        .iter()
        .flat_map(|&(ground, graph)| {
            sweeps.map(|(strategy, share)| Entrant::new(ground, graph, strategy, true, share))
        })
        .collect();
    entrants.extend([first, Entrant::new(ground, &graph, Strategy::DepthFirst, false, 2)]);
    // A diagram can take long to grow, so the limit on nodes bounds the work too.
    let mut work_left = meter.limits.nodes.saturating_mul(WORK_PER_NODE);
    while let Some(mut entrant) = entrants.pop_front().filter(|_| work_left > 0) {
        let done = entrant.work();
        entrant.allowance = entrant.allowance.min(done.saturating_add(work_left));
        if let Some(bdd) = entrant.take_turn(meter)? {
            return Ok(bdd);
        }
        work_left = work_left.saturating_sub(entrant.work() - done);
        entrants.push_back(entrant);
        // The limit is on all entrants together, and the largest drops out first.
        let total: u64 = entrants.iter().map(Entrant::size).sum();
        meter.doing(format!("building the decision diagram: {total} nodes"));
        if let Some(largest) = (0..entrants.len())
            .max_by_key(|&index| entrants[index].size())
            .filter(|_| total > meter.limits.nodes)
        {
            entrants.remove(largest);
        }
    }
    Err(too_large(meter))
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_pcg::Pcg64;

    use super::*;
    use crate::infer::testing::{by_enumeration, random_program};

    #[test]
    fn every_entrant_agrees_with_enumeration_however_often_it_pauses() {
        let (meter, mut swept) = (Meter::default(), 0);
        for seed in 0..300 {
            let (ground, roots) = random_program(&mut Pcg64::seed_from_u64(seed));
            let wanted: Vec<f64> =
                roots.iter().map(|&root| by_enumeration(&ground, root)).collect();
            let acyclic =
                unwound(&meter, &ground, &Graph::whole(&meter, &ground, &roots).unwrap()).unwrap();
            for (program, sweeps) in [(&ground, false)]
                .into_iter()
                .chain(acyclic.as_ref().map(|acyclic| (acyclic, true)))
            {
                let graph = Graph::whole(&meter, program, &roots).unwrap();
                for strategy in [Strategy::Eager, Strategy::DepthFirst] {
                    let mut entrant = Entrant {
                        allowance: 2,
                        ..Entrant::new(program, &graph, strategy, sweeps, 1)
                    };
                    let mut bdd = std::iter::repeat_with(|| entrant.take_turn(&meter).unwrap())
                        .flatten()
                        .next()
                        .unwrap();
                    swept += usize::from(bdd.is_swept);
                    for (&root, wanted) in roots.iter().zip(&wanted) {
                        let found = bdd.probability(&meter, &ground, root).unwrap().to_f64();
                        assert!(
                            (found - wanted).abs() < 1e-12,
                            "seed {seed}, {strategy:?}, sweeps: {sweeps}: {found} is not {wanted}"
                        );
                    }
                }
            }
        }
        assert!(swept > 200, "only {swept} sweeps ran");
    }
}
