//! Decides whether the rules are a transition function, and if so what a state must hold.
//!
//! They are if each rule that matters reads only its head's situation and those that the head shows
//! before it, and uses the situation for nothing else. A state then holds, for the last few
//! situations:
//!
//! - the *stored* fluents: those that have effect axioms and that some rule reads in an earlier
//!   situation;
//! - the choices that a later rule can read again, such as a gust that both rings a chime and
//!   spoils the next throw.
//!
//! A situation that a rule or the evidence names outright, such as `s0`, is *pinned*: it keeps its
//! name while the plan is in it, and its choices stay in the state for as long as they can be read.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::resolve::{Context, Query};
use crate::term::{Functor, Term, Terms};
use crate::theory::{Alternative, Clause, Kind, SENSE, Target, Test};

/// How long the value of an alternative can matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Use {
    /// It belongs to a situation, and is read while that situation is the newest.
    Now,
    /// It belongs to a situation, and is read from a later one.
    Late,
    /// It has no situation, and only the start and the evidence read it.
    AtStart,
    /// It has no situation, and any step may read it.
    Always,
}

impl Use {
    pub const ALL: [Use; 4] = [Use::Now, Use::Late, Use::AtStart, Use::Always];

    pub fn is_timeless(self) -> bool {
        self >= Use::AtStart
    }
}

#[derive(Default)]
pub struct Lookback {
    /// How many situations a state spans.
    pub depth: usize,
    pub stored: IndexSet<Functor>,
    alternatives: FxHashMap<*const Alternative, Use>,
    /// Closed under "the situation before".
    pub pinned: FxHashSet<Term>,
    /// Whether a pinned situation can be read at any step, rather than only at the start.
    pub pins_last: bool,
    /// The clauses that are read in the plan's situations.
    pub clauses: Vec<Rc<Clause>>,
    seen: FxHashSet<(Functor, Use)>,
    todo: Vec<(Functor, Use)>,
}

impl Lookback {
    /// Analyses all that the sensors, the `fluents`, the situated `queries` and the `evidence`
    /// depend on.
    pub fn of(
        cx: &mut Context,
        fluents: &[Functor],
        queries: &[Query],
        evidence: &[Query],
    ) -> Option<Lookback> {
        let mut lookback = Lookback { depth: 1, ..Lookback::default() };
        fluents.iter().chain([&SENSE]).for_each(|&fluent| lookback.visit(fluent, Use::Now));
        queries.iter().try_for_each(|query| lookback.clause(cx.terms, &query.clause, Use::Now))?;
        evidence
            .iter()
            .try_for_each(|query| lookback.clause(cx.terms, &query.clause, Use::AtStart))?;
        while let Some((functor, used)) = lookback.todo.pop() {
            if Use::ALL.iter().any(|&other| {
                other.is_timeless() != used.is_timeless()
                    && lookback.seen.contains(&(functor, other))
            }) {
                return None;
            }
            let Some(predicate) = cx.theory.predicate(cx.terms, functor) else { continue };
            if used == Use::Late && predicate.has_situation {
                lookback.stored.insert(functor);
                lookback.visit(functor, Use::Now);
            } else if predicate.has_bodies || !used.is_timeless() {
                predicate
                    .clauses()
                    .iter()
                    .try_for_each(|clause| lookback.clause(cx.terms, clause, used))?;
            }
        }
        Some(lookback)
    }

    pub fn use_of(&self, alternative: &Rc<Alternative>) -> Use {
        self.alternatives.get(&Rc::as_ptr(alternative)).copied().unwrap_or(Use::Always)
    }

    fn visit(&mut self, functor: Functor, used: Use) {
        if self.seen.insert((functor, used)) {
            self.todo.push((functor, used));
        }
    }

    fn clause(&mut self, terms: &Terms, clause: &Rc<Clause>, used: Use) -> Option<()> {
        let situation = terms.last_arg(clause.head).filter(|_| !used.is_timeless());
        let origin = situation.map(|situation| terms.origin_of(situation));
        if origin.is_some_and(|origin| !origin.is_var() && origin != Term::S0) {
            return Some(());
        }
        let variable = origin.and_then(Term::as_var);
        let mentions =
            |term: Term| terms.occurrences(term).filter(|&var| Some(var) == variable).count();
        if mentions(clause.head) > 1 {
            return None;
        }
        if let Some(situation) = situation {
            self.depth = self.depth.max(terms.history(situation).count() - 1);
            self.clauses.push(clause.clone());
        }
        let timeless = if used == Use::AtStart || situation == Some(Term::S0) {
            Use::AtStart
        } else {
            Use::Always
        };

        let mut bodies = vec![(0, false)];
        while let Some((body, in_findall)) = bodies.pop() {
            for goal in clause.goals_of(body) {
                let is_findall = matches!(goal.kind, Kind::FindAll { .. });
                let atom = match (&goal.kind, goal.callee()) {
                    (
                        Kind::Test(
                            Test::Unify | Test::Differ(_) | Test::Same(_),
                            [x, Term::S0] | [Term::S0, x],
                        ),
                        _,
                    ) if x.is_var() => {
                        continue;
                    }
                    (Kind::Choose, _) => goal.term,
                    (_, Some(callee)) if callee.target == Target::Predicate => callee.term,
                    (_, Some(callee)) => {
                        let Target::Nested(nested) = &callee.target else { return None };
                        bodies.extend(nested.clone().map(|body| (body, in_findall || is_findall)));
                        if is_findall && mentions(goal.term) > 0 {
                            return None;
                        }
                        continue;
                    }
                    _ if mentions(goal.term) > 0 => return None,
                    _ => continue,
                };
                let last = terms.last_arg(atom);
                let steps_back = situation.and_then(|situation| {
                    terms.history(situation).position(|earlier| Some(earlier) == last)
                });
                let atom_use = match (steps_back, last) {
                    _ if mentions(atom) > usize::from(steps_back.is_some()) => return None,
                    // A state forgets how many proofs a fluent had, which findall would show.
                    (Some(_), _) if in_findall => return None,
                    (Some(0), _) => used,
                    (Some(_), _) => Use::Late,
                    (None, Some(named))
                        if terms.is_ground(named)
                            && terms.origin_of(named) == Term::S0
                            && !in_findall =>
                    {
                        self.pinned.extend(terms.history(named));
                        self.pins_last |= timeless == Use::Always;
                        Use::Now
                    }
                    _ => timeless,
                };
                match (&goal.kind, &clause.pick) {
                    (Kind::Choose, Some(pick)) => {
                        let known = self
                            .alternatives
                            .entry(Rc::as_ptr(&pick.alternative))
                            .or_insert(atom_use);
                        *known = (known.is_timeless() == atom_use.is_timeless())
                            .then_some(atom_use.max(*known))?;
                    }
                    _ => self.visit(terms.functor(atom)?, atom_use),
                }
            }
        }
        Some(())
    }
}
