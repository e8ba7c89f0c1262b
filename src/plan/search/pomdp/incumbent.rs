//! The best controller so far, and the search for a price that makes a better or a smaller one.

use std::time::Duration;

use super::blocks::Blocks;
use super::compile::{Candidate, Draft};
use super::graph::{Accounting, Graph, Plan, PlanId};
use super::lower::Lower;
use crate::error::{Code, Error, Result};
use crate::meter::Meter;
use crate::plan::search::controller::{Controller, ControllerNode, Edges, NodeId};
use crate::plan::search::effort::Effort;
use crate::plan::search::iteration::margin;

/// The price of a node falls by this factor until the controller is good enough.
const PRICE_FALL: f64 = 4.0;
/// To shrink the last controller, it rises again by this factor.
const PRICE_RISE: f64 = 2.0;
/// A controller of this many nodes is read at a glance, so no value is given up to shrink it.
const READABLE: usize = 12;
/// A smaller controller may take this many times as many actions.
const SLOWER: f64 = 1.02;
/// A gain in each step of this share of the largest reward is no rounding error.
const LEAST_GAIN: f64 = 1e-10;
/// After Ctrl-C, the last valuation may take this long. Failing that, the score stands in.
const LAST_LOOK: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Incumbent {
    best: Option<Candidate>,
    /// Where the next search for a price starts.
    price: Option<f64>,
}

impl Incumbent {
    pub fn score(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score)
    }

    /// Of controllers that reach the target the smaller is better, and of others the more valuable.
    fn offer(&mut self, candidate: Candidate, target: f64) {
        let merit = |of: &Candidate| {
            (of.score.min(target), std::cmp::Reverse(of.graph.plans.len()), of.score)
        };
        let is_better = self.best.as_ref().is_none_or(|best| merit(&candidate) > merit(best));
        if is_better && candidate.score.is_finite() {
            self.best = Some(candidate);
        }
    }

    /// Looks for a small controller that is at most `loss` below the lower bound. If the value
    /// `may_grow` without end, a controller that shows that it does is an error.
    pub fn compile<'a>(
        &mut self,
        effort: &Effort,
        lower: &'a Lower,
        loss: f64,
        budget: u64,
        may_grow: bool,
    ) -> Result<Draft<'a>> {
        let (model, end) = (lower.model, effort.spent() + budget);
        let bound = lower.vectors.at_start(effort, model).max(self.score());
        let target = bound - loss.max(100.0 * margin(model.scale, bound));
        let mut price = self.price.map_or(model.scale, |price| price.min(model.scale));
        loop {
            // A draft from a higher price has mixed up beliefs that this one can keep apart.
            let mut draft = Draft::new(lower, price);
            let mut is_enough = false;
            if let Some(candidate) = draft.revise(effort)? {
                if may_grow && candidate.score == f64::NEG_INFINITY {
                    check_growth(effort, model, &candidate.graph)?;
                }
                is_enough = candidate.score >= target;
                self.offer(candidate, target);
            }
            let is_free = price < lower.accounting.step_cost / 100.0;
            if is_enough || is_free || effort.spent() >= end {
                // Better vectors may do as well with fewer nodes.
                self.price =
                    (!is_free).then_some(if is_enough { price * PRICE_FALL } else { price });
                return Ok(draft);
            }
            price /= PRICE_FALL;
        }
    }

    /// Makes the next search for a price start from the top, so that it finds the smallest.
    pub fn forget_price(&mut self) {
        self.price = None;
    }

    /// Raises the price of the draft's nodes, and takes each smaller controller that is worth at
    /// least `floor`, ends about as soon, and loses less than `per_node` for each node that it
    /// saves.
    pub fn shrink(
        &mut self,
        effort: &Effort,
        mut draft: Draft,
        floor: f64,
        per_node: f64,
    ) -> Result<()> {
        let Some(longest) = self.best.as_ref().map(|best| SLOWER * best.steps()) else {
            return Ok(());
        };
        while draft.price < PRICE_FALL * per_node {
            draft.price *= PRICE_RISE;
            let (Some(smaller), Some(best)) = (draft.revise(effort)?, &self.best) else { continue };
            if smaller.score < floor {
                break;
            }
            let saved = best.graph.plans.len() as f64 - smaller.graph.plans.len() as f64;
            let allowed = if best.graph.plans.len() > READABLE { saved * per_node } else { 0.0 };
            if saved > 0.0 && best.score - smaller.score <= allowed && smaller.steps() <= longest {
                self.best = Some(smaller);
            }
        }
        Ok(())
    }

    /// As [`Incumbent::compile`], and the lower bound then gains from the controller's loops.
    pub fn compile_and_adopt(
        &mut self,
        effort: &Effort,
        lower: &mut Lower,
        loss: f64,
        budget: u64,
        may_grow: bool,
    ) -> Result<()> {
        let graph = self.compile(effort, lower, loss, budget, may_grow)?.for_all_states(effort)?;
        lower.adopt(effort, &graph)
    }

    pub fn take_whole_plan(&mut self, effort: &Effort, lower: &Lower) -> Result<()> {
        let graph = lower.whole_plan(effort);
        self.best = None;
        self.offer(Candidate::of(effort, lower, graph)?, f64::INFINITY);
        Ok(())
    }

    /// The controller and its value, without the cost of its steps.
    pub fn controller(&self, model: &Blocks, is_in_a_hurry: bool) -> Option<(Controller, f64)> {
        let best = self.best.as_ref()?;
        let mut meter = Meter::unlimited();
        if is_in_a_hurry {
            meter.limits.timeout = Some(LAST_LOOK);
        }
        let effort = Effort::new(&meter);
        let accounting = Accounting { step_cost: 0.0, leak: 1.0 - model.discount };
        let runs = best.graph.runs(&effort, model, accounting, &[]);
        let value = runs.and_then(|runs| Ok(runs.at_start(&runs.values(&effort)?)));
        Some((controller_of(model, best), value.unwrap_or(best.score)))
    }
}

/// A controller that gains in the long run can be run for longer and longer before it stops.
fn check_growth(effort: &Effort, model: &Blocks, graph: &Graph) -> Result<()> {
    if graph.gain(effort, model)? <= LEAST_GAIN * model.scale {
        return Ok(());
    }
    Err(crate::plan::search::controller::grows_without_end())
}

fn controller_of(model: &Blocks, candidate: &Candidate) -> Controller {
    let edges = |readings: &mut dyn Iterator<Item = _>, next: &[Option<PlanId>]| -> Edges {
        readings.zip(next).filter_map(|(reading, &to)| Some((reading, NodeId(to?.0)))).collect()
    };
    let mut controller = Controller {
        start: edges(&mut model.start_readings.iter().copied(), &candidate.graph.start),
        nodes: vec![],
    };
    for (plan, occupancy) in candidate.graph.plans.iter().zip(&candidate.occupancy) {
        let Plan { block, step, next } = plan;
        let block = &model[*block];
        let step = step.map(|step| &block.moves[step]);
        let branches = step.map_or(&[][..], |step| &step.branches);
        let total: f64 = occupancy.weights.iter().map(|&(_, weight)| weight).sum();
        let share = |&(state, weight): &(u32, f64)| (block.states[state as usize], weight / total);
        controller.nodes.push(ControllerNode {
            action: step.map(|step| step.action),
            edges: edges(&mut branches.iter().map(|branch| branch.reading), next),
            belief: occupancy.weights.iter().map(share).collect(),
        });
    }
    controller
}
