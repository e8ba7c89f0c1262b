//! Clauses in the form that the resolver runs.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use super::{Alternative, Form};
use crate::source::Place;
use crate::syntax::Statement;
use crate::term::{Symbol, Term, Terms};

/// A fact, a rule, an atomic choice or a query. Its variables are those of the statement that it
/// came from.
#[derive(Debug)]
pub struct Clause {
    pub head: Term,
    /// The body as written; `true` for a fact or an atomic choice.
    pub body: Term,
    /// The body, then the bodies nested in it. A fact has none. They stand side by side so that
    /// `Drop` never recurses.
    pub bodies: Vec<Body>,
    pub vars: u32,
    /// The choice that must be made for the clause to hold.
    pub pick: Option<Pick>,
    pub statement: Rc<Statement>,
}

#[derive(Clone, Debug)]
pub struct Pick {
    pub alternative: Rc<Alternative>,
    pub value: u32,
}

/// A conjunction. A nested one is a clause of a nameless predicate, and its head passes the shared
/// variables.
#[derive(Clone, Debug)]
pub struct Body {
    pub head: Term,
    pub goals: Vec<Goal>,
}

#[derive(Clone, Debug)]
pub struct Goal {
    /// The goal as written.
    pub term: Term,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A built-in with at most one answer, and its arguments.
    Test(Test, [Term; 2]),
    /// The clause's own [`Pick`].
    Choose,
    Between,
    Call(Callee),
    /// Waits until `shared`, the variables that also occur outside it, is ground.
    Not {
        shared: Term,
        callee: Callee,
    },
    /// Waits like `Not`. The template is the last argument of the callee's term.
    FindAll {
        shared: Term,
        callee: Callee,
        result: Term,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Test {
    Fail,
    Unify,
    /// `\=`, with the variables that it must wait for.
    Differ(Term),
    Same(bool),
    Is,
    /// As `is`, for a numeric argument: the result takes its canonical form.
    Value,
    Compare(fn(Ordering) -> bool),
    Order(fn(Ordering) -> bool),
    Type(Symbol),
    /// For the list helpers: holds back the whole body until one of its arguments has a value.
    Guard,
    /// For the list helpers: whether the argument has a value at this moment.
    Known(bool),
}

/// Something whose answers are tabled under `term`.
#[derive(Clone, Debug)]
pub struct Callee {
    pub term: Term,
    pub target: Target,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Predicate,
    /// These nested bodies of the same clause.
    Nested(Range<u32>),
    /// `call/N`.
    Call,
    /// `prob/2` or `eu/2` in a query.
    Oracle,
}

impl Goal {
    /// Whether it only evaluates a numeric argument, and so is no goal that the user wrote.
    pub fn is_implied(&self) -> bool {
        matches!(self.kind, Kind::Test(Test::Value, [_, expression]) if expression == self.term)
    }

    /// Whether Prolog would decide the goal on variables that have no value yet.
    pub fn depends_on_order(&self) -> bool {
        matches!(
            self.kind,
            Kind::Not { .. }
                | Kind::FindAll { .. }
                | Kind::Test(Test::Differ(_) | Test::Same(_) | Test::Order(_) | Test::Type(_), _)
        )
    }

    pub fn callee(&self) -> Option<&Callee> {
        match &self.kind {
            Kind::Call(callee) | Kind::Not { callee, .. } | Kind::FindAll { callee, .. } => {
                Some(callee)
            }
            _ => None,
        }
    }

    /// The atom, if the goal calls a predicate or negates one.
    pub fn atom(&self) -> Option<Term> {
        self.callee().filter(|callee| callee.target == Target::Predicate).map(|callee| callee.term)
    }
}

impl Clause {
    pub fn is_fact(&self) -> bool {
        self.bodies.is_empty()
    }

    /// Whether `random` declared the head, as opposed to a rule that has a probability.
    pub fn is_atomic_choice(&self) -> bool {
        self.pick.as_ref().is_some_and(|pick| pick.alternative.form != Form::Cause)
    }

    pub fn head_of(&self, body: u32) -> Term {
        self.bodies.get(body as usize).map_or(self.head, |body| body.head)
    }

    pub fn goals_of(&self, body: u32) -> &[Goal] {
        self.bodies.get(body as usize).map_or(&[], |body| &body.goals)
    }

    /// Every goal, nested ones included.
    pub fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.bodies.iter().flat_map(|body| &body.goals)
    }

    /// Every atom that the body calls.
    pub fn atoms(&self) -> impl Iterator<Item = Term> {
        self.goals().filter_map(Goal::atom)
    }

    /// Where a part of the body stands.
    pub fn locate(&self, terms: &mut Terms, part: Term) -> Place {
        self.statement.locate_after(terms, part, (self.body != Term::TRUE).then_some(self.head))
    }
}
