//! The commands that give numbers: `prob`, `eu` and `outcomes`.

use super::{Call, Command, Standing, State};
use crate::error::Result;
use crate::inspect::Question;
use crate::plan::Aim;
use crate::report::{Answer, Answers, Expected, Outcome, Outcomes, Reply};
use crate::session::weigh::{Weighed, evaluate, weigh};
use crate::term::{Term, sym};

pub const COMMANDS: &[Command] = &[
    Command {
        name: "prob",
        arities: 1..=2,
        standing: Standing::Reserved,
        usage: "prob(Goal | Evidence)",
        summary: "the probability of each answer",
        handler: prob,
    },
    Command {
        name: "eu",
        arities: 1..=2,
        standing: Standing::Reserved,
        usage: "eu(Plan)",
        summary: "a plan's expected utility",
        handler: eu,
    },
    Command {
        name: "outcomes",
        arities: 1..=1,
        standing: Standing::Reserved,
        usage: "outcomes(Plan)",
        summary: "the distribution of its utility",
        handler: outcomes,
    },
];

pub fn answer_goal(state: &mut State, call: &mut Call, goal: Term) -> Result<()> {
    let digits = call.digits;
    let reply = state.work(call, |cx, premises, engine| {
        let question = Question::written(cx, goal);
        let Weighed { queries, rows, unfinished } = weigh(cx, premises, engine, &question)?;
        let mut answers = Vec::with_capacity(rows.len());
        for (values, probability) in rows {
            let bindings = queries.bindings(cx, values, digits)?;
            answers.push(Answer { bindings, probability, goal: None });
        }
        Ok(Reply::new(Answers { answers }).unfinished(unfinished))
    })?;
    state.answer(call, reply);
    Ok(())
}

pub fn prob(state: &mut State, call: &mut Call) -> Result<()> {
    let goal = match call.args[..] {
        [goal] => goal,
        _ => state.terms.app(sym::PROB, &call.args),
    };
    answer_goal(state, call, goal)
}

fn eu(state: &mut State, call: &mut Call) -> Result<()> {
    let [plan] = call.args[..] else {
        let goal = state.terms.app(sym::EU, &call.args);
        return answer_goal(state, call, goal);
    };
    let tally = state.work(call, |cx, premises, _| evaluate(cx, premises, plan, &Aim::Expected))?;
    let expected = Expected { expected_utility: tally.expected };
    state.answer(call, Reply::new(expected).unfinished(tally.unfinished));
    Ok(())
}

fn outcomes(state: &mut State, call: &mut Call) -> Result<()> {
    let plan = call.args[0];
    let tally = state.work(call, |cx, premises, _| evaluate(cx, premises, plan, &Aim::Outcomes))?;
    let rows = tally.utilities.into_iter();
    let rows = rows.map(|(utility, weight)| Outcome { utility, probability: weight.capped() });
    let outcomes = Outcomes { outcomes: rows.collect(), expected_utility: tally.expected };
    state.answer(call, Reply::new(outcomes).unfinished(tally.unfinished));
    Ok(())
}
