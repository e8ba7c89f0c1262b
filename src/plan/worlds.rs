//! Sets of worlds: those that fit the evidence, and those in which a plan comes to a situation.

use crate::error::{Code, Error, Result};
use crate::infer::probabilities;
use crate::resolve::{Context, Lit, Query, Solver};
use crate::term::{Term, sym};

/// A situation, and the worlds in which the plan is in it.
#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub situation: Term,
    pub reached: Lit,
}

impl Leaf {
    pub fn after(self, cx: &mut Context, action: Term) -> Leaf {
        Leaf { situation: cx.terms.app(sym::DO, &[action, self.situation]), ..self }
    }

    /// The leaf narrowed to the worlds in which the sensor is on, and to those in which it is off.
    pub fn split(self, cx: &mut Context, solver: &mut Solver, sensor: Term) -> Result<[Leaf; 2]> {
        let call = cx.terms.app(sym::SENSE, &[sensor, self.situation]);
        let answers = solver.solve(cx, call)?;
        let on = solver.ground.or(answers.into_iter().map(|(_, lit)| lit));
        Ok([on, !on]
            .map(|reading| Leaf { reached: solver.ground.and([self.reached, reading]), ..self }))
    }
}

pub fn impossible_evidence() -> Error {
    Error::new(
        Code::ImpossibleEvidence,
        "the evidence has probability 0, so nothing can be conditioned on it",
    )
    .hint("whynot(Goal) shows why a goal fails; unobserve drops earlier observations")
}

/// The worlds in which all the evidence holds.
pub fn conjoin(cx: &mut Context, solver: &mut Solver, evidence: &[Query]) -> Result<Lit> {
    let lits = evidence
        .iter()
        .map(|query| query.holds(cx, solver, Term::NIL))
        .collect::<Result<Vec<_>>>()?;
    Ok(solver.ground.and(lits))
}

/// The start, in the worlds that the evidence allows.
pub fn start(cx: &mut Context, solver: &mut Solver, evidence: &[Query]) -> Result<Leaf> {
    let reached = conjoin(cx, solver, evidence)?;
    if reached != Lit::TRUE && probabilities(cx.meter, &solver.ground, &[reached])?[0].is_zero() {
        return Err(impossible_evidence());
    }
    Ok(Leaf { situation: Term::S0, reached })
}
