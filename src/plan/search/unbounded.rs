//! The best plan of any length: picks the solver that suits what the agent can see.

use super::controller::Solution;
use super::pomdp;
use crate::error::Result;
use crate::plan::Premises;
use crate::plan::model::tabulate;
use crate::resolve::Context;

/// Searches until the value and the upper bound are within the precision.
pub fn solve(cx: &mut Context, premises: Premises) -> Result<Solution> {
    let model = tabulate(cx, premises)?;
    pomdp::solve(cx.meter, model, premises.precision)
}
