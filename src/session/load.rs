//! Consulting files. A load is read and checked whole before anything changes, and then runs from top to bottom.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

use super::commands::Handler;
use super::edit::{Change, stray_capital};
use super::files::{self, Located};
use super::input::{self, Input, Origin};
use super::problog::{self, Deferred};
use super::{Call, Out, Session, problem};
use crate::error::{Code, Error, Result};
use crate::meter::{deeper, exceeded};
use crate::plan::{OBSERVABLE, PRIMITIVE, Vocabulary};
use crate::report::Body;
use crate::syntax::{Reader, Statement};
use crate::term::{Functor, Term};
use crate::text::count;
use crate::theory::{Entry, FileId, Theory, UTILITY, library};

enum Item {
    Entry(Rc<Entry>),
    Run(Box<Command>),
    Evidence(Box<Deferred>),
}

struct Command {
    statement: Statement,
    handler: Handler,
    args: Vec<Term>,
    folder: Option<PathBuf>,
}

/// What some files hold, with the files that they consult spliced in.
#[derive(Default)]
struct Script {
    items: Vec<Item>,
    queries: Vec<Deferred>,
    files: FxHashSet<FileId>,
    defined: FxHashSet<Functor>,
    problems: Vec<Error>,
    warnings: Vec<Error>,
    /// A query that the first file's comments suggest.
    suggestion: Option<String>,
}

/// Past this many faults, a file is more likely no theory at all.
const MOST_FAULTS: usize = 1000;

impl Script {
    fn is_hopeless(&self) -> bool {
        self.problems.len() >= MOST_FAULTS || self.problems.last().is_some_and(Error::is_stop)
    }

    fn note(&mut self, error: Error) {
        if error.code == Code::Skipped { &mut self.warnings } else { &mut self.problems }.push(error);
    }

    /// Adds a file, unless it is in the script already: files may consult each other.
    fn read(&mut self, session: &mut Session, file: &Located, depth: u64) -> Result<()> {
        if file.built_in.is_some_and(|file| file.name == library::HELPERS) || !self.files.insert(file.id.clone()) {
            return Ok(());
        }
        if depth > session.meter.limits.nesting {
            return Err(exceeded("files consult one another too deeply", "nesting", session.meter.limits.nesting));
        }
        session.meter.doing(format!("reading {}", file.name));
        let source = file.read(&session.meter.limits)?;
        if depth == 0 {
            self.suggestion =
                source.text.lines().take(60).find_map(|line| Some(line.strip_prefix("% Try:")?.trim().to_owned()));
        }
        let (mut reader, mut dialect) = (Reader::new(&source), problog::dialect_of(&source.text));
        while let Some(read) = reader.next(&mut session.terms, &session.meter).filter(|_| !self.is_hopeless()) {
            let added = read.and_then(|statement| match problog::declared_dialect(&session.terms, &statement) {
                Some(declared) => declared.map(|declared| dialect = declared),
                None => self.statement(session, Statement { dialect, ..statement }, file, depth),
            });
            added.err().into_iter().for_each(|error| self.note(error));
        }
        Ok(())
    }

    fn statement(&mut self, session: &mut Session, statement: Statement, file: &Located, depth: u64) -> Result<()> {
        let defines = |functor| self.defined.contains(&functor) || session.theory.defines(functor);
        match input::classify(&mut session.terms, &statement, Origin::File, &defines)
            .map_err(|error| error.or_at(&statement.place))?
        {
            Input::Clause => {
                let entry = Entry::new(&mut session.terms, &session.meter, Rc::new(statement), Some(file.id.clone()))?;
                self.defined.extend(entry.clauses.iter().filter_map(|clause| session.terms.functor(clause.head)));
                self.warnings.extend(stray_capital(&mut session.terms, &entry));
                self.items.push(Item::Entry(entry));
            }
            Input::Run(handler, args) => {
                self.items.push(Item::Run(Box::new(Command { statement, handler, args, folder: file.folder() })))
            }
            Input::Evidence(args) => {
                self.items.push(Item::Evidence(Box::new(Deferred { statement, args, file: Some(file.id.clone()) })))
            }
            Input::Query(args) => self.queries.push(Deferred { statement, args, file: None }),
            Input::Consult(names) => {
                for name in names {
                    let inner = files::locate(&session.terms, name, file.folder().as_deref());
                    deeper(|| inner.and_then(|inner| self.read(session, &inner, depth + 1)))
                        .map_err(|error| error.or_at(&statement.place))?;
                }
            }
        }
        Ok(())
    }

    fn has_command_before_clause(&self) -> bool {
        self.items.iter().skip_while(|item| !matches!(item, Item::Run(_))).any(|item| matches!(item, Item::Entry(_)))
    }

    /// Finds the clashes among the clauses, in a theory of its own.
    fn try_clauses(&mut self, session: &mut Session, base: &[Rc<Entry>]) -> Result<()> {
        let mut trial = Theory::from_entries(&mut session.terms, &session.meter, base.to_vec())?;
        for item in &self.items {
            match item {
                Item::Entry(entry) => {
                    self.problems.extend(trial.add(&mut session.terms, &session.meter, entry.clone()).err())
                }
                // What follows one of these cannot be judged against what went before.
                Item::Run(command)
                    if ["clear", "undo", "forget"].iter().any(|word| command.statement.place.text().contains(word)) =>
                {
                    trial = Theory::default()
                }
                _ => {}
            }
            if self.is_hopeless() {
                break;
            }
        }
        Ok(())
    }
}

impl Session {
    /// Loads files as one change. Returns the script if the change was made.
    fn load(&mut self, call: &mut Call, files: &[Located], replaces_all: bool) -> Result<Option<Script>> {
        let mut script = Script::default();
        files.iter().try_for_each(|file| script.read(self, file, 0))?;
        let saved_from: FxHashSet<*const Entry> =
            script.files.iter().filter_map(|file| self.saved.get(file)).flatten().map(Rc::as_ptr).collect();
        let is_replaced =
            |file: &Option<FileId>| file.as_ref().is_some_and(|file| replaces_all || script.files.contains(file));
        let base: Vec<Rc<Entry>> = self
            .theory
            .entries()
            .iter()
            .filter(|entry| !is_replaced(&entry.file) && !saved_from.contains(&Rc::as_ptr(entry)))
            .cloned()
            .collect();
        let observations = self
            .evidence
            .observations()
            .iter()
            .filter(|observation| !is_replaced(&observation.file))
            .cloned()
            .collect();
        std::mem::take(&mut script.warnings).into_iter().for_each(|warning| call.say(Body::Warning(warning)));
        // A clean script with its commands last needs no trial: adding its clauses finds any clash in time.
        if !script.is_hopeless() && (!script.problems.is_empty() || script.has_command_before_clause()) {
            script.try_clauses(self, &base)?;
        }
        if script.problems.is_empty() {
            let change = Change::replacing(self, call);
            *self.evidence.reset() = observations;
            if base.len() < self.theory.entries().len() {
                self.rebuild(base)?;
            }
            self.files
                .retain(|loaded| !script.files.contains(&loaded.id) || files.iter().any(|file| file.id == loaded.id));
            self.files.extend(
                files
                    .iter()
                    .filter(|file| self.files.iter().all(|loaded| loaded.id != file.id))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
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
        let (faults, is_cut) = (script.problems.len(), script.problems.len() >= MOST_FAULTS);
        script.problems.into_iter().for_each(|error| (call.out)(problem(error)));
        let names: Vec<&str> = files.iter().map(|file| file.name.as_str()).collect();
        call.say(Body::Aside(format!(
            "{}{} in {}: nothing was changed.",
            if is_cut { "At least " } else { "" },
            count(faults, "fault"),
            names.join(", ")
        )));
        Ok(None)
    }

    /// Adds the clauses and runs the commands, in order. ProbLog's evidence waits for the last clause, and its queries for the end.
    fn run_script(&mut self, script: &mut Script, out: Out) {
        let items = std::mem::take(&mut script.items);
        let last_entry = items.iter().rposition(|item| matches!(item, Item::Entry(_))).unwrap_or(0);
        let (mut evidence, mut has_evidence, mut was_interrupted) = (vec![], true, false);
        for (index, item) in items.into_iter().enumerate() {
            match item {
                Item::Entry(entry) => {
                    script.problems.extend(self.theory.add(&mut self.terms, &self.meter, entry).err());
                    self.evidence.reset();
                }
                Item::Evidence(deferred) => evidence.push(*deferred),
                Item::Run(_) if was_interrupted || self.is_halted || !script.problems.is_empty() => {}
                Item::Run(command) => {
                    if index > last_entry {
                        has_evidence &= problog::add_evidence(self, std::mem::take(&mut evidence), out);
                    }
                    self.meter.start();
                    self.call(command.statement, command.handler, command.args, command.folder, out);
                    self.meter.start();
                    // Ctrl-C ends the file's queries, but not the loading of its clauses.
                    was_interrupted = self.meter.interrupt.swap(false, Ordering::Relaxed);
                }
            }
            if script.is_hopeless() {
                break;
            }
        }
        if script.problems.is_empty() && !was_interrupted && problog::add_evidence(self, evidence, out) && has_evidence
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
            let mut entries = self.theory.entries().iter().filter(|entry| entry.file.as_ref() == Some(&file.id));
            entries.any(|entry| entry.concerns(&self.terms, |functor| functor == UTILITY))
        };
        let Some(new) = files.iter().filter(|file| file.built_in.is_some()).find(gives_utility) else { return };
        if let Some(old) = self.files.iter().filter(|file| file.id != new.id).find(gives_utility) {
            let warning =
                Error::new(Code::UtilityOverlap, format!("{} is still loaded, and has a utility of its own", old.name));
            call.say(Body::Warning(warning.hint("consult adds to the theory: to change domains, type clear. first")));
        }
    }

    /// What the theory now holds, in a few words.
    fn census(&mut self, call: &mut Call) -> String {
        let declared = self.work(call, |cx, _, _| {
            Ok([PRIMITIVE, OBSERVABLE].map(|kind| Vocabulary::default().declared(cx, kind).map_or(0, |all| all.len())))
        });
        let clauses = || self.theory.entries_in_force().flat_map(|entry| &entry.clauses);
        let choices = clauses().filter(|clause| clause.pick.as_ref().is_some_and(|pick| pick.value == 0)).count();
        let choices = format!("{} of choice", count(choices, "kind"));
        match declared.unwrap_or_default() {
            [0, _] => {
                format!("{}, {choices}", count(clauses().filter(|clause| clause.pick.is_none()).count(), "clause"))
            }
            [actions, sensors] => format!("{}, {}, {choices}", count(actions, "action"), count(sensors, "sensor")),
        }
    }

    fn consult(&mut self, call: &mut Call, files: &[Located], announce: bool) -> Result<bool> {
        let script = self.load(call, files, false)?;
        let is_loaded = script.is_some();
        if let Some(Script { suggestion, .. }) =
            script.filter(|_| announce && !self.is_interrupted() && !self.is_halted)
        {
            let names: Vec<&str> =
                files.iter().map(|file| file.built_in.map_or(file.name.as_str(), |file| file.name)).collect();
            let said = format!("Loaded {}: {}.", names.join(", "), self.census(call));
            call.say(Body::Done(said + &suggestion.map_or(String::new(), |query| format!(" Try: {query}"))));
        }
        Ok(is_loaded)
    }

    /// Consults a file that the command line names.
    pub(crate) fn consult_path(&mut self, path: &Path, announce: bool, out: Out) {
        let statement = Rc::new(Statement::implied("command line", format!("consult('{}').", path.display())));
        let mut call = Call { statement, args: vec![], folder: None, digits: self.settings.digits, out };
        self.meter.start();
        let loaded = files::find(path, None).and_then(|file| self.consult(&mut call, &[file], announce));
        self.has_failed_load |= !loaded.map_err(|error| call.say(Body::Error(error))).unwrap_or(false);
    }
}

pub(super) fn consult(session: &mut Session, call: &mut Call) -> Result<()> {
    let files = call.args.iter().map(|&name| files::locate(&session.terms, name, None)).collect::<Result<Vec<_>>>()?;
    if files.is_empty() { Ok(()) } else { session.consult(call, &files, true).map(drop) }
}

pub(super) fn reload(session: &mut Session, call: &mut Call) -> Result<()> {
    let files = session.files.clone();
    if call.folder.is_some() {
        return Err(super::bad_command("a file cannot ask for a reload, since that would never end"));
    } else if files.is_empty() {
        call.say(Body::Text("No file is loaded.".into()));
    } else if session.load(call, &files, true)?.is_some() {
        let said = format!("Reloaded {}: {}.", count(files.len(), "file"), session.census(call));
        call.say(Body::Done(said));
    }
    Ok(())
}
