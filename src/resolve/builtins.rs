//! The goals that need no table: built-ins, and the making of a choice.

use super::select::Current;
use super::stuck::Wait;
use super::{Context, Lit, Solver};
use crate::error::Result;
use crate::term::arithmetic::{Fault, Number, evaluate};
use crate::term::{Scoped, View, sym};
use crate::theory::{Goal, Kind, Pick, Test};

pub enum Verdict {
    /// The goal holds in these worlds, which may be none.
    Holds(Lit),
    Waits(Wait),
}

fn decided(holds: bool) -> Verdict {
    Verdict::Holds(Lit::constant(holds))
}

/// Lifts the one fault that cannot wait out of the others.
fn waiting(fault: Fault) -> Result<Wait> {
    match fault {
        Fault::Stopped(error) => Err(error),
        Fault::Unbound => Ok(Wait::Unbound),
        fault => Ok(Wait::Arithmetic(fault)),
    }
}

impl Solver {
    /// Decides a goal that has at most one answer. `None` for any other goal.
    #[inline]
    pub(super) fn test(
        &mut self,
        cx: &mut Context,
        current: Current,
        goal: &Goal,
    ) -> Result<Option<Verdict>> {
        Ok(Some(match goal.kind {
            Kind::Test(test, args) => {
                self.built_in(cx, current, test, args.map(|arg| current.scoped(arg)))?
            }
            Kind::Choose => match &current.clause.pick {
                Some(pick) => self.choose(cx, pick, current.base)?,
                None => decided(true),
            },
            Kind::Between => {
                let value = self.bindings.walk(current.scoped(cx.terms.args(goal.term)[2]));
                match (self.bounds(cx, current, goal)?, cx.terms.view(value.term)) {
                    (Err(wait), _) => Verdict::Waits(wait),
                    (Ok(_), View::Var(_)) => return Ok(None),
                    (Ok([first, last]), view) => {
                        decided(matches!(view, View::Int(value) if (first..=last).contains(&value)))
                    }
                }
            }
            _ => return Ok(None),
        }))
    }

    fn built_in(
        &mut self,
        cx: &mut Context,
        current: Current,
        test: Test,
        [left, right]: [Scoped; 2],
    ) -> Result<Verdict> {
        let (terms, meter, bindings) = (&mut *cx.terms, cx.meter, &mut self.bindings);
        let dialect = current.clause.statement.dialect;
        let unbound = Verdict::Waits(Wait::Unbound);
        Ok(match test {
            Test::Fail => decided(false),
            Test::Unify => decided(bindings.unify(terms, meter, left, right)?),
            Test::Differ(_) | Test::Same(_) => {
                let mark = bindings.mark();
                let unified = bindings.unify(terms, meter, left, right)?;
                let open = unified && bindings.changed_since(mark);
                bindings.undo(mark);
                match test {
                    Test::Differ(shared)
                        if !open || bindings.is_ground(terms, meter, current.scoped(shared))? =>
                    {
                        decided(!unified)
                    }
                    Test::Same(wanted) if !open => decided(unified == wanted),
                    _ => unbound,
                }
            }
            Test::Is | Test::Value => match evaluate(terms, meter, bindings, dialect, right) {
                Ok(value) => {
                    let value = terms.number_term(if matches!(test, Test::Is) {
                        dialect.result(value)
                    } else {
                        value.canonical()
                    });
                    decided(bindings.unify(terms, meter, left, Scoped::ground(value))?)
                }
                Err(fault) => Verdict::Waits(waiting(fault)?),
            },
            Test::Compare(accepts) => {
                let value = |side| evaluate(terms, meter, bindings, dialect, side);
                match value(left).and_then(|left| Ok(left.compare(value(right)?))) {
                    Ok(order) => decided(accepts(order)),
                    Err(fault) => Verdict::Waits(waiting(fault)?),
                }
            }
            Test::Order(accepts) => {
                let (left, right) =
                    (bindings.resolve(terms, meter, left)?, bindings.resolve(terms, meter, right)?);
                if terms.is_ground(left) && terms.is_ground(right) {
                    decided(accepts(terms.compare(left, right)))
                } else {
                    unbound
                }
            }
            Test::Guard
                if bindings.walk(left).term.is_var() && bindings.walk(right).term.is_var() =>
            {
                unbound
            }
            Test::Guard => decided(true),
            Test::Known(wanted) => decided(bindings.walk(left).term.is_var() != wanted),
            Test::Type(name) => match terms.view(bindings.walk(left).term) {
                View::Var(_) => unbound,
                View::Int(_) => decided(matches!(name, sym::NUMBER | sym::INTEGER | sym::ATOMIC)),
                View::Float(_) => decided(matches!(name, sym::NUMBER | sym::ATOMIC)),
                View::App(_, []) => decided(matches!(name, sym::ATOM | sym::ATOMIC)),
                View::App(sym::STRING, _) => decided(name == sym::ATOMIC),
                View::App(..) => decided(name == sym::COMPOUND),
            },
        })
    }

    /// The first two arguments of `between/3`.
    pub(super) fn bounds(
        &mut self,
        cx: &mut Context,
        current: Current,
        goal: &Goal,
    ) -> Result<Result<[i64; 2], Wait>> {
        let mut bounds = [0; 2];
        for (bound, &arg) in bounds.iter_mut().zip(cx.terms.args(goal.term)) {
            match evaluate(
                cx.terms,
                cx.meter,
                &self.bindings,
                current.clause.statement.dialect,
                current.scoped(arg),
            ) {
                Ok(Number::Int(value)) => *bound = value,
                Ok(_) => {
                    return Ok(Err(Wait::Arithmetic(Fault::Undefined("between/3 needs integers"))));
                }
                Err(fault) => return waiting(fault).map(Err),
            }
        }
        Ok(Ok(bounds))
    }

    /// Makes the choice of a clause whose variables start at `base`.
    pub(super) fn choose(&mut self, cx: &mut Context, pick: &Pick, base: u32) -> Result<Verdict> {
        let alternative = &pick.alternative;
        let key =
            self.bindings.resolve(cx.terms, cx.meter, Scoped { term: alternative.key, base })?;
        if !cx.terms.is_ground(key) {
            return Ok(Verdict::Waits(Wait::Unbound));
        }
        let variable = match (self.ground.variable_for(key), &alternative.values) {
            (Some(variable), _) => variable,
            (None, Some(weights)) => {
                self.ground.add_variable(key, alternative.clone(), weights.clone())
            }
            (None, None) => {
                let weights = alternative
                    .weights
                    .iter()
                    .map(|&term| self.bindings.resolve(cx.terms, cx.meter, Scoped { term, base }));
                let weights = weights.collect::<Result<Vec<_>>>()?;
                match alternative.distribution(cx.terms, cx.meter, &weights) {
                    Ok(weights) => self.ground.add_variable(key, alternative.clone(), weights),
                    Err(error) if error.is_stop() => return Err(error),
                    Err(error) => return Ok(Verdict::Waits(Wait::Weights(error))),
                }
            }
        };
        Ok(match self.world.value(key, &self.ground.variable(variable).weights) {
            Some(value) => decided(value == pick.value),
            None => Verdict::Holds(self.ground.choice(variable, pick.value)),
        })
    }
}
