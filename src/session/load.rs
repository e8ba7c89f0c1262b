//! Consulting files. A load is read and checked whole before anything changes, and then runs from
//! top to bottom.

use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

use super::files::{self, Located};
use super::script::{Item, MOST_FAULTS, Script};
use super::undo::Change;
use super::{Call, Out, Session, problog};
use crate::error::{Code, Error, Result};
use crate::plan::{OBSERVABLE, PRIMITIVE, Vocabulary};
use crate::report::Body;
use crate::syntax::Statement;
use crate::text::count;
use crate::theory::{Entry, FileId, UTILITY};

fn is_among(file: &Option<FileId>, files: &FxHashSet<FileId>) -> bool {
    file.as_ref().is_some_and(|file| files.contains(file))
}

impl Session {
    /// Loads files as one change. Returns the script if the change was made.
    fn load(
        &mut self,
        call: &mut Call,
        files: &[Located],
        replaces_all: bool,
    ) -> Result<Option<Script>> {
        let mut script = Script::default();
        files.iter().try_for_each(|file| script.read(self, file, 0))?;
        script.warnings.drain(..).for_each(|warning| call.say(Body::Warning(warning)));
        if replaces_all {
            script
                .files
                .extend(self.theory.entries().iter().filter_map(|entry| entry.file.clone()));
        }
        let base = self.entries_apart_from(&script.files);
        // A clean script with its commands last needs no trial: adding its clauses finds any clash
        // in time.
        if !script.is_hopeless()
            && (!script.problems.is_empty() || script.has_command_before_clause())
        {
            script.try_clauses(self, &base)?;
        }
        if script.problems.is_empty() {
            let change = Change::replacing(self, call);
            self.make_way(base, &script.files, files)?;
            // The whole load is one change, whatever its commands do.
            let earlier = std::mem::take(&mut self.changes);
            self.run_script(&mut script, call.out);
            self.changes = earlier;
            if script.problems.is_empty() {
                self.warn_of_second_domain(call, files);
                self.changes.push(change);
                return Ok(Some(script));
            }
            self.revert(change)?;
        }
        let at_least = if script.problems.len() >= MOST_FAULTS { "At least " } else { "" };
        let faults = count(script.problems.len(), "fault");
        let names: Vec<&str> = files.iter().map(|file| file.name.as_str()).collect();
        script.problems.into_iter().for_each(|error| call.say(Body::Error(error)));
        call.say(Body::Aside(format!(
            "{at_least}{faults} in {}: nothing was changed.",
            names.join(", ")
        )));
        Ok(None)
    }

    /// The entries that these files neither gave nor were saved from.
    fn entries_apart_from(&self, files: &FxHashSet<FileId>) -> Vec<Rc<Entry>> {
        let saved: FxHashSet<_> = files
            .iter()
            .filter_map(|file| self.saved.get(file))
            .flatten()
            .map(Rc::as_ptr)
            .collect();
        let stays = |entry: &&Rc<Entry>| {
            !is_among(&entry.file, files) && !saved.contains(&Rc::as_ptr(entry))
        };
        self.theory.entries().iter().filter(stays).cloned().collect()
    }

    /// Drops what the `replaced` files gave, and lists the files that were `asked` for as loaded.
    fn make_way(
        &mut self,
        base: Vec<Rc<Entry>>,
        replaced: &FxHashSet<FileId>,
        asked: &[Located],
    ) -> Result<()> {
        self.evidence.reset().retain(|observation| !is_among(&observation.file, replaced));
        self.files.retain(|loaded| !replaced.contains(&loaded.id));
        self.files.extend_from_slice(asked);
        if base.len() < self.theory.entries().len() { self.rebuild(base) } else { Ok(()) }
    }

    /// Adds the clauses and runs the commands, in order. ProbLog's evidence waits for the last
    /// clause, and its queries for the end.
    fn run_script(&mut self, script: &mut Script, out: Out) {
        let items = std::mem::take(&mut script.items);
        let last_entry = items.iter().rposition(|item| matches!(item, Item::Entry(_))).unwrap_or(0);
        let (mut evidence, mut has_evidence, mut was_interrupted) = (vec![], true, false);
        for (index, item) in items.into_iter().enumerate() {
            match item {
                Item::Entry(entry) => {
                    script
                        .problems
                        .extend(self.theory.add(&mut self.terms, &self.meter, entry).err());
                    self.evidence.reset();
                }
                Item::Evidence(deferred) => evidence.push(*deferred),
                Item::Run(_)
                    if was_interrupted || self.is_halted || !script.problems.is_empty() => {}
                Item::Run(command) => {
                    if index > last_entry {
                        has_evidence &=
                            problog::add_evidence(self, std::mem::take(&mut evidence), out);
                    }
                    self.meter.start();
                    self.call(
                        command.statement,
                        command.handler,
                        command.args,
                        command.folder,
                        out,
                    );
                    self.meter.start();
                    // Ctrl-C ends the file's queries, but not the loading of its clauses.
                    was_interrupted = self.meter.interrupt.swap(false, Ordering::Relaxed);
                }
            }
            if script.is_hopeless() {
                break;
            }
        }
        if script.problems.is_empty()
            && !was_interrupted
            && problog::add_evidence(self, evidence, out)
            && has_evidence
        {
            for query in std::mem::take(&mut script.queries) {
                if !self.is_interrupted() && !self.is_halted {
                    self.meter.start();
                    self.call(query.statement, problog::query, query.args, None, out);
                }
            }
        }
        self.meter.interrupt.fetch_or(was_interrupted, Ordering::Relaxed);
    }

    /// A library domain is whole by itself, so its utility never fits another file's.
    fn warn_of_second_domain(&self, call: &mut Call, files: &[Located]) {
        let gives_utility = |file: &&Located| {
            let mut entries =
                self.theory.entries().iter().filter(|entry| entry.file.as_ref() == Some(&file.id));
            entries.any(|entry| entry.concerns(&self.terms, |functor| functor == UTILITY))
        };
        let Some(new) = files.iter().filter(|file| file.built_in.is_some()).find(gives_utility)
        else {
            return;
        };
        if let Some(old) = self.files.iter().filter(|file| file.id != new.id).find(gives_utility) {
            let warning = Error::new(
                Code::UtilityOverlap,
                format!("{} is still loaded, and has a utility of its own", old.name),
            );
            call.say(Body::Warning(
                warning.hint("consult adds to the theory: to change domains, type clear. first"),
            ));
        }
    }

    /// What the theory now holds, in a few words.
    fn census(&mut self, call: &mut Call) -> String {
        let declared = self.work(call, |cx, _, _| {
            Ok([PRIMITIVE, OBSERVABLE]
                .map(|kind| Vocabulary::default().declared(cx, kind).map_or(0, |all| all.len())))
        });
        let clauses = || self.theory.entries_in_force().flat_map(|entry| &entry.clauses);
        let choices = clauses()
            .filter(|clause| clause.pick.as_ref().is_some_and(|pick| pick.value == 0))
            .count();
        let choices = format!("{} of choice", count(choices, "kind"));
        match declared.unwrap_or_default() {
            [0, _] => {
                format!(
                    "{}, {choices}",
                    count(clauses().filter(|clause| clause.pick.is_none()).count(), "clause")
                )
            }
            [actions, sensors] => {
                format!("{}, {}, {choices}", count(actions, "action"), count(sensors, "sensor"))
            }
        }
    }

    fn consult(&mut self, call: &mut Call, files: &[Located], announce: bool) -> Result<bool> {
        let script = self.load(call, files, false)?;
        let is_loaded = script.is_some();
        if let Some(Script { suggestion, notes, .. }) =
            script.filter(|_| announce && !self.is_interrupted() && !self.is_halted)
        {
            let names: Vec<&str> = files
                .iter()
                .map(|file| file.built_in.map_or(file.name.as_str(), |file| file.name))
                .collect();
            let mut said = format!("Loaded {}: {}.", names.join(", "), self.census(call));
            for note in notes {
                said += &format!(" {note}");
            }
            call.say(Body::Done(
                said + &suggestion.map_or(String::new(), |query| format!(" Try: {query}")),
            ));
        }
        Ok(is_loaded)
    }

    /// Consults a file that the command line names.
    pub(crate) fn consult_path(&mut self, path: &Path, announce: bool, out: Out) {
        let statement =
            Rc::new(Statement::implied("command line", format!("consult('{}').", path.display())));
        let mut call =
            Call { statement, args: vec![], folder: None, digits: self.settings.digits, out };
        self.meter.start();
        let loaded =
            files::find(path, None).and_then(|file| self.consult(&mut call, &[file], announce));
        self.has_failed_load |=
            !loaded.map_err(|error| call.say(Body::Error(error))).unwrap_or(false);
    }
}

pub(super) fn consult(session: &mut Session, call: &mut Call) -> Result<()> {
    let files = call
        .args
        .iter()
        .map(|&name| files::locate(&session.terms, name, None))
        .collect::<Result<Vec<_>>>()?;
    if files.is_empty() { Ok(()) } else { session.consult(call, &files, true).map(drop) }
}

pub(super) fn reload(session: &mut Session, call: &mut Call) -> Result<()> {
    let files = session.files.clone();
    if call.folder.is_some() {
        return Err(super::bad_command(
            "a file cannot ask for a reload, since that would never end",
        ));
    } else if files.is_empty() {
        call.say(Body::Text("No file is loaded.".into()));
    } else if session.load(call, &files, true)?.is_some() {
        let said = format!("Reloaded {}: {}.", count(files.len(), "file"), session.census(call));
        call.say(Body::Done(said));
    }
    Ok(())
}
