//! Decides what a statement is: a clause, a goal or a command.

use super::commands::{self, Handler};
use super::{ask, bad_command};
use crate::error::{Code, Error, Result};
use crate::syntax::Statement;
use crate::term::{Functor, Term, Terms, View, sym};
use crate::theory::{Declaration, builtin, is_annotated};

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The prompt or standard input.
    Typed,
    File,
    /// `-q`, where everything is a query.
    Argument,
}

pub(super) enum Input {
    Clause,
    Run(Handler, Vec<Term>),
    /// With the files.
    Consult(Vec<Term>),
    /// ProbLog's `evidence`, with its goal and its body.
    Evidence(Vec<Term>),
    /// ProbLog's `query`, with its goal and its body.
    Query(Vec<Term>),
}

pub(super) fn classify(
    terms: &mut Terms,
    statement: &Statement,
    origin: Origin,
    defines: &dyn Fn(Functor) -> bool,
) -> Result<Input> {
    let term = statement.term;
    if let Some([directive]) = terms.args_of(term, sym::RULE) {
        return self::directive(terms, directive, defines);
    }
    let asked = terms
        .args_of(term, sym::QUERY)
        .map(|[goal]| goal)
        .or((origin == Origin::Argument).then_some(term));
    let [head, body] = terms
        .args_of(term, sym::RULE)
        .filter(|_| asked.is_none())
        .unwrap_or([asked.unwrap_or(term), Term::TRUE]);
    if let Some(input) = problog(terms, head, body)? {
        return Ok(input);
    }
    if head != asked.unwrap_or(term) {
        let reserved = terms
            .functor(head)
            .and_then(|Functor(name, _)| commands::named(terms.name(name)))
            .filter(|command| command.is_reserved);
        return reserved.map_or(Ok(Input::Clause), |command| {
            Err(Error::new(
                Code::BadClause,
                format!("{} is a reserved command, so no rule can define it", command.name),
            )
            .hint("choose another name"))
        });
    }
    let is_ailog =
        terms.args_of(head, sym::PROB).is_some_and(|[weighted]| is_annotated(terms, weighted));
    if (asked.is_none() && (is_ailog || is_annotated(terms, head)))
        || (asked.is_some() && terms.args_of::<1>(head, sym::DYNAMIC).is_some())
    {
        return Ok(Input::Clause);
    }
    if let Some(input) = command(terms, head, asked.is_some() || origin == Origin::Typed, defines)?
    {
        return Ok(input);
    }
    // `between(a, b, c).` is more likely meant as a fact, and is then refused as one.
    let can_only_ask = |functor: Functor| {
        let is_word =
            terms.name(functor.0).starts_with(char::is_alphabetic) && functor.0 != sym::IS;
        matches!(functor, Functor(sym::GIVEN | sym::AFTER, 2))
            || (builtin::is_built_in(functor)
                && functor.0 != sym::IMPLIES
                && (!is_word || !terms.is_ground(head) || functor.1 == 0))
    };
    Ok(if asked.is_some() || terms.functor(head).is_some_and(can_only_ask) {
        Input::Run(ask::prob, vec![head])
    } else {
        Input::Clause
    })
}

fn command(
    terms: &Terms,
    term: Term,
    allows_all: bool,
    defines: &dyn Fn(Functor) -> bool,
) -> Result<Option<Input>> {
    if let Some(files) = terms.items(term).filter(|files| !files.is_empty()) {
        return Ok(Some(Input::Consult(files)));
    }
    let View::App(name, args) = terms.view(term) else { return Ok(None) };
    let Some(command) = commands::named(terms.name(name)) else { return Ok(None) };
    Ok(match (command.is_reserved, command.arities.contains(&args.len())) {
        (true, false) => {
            let error = bad_command(format!(
                "{} cannot take {}",
                command.name,
                crate::text::count(args.len(), "argument")
            ));
            return Err(error.hint(format!(
                "write {}. Inside it, join goals with & and steps with ;",
                command.usage
            )));
        }
        (true, true) if command.name == "consult" => {
            Some(Input::Consult(terms.items(args[0]).unwrap_or(args.to_vec())))
        }
        (false, _) if !allows_all || defines(Functor(name, args.len() as u32)) => None,
        (_, fits) => fits.then(|| Input::Run(command.handler, args.to_vec())),
    })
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
    if let Some(input) = command(terms, directive, true, defines)? {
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
