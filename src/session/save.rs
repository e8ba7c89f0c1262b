//! `save`: the theory as a file that `consult` restores.
//!
//! The file holds each statement as it was written, whatever its dialect, and then the evidence. So
//! it needs no format of its own: whatever reads a theory reads a saved one.

use super::problog::DIALECTS;
use super::{Call, Session, bad_command, files};
use crate::error::Result;
use crate::report::Body;
use crate::syntax::Printer;
use crate::term::sym;
use crate::text::count;
use crate::theory::Entry;

pub(super) fn save(session: &mut Session, call: &mut Call) -> Result<()> {
    let Session { terms, theory, evidence, .. } = session;
    let mut path = files::path_to_write(terms, call.args[0], call)?;
    if path.extension().is_none() && !path.is_dir() {
        path.set_extension("icl");
    }
    let how_to_replace = format!("save({}, overwrite).", terms.show(call.args[0]));
    if call.args.get(1).is_some_and(|&option| terms.show(option) != "overwrite") {
        return Err(bad_command("the second argument of save can only be overwrite")
            .hint(format!("write {how_to_replace}")));
    }
    let mut text = String::from("% Saved by icl.\n");
    let mut dialect = None;
    for Entry { statement, .. } in theory.entries_in_force().map(|entry| &**entry) {
        if dialect.replace(statement.dialect) != Some(statement.dialect) {
            text.extend(
                DIALECTS
                    .iter()
                    .filter(|known| known.1 == statement.dialect)
                    .map(|known| format!(":- dialect({}).\n", known.0)),
            );
        }
        text.extend([&*statement.text(terms)?, "\n"]);
    }
    for observation in evidence.observations() {
        let goal = if terms.is_ground(observation.goal) {
            observation.goal
        } else {
            terms.app(sym::CALL, &[observation.goal])
        };
        let statement = terms.app(sym::EVIDENCE, &[goal]);
        text.extend([
            Printer::new(terms).named(&observation.statement.names).full(statement)?,
            ".\n".into(),
        ]);
    }
    files::write(
        &path,
        &text,
        call.args.len() == 2,
        &format!("to replace it, type {how_to_replace}"),
    )?;

    let observations = match evidence.observations().len() {
        0 => String::new(),
        n => format!(" and {}", count(n, "observation")),
    };
    call.say(Body::Done(format!(
        "Saved {}{observations} in {}.",
        count(theory.entries_in_force().count(), "statement"),
        path.display()
    )));
    session.saved.insert(files::id_of(&path), session.theory.entries().to_vec());
    Ok(())
}
