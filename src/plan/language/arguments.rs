//! Which arguments of a procedure are code, to be passed as written, rather than values.

use super::interpreter::is_comparison;
use super::vocabulary::PROC;
use crate::resolve::Context;
use crate::term::{Functor, Term, View, sym};

/// Whether the argument at `position` of a call is a plan or a condition. Its locals are then read
/// when it runs.
pub fn is_code(cx: &Context, call: Term, position: usize) -> bool {
    let terms = &*cx.terms;
    let heads = cx.theory.clauses(PROC).iter().map(|clause| terms.args(clause.head));
    let mut heads = heads.filter(|head| terms.functor(head[0]) == terms.functor(call)).peekable();
    let has_the_form = |Functor(name, arity): Functor| {
        matches!(
            name,
            sym::SEMICOLON | sym::OR | sym::IF | sym::WHILE | sym::ASSIGN | sym::AND | sym::NOT
        ) && arity > 0
            || is_comparison(name)
    };
    let arg = terms.args(call)[position];
    heads.peek().is_some()
        && (terms.functor(arg).is_some_and(has_the_form)
            || heads.any(|head| stands_as_code(cx, terms.args(head[0])[position], head[1])))
}

/// Whether a parameter stands in a plan as a step, a condition or the target of an assignment.
fn stands_as_code(cx: &Context, parameter: Term, plan: Term) -> bool {
    let mut todo = vec![plan];
    while let Some(part) = todo.pop().filter(|_| parameter.is_var()) {
        match cx.terms.view(part) {
            _ if part == parameter => return true,
            View::App(
                sym::SEMICOLON | sym::OR | sym::IF | sym::WHILE | sym::AND | sym::NOT,
                inner,
            ) => todo.extend(inner),
            View::App(sym::ASSIGN, [target, _]) => todo.push(*target),
            _ => {}
        }
    }
    false
}
