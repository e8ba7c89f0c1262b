//! Decides what a statement is: a clause, a goal or a command.

use logos::Logos;

use super::call::{Command, Handler, Standing, bad_command};
use super::commands;
use crate::error::{Code, Error, Result};
use crate::syntax::Statement;
use crate::syntax::lexer::Lexeme;
use crate::term::{Functor, Term, Terms, View, sym};
use crate::text::count;
use crate::theory::{Declaration, builtin, is_annotated};

/// Where a statement comes from, which decides what a bare term is.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    File,
    /// Standard input that is no terminal, or a program that uses the library.
    Pipe,
    /// A block of statements at a terminal or in a notebook.
    Block,
    /// One statement that a person has typed there.
    Person,
    /// `-q`, where everything is a query.
    Argument,
}

impl Origin {
    /// The origin of text that was entered at once, at a terminal or in a notebook.
    pub fn of_typed(text: &str) -> Origin {
        let stops = Lexeme::lexer(text).flatten().filter(|lexeme| lexeme.ends_statement());
        if stops.count() > 1 { Origin::Block } else { Origin::Person }
    }

    /// Whether a command needs no `?-` here.
    fn knows(self, command: &Command) -> bool {
        match command.standing {
            Standing::Reserved => true,
            Standing::Established => self != Origin::File,
            Standing::Added => !matches!(self, Origin::File | Origin::Pipe),
        }
    }
}

pub enum Input {
    Clause,
    Run(Handler, Vec<Term>),
    /// With the files.
    Consult(Vec<Term>),
    /// ProbLog's `evidence`, with its goal and its body.
    Evidence(Vec<Term>),
    /// ProbLog's `query`, with its goal and its body.
    Query(Vec<Term>),
}

/// `defines` says which predicates the theory has.
pub fn classify(
    terms: &mut Terms,
    statement: &Statement,
    origin: Origin,
    defines: &dyn Fn(Functor) -> bool,
) -> Result<Input> {
    if let Some([directive]) = terms.args_of(statement.term, sym::RULE) {
        return self::directive(terms, directive, defines);
    }
    let (term, origin) = match terms.args_of(statement.term, sym::QUERY) {
        Some([goal]) => (goal, Origin::Argument),
        None => (statement.term, origin),
    };
    let is_asked = origin == Origin::Argument;
    if !is_asked && let Some([head, body]) = terms.args_of(term, sym::RULE) {
        return rule(terms, head, body);
    }
    if let Some(input) = problog(terms, term, Term::TRUE)? {
        return Ok(input);
    }
    let is_declaration = if is_asked {
        terms.args_of::<1>(term, sym::DYNAMIC).is_some()
    } else {
        // AILog writes `prob` before a weighted atom.
        is_annotated(terms, term)
            || terms.args_of(term, sym::PROB).is_some_and(|[atom]| is_annotated(terms, atom))
    };
    if is_declaration {
        return Ok(Input::Clause);
    }
    Ok(match command(terms, term, origin, defines)? {
        Some(input) => input,
        None if is_asked || can_only_be_asked(terms, term) => {
            Input::Run(commands::prob, vec![term])
        }
        None => Input::Clause,
    })
}

fn rule(terms: &mut Terms, head: Term, body: Term) -> Result<Input> {
    if let Some(input) = problog(terms, head, body)? {
        return Ok(input);
    }
    let command = terms.functor(head).and_then(|functor| commands::find(terms, functor));
    if let Some(Command { name, standing: Standing::Reserved, .. }) = command {
        let message = format!("{name} is a reserved command, so no rule can define it");
        return Err(Error::new(Code::BadClause, message).hint("choose another name"));
    }
    Ok(Input::Clause)
}

/// Whether a bare term can be no fact, as a conjunction or a comparison cannot.
fn can_only_be_asked(terms: &Terms, term: Term) -> bool {
    let Some(functor @ Functor(name, arity)) = terms.functor(term) else { return false };
    if matches!(functor, Functor(sym::GIVEN | sym::AFTER, 2)) {
        return true;
    }
    // `between(a, b, c).` is more likely meant as a fact, and is then refused as one.
    let is_word = terms.name(name).starts_with(char::is_alphabetic) && name != sym::IS;
    let looks_like_fact = is_word && arity > 0 && terms.is_ground(term);
    builtin::is_built_in(functor) && name != sym::IMPLIES && !looks_like_fact
}

fn command(
    terms: &Terms,
    term: Term,
    origin: Origin,
    defines: &dyn Fn(Functor) -> bool,
) -> Result<Option<Input>> {
    if let Some(files) = terms.items(term).filter(|files| !files.is_empty()) {
        return Ok(Some(Input::Consult(files)));
    }
    let Some(functor) = terms.functor(term) else { return Ok(None) };
    let Some(command) = commands::find(terms, functor) else { return Ok(None) };
    let args = terms.args(term);
    if !command.arities.contains(&args.len()) {
        let (name, usage) = (command.name, command.usage);
        return Err(bad_command(format!("{name} cannot take {}", count(args.len(), "argument")))
            .hint(format!("write {usage}. Inside it, join goals with & and steps with ;")));
    }
    if !origin.knows(command) || (command.standing != Standing::Reserved && defines(functor)) {
        return Ok(None);
    }
    Ok(Some(match command.name {
        "consult" => Input::Consult(terms.items(args[0]).unwrap_or(args.to_vec())),
        _ => Input::Run(command.handler, args.to_vec()),
    }))
}

fn problog(terms: &mut Terms, head: Term, body: Term) -> Result<Option<Input>> {
    Ok(Some(match terms.view(head) {
        View::App(sym::QUERY_WORD, &[goal]) => Input::Query(vec![goal, body]),
        View::App(sym::EVIDENCE, &[goal] | &[goal, Term::TRUE]) => {
            Input::Evidence(vec![goal, body])
        }
        View::App(sym::EVIDENCE, &[goal, value]) if value == Term::atom(sym::FALSE) => {
            Input::Evidence(vec![terms.app(sym::NOT, &[goal]), body])
        }
        View::App(sym::EVIDENCE, [_, _]) => {
            return Err(Error::new(
                Code::Unsupported,
                "evidence/2 is ProbLog's, and its second argument must be true or false",
            )
            .hint("for a predicate of your own, choose another name"));
        }
        _ => return Ok(None),
    }))
}

/// Libraries of Prolog and ProbLog that need nothing loaded here.
const PRESENT: [&str; 3] = ["lists", "apply", "pita"];

fn directive(
    terms: &mut Terms,
    directive: Term,
    defines: &dyn Fn(Functor) -> bool,
) -> Result<Input> {
    if terms.functor(directive).is_some_and(Declaration::is_named_by) {
        return Ok(Input::Clause);
    }
    let (name, args) = match terms.view(directive) {
        View::App(sym::DYNAMIC, [_]) => return Ok(Input::Clause),
        View::App(name, args) => (terms.name(name), args),
        _ => ("", &[][..]),
    };
    if let ("use_module" | "ensure_loaded" | "include", &[file, ..]) = (name, args) {
        let shown = terms.show(file);
        return match terms.args_of(file, sym::LIBRARY) {
            Some([library]) if PRESENT.contains(&terms.show(library).as_str()) => {
                Ok(Input::Consult(vec![]))
            }
            None if !shown.ends_with(".py'") => Ok(Input::Consult(vec![file])),
            _ => Err(Error::new(Code::Unsupported, format!("the module {shown} is not supported"))
                .hint("only library(lists) and library(apply) are")),
        };
    }
    if let Some(input) = command(terms, directive, Origin::Argument, defines)? {
        return Ok(input);
    }
    let refusal = terms
        .operands(directive, sym::AND)
        .filter_map(|goal| terms.functor(goal))
        .find_map(|goal| builtin::refusal_on_sight(terms, goal));
    Err(refusal.unwrap_or_else(|| {
        Error::new(
            Code::Skipped,
            format!("skipped the directive {}, which icl has no use for", terms.show(directive)),
        )
        .hint("to ask a goal, start with ?-")
    }))
}
