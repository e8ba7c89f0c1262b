//! The searches for the best plan.

pub mod horizon;
