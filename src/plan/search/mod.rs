//! The searches for the best plan.

pub mod controller;
pub mod effort;
pub mod equations;
pub mod horizon;
mod iteration;
mod mdp;
pub mod openings;
mod pomdp;
pub mod program;
pub mod unbounded;
