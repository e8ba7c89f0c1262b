//! The theory as a transition function between states, worked out on demand by the ordinary
//! resolver.
//!
//! A state is the tuple `(Situation, Facts, Draws)`. Its situation is cut off below the steps that
//! rules can look back to, so that different histories come to the same state.

mod ids;
mod lookback;
mod reward;
pub mod table;
mod tabulate;

pub use ids::{ActionId, ReadingId, StateId};
pub use tabulate::tabulate;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::{Code, Result};
use crate::infer::{Bdd, Edge, Weight};
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::utility;
use crate::plan::worlds::impossible_evidence;
use crate::resolve::{Context, Lit, Query, Solver};
use crate::term::arithmetic::{self, Number};
use crate::term::{Term, Terms, View, sym};
use crate::theory::UTILITY;
use lookback::{Lookback, Use};
use reward::Total;

/// What is wanted of the situation that a step leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    /// A tuple of the sensors to read. A variable among them stands for all.
    pub sensors: Term,
    pub may_end: bool,
    pub may_go_on: bool,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub probability: Weight,
    pub state: Term,
    /// A tuple of the sensors that are on.
    pub readings: Term,
    /// The utility that this step adds to every later ending.
    pub reward: f64,
    /// What ending here adds to the rewards, if exactly one utility holds.
    pub utility: Option<f64>,
    pub has_any_utility: bool,
    /// For [`Aim::Answers`]: each answer that holds, with the number of its query.
    pub answers: Vec<(usize, Term)>,
}

/// Something that a step may make true.
#[derive(Clone, Copy)]
enum Output {
    Fact(Term),
    Draw(Term),
    Reading(Term),
    Utility(f64),
    Answer(usize, Term),
}

/// Past this many outcomes of one step, the fluents are better kept apart, as regression keeps
/// them.
const MOST_OUTCOMES: usize = 1 << 13;

pub struct Model<'a> {
    aim: &'a Aim,
    pub evidence: &'a [Query],
    lookback: Lookback,
    totals: Vec<Total>,
    solver: Solver,
    steps: FxHashMap<(Term, Option<Term>, Probe), Rc<[Outcome]>>,
    /// How many more outcomes may be worked out.
    budget: usize,
}

impl<'a> Model<'a> {
    pub fn new(
        cx: &mut Context,
        aim: &'a Aim,
        evidence: &'a [Query],
        budget: usize,
    ) -> Result<Model<'a>, PlanError> {
        let lookback = match aim {
            Aim::Answers(queries) => Lookback::of(cx, &[], queries, evidence),
            _ => Lookback::of(cx, &[UTILITY], &[], evidence),
        };
        let lookback = lookback.ok_or(PlanError::Unfit)?;
        let totals =
            if matches!(aim, Aim::Expected) { reward::totals(cx, &lookback) } else { vec![] };
        let mut solver = Solver::default();
        solver.past.fluents = lookback.stored.iter().copied().collect();
        Ok(Model { aim, evidence, lookback, totals, solver, steps: FxHashMap::default(), budget })
    }

    /// What may come of doing `action` in `state`. With no action, how things may stand at the
    /// start.
    pub fn step(
        &mut self,
        cx: &mut Context,
        state: Term,
        action: Option<Term>,
        probe: Probe,
    ) -> Result<Rc<[Outcome]>, PlanError> {
        if let Some(outcomes) = self.steps.get(&(state, action, probe)) {
            return Ok(outcomes.clone());
        }
        // A state asks for every instance of a fluent, which can fail where the plan's own
        // questions would not.
        let outcomes: Rc<[Outcome]> = match self.work_out(cx, state, action, probe) {
            Err(PlanError::Fatal(error))
                if !matches!(error.code, Code::Interrupted | Code::ImpossibleEvidence) =>
            {
                return Err(PlanError::Unfit);
            }
            outcomes => outcomes?.into(),
        };
        self.budget = self.budget.checked_sub(outcomes.len()).ok_or(PlanError::Unfit)?;
        self.steps.insert((state, action, probe), outcomes.clone());
        Ok(outcomes)
    }

    fn work_out(
        &mut self,
        cx: &mut Context,
        state: Term,
        action: Option<Term>,
        probe: Probe,
    ) -> Result<Vec<Outcome>, PlanError> {
        let [before, facts, draws] =
            cx.terms.args_of(state, sym::TUPLE).unwrap_or([Term::S0, Term::NIL, Term::NIL]);
        let situation = action.map_or(Term::S0, |action| cx.terms.app(sym::DO, &[action, before]));
        let (facts, draws) = (cx.terms.args(facts).to_vec(), cx.terms.args(draws).to_vec());
        self.solver.clear();
        self.solver.past.situations =
            cx.terms.history(situation).skip(1).take(self.lookback.depth).collect();
        self.solver.past.facts = facts.iter().map(|&fact| (fact, Lit::TRUE)).collect();
        self.solver.world.drawn = draws
            .iter()
            .map(|&draw| (cx.terms.args(draw)[0], field(cx.terms, draw, 1) as u32))
            .collect();

        let mut outputs = self.resolve(cx, situation, probe)?;
        let given = if action.is_none() {
            crate::plan::worlds::conjoin(cx, &mut self.solver, self.evidence)?
        } else {
            Lit::TRUE
        };
        let ground = &self.solver.ground;
        let roots: Vec<Lit> = outputs.iter().map(|&(_, lit)| lit).chain([given]).collect();
        let mut bdd = Bdd::new(cx.meter, ground, &roots)?;
        roots.iter().for_each(|&root| _ = bdd.edge(ground, root));

        let window: Vec<Term> = cx.terms.history(situation).take(self.lookback.depth).collect();
        if probe.may_go_on {
            for (variable, drawn) in (0..).zip(&ground.variables) {
                let (key, used) = (drawn.key, self.lookback.use_of(&drawn.alternative));
                if bdd.reads(variable) && self.keeps(cx.terms, key, used, &window) {
                    for value in 0..drawn.weights.len() as u32 {
                        let fields = [key, cx.terms.int(value.into()), cx.terms.int(used as i64)];
                        outputs.push((
                            Output::Draw(cx.terms.tuple(&fields)),
                            ground.choice(variable, value),
                        ));
                    }
                }
            }
            let is_recent =
                |&fact: &Term| cx.terms.last_arg(fact).is_some_and(|last| window.contains(&last));
            let is_kept = |&draw: &Term| {
                self.keeps(
                    cx.terms,
                    cx.terms.args(draw)[0],
                    Use::ALL[field(cx.terms, draw, 2)],
                    &window,
                )
            };
            let carried = facts
                .into_iter()
                .filter(is_recent)
                .map(Output::Fact)
                .chain(draws.into_iter().filter(is_kept).map(Output::Draw));
            outputs.extend(carried.map(|output| (output, Lit::TRUE)));
        }

        let given = bdd.edge(ground, given);
        let edges: Vec<Edge> = outputs.iter().map(|&(_, lit)| bdd.edge(ground, lit)).collect();
        let whole = bdd.weight(cx.meter, given)?;
        if whole.is_zero() {
            return Err(impossible_evidence().into());
        }
        let cases = split(cx, &mut bdd, given, &edges)?;
        let outcome = |(holding, weight): (Vec<usize>, Weight)| {
            self.outcome(
                cx.terms,
                &window,
                holding.into_iter().map(|i| outputs[i].0),
                weight / whole,
            )
        };
        cases.into_iter().map(outcome).collect()
    }

    /// Everything that is wanted of the new situation, with the worlds in which each holds.
    fn resolve(
        &mut self,
        cx: &mut Context,
        situation: Term,
        probe: Probe,
    ) -> Result<Vec<(Output, Lit)>> {
        let mut outputs = vec![];
        for fluent in self.lookback.stored.iter().filter(|_| probe.may_go_on) {
            let args: Vec<Term> = (0..fluent.1 - 1).map(Term::var).chain([situation]).collect();
            let call = cx.terms.app(fluent.0, &args);
            outputs.extend(
                self.solver
                    .solve(cx, call)?
                    .into_iter()
                    .map(|(fact, lit)| (Output::Fact(fact), lit)),
            );
        }
        for sensor in cx.terms.args(probe.sensors).to_vec() {
            let call = cx.terms.app(sym::SENSE, &[sensor, situation]);
            outputs.extend(
                self.solver
                    .solve(cx, call)?
                    .into_iter()
                    .map(|(fact, lit)| (Output::Reading(cx.terms.args(fact)[0]), lit)),
            );
        }
        match self.aim {
            _ if !probe.may_end => {}
            Aim::Answers(queries) => {
                for (index, query) in queries.iter().enumerate() {
                    let answers = query.ask(cx, &mut self.solver, situation)?;
                    outputs.extend(
                        answers
                            .into_iter()
                            .map(|(answer, lit)| (Output::Answer(index, answer), lit)),
                    );
                }
            }
            Aim::Expected | Aim::Outcomes => {
                let call = utility::call(cx, situation);
                for (answer, lit) in self.solver.solve(cx, call)? {
                    outputs.push((Output::Utility(utility::value(cx, answer)?), lit));
                }
            }
        }
        Ok(outputs)
    }

    /// Whether a later step can read a choice. The window's situations come newest first.
    fn keeps(&self, terms: &Terms, key: Term, used: Use, window: &[Term]) -> bool {
        let Some(at) = terms.last_arg(key).filter(|_| !used.is_timeless()) else {
            return used == Use::Always || self.lookback.pins_last;
        };
        let lies_ahead = || terms.history(at).skip(1).any(|earlier| earlier == window[0]);
        (used == Use::Late && window.contains(&at))
            || (self.lookback.pinned.contains(&at) && (self.lookback.pins_last || lies_ahead()))
    }

    fn outcome(
        &self,
        terms: &mut Terms,
        window: &[Term],
        holding: impl Iterator<Item = Output>,
        probability: Weight,
    ) -> Result<Outcome, PlanError> {
        let (mut facts, mut draws, mut readings, mut utilities, mut answers) =
            (vec![], vec![], vec![], vec![], vec![]);
        let oldest = window[window.len() - 1];
        let mut cut = |terms: &mut Terms, term: Term| match oldest {
            _ if oldest == Term::S0 || self.lookback.pinned.contains(&oldest) => term,
            _ => cut_off(terms, term, oldest),
        };
        for output in holding {
            match output {
                Output::Fact(fact) => facts.push(in_last_arg(terms, fact, &mut cut)),
                Output::Draw(draw) if Use::ALL[field(terms, draw, 2)].is_timeless() => {
                    draws.push(draw)
                }
                Output::Draw(draw) => {
                    let key = in_last_arg(terms, terms.args(draw)[0], &mut cut);
                    draws.push(terms.with_arg(draw, 0, key));
                }
                Output::Reading(sensor) => readings.push(sensor),
                Output::Utility(value) => utilities.push(value),
                Output::Answer(query, answer) => answers.push((query, answer)),
            }
        }
        let situation = cut(terms, window[0]);
        let reward = self
            .totals
            .iter()
            .map(|total| take_out(terms, total, situation, &mut facts))
            .sum::<Option<f64>>()
            .ok_or(PlanError::Unfit)?;
        let [facts, draws, readings] = [facts, draws, readings].map(|mut set| {
            set.sort_unstable();
            terms.tuple(&set)
        });
        let utility = utilities
            .first()
            .filter(|&&first| utilities.iter().all(|&other| utility::same(first, other)))
            .map(|value| value - reward);
        Ok(Outcome {
            probability,
            state: terms.tuple(&[situation, facts, draws]),
            readings,
            reward,
            utility,
            has_any_utility: !utilities.is_empty(),
            answers,
        })
    }
}

/// A small number in a draw, which is the tuple `(Key, Value, Use)`.
fn field(terms: &Terms, draw: Term, position: usize) -> usize {
    match terms.view(terms.args(draw)[position]) {
        View::Int(value) => value as usize,
        _ => 0,
    }
}

fn in_last_arg(
    terms: &mut Terms,
    atom: Term,
    change: &mut impl FnMut(&mut Terms, Term) -> Term,
) -> Term {
    let Some(last) = terms.last_arg(atom) else { return atom };
    let changed = change(terms, last);
    terms.with_arg(atom, terms.args(atom).len() - 1, changed)
}

/// The situation with a nameless past in place of `oldest`, if it leads through that.
fn cut_off(terms: &mut Terms, situation: Term, oldest: Term) -> Term {
    let Some(steps) = terms.history(situation).position(|earlier| earlier == oldest) else {
        return situation;
    };
    let actions: Vec<Term> =
        terms.history(situation).take(steps).map(|later| terms.args(later)[0]).collect();
    actions
        .into_iter()
        .rev()
        .fold(Term::atom(sym::EARLIER), |earlier, action| terms.app(sym::DO, &[action, earlier]))
}

/// Shifts every value of a running total so that the newest is 0, and returns the utility of what
/// was taken out.
fn take_out(terms: &mut Terms, total: &Total, newest: Term, facts: &mut [Term]) -> Option<f64> {
    let is_total = |terms: &Terms, fact: Term| terms.functor(fact) == Some(total.fluent);
    let Some(&first) =
        facts.iter().find(|&&fact| is_total(terms, fact) && terms.last_arg(fact) == Some(newest))
    else {
        return Some(0.0);
    };
    let shift = terms.number(terms.args(first)[total.position])?;
    for fact in facts {
        if is_total(terms, *fact) {
            let value = arithmetic::binary(
                sym::MINUS,
                terms.number(terms.args(*fact)[total.position])?,
                shift,
            )
            .ok()?;
            let value =
                terms.number_term(if value.to_f64() == 0.0 { Number::Int(0) } else { value });
            *fact = terms.with_arg(*fact, total.position, value);
        }
    }
    Some(total.rate * shift.to_f64())
}

/// Each way in which the functions can fall within `given`: those that hold, and the probability.
fn split(
    cx: &Context,
    bdd: &mut Bdd,
    given: Edge,
    edges: &[Edge],
) -> Result<Vec<(Vec<usize>, Weight)>, PlanError> {
    let (mut cases, mut holding) = (vec![], vec![]);
    let mut todo = vec![(0, 0, given)];
    while let Some((first, held, mut worlds)) = todo.pop() {
        holding.truncate(held);
        for (index, &edge) in edges.iter().enumerate().skip(first) {
            let with = bdd.and(cx.meter, worlds, edge)?;
            if with != Edge::FALSE {
                if with != worlds {
                    todo.push((index + 1, holding.len(), bdd.and(cx.meter, worlds, !edge)?));
                }
                holding.push(index);
                worlds = with;
            }
        }
        cases.push((holding.clone(), bdd.weight(cx.meter, worlds)?));
        if cases.len() > MOST_OUTCOMES {
            return Err(PlanError::Unfit);
        }
    }
    Ok(cases)
}
