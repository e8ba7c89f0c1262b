//! From bytes to terms and back.

pub mod decode;
mod diagnose;
pub mod lexer;
mod printer;
mod reader;
mod tokens;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/icl.rs"
);

pub use printer::{Printer, Shortener};
pub use reader::{Reader, Statement};
