//! Plans: what they lead to, and which is best.
//!
//! Each part uses only those before it: [`language`], [`model`], [`evaluate`], [`search`].

mod evaluate;
pub mod export;
mod language;
mod model;
mod search;
pub mod utility;
mod worlds;

pub use evaluate::completeness::utility_faults;
pub use evaluate::{Runnable, Tally};
pub use language::interpreter::{Interpreter, Point, Step, undecided};
pub use language::listing::Listing;
pub use language::printing::indented;
pub use language::vocabulary::{OBSERVABLE, PRIMITIVE, PROC, Vocabulary};
pub use search::horizon::{Best, best_plan};
pub use search::{openings, program, unbounded};
pub use worlds::{Leaf, impossible_evidence, start};

use crate::error::{Code, Error};
use crate::resolve::Query;
use crate::term::Term;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Method {
    #[default]
    Auto,
    Regression,
    /// Wherever the theory allows it.
    Progression,
}

/// What a plan is evaluated under.
#[derive(Clone, Copy)]
pub struct Premises<'a> {
    pub evidence: &'a [Query],
    /// Plans that have a name but no clause.
    pub named: &'a [(Term, Term)],
    pub method: Method,
    /// How far from the best a plan of any length may be.
    pub precision: f64,
}

/// What is wanted of the situations where a plan ends.
pub enum Aim {
    Expected,
    /// The whole distribution of the utility.
    Outcomes,
    /// The answers to situated queries. If there are several, precision is judged against the
    /// first.
    Answers(Vec<Query>),
}

/// Why an evaluator gave no answer.
pub enum PlanError {
    Fatal(Error),
    /// States do not suit this theory, or there are too many. Regression may still do.
    Unfit,
}

impl From<Error> for PlanError {
    fn from(error: Error) -> PlanError {
        PlanError::Fatal(error)
    }
}

impl PlanError {
    /// For work that has no other route to fall back on.
    fn into_error(self) -> Error {
        match self {
            PlanError::Fatal(error) => error,
            PlanError::Unfit => Error::new(Code::Limit, "the plan has too many states"),
        }
    }
}
