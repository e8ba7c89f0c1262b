//! Finds where each clause for a goal gives out, in one world.

use std::ops::Range;
use std::rc::Rc;

use super::{Context, Lit, Solver};
use crate::error::{Code, Result};
use crate::term::{Bindings, Term, sym};
use crate::theory::{Clause, Goal, Kind, Target, Test};

/// A clause whose head matches the goal but whose body does not hold.
pub struct Attempt {
    pub clause: Rc<Clause>,
    /// The goals that do hold, as instances.
    pub held: Vec<Term>,
    /// The goal that fails, as written, and as it stands after those.
    pub written: Term,
    pub failed: Term,
    pub reason: Reason,
}

pub enum Reason {
    /// No clause gives this call.
    Unproved(Term),
    /// This call, which the goal negates, holds.
    Contradicted(Term),
    /// The clause's own choice went another way: the key of the alternative.
    NotChosen(Term),
    /// None of these nested bodies gives this call.
    NoBranch(Term, Range<u32>),
    /// This call of nested bodies, which the goal negates, holds.
    Counterexample(Term),
    /// A built-in is false.
    False,
}

impl Solver {
    /// Whether a literal is true, for a solver whose world is settled.
    pub fn is_true(&self, cx: &Context, lit: Lit) -> Result<bool> {
        Ok(self.ground.certain_value(cx.meter, lit)? == Some(true))
    }

    /// The instances of a call that hold, for a solver whose world is settled.
    pub fn instances(&mut self, cx: &mut Context, call: Term) -> Result<Vec<Term>> {
        let call = cx.terms.renumbered(call, 0);
        let mut instances = vec![];
        for (instance, lit) in self.solve(cx, call)? {
            instances.extend(self.is_true(cx, lit)?.then_some(instance));
        }
        Ok(instances)
    }

    /// An attempt for each clause of the theory that matches `call` and does not give it, up to `most`.
    pub fn attempts(&mut self, cx: &mut Context, call: Term, most: usize) -> Result<Vec<Attempt>> {
        let predicate = cx.terms.functor(call).and_then(|functor| cx.theory.own(functor));
        let mut attempts = vec![];
        for clause in predicate.map_or(vec![], |predicate| predicate.matching(cx.terms, call)) {
            if attempts.len() < most {
                attempts.extend(self.attempt(cx, clause, call)?);
            }
        }
        Ok(attempts)
    }

    pub fn attempt(&mut self, cx: &mut Context, clause: &Rc<Clause>, call: Term) -> Result<Option<Attempt>> {
        self.attempt_body(cx, clause, 0, call)
    }

    /// Finds the shortest first part of a body that has no answer.
    pub fn attempt_body(
        &mut self,
        cx: &mut Context,
        clause: &Rc<Clause>,
        body: u32,
        call: Term,
    ) -> Result<Option<Attempt>> {
        let vars = cx.terms.tuple_of_vars(0..clause.vars);
        let Some(start) = Bindings::project(cx.terms, cx.meter, vars, clause.head_of(body), call)? else {
            return Ok(None);
        };
        let goals = clause.goals_of(body);
        // A part that is stuck has not failed. Failure is monotone, so the shortest failing part is found by halving.
        let (mut holding, mut failing, mut values) = (0, goals.len() + 1, start);
        while holding + 1 < failing {
            let middle = (holding + failing) / 2;
            match self.solve_part(cx, clause, &goals[..middle], start) {
                Ok(None) => failing = middle,
                Ok(Some(found)) => (holding, values) = (middle, found),
                Err(error) if matches!(error.code, Code::Unbound | Code::Arithmetic | Code::Limit) => holding = middle,
                Err(error) => return Err(error),
            }
        }
        let Some(goal) = goals.get(holding) else { return Ok(None) };
        let values = cx.terms.args(values).to_vec();
        let mut instance = |term: Term| cx.terms.substitute(term, &values);
        let shown = |goal: &&Goal| !matches!(goal.kind, Kind::Choose) && !goal.is_implied();
        let held = goals[..holding].iter().filter(shown).map(|goal| instance(goal.term)).collect();
        let mut failed = instance(goal.term);
        let reason = match (&goal.kind, goal.callee().map(|callee| (instance(callee.term), &callee.target))) {
            (Kind::Call(_), Some((atom, Target::Predicate))) => Reason::Unproved(atom),
            (Kind::Not { .. }, Some((atom, Target::Predicate))) => Reason::Contradicted(atom),
            (Kind::Call(_), Some((call, Target::Nested(bodies)))) => Reason::NoBranch(call, bodies.clone()),
            (Kind::Not { .. }, Some((call, _))) => Reason::Counterexample(call),
            (Kind::Choose, _) => Reason::NotChosen(std::mem::replace(&mut failed, instance(clause.head))),
            (&Kind::Test(Test::Value, sides), _) => {
                let sides = sides.map(instance);
                failed = cx.terms.app(sym::EQUAL, &sides);
                Reason::False
            }
            _ => Reason::False,
        };
        Ok(Some(Attempt { clause: clause.clone(), held, written: goal.term, failed, reason }))
    }

    /// The values of the clause's variables in the first answer to some of its goals.
    fn solve_part(&mut self, cx: &mut Context, clause: &Clause, goals: &[Goal], start: Term) -> Result<Option<Term>> {
        let (id, vars) = (cx.terms.unique(), cx.terms.tuple_of_vars(0..clause.vars));
        let [head, call] = [vars, start].map(|values| cx.terms.app(sym::ASKED, &[id, values]));
        let mut bodies = clause.bodies.clone();
        (bodies[0].head, bodies[0].goals) = (head, goals.to_vec());
        let part = Clause { head, bodies, pick: clause.pick.clone(), statement: clause.statement.clone(), ..*clause };
        for (answer, lit) in self.solve_with(cx, &Rc::new(part), call)? {
            if self.is_true(cx, lit)? {
                return Ok(Some(cx.terms.args(answer)[1]));
            }
        }
        Ok(None)
    }
}
