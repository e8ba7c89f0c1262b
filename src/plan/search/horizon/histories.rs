//! What the agent knows, as its situation and the worlds that fit its readings.
//!
//! This suits every theory, since it asks only what regression asks. It has no bound and merges
//! nothing, so it is the planner's last resort.

use smallvec::SmallVec;

use super::menu::{MenuId, Menus};
use crate::error::Result;
use crate::infer::{self, Question, Weight, probabilities};
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::evaluate::Evaluator;
use crate::plan::evaluate::regression::Regression;
use crate::plan::language::interpreter::Point;
use crate::plan::search::horizon::{Bounds, Observation, Space, Successors};
use crate::plan::utility::Utilities;
use crate::plan::worlds::Leaf;
use crate::resolve::{Context, Lit, Query, Solver};
use crate::term::{Term, sym};

pub struct Histories<'a> {
    evidence: &'a [Query],
    solver: Solver,
    numbers: rustc_hash::FxHashMap<(Term, Lit), u64>,
    largest_utility: f64,
}

impl Leaf {
    /// The leaf divided by what the sensors may read, each part with the tuple of those that are
    /// on. A variable among the `sensors` stands for all that can be on.
    pub fn readings(
        self,
        cx: &mut Context,
        solver: &mut Solver,
        sensors: Term,
    ) -> Result<Vec<(Term, Leaf)>> {
        let mut sensors = cx.terms.args(sensors).to_vec();
        if sensors.iter().any(|sensor| sensor.is_var()) {
            let call = cx.terms.app(sym::SENSE, &[Term::var(0), self.situation]);
            sensors = solver
                .solve(cx, call)?
                .into_iter()
                .map(|(answer, _)| cx.terms.args(answer)[0])
                .collect();
        }
        sensors.sort_unstable();
        let mut parts = vec![(vec![], self)];
        for sensor in sensors {
            let mut halves = vec![];
            for (on, part) in parts {
                let [yes, no] = part.split(cx, solver, sensor)?;
                halves.extend(
                    [([&on[..], &[sensor]].concat(), yes), (on, no)]
                        .into_iter()
                        .filter(|half| half.1.reached != Lit::FALSE),
                );
            }
            let lits: Vec<Lit> = halves.iter().map(|half| half.1.reached).collect();
            let weights = probabilities(cx.meter, &solver.ground, &lits)?;
            parts = halves
                .into_iter()
                .zip(weights)
                .filter(|(_, weight)| !weight.is_zero())
                .map(|(half, _)| half)
                .collect();
        }
        Ok(parts.into_iter().map(|(on, part)| (cx.terms.tuple(&on), part)).collect())
    }
}

impl<'a> Histories<'a> {
    pub fn new(evidence: &'a [Query]) -> Histories<'a> {
        Histories {
            evidence,
            solver: Solver::default(),
            numbers: Default::default(),
            largest_utility: 0.0,
        }
    }

    fn look(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        at: Leaf,
        point: Point,
    ) -> Result<Successors<Leaf>> {
        // With nothing left to do, the readings can change nothing.
        let sensors = if point.todo == Term::NIL { Term::NIL } else { menus.sensors };
        let mut seen = vec![];
        for (readings, part) in at.readings(cx, &mut self.solver, sensors)? {
            let menu = menus.at(cx, point, readings)?;
            let utilities = menus
                .get(menu)
                .may_stop
                .then(|| Utilities::resolve(cx, &mut self.solver, part.situation, part.reached));
            seen.push((readings, part, menu, utilities.transpose()?));
        }
        let (mut lits, mut partitions) = (vec![at.reached], vec![]);
        for (_, part, _, utilities) in &seen {
            lits.push(part.reached);
            if let Some(utilities) = utilities {
                partitions.push(utilities.partition());
            }
        }
        let question = Question { partitions: &partitions, ..Question::about(&lits) };
        let weights = infer::weigh(cx.meter, &self.solver.ground, question)?;
        let (whole, mut is_partition) = (weights.of(at.reached), weights.is_partition.iter());
        let mut observations = SmallVec::new();
        for (readings, part, menu, utilities) in seen {
            let weight = weights.of(part.reached);
            let mut stop = f64::NEG_INFINITY;
            if let Some(utilities) = utilities {
                if is_partition.next() == Some(&false) {
                    utilities.check(cx, &self.solver, Weight::ONE)?;
                }
                self.largest_utility = utilities
                    .values
                    .iter()
                    .fold(self.largest_utility, |most, value| most.max(value.0.abs()));
                stop = utilities.mean(&weights, weight);
            }
            let bound =
                if menus.get(menu).choices.is_empty() { f64::NEG_INFINITY } else { f64::INFINITY };
            let probability = (weight / whole).to_f64();
            observations.extend((probability > 0.0).then_some(Observation {
                readings,
                probability,
                menu,
                stop,
                bound,
                belief: part,
            }));
        }
        Ok(Successors { reward: 0.0, observations })
    }
}

impl Space for Histories<'_> {
    type Belief = Leaf;

    fn start(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        point: Point,
    ) -> Result<Successors<Leaf>, PlanError> {
        let start = crate::plan::worlds::start(cx, &mut self.solver, self.evidence)?;
        Ok(self.look(cx, menus, start, point)?)
    }

    fn bounds(&self, menus: &Menus, observation: &Observation<Leaf>) -> Bounds {
        smallvec::smallvec![(f64::INFINITY, false); menus.get(observation.menu).choices.len()]
    }

    fn act(
        &mut self,
        cx: &mut Context,
        menus: &mut Menus,
        observation: &Observation<Leaf>,
        choice: usize,
    ) -> Result<Successors<Leaf>, PlanError> {
        let choice = menus.get(observation.menu).choices[choice];
        let at = observation.belief.after(cx, choice.action);
        if choice.is_settled {
            let mut rest = Regression::new(
                &mut self.solver,
                &mut menus.interpreter,
                &Aim::Expected,
                at,
                choice.next,
            );
            return Ok(Successors {
                reward: rest.run(cx, true)?.expected,
                observations: SmallVec::new(),
            });
        }
        Ok(self.look(cx, menus, at, choice.next)?)
    }

    fn key(&mut self, observation: &Observation<Leaf>) -> [u64; 2] {
        let next = self.numbers.len() as u64;
        [
            observation.menu.into(),
            *self
                .numbers
                .entry((observation.belief.situation, observation.belief.reached))
                .or_insert(next),
        ]
    }

    fn largest_utility(&self) -> f64 {
        self.largest_utility
    }

    fn move_to(
        &mut self,
        _: &mut Context,
        _: &mut Menus,
        observation: &Observation<Leaf>,
        menu: MenuId,
    ) -> Result<Observation<Leaf>, PlanError> {
        Ok(Observation { menu, ..*observation })
    }
}
