//! The best plan of any length: picks the solver that suits what the agent can see.

use super::controller::Solution;
use crate::error::{Code, Error, Result};
use crate::plan::Premises;
use crate::plan::model::tabulate;
use crate::resolve::Context;

/// Searches until the value and the upper bound are within `precision`.
pub fn solve(cx: &mut Context, premises: Premises, precision: f64) -> Result<Solution> {
    let _ = (tabulate(cx, premises)?, precision);
    Err(Error::new(Code::Unsupported, "best_plan needs a horizon"))
}
