//! Probabilistic STRIPS, by the translation of the paper's Section 7.
//!
//! For outcome `K` of case `J` of an action, with trigger `T`, added fluent `p` and deleted fluent
//! `q`:
//!
//! ```text
//! random([strips_choice(Action, J, K, S) : Weight, …]).
//! strips_outcome(Action, J, K, S) <- T[S] & strips_choice(Action, J, K, S).
//! p(do(Action, S)) <- strips_outcome(Action, J, K, S).
//! strips_undoes(q, Action, S) <- strips_outcome(Action, J, K, S).
//! p(do(A, S)) <- p(S) & ~strips_undoes(p, A, S).
//! ```

use std::rc::Rc;

use super::builtin;
use super::entry::Translator;
use crate::error::{Code, Error, Result};
use crate::meter::{Meter, deeper};
use crate::term::{Functor, Term, Terms, View, sym};

const SHAPE: &str = "strips(Action, [when(Trigger, [0.9 : [fluent, ~other], 0.1 : []])]).";

/// Whether the formulas in `todo`, each with its sign, can all hold beside the literals `assumed`.
fn satisfiable(
    terms: &mut Terms,
    meter: &Meter,
    mut todo: Vec<(Term, bool)>,
    mut assumed: Vec<(Term, bool)>,
) -> Result<bool> {
    while let Some((formula, sign)) = todo.pop() {
        meter.step()?;
        match (terms.view(formula), sign) {
            (View::App(sym::TRUE, []), true) => {}
            (View::App(sym::TRUE, []), false) => return Ok(false),
            (View::App(sym::NOT, &[inner]), _) => todo.push((inner, !sign)),
            (View::App(sym::DIFFER, &[x, y]), _) => {
                todo.push((terms.app(sym::UNIFY, &[x, y]), !sign))
            }
            (View::App(sym::AT_LEAST, &[x, y]), _) => {
                todo.push((terms.app(sym::LESS, &[x, y]), !sign))
            }
            (View::App(sym::AT_MOST, &[x, y]), _) => {
                todo.push((terms.app(sym::GREATER, &[x, y]), !sign))
            }
            (View::App(sym::AND, &[x, y]), true) | (View::App(sym::SEMICOLON, &[x, y]), false) => {
                todo.extend([(x, sign), (y, sign)])
            }
            (View::App(sym::AND | sym::SEMICOLON, &[x, y]), _) => {
                if deeper(|| {
                    satisfiable(terms, meter, [&todo[..], &[(x, sign)]].concat(), assumed.clone())
                })? {
                    return Ok(true);
                }
                todo.push((y, sign));
            }
            _ if assumed.contains(&(formula, !sign)) => return Ok(false),
            _ => assumed.push((formula, sign)),
        }
    }
    Ok(true)
}

impl Translator<'_> {
    /// A variable that the statement does not use.
    fn new_variable(&mut self, wanted: &str) -> Term {
        let mut name = wanted.to_owned();
        let statement = Rc::make_mut(&mut self.entry.statement);
        while statement.names.contains(&self.terms.symbol(&name)) {
            name.push('0');
        }
        statement.names.push(self.terms.symbol(&name));
        Term::var(statement.names.len() as u32 - 1)
    }

    fn atom(&mut self, name: &str, args: &[Term]) -> Term {
        let name = self.terms.symbol(name);
        self.terms.app(name, args)
    }

    fn list_of(&mut self, list: Term, what: &str) -> Result<Vec<Term>> {
        let error = || {
            Error::new(Code::BadClause, format!("a list of {what} is due here"))
                .hint(format!("write {SHAPE}"))
        };
        self.terms.items(list).ok_or_else(|| self.at(error(), list))
    }

    /// `fluent` in `situation`, with the frame rule for its predicate.
    fn framed(
        &mut self,
        fluent: Term,
        situation: Term,
        [action, before]: [Term; 2],
    ) -> Result<Term> {
        self.check_head(fluent, Code::BadClause)?;
        let Some(Functor(name, arity)) = self.terms.functor(fluent) else { return Ok(fluent) };
        let first = self.terms.var_bound(before).max(self.terms.var_bound(action));
        let args: Vec<Term> = (first..first + arity).map(Term::var).collect();
        let (any, next) = (self.terms.app(name, &args), self.terms.app(sym::DO, &[action, before]));
        let undone = self.atom("strips_undoes", &[any, action, before]);
        let [head, held] = [next, before]
            .map(|situation| self.terms.app(name, &[&args[..], &[situation]].concat()));
        if !self.entry.clauses.iter().any(|clause| clause.head == head) {
            let kept = self.terms.app(sym::NOT, &[undone]);
            let body = self.terms.app(sym::AND, &[held, kept]);
            self.rule(head, body)?;
        }
        Ok(self.terms.extended(fluent, &[situation]).unwrap_or(fluent))
    }

    fn begin_translation(&mut self) -> [Term; 2] {
        self.entry.is_translated = true;
        // The rules repeat the action, so `listing` needs a name for each of its variables.
        for (index, name) in Rc::make_mut(&mut self.entry.statement)
            .names
            .iter_mut()
            .enumerate()
            .filter(|(_, name)| **name == sym::ANONYMOUS)
        {
            *name = self.terms.symbol(&format!("_{}", index + 1));
        }
        self.entry.dynamic.push(Functor(self.terms.symbol("strips_undoes"), 3));
        [self.new_variable("A"), self.new_variable("S")]
    }

    /// `initially([P : Fluents, …])`.
    pub(super) fn initially(&mut self, list: Term) -> Result<()> {
        let frame = self.begin_translation();
        let starts = self.pairs(list, "initially([0.7 : [dry, clean], 0.3 : [clean]]).")?;
        let mut choices = vec![];
        for (k, &[weight, _]) in (1..).zip(&starts) {
            let k = self.terms.int(k);
            choices.push([self.atom("strips_start", &[k, Term::S0]), weight]);
        }
        self.alternative(&choices)?;
        for ([_, fluents], [choice, _]) in starts.into_iter().zip(choices) {
            for fluent in self.list_of(fluents, "fluents")? {
                if self.terms.args_of::<1>(fluent, sym::NOT).is_none() {
                    let head = self.framed(fluent, Term::S0, frame)?;
                    self.rule(head, choice)?;
                }
            }
        }
        Ok(())
    }

    /// `strips(Action, [when(Trigger, [P : Effects, …]), …])`.
    pub(super) fn strips(&mut self, action: Term, cases: Term) -> Result<()> {
        let frame = self.begin_translation();
        let mut triggers: Vec<Term> = vec![];
        for (j, case) in (1..).zip(self.list_of(cases, "cases")?) {
            let Some([written, outcomes]) = self.terms.args_of(case, sym::WHEN) else {
                return Err(self
                    .at(Error::new(Code::BadClause, "when(Trigger, Outcomes) is due here"), case)
                    .hint(format!("write {SHAPE}")));
            };
            let trigger = self
                .terms
                .items(written)
                .map_or(written, |literals| self.terms.chain(sym::AND, &literals, Term::TRUE));
            for &other in &triggers {
                if satisfiable(
                    self.terms,
                    self.meter,
                    vec![(trigger, true), (other, true)],
                    vec![],
                )? {
                    let message = format!(
                        "the triggers {} and {} can both hold",
                        self.show(other),
                        self.show(trigger)
                    );
                    let negated = self.terms.app(sym::NOT, &[other]);
                    let hint = format!(
                        "an action's triggers must exclude one another: add {} to the second",
                        self.show(negated)
                    );
                    return Err(self.at(Error::new(Code::BadChoice, message), case).hint(hint));
                }
            }
            triggers.push(trigger);
            let j = self.terms.int(j);
            self.case(action, j, trigger, outcomes, frame)?;
        }
        Ok(())
    }

    fn case(
        &mut self,
        action: Term,
        j: Term,
        trigger: Term,
        outcomes: Term,
        frame: [Term; 2],
    ) -> Result<()> {
        let before = frame[1];
        let next = self.terms.app(sym::DO, &[action, before]);
        let holds = self.in_situation(trigger, before);
        let outcomes = self.pairs(outcomes, SHAPE)?;
        let mut choices = vec![];
        for (k, &[weight, _]) in (1..).zip(&outcomes) {
            let k = self.terms.int(k);
            choices.push([self.atom("strips_choice", &[action, j, k, before]), weight]);
        }
        self.alternative(&choices)?;
        for ([_, effects], [choice, _]) in outcomes.into_iter().zip(choices) {
            // The trigger may bind variables of the effects, as in when(at(X), [1 : [~at(X)]]).
            let (in_action, in_trigger) = (self.terms.vars(action), self.terms.vars(trigger));
            let bound = self
                .terms
                .vars(effects)
                .into_iter()
                .filter(|var| in_trigger.contains(var) && !in_action.contains(var));
            let case = self.terms.args(choice)[..3].iter().copied();
            let args: Vec<Term> = case.chain(bound.map(Term::var)).chain([before]).collect();
            let outcome = self.atom("strips_outcome", &args);
            let effects = self.list_of(effects, "effects")?;
            if !effects.is_empty() {
                let body = if holds == Term::TRUE {
                    choice
                } else {
                    self.terms.app(sym::AND, &[holds, choice])
                };
                self.rule(outcome, body)?;
            }
            for effect in effects {
                let deleted = self.terms.args_of(effect, sym::NOT).map(|[fluent]| fluent);
                let added = self.framed(deleted.unwrap_or(effect), next, frame)?;
                let head = deleted
                    .map_or(added, |fluent| self.atom("strips_undoes", &[fluent, action, before]));
                self.rule(head, outcome)?;
            }
        }
        Ok(())
    }

    fn in_situation(&mut self, formula: Term, situation: Term) -> Term {
        self.terms.rewrite(formula, &mut |terms, part| match terms.functor(part) {
            Some(Functor(sym::AND | sym::SEMICOLON, 2) | Functor(sym::NOT, 1)) => None,
            Some(functor) if !builtin::is_built_in(functor) => terms.extended(part, &[situation]),
            _ => Some(part),
        })
    }
}
