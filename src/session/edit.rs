//! Changing the theory at the prompt, looking at it, and taking changes back.

use std::rc::Rc;

use indexmap::IndexSet;

use super::evidence::Observation;
use super::files::Located;
use super::{Call, Session, bad_command, commands};
use crate::error::{Code, Error, Result};
use crate::inspect::check::singletons;
use crate::report::Body;
use crate::syntax::{Printer, Statement};
use crate::term::{Functor, Term, Terms, sym};
use crate::text::{count, nearest, some_of, wrapped};
use crate::theory::{Added, Entry, Theory, indicated};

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
    words[..words.len().min(12)].join(" ").chars().take(100).chain((words.len() > 12).then_some('…')).collect()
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
        let (entries, observations) = (session.theory.entries().to_vec(), session.evidence.observations().to_vec());
        Change {
            what: described(&call.statement),
            before: Before::Whole { entries, observations, files: session.files.clone() },
        }
    }
}

impl Session {
    /// Makes the theory anew from entries that were in one theory before. This cannot be interrupted.
    pub(super) fn rebuild(&mut self, entries: Vec<Rc<Entry>>) -> Result<()> {
        self.theory = Theory::from_entries(&mut self.terms, &crate::meter::Meter::unlimited(), entries)?;
        self.evidence.reset();
        Ok(())
    }

    pub(super) fn revert(&mut self, change: Change) -> Result<()> {
        match change.before {
            Before::Lengths { entries, observations } => {
                self.evidence.reset().truncate(observations);
                match self.theory.entries().get(..entries) {
                    Some(earlier) if entries < self.theory.entries().len() => self.rebuild(earlier.to_vec()),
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

/// A warning for a variable that stands once in a fact and looks like a constant with a capital.
pub(super) fn stray_capital(terms: &mut Terms, entry: &Entry) -> Option<Error> {
    let statement = &entry.clauses.first().filter(|clause| clause.vars > 0 && clause.is_fact())?.statement;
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
        warning
            .label(statement.locate(terms, Term::var(var)), "")
            .hint(format!("for a constant write {}; for any value write _{name}", name.to_lowercase())),
    )
}

/// The command that a fact may be a slip for.
fn mistyped_command(terms: &Terms, theory: &Theory, Functor(name, arity): Functor) -> Option<&'static str> {
    let name = terms.name(name);
    let fits = |command: &&commands::Command| command.name == name || command.arities.contains(&(arity as usize));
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
    let show = |term| Printer::new(terms).named(&entry.statement.names).brief(term);
    let heads: Vec<String> = entry.clauses.iter().take(3).map(|clause| show(clause.head)).collect();
    let heads = some_of(&heads, entry.clauses.len());
    let functor = entry.clauses.first().and_then(|clause| terms.functor(clause.head));
    let name = functor.map_or(String::new(), |functor| terms.show_functor(functor));
    match (entry.clauses.first(), added) {
        (None, _) => format!(
            "Declared {}.",
            entry.dynamic.iter().map(|&functor| terms.show_functor(functor)).collect::<Vec<_>>().join(", ")
        ),
        (_, Added::Replaced) => format!("Replaced the weights of {heads}."),
        _ if entry.is_translated => format!("Added {}; listing shows them.", count(entry.clauses.len(), "clause")),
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
            let slip = slip.map_or(String::new(), |usage| format!(" Did you mean the command {usage}?"));
            format!("Added a fact for {name} (undo. takes it back; ?- asks).{slip}")
        }
    }
}

pub(super) fn add(session: &mut Session, call: &mut Call) -> Result<()> {
    let change = Change::appending(session, call);
    let Session { terms, theory, meter, .. } = session;
    let entry = Entry::new(terms, meter, call.statement.clone(), None)?;
    let new =
        entry.clauses.first().and_then(|clause| terms.functor(clause.head)).filter(|&functor| !theory.defines(functor));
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

pub(super) fn clear(session: &mut Session, call: &mut Call) -> Result<()> {
    session.changes.push(Change::replacing(session, call));
    session.evidence.reset().clear();
    (session.theory, session.files, session.named) = Default::default();
    call.say(Body::Done("Cleared everything (undo. brings it back).".into()));
    Ok(())
}

/// The theory's predicates that `name` or `name/arity` stands for.
fn selected(session: &Session, selector: Term) -> Result<Vec<Functor>> {
    let Session { terms, theory, .. } = session;
    let exact = indicated(terms, selector);
    let Some(name) = exact.map(|functor| functor.0).or(selector.as_atom()) else {
        return Err(bad_command(format!("{} does not name a predicate", terms.show(selector)))
            .hint("write its name, or its name and arity: at/3"));
    };
    let found: Vec<Functor> =
        theory.functors().filter(|&functor| exact.map_or(functor.0 == name, |exact| exact == functor)).collect();
    if found.is_empty() {
        let similar = theory
            .similar(terms, exact.unwrap_or(Functor(name, 0)))
            .map(|other| format!("did you mean {}?", terms.show_functor(other)));
        return Err(Error::new(
            Code::Undefined,
            format!("the theory has no clause for {}", Printer::new(terms).for_data().brief(selector)),
        )
        .hints(similar));
    }
    Ok(found)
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
    let heads = gone.iter().flat_map(|entry| &entry.clauses).filter_map(|clause| terms.functor(clause.head));
    let others: IndexSet<String> =
        heads.filter(|functor| !functors.contains(functor)).map(|functor| terms.show_functor(functor)).collect();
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

pub(super) fn listing(session: &mut Session, call: &mut Call) -> Result<()> {
    let functors = call.args.first().map(|&selector| selected(session, selector)).transpose()?;
    let is_wanted = |functor: Functor| functors.as_ref().is_none_or(|functors| functors.contains(&functor));
    let Session { terms, theory, .. } = session;
    let (mut lines, mut seen) = (vec![], IndexSet::new());
    for entry in theory.entries_in_force() {
        let text = entry.statement.place.text();
        if entry.concerns(terms, is_wanted) && entry.is_translated {
            lines.extend(text.lines().map(|line| format!("% {line}")));
            lines.extend(translation(terms, entry, &is_wanted)?.into_iter().filter(|line| seen.insert(line.clone())));
        } else if entry.concerns(terms, is_wanted) {
            lines.push(text.to_owned());
        }
    }
    call.say(Body::Text(if lines.is_empty() { "% The theory is empty.".into() } else { lines.join("\n") }));
    Ok(())
}

/// The core clauses that an entry was translated into.
fn translation(terms: &mut Terms, entry: &Entry, is_wanted: &dyn Fn(Functor) -> bool) -> Result<Vec<String>> {
    let mut lines = vec![];
    for clause in &entry.clauses {
        let term = match &clause.pick {
            _ if !terms.functor(clause.head).is_some_and(is_wanted) => continue,
            Some(pick) if pick.value > 0 => continue,
            Some(pick) => {
                let pairs = pick.alternative.atoms.iter().zip(&pick.alternative.weights);
                let pairs: Vec<Term> = pairs.map(|(&atom, &weight)| terms.app(sym::COLON, &[atom, weight])).collect();
                let list = terms.list(&pairs);
                terms.app(sym::RANDOM, &[list])
            }
            None => terms.app(sym::RULE, &[clause.head, clause.body]),
        };
        lines.push(Printer::new(terms).named(&entry.statement.names).full(term)? + ".");
    }
    Ok(lines)
}
