//! Finds the best conditional plan: branch and bound over what the agent believes, one horizon
//! after another.

mod beliefs;
mod histories;
mod menu;
mod sawtooth;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::meter::deeper;
use crate::plan::Aim;
use crate::plan::Method;
use crate::plan::PlanError;
use crate::plan::Premises;
use crate::plan::language::interpreter::{Interpreter, Point, horizon};
use crate::plan::language::printing::{self, Policy};
use crate::plan::language::vocabulary::Vocabulary;
use crate::plan::model::Model;
use crate::plan::utility;
use crate::resolve::Context;
use crate::term::{Term, Terms, sym};
use crate::text::number;
use beliefs::Beliefs;
use histories::Histories;
use menu::{MenuId, Menus, endless_sketch};

/// What the agent may see after an action, and where that leaves it.
pub struct Observation<B> {
    /// A tuple of the sensors that are on.
    pub readings: Term,
    pub probability: f64,
    pub menu: MenuId,
    /// The value of stopping, or minus infinity if the menu does not allow it.
    pub stop: f64,
    /// At least the value of going on, or minus infinity if there is no way to.
    pub bound: f64,
    pub belief: B,
}

/// The expected reward of an action, and what may be seen after it.
pub struct Successors<B> {
    pub reward: f64,
    pub observations: SmallVec<[Observation<B>; 2]>,
}

/// For each choice of a menu: at least its value, and whether that is the value itself.
pub type Bounds = SmallVec<[(f64, bool); 16]>;

/// A way to keep track of what the agent knows.
pub trait Space {
    type Belief;

    fn start(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        point: Point,
    ) -> Result<Successors<Self::Belief>, PlanError>;

    fn bounds(&self, menus: &Menus, observation: &Observation<Self::Belief>) -> Bounds;

    fn act(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        observation: &Observation<Self::Belief>,
        choice: usize,
    ) -> Result<Successors<Self::Belief>, PlanError>;

    /// Raises, for each choice, the amount by which its bound is known to be too high.
    fn recall_gaps(&self, _: &Observation<Self::Belief>, _gaps: &mut [f64]) {}

    fn learn_gaps(&mut self, _: &Observation<Self::Belief>, _gaps: &[f64]) {}

    /// The largest size of any utility met so far.
    fn largest_utility(&self) -> f64;

    /// Equal for observations from which every plan has the same value.
    fn key(&mut self, observation: &Observation<Self::Belief>) -> [u64; 2];

    /// The same knowledge at another menu, which offers no more than the observation's own.
    fn move_to(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        observation: &Observation<Self::Belief>,
        menu: MenuId,
    ) -> Result<Observation<Self::Belief>, PlanError>;
}

/// A sketch with a loop is followed for this many actions before it is taken to be endless.
pub const LONGEST_RUN: usize = 5_000;

/// Values that differ by less than this share of their size are tied.
const TIE: f64 = 1e-12;

/// The value of going on from a observation, or an upper bound on it.
#[derive(Clone, Copy)]
struct Value {
    amount: f64,
    is_exact: bool,
}

impl Value {
    fn reaches(self, floor: f64) -> bool {
        self.is_exact && self.amount >= floor
    }
}

struct Search<'a, S: Space> {
    space: S,
    menus: &'a mut Menus,
    /// Split into many tables, so that none needs much memory twice over while it grows.
    values: Vec<FxHashMap<[u64; 2], Value>>,
    policies: FxHashMap<[u64; 2], Policy>,
    depth: usize,
}

impl<S: Space> Search<'_, S> {
    /// By how much a value must be beaten. Near zero, what counts is the rounding of the utilities
    /// that cancelled.
    fn slack(&self, value: f64) -> f64 {
        let least = (1e-3 * self.space.largest_utility()).clamp(1e-280, 1.0);
        if value.is_finite() { TIE * value.abs().max(least) } else { 0.0 }
    }

    /// The value of the best choice on the observation's menu. It is exact unless it is below
    /// `floor`.
    fn go_on(
        &mut self,
        cx: &mut Context,
        observation: &Observation<S::Belief>,
        floor: f64,
    ) -> Result<Value, PlanError> {
        cx.meter.tick()?;
        if observation.bound < floor || observation.bound == f64::NEG_INFINITY {
            return Ok(Value { amount: observation.bound, is_exact: false });
        }
        let key = self.space.key(observation);
        let table = key[1] as usize % self.values.len();
        if let Some(&known) =
            self.values[table].get(&key).filter(|known| known.is_exact || known.amount < floor)
        {
            return Ok(known);
        }
        if self.menus.is_constrained && self.depth > LONGEST_RUN {
            return Err(endless_sketch().into());
        }
        let bounds = self.space.bounds(self.menus, observation);
        let mut gaps: SmallVec<[f64; 16]> = smallvec::smallvec![0.0; bounds.len()];
        self.space.recall_gaps(observation, &mut gaps);
        let mut order: SmallVec<[(f64, usize); 16]> =
            bounds.iter().zip(&gaps).map(|(&(bound, _), gap)| bound - gap).zip(0..).collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let (mut best, mut cut, mut has_searched) = (f64::NEG_INFINITY, f64::NEG_INFINITY, false);
        for (bound, choice) in order {
            let needed = floor.max(best + self.slack(best));
            if bound < needed {
                cut = cut.max(bound);
                break;
            }
            let (amount, is_exact) = bounds[choice];
            let value = if is_exact {
                Value { amount, is_exact }
            } else {
                self.choice(cx, observation, choice, needed)?
            };
            has_searched |= !is_exact;
            gaps[choice] = gaps[choice].max(amount - value.amount);
            if value.is_exact { best = best.max(value.amount) } else { cut = cut.max(value.amount) }
        }
        let is_exact = best > f64::NEG_INFINITY && (best >= floor || cut <= best);
        let value = Value { amount: if is_exact { best } else { best.max(cut) }, is_exact };
        if has_searched {
            self.values[table].insert(key, value);
            self.space.learn_gaps(observation, &gaps);
        }
        Ok(value)
    }

    fn choice(
        &mut self,
        cx: &mut Context,
        observation: &Observation<S::Belief>,
        choice: usize,
        floor: f64,
    ) -> Result<Value, PlanError> {
        let successors = self.space.act(cx, self.menus, observation, choice)?;
        self.depth += 1;
        let value = deeper(|| self.successors(cx, &successors, floor));
        self.depth -= 1;
        value
    }

    /// The value of a successors, given up as soon as the observations that are left cannot lift it
    /// to `floor`.
    fn successors(
        &mut self,
        cx: &mut Context,
        successors: &Successors<S::Belief>,
        floor: f64,
    ) -> Result<Value, PlanError> {
        let mut total = successors.reward;
        for (index, observation) in successors.observations.iter().enumerate() {
            let rest: f64 = successors.observations[index + 1..]
                .iter()
                .map(|later| later.probability * later.stop.max(later.bound))
                .sum();
            let needed = (floor - total - rest) / observation.probability;
            let to_beat = observation.stop + self.slack(observation.stop);
            let onward = self.go_on(cx, observation, needed.max(to_beat))?;
            let is_exact = onward.is_exact
                || onward.amount <= to_beat
                || (observation.stop.is_finite() && needed <= to_beat);
            total += observation.probability
                * if is_exact && !onward.is_exact {
                    observation.stop
                } else {
                    observation.stop.max(onward.amount)
                };
            if !is_exact {
                return Ok(Value { amount: total + rest, is_exact });
            }
        }
        Ok(Value { amount: total, is_exact: true })
    }

    /// The best plan after an action: a test of the readings, and a plan for each.
    fn successors_policy(
        &mut self,
        cx: &mut Context,
        successors: Successors<S::Belief>,
    ) -> Result<Policy, PlanError> {
        let mut branches = vec![];
        for observation in successors.observations {
            branches.push((observation.readings, deeper(|| self.policy(cx, observation))?));
        }
        Ok(printing::branching(cx.terms, &branches))
    }

    /// Of the plans that reach the observation's value, the one with the fewest actions, then the
    /// first declared.
    fn policy(
        &mut self,
        cx: &mut Context,
        mut observation: Observation<S::Belief>,
    ) -> Result<Policy, PlanError> {
        let best = self.go_on(cx, &observation, observation.stop + self.slack(observation.stop))?;
        if !best.is_exact || best.amount <= observation.stop + self.slack(observation.stop) {
            return Ok(Policy::STOP);
        }
        let key = self.space.key(&observation);
        if let Some(&policy) = self.policies.get(&key) {
            return Ok(policy);
        }
        let floor = best.amount - 4.0 * self.slack(best.amount);
        while let Some(menu) = self.menus.shorter(cx, observation.menu)? {
            let shorter = self.space.move_to(cx, self.menus, &observation, menu)?;
            if !self.go_on(cx, &shorter, floor)?.reaches(floor) {
                break;
            }
            observation = shorter;
        }
        // Rounding may leave every choice a hair short of the floor, so it is lowered until one
        // reaches it.
        let mut margin = best.amount - floor;
        let policy = loop {
            if let Some(policy) = self.shortest_reaching(cx, &observation, best.amount - margin)? {
                break policy;
            }
            margin *= 8.0;
        };
        self.policies.insert(key, policy);
        Ok(policy)
    }

    fn shortest_reaching(
        &mut self,
        cx: &mut Context,
        observation: &Observation<S::Belief>,
        floor: f64,
    ) -> Result<Option<Policy>, PlanError> {
        cx.meter.tick()?;
        let menu = self.menus.get(observation.menu).clone();
        let mut shortest: Option<Policy> = None;
        for (index, (choice, (bound, _))) in
            menu.choices.iter().zip(self.space.bounds(self.menus, observation)).enumerate()
        {
            if bound < floor {
                continue;
            }
            let successors = self.space.act(cx, self.menus, observation, index)?;
            if self.successors(cx, &successors, floor)?.reaches(floor) {
                let rest = if choice.is_settled {
                    printing::as_written(cx.terms, choice.next)
                } else {
                    self.successors_policy(cx, successors)?
                };
                shortest = shortest
                    .into_iter()
                    .chain([rest.after(cx.terms, choice.action)])
                    .min_by_key(Policy::length);
            }
        }
        Ok(shortest)
    }

    /// Searches each horizon from where `best` left off, and keeps the deepest result there.
    fn deepen(
        mut self,
        cx: &mut Context,
        sketch: Term,
        full: u32,
        best: &mut Option<Best>,
    ) -> Result<(), PlanError> {
        for limit in best.as_ref().map_or(0, |best| best.horizon + 1)..=full {
            let so_far =
                best.as_ref().map(|best| format!(", best so far {}", number(best.value, 7)));
            cx.meter.doing(format!(
                "searching horizon {limit} of {full}{}",
                so_far.unwrap_or_default()
            ));
            let capped = capped(cx.terms, sketch, limit);
            let point = Point::start(cx.terms, capped);
            let start = self.space.start(cx, self.menus, point)?;
            let value = self.successors(cx, &start, f64::NEG_INFINITY)?.amount;
            let plan = self.successors_policy(cx, start)?.plan;
            *best =
                Some(Best { plan, value, horizon: limit, full_horizon: full, stopped_by: None });
        }
        Ok(())
    }
}

fn search<S: Space>(space: S, menus: &mut Menus) -> Search<'_, S> {
    Search {
        space,
        menus,
        values: vec![FxHashMap::default(); 64],
        policies: FxHashMap::default(),
        depth: 0,
    }
}

/// The sketch with no `any(N)` above `limit`.
fn capped(terms: &mut Terms, sketch: Term, limit: u32) -> Term {
    terms.rewrite(sketch, &mut |terms, part| {
        let count = terms.int(horizon(terms, part)?.min(limit).into());
        Some(terms.app(sym::ANY, &[count]))
    })
}

pub struct Best {
    pub plan: Term,
    pub value: f64,
    /// The deepest horizon that was searched to the end, and the one that was asked for.
    pub horizon: u32,
    pub full_horizon: u32,
    /// What kept the search from the full horizon.
    pub stopped_by: Option<Error>,
}

/// Settles every choice in the sketch. If Ctrl-C or a limit ends the search, the last finished
/// horizon stands.
pub fn best_plan(cx: &mut Context, premises: Premises, sketch: Term) -> Result<Best> {
    let mut interpreter = Interpreter::new(Vocabulary::new(premises.named));
    interpreter.survey(cx, sketch)?;
    let mut menus = Menus::new(cx, interpreter, horizon(cx.terms, sketch).is_none())?;
    if !menus.is_constrained {
        menus.actions(cx)?;
    }
    utility::require_rules(cx)?;
    let full =
        cx.terms.subterms(sketch).filter_map(|part| horizon(cx.terms, part)).max().unwrap_or(0);

    let (mut best, mut outcome) = (None, Err(PlanError::Unfit));
    if premises.method != Method::Regression {
        let budget =
            usize::try_from(cx.meter.limits.states).unwrap_or(usize::MAX).saturating_mul(4);
        outcome = Model::new(cx, &Aim::Expected, premises.evidence, budget).and_then(|model| {
            search(Beliefs::new(model), &mut menus).deepen(cx, sketch, full, &mut best)
        });
    }
    if matches!(outcome, Err(PlanError::Unfit)) {
        outcome = search(Histories::new(premises.evidence), &mut menus)
            .deepen(cx, sketch, full, &mut best);
    }
    match (outcome.map_err(PlanError::into_error), best) {
        (Ok(()), Some(best)) => Ok(best),
        (Err(error), Some(best)) if error.is_stop() => Ok(Best { stopped_by: Some(error), ..best }),
        (outcome, _) => Err(outcome.err().unwrap_or_else(endless_sketch)),
    }
}
