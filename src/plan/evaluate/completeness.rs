//! Checks utility completeness (Definition 3.5) after every short sequence of actions.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::error::{Code, Error, Result};
use crate::infer::Weight;
use crate::meter::exceeded;
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::model::{Model, Probe};
use crate::plan::utility::Utilities;
use crate::resolve::{Context, Lit, Solver};
use crate::term::{Term, sym};

/// The first fault of each kind. Both searches go breadth first, so its sequence of actions is a
/// shortest one.
#[derive(Default)]
struct Faults {
    found: Vec<Error>,
    solver: Solver,
}

impl Faults {
    fn has(&self, code: Code) -> bool {
        self.found.iter().any(|fault| fault.code == code)
    }

    fn examine(&mut self, cx: &mut Context, situation: Term) -> Result<()> {
        self.solver.clear();
        let utilities = Utilities::resolve(cx, &mut self.solver, situation, Lit::TRUE)?;
        if utilities.weigh(cx, &self.solver)?.is_partition[0] {
            return Ok(());
        }
        for fault in utilities.faults(cx, &self.solver, Weight::ONE)? {
            if !self.has(fault.code) {
                self.found.push(fault);
            }
        }
        Ok(())
    }

    /// Visits each state once, however many sequences lead to it.
    fn by_states(
        &mut self,
        cx: &mut Context,
        actions: &[Term],
        horizon: u32,
    ) -> Result<(), PlanError> {
        let mut model = Model::new(cx, &Aim::Expected, &[], cx.meter.limits.states as usize)?;
        let mut seen = FxHashSet::default();
        let mut todo = VecDeque::from([(Term::NIL, None, Term::S0, 0)]);
        while let Some((state, action, situation, length)) =
            todo.pop_front().filter(|_| self.found.len() < 2)
        {
            let probe = Probe { sensors: Term::NIL, may_end: true, may_go_on: length < horizon };
            for outcome in model.step(cx, state, action, probe)?.iter() {
                if outcome.utility.is_none()
                    && !self.has(if outcome.has_any_utility {
                        Code::UtilityOverlap
                    } else {
                        Code::UtilityMissing
                    })
                {
                    self.examine(cx, situation)?;
                }
                if length < horizon && seen.insert(outcome.state) {
                    todo.extend(actions.iter().map(|&action| {
                        (
                            outcome.state,
                            Some(action),
                            cx.terms.app(sym::DO, &[action, situation]),
                            length + 1,
                        )
                    }));
                }
            }
        }
        Ok(())
    }

    fn by_situations(&mut self, cx: &mut Context, actions: &[Term], horizon: u32) -> Result<()> {
        let mut level = vec![Term::S0];
        for length in 0..=horizon {
            cx.meter.doing(format!("checking the {} sequences of length {length}", level.len()));
            for &situation in &level {
                self.examine(cx, situation)?;
            }
            if length == horizon || actions.is_empty() || self.found.len() == 2 {
                break;
            }
            let limit = cx.meter.limits.states;
            if (level.len() * actions.len()) as u64 > limit {
                return Err(exceeded(
                    format!(
                        "there are more than {limit} sequences of {} actions to check",
                        length + 1
                    ),
                    "states",
                    limit,
                ));
            }
            level = level
                .iter()
                .flat_map(|&situation| actions.iter().map(move |&action| [action, situation]))
                .map(|args| cx.terms.app(sym::DO, &args))
                .collect();
        }
        Ok(())
    }
}

/// The faults in the utility within `horizon` actions, and any error that kept the search from
/// going on.
pub fn utility_faults(cx: &mut Context, actions: &[Term], horizon: u32) -> Vec<Error> {
    let mut faults = Faults::default();
    let searched = match faults.by_states(cx, actions, horizon) {
        Err(PlanError::Unfit) => faults.by_situations(cx, actions, horizon),
        searched => searched.map_err(PlanError::into_error),
    };
    faults.found.into_iter().chain(searched.err()).collect()
}
