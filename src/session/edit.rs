//! Changing the theory at the prompt: adding a statement, `forget` and `clear`.

use indexmap::IndexSet;

use super::listing::selected;
use super::undo::Change;
use super::{Call, Session, commands};
use crate::error::{Code, Error, Result};
use crate::inspect::check::singletons;
use crate::report::Body;
use crate::syntax::Printer;
use crate::term::{Functor, Term, Terms};
use crate::text::{count, nearest, some_of, wrapped};
use crate::theory::{Added, Entry, Theory};

/// A warning for a variable that stands once in a fact and looks like a constant with a capital.
pub(super) fn stray_capital(terms: &mut Terms, entry: &Entry) -> Option<Error> {
    let statement =
        &entry.clauses.first().filter(|clause| clause.vars > 0 && clause.is_fact())?.statement;
    let var = singletons(terms, statement).into_iter().find(|var| {
        let name = terms.name(statement.names[*var as usize]);
        name.chars().count() > 2 && (entry.file.is_none() || terms.has_read(&name.to_lowercase()))
    })?;
    let name = terms.name(statement.names[var as usize]).to_owned();
    let warning = Error::new(
        Code::Singleton,
        format!("{name} starts with a capital, so it is a variable and this holds for any value"),
    );
    Some(
        warning.label(statement.locate(terms, Term::var(var)), "").hint(format!(
            "for a constant write {}; for any value write _{name}",
            name.to_lowercase()
        )),
    )
}

/// The command that a fact may be a slip for.
fn mistyped_command(
    terms: &Terms,
    theory: &Theory,
    Functor(name, arity): Functor,
) -> Option<&'static str> {
    let name = terms.name(name);
    let fits = |command: &&commands::Command| {
        command.name == name || command.arities.contains(&(arity as usize))
    };
    let meant = if matches!(name, "exit" | "quit") {
        "halt"
    } else {
        nearest(name, commands::all().filter(fits).map(|command| command.name))?
    };
    let is_first = theory
        .functors()
        .filter(|functor| terms.name(functor.0) == name)
        .all(|functor| theory.clauses(functor).len() == 1);
    commands::named(meant).filter(|_| is_first).map(|command| command.usage)
}

fn confirmation(terms: &Terms, theory: &Theory, entry: &Entry, added: Added) -> String {
    if let Some(declaration) = entry.declaration {
        return declaration.meaning();
    }
    let show = |term| Printer::new(terms).named(&entry.statement.names).brief(term);
    let heads: Vec<String> = entry.clauses.iter().take(3).map(|clause| show(clause.head)).collect();
    let heads = some_of(&heads, entry.clauses.len());
    let functor = entry.clauses.first().and_then(|clause| terms.functor(clause.head));
    let name = functor.map_or(String::new(), |functor| terms.show_functor(functor));
    match (entry.clauses.first(), added) {
        (None, _) => format!(
            "Declared {}.",
            entry
                .dynamic
                .iter()
                .map(|&functor| terms.show_functor(functor))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        (_, Added::Replaced) => format!("Replaced the weights of {heads}."),
        _ if entry.is_translated => {
            format!("Added {}; listing shows them.", count(entry.clauses.len(), "clause"))
        }
        (Some(clause), Added::Known) if clause.is_fact() => {
            format!("That fact is known already. To ask, type ?- {}.", show(clause.head))
        }
        (_, Added::Known) => format!("That rule for {name} is known already."),
        (Some(clause), _) if clause.is_atomic_choice() => format!("Added a choice: {heads}."),
        (Some(clause), _) if clause.pick.is_some() => format!("Added a cause of {heads}."),
        (Some(clause), _) if !clause.is_fact() => format!("Added a rule for {name}."),
        (Some(clause), _) if functor == Some(crate::plan::PROC) => {
            format!("Added the plan {}.", show(terms.args(clause.head)[0]))
        }
        _ => {
            let slip = functor
                .filter(|&functor| functor != crate::plan::OBSERVABLE)
                .and_then(|functor| mistyped_command(terms, theory, functor));
            let slip =
                slip.map_or(String::new(), |usage| format!(" Did you mean the command {usage}?"));
            format!("Added a fact for {name} (undo. takes it back; ?- asks).{slip}")
        }
    }
}

pub(super) fn add(session: &mut Session, call: &mut Call) -> Result<()> {
    let change = Change::appending(session, call);
    let Session { terms, theory, meter, .. } = session;
    let entry = Entry::new(terms, meter, call.statement.clone(), None)?;
    let new = entry
        .clauses
        .first()
        .and_then(|clause| terms.functor(clause.head))
        .filter(|&functor| !theory.defines(functor));
    let added = theory.add(terms, meter, entry.clone())?;
    stray_capital(terms, &entry).into_iter().for_each(|warning| call.say(Body::Warning(warning)));
    let mut said = confirmation(terms, theory, &entry, added);
    if let Some(functor) = new.filter(|&functor| theory.helpers(terms).defines(functor)) {
        said += &format!(" It takes the place of the list helper {}.", terms.show_functor(functor));
    }
    call.say(Body::Done(said));
    session.evidence.reset();
    session.changes.push(change);
    Ok(())
}

pub(super) fn clear(session: &mut Session, call: &mut Call) -> Result<()> {
    session.changes.push(Change::replacing(session, call));
    session.evidence.reset().clear();
    (session.theory, session.files, session.named) = Default::default();
    call.say(Body::Done("Cleared everything (undo. brings it back).".into()));
    Ok(())
}

pub(super) fn forget(session: &mut Session, call: &mut Call) -> Result<()> {
    let functors = selected(session, call.args[0])?;
    let terms = &session.terms;
    let (gone, kept): (Vec<_>, Vec<_>) = session
        .theory
        .entries()
        .iter()
        .cloned()
        .partition(|entry| entry.concerns(terms, |functor| functors.contains(&functor)));
    let heads = gone
        .iter()
        .flat_map(|entry| &entry.clauses)
        .filter_map(|clause| terms.functor(clause.head));
    let others: IndexSet<String> = heads
        .filter(|functor| !functors.contains(functor))
        .map(|functor| terms.show_functor(functor))
        .collect();
    let names: Vec<String> = functors.iter().map(|&functor| terms.show_functor(functor)).collect();
    let others = if others.is_empty() {
        String::new()
    } else {
        format!(", and what the same declarations gave for {}", Vec::from_iter(others).join(", "))
    };
    let change = Change::replacing(session, call);
    session.rebuild(kept)?;
    session.changes.push(change);
    call.say(Body::Done(wrapped(&format!("Forgot {}{others}.", names.join(", ")), 0)));
    Ok(())
}
