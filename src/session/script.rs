//! Reads files, and those that they consult, into one checked list of clauses and commands. It
//! changes nothing.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Session;
use super::commands::Handler;
use super::edit::stray_capital;
use super::files::{self, Located};
use super::input::{self, Input, Origin};
use super::problog::{self, Deferred};
use crate::error::{Code, Error, Result};
use crate::import::{self, Companions, Import};
use crate::meter::{Limits, deeper, exceeded};
use crate::source::Source;
use crate::syntax::{Reader, Statement};
use crate::term::{Functor, Term, Terms};
use crate::theory::{Entry, FileId, Theory, library};

pub(super) enum Item {
    Entry(Rc<Entry>),
    Run(Box<Command>),
    Evidence(Box<Deferred>),
}

pub(super) struct Command {
    pub statement: Statement,
    pub handler: Handler,
    pub args: Vec<Term>,
    pub folder: Option<PathBuf>,
}

impl Command {
    fn removes_clauses(&self, terms: &Terms) -> bool {
        let command =
            terms.last_arg(self.statement.term).and_then(|command| terms.functor(command));
        command.is_some_and(|command| matches!(terms.name(command.0), "clear" | "undo" | "forget"))
    }
}

/// What some files hold, with the files that they consult spliced in.
#[derive(Default)]
pub(super) struct Script {
    pub items: Vec<Item>,
    pub queries: Vec<Deferred>,
    pub files: FxHashSet<FileId>,
    defined: FxHashSet<Functor>,
    pub problems: Vec<Error>,
    pub warnings: Vec<Error>,
    /// A query that the first file's comments suggest.
    pub suggestion: Option<String>,
    /// What the readers of model files have to say.
    pub notes: Vec<String>,
    located: Vec<Located>,
}

struct Neighbours<'a> {
    limits: &'a Limits,
    consulted: Vec<&'a Located>,
    folder: Option<PathBuf>,
}

impl Companions for Neighbours<'_> {
    fn consulted(&self, extension: &str) -> Result<Vec<Arc<Source>>> {
        let fits = |file: &&&Located| {
            file.id.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
        };
        self.consulted.iter().rev().filter(fits).map(|file| file.read(self.limits)).collect()
    }

    fn beside(&self, name: &str) -> Result<Option<Arc<Source>>> {
        let path =
            self.folder.as_ref().map(|folder| folder.join(name)).filter(|path| path.is_file());
        path.map(|path| files::find(&path, None)?.read(self.limits)).transpose()
    }
}

/// Past this many faults, a file is more likely no theory at all.
pub(super) const MOST_FAULTS: usize = 1000;

impl Script {
    pub fn is_hopeless(&self) -> bool {
        self.problems.len() >= MOST_FAULTS || self.problems.last().is_some_and(Error::is_stop)
    }

    fn note(&mut self, error: Error) {
        if error.code == Code::Skipped { &mut self.warnings } else { &mut self.problems }
            .push(error);
    }

    /// Adds a file, unless it is in the script already: files may consult each other.
    pub fn read(&mut self, session: &mut Session, file: &Located, depth: u64) -> Result<()> {
        if file.built_in.is_some_and(|file| file.name == library::HELPERS)
            || !self.files.insert(file.id.clone())
        {
            return Ok(());
        }
        if depth > session.meter.limits.nesting {
            return Err(exceeded(
                "files consult one another too deeply",
                "nesting",
                session.meter.limits.nesting,
            ));
        }
        session.meter.doing(format!("reading {}", file.name));
        let source = file.read(&session.meter.limits)?;
        self.located.push(file.clone());
        if let Some(format) = import::format_of(&file.name) {
            let companions = Neighbours {
                limits: &session.meter.limits,
                consulted: session.files.iter().chain(&self.located).collect(),
                folder: file.folder(),
            };
            let mut import = Import {
                terms: &mut session.terms,
                meter: &session.meter,
                source: &source,
                companions: &companions,
                statements: vec![],
                notes: vec![],
            };
            let read = (format.read)(&mut import);
            let Import { statements, mut notes, .. } = import;
            self.notes.append(&mut notes);
            if let Err(error) = read.and_then(|()| self.add_imported(session, statements, file)) {
                self.note(error);
            }
            return Ok(());
        }
        if depth == 0 {
            self.suggestion = source
                .text
                .lines()
                .take(60)
                .find_map(|line| Some(line.strip_prefix("% Try:")?.trim().to_owned()));
        }
        let (mut reader, mut dialect) = (Reader::new(&source), problog::dialect_of(&source.text));
        while let Some(read) =
            reader.next(&mut session.terms, &session.meter).filter(|_| !self.is_hopeless())
        {
            let added = read.and_then(|statement| {
                match problog::declared_dialect(&session.terms, &statement) {
                    Some(declared) => declared.map(|declared| dialect = declared),
                    None => {
                        self.statement(session, Statement { dialect, ..statement }, file, depth)
                    }
                }
            });
            added.err().into_iter().for_each(|error| self.note(error));
        }
        Ok(())
    }

    fn add_imported(
        &mut self,
        session: &mut Session,
        statements: Vec<Statement>,
        file: &Located,
    ) -> Result<()> {
        for statement in statements {
            let entry = Entry::new(
                &mut session.terms,
                &session.meter,
                Rc::new(statement),
                Some(file.id.clone()),
            )?;
            self.items.push(Item::Entry(entry));
        }
        Ok(())
    }

    fn statement(
        &mut self,
        session: &mut Session,
        statement: Statement,
        file: &Located,
        depth: u64,
    ) -> Result<()> {
        let defines = |functor| self.defined.contains(&functor) || session.theory.defines(functor);
        match input::classify(&mut session.terms, &statement, Origin::File, &defines)
            .map_err(|error| error.or_at(&statement.place))?
        {
            Input::Clause => {
                let entry = Entry::new(
                    &mut session.terms,
                    &session.meter,
                    Rc::new(statement),
                    Some(file.id.clone()),
                )?;
                self.defined.extend(
                    entry.clauses.iter().filter_map(|clause| session.terms.functor(clause.head)),
                );
                self.warnings.extend(stray_capital(&mut session.terms, &entry));
                self.items.push(Item::Entry(entry));
            }
            Input::Run(handler, args) => self.items.push(Item::Run(Box::new(Command {
                statement,
                handler,
                args,
                folder: file.folder(),
            }))),
            Input::Evidence(args) => self.items.push(Item::Evidence(Box::new(Deferred {
                statement,
                args,
                file: Some(file.id.clone()),
            }))),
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

    pub fn has_command_before_clause(&self) -> bool {
        self.items
            .iter()
            .skip_while(|item| !matches!(item, Item::Run(_)))
            .any(|item| matches!(item, Item::Entry(_)))
    }

    /// Finds the clashes among the clauses, in a theory of its own.
    pub fn try_clauses(&mut self, session: &mut Session, base: &[Rc<Entry>]) -> Result<()> {
        let mut trial = Theory::from_entries(&mut session.terms, &session.meter, base.to_vec())?;
        for item in &self.items {
            match item {
                Item::Entry(entry) => self
                    .problems
                    .extend(trial.add(&mut session.terms, &session.meter, entry.clone()).err()),
                // What follows one of these cannot be judged against what went before.
                Item::Run(command) if command.removes_clauses(&session.terms) => {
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
