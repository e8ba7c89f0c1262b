//! Explores every state that can be reached, and writes the model out as a [`Pomdp`].

use indexmap::IndexSet;

use super::table::{Pomdp, Transition};
use super::{ActionId, Model, Probe, ReadingId, StateId};
use crate::error::Result;
use crate::plan::language::vocabulary::{OBSERVABLE, PRIMITIVE, Vocabulary};
use crate::plan::{Aim, PlanError, Premises};
use crate::resolve::Context;
use crate::term::Term;

/// The model of the theory, given the evidence.
pub fn tabulate(cx: &mut Context, premises: Premises) -> Result<Pomdp> {
    explore(cx, premises).map_err(PlanError::into_error)
}

fn explore(cx: &mut Context, premises: Premises) -> Result<Pomdp, PlanError> {
    let mut model = Model::new(cx, &Aim::Expected, premises.evidence, 2_000_000)?;
    let mut pomdp = Pomdp::default();
    let discount = cx.theory.declarations().discount;
    (pomdp.discount, pomdp.is_ongoing) = (discount, cx.theory.declarations().is_ongoing);
    let actions = Vocabulary::default().all(cx, PRIMITIVE)?;
    let sensors = Vocabulary::default().all(cx, OBSERVABLE)?;
    let probe = Probe { sensors: cx.terms.tuple(&sensors), may_end: true, may_go_on: true };
    let (mut states, mut readings) = (IndexSet::<(Term, u64)>::new(), IndexSet::new());
    let mut row = |cx: &mut Context, states: &mut IndexSet<_>, state, action: Option<Term>| {
        let (mut reward, mut row) = (0.0, Vec::<Transition>::new());
        for outcome in model.step(cx, state, action, probe)?.iter() {
            let stop = outcome.utility.ok_or(PlanError::Unfit)?;
            let next = StateId::at(states.insert_full((outcome.state, stop.to_bits())).0);
            let reading = ReadingId::at(readings.insert_full(outcome.readings).0);
            let probability = outcome.probability.to_f64();
            let kept = if action.is_some() { (1.0 - discount) * stop } else { 0.0 };
            reward += probability * (outcome.reward + kept);
            match row.iter_mut().find(|old| (old.next, old.reading) == (next, reading)) {
                Some(old) => old.probability += probability,
                None => row.push(Transition { next, reading, probability }),
            }
        }
        Ok::<_, PlanError>((reward, row))
    };
    (pomdp.start_reward, pomdp.start) = row(cx, &mut states, Term::NIL, None)?;
    while let Some(&(state, stop)) = states.get_index(pomdp.state_count()) {
        pomdp.add_state(f64::from_bits(stop));
        pomdp.labels.states.push(cx.terms.args(cx.terms.args(state)[1]).to_vec());
        for (index, &action) in actions.iter().enumerate() {
            let (reward, transitions) = row(cx, &mut states, state, Some(action))?;
            pomdp.add_row(ActionId::at(index), reward, &transitions);
        }
    }
    pomdp.labels.actions = actions;
    pomdp.labels.readings = readings.iter().map(|&on| cx.terms.args(on).to_vec()).collect();
    Ok(pomdp)
}
