//! Completion, highlighting and hints while a line is edited.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use colored::Color;
use logos::Logos;
use rustyline::Context;
use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::Validator;

use crate::report::Paint;
use crate::session::{Session, files};
use crate::syntax::lexer::Lexeme;

pub struct Helper {
    session: Rc<RefCell<Session>>,
    pub paint: Paint,
    /// Whether the line goes on with an unfinished statement.
    pub is_continuing: bool,
}

impl Helper {
    pub fn new(session: Rc<RefCell<Session>>, paint: Paint) -> Helper {
        Helper { session, paint, is_continuing: false }
    }
}

impl rustyline::Helper for Helper {}

impl Validator for Helper {}

/// Where the word that ends the text starts.
fn word_start(text: &str) -> usize {
    text.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len()
}

/// The files and folders whose path starts with `typed`, each as it goes between quotes.
fn paths(typed: &str) -> Vec<Pair> {
    let (folder, start) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let entries =
        std::fs::read_dir(std::path::Path::new(".").join(files::expand_home(folder.as_ref())))
            .into_iter()
            .flatten()
            .flatten();
    let candidate = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok().filter(|name| {
            name.starts_with(start) && (!start.is_empty() || !name.starts_with('.'))
        })?;
        let (shown, close) = if entry.path().is_dir() { (name + "/", "") } else { (name, "'") };
        Some(Pair {
            replacement: format!("{folder}{}{close}", shown.replace('\'', "''")),
            display: crate::text::escaped(&shown),
        })
    };
    let mut paths: Vec<Pair> = entries.filter_map(candidate).collect();
    paths.sort_by(|a, b| a.display.cmp(&b.display));
    paths
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..position];
        if let Some((Ok(Lexeme::Quoted(false)), span)) = Lexeme::lexer(before).spanned().last()
            && let Some(typed) = before[span.start..].strip_prefix('\'')
        {
            return Ok((span.start + 1, paths(typed)));
        }
        let (earlier, prefix) = before.split_at(word_start(before));
        let within = match earlier.trim() {
            "[" => "consult",
            earlier => earlier.strip_suffix('(').map_or("", |name| &name[word_start(name)..]),
        };
        let words = self.session.borrow().completions(within, prefix);
        let mut candidates: Vec<Pair> = words
            .into_iter()
            .map(|word| Pair { display: word.clone(), replacement: word })
            .collect();
        for Pair { display, replacement } in
            if within == "consult" { paths(prefix) } else { vec![] }
        {
            let stem = display.strip_suffix(".icl").or(display.strip_suffix(".pl"));
            let bare = stem
                .filter(|stem| word_start(stem) == 0 && stem.starts_with(char::is_lowercase))
                .map(String::from);
            if stem.is_some() || display.ends_with('/') {
                candidates
                    .push(Pair { replacement: bare.unwrap_or(format!("'{replacement}")), display });
            }
        }
        Ok((earlier.len(), candidates))
    }
}

/// Shown after the cursor, but never inserted.
pub struct Reminder;

impl Hint for Reminder {
    fn display(&self) -> &str {
        " end with a full stop, or press Ctrl-C"
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Reminder;

    fn hint(&self, line: &str, _: usize, _: &Context) -> Option<Reminder> {
        (self.is_continuing && line.is_empty()).then_some(Reminder)
    }
}

/// Longer input is left plain: it is redrawn at every key.
const LONGEST_HIGHLIGHT: usize = 4000;

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if line.len() > LONGEST_HIGHLIGHT {
            return line.into();
        }
        let (paint, mut out, mut done) = (self.paint, String::new(), 0);
        for (lexeme, span) in Lexeme::lexer(line).spanned() {
            let text = &line[span.clone()];
            out += &line[std::mem::replace(&mut done, span.end)..span.start];
            out += &match lexeme {
                Ok(Lexeme::Comment | Lexeme::BlockComment(_)) => paint.faint(text),
                Ok(Lexeme::Variable) => paint.colour(text, Color::Yellow),
                Ok(Lexeme::Integer | Lexeme::Float) => paint.colour(text, Color::Cyan),
                Ok(Lexeme::Quoted(_)) => paint.colour(text, Color::Green),
                Ok(Lexeme::Operator(_)) => paint.colour(text, Color::Magenta),
                Ok(Lexeme::Name)
                    if matches!(
                        text,
                        "if" | "then"
                            | "elseif"
                            | "else"
                            | "endIf"
                            | "while"
                            | "endDo"
                            | "after"
                            | "or"
                            | "is"
                    ) =>
                {
                    paint.colour(text, Color::Magenta)
                }
                Ok(Lexeme::Name) if text == "random" || Session::is_command(text) => {
                    paint.bold(text)
                }
                Ok(Lexeme::Foreign) | Err(()) if text != "?" => paint.colour(text, Color::Red),
                _ => text.to_owned(),
            };
        }
        (out + &line[done..]).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        self.paint.faint(hint).into()
    }

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        self.paint.is_on() && kind != CmdKind::MoveCursor && line.len() <= LONGEST_HIGHLIGHT
    }
}
