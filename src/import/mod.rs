//! Other systems' forms, rewritten as statements of the core language.

mod format;
mod network;
mod parsing;
mod planning;
mod pomdp;
mod ppddl;

pub use format::{Companions, Format, Import, format_of};
