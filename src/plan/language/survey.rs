//! Looks a plan over before it runs: checks every step, even those that are never reached, and
//! judges its size.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::interpreter::{
    Interpreter, Point, Step, assignment, bad_plan, horizon, is_comparison, is_expression,
};
use crate::error::{Code, Error, Result};
use crate::meter::deeper;
use crate::resolve::Context;
use crate::syntax::Printer;
use crate::term::{Term, View, sym};

#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// Whether it may run for any number of steps.
    pub may_loop: bool,
    /// Whether it holds `or` or `any`.
    pub is_sketch: bool,
}

impl std::ops::BitOr for Shape {
    type Output = Shape;

    fn bitor(self, other: Shape) -> Shape {
        Shape {
            may_loop: self.may_loop || other.may_loop,
            is_sketch: self.is_sketch || other.is_sketch,
        }
    }
}

/// The plan as a tree, with every reading taken to be possible.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    pub leaves: usize,
    pub actions: usize,
}

impl Tree {
    pub fn is_small(self) -> bool {
        self.leaves <= 8 && self.actions <= 64
    }
}

const LOOP: Shape = Shape { may_loop: true, is_sketch: false };
const SKETCH: Shape = Shape { may_loop: false, is_sketch: true };

/// A procedure with a counter can have endlessly many instances. Those past this are checked as
/// they run.
const MOST_EXPANSIONS: usize = 2000;

struct Survey<'a> {
    interpreter: &'a mut Interpreter,
    /// A part that is still being surveyed stands here as a loop, which is what meeting it again
    /// means.
    seen: FxHashMap<Term, Shape>,
    expansions: usize,
}

impl Interpreter {
    pub fn survey(&mut self, cx: &mut Context, plan: Term) -> Result<Shape> {
        if let Some(var) = cx.terms.vars(plan).first().copied().map(Term::var) {
            let name = Printer::new(cx.terms).named(&cx.statement.names).brief(var);
            let hint = "constants and a plan's locals start with a lower-case letter";
            return Err(match name.starts_with('_') {
                true => {
                    Error::new(Code::Unbound, "the plan has a variable with no value").hint(hint)
                }
                false => cx
                    .at(
                        Error::new(
                            Code::Unbound,
                            format!("the plan has a variable, {name}, with no value"),
                        ),
                        var,
                    )
                    .hint(format!("{hint}: {}", name.to_lowercase())),
            });
        }
        let mut survey = Survey { interpreter: self, seen: FxHashMap::default(), expansions: 0 };
        survey.whole(cx, plan)
    }

    /// The size of the plan's tree from `point`, unless that is large or endless.
    pub fn tree(&mut self, cx: &mut Context, point: Point) -> Result<Option<Tree>> {
        let mut tree = Tree { leaves: 1, actions: 0 };
        let mut open: VecDeque<(Point, Vec<(Term, bool)>)> = VecDeque::from([(point, vec![])]);
        while let Some((point, known)) = open.pop_front() {
            match self.step_knowing(cx, point, &known) {
                Ok(Step::Act(_, next)) => {
                    tree.actions += 1;
                    open.push_back((next, vec![]));
                }
                Ok(Step::Read(sensor, next)) => {
                    tree.leaves += 1;
                    open.extend(
                        [true, false].map(|on| (next, [&known[..], &[(sensor, on)]].concat())),
                    );
                }
                Err(error) if error.is_stop() => return Err(error),
                _ => {}
            }
            if tree.leaves > 128 || tree.actions > 20_000 {
                return Ok(None);
            }
        }
        Ok(Some(tree))
    }
}

impl Survey<'_> {
    fn whole(&mut self, cx: &mut Context, plan: Term) -> Result<Shape> {
        let assignments =
            cx.terms.subterms(plan).filter_map(|part| cx.terms.args_of(part, sym::ASSIGN));
        self.interpreter.names.extend(assignments.map(|[name, _]| name));
        self.plan(cx, plan)
    }

    fn plan(&mut self, cx: &mut Context, plan: Term) -> Result<Shape> {
        if let Some(&shape) = self.seen.get(&plan) {
            return Ok(shape);
        }
        cx.meter.tick()?;
        self.seen.insert(plan, LOOP);
        let shape = deeper(|| self.parts(cx, plan))?;
        self.seen.insert(plan, shape);
        Ok(shape)
    }

    fn parts(&mut self, cx: &mut Context, plan: Term) -> Result<Shape> {
        if let Some([name, value]) = assignment(cx.terms, plan) {
            if name.as_atom().is_none() {
                return Err(bad_plan(
                    cx,
                    format!("{} cannot be assigned to", cx.terms.show(name)),
                    name,
                )
                .hint("a local variable is a lower-case name"));
            }
            if !is_expression(cx.terms, value) {
                self.condition(cx, value)?;
            }
            return Ok(Shape::default());
        }
        Ok(match cx.terms.view(plan) {
            View::App(sym::SKIP, []) => Shape::default(),
            View::App(sym::SEMICOLON, [_, _]) => {
                let steps: Vec<Term> = cx.terms.operands(plan, sym::SEMICOLON).collect();
                steps
                    .into_iter()
                    .try_fold(Shape::default(), |shape, step| Ok(shape | self.plan(cx, step)?))?
            }
            View::App(sym::OR, &[left, right]) => {
                self.plan(cx, left)? | self.plan(cx, right)? | SKETCH
            }
            View::App(sym::IF, &[condition, yes, no]) => {
                self.condition(cx, condition)?;
                self.plan(cx, yes)? | self.plan(cx, no)?
            }
            View::App(sym::WHILE, &[condition, body]) => {
                self.condition(cx, condition)?;
                self.plan(cx, body)? | LOOP
            }
            View::App(sym::AND | sym::CONS, [_, _]) => {
                return Err(bad_plan(cx, format!("{} is not a plan", cx.terms.show(plan)), plan)
                    .hint("join the steps of a plan with ;"));
            }
            View::App(name, args)
                if (args.len() == 2
                    && (is_comparison(name)
                        || matches!(name, sym::IMPLIES | sym::IS | sym::AFTER | sym::GIVEN)))
                    || name == sym::NOT =>
            {
                let hint = match name {
                    sym::AFTER | sym::GIVEN => {
                        "the plan goes last: prob(Goal | Evidence after Plan); but eu(Plan | Evidence)"
                    }
                    _ => {
                        "a test reads: if Sensor then Plan else Plan endIf; an assignment reads: n := 0"
                    }
                };
                return Err(
                    bad_plan(cx, format!("{} is not a plan", cx.terms.show(plan)), plan).hint(hint)
                );
            }
            View::App(sym::ANY, &[n])
                if horizon(cx.terms, plan).is_some() || self.has_local(cx, n) =>
            {
                SKETCH
            }
            View::App(sym::ANY, &[n]) if cx.terms.number(n).is_some() => {
                return Err(bad_plan(
                    cx,
                    "a number of actions is a whole number, 0 or more".into(),
                    n,
                ));
            }
            View::App(..) => self.call(cx, plan)?,
            _ => {
                return Err(bad_plan(cx, "a number is not a plan".into(), plan)
                    .hint("best_plan(N) finds the best plan of N actions"));
            }
        })
    }

    fn has_local(&self, cx: &Context, term: Term) -> bool {
        !self.interpreter.names.is_empty()
            && cx.terms.subterms(term).any(|part| self.interpreter.names.contains(&part))
    }

    fn call(&mut self, cx: &mut Context, call: Term) -> Result<Shape> {
        if cx.terms.args(call).iter().any(|&arg| self.has_local(cx, arg))
            || self.expansions > MOST_EXPANSIONS
        {
            return Ok(self.unexpanded(cx, call));
        }
        match self.interpreter.vocabulary.meaning(cx, call) {
            Ok(Some(body)) => {
                self.expansions += usize::from(!cx.terms.args(call).is_empty());
                self.whole(cx, body)
            }
            Ok(None) => Ok(Shape::default()),
            // A recursion may well make calls that no run reaches, so only the plan as written is
            // held to account here.
            Err(error)
                if self.expansions > 0 && !cx.terms.args(call).is_empty() && !error.is_stop() =>
            {
                Ok(self.unexpanded(cx, call))
            }
            Err(error) => Err(error),
        }
    }

    /// The worst that a call may be, judged from the clauses of `proc/2`.
    fn unexpanded(&self, cx: &Context, call: Term) -> Shape {
        let procedures = cx.theory.clauses(super::vocabulary::PROC).iter();
        let is_choice = |part| {
            cx.terms.args_of::<2>(part, sym::OR).is_some()
                || cx.terms.args_of::<1>(part, sym::ANY).is_some()
        };
        if !procedures
            .clone()
            .any(|clause| cx.terms.functor(cx.terms.args(clause.head)[0]) == cx.terms.functor(call))
        {
            return Shape::default();
        }
        Shape {
            may_loop: true,
            is_sketch: procedures
                .clone()
                .any(|clause| cx.terms.subterms(clause.statement.term).any(is_choice)),
        }
    }

    fn condition(&mut self, cx: &mut Context, condition: Term) -> Result<()> {
        let mut todo = vec![condition];
        while let Some(part) = todo.pop() {
            cx.meter.tick()?;
            match cx.terms.view(part) {
                View::App(sym::NOT, args @ [_])
                | View::App(sym::AND | sym::SEMICOLON, args @ [_, _]) => todo.extend(args),
                View::App(sym::TRUE | sym::FALSE | sym::FAIL, []) => {}
                View::App(name, [_, _]) if is_comparison(name) => {}
                View::App(sym::OR, [_, _]) => {
                    return Err(bad_plan(cx, "`or` joins plans, not conditions".into(), part)
                        .hint("write ( a ; b )"));
                }
                // A bare name may be a local that a procedure, not yet surveyed, assigns.
                View::App(_, []) if assigned_in_a_procedure(cx, part) => {
                    _ = self.interpreter.names.insert(part)
                }
                View::App(..) if self.has_local(cx, part) => {}
                View::App(..) => self.interpreter.vocabulary.check_sensor(cx, part)?,
                _ => return Err(bad_plan(cx, "a number is not a condition".into(), part)),
            }
        }
        Ok(())
    }
}

fn assigned_in_a_procedure(cx: &Context, name: Term) -> bool {
    let assigns =
        |part| cx.terms.args_of(part, sym::ASSIGN).is_some_and(|[local, _]| local == name);
    cx.theory
        .clauses(super::vocabulary::PROC)
        .iter()
        .filter(|clause| clause.statement.place.text().contains(":="))
        .any(|clause| cx.terms.subterms(clause.head).any(assigns))
}
