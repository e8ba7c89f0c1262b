//! What a sketch leaves to the agent at each point, once it has read its sensors.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::error::{Code, Error, Result};
use crate::plan::language::interpreter::{Interpreter, Point, Step};
use crate::plan::language::vocabulary::{OBSERVABLE, PRIMITIVE};
use crate::resolve::Context;
use crate::term::{Term, Terms, sym};

pub type MenuId = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Choice {
    pub action: Term,
    pub next: Point,
    /// Whether the rest holds no choice and is too large to unroll, so that it is evaluated and
    /// printed as written.
    pub is_settled: bool,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Menu {
    pub may_stop: bool,
    /// In the order of declaration.
    pub choices: Vec<Choice>,
}

pub struct Menus {
    pub interpreter: Interpreter,
    /// A tuple of the declared sensors, or of one variable if none are declared.
    pub sensors: Term,
    actions: Option<Rc<[Term]>>,
    menus: IndexSet<Rc<Menu>, FxBuildHasher>,
    by_point: FxHashMap<(Point, Term), MenuId>,
    /// For a menu that starts `any(N)`: the point that starts `any(N - 1)` instead, and the
    /// readings.
    shorter: FxHashMap<MenuId, (Point, Term)>,
    /// Whether the sketch is more than one `any(N)`.
    pub is_constrained: bool,
}

/// The point that starts with `any(n)`.
pub fn any(terms: &mut Terms, n: u32, rest: Point) -> Point {
    let count = terms.int(n.into());
    let plan = if n == 0 { Term::SKIP } else { terms.app(sym::ANY, &[count]) };
    rest.after(terms, plan)
}

impl Menus {
    pub fn new(
        cx: &mut Context,
        mut interpreter: Interpreter,
        is_constrained: bool,
    ) -> Result<Menus> {
        let sensors = match interpreter.vocabulary.all(cx, OBSERVABLE)? {
            _ if !cx.theory.defines(OBSERVABLE) && cx.theory.defines(crate::theory::SENSE) => {
                vec![Term::var(0)]
            }
            declared => declared,
        };
        let sensors = cx.terms.tuple(&sensors);
        let (menus, by_point, shorter) = Default::default();
        Ok(Menus { interpreter, sensors, actions: None, menus, by_point, shorter, is_constrained })
    }

    pub fn get(&self, menu: MenuId) -> &Rc<Menu> {
        &self.menus[menu as usize]
    }

    pub fn actions(&mut self, cx: &mut Context) -> Result<Rc<[Term]>> {
        if let Some(actions) = &self.actions {
            return Ok(actions.clone());
        }
        if !cx.theory.defines(PRIMITIVE) {
            return Err(Error::new(Code::UnknownAction, "the theory does not say which actions there are")
                .hint("declare each with primitive/1, as in primitive(wait). and each sensor with observable/1"));
        }
        Ok(self.actions.insert(self.interpreter.vocabulary.all(cx, PRIMITIVE)?.into()).clone())
    }

    /// The same menu with one free action fewer, if it starts with `any(N)`.
    pub fn shorter(&mut self, cx: &mut Context, menu: MenuId) -> Result<Option<MenuId>> {
        self.shorter
            .get(&menu)
            .copied()
            .map(|(point, readings)| self.at(cx, point, readings))
            .transpose()
    }

    /// The menu at a point, when `readings` is the tuple of the sensors that are on.
    pub fn at(&mut self, cx: &mut Context, point: Point, readings: Term) -> Result<MenuId> {
        if let Some(&menu) = self.by_point.get(&(point, readings)) {
            return Ok(menu);
        }
        if !cx.terms.is_ground(readings) {
            return Err(Error::new(
                Code::Unbound,
                "a rule for sense/2 does not say which sensor it is for",
            )
            .hint("list the sensors with observable/1"));
        }
        let (mut may_stop, mut moves, mut shorter) =
            (false, IndexSet::<_, FxBuildHasher>::default(), None);
        let (mut todo, mut seen) = (vec![point], FxHashSet::default());
        while let Some(next) = todo.pop() {
            if !seen.insert(next) {
                continue;
            }
            if seen.len() as u64 > cx.meter.limits.states {
                return Err(endless_sketch());
            }
            match self
                .interpreter
                .step(cx, next, &|terms, sensor| Some(terms.args(readings).contains(&sensor)))?
            {
                Step::Done => may_stop = true,
                Step::Act(action, after) => _ = moves.insert((action, after)),
                Step::Either(left, right) => todo.extend([right, left]),
                Step::Any(n, rest) => {
                    todo.push(rest);
                    let actions = self.actions(cx)?;
                    if let Some(fewer) = n.checked_sub(1).map(|fewer| any(cx.terms, fewer, rest)) {
                        moves.extend(actions.iter().map(|&action| (action, fewer)));
                        shorter = shorter.or((next == point).then_some((fewer, readings)));
                    }
                }
                Step::Spin | Step::Read(..) => {}
            }
        }
        if !may_stop && moves.is_empty() {
            return Err(crate::plan::evaluate::never_stops(
                "the sketch can come to a loop that never acts and never ends".into(),
            ));
        }
        let mut choices = vec![];
        for (action, next) in moves {
            choices.push(Choice {
                action,
                next,
                is_settled: self.is_constrained && self.is_settled(cx, next)?,
            });
        }
        if let Some(actions) = self.actions(cx).ok().filter(|_| self.is_constrained) {
            choices
                .sort_by_key(|choice| actions.iter().position(|&action| action == choice.action));
        }
        let menu = self.menus.insert_full(Rc::new(Menu { may_stop, choices })).0 as MenuId;
        self.by_point.insert((point, readings), menu);
        self.shorter.extend(shorter.map(|shorter| (menu, shorter)));
        Ok(menu)
    }

    fn is_settled(&mut self, cx: &mut Context, point: Point) -> Result<bool> {
        let plans = cx.terms.items(point.todo).unwrap_or_default();
        let rest = cx.terms.chain(sym::SEMICOLON, &plans, Term::SKIP);
        Ok(!self.interpreter.survey(cx, rest)?.is_sketch
            && self.interpreter.tree(cx, point)?.is_none())
    }
}

pub fn endless_sketch() -> Error {
    Error::new(
        Code::Unsupported,
        "a choice inside or after a loop with no bound is not supported: the best plan may be infinite",
    )
    .hint("bound the loop with a counter, as in n := 0 ; while c & n < 10 do (a or b) ; n := n + 1 endDo")
}
