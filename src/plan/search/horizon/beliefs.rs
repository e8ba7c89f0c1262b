//! What the agent knows, as a distribution over states. Equal beliefs are searched once.
//!
//! The bound is Hauskrecht's fast informed bound: the value to an agent who is told each state one
//! step late. It is never below the true value, since more knowledge cannot hurt, and it is linear
//! in the belief.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::menu::{MenuId, Menus, endless_sketch};
use super::sawtooth::Sawtooth;
use crate::meter::deeper;
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::evaluate::Evaluator;
use crate::plan::evaluate::progression::{Configuration, Move, Progression, diagnose};
use crate::plan::language::interpreter::Point;
use crate::plan::model::{Model, Outcome, Probe};
use crate::plan::search::horizon::{Bounds, LONGEST_RUN, Observation, Space, Successors};
use crate::resolve::Context;
use crate::term::Term;

/// Rows with their probabilities, in ascending order. The rest of the probability is in states
/// whose value is fixed.
#[derive(Default)]
pub struct Belief {
    rows: SmallVec<[(u32, f64); 12]>,
}

/// A state at a menu.
struct Row {
    state: Term,
    /// Its first entry in [`Beliefs::entries`]; there is one for each choice of the menu.
    first: u32,
    /// What every plan is worth from here, beyond the rewards so far, if that is one number.
    fixed: Option<f64>,
}

/// A choice in a state.
#[derive(Clone, Copy)]
struct Entry {
    bound: f64,
    is_exact: bool,
    /// The expected reward, together with the value of the outcomes that no later choice can
    /// change.
    reward: f64,
    arcs: [u32; 2],
}

/// An outcome of a choice.
#[derive(Clone, Copy)]
struct Transition {
    readings: Term,
    menu: MenuId,
    row: u32,
    probability: f64,
    /// What stopping adds to the rewards.
    utility: f64,
}

pub struct Beliefs<'a> {
    model: Model<'a>,
    by_state: FxHashMap<(Term, MenuId), u32>,
    rows: Vec<Row>,
    entries: Vec<Entry>,
    arcs: Vec<Transition>,
    /// The run that leads to the state being worked out, for the report of a fault.
    run: Vec<Move>,
    gathered: Vec<(f64, Transition)>,
    bytes: Vec<u8>,
    sawtooth: Sawtooth,
    largest_utility: f64,
}

impl<'a> Beliefs<'a> {
    pub fn new(model: Model<'a>) -> Beliefs<'a> {
        let (by_state, rows, entries, arcs, run, gathered, bytes, sawtooth) = Default::default();
        Beliefs {
            model,
            by_state,
            rows,
            entries,
            arcs,
            run,
            gathered,
            bytes,
            sawtooth,
            largest_utility: 0.0,
        }
    }

    fn row(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        state: Term,
        menu: MenuId,
    ) -> Result<u32, PlanError> {
        if let Some(&row) = self.by_state.get(&(state, menu)) {
            return Ok(row);
        }
        if menus.is_constrained && self.run.len() > LONGEST_RUN {
            return Err(endless_sketch().into());
        }
        let (mut entries, mut values) = (vec![], vec![]);
        for choice in menus.get(menu).clone().choices.iter() {
            let (entry, fixed) = if choice.is_settled {
                let node = Configuration { state, action: Some(choice.action), point: choice.next };
                let mut progression =
                    Progression::new(&mut self.model, &mut menus.interpreter, &Aim::Expected, node);
                progression.prefix.clone_from(&self.run);
                let value = progression.run(cx, true)?.expected;
                (Entry { bound: value, is_exact: true, reward: value, arcs: [0; 2] }, None)
            } else {
                deeper(|| self.entry(cx, menus, state, Some(choice.action), choice.next))?
            };
            entries.push(entry);
            values.push(fixed);
        }
        let fixed = values
            .first()
            .copied()
            .flatten()
            .filter(|&first| values.iter().all(|&value| value == Some(first)));
        self.rows.push(Row { state, first: self.entries.len() as u32, fixed });
        self.entries.extend(entries);
        self.by_state.insert((state, menu), self.rows.len() as u32 - 1);
        Ok(self.rows.len() as u32 - 1)
    }

    /// The entry for an action, and the one value that all its outcomes have under every plan, if
    /// there is one.
    fn entry(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        state: Term,
        action: Option<Term>,
        next: Point,
    ) -> Result<(Entry, Option<f64>), PlanError> {
        cx.meter.tick()?;
        let probe =
            Probe { sensors: menus.sensors, may_end: true, may_go_on: next.todo != Term::NIL };
        let (mut arcs, mut reward, mut values) = (vec![], 0.0, SmallVec::<[Option<f64>; 8]>::new());
        for outcome in self.model.step(cx, state, action, probe)?.iter() {
            let Outcome { readings, state, .. } = *outcome;
            let menu = menus.at(cx, next, readings)?;
            let sensors = if cx.terms.is_ground(menus.sensors) { menus.sensors } else { readings };
            self.run.push(Move { action, sensors, on: readings });
            if outcome.utility.is_none() && menus.get(menu).may_stop {
                diagnose(cx, self.model.evidence, &self.run)?;
                return Err(PlanError::Unfit);
            }
            let row = self.row(cx, menus, state, menu)?;
            self.run.pop();
            let (probability, utility) =
                (outcome.probability.to_f64(), outcome.utility.unwrap_or(0.0));
            self.largest_utility = self.largest_utility.max((outcome.reward + utility).abs());
            // Leaving out the states that nothing can change lets more beliefs coincide. Under a
            // sketch they stay, since the plan must follow the sketch in those states too.
            let is_fixed = !menus.is_constrained
                && (menus.get(menu).choices.is_empty()
                    || self.rows[row as usize].fixed == Some(utility));
            reward += probability * (outcome.reward + if is_fixed { utility } else { 0.0 });
            values.push(is_fixed.then_some(outcome.reward + utility));
            arcs.extend((!is_fixed && probability > 0.0).then_some(Transition {
                readings,
                menu,
                row,
                probability,
                utility,
            }));
        }
        let first = self.arcs.len() as u32;
        self.arcs.extend(arcs);
        let mut entry =
            Entry { bound: 0.0, is_exact: true, reward, arcs: [first, self.arcs.len() as u32] };
        let successors = self.gather(menus, [(entry, 1.0)].into_iter());
        entry.bound = reward
            + successors
                .observations
                .iter()
                .map(|observation| {
                    observation.probability * observation.stop.max(observation.bound)
                })
                .sum::<f64>();
        entry.is_exact = successors
            .observations
            .iter()
            .all(|observation| menus.get(observation.menu).choices.is_empty());
        Ok((
            entry,
            values
                .first()
                .copied()
                .flatten()
                .filter(|&first| values.iter().all(|&value| value == Some(first))),
        ))
    }

    /// Bayes' rule: pools the outcomes of weighted entries by what the agent would see.
    fn gather(
        &mut self,
        menus: &Menus,
        entries: impl Iterator<Item = (Entry, f64)>,
    ) -> Successors<Belief> {
        let mut successors = Successors { reward: 0.0, observations: SmallVec::new() };
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.clear();
        for (entry, weight) in entries {
            successors.reward += weight * entry.reward;
            gathered.extend(
                self.arcs[entry.arcs[0] as usize..entry.arcs[1] as usize]
                    .iter()
                    .map(|arc| (weight * arc.probability, *arc)),
            );
        }
        gathered.retain(|&(weight, _)| weight > 0.0);
        gathered.sort_unstable_by_key(|(_, arc)| (arc.readings, arc.row));
        for seen in gathered.chunk_by(|a, b| a.1.readings == b.1.readings) {
            let Transition { readings, menu, .. } = seen[0].1;
            let probability: f64 = seen.iter().map(|&(weight, _)| weight).sum();
            let stop =
                seen.iter().map(|(weight, arc)| weight * arc.utility).sum::<f64>() / probability;
            let rows = seen.chunk_by(|a, b| a.1.row == b.1.row).map(|same| {
                (same[0].1.row, same.iter().map(|&(weight, _)| weight).sum::<f64>() / probability)
            });
            let stop = if menus.get(menu).may_stop { stop } else { f64::NEG_INFINITY };
            let mut observation = Observation {
                readings,
                probability,
                menu,
                stop,
                bound: 0.0,
                belief: Belief { rows: rows.collect() },
            };
            observation.bound = self
                .bounds(menus, &observation)
                .into_iter()
                .fold(f64::NEG_INFINITY, |most, (bound, _)| most.max(bound));
            successors.observations.push(observation);
        }
        self.gathered = gathered;
        successors.observations.sort_unstable_by(|a, b| b.probability.total_cmp(&a.probability));
        successors
    }
}

impl Space for Beliefs<'_> {
    type Belief = Belief;

    fn start(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        point: Point,
    ) -> Result<Successors<Belief>, PlanError> {
        let (entry, _) = self.entry(cx, menus, Term::NIL, None, point)?;
        Ok(self.gather(menus, [(entry, 1.0)].into_iter()))
    }

    fn bounds(&self, menus: &Menus, observation: &Observation<Belief>) -> Bounds {
        let mut bounds: Bounds =
            smallvec::smallvec![(0.0, true); menus.get(observation.menu).choices.len()];
        for &(row, weight) in &observation.belief.rows {
            for ((bound, is_exact), entry) in
                bounds.iter_mut().zip(&self.entries[self.rows[row as usize].first as usize..])
            {
                *bound += weight * entry.bound;
                *is_exact &= entry.is_exact;
            }
        }
        bounds
    }

    fn act(
        &mut self,
        _: &mut Context,
        menus: &mut Menus,
        observation: &Observation<Belief>,
        choice: usize,
    ) -> Result<Successors<Belief>, PlanError> {
        let entry = |&(row, weight): &(u32, f64)| {
            (self.entries[self.rows[row as usize].first as usize + choice], weight)
        };
        let entries: SmallVec<[_; 16]> = observation.belief.rows.iter().map(entry).collect();
        Ok(self.gather(menus, entries.into_iter()))
    }

    /// A 128-bit hash of the belief, with probabilities rounded to 44 bits so that the order of the
    /// steps does not show.
    fn key(&mut self, observation: &Observation<Belief>) -> [u64; 2] {
        self.bytes.clear();
        for &(row, probability) in &observation.belief.rows {
            self.bytes.extend(row.to_le_bytes());
            self.bytes.extend(((probability.to_bits() + (1 << 7)) >> 8).to_le_bytes());
        }
        let hash = xxhash_rust::xxh3::xxh3_128(&self.bytes);
        [hash as u64, (hash >> 64) as u64]
    }

    fn recall_gaps(&self, observation: &Observation<Belief>, gaps: &mut [f64]) {
        self.sawtooth.widen(&observation.belief.rows, gaps);
    }

    fn learn_gaps(&mut self, observation: &Observation<Belief>, gaps: &[f64]) {
        self.sawtooth.learn(&observation.belief.rows, gaps);
    }

    fn largest_utility(&self) -> f64 {
        self.largest_utility
    }

    fn move_to(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        observation: &Observation<Belief>,
        menu: MenuId,
    ) -> Result<Observation<Belief>, PlanError> {
        let mut rows = SmallVec::<[(u32, f64); 12]>::new();
        for &(row, probability) in &observation.belief.rows {
            rows.push((self.row(cx, menus, self.rows[row as usize].state, menu)?, probability));
        }
        rows.sort_unstable_by_key(|&(row, _)| row);
        Ok(Observation { menu, belief: Belief { rows }, ..*observation })
    }
}
