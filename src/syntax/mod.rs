//! From bytes to terms and back.

pub mod decode;
pub mod lexer;
mod printer;
mod reader;
mod slips;
mod tokens;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/icl.rs"
);

pub use printer::{Printer, Shortener};
pub use reader::{Reader, Statement};
