//! The searches for the best plan.

pub mod controller;
pub mod horizon;
pub mod unbounded;
