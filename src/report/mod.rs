//! What the session has to say, and its two forms: text and JSON.

mod diagnostic;
mod json;
mod paint;
mod text;

pub use paint::Paint;

use crate::error::Error;
use crate::infer::Weight;
use crate::inspect::Binding;
use crate::inspect::explain::Group;
use crate::inspect::play::View;
use crate::inspect::simulate::Run;

/// One thing that `icl` says: an answer, a confirmation, a warning or an error.
pub struct Reply {
    pub(crate) body: Body,
    /// The observations that the answer is conditioned on: the first few, and how many there are.
    pub(crate) evidence: Option<(Vec<String>, usize)>,
    /// The probability of the runs of a loop that were not followed to their end.
    pub(crate) unfinished: Weight,
    pub(crate) digits: usize,
}

pub(crate) struct Answer {
    pub bindings: Vec<Binding>,
    /// The printed instance, for ProbLog's `query/1`.
    pub goal: Option<String>,
    pub probability: Weight,
}

pub(crate) struct Plan {
    pub text: String,
    pub procs: Vec<String>,
    pub value: f64,
    /// If the search was cut short: the horizon that it finished, and the one that was asked for.
    pub partial: Option<(u32, u32)>,
}

pub(crate) enum Body {
    Answers(Vec<Answer>),
    Observed(Weight),
    Expected(f64),
    Outcomes(Vec<(f64, Weight)>, f64),
    Plan(Plan),
    Explanations(Group),
    /// The problems, and what to say of the check as a whole.
    Problems(Vec<Error>, String),
    State(Vec<(String, Weight)>),
    Run(Run),
    View(View),
    /// The choices made once for all time, and the run.
    Revealed(Vec<String>, Run),
    /// An expectation that holds: its query and its value.
    Passed(String, f64),
    Tally {
        passed: usize,
        failed: usize,
    },
    /// A confirmation that something was done.
    Done(String),
    Text(String),
    /// A remark that goes with the diagnostics.
    Aside(String),
    Warning(Error),
    Error(Error),
}

impl From<Body> for Reply {
    fn from(body: Body) -> Reply {
        Reply { body, evidence: None, unfinished: Weight::ZERO, digits: 10 }
    }
}

impl Reply {
    /// The reply as the prompt shows it, without colour or a last newline.
    pub fn text(&self) -> String {
        self.painted(Paint::PLAIN)
    }

    /// The reply as `icl --json` prints it: one object on one line.
    pub fn json(&self) -> String {
        json::line(self)
    }

    /// The code, such as `"syntax"`, if the reply is an error or a failed expectation.
    pub fn error_code(&self) -> Option<&'static str> {
        match &self.body {
            Body::Error(error) => Some(error.code.as_str()),
            _ => None,
        }
    }

    pub(crate) fn is_diagnostic(&self) -> bool {
        matches!(self.body, Body::Error(_) | Body::Warning(_) | Body::Aside(_))
    }

    pub(crate) fn painted(&self, paint: Paint) -> String {
        text::render(self, paint)
    }
}

impl std::fmt::Debug for Reply {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.json())
    }
}
