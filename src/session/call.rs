//! What a command is, and one use of it.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::rc::Rc;

use super::state::State;
use crate::error::{Code, Error, Result};
use crate::report::{Diagnostic, Reply};
use crate::syntax::Statement;
use crate::term::Term;

/// Where replies go.
pub type Out<'a> = &'a mut dyn FnMut(Reply);

/// Carries out a command. An error with no place of its own is shown at the command.
pub type Handler = fn(&mut State, &mut Call) -> Result<()>;

/// A row of the table that drives dispatch, help and completion. Rows may share a name.
pub struct Command {
    pub name: &'static str,
    pub arities: RangeInclusive<usize>,
    pub standing: Standing,
    pub usage: &'static str,
    pub summary: &'static str,
    pub handler: Handler,
}

/// Where a command is known without `?-`. Anywhere else the bare word is a fact, and unless the
/// command is reserved, a theory's own predicate of its name and arity wins over it.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// Everywhere, and no theory can take its name.
    Reserved,
    /// Everywhere but in files.
    Established,
    /// At a terminal, in `-q` and in a notebook. Every command added since the first release is of
    /// this kind, so that no file or piped program changes its meaning.
    Added,
}

/// One use of a command.
pub struct Call<'a> {
    pub statement: Rc<Statement>,
    pub args: Vec<Term>,
    /// The folder of the file that holds the command.
    pub folder: Option<PathBuf>,
    pub digits: usize,
    pub out: Out<'a>,
}

impl Call<'_> {
    /// For an answer that depends on the evidence, use [`State::answer`].
    pub fn say(&mut self, reply: impl Into<Reply>) {
        (self.out)(reply.into().with_digits(self.digits));
    }

    pub fn warn(&mut self, warning: Error) {
        self.say(Diagnostic::Warning(warning));
    }
}

pub fn bad_command(message: impl Into<String>) -> Error {
    Error::new(Code::BadCommand, message)
}
