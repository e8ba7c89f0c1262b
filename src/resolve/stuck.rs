//! Why a call could not be solved, and how to tell the user.

use std::rc::Rc;

use super::{Context, Solver};
use crate::error::{Code, Error};
use crate::syntax::Printer;
use crate::term::arithmetic::Fault;
use crate::term::{Functor, Term, Terms, sym};
use crate::theory::{Clause, Goal, Kind, Target, Test};

/// Why a goal cannot run now.
#[derive(Clone)]
pub enum Wait {
    Unbound,
    Arithmetic(Fault),
    Weights(Error),
    Callee(Rc<Stuck>),
}

impl Wait {
    /// Of several waiting goals, the highest is blamed: a fault or a stuck call leaves other goals'
    /// variables unbound.
    pub fn rank(&self) -> u8 {
        match self {
            Wait::Unbound => 0,
            Wait::Callee(stuck)
                if matches!(
                    **stuck,
                    Stuck::Goal { wait: Wait::Unbound, .. } | Stuck::Reported(_)
                ) =>
            {
                1
            }
            _ => 2,
        }
    }
}

pub enum Stuck {
    /// `values` is a tuple with the value of each of the clause's variables.
    Goal {
        clause: Rc<Clause>,
        goal: Goal,
        values: Term,
        wait: Wait,
    },
    Reported(Error),
}

impl Stuck {
    /// Blames the innermost goal that the user wrote as a goal.
    pub fn blame(
        cx: &Context,
        clause: &Rc<Clause>,
        goal: &Goal,
        values: Term,
        mut wait: Wait,
    ) -> Rc<Stuck> {
        if let Wait::Callee(inner) = wait {
            wait = match &*inner {
                Stuck::Goal { clause, wait, .. }
                    if (clause.pick.is_some() && clause.body == Term::TRUE)
                        || cx.theory.is_helper(clause)
                        || cx
                            .terms
                            .functor(clause.head)
                            .is_some_and(|head| head.0 == sym::CALL) =>
                {
                    wait.clone()
                }
                _ => return inner,
            };
        }
        Rc::new(Stuck::Goal { clause: clause.clone(), goal: goal.clone(), values, wait })
    }

    pub fn report(&self, cx: &mut Context) -> Error {
        let (clause, goal, values, wait) = match self {
            Stuck::Goal { clause, goal, values, wait } => (clause, goal, *values, wait),
            Stuck::Reported(error) => return error.clone(),
        };
        let written = if matches!(goal.kind, Kind::Choose) { clause.head } else { goal.term };
        let values = cx.terms.args(values).to_vec();
        // A variable with no value keeps its name.
        let known: Vec<Term> = (0..)
            .zip(&values)
            .map(|(var, &value)| if cx.terms.is_ground(value) { value } else { Term::var(var) })
            .collect();
        let instance = cx.terms.substitute(written, &known);
        let show =
            |terms: &Terms, term| Printer::new(terms).named(&clause.statement.names).brief(term);
        let shown = show(cx.terms, instance);
        let place = clause.locate(cx.terms, written);
        let place =
            if goal.is_implied() { clause.statement.locate(cx.terms, written) } else { place };
        match wait {
            Wait::Weights(error) => error.clone().detail(format!("for {shown}")),
            Wait::Arithmetic(Fault::NotANumber(term)) => {
                let hint = match cx.terms.functor(*term) {
                    Some(functor @ Functor(_, 1..)) => {
                        format!("{} is not an arithmetic function", cx.terms.show_functor(functor))
                    }
                    _ => "a variable starts with a capital; to compare terms rather than numbers, use = or \\=".into(),
                };
                Error::new(
                    Code::Arithmetic,
                    format!("cannot compute {shown}: {} is not a number", show(cx.terms, *term)),
                )
                .or_at(&place)
                .hint(hint)
            }
            Wait::Arithmetic(Fault::Undefined(why)) => {
                Error::new(Code::Arithmetic, format!("cannot compute {shown}: {why}")).or_at(&place)
            }
            _ => {
                let needed = match goal.kind {
                    Kind::Test(Test::Is | Test::Value, [_, expression]) => expression,
                    Kind::Test(Test::Differ(shared), _)
                    | Kind::Not { shared, .. }
                    | Kind::FindAll { shared, .. } => shared,
                    _ => goal.term,
                };
                let is_free = |&var: &u32| {
                    values.get(var as usize).is_none_or(|&value| !cx.terms.is_ground(value))
                };
                let name = cx
                    .terms
                    .occurrences(needed)
                    .find(is_free)
                    .map_or("a variable".into(), |var| show(cx.terms, Term::var(var)));
                Error::new(
                    Code::Unbound,
                    format!("{shown} cannot run, since nothing gives {name} a value"),
                )
                .label(place, format!("this waits for {name}"))
                .hints(unbound_hints(cx, goal, &name))
            }
        }
    }
}

fn unbound_hints(cx: &Context, goal: &Goal, name: &str) -> Vec<String> {
    let is_choice = || {
        goal.atom()
            .and_then(|atom| cx.theory.own(cx.terms.functor(atom)?))
            .is_some_and(|predicate| predicate.has_atomic_choices)
    };
    let why = match &goal.kind {
        Kind::Not { .. } => Some("a negation only tests: it cannot find values"),
        Kind::Call(callee) if callee.target == Target::Call => {
            Some("a variable can be a goal only once it stands for one")
        }
        Kind::Choose => Some("there is one choice for each value, so all must be known"),
        Kind::Call(_) if is_choice() => {
            Some("there is one choice for each value, so all must be known")
        }
        _ => None,
    };
    let lower = name.to_lowercase();
    let remedy = if name.len() > 2 && cx.terms.has_read(&lower) {
        format!("{name} starts with a capital, so it is a variable: did you mean {lower}?")
    } else {
        format!("give {name} a value in the query, or add a goal that lists its values")
    };
    why.map(String::from).into_iter().chain([remedy]).collect()
}

/// Adds to an error about a limit the calls that were in progress, and the clause that made the
/// last.
pub fn runaway(cx: &mut Context, solver: &Solver, error: Error) -> Error {
    if error.code != Code::Limit || !error.labels.is_empty() {
        return error;
    }
    let frames = &solver.stacks.frames;
    let is_named = |call: &Term| {
        cx.terms.functor(*call).is_some_and(|functor| !cx.terms.name(functor.0).starts_with('$'))
    };
    let calls = || frames.iter().map(|frame| solver.tables[frame.table].call).filter(is_named);
    let mut first: Vec<Term> = calls().take(7).collect();
    first.dedup();
    let mut lines: Vec<String> =
        first.iter().take(6).map(|&call| format!("  {}", cx.terms.show(call))).collect();
    if first.len() > 6 {
        lines.truncate(4);
        lines.push("  …".into());
        lines.extend(calls().next_back().map(|call| format!("  {}", cx.terms.show(call))));
    }
    let mut error =
        error.details(lines.first().map(|_| "the calls in progress:".into())).details(lines);
    let mut clauses = frames.iter().rev().filter_map(|frame| Some(&frame.current.as_ref()?.0));
    if let Some(clause) = clauses
        .find(|clause| !clause.is_fact() && clause.pick.is_none() && !cx.theory.is_helper(clause))
    {
        error = error.label(clause.statement.place.clone(), "");
    }
    error.hint("a recursion needs a base case, and each call must come closer to it")
}
