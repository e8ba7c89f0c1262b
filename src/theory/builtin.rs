//! Which predicates are built in, and which of other systems' built-ins are refused.

use std::cmp::Ordering;

use super::clause::Test;
use crate::error::{Code, Error};
use crate::term::arithmetic::comparison;
use crate::term::{Functor, Term, Terms, sym};

pub fn test(Functor(name, arity): Functor) -> Option<Test> {
    Some(match (name, arity) {
        (sym::FAIL | sym::FALSE, 0) => Test::Fail,
        (sym::UNIFY, 2) => Test::Unify,
        (sym::DIFFER, 2) => Test::Differ(Term::NIL),
        (sym::SAME, 2) => Test::Same(true),
        (sym::NOT_SAME, 2) => Test::Same(false),
        (sym::IS, 2) => Test::Is,
        (sym::BEFORE, 2) => Test::Order(Ordering::is_lt),
        (sym::NOT_BEHIND, 2) => Test::Order(Ordering::is_le),
        (sym::BEHIND, 2) => Test::Order(Ordering::is_gt),
        (sym::NOT_BEFORE, 2) => Test::Order(Ordering::is_ge),
        (sym::NUMBER | sym::INTEGER | sym::ATOM | sym::ATOMIC | sym::COMPOUND, 1) => {
            Test::Type(name)
        }
        (sym::BOUND, 1) | (sym::EITHER, 2) => Test::Guard,
        (sym::KNOWN | sym::UNKNOWN, 1) => Test::Known(name == sym::KNOWN),
        (_, 2) => Test::Compare(comparison(name)?),
        _ => return None,
    })
}

/// Whether the language gives the predicate its meaning, so that no theory may.
pub fn is_built_in(functor: Functor) -> bool {
    use sym::*;
    test(functor).is_some()
        || matches!(
            (functor.0, functor.1),
            (TRUE | CUT, 0)
                | (NOT, 1)
                | (AND | SEMICOLON | IMPLIES | FORALL, 2)
                | (BETWEEN | FINDALL, 3)
                | (CALL, 1..)
        )
}

/// Built-ins of Prolog and ProbLog that icl lacks. To take one for an undefined predicate would
/// change the answer.
const MISSING: &[(&str, &str)] = &[
    (
        "assert/1 asserta/1 assertz/1 retract/1 retractall/1 abolish/1",
        "a query cannot change the theory, since each world has one fixed model",
    ),
    (
        "once/1 ignore/1 cut/1 cut/2 repeat/0",
        "its meaning depends on the order of clauses, which means nothing here",
    ),
    (
        "var/1 nonvar/1 ground/1 copy_term/2",
        "its meaning depends on the order of goals, which means nothing here",
    ),
    (
        "write/1 writeln/1 writenl/1 writeq/1 print/1 nl/0 format/1 format/2 debugprint/1 read/1",
        "rules have no side effects",
    ),
    (
        "bagof/3 setof/3 all/3 all_or_none/3 aggregate/3 aggregate/4 aggregate_all/3",
        "use findall/3, with sort/2 for a set",
    ),
    ("subquery/2 subquery/3 subquery/5 possible/1", "use prob/2 in a query"),
    (
        "=../2 functor/3 arg/3 clause/2 clause/3 callable/1 compare/3 atom_length/2 atom_chars/2 atom_codes/2 atom_concat/3 \
         atom_number/2 number_codes/2 atomic_list_concat/2 atomic_list_concat/3 term_variables/2 subsumes_term/2 \
         numbervars/3 catch/3 throw/1 error/1 nb_getval/2 nb_setval/2 try_call/1 call_nc/1 seq/1 sample_uniform1/3 \
         groupby/2 sub_list/5 unzip/3 zip/3 make_list/3 concat/2 join/3 str2lst/2 lst2str/2 predsort/3 sort/4",
        "it is a built-in of Prolog or ProbLog that icl lacks",
    ),
];

/// The error for calling a predicate that the theory does not define, if another system does.
pub fn refusal(terms: &Terms, functor: Functor) -> Option<Error> {
    let name = format!("{}/{}", terms.name(functor.0), functor.1);
    let (_, reason) =
        MISSING.iter().find(|(names, _)| names.split(' ').any(|missing| missing == name))?;
    Some(Error::new(Code::Unsupported, format!("{name} is not supported: {reason}")))
}

/// The error for a goal that is refused as soon as it is read.
pub fn refusal_on_sight(terms: &Terms, functor @ Functor(name, arity): Functor) -> Option<Error> {
    let unsupported =
        |message: &str, hint: &str| Some(Error::new(Code::Unsupported, message).hint(hint));
    let misplaced = |message: &str, hint: &str| Some(Error::new(Code::Syntax, message).hint(hint));
    match (name, arity) {
        (sym::CUT, 0) => unsupported(
            "the cut (!) is not supported: a goal holds in a world whatever the order of its rules",
            "make the other rules exclusive with ~, or write ( Test -> Then ; Else )",
        ),
        (sym::PROB | sym::EU, 1 | 2) => unsupported(
            "prob and eu cannot stand here: a rule holds in one world, and they sum over all worlds",
            "ask it as a query; prob(Goal, P) and eu(Plan, U) bind the number there",
        ),
        (sym::RULE, 2) => misplaced(
            "a rule cannot be a goal",
            "is a full stop missing? For a comparison, write X < -1 with a space",
        ),
        (sym::GIVEN, 2) => {
            misplaced("`|` means \"given\", and stands only in prob and eu", "write ; for \"or\"")
        }
        (sym::OR, 2) => misplaced("`or` joins plans, not goals", "write ; for \"or\""),
        (sym::AFTER, 2) => {
            misplaced("`after` stands only at the end of a query", "write prob(Goal after Plan)")
        }
        (sym::CAUSES, 2) => misplaced(
            "a weight cannot stand on a goal",
            "declare the choice in a clause of its own",
        ),
        (sym::CONS, 2) => misplaced("a list is not a goal", "join goals with &"),
        (_, 1)
            if matches!(
                terms.name(name),
                "assert" | "asserta" | "assertz" | "retract" | "retractall"
            ) =>
        {
            Some(
                refusal(terms, functor)?
                    .hint("type a clause to add it; undo and forget take it back"),
            )
        }
        _ => None,
    }
}
