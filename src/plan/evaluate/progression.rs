//! Runs a plan forwards over states. Equal states at equal points of the plan are one node of a
//! Markov chain, so conditionals in a row cost linear time and a loop over finitely many states is
//! solved exactly.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Evaluator;
use super::Tally;
use super::chain::Chain;
use crate::error::{Code, Error, Result};
use crate::infer::{Weight, probabilities};
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::language::interpreter::{Interpreter, Point, Step, undecided};
use crate::plan::model::{Model, Outcome, Probe};
use crate::plan::utility::Utilities;
use crate::plan::worlds::Leaf;
use crate::plan::worlds::conjoin;
use crate::resolve::{Context, Query, Solver};
use crate::term::Term;

/// An action about to be done in a state, and the point that the plan goes on from. The start has
/// no action.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Configuration {
    pub state: Term,
    pub action: Option<Term>,
    pub point: Point,
}

/// What the plan does from one point, for each reading of the sensors: a tree whose root comes
/// first.
struct Decision {
    branches: Vec<Branch>,
    probe: Probe,
}

enum Branch {
    /// The branch for "on" stands at this index, and that for "off" after it.
    Test(Term, usize),
    Then(Result<Step>),
}

const MOST_BRANCHES: usize = 1 << 14;

impl Decision {
    fn at(
        cx: &mut Context,
        interpreter: &mut Interpreter,
        point: Point,
    ) -> Result<Decision, PlanError> {
        let mut open: Vec<(Point, Vec<(Term, bool)>)> = vec![(point, vec![])];
        let (mut branches, mut sensors) = (vec![], vec![]);
        while let Some((point, known)) =
            open.get_mut(branches.len()).map(|(point, known)| (*point, std::mem::take(known)))
        {
            branches.push(match interpreter.step_knowing(cx, point, &known) {
                Ok(Step::Read(..)) if open.len() > MOST_BRANCHES || known.len() > 64 => {
                    return Err(PlanError::Unfit);
                }
                Ok(Step::Read(sensor, next)) => {
                    sensors.push(sensor);
                    open.extend(
                        [true, false].map(|on| (next, [&known[..], &[(sensor, on)]].concat())),
                    );
                    Branch::Test(sensor, open.len() - 2)
                }
                Err(error) if error.is_stop() => return Err(error.into()),
                step => Branch::Then(step),
            });
        }
        sensors.sort_unstable();
        sensors.dedup();
        let may_end = branches.iter().any(|branch| matches!(branch, Branch::Then(Ok(Step::Done))));
        let may_go_on =
            branches.iter().any(|branch| matches!(branch, Branch::Then(Ok(Step::Act(..)))));
        Ok(Decision {
            branches,
            probe: Probe { sensors: cx.terms.tuple(&sensors), may_end, may_go_on },
        })
    }

    fn next(&self, on: &[Term]) -> &Result<Step> {
        let mut at = 0;
        loop {
            match &self.branches[at] {
                Branch::Test(sensor, first) => at = first + usize::from(!on.contains(sensor)),
                Branch::Then(step) => return step,
            }
        }
    }
}

/// One step of a run: the action, if any, and then the sensors that were read and those of them
/// that were on.
#[derive(Clone, Copy)]
pub struct Move {
    pub action: Option<Term>,
    pub sensors: Term,
    pub on: Term,
}

/// Replays a run by regression, to report in full the fault in the utility that a state showed at
/// its end.
pub fn diagnose(cx: &mut Context, evidence: &[Query], run: &[Move]) -> Result<(), Error> {
    let mut solver = Solver::default();
    let start = conjoin(cx, &mut solver, evidence)?;
    let mut at = Leaf { situation: Term::S0, reached: start };
    for step in run {
        at = step.action.map_or(at, |action| at.after(cx, action));
        for sensor in cx.terms.args(step.sensors).to_vec() {
            at = at.split(cx, &mut solver, sensor)?
                [usize::from(!cx.terms.args(step.on).contains(&sensor))];
        }
    }
    let whole = probabilities(cx.meter, &solver.ground, &[start])?[0];
    Utilities::expected(cx, &mut solver, at, whole).map(drop)
}

pub struct Progression<'a, 'm> {
    model: &'a mut Model<'m>,
    interpreter: &'a mut Interpreter,
    aim: &'a Aim,
    nodes: IndexSet<Configuration, FxBuildHasher>,
    /// For each node but the first: the node that first led to it, and how.
    origins: Vec<(u32, Move)>,
    decisions: FxHashMap<Point, Rc<Decision>>,
    chain: Chain,
    /// For each node: its expected reward, and the probability that the plan then spins.
    yields: Vec<(f64, Weight)>,
    endings: Vec<(usize, Outcome)>,
    /// The run that led to the first node.
    pub prefix: Vec<Move>,
}

impl<'a, 'm> Progression<'a, 'm> {
    pub fn new(
        model: &'a mut Model<'m>,
        interpreter: &'a mut Interpreter,
        aim: &'a Aim,
        start: Configuration,
    ) -> Self {
        let (nodes, decisions, chain) =
            ([start].into_iter().collect(), FxHashMap::default(), Chain::default());
        Progression {
            model,
            interpreter,
            aim,
            nodes,
            origins: vec![],
            decisions,
            chain,
            yields: vec![],
            endings: vec![],
            prefix: vec![],
        }
    }

    fn expand(&mut self, cx: &mut Context, index: usize) -> Result<(), PlanError> {
        let Configuration { state, action, point } = self.nodes[index];
        let decision = match self.decisions.get(&point) {
            Some(decision) => decision.clone(),
            None => self
                .decisions
                .entry(point)
                .insert_entry(Rc::new(Decision::at(cx, self.interpreter, point)?))
                .get()
                .clone(),
        };
        let (mut reward, mut spins, mut ends) = (0.0, Weight::ZERO, Weight::ZERO);
        for outcome in self.model.step(cx, state, action, decision.probe)?.iter() {
            cx.meter.tick()?;
            reward += outcome.probability.to_f64() * outcome.reward;
            let taken = Move { action, sensors: decision.probe.sensors, on: outcome.readings };
            match decision.next(cx.terms.args(outcome.readings)) {
                &Ok(Step::Act(action, point)) => {
                    let (target, is_new) = self.nodes.insert_full(Configuration {
                        state: outcome.state,
                        action: Some(action),
                        point,
                    });
                    self.origins.extend(is_new.then_some((index as u32, taken)));
                    self.chain.add_arc(target as u32, outcome.probability);
                }
                Ok(Step::Done)
                    if outcome.utility.is_none() && !matches!(self.aim, Aim::Answers(_)) =>
                {
                    diagnose(cx, self.model.evidence, &self.run_to(index, taken))?;
                    return Err(PlanError::Unfit);
                }
                Ok(Step::Done) => {
                    ends += outcome.probability;
                    self.endings.push((index, outcome.clone()));
                }
                Ok(Step::Spin) => spins += outcome.probability,
                Ok(_) => return Err(undecided().into()),
                // An overflow may lie so far out in a loop that regression stops short of it.
                Err(error) if error.code == Code::Arithmetic => return Err(PlanError::Unfit),
                Err(error) => return Err(error.clone().into()),
            }
        }
        self.chain.end_row(ends + spins);
        self.yields.push((reward, spins));
        Ok(())
    }

    fn run_to(&self, node: usize, last: Move) -> Vec<Move> {
        let origin = |node: usize| node.checked_sub(1).map(|index| self.origins[index]);
        let moves: Vec<Move> =
            std::iter::successors(origin(node), |&(earlier, _)| origin(earlier as usize))
                .map(|(_, taken)| taken)
                .collect();
        self.prefix.iter().copied().chain(moves.into_iter().rev()).chain([last]).collect()
    }
}

impl Evaluator for Progression<'_, '_> {
    const FIRST_SIZE: usize = 4096;

    fn extend(&mut self, cx: &mut Context, size: usize) -> Result<Tally, PlanError> {
        while self.chain.len() < self.nodes.len().min(size) {
            if self.chain.len() % 4096 == 4095 {
                cx.meter.doing(format!("running the plan: {} states", self.chain.len()));
            }
            self.expand(cx, self.chain.len())?;
        }
        let visits = self.chain.solve(cx.meter, self.nodes.len())?;
        let mut tally = Tally::new(self.aim);
        tally.unfinished = visits.counts[self.chain.len()..].iter().copied().sum();
        tally.endless = visits.trapped;
        for (&count, &(reward, spins)) in visits.counts.iter().zip(&self.yields) {
            tally.expected += if reward == 0.0 { 0.0 } else { count.to_f64() * reward };
            tally.endless += count * spins;
        }
        for (node, outcome) in &self.endings {
            let probability = visits.counts[*node] * outcome.probability;
            outcome.utility.iter().for_each(|&utility| tally.add_utility(utility, probability));
            outcome
                .answers
                .iter()
                .for_each(|&(query, answer)| tally.add_answer(query, answer, probability));
        }
        Ok(tally)
    }
}
