//! Writes a PPDDL model as a theory. The rules stay lifted:
//!
//! ```text
//! primitive(move(X, Y)) <- road(X, Y) & is_a(X, place) & is_a(Y, place).
//! poss(move(X, Y), S) <- primitive(move(X, Y)) & at(X, S) & ~goal(S).
//! random([outcome(move, 1, S) : 2 / 5, outcome(move, none, S) : 1 - 2 / 5]).
//! at(Y, do(move(_, Y), _)).
//! flat(do(move(_, _), S)) <- outcome(move, 1, S).
//! deleted(at(X), move(X, _), _).
//! at(X, do(A, S)) <- at(X, S) & ~deleted(at(X), A, S).
//! ```
//!
//! Every condition reads the situation before the action, and an atom that is both added and
//! deleted holds, as PDDL requires. Only one action is done in a situation, so all instances of an
//! action can share its choices. Under a `forall`, each object has its own.

use rustc_hash::FxHashSet;

use super::model::{
    Action, Argument, Atom, Condition, Domain, Effect, Probability, Problem, Variable, VariableId,
};
use super::names::{Names, OWN_VARIABLES, close, variable_names};
use crate::error::{Code, Error, Result};
use crate::import::Import;
use crate::meter::exceeded;
use crate::source::Place;
use crate::term::arithmetic::Number;
use crate::term::{Term, sym};
use crate::text::nearest;

// As in `OWN_VARIABLES`.
const S: Term = Term::var(0);
const A: Term = Term::var(1);
const T: Term = Term::var(2);
const R: Term = Term::var(3);

/// Sums the rewards of a list that an action earns. A rule for each subset would be exponential.
const EARNED: &str = "
    earned(_, [], 0, _).
    earned(A, [Item : V | Items], R + V, S) <- earns(A, Item, S) & earned(A, Items, R, S).
    earned(A, [Item : _ | Items], R, S) <- ~earns(A, Item, S) & earned(A, Items, R, S).";

pub fn write(import: &mut Import, domain: &Domain, problem: &Problem) -> Result<()> {
    let is_fluent = fluents(domain, problem);
    let mut writer = Writer {
        names: Names::new(import, domain, problem, &is_fluent),
        import,
        domain,
        problem,
        members: members(domain, problem),
        is_deleted: vec![false; is_fluent.len()],
        has_facts: vec![false; is_fluent.len()],
        is_fluent,
        used_types: FxHashSet::default(),
        sums_rewards: false,
    };
    writer.import.add_text(":- preconditions. :- fully_observable.", &problem.place)?;
    let starting_reward = writer.start()?;
    for (index, action) in domain.actions.values().enumerate() {
        writer.action(writer.names.actions[index], action)?;
    }
    writer.frames()?;
    writer.goal_rule()?;
    writer.types()?;
    writer.utility(starting_reward)
}

/// For each predicate, whether it needs a situation: if an action changes it, or if it is uncertain
/// at the start, so that the agent must see it.
fn fluents(domain: &Domain, problem: &Problem) -> Vec<bool> {
    let mut is_fluent = vec![false; domain.predicates.len()];
    let mut mark = |effect: &Effect| {
        if let Effect::Add(atom) | Effect::Delete(atom) = effect {
            is_fluent[atom.predicate.0] = true;
        }
    };
    for action in domain.actions.values() {
        action.effect.walk(&mut mark);
    }
    for (effect, _) in &problem.init {
        effect.walk(&mut |part| {
            if matches!(part, Effect::Probabilistic(_)) {
                part.walk(&mut mark);
            }
        });
    }
    is_fluent
}

/// For each type, the positions of its objects, those of its subtypes included.
fn members(domain: &Domain, problem: &Problem) -> Vec<Vec<usize>> {
    let mut members = vec![vec![]; domain.types.len()];
    for (object, types) in problem.objects.values().enumerate() {
        for kind in domain.ancestors(types) {
            if let Some(kind) = domain.types.get_index_of(kind) {
                members[kind].push(object);
            }
        }
    }
    members
}

fn variable(id: VariableId) -> Term {
    Term::var((OWN_VARIABLES.len() + id.0) as u32)
}

struct Writer<'a, 'i> {
    import: &'a mut Import<'i>,
    domain: &'a Domain,
    problem: &'a Problem,
    names: Names,
    members: Vec<Vec<usize>>,
    // By predicate.
    is_fluent: Vec<bool>,
    is_deleted: Vec<bool>,
    has_facts: Vec<bool>,
    used_types: FxHashSet<usize>,
    /// Whether any rule needs [`EARNED`].
    sums_rewards: bool,
}

/// An action, or the start, while its effects are written.
struct Scope<'a> {
    /// `None` at the start.
    action: Option<Term>,
    variables: &'a [Variable],
    names: Vec<String>,
    place: Place,
    /// What must hold for the current effect to happen.
    guards: Vec<Term>,
    /// The variables of the `forall`s around the current effect.
    quantified: Vec<VariableId>,
    choices: usize,
    /// The reward that is earned whatever happens.
    certain_reward: f64,
    /// `Item : Amount` for each other reward.
    rewards: Vec<Term>,
}

impl<'a> Scope<'a> {
    fn new(action: Option<Term>, variables: &'a [Variable], place: &Place) -> Scope<'a> {
        Scope {
            action,
            variables,
            names: variable_names(variables),
            place: place.clone(),
            guards: vec![],
            quantified: vec![],
            choices: 0,
            certain_reward: 0.0,
            rewards: vec![],
        }
    }
}

impl Writer<'_, '_> {
    fn number(&mut self, value: f64) -> Term {
        self.import.terms.number_term(Number::Float(value).canonical())
    }

    fn extended(&mut self, name: Term, args: &[Term]) -> Term {
        self.import.terms.extended(name, args).unwrap_or(name)
    }

    fn not(&mut self, goal: Term) -> Term {
        match self.import.terms.args_of::<2>(goal, sym::UNIFY) {
            Some(sides) => self.import.terms.app(sym::DIFFER, &sides),
            None => self.import.terms.app(sym::NOT, &[goal]),
        }
    }

    fn clause(&mut self, head: Term, body: &[Term], names: &[String], place: &Place) -> Result<()> {
        let Import { terms, meter, .. } = self.import;
        let clause = match terms.chain(sym::AND, body, Term::TRUE) {
            Term::TRUE => head,
            body => terms.app(sym::RULE, &[head, body]),
        };
        let (clause, names) = close(terms, clause, names);
        // Each effect repeats the conditions around it, so a short file can make much work.
        let size = terms.occurrences(clause).count() + body.len() + 1;
        meter.steps(size as u32).map_err(|error| error.or_at(place))?;
        self.import.add(clause, names, place.clone());
        Ok(())
    }

    fn argument(&self, argument: &Argument) -> Result<Term> {
        let objects = &self.problem.objects;
        match argument {
            Argument::Variable(id) => Ok(variable(*id)),
            Argument::Object(name, place) => match objects.get_index_of(name) {
                Some(position) => Ok(self.names.objects[position]),
                None => Err(Error::new(Code::Syntax, format!("there is no object {name}"))
                    .label(place.clone(), "")
                    .hint(
                        nearest(name, objects.keys())
                            .map_or("declare it under :objects or :constants".into(), |near| {
                                format!("did you mean {near}?")
                            }),
                    )),
            },
        }
    }

    /// The atom, with the situation added if one is given and the atom is a fluent.
    fn atom(&mut self, atom: &Atom, situation: Option<Term>) -> Result<Term> {
        let mut args: Vec<Term> =
            atom.args.iter().map(|arg| self.argument(arg)).collect::<Result<_>>()?;
        args.extend(situation.filter(|_| self.is_fluent[atom.predicate.0]));
        Ok(self.extended(self.names.predicates[atom.predicate.0], &args))
    }

    /// The positions of a variable's types.
    fn types_of(&self, variable: &Variable) -> Vec<usize> {
        variable.kind.iter().filter_map(|kind| self.domain.types.get_index_of(kind)).collect()
    }

    /// For each variable, the goal that lists its values.
    fn ranges(&mut self, bound: &[VariableId], variables: &[Variable]) -> Vec<Term> {
        let mut goals = vec![];
        for &id in bound {
            let mut options = vec![];
            for kind in self.types_of(&variables[id.0]) {
                self.used_types.insert(kind);
                options.push(self.import.compound("is_a", &[variable(id), self.names.types[kind]]));
            }
            goals.push(self.import.terms.chain(sym::SEMICOLON, &options, Term::TRUE));
        }
        goals
    }

    /// The goals that say that a condition holds in `S`.
    fn goals(&mut self, condition: &Condition, variables: &[Variable]) -> Result<Vec<Term>> {
        let mut goals = vec![];
        for part in condition.conjuncts() {
            match part {
                Condition::Atom(atom) => goals.push(self.atom(atom, Some(S))?),
                Condition::Equal(left, right) => {
                    let sides = [self.argument(left)?, self.argument(right)?];
                    goals.push(self.import.terms.app(sym::UNIFY, &sides));
                }
                Condition::Not(inner) => {
                    let inner = self.goal(inner, variables)?;
                    goals.push(self.not(inner));
                }
                Condition::And(_) => goals.extend(self.goals(part, variables)?),
                Condition::Or(options) => {
                    let options = options.iter().map(|option| self.goal(option, variables));
                    let options: Vec<Term> = options.collect::<Result<_>>()?;
                    let fail = Term::atom(sym::FAIL);
                    goals.push(self.import.terms.chain(sym::SEMICOLON, &options, fail));
                }
                Condition::Exists(bound, inner) => {
                    goals.extend(self.ranges(bound, variables));
                    goals.extend(self.goals(inner, variables)?);
                }
                Condition::Forall(bound, inner) => {
                    let ranges = self.ranges(bound, variables);
                    let range = self.import.terms.chain(sym::AND, &ranges, Term::TRUE);
                    let inner = self.goal(inner, variables)?;
                    goals.push(self.import.terms.app(sym::FORALL, &[range, inner]));
                }
            }
        }
        Ok(goals)
    }

    fn goal(&mut self, condition: &Condition, variables: &[Variable]) -> Result<Term> {
        let goals = self.goals(condition, variables)?;
        Ok(self.import.terms.chain(sym::AND, &goals, Term::TRUE))
    }

    /// Writes what holds in `s0`, and returns the reward there.
    fn start(&mut self) -> Result<f64> {
        let problem = self.problem;
        let mut scope = Scope::new(None, &problem.variables, &problem.place);
        for (effect, place) in &problem.init {
            scope.place = place.clone();
            self.effect(effect, &mut scope)?;
        }
        Ok(scope.certain_reward)
    }

    fn action(&mut self, name: Term, action: &Action) -> Result<()> {
        let parameters: Vec<Term> = action.parameters.iter().map(|&id| variable(id)).collect();
        let step = self.extended(name, &parameters);
        let mut scope = Scope::new(Some(step), &action.variables, &action.place);

        // What never changes prunes the list of actions. The rest is tested in each situation.
        let primitive = self.import.terms.app(sym::PRIMITIVE, &[step]);
        let (mut fixed, mut changing) = (vec![], vec![primitive]);
        for part in action.precondition.conjuncts() {
            let changes = part.reads(&|predicate| self.is_fluent[predicate.0]);
            let goals = self.goals(part, &action.variables)?;
            if changes { changing.extend(goals) } else { fixed.extend(goals) }
        }
        fixed.extend(self.ranges(&action.parameters, &action.variables));
        if self.problem.goal.is_some() {
            let goal = self.import.compound("goal", &[S]);
            changing.push(self.not(goal));
        }
        self.clause(primitive, &fixed, &scope.names, &action.place)?;
        let possible = self.import.terms.app(sym::POSS, &[step, S]);
        self.clause(possible, &changing, &scope.names, &action.place)?;

        self.effect(&action.effect, &mut scope)?;
        if self.problem.counts_rewards { self.total(step, &scope) } else { Ok(()) }
    }

    fn effect(&mut self, effect: &Effect, scope: &mut Scope) -> Result<()> {
        let (guards, quantified) = (scope.guards.len(), scope.quantified.len());
        match (effect, scope.action) {
            (Effect::Add(atom), action) => {
                let after =
                    action.map_or(Term::S0, |step| self.import.terms.app(sym::DO, &[step, S]));
                let head = self.atom(atom, Some(after))?;
                self.has_facts[atom.predicate.0] = true;
                self.clause(head, &scope.guards, &scope.names, &scope.place)?;
            }
            // Nothing holds before the start, so there is nothing to delete.
            (Effect::Delete(_), None) => {}
            (Effect::Delete(atom), Some(step)) => {
                self.is_deleted[atom.predicate.0] = true;
                let fact = self.atom(atom, None)?;
                let head = self.import.compound("deleted", &[fact, step, S]);
                self.clause(head, &scope.guards, &scope.names, &scope.place)?;
            }
            (Effect::Reward(_), _) if !self.problem.counts_rewards => {}
            (Effect::Reward(amount), _) if scope.guards.is_empty() => {
                scope.certain_reward += amount
            }
            (Effect::Reward(amount), Some(step)) => self.reward(*amount, step, scope)?,
            (Effect::Reward(_) | Effect::When(..), None) => {
                let message = "conditions and uncertain rewards in :init are not supported";
                return Err(Error::new(Code::Unsupported, message).label(scope.place.clone(), ""));
            }
            (Effect::And(parts), _) => {
                for part in parts {
                    self.effect(part, scope)?;
                }
            }
            (Effect::When(condition, inner), _) => {
                scope.guards.extend(self.goals(condition, scope.variables)?);
                self.effect(inner, scope)?;
            }
            (Effect::Forall(bound, inner), _) => {
                scope.guards.extend(self.ranges(bound, scope.variables));
                scope.quantified.extend(bound);
                self.effect(inner, scope)?;
            }
            (Effect::Probabilistic(outcomes), _) => self.probabilistic(outcomes, scope)?,
        }
        scope.guards.truncate(guards);
        scope.quantified.truncate(quantified);
        Ok(())
    }

    /// `name(Number, Quantified…)`, which tells one effect, for each object, from all others.
    fn label(&mut self, name: &str, number: usize, values: impl Iterator<Item = Term>) -> Term {
        let args: Vec<Term> =
            [self.import.terms.int(number as i64)].into_iter().chain(values).collect();
        self.import.compound(name, &args)
    }

    /// The atomic choice for one outcome of the scope's latest probabilistic effect.
    fn outcome(&mut self, outcome: Term, scope: &Scope) -> Term {
        let values = scope.quantified.iter().map(|&id| variable(id));
        let Some(action) = scope.action.and_then(|step| self.import.terms.functor(step)) else {
            let choice = self.label("choice", scope.choices, values);
            return self.import.compound("start", &[choice, outcome]);
        };
        let choice = if scope.choices == 1 && scope.quantified.is_empty() {
            Term::atom(action.0)
        } else {
            let name = self.import.terms.name(action.0).to_owned();
            self.label(&name, scope.choices, values)
        };
        self.import.compound("outcome", &[choice, outcome, S])
    }

    fn probabilistic(
        &mut self,
        outcomes: &[(Probability, Effect)],
        scope: &mut Scope,
    ) -> Result<()> {
        /// A remainder below this is only the rounding of the sum.
        const ROUNDING: f64 = 1e-14;
        scope.choices += 1;
        let (mut weighted, mut rest) = (vec![], self.import.terms.int(1));
        for (number, (probability, _)) in (1..).zip(outcomes) {
            let mut weight = self.number(probability.above);
            if probability.below != 1.0 {
                let below = self.number(probability.below);
                weight = self.import.terms.app(sym::DIVIDE, &[weight, below]);
            }
            rest = self.import.terms.app(sym::MINUS, &[rest, weight]);
            let number = self.import.terms.int(number);
            weighted.push([self.outcome(number, scope), weight]);
        }
        if outcomes.iter().map(|outcome| outcome.0.value()).sum::<f64>() < 1.0 - ROUNDING {
            let none = self.import.compound("none", &[]);
            weighted.push([self.outcome(none, scope), rest]);
        }
        let alternative = self.import.alternative(&weighted);
        self.clause(alternative, &[], &scope.names, &scope.place)?;
        for ([choice, _], (_, effect)) in weighted.into_iter().zip(outcomes) {
            scope.guards.push(choice);
            self.effect(effect, scope)?;
            scope.guards.pop();
        }
        Ok(())
    }

    /// A reward that is not certain: a rule that says when it is earned, and an item for
    /// [`Writer::total`] for each object that it is quantified over.
    fn reward(&mut self, amount: f64, step: Term, scope: &mut Scope) -> Result<()> {
        let number = scope.rewards.len() + 1;
        let item = self.label("reward", number, scope.quantified.iter().map(|&id| variable(id)));
        let head = self.import.compound("earns", &[step, item, S]);
        self.clause(head, &scope.guards, &scope.names, &scope.place)?;

        let mut tuples: Vec<Vec<Term>> = vec![vec![]];
        for id in &scope.quantified {
            let kinds = self.types_of(&scope.variables[id.0]);
            let mut objects: Vec<usize> =
                kinds.into_iter().flat_map(|kind| &self.members[kind]).copied().collect();
            objects.sort_unstable();
            objects.dedup();
            let limit = self.import.meter.limits.answers;
            if (scope.rewards.len() + tuples.len().saturating_mul(objects.len())) as u64 > limit {
                let message = format!("this action has more than {limit} rewards");
                return Err(exceeded(message, "answers", limit).label(scope.place.clone(), ""));
            }
            let mut longer = vec![];
            for tuple in &tuples {
                for &object in &objects {
                    self.import.meter.tick()?;
                    longer.push([tuple.as_slice(), &[self.names.objects[object]]].concat());
                }
            }
            tuples = longer;
        }
        let amount = self.number(amount);
        for tuple in tuples {
            let item = self.label("reward", number, tuple.into_iter());
            scope.rewards.push(self.import.terms.app(sym::COLON, &[item, amount]));
        }
        Ok(())
    }

    /// What the action adds to the running total.
    fn total(&mut self, step: Term, scope: &Scope) -> Result<()> {
        let (mut sum, mut body) = (T, vec![self.import.compound("total", &[T, S])]);
        if scope.certain_reward != 0.0 {
            let sign = if scope.certain_reward > 0.0 { sym::PLUS } else { sym::MINUS };
            let amount = self.finite(scope.certain_reward.abs(), &scope.place)?;
            sum = self.import.terms.app(sign, &[sum, amount]);
        }
        if !scope.rewards.is_empty() {
            self.sums_rewards = true;
            sum = self.import.terms.app(sym::PLUS, &[sum, R]);
            let items = self.import.terms.list(&scope.rewards);
            body.push(self.import.compound("earned", &[step, items, R, S]));
        }
        let after = self.import.terms.app(sym::DO, &[step, S]);
        let head = self.import.compound("total", &[sum, after]);
        self.clause(head, &body, &scope.names, &scope.place)
    }

    fn finite(&mut self, reward: f64, place: &Place) -> Result<Term> {
        if reward.is_finite() {
            return Ok(self.number(reward));
        }
        Err(Error::new(Code::Arithmetic, "these rewards overflow").label(place.clone(), ""))
    }

    /// A frame rule for each fluent. A fixed predicate with no facts is declared to have none.
    fn frames(&mut self) -> Result<()> {
        for (index, predicate) in self.domain.predicates.values().enumerate() {
            let name = self.names.predicates[index];
            if !self.is_fluent[index] {
                if !self.has_facts[index] {
                    self.declare_empty(name, predicate.arity, &predicate.place);
                }
                continue;
            }
            let mut names = variable_names(&[]);
            names.extend((1..=predicate.arity).map(|position| format!("X{position}")));
            let args: Vec<Term> = (0..predicate.arity).map(|at| variable(VariableId(at))).collect();
            let fact = self.extended(name, &args);
            let mut body = vec![self.extended(fact, &[S])];
            if self.is_deleted[index] {
                let deleted = self.import.compound("deleted", &[fact, A, S]);
                body.push(self.not(deleted));
            }
            let after = self.import.terms.app(sym::DO, &[A, S]);
            let head = self.extended(fact, &[after]);
            self.clause(head, &body, &names, &predicate.place)?;
        }
        Ok(())
    }

    /// `:- dynamic name/arity.`
    fn declare_empty(&mut self, name: Term, arity: usize, place: &Place) {
        let terms = &mut *self.import.terms;
        let arity = terms.int(arity as i64);
        let indicator = terms.app(sym::DIVIDE, &[name, arity]);
        let declaration = terms.app(sym::DYNAMIC, &[indicator]);
        let directive = terms.app(sym::RULE, &[declaration]);
        self.import.add(directive, vec![], place.clone());
    }

    fn goal_rule(&mut self) -> Result<()> {
        let problem = self.problem;
        if let Some((goal, place)) = &problem.goal {
            let body = self.goals(goal, &problem.variables)?;
            let head = self.import.compound("goal", &[S]);
            self.clause(head, &body, &variable_names(&problem.variables), place)?;
        }
        Ok(())
    }

    /// The members of each type that a rule uses.
    fn types(&mut self) -> Result<()> {
        let (problem, mut has_members) = (self.problem, false);
        for kind in 0..self.members.len() {
            if !self.used_types.contains(&kind) {
                continue;
            }
            for object in std::mem::take(&mut self.members[kind]) {
                let args = [self.names.objects[object], self.names.types[kind]];
                let fact = self.import.compound("is_a", &args);
                self.clause(fact, &[], &[], &problem.place)?;
                has_members = true;
            }
        }
        if !has_members && !self.used_types.is_empty() {
            let name = self.import.compound("is_a", &[]);
            self.declare_empty(name, 2, &problem.place);
        }
        if self.domain.actions.is_empty() {
            self.declare_empty(Term::atom(sym::PRIMITIVE), 1, &problem.place);
        }
        Ok(())
    }

    fn utility(&mut self, starting_reward: f64) -> Result<()> {
        let Problem { goal, goal_reward, counts_rewards, place, .. } = self.problem;
        if !counts_rewards {
            return self
                .import
                .add_text("utility(1, S) <- goal(S). utility(0, S) <- ~goal(S).", place);
        }
        if self.sums_rewards {
            self.import.add_text(EARNED, place)?;
        }
        let start = self.finite(starting_reward, place)?;
        let total = self.import.compound("total", &[start, Term::S0]);
        self.import.add(total, vec![], place.clone());
        let rules = if goal.is_none() || *goal_reward == 0.0 {
            "utility(T, S) <- total(T, S).".into()
        } else {
            let reward = self.number(*goal_reward);
            format!(
                "utility(T + {}, S) <- total(T, S) & goal(S).
                 utility(T, S) <- total(T, S) & ~goal(S).",
                self.import.terms.show(reward)
            )
        };
        self.import.add_text(&rules, place)
    }
}
