//! Finds the fluents that only keep a running total, such as the robot's resources.
//!
//! If adding a constant to every value of such a fluent adds the same constant to its later values,
//! adds a fixed multiple of it to the utility, and changes nothing else, then a state need not hold
//! the total. Each step yields a reward instead, and states that differ only in the total become
//! one.

use rustc_hash::FxHashMap;

use super::lookback::Lookback;
use crate::resolve::Context;
use crate::term::{Functor, Term, View, sym};
use crate::theory::{Clause, Kind, SENSE, Test, UTILITY};

/// An argument of a stored fluent that is a running total.
#[derive(Clone, Copy, Debug)]
pub struct Total {
    pub fluent: Functor,
    pub position: usize,
    /// The utility that one more unit is worth.
    pub rate: f64,
}

/// By how much each argument that carries the total grows when the total grows by 1.
type Slopes = FxHashMap<(Functor, usize), f64>;

pub fn totals(cx: &Context, lookback: &Lookback) -> Vec<Total> {
    let stored = lookback.stored.iter().filter(|_| !lookback.pins_last);
    let candidates = stored.flat_map(|&fluent| {
        cx.theory.numeric().positions(fluent).iter().map(move |&position| (fluent, position))
    });
    candidates
        .filter_map(|(fluent, position)| {
            Some(Total { fluent, position, rate: rate(cx, lookback, (fluent, position))? })
        })
        .collect()
}

fn rate(cx: &Context, lookback: &Lookback, total: (Functor, usize)) -> Option<f64> {
    let mut slopes: Slopes = [(total, 1.0)].into_iter().collect();
    loop {
        let (known, mut agrees) = (slopes.len(), true);
        // At the start nothing has been taken out of the total, so the rules for s0 may do as they
        // like.
        for clause in lookback
            .clauses
            .iter()
            .filter(|clause| cx.terms.last_arg(clause.head) != Some(Term::S0))
        {
            let head = cx.terms.functor(clause.head)?;
            for (position, slope) in head_slopes(cx, clause, &slopes)?.into_iter().enumerate() {
                if slope != 0.0 {
                    slopes.entry((head, position)).or_insert(slope);
                }
                agrees &= slopes.get(&(head, position)).is_none_or(|&expected| expected == slope);
            }
        }
        if slopes.len() == known {
            let leaks = slopes.keys().any(|&carrier| {
                carrier != total && (carrier.0 == SENSE || lookback.stored.contains(&carrier.0))
            });
            return (agrees && !leaks).then(|| slopes.get(&(UTILITY, 0)).copied().unwrap_or(0.0));
        }
    }
}

/// The slope of each argument of the head, or `None` if the clause does anything with the total but
/// pass it on linearly.
fn head_slopes(cx: &Context, clause: &Clause, slopes: &Slopes) -> Option<Vec<f64>> {
    let terms = &*cx.terms;
    let carriers = |atom: Term| {
        let slope_at = move |(position, &arg): (usize, &Term)| {
            Some((arg, *slopes.get(&(terms.functor(atom)?, position))?))
        };
        terms.args(atom).iter().enumerate().filter_map(slope_at)
    };
    // Each variable that carries the total has one source. Its only other uses are in sums and in
    // the head.
    let mut carried: FxHashMap<u32, f64> = FxHashMap::default();
    let mut read = 0;
    for goal in clause.goals_of(0).iter().filter(|goal| matches!(goal.kind, Kind::Call(_))) {
        for (arg, slope) in goal.atom().into_iter().flat_map(carriers) {
            carried.insert(arg.as_var()?, slope).is_none().then_some(())?;
            read += 1;
        }
    }
    (clause.atoms().flat_map(carriers).count() == read).then_some(())?;

    let mut sums: Vec<[Term; 2]> = vec![];
    let mut others: Vec<Term> = vec![];
    for goal in clause.goals_of(0) {
        match goal.kind {
            Kind::Test(Test::Is | Test::Value, sides) => sums.push(sides),
            _ => others.push(goal.atom().unwrap_or(goal.term)),
        }
    }
    let mut passing = vec![false; sums.len()];
    for _ in 0..=sums.len().min(64) {
        for (&[result, expression], passes) in sums.iter().zip(&mut passing) {
            if terms.occurrences(expression).any(|var| carried.contains_key(&var)) {
                let earlier = carried.insert(result.as_var()?, slope(cx, expression, &carried)?);
                (earlier.is_some() == std::mem::replace(passes, true)).then_some(())?;
            }
        }
    }
    others.extend(
        sums.iter().zip(&passing).filter(|(_, passes)| !**passes).flat_map(|(sides, _)| *sides),
    );
    let uses = others
        .iter()
        .flat_map(|&term| terms.occurrences(term))
        .filter(|var| carried.contains_key(var))
        .count();
    let settled = sums.iter().zip(&passing).filter(|(_, passes)| **passes).all(
        |(&[result, expression], _)| {
            result.as_var().and_then(|var| carried.get(&var).copied())
                == slope(cx, expression, &carried)
        },
    );
    (uses == read && settled).then_some(())?;

    let of_argument = |&arg: &Term| match arg.as_var() {
        Some(var) => carried.get(&var).map_or(Some(0.0), |&slope| (slope != 0.0).then_some(slope)),
        None => terms.occurrences(arg).all(|var| !carried.contains_key(&var)).then_some(0.0),
    };
    terms.args(clause.head).iter().map(of_argument).collect()
}

/// How fast the expression grows with the total, if it is linear in it.
fn slope(cx: &Context, expression: Term, carried: &FxHashMap<u32, f64>) -> Option<f64> {
    let of = |part| crate::meter::deeper(|| slope(cx, part, carried));
    let constant = |part| cx.terms.evaluate(cx.meter, part).ok().map(|number| number.to_f64());
    match cx.terms.view(expression) {
        View::Var(var) => Some(carried.get(&var).copied().unwrap_or(0.0)),
        View::App(sym::PLUS, &[x, y]) => Some(of(x)? + of(y)?),
        View::App(sym::MINUS, &[x, y]) => Some(of(x)? - of(y)?),
        View::App(sym::MINUS, &[x]) => Some(-of(x)?),
        _ if cx.terms.occurrences(expression).all(|var| !carried.contains_key(&var)) => Some(0.0),
        View::App(sym::TIMES, &[x, y]) if cx.terms.is_ground(x) => Some(constant(x)? * of(y)?),
        View::App(sym::TIMES, &[x, y]) => Some(of(x)? * constant(y)?),
        View::App(sym::DIVIDE, &[x, y]) => {
            Some(of(x)? / constant(y).filter(|&divisor| divisor != 0.0)?)
        }
        _ => None,
    }
}
