//! Definition 4.2 as written: walk the plan's tree, gather the readings on each path, and resolve
//! at the leaves.
//!
//! This is right for every theory and keeps independent fluents apart, but `n` conditionals in a
//! row make `2^n` leaves.

use std::collections::VecDeque;

use super::Evaluator;
use super::Tally;
use crate::error::{Error, Result};
use crate::infer::{self, Partition, Question, probabilities};
use crate::plan::Aim;
use crate::plan::PlanError;
use crate::plan::language::interpreter::{Interpreter, Point, Step, undecided};
use crate::plan::utility::Utilities;
use crate::plan::worlds::Leaf;
use crate::resolve::{Context, Lit, Solver};
use crate::term::Term;

struct Path {
    at: Leaf,
    point: Point,
    readings: Vec<(Term, bool)>,
}

/// A plan's tree, unrolled breadth first as far as has been asked.
pub struct Regression<'a> {
    pub solver: &'a mut Solver,
    interpreter: &'a mut Interpreter,
    aim: &'a Aim,
    /// The worlds under consideration.
    pub start: Lit,
    open: VecDeque<Path>,
    pub leaves: Vec<Leaf>,
    spinning: Vec<Lit>,
    /// Errors that count only if some world gets to them.
    faults: Vec<(Lit, Error)>,
    steps: usize,
}

impl<'a> Regression<'a> {
    pub fn new(
        solver: &'a mut Solver,
        interpreter: &'a mut Interpreter,
        aim: &'a Aim,
        at: Leaf,
        point: Point,
    ) -> Regression<'a> {
        let open = VecDeque::from([Path { at, point, readings: vec![] }]);
        Regression {
            solver,
            interpreter,
            aim,
            start: at.reached,
            open,
            leaves: vec![],
            spinning: vec![],
            faults: vec![],
            steps: 0,
        }
    }

    fn follow(&mut self, cx: &mut Context, path: &Path) -> Result<()> {
        match self.interpreter.step_knowing(cx, path.point, &path.readings)? {
            Step::Done => self.leaves.push(path.at),
            Step::Spin => self.spinning.push(path.at.reached),
            Step::Act(action, point) => {
                self.open.push_back(Path { at: path.at.after(cx, action), point, readings: vec![] })
            }
            Step::Read(sensor, point) => {
                for (at, on) in
                    path.at.split(cx, self.solver, sensor)?.into_iter().zip([true, false])
                {
                    if at.reached != Lit::FALSE {
                        self.open.push_back(Path {
                            at,
                            point,
                            readings: [&path.readings[..], &[(sensor, on)]].concat(),
                        });
                    }
                }
            }
            Step::Either(..) | Step::Any(..) => return Err(undecided()),
        }
        Ok(())
    }

    /// Passes on an error that ends all work, and sets any other aside until it is known to be
    /// reachable.
    fn set_aside<T>(&mut self, reached: Lit, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if !error.is_stop() => self.faults.push((reached, error)),
            result => return result.map(Some),
        }
        Ok(None)
    }

    fn unroll(&mut self, cx: &mut Context, size: usize) -> Result<()> {
        let mut prune_at = 2 * self.open.len() + 64;
        while let Some(path) = self.open.pop_front_if(|_| self.steps < size) {
            self.steps += 1;
            let followed = self.follow(cx, &path);
            self.set_aside(path.at.reached, followed)?;
            if self.open.len() > prune_at {
                let lits: Vec<Lit> = self.open.iter().map(|path| path.at.reached).collect();
                let mut weights = probabilities(cx.meter, &self.solver.ground, &lits)?.into_iter();
                self.open.retain(|_| weights.next().is_some_and(|weight| !weight.is_zero()));
                prune_at = 2 * self.open.len() + 64;
                cx.meter.doing(format!("unrolling the plan: {} branches", self.open.len()));
            }
        }
        Ok(())
    }
}

impl Evaluator for Regression<'_> {
    const FIRST_SIZE: usize = 16;

    fn extend(&mut self, cx: &mut Context, size: usize) -> Result<Tally, PlanError> {
        self.unroll(cx, size)?;
        let (mut utilities, mut answers) = (vec![], vec![]);
        for Leaf { situation, reached } in self.leaves.clone() {
            match self.aim {
                Aim::Expected | Aim::Outcomes => {
                    let resolved = Utilities::resolve(cx, self.solver, situation, reached);
                    utilities.extend(self.set_aside(reached, resolved)?);
                }
                Aim::Answers(queries) => {
                    for (index, query) in queries.iter().enumerate() {
                        let found = query.ask(cx, self.solver, situation);
                        for (answer, lit) in self.set_aside(reached, found)?.into_iter().flatten() {
                            answers.push((index, answer, self.solver.ground.and([reached, lit])));
                        }
                    }
                }
            }
        }
        let open = self.open.iter().map(|path| path.at.reached);
        let mut lits: Vec<Lit> = answers.iter().map(|answer| answer.2).collect();
        lits.extend(open.clone());
        lits.extend(&self.spinning);
        lits.extend(self.faults.iter().map(|fault| fault.0));
        lits.push(self.start);
        let partitions: Vec<Partition> = utilities.iter().map(Utilities::partition).collect();
        let question = Question { partitions: &partitions, ..Question::about(&lits) };
        let weights = infer::weigh(cx.meter, &self.solver.ground, question)?;
        let whole = weights.of(self.start);
        if let Some((_, error)) =
            self.faults.drain(..).find(|&(reached, _)| !weights.of(reached).is_zero())
        {
            return Err(error.into());
        }
        if let Some(faulty) = weights.is_partition.iter().position(|&holds| !holds) {
            utilities[faulty].check(cx, self.solver, whole)?;
        }

        let share = |lit| weights.of(lit) / whole;
        let mut tally = Tally::new(self.aim);
        tally.unfinished = open.map(share).sum();
        tally.endless = self.spinning.iter().copied().map(share).sum();
        for &(utility, lit) in utilities.iter().flat_map(|leaf| &leaf.values) {
            tally.add_utility(utility, share(lit));
        }
        for (query, answer, lit) in answers {
            tally.add_answer(query, answer, share(lit));
        }
        Ok(tally)
    }
}
