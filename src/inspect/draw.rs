//! Unrolls a plan into the tree that `draw` shows.

use std::collections::VecDeque;

use crate::error::Result;
use crate::infer::{Weight, probabilities};
use crate::plan::utility::Utilities;
use crate::plan::{self, Aim, Leaf, Point, Premises, Runnable, Step};
use crate::resolve::{Context, Solver};
use crate::term::Term;
use crate::theory::UTILITY;

/// A run of actions, and what ends it.
pub struct Node {
    pub actions: Vec<String>,
    pub end: End,
    /// The probability of coming this way.
    pub probability: Weight,
}

pub enum End {
    /// With the nodes for "yes" and for "no".
    Test(String, [usize; 2]),
    /// With the expected utility here.
    Stop(Option<f64>),
    /// No world comes this way.
    Never,
    /// The plan goes on, but the drawing does not.
    Cut,
}

/// The root comes first, and every node before its children.
pub struct Tree {
    pub nodes: Vec<Node>,
    pub expected: Option<f64>,
}

const MOST_NODES: usize = 255;
const MOST_TESTS: usize = 16;
const MOST_ACTIONS: usize = 40;
/// How many times a branch shows the same test of a loop.
const ROUNDS: usize = 3;

struct Open {
    at: Leaf,
    point: Point,
    readings: Vec<(Term, bool)>,
    /// The tests on the way here.
    passed: Vec<(Term, Point)>,
}

pub fn tree(cx: &mut Context, premises: Premises, plan: Term) -> Result<Tree> {
    let mut runnable = Runnable::new(cx, premises, plan)?;
    let has_utility = cx.theory.defines(UTILITY);
    let tally = runnable.evaluate(
        cx,
        premises,
        &if has_utility { Aim::Expected } else { Aim::Answers(vec![]) },
    )?;
    let mut solver = Solver::default();
    let start = plan::start(cx, &mut solver, premises.evidence)?;
    let mut open = VecDeque::from([Open {
        at: start,
        point: runnable.point,
        readings: vec![],
        passed: vec![],
    }]);
    let (mut nodes, mut whole) = (Vec::<Node>::new(), None);

    while let Some(Open { mut at, mut point, mut readings, mut passed }) = open.pop_front() {
        let weight = probabilities(cx.meter, &solver.ground, &[at.reached])?[0];
        let mut actions = vec![];
        let end = loop {
            if weight.is_zero() {
                break End::Never;
            }
            match runnable.interpreter.step_knowing(cx, point, &readings)? {
                Step::Done => {
                    break End::Stop(
                        has_utility
                            .then(|| Utilities::expected(cx, &mut solver, at, weight))
                            .transpose()?,
                    );
                }
                Step::Act(action, next) if actions.len() < MOST_ACTIONS => {
                    actions.push(cx.terms.show(action));
                    (at, point, readings) = (at.after(cx, action), next, vec![]);
                }
                Step::Read(sensor, next) => {
                    let first = nodes.len() + open.len() + 1;
                    if first + 2 > MOST_NODES
                        || passed.len() >= MOST_TESTS
                        || passed.iter().filter(|&&test| test == (sensor, next)).count() >= ROUNDS
                    {
                        break End::Cut;
                    }
                    passed.push((sensor, next));
                    for (at, on) in
                        at.split(cx, &mut solver, sensor)?.into_iter().zip([true, false])
                    {
                        open.push_back(Open {
                            at,
                            point: next,
                            readings: [&readings[..], &[(sensor, on)]].concat(),
                            passed: passed.clone(),
                        });
                    }
                    break End::Test(cx.terms.show(sensor), [first, first + 1]);
                }
                _ => break End::Cut,
            }
        };
        nodes.push(Node {
            actions,
            end,
            probability: (weight / *whole.get_or_insert(weight)).capped(),
        });
    }
    Ok(Tree { nodes, expected: has_utility.then_some(tally.expected) })
}
