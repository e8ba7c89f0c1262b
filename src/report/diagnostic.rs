//! Lays out an error or a warning with the source lines that it points to.

use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term;
use colored::Color;

use super::Paint;
use crate::error::Error;
use crate::source::Place;
use crate::text::{escaped, wrapped};

/// How many characters of a long line are shown before a place, and from it on.
const BEFORE: usize = 60;
const AFTER: usize = 100;

/// One source line, clipped and made safe to print, as a file of its own.
struct Excerpt<'a> {
    place: &'a Place,
    text: String,
    marked: Range<usize>,
}

impl<'a> Excerpt<'a> {
    fn of(place: &'a Place) -> Excerpt<'a> {
        let (source, line, start) = (&place.source.text, place.line_span(), place.span.start);
        let from = source[line.start..start]
            .char_indices()
            .nth_back(2 * BEFORE)
            .map_or(line.start, |_| source.ceil_char_boundary(start - BEFORE));
        let to = source[start..line.end]
            .char_indices()
            .nth(AFTER)
            .map_or(line.end, |(at, _)| start + at);
        let end = place.span.end.min(to);
        let before = format!(
            "{}{}",
            if from > line.start { "…" } else { "" },
            escaped(&source[from..start])
        );
        let marked = escaped(&source[start..end]);
        let text = format!(
            "{before}{marked}{}{}",
            escaped(&source[end..to]),
            if to < line.end { "…" } else { "" }
        );
        Excerpt { place, text, marked: before.len()..before.len() + marked.len() }
    }
}

impl<'a> Files<'a> for Excerpt<'_> {
    type FileId = ();
    type Name = String;
    type Source = &'a str;

    fn name(&self, (): ()) -> Result<String, files::Error> {
        Ok(escaped(&self.place.source.name))
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.text)
    }

    fn line_index(&self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_number(&self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(self.place.line())
    }

    fn column_number(&self, (): (), _: usize, _: usize) -> Result<usize, files::Error> {
        Ok(self.place.column())
    }

    fn line_range(&self, (): (), _: usize) -> Result<Range<usize>, files::Error> {
        Ok(0..self.text.len())
    }
}

/// The lines that show a place: where it is, its text, and the marks with their caption.
fn snippet(place: &Place, caption: &str, is_first: bool) -> Vec<String> {
    let excerpt = Excerpt::of(place);
    let label =
        if is_first { Label::primary } else { Label::secondary }((), excerpt.marked.clone())
            .with_message(escaped(caption));
    let text = term::emit_into_string(
        &term::Config::default(),
        &excerpt,
        &Diagnostic::error().with_label(label),
    )
    .unwrap_or_default();
    text.lines()
        .skip(1)
        .filter(|line| !matches!(line.trim(), "" | "│"))
        .map(|line| line.trim_end().to_owned())
        .collect()
}

pub fn render(error: &Error, severity: &str, paint: Paint) -> String {
    let colour = if severity == "error" { Color::Red } else { Color::Yellow };
    let header = wrapped(&escaped(&format!("{severity}: {}", error.message)), 2);
    let mut lines = vec![paint.strong(severity, colour) + &paint.bold(&header[severity.len()..])];
    lines.extend(error.details.iter().map(|detail| wrapped(&escaped(&format!("  {detail}")), 2)));
    let digits = |place: &Place| place.line().ilog10() as usize;
    let widest = error.labels.iter().map(|(place, _)| digits(place)).max().unwrap_or(0);
    let mut last_line = None;
    for (index, (place, caption)) in error.labels.iter().enumerate() {
        let line = Some((&place.source.name, place.line(), place.line_span()));
        let is_same_line = last_line == line && place.line_span().len() < AFTER;
        last_line = line;
        for (row, text) in snippet(place, caption, index == 0)
            .into_iter()
            .enumerate()
            .skip(if is_same_line { 2 } else { 0 })
        {
            let text = " ".repeat(widest - digits(place)) + &text;
            lines.push(match text.split_once('│').filter(|_| row > 0) {
                Some((gutter, rest)) if row > 1 => {
                    paint.faint(&format!("{gutter}│"))
                        + &paint.colour(rest, if index == 0 { colour } else { Color::Blue })
                }
                Some((gutter, rest)) => paint.faint(&format!("{gutter}│")) + rest,
                None => paint.faint(&text),
            });
        }
    }
    let margin = " ".repeat(widest + 2);
    lines.extend(error.hints.iter().map(|hint| {
        paint.colour(&wrapped(&escaped(&format!("{margin}= {hint}")), 2), Color::Cyan)
    }));
    lines.join("\n")
}
