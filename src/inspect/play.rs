//! `play`: the user is the agent in one sampled world.
//!
//! Until the end, only the sensors' readings leave that world. Beliefs are worked out by a solver
//! that never sees it.

use super::fluents;
use super::simulate::{self, Run};
use crate::error::{Code, Error, Result};
use crate::infer::{Weight, probabilities};
use crate::plan::utility::Utilities;
use crate::plan::{self, OBSERVABLE, PRIMITIVE, Premises, Vocabulary};
use crate::resolve::{Answers, Context, Lit, Solver};
use crate::term::{Term, sym};
use crate::theory::{SENSE, UTILITY};

pub struct Game {
    world: Solver,
    seed: u64,
    /// Each situation so far, with what the agent read in it.
    seen: Vec<(Term, Vec<(Term, bool)>)>,
}

/// What the agent knows.
pub struct View {
    pub readings: Vec<(String, bool)>,
    pub beliefs: Vec<(String, Weight)>,
    /// The expected utility of stopping now.
    pub worth: Option<f64>,
}

/// The atomic choices that are made once for all time and can be listed.
fn timeless_choices(cx: &mut Context, solver: &mut Solver) -> Result<Answers> {
    let theory = cx.theory;
    let clauses = theory
        .functors()
        .filter(|&functor| !theory.is_fluent(functor))
        .flat_map(|functor| theory.clauses(functor));
    let atoms: Vec<Term> = clauses
        .filter(|clause| clause.pick.is_some() && cx.terms.is_ground(clause.head))
        .map(|clause| clause.head)
        .take(40)
        .collect();
    let mut answers = vec![];
    for atom in atoms {
        answers.extend(solver.solve(cx, atom)?);
    }
    answers.dedup();
    Ok(answers)
}

impl Game {
    pub fn new(cx: &mut Context, premises: Premises, seed: u64) -> Result<(Game, View)> {
        let mut game = Game { world: simulate::sample(cx, premises, seed)?, seed, seen: vec![] };
        let view = game.arrive(cx, premises, Term::S0)?;
        Ok((game, view))
    }

    fn situation(&self) -> Term {
        self.seen.last().map_or(Term::S0, |seen| seen.0)
    }

    pub fn actions(cx: &mut Context) -> Result<Vec<String>> {
        Ok(Vocabulary::default()
            .declared(cx, PRIMITIVE)?
            .into_iter()
            .map(|action| cx.terms.show(action))
            .collect())
    }

    /// Does one action. After an error, it has not been done.
    pub fn act(&mut self, cx: &mut Context, premises: Premises, action: Term) -> Result<View> {
        let mut runnable = plan::Runnable::new(cx, premises, action)?;
        let step = runnable.interpreter.step_knowing(cx, runnable.point, &[])?;
        if !matches!(step, plan::Step::Act(done, _) if done == action) {
            return Err(Error::new(Code::UnknownAction, "play takes one action at a time")
                .hint("help lists them, and stop ends the game"));
        }
        let situation = cx.terms.app(sym::DO, &[action, self.situation()]);
        self.arrive(cx, premises, situation)
    }

    fn arrive(&mut self, cx: &mut Context, premises: Premises, situation: Term) -> Result<View> {
        let readings = simulate::readings(cx, &mut self.world, situation)?;
        self.seen.push((situation, readings));
        self.view(cx, premises).inspect_err(|_| drop(self.seen.pop()))
    }

    fn view(&self, cx: &mut Context, premises: Premises) -> Result<View> {
        let mut solver = Solver::default();
        let mut at = plan::start(cx, &mut solver, premises.evidence)?;
        let patterns = match cx.theory.defines(OBSERVABLE) {
            true => Vocabulary::default().declared(cx, OBSERVABLE)?,
            false => cx.theory.defines(SENSE).then_some(Term::var(0)).into_iter().collect(),
        };
        for (situation, readings) in &self.seen {
            at.situation = *situation;
            for &pattern in &patterns {
                let call = cx.terms.app(sym::SENSE, &[pattern, *situation]);
                for (answer, lit) in solver.solve(cx, call)? {
                    let is_on = readings.contains(&(cx.terms.args(answer)[0], true));
                    at.reached = solver.ground.and([at.reached, lit.signed(is_on)]);
                }
            }
        }
        let atoms =
            [timeless_choices(cx, &mut solver)?, fluents::holding(cx, &mut solver, at.situation)?]
                .concat();
        let lits: Vec<Lit> = atoms
            .iter()
            .map(|&(_, lit)| solver.ground.and([at.reached, lit]))
            .chain([at.reached])
            .collect();
        let weights = probabilities(cx.meter, &solver.ground, &lits)?;
        let whole = weights[atoms.len()];
        let beliefs = atoms.iter().zip(weights).filter(|(_, weight)| !weight.is_zero());
        let beliefs = beliefs
            .map(|(&(atom, _), weight)| (cx.terms.show(atom), (weight / whole).capped()))
            .collect();
        let worth = match cx
            .theory
            .defines(UTILITY)
            .then(|| Utilities::expected(cx, &mut solver, at, whole))
        {
            Some(Err(error)) if error.is_stop() => return Err(error),
            worth => worth.and_then(Result::ok),
        };
        let readings = self.seen.last().into_iter().flat_map(|seen| &seen.1);
        Ok(View {
            readings: readings.map(|&(sensor, on)| (cx.terms.show(sensor), on)).collect(),
            beliefs,
            worth,
        })
    }

    /// Ends the game: the choices made once for all time, and what really happened.
    pub fn reveal(mut self, cx: &mut Context) -> Result<(Vec<String>, Run)> {
        let choices = timeless_choices(cx, &mut self.world)?
            .into_iter()
            .map(|(atom, _)| cx.terms.show(atom))
            .collect();
        let end = self.situation();
        Ok((choices, simulate::recount(cx, &mut self.world, end, self.seed)?))
    }
}
