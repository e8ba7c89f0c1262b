//! Runs a plan up to its next action. This is the paper's `trans`, with loops, locals and
//! procedures, for every evaluator.

use rustc_hash::FxHashSet;

use super::arguments::is_code;
use super::vocabulary::{OBSERVABLE, Vocabulary, at_step};
use crate::error::{Code, Error, Result};
use crate::resolve::Context;
use crate::term::arithmetic::{Fault, Number, comparison};
use crate::term::{Symbol, Term, Terms, View, sym};

/// How far a plan has got. Both parts are terms, so equal points are equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    /// The list of plans still to run.
    pub todo: Term,
    /// A tuple of `name := value`, in order of name.
    pub locals: Term,
}

impl Point {
    pub fn start(terms: &mut Terms, plan: Term) -> Point {
        Point { todo: terms.list(&[plan]), locals: terms.tuple(&[]) }
    }

    /// The point that runs `plan` first.
    pub fn after(self, terms: &mut Terms, plan: Term) -> Point {
        if plan == Term::SKIP {
            self
        } else {
            Point { todo: terms.app(sym::CONS, &[plan, self.todo]), ..self }
        }
    }

    fn local(self, terms: &Terms, name: Term) -> Option<Term> {
        terms
            .args(self.locals)
            .iter()
            .map(|&pair| terms.args(pair))
            .find(|pair| pair[0] == name)
            .map(|pair| pair[1])
    }

    fn assigned(self, terms: &mut Terms, name: Term, value: Term) -> Point {
        let mut pairs = terms.args(self.locals).to_vec();
        pairs.retain(|&pair| terms.args(pair)[0] != name);
        pairs.push(terms.app(sym::ASSIGN, &[name, value]));
        pairs.sort_unstable_by_key(|&pair| terms.args(pair)[0]);
        Point { locals: terms.tuple(&pairs), ..self }
    }
}

/// What a plan does next.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Done,
    Act(Term, Point),
    /// It needs this sensor's reading, and will then go on from the point.
    Read(Term, Point),
    /// It goes round for ever without acting.
    Spin,
    /// `P or Q`.
    Either(Point, Point),
    /// `any(N)`, with what follows it.
    Any(u32, Point),
}

/// The readings that are known in the current situation.
pub type Readings<'a> = &'a dyn Fn(&Terms, Term) -> Option<bool>;

pub struct Interpreter {
    pub vocabulary: Vocabulary,
    /// The locals that the plan assigns somewhere.
    pub(super) names: FxHashSet<Term>,
}

const FALSE: Term = Term::atom(sym::FALSE);

pub(super) fn bad_plan(cx: &mut Context, message: String, part: Term) -> Error {
    at_step(cx, Error::new(Code::BadPlan, message), part)
}

/// The `N` of `any(N)`.
pub fn horizon(terms: &Terms, plan: Term) -> Option<u32> {
    match terms.view(terms.args_of::<1>(plan, sym::ANY)?[0]) {
        View::Int(n) => n.try_into().ok(),
        _ => None,
    }
}

/// `(x := a) & b` as `x := (a & b)`, which is what was meant.
pub(super) fn assignment(terms: &mut Terms, plan: Term) -> Option<[Term; 2]> {
    let Some([first, rest]) = terms.args_of(plan, sym::AND) else {
        return terms.args_of(plan, sym::ASSIGN);
    };
    let [name, value] = terms.args_of(first, sym::ASSIGN)?;
    Some([name, terms.app(sym::AND, &[value, rest])])
}

pub(super) fn is_comparison(name: Symbol) -> bool {
    comparison(name).is_some()
        || matches!(name, sym::UNIFY | sym::DIFFER | sym::SAME | sym::NOT_SAME)
}

pub(super) fn is_expression(terms: &Terms, term: Term) -> bool {
    terms.number(term).is_some() || terms.is_arithmetic(term)
}

impl Interpreter {
    pub fn new(vocabulary: Vocabulary) -> Interpreter {
        Interpreter { vocabulary, names: FxHashSet::default() }
    }

    /// [`Interpreter::step`], with the readings so far as a list.
    pub fn step_knowing(
        &mut self,
        cx: &mut Context,
        point: Point,
        readings: &[(Term, bool)],
    ) -> Result<Step> {
        self.step(cx, point, &|_, sensor| {
            readings.iter().find(|(read, _)| *read == sensor).map(|&(_, on)| on)
        })
    }

    pub fn step(&mut self, cx: &mut Context, mut point: Point, readings: Readings) -> Result<Step> {
        cx.meter.restart_steps();
        let mut passed: Option<FxHashSet<Point>> = None;
        let mut rounds = 0u64;
        while let Some([plan, todo]) = cx.terms.args_of(point.todo, sym::CONS) {
            rounds += 1;
            cx.meter.tick()?;
            if rounds > 32 && !passed.get_or_insert_default().insert(point) {
                return Ok(Step::Spin);
            }
            if rounds > cx.meter.limits.depth {
                let limit = cx.meter.limits.depth;
                return Err(Error::new(
                    Code::NeverStops,
                    format!("the plan takes more than {limit} steps without an action"),
                )
                .hint(format!(
                    "if it does come to one, raise the limit: set(depth, {}).",
                    limit.saturating_mul(2)
                )));
            }
            let rest = Point { todo, ..point };
            point = match cx.terms.view(plan) {
                View::App(sym::SKIP, []) => rest,
                View::App(sym::SEMICOLON, &[first, then]) => {
                    rest.after(cx.terms, then).after(cx.terms, first)
                }
                View::App(sym::OR, &[left, right]) => {
                    return Ok(Step::Either(
                        rest.after(cx.terms, left),
                        rest.after(cx.terms, right),
                    ));
                }
                View::App(sym::WHILE, &[condition, body]) => {
                    match self.holds(cx, condition, point, readings)? {
                        Ok(true) => point.after(cx.terms, body),
                        Ok(false) => rest,
                        Err(sensor) => return Ok(Step::Read(sensor, point)),
                    }
                }
                View::App(sym::IF, &[condition, yes, no]) => {
                    match self.holds(cx, condition, point, readings)? {
                        Ok(holds) => rest.after(cx.terms, if holds { yes } else { no }),
                        Err(sensor) => return Ok(Step::Read(sensor, point)),
                    }
                }
                _ => match assignment(cx.terms, plan) {
                    Some([name, value]) => match self.value(cx, value, point, readings)? {
                        Ok(value) => rest.assigned(cx.terms, name, value),
                        Err(sensor) => return Ok(Step::Read(sensor, point)),
                    },
                    None => {
                        let call = self.instantiate(cx, plan, point)?;
                        if let Some(n) = horizon(cx.terms, call) {
                            return Ok(Step::Any(n, rest));
                        }
                        let Some(body) = self.vocabulary.meaning(cx, call)? else {
                            return Ok(Step::Act(call, rest));
                        };
                        rest.after(cx.terms, body)
                    }
                },
            };
        }
        Ok(Step::Done)
    }

    /// What `name := written` assigns, or the sensor that must be read first.
    fn value(
        &mut self,
        cx: &mut Context,
        written: Term,
        point: Point,
        readings: Readings,
    ) -> Result<Result<Term, Term>> {
        if is_expression(cx.terms, written) {
            let number = self.number(cx, written, point)?;
            return Ok(Ok(cx.terms.number_term(number)));
        }
        Ok(match point.local(cx.terms, written) {
            Some(value) => Ok(value),
            None => self
                .holds(cx, written, point, readings)?
                .map(|holds| if holds { Term::TRUE } else { FALSE }),
        })
    }

    /// The truth of a condition, or the sensor that must be read first.
    fn holds(
        &mut self,
        cx: &mut Context,
        condition: Term,
        point: Point,
        readings: Readings,
    ) -> Result<Result<bool, Term>> {
        let mut part =
            |cx: &mut Context, part| crate::meter::deeper(|| self.holds(cx, part, point, readings));
        Ok(Ok(match cx.terms.view(condition) {
            View::App(sym::TRUE, []) => true,
            View::App(sym::FALSE | sym::FAIL, []) => false,
            View::App(sym::NOT, &[inner]) => return Ok(part(cx, inner)?.map(|holds| !holds)),
            View::App(name @ (sym::AND | sym::SEMICOLON), &[left, right]) => {
                let first = part(cx, left)?;
                return if first == Ok(name == sym::AND) { part(cx, right) } else { Ok(first) };
            }
            View::App(name, &[left, right]) if is_comparison(name) => {
                self.compare(cx, name, [left, right], point)?
            }
            _ => match point.local(cx.terms, condition) {
                Some(value @ (Term::TRUE | FALSE)) => value == Term::TRUE,
                Some(_) => {
                    let name = cx.terms.show(condition);
                    return Err(bad_plan(
                        cx,
                        format!("{name} holds a number, not a condition"),
                        condition,
                    )
                    .hint(format!("compare it, as in {name} > 0")));
                }
                None if self.names.contains(&condition)
                    && !self.vocabulary.declares(cx, OBSERVABLE, condition)? =>
                {
                    return Err(unset(cx, condition));
                }
                None => {
                    let sensor = self.instantiate(cx, condition, point)?;
                    self.vocabulary.check_sensor(cx, sensor)?;
                    return Ok(readings(cx.terms, sensor).ok_or(sensor));
                }
            },
        }))
    }

    fn compare(
        &mut self,
        cx: &mut Context,
        name: Symbol,
        sides: [Term; 2],
        point: Point,
    ) -> Result<bool> {
        let [left, right] =
            [self.substitute(cx, sides[0], point)?, self.substitute(cx, sides[1], point)?];
        let wants_equal = matches!(name, sym::UNIFY | sym::SAME);
        if comparison(name).is_none()
            && !is_expression(cx.terms, left)
            && !is_expression(cx.terms, right)
        {
            return Ok((left == right) == wants_equal);
        }
        let order = self.number(cx, sides[0], point)?.compare(self.number(cx, sides[1], point)?);
        Ok(comparison(name).map_or(order.is_eq() == wants_equal, |accepts| accepts(order)))
    }

    fn number(&mut self, cx: &mut Context, written: Term, point: Point) -> Result<Number> {
        let expression = self.substitute(cx, written, point)?;
        let why = match cx.terms.evaluate(cx.meter, expression) {
            Ok(number) => return Ok(number),
            Err(Fault::Stopped(error)) => return Err(error),
            Err(Fault::NotANumber(name))
                if name.as_atom().is_some() && name != Term::TRUE && name != FALSE =>
            {
                return Err(unset(cx, name));
            }
            Err(Fault::Undefined(why)) => why,
            Err(_) => "it is not a number",
        };
        let error = Error::new(
            Code::Arithmetic,
            format!("cannot compute {}: {why}", cx.terms.show(expression)),
        );
        Err(at_step(cx, error, written))
    }

    /// Puts its value for each local.
    fn substitute(&mut self, cx: &mut Context, term: Term, point: Point) -> Result<Term> {
        if self.names.is_empty() && cx.terms.args(point.locals).is_empty() {
            return Ok(term);
        }
        let mut missing = None;
        let result = cx.terms.rewrite(term, &mut |terms, part| {
            let value = part.as_atom().and_then(|_| point.local(terms, part));
            missing = missing.or(self.names.get(&part).copied().filter(|_| value.is_none()));
            value
        });
        missing.map_or(Ok(result), |name| Err(unset(cx, name)))
    }

    /// An action, a call or a sensor, with the locals in its arguments read and any arithmetic on
    /// them done.
    fn instantiate(&mut self, cx: &mut Context, mut term: Term, point: Point) -> Result<Term> {
        for position in 0..cx.terms.args(term).len() {
            let written = cx.terms.args(term)[position];
            if !self.names.is_empty() && is_code(cx, term, position) {
                continue;
            }
            let mut value = self.substitute(cx, written, point)?;
            if value != written {
                if cx.terms.is_arithmetic(value) {
                    let number = self.number(cx, written, point)?;
                    value = cx.terms.number_term(number);
                }
                term = cx.terms.with_arg(term, position, value);
            }
        }
        Ok(term)
    }
}

fn unset(cx: &mut Context, name: Term) -> Error {
    let shown = cx.terms.show(name);
    at_step(
        cx,
        Error::new(Code::Unbound, format!("the local variable {shown} is read before it is set")),
        name,
    )
    .hint(format!("set it first, as in {shown} := 0"))
}

/// The error for `or` or `any` outside `best_plan`.
pub fn undecided() -> Error {
    Error::new(
        Code::Unsupported,
        "this plan leaves a choice open with `or` or any(N), so it has no one value",
    )
    .hint("best_plan(Plan) settles such choices")
}
