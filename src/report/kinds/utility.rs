//! What a plan is worth: on average, and as a distribution.

use serde::Serialize;

use crate::infer::Weight;
use crate::report::{Content, Page, Styled};
use crate::text::number;

#[derive(Serialize)]
pub struct Expected {
    pub expected_utility: f64,
}

impl Content for Expected {
    fn write(&self, page: &mut Page) {
        page.line(page.value(self.expected_utility));
    }
}

#[derive(Serialize)]
pub struct Outcome {
    pub utility: f64,
    #[serde(flatten)]
    pub probability: Weight,
}

#[derive(Serialize)]
pub struct Outcomes {
    pub outcomes: Vec<Outcome>,
    pub expected_utility: f64,
}

impl Content for Outcomes {
    fn write(&self, page: &mut Page) {
        let row = |outcome: &Outcome| (number(outcome.utility, page.digits), outcome.probability);
        page.distribution("utility", self.outcomes.iter().map(row).collect());
        page.line(Styled::plain("expected utility ") + page.value(self.expected_utility));
    }
}
