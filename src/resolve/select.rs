//! Chooses which goal of a body to solve next.
//!
//! Built-ins and choices go first, as soon as they can run. Facts that give at most one answer come
//! next. Calls then go from left to right, so whatever ends in Prolog's order ends here too. A goal
//! that cannot run is passed over, and a faulty one, such as a division by zero, is an error only
//! if every other goal succeeds.

use std::rc::Rc;

use super::builtins::Verdict;
use super::machine::{More, Next};
use super::stuck::{Stuck, Wait};
use super::table::{State, TableId};
use super::{Context, Lit, Solver};
use crate::error::{Code, Error, Result};
use crate::term::arithmetic::Dialect;
use crate::term::{Scoped, Term};
use crate::theory::{Callee, Clause, Goal, Kind, Target, Test};

/// How many unsolved goals are weighed against the first call. It keeps a very long body linear.
const WINDOW: usize = 24;

/// The body that the top frame is solving.
#[derive(Clone, Copy)]
pub(super) struct Current<'a> {
    pub clause: &'a Rc<Clause>,
    pub goals: &'a [Goal],
    pub base: u32,
}

impl Current<'_> {
    pub fn scoped(&self, term: Term) -> Scoped {
        Scoped { term, base: self.base }
    }
}

/// Either what to do next, or why the goal must wait.
type Tried = std::result::Result<Next, Wait>;

enum Tests {
    /// With the number of calls that were seen on the way.
    Passed {
        calls: usize,
    },
    Failed,
    Guarded(u32),
}

impl Solver {
    pub(super) fn advance(&mut self, cx: &mut Context) -> Result<Next> {
        let frame = self.stacks.top();
        let Some((clause, body)) = frame.current.clone() else { return Ok(Next::Retreat) };
        let current = Current { clause: &clause, goals: clause.goals_of(body), base: frame.scope };
        if let Some((goal, table)) = frame.awaited.take()
            && let Ok(next) = self.use_table(cx, current, goal, table)?
        {
            return Ok(next);
        }
        if clause.statement.dialect == Dialect::ProbLog
            && let Some(next) = self.next_in_order(cx, current)?
        {
            return Ok(next);
        }
        let calls = match self.run_tests(cx, current)? {
            Tests::Passed { calls } => calls,
            Tests::Failed => return Ok(Next::Retreat),
            Tests::Guarded(goal) => return self.give_up(cx, current, goal, Wait::Unbound),
        };
        if self.stacks.unsolved_after(None).is_none() {
            return self.succeed(cx);
        }
        if calls > 1
            && let Some(goal) = self.cheapest_facts(cx, current)?
            && let Ok(next) = self.try_goal(cx, current, goal)?
        {
            return Ok(next);
        }
        // The oracle's goals go last: what they mean depends on which of their variables are bound.
        let mut blamed: Option<(u32, Wait)> = None;
        for oracles in [false, true] {
            let mut at = None;
            while let Some(goal) = self.stacks.unsolved_after(at) {
                at = Some(goal);
                if current.goals[goal as usize]
                    .callee()
                    .is_some_and(|callee| callee.target == Target::Oracle)
                    == oracles
                {
                    cx.meter.step()?;
                    match self.try_goal(cx, current, goal)? {
                        Ok(next) => return Ok(next),
                        Err(wait)
                            if blamed
                                .as_ref()
                                .is_none_or(|(_, worst)| wait.rank() > worst.rank()) =>
                        {
                            blamed = Some((goal, wait))
                        }
                        Err(_) => {}
                    }
                }
            }
        }
        blamed.map_or(Ok(Next::Retreat), |(goal, wait)| self.give_up(cx, current, goal, wait))
    }

    /// Takes the first goal, as ProbLog would. Where it would test a variable that has no value,
    /// waiting for one could give another answer, so that is refused.
    fn next_in_order(&mut self, cx: &mut Context, current: Current) -> Result<Option<Next>> {
        let Some(first) = self.stacks.unsolved_after(None) else { return Ok(None) };
        let goal = &current.goals[first as usize];
        match self.try_goal(cx, current, first)? {
            Err(Wait::Unbound) if goal.depends_on_order() => Err(Error::new(
                Code::Unsupported,
                "in a ProbLog program, a test of a variable that has no value yet is not supported",
            )
            .label(
                current.clause.locate(cx.terms, goal.term),
                "ProbLog would run this at once, and icl would wait",
            )
            .hint("move it after the goals that bind its variables, or write _ for \"no value\"")
            .hint("to let it wait, put :- dialect(icl). at the top of the file")),
            tried => Ok(tried.ok()),
        }
    }

    fn give_up(
        &mut self,
        cx: &mut Context,
        current: Current,
        goal: u32,
        wait: Wait,
    ) -> Result<Next> {
        let vars = current.scoped(cx.terms.tuple_of_vars(0..current.clause.vars));
        let values = self.bindings.resolve(cx.terms, cx.meter, vars)?;
        Ok(self.get_stuck(Stuck::blame(
            cx,
            current.clause,
            &current.goals[goal as usize],
            values,
            wait,
        )))
    }

    /// Runs every built-in and choice that is ready.
    fn run_tests(&mut self, cx: &mut Context, current: Current) -> Result<Tests> {
        loop {
            let (mut at, mut seen, mut calls, mut worth_another_pass) = (None, 0, 0, false);
            while let Some(goal) = self.stacks.unsolved_after(at).filter(|_| seen < WINDOW) {
                let mark = self.bindings.mark();
                match self.test(cx, current, &current.goals[goal as usize])? {
                    Some(Verdict::Holds(Lit::FALSE)) => return Ok(Tests::Failed),
                    Some(Verdict::Waits(_))
                        if matches!(
                            current.goals[goal as usize].kind,
                            Kind::Test(Test::Guard, _)
                        ) =>
                    {
                        return Ok(Tests::Guarded(goal));
                    }
                    Some(Verdict::Holds(lit)) => {
                        worth_another_pass |= seen > calls && self.bindings.changed_since(mark);
                        self.stacks.solved(goal, lit, mark, More::None);
                        cx.meter.step()?;
                    }
                    verdict => {
                        (at, seen, calls) =
                            (Some(goal), seen + 1, calls + usize::from(verdict.is_none()))
                    }
                }
            }
            if !worth_another_pass {
                return Ok(Tests::Passed { calls });
            }
        }
    }

    /// A goal that only looks up facts, if it should go before the first call.
    fn cheapest_facts(&mut self, cx: &mut Context, current: Current) -> Result<Option<u32>> {
        // Under findall, the order of the goals shows in the order of the list.
        let in_order = self.tables[self.stacks.top().table].keeps_repeats;
        let (mut at, mut best, mut bar) = (None, None, None);
        for _ in 0..WINDOW {
            let Some(index) = self.stacks.unsolved_after(at) else { break };
            at = Some(index);
            let goal = &current.goals[index as usize];
            let Some(Callee { term, .. }) = goal.callee() else { continue };
            let facts = goal
                .atom()
                .and_then(|atom| cx.theory.own(cx.terms.functor(atom)?))
                .filter(|predicate| !predicate.has_bodies);
            let answers = match (facts, &goal.kind) {
                (Some(facts), Kind::Call(_)) => {
                    let call = self.bindings.resolve(cx.terms, cx.meter, current.scoped(*term))?;
                    facts.estimate(cx.terms, call)
                }
                (Some(_), &Kind::Not { shared, .. })
                    if self.bindings.is_ground(cx.terms, cx.meter, current.scoped(shared))? =>
                {
                    1
                }
                (_, Kind::Call(_)) => {
                    // A call with nothing bound may have endless answers, so any facts are better.
                    let args = cx.terms.args(*term);
                    let is_blind = || {
                        !args.is_empty()
                            && args
                                .iter()
                                .all(|&arg| self.bindings.walk(current.scoped(arg)).term.is_var())
                    };
                    bar.get_or_insert_with(|| if is_blind() { usize::MAX } else { 0 });
                    continue;
                }
                _ => continue,
            };
            if answers <= 1 {
                return Ok(Some(index));
            }
            if !in_order && bar.is_none_or(|bar| answers < bar) {
                (best, bar) = (Some(index), Some(answers));
            }
        }
        Ok(best)
    }

    fn try_goal(&mut self, cx: &mut Context, current: Current, index: u32) -> Result<Tried> {
        let goal = &current.goals[index as usize];
        let mark = self.bindings.mark();
        let (callee, keeps_repeats) = match &goal.kind {
            Kind::Call(callee) => (callee, self.tables[self.stacks.top().table].keeps_repeats),
            Kind::Not { shared, callee } | Kind::FindAll { shared, callee, .. } => {
                if !self.bindings.is_ground(cx.terms, cx.meter, current.scoped(*shared))? {
                    return Ok(Err(Wait::Unbound));
                }
                (callee, matches!(goal.kind, Kind::FindAll { .. }))
            }
            _ => {
                return Ok(match self.test(cx, current, goal)? {
                    Some(Verdict::Holds(lit)) => Ok(self.conclude(index, lit, mark)),
                    Some(Verdict::Waits(wait)) => Err(wait),
                    None => match self.bounds(cx, current, goal)? {
                        Ok([next, last]) if next <= last => {
                            Ok(self.take_next(cx, index, More::Integers { next, last })?)
                        }
                        bounds => bounds.map(|_| Next::Retreat),
                    },
                });
            }
        };
        let call = self.bindings.resolve(cx.terms, cx.meter, current.scoped(callee.term))?;
        if callee.target == Target::Call && cx.terms.args(call)[0].is_var() {
            return Ok(Err(Wait::Unbound));
        }
        if callee.target == Target::Predicate
            && !matches!(goal.kind, Kind::FindAll { .. })
            && let Some(lit) = self.look_up(cx, call)?
        {
            return Ok(Ok(self.conclude(
                index,
                lit.signed(matches!(goal.kind, Kind::Call(_))),
                mark,
            )));
        }
        match self.tables.find_or_open(call, keeps_repeats, &self.ground) {
            (table, false) => self.use_table(cx, current, index, table),
            (table, true) => {
                self.stacks.top().awaited = Some((index, table));
                self.begin(cx, table, &callee.target, Some((current.clause, goal.term))).map(Ok)
            }
        }
    }

    fn conclude(&mut self, goal: u32, lit: Lit, mark: crate::term::Mark) -> Next {
        if lit == Lit::FALSE {
            return Next::Retreat;
        }
        self.stacks.solved(goal, lit, mark, More::None);
        Next::Advance
    }

    fn use_table(
        &mut self,
        cx: &mut Context,
        current: Current,
        index: u32,
        table: TableId,
    ) -> Result<Tried> {
        if let State::Stuck(stuck) = &self.tables[table].state {
            return Ok(Err(Wait::Callee(stuck.clone())));
        }
        let (goal, mark) = (&current.goals[index as usize], self.bindings.mark());
        let position = self.tables.position(table);
        let frame = self.stacks.top();
        frame.low = frame.low.min(position.unwrap_or(u32::MAX));
        Ok(Ok(match (&goal.kind, position) {
            (Kind::Not { .. }, _) => {
                let any = self.tables.any(table, &mut self.ground, current.clause, goal.term);
                self.conclude(index, !any, mark)
            }
            (&Kind::FindAll { result, .. }, _) => {
                let list = self
                    .collect(cx, table)
                    .map_err(|error| error.or_at(&current.clause.locate(cx.terms, goal.term)))?;
                let list = self.bindings.fresh(cx.terms, list);
                let fits = self.bindings.unify(cx.terms, cx.meter, current.scoped(result), list)?;
                self.conclude(index, Lit::constant(fits), mark)
            }
            (_, Some(position)) => self.suspend(index, table, position),
            // A ground call has nothing to bind.
            (_, None)
                if cx.terms.is_ground(self.tables[table].call)
                    && self.tables[table].answers.len() == 1 =>
            {
                self.conclude(index, self.tables[table].answers[0].lit, mark)
            }
            (_, None) => self.take_next(cx, index, More::Answers { table, next: 0 })?,
        }))
    }

    /// The list that `findall` makes of a table.
    fn collect(&mut self, cx: &mut Context, table: TableId) -> Result<Term> {
        if self.tables.position(table).is_some() {
            return Err(Error::new(
                Code::Unsupported,
                "findall/3 is not supported inside the recursion that it searches",
            ));
        }
        let (mut items, mut vars) = (vec![], 0);
        for answer in &self.tables[table].answers {
            let Some(holds) = self.ground.certain_value(cx.meter, answer.lit)? else {
                return Err(Error::new(
                    Code::Unsupported,
                    "findall/3 over a goal that involves a choice is not supported",
                )
                .hint("the list would differ between worlds: collect the candidates, and recurse over them"));
            };
            if let Some(item) = cx.terms.last_arg(answer.term).filter(|_| holds) {
                let item = cx.terms.renumbered(item, vars);
                vars = vars.max(cx.terms.var_bound(item));
                items.push(item);
            }
        }
        Ok(cx.terms.list(&items))
    }
}
