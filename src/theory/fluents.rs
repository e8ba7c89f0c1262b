//! Finds the fluents, and the arguments in which `R - Cost` means a number rather than a structure.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::clause::{Clause, Goal, Kind, Test};
use crate::error::Result;
use crate::meter::Meter;
use crate::term::{Functor, Term, Terms, sym};

pub const UTILITY: Functor = Functor(sym::UTILITY, 2);
pub const SENSE: Functor = Functor(sym::SENSE, 2);

/// The head and every atom that the clause calls or is an alternative to.
fn atoms_of(clause: &Clause) -> impl Iterator<Item = Term> {
    let sibling =
        clause.pick.as_ref().filter(|_| clause.is_atomic_choice()).map(|pick| pick.alternative.key);
    [clause.head].into_iter().chain(clause.atoms()).chain(sibling)
}

/// Whether the clause can tell more about fluents than its head alone does.
pub fn is_telling(terms: &Terms, clause: &Clause) -> bool {
    let telling = |last: Term| !terms.is_ground(last) || terms.is_situation(last);
    !clause.is_fact() && atoms_of(clause).filter_map(|atom| terms.last_arg(atom)).any(telling)
}

/// Spreads from the `known` fluents to every predicate that shares a situation with one.
pub fn find(terms: &Terms, rules: &[Rc<Clause>], mut known: Vec<Functor>) -> FxHashSet<Functor> {
    known.extend([UTILITY, SENSE]);
    let mut sharers: FxHashMap<(usize, Term), Vec<Functor>> = FxHashMap::default();
    let mut shares: FxHashMap<Functor, Vec<(usize, Term)>> = FxHashMap::default();
    for (rule, clause) in rules.iter().enumerate() {
        for (functor, last) in
            atoms_of(clause).filter_map(|atom| terms.functor(atom).zip(terms.last_arg(atom)))
        {
            if terms.is_situation(last) {
                known.push(functor);
            }
            let origin = terms.origin_of(last);
            if origin.is_var() {
                sharers.entry((rule, origin)).or_default().push(functor);
                shares.entry(functor).or_default().push((rule, origin));
            }
        }
    }
    let mut fluents = FxHashSet::default();
    while let Some(fluent) = known.pop() {
        fluents.insert(fluent);
        known.extend(
            shares
                .remove(&fluent)
                .into_iter()
                .flatten()
                .filter_map(|variable| sharers.remove(&variable))
                .flatten(),
        );
    }
    fluents
}

/// The numeric argument positions of each fluent.
#[derive(Default)]
pub struct Numeric(FxHashMap<Functor, Vec<usize>>);

impl Numeric {
    /// Starts from the utility and follows each number back to the fluents that it is computed
    /// from.
    pub fn find(
        terms: &Terms,
        meter: &Meter,
        rules: &[Rc<Clause>],
        fluents: &FxHashSet<Functor>,
    ) -> Result<Numeric> {
        let mut numeric = Numeric([(UTILITY, vec![0])].into_iter().collect());
        let mut grown = true;
        while std::mem::take(&mut grown) {
            for clause in rules {
                meter.tick()?;
                let sources = numeric.sources(terms, clause);
                for atom in atoms_of(clause).take_while(|_| !sources.is_empty()) {
                    let Some(fluent) =
                        terms.functor(atom).filter(|functor| fluents.contains(functor))
                    else {
                        continue;
                    };
                    for (position, arg) in terms.args(atom).iter().enumerate().rev().skip(1) {
                        if arg.as_var().is_some_and(|var| sources.contains(&var))
                            && !numeric.positions(fluent).contains(&position)
                        {
                            numeric.0.entry(fluent).or_default().push(position);
                            grown = true;
                        }
                    }
                }
            }
        }
        Ok(numeric)
    }

    /// The variables from which the clause computes a numeric argument.
    fn sources(&self, terms: &Terms, clause: &Clause) -> FxHashSet<u32> {
        let in_head = self.of(terms, clause.head).into_iter();
        let in_body = clause.atoms().flat_map(|atom| {
            self.to_evaluate(terms, atom).into_iter().map(move |at| terms.args(atom)[at])
        });
        let mut todo: Vec<u32> = in_head.chain(in_body).flat_map(|arg| terms.vars(arg)).collect();
        let mut sources = FxHashSet::default();
        let mut definitions: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
        for goal in clause.goals().take_while(|_| !todo.is_empty()) {
            if let Kind::Test(Test::Is, [result, expression]) = goal.kind {
                definitions.entry(result).or_default().push(expression);
            }
        }
        while let Some(var) = todo.pop() {
            sources.insert(var);
            todo.extend(
                definitions
                    .remove(&Term::var(var))
                    .into_iter()
                    .flatten()
                    .flat_map(|expression| terms.vars(expression)),
            );
        }
        sources
    }

    pub fn positions(&self, functor: Functor) -> &[usize] {
        self.0.get(&functor).map_or(&[], |positions| positions)
    }

    pub fn fluents(&self) -> impl Iterator<Item = Functor> {
        self.0.keys().copied()
    }

    /// The numeric arguments of an atom.
    pub fn of(&self, terms: &Terms, atom: Term) -> Vec<Term> {
        let positions = terms.functor(atom).map_or(&[][..], |functor| self.positions(functor));
        positions.iter().map(|&at| terms.args(atom)[at]).collect()
    }

    /// The numeric positions at which the atom holds arithmetic, or a number that is not in its
    /// canonical form.
    pub fn to_evaluate(&self, terms: &Terms, atom: Term) -> Vec<usize> {
        let positions = terms.functor(atom).map_or(&[][..], |functor| self.positions(functor));
        let needs_it = |arg: Term| {
            terms.is_arithmetic(arg)
                || terms.number(arg).is_some_and(|number| number.canonical() != number)
        };
        positions.iter().copied().filter(|&at| needs_it(terms.args(atom)[at])).collect()
    }

    pub fn affects(&self, terms: &Terms, clause: &Clause) -> bool {
        let results = self.of(terms, clause.head);
        let computes =
            |goal: &Goal| matches!(goal.kind, Kind::Test(Test::Is, [x, _]) if results.contains(&x));
        clause.goals().any(computes)
            || [clause.head]
                .into_iter()
                .chain(clause.atoms())
                .any(|atom| !self.to_evaluate(terms, atom).is_empty())
    }
}
