//! The observations in force, and probabilities given them.

use std::rc::Rc;

use super::undo::Change;
use super::{Call, Session};
use crate::error::{Code, Error, Result};
use crate::infer::{Bdd, Weight};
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
    observed: Vec<Lit>,
    /// The diagram, and in it the conjunction of the first so many observations.
    compiled: Option<(Bdd, Lit, usize)>,
}

impl Engine {
    pub fn has_evidence(&self) -> bool {
        !self.observed.is_empty()
    }

    /// The probability of each literal, given the evidence.
    pub fn weigh(
        &mut self,
        cx: &mut Context,
        evidence: &[Query],
        lits: &[Lit],
    ) -> Result<Vec<Weight>> {
        for query in &evidence[self.observed.len()..] {
            self.observed.push(query.holds(cx, &mut self.solver, Term::NIL)?);
        }
        let ground = &mut self.solver.ground;
        let roots_under = |ground: &mut crate::resolve::Ground, all: Lit| -> Vec<Lit> {
            [all].into_iter().chain(lits.iter().map(|&lit| ground.and([all, lit]))).collect()
        };
        let mut extended = None;
        if let Some((mut bdd, earlier, done)) = self.compiled.take() {
            let all = ground.and(self.observed[done..].iter().copied().chain([earlier]));
            let roots = roots_under(ground, all);
            extended = bdd.extend(cx.meter, ground, &roots)?.then_some((bdd, roots));
        }
        let (mut bdd, roots) = match extended {
            Some(extended) => extended,
            None => {
                let all = ground.and(self.observed.iter().copied());
                let roots = roots_under(ground, all);
                (Bdd::new(cx.meter, ground, &roots)?, roots)
            }
        };
        let weights = roots
            .iter()
            .map(|&root| bdd.probability(cx.meter, ground, root))
            .collect::<Result<Vec<_>>>()?;
        if weights[0].is_zero() {
            return Err(impossible_evidence());
        }
        self.compiled = Some((bdd, roots[0], self.observed.len()));
        Ok(weights[1..].iter().map(|&weight| weight / weights[0]).collect())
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
