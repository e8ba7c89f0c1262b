//! `expect`: a check that a query gives a number.

use super::{Call, Command, Standing, State, bad_command};
use crate::error::{Code, Error, Result};
use crate::inspect::Question;
use crate::plan::{Aim, Premises};
use crate::report::{DEFAULT_DIGITS, Passed};
use crate::resolve::Context;
use crate::session::cache::Engine;
use crate::session::weigh::{evaluate, search, weigh};
use crate::syntax::Printer;
use crate::term::{Term, View, sym};
use crate::text::number;

pub const COMMANDS: &[Command] = &[Command {
    name: "expect",
    arities: 2..=3,
    standing: Standing::Reserved,
    usage: "expect(Query, Value)",
    summary: "check a number, for exercises",
    handler: expect,
}];

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// The rounding of a float, which no tolerance need allow for.
const ROUNDING: f64 = 1e-15;

/// The one number that a query gives.
pub fn number_of(
    cx: &mut Context,
    premises: Premises,
    engine: &mut Engine,
    query: Term,
) -> Result<f64> {
    let is_reserved = |name| {
        super::named(cx.terms.name(name)).is_some_and(|found| found.standing == Standing::Reserved)
    };
    let goal = match cx.terms.view(query) {
        View::App(sym::EU, &[plan]) => {
            return Ok(evaluate(cx, premises, plan, &Aim::Expected)?.expected);
        }
        View::App(name, &[sketch]) if cx.terms.name(name) == "best_plan" => {
            let best = search(cx, premises, sketch)?;
            return best.stopped_by.map_or(Ok(best.value), Err);
        }
        View::App(sym::PROB, &[goal]) => goal,
        View::App(name, _) if is_reserved(name) => {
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

fn constant(cx: &mut Context, term: Term) -> Result<f64> {
    cx.terms.evaluate(cx.meter, term).map(|value| value.to_f64()).map_err(|_| {
        cx.at(bad_command("a number is due here"), term)
            .hint("write expect(prob(Goal), 0.25). or expect(eu(Plan), 10, 0.01).")
    })
}

fn expect(state: &mut State, call: &mut Call) -> Result<()> {
    let args = call.args.clone();
    let checked = state.work(call, |cx, premises, engine| {
        let wanted = constant(cx, args[1])?;
        let tolerance = args.get(2).map_or(Ok(DEFAULT_TOLERANCE), |&term| constant(cx, term))?;
        let found = number_of(cx, premises, engine, args[0])?;
        let query = Printer::new(cx.terms).named(&cx.statement.names).brief(args[0]);
        if (found - wanted).abs() <= tolerance + ROUNDING * wanted.abs() {
            return Ok(Passed::new(query, found));
        }
        let [found, wanted] = [found, wanted].map(|value| number(value, DEFAULT_DIGITS));
        Err(Error::new(Code::Expectation, format!("{query} is {found}, but {wanted} was expected")))
    });
    match checked {
        Ok(_) => state.expectations.passed += 1,
        Err(_) => state.expectations.failed += 1,
    }
    call.say(checked?);
    Ok(())
}
