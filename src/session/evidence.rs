//! The observations in force, and probabilities given them.

use std::rc::Rc;

use super::undo::Change;
use super::{Call, Session};
use crate::error::{Code, Error, Result};
use crate::infer::{Posterior, Weight};
use crate::plan::impossible_evidence;
use crate::report::Body;
use crate::resolve::{Context, Lit, Query, Solver};
use crate::syntax::{Printer, Statement};
use crate::term::{Term, Terms};
use crate::text::count;
use crate::theory::{FileId, Goal, Target};

#[derive(Clone)]
pub struct Observation {
    pub goal: Term,
    pub statement: Rc<Statement>,
    /// The file that gave it. Loading that file again replaces it.
    pub file: Option<FileId>,
    shown: Rc<str>,
}

impl Observation {
    pub fn new(
        terms: &Terms,
        goal: Term,
        statement: Rc<Statement>,
        file: Option<FileId>,
    ) -> Observation {
        Observation {
            goal,
            shown: Printer::new(terms).named(&statement.names).brief(goal).into(),
            statement,
            file,
        }
    }
}

#[derive(Default)]
pub struct Evidence {
    observations: Vec<Observation>,
    /// The first observations, compiled for the theory as it stands.
    queries: Vec<Query>,
    engine: Engine,
}

impl Evidence {
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    pub fn push(&mut self, observation: Observation) {
        self.observations.push(observation);
    }

    /// Forgets all that was worked out, as any change to the theory requires, and allows the list
    /// to be changed.
    pub fn reset(&mut self) -> &mut Vec<Observation> {
        self.queries.clear();
        if self.engine.has_evidence() {
            self.engine = Engine::default();
        }
        &mut self.observations
    }

    pub fn compiled(&mut self, cx: &mut Context) -> Result<(&[Query], &mut Engine)> {
        for observation in &self.observations[self.queries.len()..] {
            let input = std::mem::replace(&mut cx.statement, observation.statement.clone());
            let query = compile(cx, observation.goal);
            cx.statement = input;
            self.queries.push(query?);
        }
        Ok((&self.queries, &mut self.engine))
    }

    pub fn summary(&self) -> Option<(Vec<String>, usize)> {
        let first =
            self.observations.iter().take(3).map(|observation| observation.shown.to_string());
        (!self.observations.is_empty()).then(|| (first.collect(), self.observations.len()))
    }
}

fn compile(cx: &mut Context, goal: Term) -> Result<Query> {
    let query = Query::new(cx, goal, &[])?;
    if query.clause.goals().filter_map(Goal::callee).any(|callee| callee.target == Target::Oracle) {
        return Err(Error::new(
            Code::Unsupported,
            "prob and eu cannot be observed, since they depend on the evidence",
        ));
    }
    Ok(query)
}

/// The tables and the diagram of the evidence. They last from one input to the next, so that the
/// thousandth observation of a process costs no more than the first.
#[derive(Default)]
pub struct Engine {
    pub solver: Solver,
    posterior: Posterior,
}

impl Engine {
    pub fn has_evidence(&self) -> bool {
        !self.posterior.is_empty()
    }

    /// The probability of each literal, given the evidence.
    pub fn weigh(
        &mut self,
        cx: &mut Context,
        evidence: &[Query],
        lits: &[Lit],
    ) -> Result<Vec<Weight>> {
        for query in &evidence[self.posterior.len()..] {
            self.posterior.observe(query.holds(cx, &mut self.solver, Term::NIL)?);
        }
        let weights = self.posterior.weigh(cx.meter, &mut self.solver.ground, lits)?;
        weights.ok_or_else(impossible_evidence)
    }
}

pub(super) fn observe(session: &mut Session, call: &mut Call) -> Result<()> {
    let goal = call.args[0];
    let probability = session.work(call, |cx, setting, engine| {
        let holds = compile(cx, goal)?.holds(cx, &mut engine.solver, Term::NIL)?;
        let probability = engine.weigh(cx, setting.evidence, &[holds])?[0];
        if probability.is_zero() { Err(impossible_evidence()) } else { Ok(probability.capped()) }
    })?;
    session.answer(call, Body::Observed(probability));
    session.changes.push(Change::appending(session, call));
    session.evidence.push(Observation::new(&session.terms, goal, call.statement.clone(), None));
    Ok(())
}

pub(super) fn unobserve(session: &mut Session, call: &mut Call) -> Result<()> {
    let dropped = session.evidence.observations.len();
    if dropped > 0 {
        session.changes.push(Change::replacing(session, call));
        session.evidence.reset().clear();
    }
    call.say(Body::Done(if dropped == 0 {
        "No evidence was in force.".into()
    } else {
        format!("Dropped {}.", count(dropped, "observation"))
    }));
    Ok(())
}
