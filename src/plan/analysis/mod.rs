//! What the form of the rules shows, before any of them runs.

pub mod lookback;
pub mod totals;
pub mod visibility;
