//! Compiles a body into goals, settling which variables each negation must wait for.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builtin;
use super::clause::{Body, Callee, Clause, Goal, Kind, Pick, Target, Test};
use super::fluents::Numeric;
use crate::error::{Code, Error, Result};
use crate::meter::{Meter, deeper};
use crate::syntax::Statement;
use crate::term::{Functor, Term, Terms, View, sym};

/// What is needed to compile a clause.
pub struct Compiler<'a> {
    pub terms: &'a mut Terms,
    pub meter: &'a Meter,
    pub statement: &'a Rc<Statement>,
    /// The arguments in which arithmetic is evaluated.
    pub numeric: Option<&'a Numeric>,
    /// Whether `prob/2` and `eu/2` may be goals.
    pub in_query: bool,
}

impl Compiler<'_> {
    pub fn clause(self, head: Term, body: Term, pick: Option<Pick>) -> Result<Rc<Clause>> {
        let key = pick.as_ref().map(|pick| pick.alternative.key);
        let vars = [head, body]
            .into_iter()
            .chain(key)
            .map(|part| self.terms.var_bound(part))
            .max()
            .unwrap_or(0);
        let results = self.numeric.map_or(vec![], |numeric| numeric.of(self.terms, head));
        let mut work = Work { with: self, bodies: vec![], vars, results, is_outermost: true };
        let mut last = vec![];
        let evaluated = work.evaluated(head, &mut last);
        last.extend(key.map(|term| Goal { term, kind: Kind::Choose }));
        if body != Term::TRUE || !last.is_empty() {
            work.bodies.push(Body { head: evaluated, goals: vec![] });
            let mut outer = work.with.terms.vars(head);
            outer.extend(key.iter().flat_map(|&key| work.with.terms.vars(key)));
            let mut goals = work.conjunction(body, &outer)?;
            goals.append(&mut last);
            goals.shrink_to_fit();
            work.bodies[0].goals = goals;
            work.bodies.shrink_to_fit();
        }
        let Work { with, bodies, vars, .. } = work;
        Ok(Rc::new(Clause {
            head: evaluated,
            body,
            bodies,
            vars,
            pick,
            statement: with.statement.clone(),
        }))
    }
}

/// The variables that a goal can give values to: all but those that stand only under a negation or
/// a `findall`.
pub fn open_vars(terms: &Terms, goal: Term) -> Vec<u32> {
    let (mut todo, mut vars) = (vec![goal], vec![]);
    while let Some(goal) = todo.pop() {
        match terms.view(goal) {
            // The test of an if-then-else keeps its variables to itself.
            View::App(sym::IMPLIES, &[test, then]) => {
                let tested = terms.vars(test);
                vars.extend(
                    deeper(|| open_vars(terms, then))
                        .into_iter()
                        .filter(|var| tested.binary_search(var).is_err()),
                );
            }
            View::App(sym::AND | sym::SEMICOLON, args @ [_, _])
            | View::App(sym::CALL, args @ [_]) => todo.extend(args),
            View::App(sym::NOT, [_]) | View::App(sym::FORALL, [_, _]) => {}
            View::App(sym::DIFFER, args @ [_, _]) => {
                vars.extend(args.iter().filter_map(|arg| arg.as_var()))
            }
            View::App(sym::FINDALL, &[_, _, result]) => vars.extend(terms.vars(result)),
            _ => vars.extend(terms.vars(goal)),
        }
    }
    vars.sort_unstable();
    vars.dedup();
    vars
}

struct Work<'a> {
    with: Compiler<'a>,
    bodies: Vec<Body>,
    vars: u32,
    /// The numeric arguments of the head.
    results: Vec<Term>,
    is_outermost: bool,
}

impl Work<'_> {
    /// Compiles the goals of `body`, of whose variables `outer` also occur outside it.
    fn conjunction(&mut self, body: Term, outer: &[u32]) -> Result<Vec<Goal>> {
        let terms = &*self.with.terms;
        let parts: Vec<Term> = terms.operands(body, sym::AND).collect();
        let mut goals = Vec::with_capacity(parts.len());
        let is_plain = |&part: &Term| {
            terms.functor(part).is_some_and(|functor| match builtin::test(functor) {
                Some(test) => !matches!(test, Test::Differ(_)),
                None => !builtin::is_built_in(functor) && !self.with.in_query,
            })
        };
        if parts.iter().all(is_plain) {
            parts.into_iter().try_for_each(|part| self.goal(part, vec![], &mut goals))?;
            return Ok(goals);
        }

        // What a findall searches over is its own affair, so only its result counts as a use.
        let shown = |terms: &Terms, part: Term| {
            terms.vars(terms.args_of::<3>(part, sym::FINDALL).map_or(part, |args| args[2]))
        };
        let mut uses: FxHashMap<u32, u32> = outer.iter().map(|&var| (var, 1)).collect();
        for var in parts.iter().flat_map(|&part| shown(terms, part)) {
            self.with.meter.step()?;
            *uses.entry(var).or_default() += 1;
        }
        // A query's head only reports values, so it gives none to a template.
        let is_query = self.with.in_query && std::mem::take(&mut self.is_outermost);
        let mut earlier: FxHashSet<u32> = outer.iter().copied().filter(|_| !is_query).collect();
        for part in parts {
            let terms = &*self.with.terms;
            // Each level of nesting looks through all that lies inside it.
            self.with.meter.steps(if terms.is_ground(part) {
                0
            } else {
                terms.depth(part).saturating_mul(20)
            })?;
            let own = shown(terms, part);
            let mut shared = terms.vars(part);
            shared.retain(|var| {
                uses.get(var).is_some_and(|&uses| uses > u32::from(own.binary_search(var).is_ok()))
            });
            if let Some([template, goal, _]) = terms.args_of(part, sym::FINDALL) {
                // As in Prolog, a later goal may use the template's variables again for something
                // else.
                let (template, searched) = (terms.vars(template), terms.vars(goal));
                let waits = |var: &u32| {
                    if template.binary_search(var).is_ok() {
                        earlier.contains(var)
                    } else {
                        searched.binary_search(var).is_ok()
                    }
                };
                shared.retain(waits);
            }
            earlier.extend(own);
            deeper(|| self.goal(part, shared, &mut goals))?;
        }
        Ok(goals)
    }

    fn goal(&mut self, term: Term, mut shared: Vec<u32>, goals: &mut Vec<Goal>) -> Result<()> {
        self.with.meter.step()?;
        let terms = &mut *self.with.terms;
        let kind = match terms.view(term) {
            View::Var(_) => {
                Kind::Call(Callee { term: terms.app(sym::CALL, &[term]), target: Target::Call })
            }
            View::Int(_) | View::Float(_) => {
                return Err(self.refuse(Error::new(Code::Syntax, "a number is not a goal"), term));
            }
            View::App(sym::TRUE, []) => return Ok(()),
            View::App(sym::NOT, &[inner]) => self.negation(inner, &shared)?,
            View::App(sym::FORALL, &[each, holds]) => {
                let fails = terms.app(sym::NOT, &[holds]);
                let counterexample = terms.app(sym::AND, &[each, fails]);
                self.negation(counterexample, &shared)?
            }
            View::App(sym::SEMICOLON | sym::IMPLIES, [_, _]) => {
                Kind::Call(self.disjunction(term, &shared)?)
            }
            View::App(sym::CALL, &[inner]) if !inner.is_var() => {
                Kind::Call(self.nested(inner, &shared, None)?)
            }
            View::App(sym::CALL, [_, ..]) => Kind::Call(Callee { term, target: Target::Call }),
            View::App(sym::BETWEEN, [_, _, _]) => Kind::Between,
            View::App(sym::FINDALL, &[template, inner, result]) => Kind::FindAll {
                shared: terms.tuple_of_vars(shared.clone()),
                callee: self.nested(inner, &shared, Some(template))?,
                result,
            },
            View::App(sym::PROB | sym::EU, [_, _]) if self.with.in_query => {
                let shared = terms.tuple_of_vars(shared);
                Kind::Call(Callee {
                    term: terms.app(sym::ASKED, &[shared, term]),
                    target: Target::Oracle,
                })
            }
            View::App(sym::DIFFER, &[left, right]) => {
                shared.extend(left.as_var().into_iter().chain(right.as_var()));
                Kind::Test(Test::Differ(terms.tuple_of_vars(shared)), [left, right])
            }
            View::App(name, args) => {
                let functor = Functor(name, args.len() as u32);
                let operands =
                    [0, 1].map(|i| args.get(i).or(args.first()).copied().unwrap_or(Term::NIL));
                if let Some(error) = builtin::refusal_on_sight(terms, functor) {
                    return Err(self.refuse(error, term));
                }
                match builtin::test(functor) {
                    Some(Test::Is) if self.results.contains(&operands[0]) => {
                        Kind::Test(Test::Value, operands)
                    }
                    Some(test) => Kind::Test(test, operands),
                    None => Kind::Call(Callee {
                        term: self.evaluated(term, goals),
                        target: Target::Predicate,
                    }),
                }
            }
        };
        goals.push(Goal { term, kind });
        Ok(())
    }

    fn refuse(&mut self, error: Error, goal: Term) -> Error {
        error.label(self.with.statement.locate(self.with.terms, goal), "")
    }

    /// The atom with a new variable for the arithmetic in each numeric argument, and goals that
    /// compute them.
    fn evaluated(&mut self, mut atom: Term, goals: &mut Vec<Goal>) -> Term {
        let terms = &mut *self.with.terms;
        for position in self.with.numeric.map_or(vec![], |numeric| numeric.to_evaluate(terms, atom))
        {
            let (value, expression) = (Term::var(self.vars), terms.args(atom)[position]);
            self.vars += 1;
            goals.push(Goal {
                term: expression,
                kind: Kind::Test(Test::Value, [value, expression]),
            });
            atom = terms.with_arg(atom, position, value);
        }
        atom
    }

    fn negation(&mut self, inner: Term, shared: &[u32]) -> Result<Kind> {
        let goals = self.conjunction(inner, shared)?;
        let callee = match &goals[..] {
            [Goal { kind: Kind::Call(callee), .. }] => callee.clone(),
            _ => self.nameless(shared, None, vec![goals]),
        };
        Ok(Kind::Not { shared: self.with.terms.tuple_of_vars(shared.iter().copied()), callee })
    }

    fn nested(&mut self, inner: Term, shared: &[u32], template: Option<Term>) -> Result<Callee> {
        let mut outer = shared.to_vec();
        outer.extend(template.iter().flat_map(|&template| self.with.terms.vars(template)));
        let goals = self.conjunction(inner, &outer)?;
        Ok(self.nameless(shared, template, vec![goals]))
    }

    /// `( A ; Test -> Then ; Else )` is `A`, or `Test & Then`, or `~Test & Else`.
    fn disjunction(&mut self, mut rest: Term, shared: &[u32]) -> Result<Callee> {
        let mut branches = vec![];
        let fail = Term::atom(sym::FAIL);
        while rest != fail {
            let [first, others] =
                self.with.terms.args_of(rest, sym::SEMICOLON).unwrap_or([rest, fail]);
            let Some([test, then]) = self.with.terms.args_of(first, sym::IMPLIES) else {
                branches.push(self.conjunction(first, shared)?);
                rest = others;
                continue;
            };
            let both = self.with.terms.app(sym::AND, &[test, then]);
            branches.push(self.conjunction(both, shared)?);
            let mut waited = self.with.terms.vars(test);
            waited.retain(|var| shared.contains(var));
            let untrue = Goal {
                term: self.with.terms.app(sym::NOT, &[test]),
                kind: self.negation(test, &waited)?,
            };
            branches.push([vec![untrue], self.conjunction(others, shared)?].concat());
            break;
        }
        Ok(self.nameless(shared, None, branches))
    }

    fn nameless(
        &mut self,
        shared: &[u32],
        template: Option<Term>,
        bodies: Vec<Vec<Goal>>,
    ) -> Callee {
        let terms = &mut *self.with.terms;
        let args: Vec<Term> = [terms.unique()]
            .into_iter()
            .chain(shared.iter().copied().map(Term::var))
            .chain(template)
            .collect();
        let head = terms.app(sym::LOCAL, &args);
        let first = self.bodies.len() as u32;
        self.bodies.extend(bodies.into_iter().map(|goals| Body { head, goals }));
        Callee { term: head, target: Target::Nested(first..self.bodies.len() as u32) }
    }
}
