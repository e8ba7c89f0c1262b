//! `set`: the digits shown, the seed and the limits.

use std::time::{Duration, SystemTime};

use super::{Call, Session, bad_command};
use crate::error::Result;
use crate::meter::Limits;
use crate::plan::Method;
use crate::report::Body;
use crate::term::Term;
use crate::text::{nearest, number};

pub struct Settings {
    pub digits: usize,
    pub explanations: usize,
    pub method: Method,
    seed: u64,
}

impl Default for Settings {
    fn default() -> Settings {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Settings {
            digits: 10,
            explanations: 10,
            method: Method::Auto,
            seed: now.as_micros() as u64 % 1_000_000,
        }
    }
}

impl Settings {
    /// Each sampled world takes the next seed, so that runs differ and each can be had again.
    pub fn next_seed(&mut self) -> u64 {
        self.seed += 1;
        self.seed - 1
    }
}

const METHODS: [(&str, Method); 3] = [
    ("auto", Method::Auto),
    ("regression", Method::Regression),
    ("progression", Method::Progression),
];

#[rustfmt::skip]
pub const NAMES: [(&str, &str); 13] = [
    ("digits", "significant digits in text"),
    ("explanations", "how many explain lists"),
    ("seed", "for the next simulate or play"),
    ("method", "for plans: auto, regression or progression"),
    ("timeout", "seconds for each query; 0 for no limit"),
    ("memory", "MiB for each input"),
    ("file_size", "MiB in one file"),
    ("nesting", "depth of a term that is read"),
    ("depth", "calls inside one another"),
    ("answers", "answers to one call"),
    ("steps", "steps of resolution for one goal"),
    ("nodes", "nodes in a decision diagram"),
    ("states", "states that one plan runs through"),
];

fn limit<'a>(limits: &'a mut Limits, name: &str) -> Option<&'a mut u64> {
    Some(match name {
        "memory" => &mut limits.memory,
        "file_size" => &mut limits.file_size,
        "nesting" => &mut limits.nesting,
        "depth" => &mut limits.depth,
        "answers" => &mut limits.answers,
        "steps" => &mut limits.steps,
        "nodes" => &mut limits.nodes,
        "states" => &mut limits.states,
        _ => return None,
    })
}

impl Session {
    fn setting(&mut self, name: &str) -> String {
        match name {
            "digits" => self.settings.digits.to_string(),
            "explanations" => self.settings.explanations.to_string(),
            "seed" => self.settings.seed.to_string(),
            "method" => METHODS
                .iter()
                .filter(|method| method.1 == self.settings.method)
                .map(|method| method.0)
                .collect(),
            "timeout" => number(self.meter.limits.timeout.unwrap_or_default().as_secs_f64(), 10),
            _ => {
                limit(&mut self.meter.limits, name).map_or(String::new(), |value| value.to_string())
            }
        }
    }

    /// The error says what the value must be.
    fn change(&mut self, name: &str, value: Term) -> Result<(), &'static str> {
        let amount = self.terms.evaluate(&self.meter, value).ok();
        let whole = |least: u64| match amount {
            Some(crate::term::arithmetic::Number::Int(value)) => {
                u64::try_from(value).ok().filter(|&value| value >= least)
            }
            _ => amount
                .map(|amount| amount.to_f64())
                .filter(|&value| value.fract() == 0.0 && (least as f64..9e18).contains(&value))
                .map(|value| value as u64),
        };
        const POSITIVE: &str = "a whole number, 1 or more";
        match name {
            "digits" => {
                self.settings.digits =
                    whole(1).filter(|&digits| digits <= 17).ok_or("a whole number from 1 to 17")?
                        as usize
            }
            "explanations" => self.settings.explanations = whole(1).ok_or(POSITIVE)? as usize,
            "seed" => self.settings.seed = whole(0).ok_or("a whole number, 0 or more")?,
            "method" => {
                let named = METHODS.iter().find(|method| method.0 == self.terms.show(value));
                self.settings.method = named.ok_or("auto, regression or progression")?.1;
            }
            "timeout" => {
                let timeout = amount
                    .and_then(|seconds| Duration::try_from_secs_f64(seconds.to_f64()).ok())
                    .ok_or("a number of seconds")?;
                self.meter.limits.timeout = Some(timeout).filter(|timeout| !timeout.is_zero());
            }
            _ => {
                *limit(&mut self.meter.limits, name).ok_or(POSITIVE)? = whole(1).ok_or(POSITIVE)?
            }
        }
        Ok(())
    }
}

pub(super) fn set(session: &mut Session, call: &mut Call) -> Result<()> {
    let wanted = call.args.first().map(|&name| session.terms.show(name));
    if let Some(name) = wanted.as_ref().filter(|&name| NAMES.iter().all(|known| known.0 != name)) {
        let hint = nearest(name, NAMES.map(|known| known.0))
            .map_or("set. lists the settings".into(), |similar| format!("did you mean {similar}?"));
        return Err(bad_command(format!("there is no setting called {name}")).hint(hint));
    }
    if let (Some(name), Some(&value)) = (&wanted, call.args.get(1)) {
        session.change(name, value).map_err(|due| bad_command(format!("{name} must be {due}")))?;
        call.say(Body::Done(format!("Set {name} to {}.", session.setting(name))));
        return Ok(());
    }
    let listed = NAMES.iter().filter(|known| wanted.as_ref().is_none_or(|name| name == known.0));
    let lines: Vec<String> = listed
        .map(|(name, meaning)| format!("{name:<14}{:<12}{meaning}", session.setting(name)))
        .collect();
    call.say(Body::Text(lines.join("\n")));
    Ok(())
}
