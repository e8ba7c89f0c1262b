//! Replies as JSON. A key, once released, keeps its name and meaning; `docs/json.md` lists them.

use serde_json::{Map, Value, json};

use super::{Answer, Body, Reply};
use crate::error::Error;
use crate::infer::Weight;
use crate::inspect::Binding;
use crate::inspect::simulate::{Moment, Run};

/// A whole number is written without a fraction.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 1e15 { json!(value as i64) } else { json!(value) }
}

/// The object with a probability added, and its text too where a 64-bit float cannot hold it.
fn with_probability(mut object: Value, probability: Weight) -> Value {
    object["probability"] = number(probability.to_f64());
    if probability.underflows() {
        object["probability_text"] = json!(probability.text(15));
    }
    object
}

fn bindings(bindings: &[Binding]) -> Map<String, Value> {
    bindings.iter().map(|binding| (binding.name.clone(), json!(binding.exact))).collect()
}

fn answer(answer: &Answer) -> Value {
    let mut object =
        with_probability(json!({ "bindings": bindings(&answer.bindings) }), answer.probability);
    if let Some(goal) = &answer.goal {
        object["goal"] = json!(goal);
    }
    object
}

fn problem(error: &Error) -> Value {
    let place = error.labels.first().map(|(place, _)| place);
    let mut object = json!({
        "code": error.code.as_str(),
        "message": error.message,
        "file": place.map(|place| &place.source.name),
        "line": place.map(|place| place.line()),
        "column": place.map(|place| place.column()),
        "details": error.details,
        "hints": error.hints,
    });
    if let Some((plan, choices)) = &error.witness {
        object["witness"] = json!({ "plan": plan, "choices": choices });
    }
    object
}

fn fluents(rows: &[(String, Weight)]) -> Vec<Value> {
    rows.iter()
        .map(|(fluent, probability)| with_probability(json!({ "fluent": fluent }), *probability))
        .collect()
}

fn readings(readings: &[(String, bool)]) -> Map<String, Value> {
    readings.iter().map(|(sensor, on)| (sensor.clone(), json!(on))).collect()
}

fn step(moment: &Moment) -> Value {
    json!({
        "step": moment.number,
        "action": moment.action,
        "readings": readings(&moment.readings),
        "gained": moment.gained,
        "lost": moment.lost,
    })
}

fn run(run: &Run) -> Value {
    let steps: Vec<Value> = run.moments.iter().map(step).collect();
    json!({ "seed": run.seed, "steps": steps, "utility": run.utility.map(number) })
}

pub fn line(reply: &Reply) -> String {
    let mut line = object(reply).to_string();
    // There may be millions of answers, so each becomes text before the next becomes a value.
    if let Body::Answers(answers) = &reply.body {
        let rest = line.split_off(r#"{"answers":["#.len());
        for (index, one) in answers.iter().enumerate() {
            line.extend([if index == 0 { "" } else { "," }, &answer(one).to_string()]);
        }
        line += &rest;
    }
    line
}

fn object(reply: &Reply) -> Value {
    let mut object = match &reply.body {
        Body::Answers(_) => json!({ "answers": [] }),
        &Body::Observed(probability) => {
            json!({ "answers": [answer(&Answer { bindings: vec![], goal: None, probability })] })
        }
        &Body::Expected(value) => json!({ "expected_utility": number(value) }),
        Body::Outcomes(rows, value) => {
            let rows: Vec<Value> = rows
                .iter()
                .map(|&(utility, probability)| {
                    with_probability(json!({ "utility": number(utility) }), probability)
                })
                .collect();
            json!({ "outcomes": rows, "expected_utility": number(*value) })
        }
        Body::Plan(plan) => {
            let mut object = json!({ "plan": plan.text, "procs": plan.procs, "expected_utility": number(plan.value) });
            if let Some((horizon, _)) = plan.partial {
                (object["partial"], object["horizon"]) = (json!(true), json!(horizon));
            }
            object
        }
        Body::Explanations(group) => {
            let rows = group
                .explanations
                .iter()
                .map(|row| with_probability(json!({ "choices": row.choices }), row.probability));
            let (rows, rest) =
                (Vec::from_iter(rows), number(group.rest.unwrap_or_default().to_f64()));
            let object = json!({ "explanations": rows, "bindings": bindings(&group.bindings), "rest": rest });
            with_probability(object, group.probability)
        }
        Body::Problems(problems, _) => {
            json!({ "problems": problems.iter().map(problem).collect::<Vec<_>>() })
        }
        Body::State(rows) => json!({ "state": fluents(rows) }),
        Body::Run(simulated) => json!({ "run": run(simulated) }),
        Body::View(view) => {
            let (readings, beliefs) = (readings(&view.readings), fluents(&view.beliefs));
            json!({ "view": { "readings": readings, "beliefs": beliefs, "worth": view.worth.map(number) } })
        }
        Body::Revealed(choices, played) => json!({ "run": run(played), "world": choices }),
        Body::Passed(query, value) => {
            json!({ "passed": { "query": query, "value": number(*value) } })
        }
        Body::Tally { passed, failed } => {
            json!({ "tally": { "passed": passed, "failed": failed } })
        }
        Body::Done(text) | Body::Text(text) | Body::Aside(text) => json!({ "text": text }),
        Body::Warning(warning) => json!({ "warning": problem(warning) }),
        Body::Error(error) => json!({ "error": problem(error) }),
    };
    if let Some((_, count)) = reply.evidence {
        object["observations"] = json!(count);
    }
    if !reply.unfinished.is_zero() {
        object["unfinished"] = json!(reply.unfinished.to_f64().max(f64::MIN_POSITIVE));
    }
    object
}
