//! Evaluation of arithmetic. Overflow and undefined results are faults, never infinities.

use std::cmp::Ordering;

use super::{Bindings, Functor, Scoped, Symbol, Term, Terms, View, sym};
use crate::error::Error;
use crate::meter::{Meter, deeper};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
}

use Number::{Float, Int};

impl Number {
    pub fn to_f64(self) -> f64 {
        match self {
            Int(value) => value as f64,
            Float(value) => value,
        }
    }

    /// The one form of a value in a numeric argument: 2.0 is 2, and 0.1 + 0.2 is 0.3.
    pub fn canonical(self) -> Number {
        let Float(exact) = self else { return self };
        let short = format!("{exact:.11e}")
            .parse()
            .ok()
            .filter(|short: &f64| (short - exact).abs() <= 1e-15 * exact.abs());
        match short.unwrap_or(exact) {
            value if value.fract() == 0.0 && value.abs() < 1e9 => Int(value as i64),
            value => Float(value),
        }
    }

    pub fn compare(self, other: Number) -> Ordering {
        match (self, other) {
            (Int(a), Int(b)) => a.cmp(&b),
            _ => self.to_f64().partial_cmp(&other.to_f64()).unwrap_or(Ordering::Equal),
        }
    }
}

/// Whose rules a clause follows, in the few places where ProbLog's differ.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Dialect {
    #[default]
    Icl,
    ProbLog,
}

impl Dialect {
    /// What `is` gives for a value. ProbLog keeps 15 decimals, so that 0.1 + 0.2 is 0.3.
    pub fn result(self, value: Number) -> Number {
        match (self, value) {
            (Dialect::ProbLog, Float(exact)) => {
                Float(format!("{exact:.15}").parse().unwrap_or(exact))
            }
            _ => value,
        }
    }

    /// ProbLog computes as Python does.
    fn apply(self, name: Symbol, x: Number, y: Option<Number>) -> Result<Number, Fault> {
        match (self, name, x, y) {
            (Dialect::ProbLog, sym::ROUND, Float(x), None) => whole(x.round_ties_even()),
            (Dialect::ProbLog, sym::INTEGER, _, None) => unary(sym::TRUNCATE, x),
            (Dialect::ProbLog, sym::DIVIDE, _, Some(y)) => binary(name, Float(x.to_f64()), y),
            (Dialect::ProbLog, sym::QUOTIENT, _, Some(y)) => binary(sym::DIV, x, y),
            (Dialect::ProbLog, sym::REM, _, Some(y)) => binary(sym::MOD, x, y),
            (.., None) => unary(name, x),
            (.., Some(y)) => binary(name, x, y),
        }
    }
}

/// Why an expression has no value.
#[derive(Clone, Debug)]
pub enum Fault {
    Unbound,
    NotANumber(Term),
    Undefined(&'static str),
    Stopped(Error),
}

const OVERFLOW: Fault = Fault::Undefined("the result does not fit in 64 bits");
const BY_ZERO: Fault = Fault::Undefined("division by zero");

impl Terms {
    #[inline]
    pub fn number(&self, term: Term) -> Option<Number> {
        match self.view(term) {
            View::Int(value) => Some(Int(value)),
            View::Float(value) => Some(Float(value)),
            _ => None,
        }
    }

    pub fn number_term(&mut self, number: Number) -> Term {
        match number {
            Int(value) => self.int(value),
            Float(value) => self.float(value),
        }
    }

    /// Whether the term applies an arithmetic function.
    pub fn is_arithmetic(&self, term: Term) -> bool {
        self.functor(term).is_some_and(is_function)
    }

    /// The value of a term that stands outside any clause.
    pub fn evaluate(&self, meter: &Meter, term: Term) -> Result<Number, Fault> {
        let mut bindings = Bindings::default();
        let scoped = bindings.fresh(self, term);
        evaluate(self, meter, &bindings, Dialect::Icl, scoped)
    }
}

fn is_function(Functor(name, arity): Functor) -> bool {
    use sym::*;
    match name {
        PLUS | MINUS | LOG => matches!(arity, 1 | 2),
        TIMES | DIVIDE | QUOTIENT | MOD | REM | DIV | POWER | CARET | MIN | MAX => arity == 2,
        ABS | SIGN | FLOOR | CEILING | ROUND | TRUNCATE | INTEGER | FLOAT | SQRT | EXP | SIN
        | COS | TAN | ATAN => arity == 1,
        _ => false,
    }
}

/// For a numeric comparison, which orderings make it true.
pub fn comparison(name: Symbol) -> Option<fn(Ordering) -> bool> {
    Some(match name {
        sym::LESS => Ordering::is_lt,
        sym::AT_MOST => Ordering::is_le,
        sym::GREATER => Ordering::is_gt,
        sym::AT_LEAST => Ordering::is_ge,
        sym::EQUAL => Ordering::is_eq,
        sym::UNEQUAL => Ordering::is_ne,
        _ => return None,
    })
}

pub fn evaluate(
    terms: &Terms,
    meter: &Meter,
    bindings: &Bindings,
    dialect: Dialect,
    expression: Scoped,
) -> Result<Number, Fault> {
    let at = bindings.walk(expression);
    match terms.view(at.term) {
        View::Int(value) => Ok(Int(value)),
        View::Float(value) => Ok(Float(value)),
        View::Var(_) => Err(Fault::Unbound),
        View::App(sym::PI, []) => Ok(Float(std::f64::consts::PI)),
        View::App(sym::E, []) => Ok(Float(std::f64::consts::E)),
        View::App(name, args) if is_function(Functor(name, args.len() as u32)) => deeper(|| {
            meter.step().map_err(Fault::Stopped)?;
            let value = |&arg: &Term| evaluate(terms, meter, bindings, dialect, at.with(arg));
            dialect.apply(name, value(&args[0])?, args.get(1).map(value).transpose()?)
        }),
        View::App(..) => Err(Fault::NotANumber(at.term)),
    }
}

fn finite(value: f64) -> Result<Number, Fault> {
    match value {
        _ if value.is_nan() => Err(Fault::Undefined("the result is not a real number")),
        _ if value.is_infinite() => Err(OVERFLOW),
        _ => Ok(Float(value)),
    }
}

fn whole(value: f64) -> Result<Number, Fault> {
    (i64::MIN as f64..i64::MAX as f64).contains(&value).then_some(Int(value as i64)).ok_or(OVERFLOW)
}

fn logarithm(value: f64) -> Result<f64, Fault> {
    if value > 0.0 {
        Ok(value.ln())
    } else {
        Err(Fault::Undefined("only a positive number has a logarithm"))
    }
}

fn unary(name: Symbol, x: Number) -> Result<Number, Fault> {
    let real = x.to_f64();
    match (name, x) {
        (sym::PLUS, _)
        | (sym::FLOOR | sym::CEILING | sym::ROUND | sym::TRUNCATE | sym::INTEGER, Int(_)) => Ok(x),
        (sym::MINUS, Int(a)) => a.checked_neg().map(Int).ok_or(OVERFLOW),
        (sym::ABS, Int(a)) => a.checked_abs().map(Int).ok_or(OVERFLOW),
        (sym::SIGN, Int(a)) => Ok(Int(a.signum())),
        (sym::MINUS, _) => finite(-real),
        (sym::ABS, _) => finite(real.abs()),
        (sym::SIGN, _) => finite(if real == 0.0 { 0.0 } else { real.signum() }),
        (sym::FLOOR, _) => whole(real.floor()),
        (sym::CEILING, _) => whole(real.ceil()),
        (sym::ROUND | sym::INTEGER, _) => whole(real.round()),
        (sym::TRUNCATE, _) => whole(real.trunc()),
        (sym::SQRT, _) => finite(real.sqrt()),
        (sym::EXP, _) => finite(real.exp()),
        (sym::LOG, _) => finite(logarithm(real)?),
        (sym::SIN, _) => finite(real.sin()),
        (sym::COS, _) => finite(real.cos()),
        (sym::TAN, _) => finite(real.tan()),
        (sym::ATAN, _) => finite(real.atan()),
        _ => finite(real),
    }
}

pub fn binary(name: Symbol, x: Number, y: Number) -> Result<Number, Fault> {
    let (p, q) = (x.to_f64(), y.to_f64());
    let exact = |result: Option<i64>| result.map(Int).ok_or(OVERFLOW);
    let floored = |a: i64, b: i64| a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
    match (name, x, y) {
        (sym::MIN, ..) => Ok(if x.compare(y).is_le() { x } else { y }),
        (sym::MAX, ..) => Ok(if x.compare(y).is_ge() { x } else { y }),
        (sym::DIVIDE | sym::QUOTIENT | sym::MOD | sym::REM | sym::DIV, ..) if q == 0.0 => {
            Err(BY_ZERO)
        }
        (sym::POWER | sym::CARET, ..) if p == 0.0 && q < 0.0 => Err(BY_ZERO),
        (sym::PLUS, Int(a), Int(b)) => exact(a.checked_add(b)),
        (sym::MINUS, Int(a), Int(b)) => exact(a.checked_sub(b)),
        (sym::TIMES, Int(a), Int(b)) => exact(a.checked_mul(b)),
        (sym::DIVIDE, Int(a), Int(b)) if a.wrapping_rem(b) == 0 => exact(a.checked_div(b)),
        (sym::QUOTIENT, Int(a), Int(b)) => exact(a.checked_div(b)),
        (sym::DIV, Int(a), Int(b)) => {
            exact(a.checked_div(b).map(|quotient| quotient - i64::from(floored(a, b))))
        }
        (sym::REM, Int(a), Int(b)) => Ok(Int(a.wrapping_rem(b))),
        (sym::MOD, Int(a), Int(b)) => {
            Ok(Int(a.wrapping_rem(b) + if floored(a, b) { b } else { 0 }))
        }
        (sym::POWER | sym::CARET, Int(a), Int(b)) if b >= 0 => {
            // Past 64 only -1, 0 and 1 stay in range, and for them only the parity matters.
            exact(a.checked_pow(b.min(64 + b % 2) as u32))
        }
        (sym::PLUS, ..) => finite(p + q),
        (sym::MINUS, ..) => finite(p - q),
        (sym::TIMES, ..) => finite(p * q),
        (sym::DIVIDE, ..) => finite(p / q),
        (sym::POWER | sym::CARET, ..) => finite(p.powf(q)),
        (sym::LOG, ..) => finite(logarithm(q)? / logarithm(p)?),
        _ => Err(Fault::Undefined("//, div, mod and rem need integers")),
    }
}
