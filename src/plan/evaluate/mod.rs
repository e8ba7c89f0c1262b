//! What a plan leads to.
//!
//! There are two evaluators, and the property tests hold them equal. [`regression`] is the paper's
//! definition and suits every theory. [`progression`] needs rules that look back a bounded number
//! of steps, and then merges equal states.

mod chain;
pub mod completeness;
pub mod progression;
pub mod regression;

use indexmap::IndexMap;

use super::language::interpreter::{Interpreter, Point, undecided};
use super::language::vocabulary::Vocabulary;
use super::model::Model;
use super::worlds::{Leaf, start};
use super::{Aim, Method, PlanError, Premises, utility};
use crate::error::{Code, Error, Result};
use crate::infer::Weight;
use crate::meter::exceeded;
use crate::resolve::{Context, Solver};
use crate::term::Term;
use progression::{Configuration, Progression};
use regression::Regression;

/// Where a plan ends up.
#[derive(Default)]
pub struct Tally {
    pub expected: f64,
    /// For [`Aim::Outcomes`]: each utility once, highest first.
    pub utilities: Vec<(f64, Weight)>,
    /// For each query, the probability of each answer.
    pub answers: Vec<IndexMap<Term, Weight>>,
    /// The probability of the runs that were not followed to their end.
    pub unfinished: Weight,
    /// The probability of the runs that are known never to end.
    endless: Weight,
}

/// A loop that has endlessly many states is followed until less than this is left unfinished.
const NEGLIGIBLE: f64 = 1e-15;

impl Tally {
    fn new(aim: &Aim) -> Tally {
        let queries = if let Aim::Answers(queries) = aim { queries.len() } else { 0 };
        Tally { answers: vec![IndexMap::new(); queries], ..Tally::default() }
    }

    fn add_utility(&mut self, utility: f64, probability: Weight) {
        self.expected += utility * probability.to_f64();
        self.utilities.extend((!probability.is_zero()).then_some((utility, probability)));
    }

    fn add_answer(&mut self, query: usize, answer: Term, probability: Weight) {
        if !probability.is_zero() {
            *self.answers[query].entry(answer).or_default() += probability;
        }
    }

    /// Whether following the plan further can change nothing that shows.
    fn is_settled(&self, earlier: &Tally) -> bool {
        let scale = match &self.answers[..] {
            [first, _, ..] if !first.is_empty() => first.values().copied().sum::<Weight>().capped(),
            _ => Weight::ONE,
        };
        let is_steady =
            (self.expected - earlier.expected).abs() <= 1e-11 * self.expected.abs().max(1.0);
        self.unfinished < scale * Weight::from(NEGLIGIBLE) && is_steady
    }

    /// Merges equal utilities. A loop that was cut short also sheds the values that are too rare to
    /// matter.
    fn finished(mut self) -> Result<Tally> {
        self.utilities.sort_by(|a, b| b.0.total_cmp(&a.0));
        let merged = self
            .utilities
            .chunk_by(|a, b| utility::same(a.0, b.0))
            .map(|equal| (equal[0].0, equal.iter().map(|row| row.1).sum()));
        self.utilities = merged.collect();
        if !self.unfinished.is_zero() {
            let rare = Weight::from(1e-4 * NEGLIGIBLE / self.utilities.len().max(1) as f64);
            self.unfinished +=
                self.utilities.extract_if(.., |row| row.1 < rare).map(|row| row.1).sum();
        }
        if self.expected.is_finite() {
            Ok(self)
        } else {
            Err(Error::new(Code::Arithmetic, "the expected utility does not fit in 64 bits"))
        }
    }
}

pub trait Evaluator {
    const FIRST_SIZE: usize;

    /// Follows the plan through up to `size` states in all, and tallies what has ended so far.
    fn extend(&mut self, cx: &mut Context, size: usize) -> Result<Tally, PlanError>;

    /// Follows the plan until it is done, or until what is left of a loop is negligible.
    fn run(&mut self, cx: &mut Context, may_loop: bool) -> Result<Tally, PlanError> {
        let limit = usize::try_from(cx.meter.limits.states).unwrap_or(usize::MAX);
        let mut size = if may_loop { Self::FIRST_SIZE.min(limit.div_ceil(2)) } else { limit };
        let mut earlier: Option<Tally> = None;
        loop {
            let tally = self.extend(cx, size)?;
            let is_settled = tally.unfinished.is_zero()
                || earlier.as_ref().is_some_and(|earlier| tally.is_settled(earlier));
            if !tally.endless.is_zero() && (is_settled || size >= limit) {
                let bound = if is_settled { "" } else { "at least " };
                return Err(never_stops(format!(
                    "the plan goes on for ever with probability {bound}{}",
                    tally.endless.capped().text(10)
                ))
                .into());
            } else if is_settled {
                return Ok(tally.finished()?);
            } else if size >= limit {
                return Err(too_many_states(cx, &tally, earlier.as_ref()).into());
            }
            (size, earlier) = (size.saturating_mul(2).min(limit), Some(tally));
        }
    }
}

pub fn never_stops(message: String) -> Error {
    Error::new(Code::NeverStops, message)
        .hint("only a plan that ends has an outcome: bound the loop with a counter, as in while c & n < 10 do")
}

fn too_many_states(cx: &Context, tally: &Tally, earlier: Option<&Tally>) -> Error {
    let (limit, left) = (cx.meter.limits.states, tally.unfinished.capped().text(10));
    match earlier {
        Some(earlier) if tally.unfinished > earlier.unfinished * Weight::from(1.0 - 1e-9) => never_stops(format!(
            "the plan shows no sign of stopping: after {limit} states it still runs with probability {left}"
        ))
        .hint(format!("if it does end, raise the limit: set(states, {}).", limit.saturating_mul(4))),
        _ if tally.unfinished < Weight::from(NEGLIGIBLE) => exceeded(
            format!("the expected utility has not settled after {limit} states, and may be infinite"),
            "states",
            limit,
        ),
        _ => exceeded(
            format!("after {limit} states the plan is still unfinished with probability {left}"),
            "states",
            limit,
        ),
    }
}

/// A plan that has been checked and holds no open choice.
pub struct Runnable {
    pub interpreter: Interpreter,
    pub point: Point,
    may_loop: bool,
}

impl Runnable {
    pub fn new(cx: &mut Context, premises: Premises, plan: Term) -> Result<Runnable> {
        let mut interpreter = Interpreter::new(Vocabulary::new(premises.named));
        let shape = interpreter.survey(cx, plan)?;
        if shape.is_sketch && !shape.may_loop {
            return Err(undecided());
        }
        Ok(Runnable { interpreter, point: Point::start(cx.terms, plan), may_loop: shape.may_loop })
    }

    /// Evaluates the plan by whichever method suits it.
    pub fn evaluate(&mut self, cx: &mut Context, premises: Premises, aim: &Aim) -> Result<Tally> {
        if !matches!(aim, Aim::Answers(_)) {
            utility::require_rules(cx)?;
        }
        let ample = usize::try_from(cx.meter.limits.states).unwrap_or(usize::MAX).saturating_mul(4);
        let tree = if premises.method == Method::Auto {
            self.interpreter.tree(cx, self.point)?
        } else {
            None
        };
        // States are worth a try only for as long as the tree would take.
        let budget = tree.map_or(ample, |tree| 10_000 + 20 * tree.actions);
        let regress_first =
            premises.method == Method::Regression || tree.is_some_and(|tree| tree.is_small());
        if !regress_first {
            match self.progress(cx, premises, aim, budget) {
                Err(PlanError::Unfit) => {}
                done => return done.map_err(PlanError::into_error),
            }
        }
        let regressed = self.regress(cx, &mut Solver::default(), premises, aim);
        match regressed {
            Err(error) if error.code == Code::Limit && tree.is_some() => {
                self.progress(cx, premises, aim, ample).map_err(|_| error)
            }
            done => done.map(|(tally, _)| tally),
        }
    }

    fn progress(
        &mut self,
        cx: &mut Context,
        premises: Premises,
        aim: &Aim,
        budget: usize,
    ) -> Result<Tally, PlanError> {
        let mut model = Model::new(cx, aim, premises.evidence, budget)?;
        let start = Configuration { state: Term::NIL, action: None, point: self.point };
        Progression::new(&mut model, &mut self.interpreter, aim, start).run(cx, self.may_loop)
    }

    /// Evaluates the plan by regression, and also returns the leaves of its tree.
    pub fn regress(
        &mut self,
        cx: &mut Context,
        solver: &mut Solver,
        premises: Premises,
        aim: &Aim,
    ) -> Result<(Tally, Vec<Leaf>)> {
        let start = start(cx, solver, premises.evidence)?;
        let mut regression = Regression::new(solver, &mut self.interpreter, aim, start, self.point);
        let tally = regression.run(cx, self.may_loop).map_err(PlanError::into_error)?;
        Ok((tally, regression.leaves))
    }
}
