//! `help`, `library`, and the words that Tab completes. The help pages are the manual's own.

use std::collections::BTreeSet;

use super::{Call, Session, bad_command, commands, files, settings};
use crate::error::Result;
use crate::report::Body;
use crate::term::{Term, View};
use crate::text::{nearest, wrapped};
use crate::theory::library;

const COMMANDS: &str = include_str!("../../docs/commands.md");
const CONCEPTS: &str = include_str!("../../docs/concepts.md");

/// Other words under which a topic may be looked for.
#[rustfmt::skip]
const SYNONYMS: [(&str, &str); 24] = [
    ("random", "choices"), ("alternative", "choices"), ("not", "negation"), ("do", "situations"), ("s0", "situations"),
    ("frame_axioms", "frames"), ("sense", "sensors"), ("observable", "sensors"), ("primitive", "actions"), ("if", "plans"),
    ("skip", "plans"), ("while", "loops"), ("proc", "procedures"), ("or", "sketches"), ("any", "sketches"),
    ("best", "best_plan"), ("is", "arithmetic"), ("findall", "builtins"), ("between", "builtins"), ("dynamic", "rules"),
    ("query", "problog"), ("initially", "strips"), ("quit", "halt"), ("exit", "halt"),
];

/// Each `## topic` of a page, with its text.
fn sections(page: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    page.split("\n## ")
        .skip(1)
        .filter_map(|section| section.split_once('\n'))
        .map(|(topic, text)| (topic.trim(), text))
}

fn topics() -> impl Iterator<Item = (&'static str, &'static str)> {
    sections(COMMANDS).chain(sections(CONCEPTS))
}

/// Markdown for a terminal: paragraphs filled, examples indented, and no backticks or link targets.
fn plain(markdown: &str) -> String {
    let mut blocks = vec![];
    for (index, part) in markdown.split("```").enumerate() {
        if index % 2 == 1 {
            blocks.push(
                part.lines()
                    .skip(1)
                    .map(|line| format!("  {line}").trim_end().to_owned())
                    .collect::<Vec<_>>()
                    .join("\n"),
            );
            continue;
        }
        for paragraph in part.split("\n\n").map(str::trim).filter(|paragraph| !paragraph.is_empty())
        {
            let items = paragraph.replace("\n- ", "\0- ").replace('\n', " ");
            let items = items.split('\0').map(|item| {
                let words = unlinked(item)
                    .replace('`', "")
                    .split_whitespace()
                    .collect::<Vec<_>>()
                    .join(" ");
                wrapped(&words, if item.starts_with("- ") { 2 } else { 0 })
            });
            blocks.push(items.collect::<Vec<_>>().join("\n"));
        }
    }
    blocks.join("\n\n")
}

/// `[text](page.md)` as `text`.
fn unlinked(text: &str) -> String {
    let link = text.find("](").and_then(|middle| {
        Some((text[..middle].rfind('[')?, middle, middle + text[middle..].find(')')?))
    });
    link.map_or(text.to_owned(), |(start, middle, end)| {
        format!("{}{}{}", &text[..start], &text[start + 1..middle], unlinked(&text[end + 1..]))
    })
}

fn overview() -> String {
    let mut lines: Vec<String> = [
        "Type a clause to add it, or ?- and a goal to ask. End each with a full stop.",
        "",
        "  random([rain : 0.2, dry : 0.8]).",
        "  wet <- rain.",
        "  ?- prob(wet).",
    ]
    .map(String::from)
    .into();
    for (group, commands) in commands::GROUPS {
        lines.push(format!("\n{group}"));
        lines.extend(
            commands.iter().map(|command| format!("  {:<24}{}", command.usage, command.summary)),
        );
    }
    let concepts: Vec<&str> = sections(CONCEPTS).map(|(topic, _)| topic).collect();
    lines.push(format!(
        "\nConcepts, as in help(negation).\n{}",
        wrapped(&format!("  {}", concepts.join(", ")), 0)
    ));
    lines.join("\n")
}

pub(super) fn help(session: &mut Session, call: &mut Call) -> Result<()> {
    let Some(&topic) = call.args.first() else {
        call.say(Body::Text(overview()));
        return Ok(());
    };
    let terms = &session.terms;
    let name = crate::theory::indicated(terms, topic)
        .or(terms.functor(topic))
        .map_or("", |functor| terms.name(functor.0));
    let name = SYNONYMS.iter().find(|synonym| synonym.0 == name).map_or(name, |synonym| synonym.1);
    let Some((_, text)) = topics()
        .find(|&(topic, _)| topic == name)
        .or_else(|| topics().find(|(topic, _)| topic.strip_suffix('s') == Some(name)))
    else {
        let hint = nearest(name, topics().map(|(topic, _)| topic))
            .map_or("help. lists the topics".into(), |similar| {
                format!("did you mean help({similar})?")
            });
        return Err(bad_command(format!("there is no help on {}", terms.show(topic))).hint(hint));
    };
    call.say(Body::Text(plain(text)));
    Ok(())
}

fn catalogue() -> String {
    let listed = |is_exercise: bool| {
        let is_part = |name: &str| name.ends_with("_marks") || name.ends_with("_solution");
        let files = library::FILES
            .iter()
            .filter(|file| file.exercise == is_exercise && !is_part(file.name));
        files
            .map(|file| wrapped(&format!("  {:<14}{}", file.name, file.summary()), 14))
            .collect::<Vec<_>>()
            .join("\n")
    };
    format!(
        "Domains: consult(Name). loads one, and library(Name). shows its text.\n{}\n\n\
         Exercises: library(Name, File). copies one. Name_marks marks it, and\nName_solution solves it.\n{}",
        listed(false),
        listed(true)
    )
}

pub(super) fn library(session: &mut Session, call: &mut Call) -> Result<()> {
    let Some(&name) = call.args.first() else {
        call.say(Body::Text(catalogue()));
        return Ok(());
    };
    let source =
        files::in_library(&files::name_of(&session.terms, name)?)?.read(&session.meter.limits)?;
    let Some(&target) = call.args.get(1) else {
        call.say(Body::Text(source.text.trim_end().to_owned()));
        return Ok(());
    };
    let mut path = files::path_to_write(&session.terms, target, call)?;
    if path.extension().is_none() {
        path.set_extension("icl");
    }
    files::write(&path, &source.text, false, "choose another name")?;
    call.say(Body::Done(format!("Copied {} to {}.", source.name, path.display())));
    Ok(())
}

impl Session {
    pub(crate) fn is_command(word: &str) -> bool {
        commands::named(word).is_some()
    }

    /// The words that start with `prefix`. `within` is the command whose bracket stands just before
    /// it, if any.
    pub(crate) fn completions(&self, within: &str, prefix: &str) -> BTreeSet<String> {
        let mut words: Vec<&str> = match within {
            "help" => topics().map(|(topic, _)| topic).collect(),
            "set" => settings::NAMES.iter().map(|known| known.0).collect(),
            "consult" | "library" => library::FILES.iter().map(|file| file.name).collect(),
            "listing" | "forget" => {
                self.theory.functors().map(|functor| self.terms.name(functor.0)).collect()
            }
            _ => {
                let parts = self
                    .theory
                    .entries()
                    .iter()
                    .flat_map(|entry| self.terms.subterms(entry.statement.term));
                let names =
                    parts.chain(self.named.iter().map(|named| named.0)).filter_map(|part: Term| {
                        match self.terms.view(part) {
                            View::App(name, _) => Some(self.terms.name(name)),
                            _ => None,
                        }
                    });
                let known =
                    commands::all().map(|command| command.name).filter(|_| !self.is_playing());
                names
                    .chain(known)
                    .chain([
                        "random", "skip", "then", "elseif", "else", "endIf", "while", "endDo",
                        "after",
                    ])
                    .collect()
            }
        };
        words.retain(|word| {
            word.starts_with(prefix)
                && word.starts_with(char::is_alphabetic)
                && word.chars().all(|c| c.is_alphanumeric() || c == '_')
        });
        words.into_iter().map(String::from).collect()
    }
}
