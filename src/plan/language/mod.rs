//! The language of plans: their steps, locals and procedures, and how they are printed.

mod arguments;
pub mod interpreter;
pub mod printing;
mod survey;
pub mod vocabulary;
