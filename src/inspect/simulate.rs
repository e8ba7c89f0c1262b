//! `simulate`: one run of a plan in one sampled world.

use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::fluents;
use crate::error::{Code, Error, Result};
use crate::infer::{self, Weight};
use crate::plan::utility::{self, Utilities};
use crate::plan::{self, Leaf, OBSERVABLE, Premises, Runnable, Step, Vocabulary, undecided};
use crate::resolve::{Context, Lit, Solver, Undrawn, World};
use crate::term::{Term, sym};
use crate::theory::{SENSE, UTILITY};

/// A world drawn from those that fit the evidence. The choices that the evidence leaves open are
/// drawn when first read.
pub fn sample(cx: &mut Context, premises: Premises, seed: u64) -> Result<Solver> {
    let (mut rng, mut solver) = (Pcg64::seed_from_u64(seed), Solver::default());
    let evidence = plan::start(cx, &mut solver, premises.evidence)?.reached;
    let choices = infer::sample_world(cx.meter, &solver.ground, evidence, &mut rng)?;
    Ok(Solver::in_world(World {
        undrawn: Undrawn::Sampled(rng),
        ..World::likeliest_with(&solver.ground, &choices)
    }))
}

fn senses(
    cx: &mut Context,
    world: &mut Solver,
    sensor: Term,
    situation: Term,
) -> Result<Vec<Term>> {
    let call = cx.terms.app(sym::SENSE, &[sensor, situation]);
    Ok(world.instances(cx, call)?.into_iter().map(|answer| cx.terms.args(answer)[0]).collect())
}

/// The situation in which a plan ends, in a settled world.
pub fn run(cx: &mut Context, premises: Premises, world: &mut Solver, plan: Term) -> Result<Term> {
    let Runnable { mut interpreter, mut point, .. } = Runnable::new(cx, premises, plan)?;
    let (mut situation, mut readings) = (Term::S0, Vec::<(Term, bool)>::new());
    let limit = cx.meter.limits.states;
    for _ in 0..limit {
        match interpreter.step_knowing(cx, point, &readings)? {
            Step::Done => return Ok(situation),
            Step::Act(action, next) => {
                (situation, point, readings) =
                    (cx.terms.app(sym::DO, &[action, situation]), next, vec![])
            }
            Step::Read(sensor, next) => {
                readings.push((sensor, !senses(cx, world, sensor, situation)?.is_empty()));
                point = next;
            }
            Step::Spin => {
                return Err(Error::new(
                    Code::NeverStops,
                    "in this run the plan goes round for ever without acting",
                ));
            }
            Step::Either(..) | Step::Any(..) => return Err(undecided()),
        }
    }
    Err(Error::new(Code::NeverStops, format!("this run has not stopped after {limit} steps")).hint(
        format!("if it does end, raise the limit: set(states, {}).", limit.saturating_mul(4)),
    ))
}

/// Each declared sensor and whether it is on. Where none are declared, those that are on.
pub fn readings(
    cx: &mut Context,
    world: &mut Solver,
    situation: Term,
) -> Result<Vec<(Term, bool)>> {
    if !cx.theory.defines(OBSERVABLE) {
        let on = if cx.theory.defines(SENSE) {
            senses(cx, world, Term::var(0), situation)
        } else {
            Ok(vec![])
        };
        return match on {
            Err(error) if error.code == Code::Unbound => Ok(vec![]),
            on => Ok(on?.into_iter().map(|sensor| (sensor, true)).collect()),
        };
    }
    let mut readings = vec![];
    for sensor in Vocabulary::default().declared(cx, OBSERVABLE)? {
        let on = senses(cx, world, sensor, situation)?;
        readings.extend(on.iter().map(|&sensor| (sensor, true)));
        readings.extend((on.is_empty() && cx.terms.is_ground(sensor)).then_some((sensor, false)));
    }
    Ok(readings)
}

pub fn facts(cx: &mut Context, world: &mut Solver, situation: Term) -> Result<Vec<Term>> {
    let mut facts = vec![];
    for (fluent, lit) in fluents::holding(cx, world, situation)? {
        facts.extend(world.is_true(cx, lit)?.then_some(fluent));
    }
    Ok(facts)
}

/// The utility in a settled world, if the theory has rules for one.
pub fn utility_in(cx: &mut Context, world: &mut Solver, situation: Term) -> Result<Option<f64>> {
    if !cx.theory.defines(UTILITY) {
        return Ok(None);
    }
    let call = utility::call(cx, situation);
    let values = world
        .instances(cx, call)?
        .into_iter()
        .map(|answer| utility::value(cx, answer))
        .collect::<Result<Vec<_>>>()?;
    if let Some(&first) =
        values.first().filter(|&&first| values.iter().all(|&other| utility::same(first, other)))
    {
        return Ok(Some(first));
    }
    let mut solver = Solver::default();
    let at = Leaf { situation, reached: Lit::TRUE };
    Utilities::expected(cx, &mut solver, at, Weight::ONE).map(|_| None)
}

/// One situation of a run.
pub struct Moment {
    /// How many actions have been done.
    pub number: usize,
    pub action: Option<String>,
    pub readings: Vec<(String, bool)>,
    pub gained: Vec<String>,
    pub lost: Vec<String>,
}

pub struct Run {
    pub seed: u64,
    /// The middle of a very long run is left out.
    pub moments: Vec<Moment>,
    pub utility: Option<f64>,
}

/// The story of a settled world up to a situation.
pub fn recount(cx: &mut Context, world: &mut Solver, end: Term, seed: u64) -> Result<Run> {
    const ENDS: usize = 100;
    let mut situations: Vec<Term> = cx.terms.history(end).collect();
    situations.reverse();
    let mut moments = vec![];
    for (number, &situation) in situations
        .iter()
        .enumerate()
        .filter(|&(number, _)| number <= ENDS || number + ENDS >= situations.len())
    {
        let before = number
            .checked_sub(1)
            .map_or(Ok(vec![]), |earlier| facts(cx, world, situations[earlier]))?;
        let (now, readings) = (facts(cx, world, situation)?, readings(cx, world, situation)?);
        let only_in = |these: &[Term], those: &[Term]| {
            let those: rustc_hash::FxHashSet<&Term> = those.iter().collect();
            these
                .iter()
                .filter(|fact| !those.contains(fact))
                .map(|&fact| cx.terms.show(fact))
                .collect()
        };
        moments.push(Moment {
            number,
            action: cx.terms.args(situation).first().map(|&action| cx.terms.show(action)),
            readings: readings
                .into_iter()
                .map(|(sensor, on)| (cx.terms.show(sensor), on))
                .collect(),
            gained: only_in(&now, &before),
            lost: only_in(&before, &now),
        });
    }
    Ok(Run { seed, moments, utility: utility_in(cx, world, end)? })
}

pub fn simulate(cx: &mut Context, premises: Premises, plan: Term, seed: u64) -> Result<Run> {
    let mut world = sample(cx, premises, seed)?;
    let end = run(cx, premises, &mut world, plan)?;
    recount(cx, &mut world, end, seed)
}
