//! What the theory says of the words in a plan: its actions, its sensors and its procedures.

use rustc_hash::FxHashMap;

use crate::error::{Code, Error, Result};
use crate::resolve::{Context, Solver};
use crate::term::{Functor, Term, sym};
use crate::text::{nearest, some_of};

pub const PRIMITIVE: Functor = Functor(sym::PRIMITIVE, 1);
pub const OBSERVABLE: Functor = Functor(sym::OBSERVABLE, 1);
pub const PROC: Functor = Functor(sym::PROC, 2);

#[derive(Default)]
pub struct Vocabulary {
    solver: Solver,
    /// Plans that have a name but no clause: `best` and its parts.
    named: FxHashMap<Term, Term>,
    /// For each step seen so far, its plan, or `None` if it is an action.
    meanings: FxHashMap<Term, Option<Term>>,
}

impl Vocabulary {
    pub fn new(named: &[(Term, Term)]) -> Vocabulary {
        Vocabulary { named: named.iter().copied().collect(), ..Vocabulary::default() }
    }

    /// The last argument of each answer to a call that must not depend on any choice.
    fn answers(&mut self, cx: &mut Context, functor: Functor, args: &[Term]) -> Result<Vec<Term>> {
        if !cx.theory.defines(functor) {
            return Ok(vec![]);
        }
        let call = cx.terms.app(functor.0, args);
        let mut found = vec![];
        for (answer, lit) in self.solver.solve(cx, call)? {
            let Some(holds) = self.solver.ground.certain_value(cx.meter, lit)? else {
                return Err(Error::new(Code::BadPlan, format!("{} depends on a choice", cx.terms.show(answer))).hint(
                    "the agent knows its actions, sensors and procedures: put the uncertainty in the effects instead",
                ));
            };
            found.extend(cx.terms.last_arg(answer).filter(|_| holds));
        }
        Ok(found)
    }

    /// The actions, or with [`OBSERVABLE`] the sensors, in the order of declaration. They may hold
    /// variables.
    pub fn declared(&mut self, cx: &mut Context, kind: Functor) -> Result<Vec<Term>> {
        self.answers(cx, kind, &[Term::var(0)])
    }

    /// As [`Vocabulary::declared`], but each must be ground.
    pub fn all(&mut self, cx: &mut Context, kind: Functor) -> Result<Vec<Term>> {
        let all = self.declared(cx, kind)?;
        match all.iter().find(|&&term| !cx.terms.is_ground(term)) {
            None => Ok(all),
            Some(&open) => {
                let (name, shown) = (cx.terms.name(kind.0), cx.terms.show(open));
                Err(Error::new(
                    Code::Unbound,
                    format!("{name}({shown}) has a variable, so it stands for endlessly many"),
                )
                .hint(format!(
                    "list the values in a body, as in {name}(goto(Room)) <- room(Room)."
                )))
            }
        }
    }

    pub fn declares(&mut self, cx: &mut Context, kind: Functor, term: Term) -> Result<bool> {
        Ok(!self.answers(cx, kind, &[term])?.is_empty())
    }

    pub fn is_taken(&mut self, cx: &mut Context, name: Term) -> bool {
        let has_plan =
            self.answers(cx, PROC, &[name, Term::var(0)]).is_ok_and(|plans| !plans.is_empty());
        has_plan || self.declares(cx, PRIMITIVE, name).unwrap_or(false)
    }

    /// The plan that a ground step names, or `None` if the step is an action.
    pub fn meaning(&mut self, cx: &mut Context, step: Term) -> Result<Option<Term>> {
        if let Some(&meaning) = self.meanings.get(&step) {
            return Ok(meaning);
        }
        let meaning = match self.answers(cx, PROC, &[step, Term::var(0)])?[..] {
            [plan] if cx.terms.is_ground(plan) => Some(plan),
            [_] => {
                let error = Error::new(
                    Code::Unbound,
                    format!("the plan of {} has a variable with no value", cx.terms.show(step)),
                );
                return Err(at_procedure(cx, error, step)
                    .hint("a local variable of a plan is written in lower case"));
            }
            [_, _, ..] => {
                let error = Error::new(
                    Code::BadPlan,
                    format!("{} names more than one plan", cx.terms.show(step)),
                );
                return Err(at_procedure(cx, error, step).hint(
                    "make the clauses exclude one another; undo or forget(proc/2) drops an old one",
                ));
            }
            [] if self.declares(cx, PRIMITIVE, step)? => None,
            [] if self.named.contains_key(&step) => self.named.get(&step).copied(),
            // pay(3 - 1) may be meant as a structure, so it is computed only if it means nothing as
            // one.
            [] => match (self.check_undeclared(cx, step), computed(cx, step)) {
                (Err(_), computed) if computed != step => {
                    self.meaning(cx, computed).map(|_| Some(computed))?
                }
                (checked, _) => checked.map(|()| None)?,
            },
        };
        self.meanings.insert(step, meaning);
        Ok(meaning)
    }

    fn check_undeclared(&mut self, cx: &mut Context, step: Term) -> Result<()> {
        let shown = cx.terms.show(step);
        let procedures: Vec<Term> =
            cx.theory.clauses(PROC).iter().map(|clause| cx.terms.args(clause.head)[0]).collect();
        let error = if procedures
            .iter()
            .any(|&name| cx.terms.functor(name) == cx.terms.functor(step))
            && !cx.terms.args(step).is_empty()
        {
            Error::new(Code::UnknownAction, format!("no clause of proc/2 applies to {shown}"))
                .hint("add a clause for this case")
        } else if step == Term::atom(sym::BEST) {
            Error::new(Code::UnknownAction, "best names no plan yet")
                .hint("find one first, with best_plan(N).")
        } else if cx.theory.defines(PRIMITIVE) {
            let hint = self.suggestion(cx, PRIMITIVE, &shown, &procedures, "actions");
            Error::new(Code::UnknownAction, format!("{shown} is neither an action nor a procedure"))
                .hint(hint)
        } else {
            return Ok(());
        };
        Err(at_step(cx, error, step))
    }

    pub fn check_sensor(&mut self, cx: &mut Context, sensor: Term) -> Result<()> {
        if !cx.theory.defines(OBSERVABLE) || self.declares(cx, OBSERVABLE, sensor)? {
            return Ok(());
        }
        let shown = cx.terms.show(sensor);
        let error = Error::new(Code::NotObservable, format!("{shown} is not observable, so a plan cannot test it"))
            .hint(self.suggestion(cx, OBSERVABLE, &shown, &[], "sensors"))
            .hint("an agent acts on what it senses, not on what is true: add observable/1 and rules for sense/2");
        Err(at_step(cx, error, sensor))
    }

    fn suggestion(
        &mut self,
        cx: &mut Context,
        kind: Functor,
        wrong: &str,
        others: &[Term],
        plural: &str,
    ) -> String {
        let known = self.declared(cx, kind).unwrap_or_default();
        let names: Vec<String> =
            known.iter().chain(others).map(|&term| cx.terms.show(term)).collect();
        match nearest(wrong, &names) {
            Some(name) => format!("did you mean {name}?"),
            None if known.is_empty() => {
                format!("{plural} are declared with {}/1", cx.terms.name(kind.0))
            }
            None => {
                format!("the {plural} are {}", some_of(&names[..known.len().min(8)], known.len()))
            }
        }
    }
}

/// The step with the arithmetic in its arguments done.
fn computed(cx: &mut Context, step: Term) -> Term {
    (0..cx.terms.args(step).len()).fold(step, |step, position| {
        match cx.terms.args(step)[position] {
            arg if cx.terms.is_arithmetic(arg) => {
                cx.terms.evaluate(cx.meter, arg).map_or(step, |value| {
                    let value = cx.terms.number_term(value);
                    cx.terms.with_arg(step, position, value)
                })
            }
            _ => step,
        }
    })
}

/// Points the error at a part of a plan: in the input if it stands there, otherwise in a procedure.
pub fn at_step(cx: &mut Context, error: Error, step: Term) -> Error {
    let holds = |whole: Term| cx.terms.subterms(whole).any(|part| part == step);
    match cx
        .theory
        .clauses(PROC)
        .iter()
        .find(|clause| holds(clause.head))
        .filter(|_| !holds(cx.statement.term))
    {
        Some(clause) => error.label(clause.statement.locate(cx.terms, step), ""),
        None => cx.at(error, step),
    }
}

fn at_procedure(cx: &mut Context, error: Error, step: Term) -> Error {
    let call = cx.terms.app(sym::PROC, &[step, Term::var(0)]);
    let clauses =
        cx.theory.own(PROC).map_or(vec![], |predicate| predicate.matching(cx.terms, call));
    clauses.into_iter().take(3).fold(error, |error, clause| {
        error.label(clause.statement.locate(cx.terms, cx.terms.args(clause.head)[0]), "")
    })
}
