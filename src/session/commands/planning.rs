//! `best_plan`.

use super::{Call, Command, Standing, State};
use crate::error::Result;
use crate::meter::Meter;
use crate::plan::{Best, Listing, Premises, indented};
use crate::report::{Partial, Plan};
use crate::resolve::Context;
use crate::session::state::BestPlan;
use crate::session::weigh::search;
use crate::term::{Term, sym};

pub const COMMANDS: &[Command] = &[Command {
    name: "best_plan",
    arities: 1..=1,
    standing: Standing::Reserved,
    usage: "best_plan(N)",
    summary: "the best plan of at most N actions",
    handler: best_plan,
}];

fn best_plan(state: &mut State, call: &mut Call) -> Result<()> {
    let sketch = call.args[0];
    let (plan, kept, stopped_by) = state.work_keeping(call, |cx, premises, _| {
        let best = search(cx, premises, sketch)?;
        // What stopped the search must not stop its result from being shown.
        let (plan, kept) = written_out(&mut cx.under(&Meter::default()), premises, &best)?;
        Ok((plan, kept, best.stopped_by))
    })?;
    state.best = kept;
    if let Some(cause) = stopped_by {
        call.warn(cause);
    }
    state.answer(call, plan);
    Ok(())
}

/// The plan as it is shown, and the names by which later input can use it.
fn written_out(cx: &mut Context, premises: Premises, best: &Best) -> Result<(Plan, BestPlan)> {
    let Listing { main, procs: mut named } = Listing::of(cx, premises.named, best.plan)?;
    let mut procs = vec![];
    for &(name, body) in named.iter().rev() {
        procs.push(format!("proc({},\n{}).", cx.terms.show(name), indented(cx.terms, body, 4)?));
    }
    named.push((Term::atom(sym::BEST), main));
    let plan = Plan {
        plan: indented(cx.terms, main, 0)?,
        procs,
        expected_utility: best.value,
        partial: best.stopped_by.as_ref().map(|_| Partial::new(best.horizon, best.full_horizon)),
        picture: None,
    };
    Ok((plan, BestPlan { named }))
}
