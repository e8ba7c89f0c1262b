//! Replies as text for people.

use colored::Color;
use unicode_width::UnicodeWidthStr;

use super::{Answer, Body, Paint, Reply, diagnostic};
use crate::infer::Weight;
use crate::inspect::Binding;
use crate::inspect::explain::Group;
use crate::inspect::play::View;
use crate::inspect::simulate::Run;
use crate::text::{count, escaped, number, some_of, wrapped};

/// A probability of 1 is 20 characters long.
fn bar(probability: Weight) -> String {
    let eighths = (probability.to_f64() * 160.0).round().clamp(1.0, 160.0) as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

fn bindings(bindings: &[Binding]) -> String {
    bindings
        .iter()
        .map(|Binding { name, exact, shown }| {
            format!("{name} = {}", shown.as_ref().unwrap_or(exact))
        })
        .collect::<Vec<_>>()
        .join(", ")
}

fn readings(readings: &[(String, bool)]) -> String {
    readings
        .iter()
        .map(|(sensor, on)| format!("{}{sensor}", if *on { "" } else { "~" }))
        .collect::<Vec<_>>()
        .join(", ")
}

struct Page {
    lines: Vec<String>,
    paint: Paint,
    digits: usize,
}

pub fn render(reply: &Reply, paint: Paint) -> String {
    let mut page = Page { lines: vec![], paint, digits: reply.digits };
    page.body(&reply.body);
    if !reply.unfinished.is_zero() {
        let left = if reply.unfinished < Weight::from(1e-99) {
            "below 1e-99".into()
        } else {
            reply.unfinished.text(2)
        };
        page.aside(&format!("the loop was cut short, leaving probability {left} unfinished"));
    }
    if let Some((first, total)) = &reply.evidence {
        page.aside(&format!("given {}", some_of(first, *total)));
    }
    page.lines.join("\n")
}

impl Page {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn aside(&mut self, text: &str) {
        self.line(self.paint.faint(&wrapped(&format!("({text})"), 1)));
    }

    fn value(&self, value: f64) -> String {
        self.paint.bold(&number(value, self.digits))
    }

    fn body(&mut self, body: &Body) {
        let paint = self.paint;
        match body {
            Body::Answers(answers) => self.answers(answers),
            Body::Observed(probability) => self.line(format!(
                "Observed. Its probability was {}.",
                paint.bold(&probability.text(self.digits))
            )),
            Body::Expected(value) => self.line(self.value(*value)),
            Body::Outcomes(rows, value) => {
                let utilities: Vec<String> =
                    rows.iter().map(|row| number(row.0, self.digits)).collect();
                let width = utilities.iter().map(String::len).fold("utility".len(), usize::max);
                self.line(paint.faint(&format!("{:>width$}   probability", "utility")));
                self.table(
                    utilities
                        .iter()
                        .zip(rows)
                        .map(|(utility, row)| (format!("{utility:>width$}"), row.1))
                        .collect(),
                    self.digits,
                );
                self.line(format!("expected utility {}", self.value(*value)));
            }
            Body::Plan(plan) => {
                self.line(&plan.text);
                self.lines.extend(plan.procs.iter().map(|procedure| format!("\n{procedure}")));
                self.line(format!("expected utility {}", self.value(plan.value)));
                if let Some((finished, asked)) = plan.partial {
                    self.line(paint.strong(
                        &format!(
                            "This is the best plan for horizon {finished} only: the search stopped short of {asked}."
                        ),
                        Color::Yellow,
                    ));
                }
            }
            Body::Explanations(group) => self.explanations(group),
            Body::Problems(problems, summary) => {
                self.lines.extend(
                    problems.iter().map(|problem| diagnostic::render(problem, "problem", paint)),
                );
                self.line(wrapped(summary, 0));
            }
            Body::State(rows) if rows.is_empty() => self.line("No fluent holds there."),
            Body::State(rows) => self.table(rows.clone(), self.digits),
            Body::Run(run) => self.run(run),
            Body::View(view) => self.view(view),
            Body::Revealed(choices, run) => {
                self.line("What really happened:");
                self.lines.extend(
                    (!choices.is_empty())
                        .then(|| wrapped(&format!("   always: {}", choices.join(", ")), 4)),
                );
                self.run(run);
            }
            Body::Passed(query, value) => self.line(format!(
                "{} {query} is {}",
                paint.strong("ok:", Color::Green),
                self.value(*value)
            )),
            Body::Tally { passed, failed } => {
                self.line(paint.strong(
                    &format!(
                        "{}: {passed} passed, {failed} failed",
                        count(passed + failed, "expectation")
                    ),
                    if *failed == 0 { Color::Green } else { Color::Red },
                ));
            }
            Body::Done(text) => self.line(paint.colour(&escaped(text), Color::Green)),
            Body::Text(text) | Body::Aside(text) => self.line(escaped(text)),
            Body::Warning(warning) => self.line(diagnostic::render(warning, "warning", paint)),
            Body::Error(error) => self.line(diagnostic::render(error, "error", paint)),
        }
    }

    /// Labels, probabilities and, unless all are certain, bars.
    fn table(&mut self, rows: Vec<(String, Weight)>, digits: usize) {
        let rows: Vec<(String, String, Weight)> = rows
            .into_iter()
            .map(|(label, probability)| (label, probability.text(digits), probability))
            .collect();
        let label_width =
            rows.iter().map(|row| row.0.width()).filter(|&width| width <= 60).max().unwrap_or(0);
        let number_width = rows.iter().map(|row| row.1.len()).max().unwrap_or(0);
        let has_bars = rows.iter().any(|row| row.1 != "1") && label_width + number_width <= 54;
        for (label, text, probability) in rows {
            let bar = if has_bars && !probability.is_zero() {
                " ".repeat(number_width - text.len() + 3)
                    + &self.paint.colour(&bar(probability), Color::Cyan)
            } else {
                String::new()
            };
            self.line(format!("{}   {}{bar}", padded(&label, label_width), self.paint.bold(&text)));
        }
    }

    fn answers(&mut self, answers: &[Answer]) {
        let label = |answer: &Answer| match &answer.goal {
            Some(goal) => goal.clone(),
            None if answer.bindings.is_empty() => "any value".into(),
            None => bindings(&answer.bindings),
        };
        match answers {
            [] => self.line("No answers."),
            [Answer { bindings, goal: None, probability }] if bindings.is_empty() => {
                self.line(self.paint.bold(&probability.text(self.digits)))
            }
            _ => self.table(
                answers.iter().map(|answer| (label(answer), answer.probability)).collect(),
                self.digits,
            ),
        }
    }

    fn explanations(&mut self, group: &Group) {
        const MOST_CHOICES: usize = 40;
        self.lines
            .extend((!group.bindings.is_empty()).then(|| wrapped(&bindings(&group.bindings), 4)));
        let mut rows: Vec<(Weight, String)> = vec![];
        for row in &group.explanations {
            let choices = some_of(&row.shown[..row.shown.len().min(MOST_CHOICES)], row.shown.len());
            rows.push((
                row.probability,
                if row.shown.is_empty() { "no choice is needed".into() } else { choices },
            ));
        }
        rows.extend(group.rest.map(|rest| (rest, "all the other explanations".into())));
        rows.push((
            group.probability,
            if group.probability.is_zero() {
                "in total: it holds in no world, and whynot shows why"
            } else {
                "in total"
            }
            .into(),
        ));
        let width = rows.iter().map(|row| row.0.text(self.digits).len()).max().unwrap_or(0);
        for (probability, text) in rows {
            // An atom's own spaces are no place to break a line.
            let line = wrapped(
                &format!(
                    "{}  {}",
                    padded(&probability.text(self.digits), width),
                    keep_atoms_whole(&text)
                ),
                width + 2,
            );
            self.line(line.replace('\u{a0}', " "));
        }
        self.lines.extend(group.legend.iter().map(|line| self.paint.faint(&wrapped(line, 8))));
    }

    fn run(&mut self, run: &Run) {
        let mut due = 0;
        for moment in &run.moments {
            self.lines.extend(
                (moment.number > due).then(|| format!("… {}", count(moment.number - due, "step"))),
            );
            due = moment.number + 1;
            self.line(
                self.paint.bold(&wrapped(
                    &moment
                        .action
                        .as_ref()
                        .map_or("start".into(), |action| format!("{}. {action}", moment.number)),
                    4,
                )),
            );
            let gained = if moment.number == 0 { "true" } else { "now true" };
            for (name, text) in [
                (gained, moment.gained.join(", ")),
                ("now false", moment.lost.join(", ")),
                ("senses", readings(&moment.readings)),
            ] {
                self.lines
                    .extend((!text.is_empty()).then(|| wrapped(&format!("   {name}: {text}"), 4)));
            }
        }
        self.lines.extend(run.utility.map(|utility| format!("utility {}", self.value(utility))));
        self.aside(&format!("to have this world again: set(seed, {}).", run.seed));
    }

    fn view(&mut self, view: &View) {
        self.lines.extend(
            (!view.readings.is_empty())
                .then(|| wrapped(&format!("You sense: {}", readings(&view.readings)), 4)),
        );
        self.lines.extend((!view.beliefs.is_empty()).then(|| "You believe:".into()));
        self.table(
            view.beliefs
                .iter()
                .map(|(fluent, probability)| (format!("  {fluent}"), *probability))
                .collect(),
            self.digits.min(4),
        );
        self.lines.extend(view.worth.map(|worth| {
            format!("To stop now is worth {} on average.", number(worth, self.digits.min(6)))
        }));
    }
}

/// Makes the spaces inside brackets unbreakable.
fn keep_atoms_whole(text: &str) -> String {
    let mut depth = 0;
    let protect = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        if c == ' ' && depth > 0 { '\u{a0}' } else { c }
    };
    text.chars().map(protect).collect()
}
