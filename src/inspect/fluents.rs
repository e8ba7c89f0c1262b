//! Listing the fluents that hold: for `state`, and for the sampled runs.

use crate::error::{Code, Result};
use crate::infer::Weight;
use crate::plan::{Aim, Premises, Runnable};
use crate::resolve::{Answers, Context, Query, Solver};
use crate::syntax::Printer;
use crate::term::{Functor, Term};
use crate::theory::{SENSE, UTILITY};

/// The theory's fluents, less the choices that are made afresh in each situation and the helpers of
/// STRIPS.
fn all(cx: &Context) -> Vec<Functor> {
    let is_told = |&fluent: &Functor| {
        let is_noise = |clause: &std::rc::Rc<crate::theory::Clause>| {
            clause.is_atomic_choice() && cx.terms.last_arg(clause.head).is_some_and(Term::is_var)
        };
        !cx.terms.name(fluent.0).starts_with("strips_")
            && !cx.theory.clauses(fluent).iter().all(is_noise)
    };
    cx.theory.functors().filter(|&functor| cx.theory.is_fluent(functor)).filter(is_told).collect()
}

/// What holds in a situation of the fluents that have effect axioms, each written without the
/// situation. A fluent whose instances cannot be listed is passed over.
pub fn holding(cx: &mut Context, solver: &mut Solver, situation: Term) -> Result<Answers> {
    let has_effects = |&fluent: &Functor| {
        let is_effect = |head: Term| {
            cx.terms
                .last_arg(head)
                .is_some_and(|last| cx.terms.is_situation(last) && last != Term::S0)
        };
        fluent != SENSE
            && fluent != UTILITY
            && cx.theory.clauses(fluent).iter().any(|clause| is_effect(clause.head))
    };
    let mut holding = vec![];
    for fluent in all(cx).into_iter().filter(has_effects).collect::<Vec<_>>() {
        match Query::fluent(cx, fluent)?.ask(cx, solver, situation) {
            Ok(answers) => holding
                .extend(answers.into_iter().map(|(values, lit)| (atom(cx, fluent, values), lit))),
            Err(error) if error.code == Code::Unbound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(holding)
}

fn atom(cx: &mut Context, fluent: Functor, values: Term) -> Term {
    let values = cx.terms.args(values).to_vec();
    cx.terms.app(fluent.0, &values)
}

pub struct State {
    pub fluents: Vec<(String, Weight)>,
    /// The fluents that cannot be asked with all their arguments free.
    pub unlisted: Vec<String>,
    pub unfinished: Weight,
}

/// Every fluent's probability where the plan ends.
pub fn state(cx: &mut Context, premises: Premises, plan: Term) -> Result<State> {
    let mut runnable = Runnable::new(cx, premises, plan)?;
    let unfinished = runnable.evaluate(cx, premises, &Aim::Answers(vec![]))?.unfinished;
    let mut state = State { fluents: vec![], unlisted: vec![], unfinished };
    for fluent in all(cx) {
        let aim = Aim::Answers(vec![Query::fluent(cx, fluent)?]);
        match runnable.evaluate(cx, premises, &aim) {
            Ok(tally) => {
                for (values, probability) in tally.answers.into_iter().flatten() {
                    let atom = atom(cx, fluent, values);
                    state.fluents.push((
                        Printer::new(cx.terms).for_data().full(atom)?,
                        probability.capped(),
                    ));
                }
                state.unfinished = if tally.unfinished > state.unfinished {
                    tally.unfinished
                } else {
                    state.unfinished
                };
            }
            Err(error) if error.code == Code::Unbound => {
                state.unlisted.push(cx.terms.show_functor(fluent))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(state)
}
