//! The utility in one situation, and what to say when some world has none or two (Definition 3.5).

use rustc_hash::FxHashMap;

use crate::error::{Code, Error, Result};
use crate::infer::{self, Choices, Counterexample, Partition, Question, Weight, Weights};
use crate::plan::worlds::Leaf;
use crate::resolve::{Context, Lit, Reason, Solver, World};
use crate::syntax::Shortener;
use crate::term::arithmetic::Fault;
use crate::term::{Term, sym};
use crate::text::{number, some_of};
use crate::theory::UTILITY;

/// Whether two utilities differ by rounding alone.
pub fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-12 * a.abs().max(b.abs())
}

/// The number that the first argument of an answer to `utility/2` stands for.
pub fn value(cx: &mut Context, answer: Term) -> Result<f64> {
    let error = match cx.terms.evaluate(cx.meter, cx.terms.args(answer)[0]) {
        Ok(number) => return Ok(number.to_f64()),
        Err(Fault::Stopped(error)) => return Err(error),
        Err(Fault::Unbound) => Error::new(
            Code::Unbound,
            format!("in {} nothing gives the utility a value", cx.terms.show(answer)),
        ),
        Err(_) => Error::new(
            Code::Arithmetic,
            format!("in {} the utility is not a number", cx.terms.show(answer)),
        ),
    };
    Err(error.hint("the first argument of utility/2 is a number, and the second a situation"))
}

pub fn call(cx: &mut Context, situation: Term) -> Term {
    cx.terms.app(sym::UTILITY, &[Term::var(0), situation])
}

pub fn require_rules(cx: &Context) -> Result<()> {
    if cx.theory.defines(UTILITY) {
        return Ok(());
    }
    let namesake = cx.theory.functors().find(|functor| functor.0 == sym::UTILITY);
    Err(Error::new(Code::UtilityMissing, "the theory has no rule for utility/2")
        .hints(namesake.map(|other| {
            format!("it has {}, but a utility takes a number and a situation", cx.terms.show_functor(other))
        }))
        .hint("say what each final situation is worth, as in utility(10, S) <- won(S). and utility(0, S) <- ~won(S)."))
}

/// The utilities in one situation, among the worlds that reach it.
pub struct Utilities {
    situation: Term,
    reached: Lit,
    /// Each value once, in ascending order, with the worlds that reach the situation and have it.
    pub values: Vec<(f64, Lit)>,
}

impl Utilities {
    pub fn resolve(
        cx: &mut Context,
        solver: &mut Solver,
        situation: Term,
        reached: Lit,
    ) -> Result<Utilities> {
        let call = call(cx, situation);
        let answers =
            solver.solve(cx, call)?.into_iter().map(|(answer, lit)| Ok((value(cx, answer)?, lit)));
        let mut answers = answers.collect::<Result<Vec<_>>>()?;
        answers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let values = answers.chunk_by(|a, b| same(a.0, b.0)).map(|equal| {
            let holds = solver.ground.or(equal.iter().map(|&(_, lit)| lit));
            (equal[0].0, solver.ground.and([reached, holds]))
        });
        Ok(Utilities { situation, reached, values: values.collect() })
    }

    /// The claim that each world that reaches the situation has exactly one utility.
    pub fn partition(&self) -> Partition {
        Partition { whole: self.reached, parts: self.values.iter().map(|&(_, lit)| lit).collect() }
    }

    /// Weighs the worlds of each value, and checks the partition.
    pub fn weigh(&self, cx: &Context, solver: &Solver) -> Result<Weights> {
        let question = Question { partitions: &[self.partition()], ..Question::about(&[]) };
        infer::weigh(cx.meter, &solver.ground, question)
    }

    /// For a partition that does not hold: an error for the worlds that have no utility and one for
    /// those that have two, if there are such. Probabilities are shown as a share of `whole`.
    pub fn faults(&self, cx: &mut Context, solver: &Solver, whole: Weight) -> Result<Vec<Error>> {
        let found = infer::counterexamples(cx.meter, &solver.ground, &self.partition())?;
        let mut errors = vec![];
        for (code, worlds) in [Code::UtilityMissing, Code::UtilityOverlap].into_iter().zip(found) {
            let Some(Counterexample { mut choices, weight }) = worlds else { continue };
            choices.sort_by_key(|&(variable, _)| solver.ground.chronology(cx.terms, variable));
            let witness =
                Witness { code, situation: self.situation, choices, probability: weight / whole };
            errors.push(witness.report(cx, solver)?);
        }
        Ok(errors)
    }

    /// The first of the [faults](Utilities::faults), as an error.
    pub fn check(&self, cx: &mut Context, solver: &Solver, whole: Weight) -> Result<()> {
        self.faults(cx, solver, whole)?.into_iter().next().map_or(Ok(()), Err)
    }

    /// The expected utility at a leaf, whose worlds weigh `whole`.
    pub fn expected(cx: &mut Context, solver: &mut Solver, at: Leaf, whole: Weight) -> Result<f64> {
        let utilities = Utilities::resolve(cx, solver, at.situation, at.reached)?;
        let weights = utilities.weigh(cx, solver)?;
        if !weights.is_partition[0] {
            utilities.check(cx, solver, whole)?;
        }
        Ok(utilities.mean(&weights, whole))
    }

    /// The weights must be those of a question that held the partition.
    pub fn mean(&self, weights: &Weights, whole: Weight) -> f64 {
        self.values.iter().map(|&(utility, lit)| utility * (weights.of(lit) / whole).to_f64()).sum()
    }
}

/// A situation and a world in which the utility is not well defined.
struct Witness {
    code: Code,
    situation: Term,
    choices: Choices,
    probability: Weight,
}

impl Witness {
    fn report(self, cx: &mut Context, solver: &Solver) -> Result<Error> {
        let actions = cx.terms.actions_of(self.situation);
        let plan = cx.terms.chain(sym::SEMICOLON, &actions, Term::SKIP);
        let when = if actions.is_empty() {
            "at the start".into()
        } else {
            format!("after {}", cx.terms.show(plan))
        };
        let what = if self.code == Code::UtilityMissing {
            "there is no utility"
        } else {
            "there are two utilities"
        };
        let worlds = match (self.choices.is_empty(), self.code) {
            (true, Code::UtilityMissing) => "in any world".into(),
            (true, _) => "in every world".into(),
            _ => format!("in some worlds (probability {})", self.probability.text(6)),
        };
        let mut short = Shortener::default();
        let mut choices = vec![];
        for &choice in self.choices.iter().take(12) {
            choices.push(
                solver.ground.choice_text(cx, choice, |terms, atom| Ok(short.show(terms, atom)))?,
            );
        }
        let example = (!choices.is_empty())
            .then(|| format!("for example when: {}", some_of(&choices, self.choices.len())));
        let mut error = Error::new(self.code, format!("{when} {what} {worlds}")).details(example);

        let (mut world, mut exact) =
            (Solver::in_world(World::likeliest_with(&solver.ground, &self.choices)), vec![]);
        for &(variable, value) in &self.choices {
            let atom = solver.ground.describe(cx, variable, value)?.0;
            exact.push(crate::syntax::Printer::new(cx.terms).full(atom)?);
        }
        error = error.witness(crate::syntax::Printer::new(cx.terms).full(plan)?, exact);
        let call = call(cx, self.situation);
        error = match self.code {
            Code::UtilityMissing => missing(cx, &mut world, &mut short, error, call)?,
            _ => overlap(cx, &mut world, &mut short, error, call)?,
        };
        Ok(error.details(short.legend(cx.terms)))
    }
}

/// Follows the value that is wanted down to the call that has none, and marks where its rules give
/// out.
fn missing(
    cx: &mut Context,
    world: &mut Solver,
    short: &mut Shortener,
    mut error: Error,
    mut call: Term,
) -> Result<Error> {
    let (mut trail, mut wanted_at) = (vec![], None);
    let attempts = loop {
        trail.push(call);
        let attempts = world.attempts(cx, call, 12)?;
        let wanted = attempts.iter().filter_map(|attempt| match attempt.reason {
            Reason::Unproved(inner) => Some(cx.terms.renumbered(inner, 0)),
            _ => None,
        });
        let wanted: Vec<Term> = wanted.collect();
        // A fluent with a free argument is asked for its value. If every rule wants the same one,
        // the gap lies there.
        let asks_value = |inner: &Term| {
            !cx.terms.is_ground(*inner)
                && cx.terms.functor(*inner).is_some_and(|functor| cx.theory.is_fluent(functor))
        };
        match wanted.iter().copied().find(asks_value) {
            Some(inner)
                if !trail.contains(&inner)
                    && trail.len() < 64
                    && wanted.len() == attempts.len()
                    && wanted.iter().all(|&other| other == inner) =>
            {
                wanted_at = Some(attempts[0].clause.locate(cx.terms, attempts[0].written));
                call = inner
            }
            _ => break attempts,
        }
    };
    let shown = short.show(cx.terms, call);
    if trail.len() > 1 {
        error = error.detail(format!("the utility needs {shown}, which has no answer"));
    }
    for attempt in attempts.iter().take(6) {
        let caption = format!("{} fails there", short.show(cx.terms, attempt.failed));
        error = error.label(attempt.clause.locate(cx.terms, attempt.written), caption);
    }
    if let Some(place) = wanted_at.filter(|_| attempts.is_empty()) {
        error = error.label(place, "this has no answer there");
    }
    let action = cx
        .terms
        .last_arg(call)
        .and_then(|situation| cx.terms.args_of(situation, sym::DO))
        .map(|[action, _]| cx.terms.show(action));
    Ok(match (attempts.is_empty(), action) {
        (true, Some(action)) => error.hint(format!(
            "no rule matches {shown}: add an effect or a frame axiom that covers {action}"
        )),
        (true, None) => error.hint(format!("no rule matches {shown}: add one for the start")),
        (false, _) => {
            error.hint("every world needs exactly one utility: add a rule for the other case")
        }
    })
}

/// Follows two proofs down to where they part, and marks the two rules.
fn overlap(
    cx: &mut Context,
    world: &mut Solver,
    short: &mut Shortener,
    mut error: Error,
    call: Term,
) -> Result<Error> {
    world.proofs = Some(FxHashMap::default());
    let mut valued = world
        .instances(cx, call)?
        .into_iter()
        .map(|answer| Ok((value(cx, answer)?, answer)))
        .collect::<Result<Vec<_>>>()?;
    valued.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (Some(&low), Some(&high), Some(proofs)) = (valued.first(), valued.last(), &world.proofs)
    else {
        return Ok(error);
    };
    error = error.detail(format!(
        "the utility is both {} and {} there",
        number(low.0, 10),
        number(high.0, 10)
    ));
    let mut pair = [low.1, high.1];
    while let [Some(first), Some(second)] = pair.map(|answer| proofs.get(&answer)) {
        let [ones, others] = [first, second].map(|proof| {
            let values = cx.terms.args(proof.values).to_vec();
            proof
                .clause
                .goals_of(0)
                .iter()
                .filter_map(|goal| goal.atom())
                .map(|atom| cx.terms.substitute(atom, &values))
                .collect::<Vec<_>>()
        });
        let parting = ones.into_iter().zip(others).find(|(one, other)| {
            one != other && proofs.contains_key(one) && proofs.contains_key(other)
        });
        match parting.filter(|_| std::rc::Rc::ptr_eq(&first.clause, &second.clause)) {
            Some((one, other)) => pair = [one, other],
            None => {
                for (proof, answer) in [first, second].into_iter().zip(pair) {
                    error = error.label(
                        proof.clause.statement.place.clone(),
                        format!("this gives {}", short.show(cx.terms, answer)),
                    );
                }
                break;
            }
        }
    }
    Ok(error.hint(
        "every world needs exactly one utility: make these rules exclude one another, with ~",
    ))
}
