//! A theory that changes, and the commands on it. Nothing here prints: every result is a [`Reply`].

mod ask;
mod commands;
mod edit;
mod evidence;
pub(crate) mod files;
mod help;
mod input;
mod listing;
mod load;
mod problog;
mod save;
mod script;
mod see;
mod settings;
mod undo;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use crate::error::{Code, Error, Result};
use crate::inspect::play::Game;
use crate::meter::Meter;
use crate::plan::Premises;
use crate::report::{Body, Reply};
use crate::resolve::Context;
use crate::source::Source;
use crate::syntax::{Reader, Statement, decode};
use crate::term::{Term, Terms};
use crate::theory::{Entry, FileId, Theory};
use evidence::{Engine, Evidence};
use input::{Input, Origin};

/// Where replies go.
pub(crate) type Out<'a> = &'a mut dyn FnMut(Reply);

/// A theory, the evidence and the settings, as they stand between two inputs at the prompt.
#[derive(Default)]
pub struct Session {
    terms: Terms,
    theory: Theory,
    pub(crate) meter: Meter,
    settings: settings::Settings,
    evidence: Evidence,
    /// The files that were consulted directly, in order.
    files: Vec<files::Located>,
    changes: Vec<undo::Change>,
    /// What each file was saved from. Consulting the file puts it in their place.
    saved: FxHashMap<FileId, Vec<Rc<Entry>>>,
    /// `best` and its parts.
    named: Vec<(Term, Term)>,
    game: Option<Game>,
    /// How many expectations passed and how many failed.
    pub(crate) expectations: [usize; 2],
    pub(crate) has_failed_load: bool,
    has_run_query_fact: bool,
    lines_typed: usize,
    pub(crate) is_halted: bool,
}

/// One use of a command.
struct Call<'a> {
    statement: Rc<Statement>,
    args: Vec<Term>,
    /// The folder of the file that holds the command.
    folder: Option<PathBuf>,
    digits: usize,
    out: Out<'a>,
}

impl Call<'_> {
    fn say(&mut self, reply: impl Into<Reply>) {
        (self.out)(Reply { digits: self.digits, ..reply.into() });
    }
}

impl Session {
    /// A session with an empty theory.
    pub fn new() -> Session {
        Session::default()
    }

    /// Runs text as if it were typed at the prompt. An error in one statement does not stop the
    /// rest.
    pub fn run(&mut self, text: &str) -> Vec<Reply> {
        let mut replies = vec![];
        self.is_halted = false;
        self.typed(text, &mut |reply| replies.push(reply));
        self.meter.interrupt.store(false, Ordering::Relaxed);
        replies
    }

    /// A flag that another thread can set to stop the running query, as Ctrl-C does.
    /// [`Session::run`] clears it on return.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.meter.interrupt.clone()
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.meter.interrupt.load(Ordering::Relaxed)
    }

    pub(crate) fn is_playing(&self) -> bool {
        self.game.is_some()
    }

    /// Runs a piece of typed input. Its lines are numbered on from the last piece.
    pub(crate) fn typed(&mut self, text: &str, out: Out) {
        let source = Source::new("input", decode::clean(text), self.lines_typed + 1);
        self.skip_lines(&source.text);
        self.read(&source, Origin::Typed, out);
    }

    pub(crate) fn skip_lines(&mut self, text: &str) {
        self.lines_typed += text.matches('\n').count();
    }

    /// Runs a goal from the command line.
    pub(crate) fn query(&mut self, goal: &str, out: Out) {
        self.read(&Source::new("query", decode::clean(goal), 1), Origin::Argument, out);
    }

    fn read(&mut self, source: &Arc<Source>, origin: Origin, out: Out) {
        let mut reader = Reader::new(source);
        while !self.is_halted {
            self.meter.start();
            reader.optional_stop = origin == Origin::Argument || self.is_playing();
            match reader.next(&mut self.terms, &self.meter) {
                None => break,
                Some(Err(error)) => out(problem(error)),
                Some(Ok(statement)) if self.is_playing() => {
                    self.call(statement, see::play_turn, vec![], None, out)
                }
                Some(Ok(statement)) => self.statement(statement, origin, out),
            }
            if self.is_interrupted() {
                break;
            }
        }
    }

    fn statement(&mut self, statement: Statement, origin: Origin, out: Out) {
        match input::classify(&mut self.terms, &statement, origin, &|functor| {
            self.theory.defines(functor)
        }) {
            Ok(Input::Clause) => self.call(statement, edit::add, vec![], None, out),
            Ok(Input::Run(handler, args)) => self.call(statement, handler, args, None, out),
            Ok(Input::Consult(args)) => self.call(statement, load::consult, args, None, out),
            Ok(Input::Evidence(args)) => {
                self.call(statement, problog::typed_evidence, args, None, out)
            }
            Ok(Input::Query(args)) => self.call(statement, problog::typed_query, args, None, out),
            Err(error) => out(problem(error.or_at(&statement.place))),
        }
    }

    fn call(
        &mut self,
        statement: Statement,
        handler: commands::Handler,
        args: Vec<Term>,
        folder: Option<PathBuf>,
        out: Out,
    ) {
        let mut call =
            Call { statement: Rc::new(statement), args, folder, digits: self.settings.digits, out };
        if let Err(error) = handler(self, &mut call) {
            call.say(Body::Error(if error.code == Code::Interrupted {
                error
            } else {
                error.or_at(&call.statement.place)
            }));
        }
    }

    /// Runs the engine for one input, then frees the terms that it made. `work` must keep any that
    /// it stores.
    fn work<T>(
        &mut self,
        call: &mut Call,
        work: impl FnOnce(&mut Context, Premises, &mut Engine) -> Result<T>,
    ) -> Result<T> {
        self.theory.prepare(&mut self.terms, &self.meter)?;
        let Session { terms, theory, meter, evidence, named, settings, .. } = self;
        let mut cx = Context {
            terms,
            theory,
            meter,
            statement: call.statement.clone(),
            oracle: None,
            undefined: Default::default(),
        };
        let (queries, engine) = evidence.compiled(&mut cx)?;
        let premises = Premises { evidence: queries, named, method: settings.method };
        let oracle = |cx: &mut Context, asked| ask::oracle(cx, premises, asked);
        let mut cx = Context { oracle: Some(&oracle), ..cx };
        cx.terms.keep();

        let result = work(&mut cx, premises, engine);

        cx.undefined.into_values().for_each(|warning| call.say(Body::Warning(warning)));
        if result.is_ok() && engine.has_evidence() {
            cx.terms.keep();
        } else {
            *engine = Engine::default();
        }
        cx.terms.release();
        result
    }

    /// Says something that holds given the evidence in force.
    fn answer(&self, call: &mut Call, reply: impl Into<Reply>) {
        call.say(Reply { evidence: self.evidence.summary(), ..reply.into() });
    }
}

/// An error as a reply. A directive that was skipped is only a warning.
fn problem(error: Error) -> Reply {
    if error.code == Code::Skipped { Body::Warning(error) } else { Body::Error(error) }.into()
}

fn bad_command(message: impl Into<String>) -> Error {
    Error::new(Code::BadCommand, message)
}
