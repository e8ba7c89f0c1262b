//! What a plan of any length can be worth if its first action is given: the model's start is moved
//! one action on, and solved from there.

use indexmap::IndexMap;

use super::pomdp;
use crate::error::Result;
use crate::meter::Meter;
use crate::plan::Premises;
use crate::plan::model::table::{Pomdp, Transition};
use crate::plan::model::{ActionId, tabulate};
use crate::resolve::Context;
use crate::term::Term;

pub struct Opening {
    pub action: Term,
    pub value: f64,
    pub upper_bound: f64,
}

/// One for each action that is possible wherever the agent may start.
pub fn openings(cx: &mut Context, premises: Premises) -> Result<Vec<Opening>> {
    let model = tabulate(cx, premises)?;
    // The agent remembers its first reading, so each is a problem of its own. One who sees the
    // whole state has no need to.
    let is_remembered = !cx.theory.declarations().is_fully_observable;
    let mut starts: IndexMap<_, Vec<Transition>> = IndexMap::new();
    for &start in &model.start {
        starts.entry(is_remembered.then_some(start.reading)).or_default().push(start);
    }
    let mut openings = vec![];
    for (position, &action) in model.labels.actions.iter().enumerate() {
        let id = ActionId::at(position);
        if !model.start.iter().all(|it| model.rows(it.next).iter().any(|row| row.action == id)) {
            continue;
        }
        let mut opening =
            Opening { action, value: model.start_reward, upper_bound: model.start_reward };
        for start in starts.values() {
            let [value, upper_bound] = after(cx.meter, &model, start, id, premises.precision)?;
            opening.value += value;
            opening.upper_bound += upper_bound;
        }
        openings.push(opening);
    }
    Ok(openings)
}

/// Bounds on what these ways to start add to the value, if the action comes first.
fn after(
    meter: &Meter,
    model: &Pomdp,
    start: &[Transition],
    action: ActionId,
    precision: f64,
) -> Result<[f64; 2]> {
    let share: f64 = start.iter().map(|it| it.probability).sum();
    let (mut reward, mut arrivals) = (0.0, IndexMap::<_, f64>::new());
    for from in start {
        for row in model.rows(from.next).iter().filter(|row| row.action == action) {
            reward += from.probability * row.reward;
            for to in model.transitions(row) {
                *arrivals.entry((to.next, to.reading)).or_default() +=
                    from.probability / share * to.probability;
            }
        }
    }
    let mut rest = model.clone();
    rest.start_reward = 0.0;
    rest.start.clear();
    for ((next, reading), probability) in arrivals {
        rest.start.push(Transition { next, reading, probability });
    }
    let solution = pomdp::solve(meter, rest, precision)?;
    match solution.stopped_by {
        Some(cause) => Err(cause),
        None => {
            Ok([solution.value, solution.upper_bound]
                .map(|it| reward + share * model.discount * it))
        }
    }
}
