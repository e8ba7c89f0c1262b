//! Other systems' forms, rewritten as statements of the core language.

mod format;

pub use format::{Companions, Import, format_of};
