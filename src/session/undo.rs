//! The record of changes, and taking them back.

use std::rc::Rc;

use super::evidence::Observation;
use super::files::Located;
use super::{Call, Session};
use crate::error::Result;
use crate::report::Body;
use crate::syntax::Statement;
use crate::theory::{Entry, Theory};

/// How to get back to the state before a change.
pub struct Change {
    pub what: String,
    before: Before,
}

enum Before {
    /// The change only added, so the lengths are enough, and it costs nothing to record.
    Lengths {
        entries: usize,
        observations: usize,
    },
    Whole {
        entries: Vec<Rc<Entry>>,
        observations: Vec<Observation>,
        files: Vec<Located>,
    },
}

fn described(statement: &Statement) -> String {
    let words: Vec<&str> = statement.place.text().split_whitespace().take(13).collect();
    words[..words.len().min(12)]
        .join(" ")
        .chars()
        .take(100)
        .chain((words.len() > 12).then_some('…'))
        .collect()
}

impl Change {
    pub(super) fn appending(session: &Session, call: &Call) -> Change {
        let before = Before::Lengths {
            entries: session.theory.entries().len(),
            observations: session.evidence.observations().len(),
        };
        Change { what: described(&call.statement), before }
    }

    pub(super) fn replacing(session: &Session, call: &Call) -> Change {
        let (entries, observations) =
            (session.theory.entries().to_vec(), session.evidence.observations().to_vec());
        Change {
            what: described(&call.statement),
            before: Before::Whole { entries, observations, files: session.files.clone() },
        }
    }
}

impl Session {
    /// Makes the theory anew from entries that were in one theory before. This cannot be
    /// interrupted.
    pub(super) fn rebuild(&mut self, entries: Vec<Rc<Entry>>) -> Result<()> {
        self.theory =
            Theory::from_entries(&mut self.terms, &crate::meter::Meter::unlimited(), entries)?;
        self.evidence.reset();
        Ok(())
    }

    pub(super) fn revert(&mut self, change: Change) -> Result<()> {
        match change.before {
            Before::Lengths { entries, observations } => {
                self.evidence.reset().truncate(observations);
                match self.theory.entries().get(..entries) {
                    Some(earlier) if entries < self.theory.entries().len() => {
                        self.rebuild(earlier.to_vec())
                    }
                    _ => Ok(()),
                }
            }
            Before::Whole { entries, observations, files } => {
                (*self.evidence.reset(), self.files) = (observations, files);
                self.rebuild(entries)
            }
        }
    }
}

pub(super) fn undo(session: &mut Session, call: &mut Call) -> Result<()> {
    let Some(change) = session.changes.pop() else {
        call.say(Body::Text("There is nothing to undo.".into()));
        return Ok(());
    };
    let done = format!("Took back: {}", change.what);
    session.revert(change)?;
    call.say(Body::Done(done));
    Ok(())
}
