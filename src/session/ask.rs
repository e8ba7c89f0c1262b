//! The commands that give numbers: `prob`, `eu`, `outcomes`, `best_plan` and `expect`.

use std::rc::Rc;

use super::evidence::Engine;
use super::{Call, Session, bad_command};
use crate::error::{Code, Error, Result};
use crate::infer::Weight;
use crate::inspect::{Queries, Question};
use crate::meter::Meter;
use crate::plan::{
    self, Aim, Best, Listing, Premises, Runnable, Tally, impossible_evidence, indented,
};
use crate::report::{Answer, Body, Plan, Reply};
use crate::resolve::{Context, Lit, Query};
use crate::syntax::Statement;
use crate::term::{Bindings, Term, View, sym};
use crate::text::number;

/// The answers to a question, each as a tuple with its probability.
pub struct Weighed {
    pub queries: Queries,
    pub rows: Vec<(Term, Weight)>,
    pub unfinished: Weight,
}

pub fn weigh(
    cx: &mut Context,
    premises: Premises,
    engine: &mut Engine,
    question: &Question,
) -> Result<Weighed> {
    let queries = question.compile(cx)?;
    let (mut rows, unfinished) = match question.plan {
        Some(plan) => after(cx, premises, &queries, plan)?,
        None => (now(cx, premises, engine, &queries)?, Weight::ZERO),
    };
    rows.retain(|row| !row.1.is_zero());
    rows.iter_mut().for_each(|row| row.1 = row.1.capped());
    if rows.is_empty() && question.wanted.is_empty() {
        rows.push((cx.terms.tuple(&[]), Weight::ZERO));
    }
    Ok(Weighed { queries, rows, unfinished })
}

fn now(
    cx: &mut Context,
    premises: Premises,
    engine: &mut Engine,
    queries: &Queries,
) -> Result<Vec<(Term, Weight)>> {
    let (answers, mut lits): (Vec<Term>, Vec<Lit>) =
        queries.joint.ask(cx, &mut engine.solver, Term::NIL)?.into_iter().unzip();
    match &queries.given {
        // Evidence that shares variables with the goal is a different condition for each answer.
        Some(given) if !given.outputs.is_empty() => {
            for &answer in &answers {
                let values = queries
                    .joint
                    .outputs
                    .iter()
                    .zip(cx.terms.args(answer))
                    .filter(|(var, _)| given.outputs.contains(var));
                let values: Vec<Term> = values.map(|(_, &value)| value).collect();
                let values = cx.terms.tuple(&values);
                let values = cx.terms.renumbered(values, 0);
                let holds = given.ask_about(cx, &mut engine.solver, values, Term::NIL)?;
                lits.push(engine.solver.ground.or(holds.into_iter().map(|(_, lit)| lit)));
            }
        }
        Some(given) => lits.push(given.holds(cx, &mut engine.solver, Term::NIL)?),
        None => lits.push(Lit::TRUE),
    }
    let weights = engine.weigh(cx, premises.evidence, &lits)?;
    let (joint, given) = weights.split_at(answers.len());
    if !given.is_empty() && given.iter().all(|weight| weight.is_zero()) {
        return Err(impossible_evidence());
    }
    Ok(answers
        .into_iter()
        .zip(joint.iter().zip(given.iter().cycle()).map(|(&joint, &given)| joint / given))
        .collect())
}

fn after(
    cx: &mut Context,
    premises: Premises,
    queries: &Queries,
    plan: Term,
) -> Result<(Vec<(Term, Weight)>, Weight)> {
    let Tally { mut answers, unfinished, .. } =
        Runnable::new(cx, premises, plan)?.evaluate(cx, premises, &queries.aim())?;
    let joint = answers.pop().unwrap_or_default();
    let given = answers.pop().map_or(Weight::ONE, |given| given.into_values().sum());
    if given.is_zero() {
        return Err(impossible_evidence());
    }
    Ok((
        joint.into_iter().map(|(answer, weight)| (answer, weight / given)).collect(),
        unfinished / given,
    ))
}

/// Runs `work` on the plan of `Plan | Evidence`, with that evidence added.
pub fn with_plan<T>(
    cx: &mut Context,
    premises: Premises,
    term: Term,
    work: impl FnOnce(&mut Context, Premises, Term) -> Result<T>,
) -> Result<T> {
    let Some([plan, given]) = cx.terms.args_of(term, sym::GIVEN) else {
        return work(cx, premises, term);
    };
    let evidence = [premises.evidence, &[Query::new(cx, given, &[])?]].concat();
    work(cx, Premises { evidence: &evidence, ..premises }, plan)
}

fn evaluate(cx: &mut Context, premises: Premises, term: Term, aim: &Aim) -> Result<Tally> {
    with_plan(cx, premises, term, |cx, premises, plan| {
        Runnable::new(cx, premises, plan)?.evaluate(cx, premises, aim)
    })
}

/// Answers `prob(Goal, P)` and `eu(Plan, U)` inside a query.
pub fn oracle(cx: &mut Context, premises: Premises, asked: Term) -> Result<Vec<Term>> {
    let (shared, goal) = (cx.terms.vars(cx.terms.args(asked)[0]), cx.terms.args(asked)[1]);
    let (subject, result) = (cx.terms.args(goal)[0], cx.terms.args(goal)[1]);
    let claimed = cx.terms.number(result).map(|claimed| claimed.to_f64());
    if !result.is_var() && claimed.is_none() {
        return Err(bad_command("the second argument of prob/2 or eu/2 receives the number")
            .hint("join goals with &, and the steps of a plan with ;"));
    }
    // The call's variables are numbered afresh, so the input's names do not fit them.
    let input = cx.statement.clone();
    cx.statement = Rc::new(Statement { names: vec![], ..Statement::clone(&input) });
    let found = if cx.terms.args_of::<2>(goal, sym::EU).is_some() {
        evaluate(cx, premises, subject, &Aim::Expected)
            .map(|tally| (vec![], vec![(cx.terms.tuple(&[]), tally.expected)]))
    } else {
        let question = Question::new(cx.terms, subject, |var| shared.binary_search(&var).is_ok());
        let weighed = weigh(cx, premises, &mut Engine::default(), &question);
        weighed.map(|found| {
            (
                found.queries.joint.outputs,
                found.rows.into_iter().map(|(answer, weight)| (answer, weight.to_f64())).collect(),
            )
        })
    };
    cx.statement = input;

    let (outputs, rows) = found?;
    let outputs = cx.terms.tuple_of_vars(outputs);
    let mut instances = vec![];
    for (answer, value) in rows {
        let value = match claimed {
            Some(claimed) if (claimed - value).abs() <= 1e-9 * claimed.abs() => result,
            _ if value.fract() == 0.0 && value.abs() < 1e15 => cx.terms.int(value as i64),
            _ => cx.terms.float(value),
        };
        let [pattern, instance] =
            [[outputs, result], [answer, value]].map(|pair| cx.terms.tuple(&pair));
        instances.extend(Bindings::project(cx.terms, cx.meter, asked, pattern, instance)?);
    }
    Ok(instances)
}

fn answer_goal(session: &mut Session, call: &mut Call, goal: Term) -> Result<()> {
    let digits = call.digits;
    let reply = session.work(call, |cx, premises, engine| {
        let question = Question::written(cx, goal);
        let Weighed { queries, rows, unfinished } = weigh(cx, premises, engine, &question)?;
        let answer = |(values, probability)| {
            Ok(Answer { bindings: queries.bindings(cx, values, digits)?, goal: None, probability })
        };
        Ok(Reply {
            unfinished,
            ..Body::Answers(rows.into_iter().map(answer).collect::<Result<_>>()?).into()
        })
    })?;
    session.answer(call, reply);
    Ok(())
}

pub(super) fn prob(session: &mut Session, call: &mut Call) -> Result<()> {
    let goal =
        if call.args.len() == 1 { call.args[0] } else { session.terms.app(sym::PROB, &call.args) };
    answer_goal(session, call, goal)
}

pub(super) fn eu(session: &mut Session, call: &mut Call) -> Result<()> {
    let [plan] = call.args[..] else {
        let goal = session.terms.app(sym::EU, &call.args);
        return answer_goal(session, call, goal);
    };
    let tally =
        session.work(call, |cx, premises, _| evaluate(cx, premises, plan, &Aim::Expected))?;
    session.answer(
        call,
        Reply { unfinished: tally.unfinished, ..Body::Expected(tally.expected).into() },
    );
    Ok(())
}

pub(super) fn outcomes(session: &mut Session, call: &mut Call) -> Result<()> {
    let plan = call.args[0];
    let Tally { utilities, expected, unfinished, .. } =
        session.work(call, |cx, premises, _| evaluate(cx, premises, plan, &Aim::Outcomes))?;
    let rows = utilities
        .into_iter()
        .map(|(utility, probability)| (utility, probability.capped()))
        .collect();
    session.answer(call, Reply { unfinished, ..Body::Outcomes(rows, expected).into() });
    Ok(())
}

fn search(cx: &mut Context, premises: Premises, term: Term) -> Result<Best> {
    with_plan(cx, premises, term, |cx, premises, sketch| {
        let sketch = if cx.terms.number(sketch).is_some() {
            cx.terms.app(sym::ANY, &[sketch])
        } else {
            sketch
        };
        plan::best_plan(cx, premises, sketch)
    })
}

pub(super) fn best_plan(session: &mut Session, call: &mut Call) -> Result<()> {
    let sketch = call.args[0];
    let (plan, named, stopped_by) = session.work(call, |cx, premises, _| {
        let best = search(cx, premises, sketch)?;
        // What stopped the search must not stop its result from being shown.
        let meter = Meter::default();
        let cx = &mut cx.under(&meter);
        let Listing { main, mut procs } = Listing::of(cx, best.plan);
        let written = procs.iter().rev().map(|&(name, plan)| {
            Ok(format!("proc({},\n{}).", cx.terms.show(name), indented(cx.terms, plan, 4)?))
        });
        let partial = best.stopped_by.is_some().then_some((best.horizon, best.full_horizon));
        let plan = Plan {
            text: indented(cx.terms, main, 0)?,
            procs: written.collect::<Result<_>>()?,
            value: best.value,
            partial,
        };
        procs.push((Term::atom(sym::BEST), best.plan));
        cx.terms.keep();
        Ok((plan, procs, best.stopped_by))
    })?;
    session.named = named;
    stopped_by.into_iter().for_each(|error| call.say(Body::Warning(error)));
    session.answer(call, Body::Plan(plan));
    Ok(())
}

/// The one number that a query gives.
fn number_of(
    cx: &mut Context,
    premises: Premises,
    engine: &mut Engine,
    query: Term,
) -> Result<f64> {
    let goal = match cx.terms.view(query) {
        View::App(sym::EU, &[plan]) => {
            return Ok(evaluate(cx, premises, plan, &Aim::Expected)?.expected);
        }
        View::App(name, &[sketch]) if cx.terms.name(name) == "best_plan" => {
            let best = search(cx, premises, sketch)?;
            return best.stopped_by.map_or(Ok(best.value), Err);
        }
        View::App(sym::PROB, &[goal]) => goal,
        View::App(name, _)
            if super::commands::named(cx.terms.name(name))
                .is_some_and(|command| command.is_reserved) =>
        {
            return Err(bad_command("expect needs a query that gives one number")
                .hint("use prob(Goal), eu(Plan) or best_plan(N)"));
        }
        _ => query,
    };
    let question = Question::written(cx, goal);
    match weigh(cx, premises, engine, &question)?.rows[..] {
        [] => Ok(0.0),
        [(_, probability)] => Ok(probability.to_f64()),
        _ => Err(bad_command("expect needs one number, but this query has several answers")
            .hint("give its variables values, or write _ for them")),
    }
}

pub(super) fn expect(session: &mut Session, call: &mut Call) -> Result<()> {
    let args = call.args.clone();
    let checked = session.work(call, |cx, premises, engine| {
        let mut constant = |term: Term| {
            let value = cx.terms.evaluate(cx.meter, term).map(|value| value.to_f64());
            value.map_err(|_| {
                cx.at(bad_command("a number is due here"), term)
                    .hint("write expect(prob(Goal), 0.25). or expect(eu(Plan), 10, 0.01).")
            })
        };
        let (wanted, tolerance) =
            (constant(args[1])?, args.get(2).map_or(Ok(1e-6), |&tolerance| constant(tolerance))?);
        let found = number_of(cx, premises, engine, args[0])?;
        let query = crate::syntax::Printer::new(cx.terms).named(&cx.statement.names).brief(args[0]);
        if (found - wanted).abs() <= tolerance + 1e-15 * wanted.abs() {
            return Ok(Body::Passed(query, found));
        }
        Err(Error::new(
            Code::Expectation,
            format!("{query} is {}, but {} was expected", number(found, 10), number(wanted, 10)),
        ))
    });
    session.expectations[usize::from(checked.is_err())] += 1;
    call.say(checked?);
    Ok(())
}
