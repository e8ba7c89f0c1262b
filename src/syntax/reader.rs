//! Reads a source one statement at a time. A fault in one statement does not hide those after it.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use lalrpop_util::ParseError;
use logos::{Lexer, Logos};

use super::Printer;
use super::diagnose::ParseFailure;
use super::grammar::StatementParser;
use super::lexer::Lexeme;
use super::tokens::{Lexed, Tokenizer};
use crate::error::{Code, Error, Result};
use crate::meter::{Meter, exceeded};
use crate::source::{Place, Source};
use crate::term::arithmetic::Dialect;
use crate::term::{Symbol, Term, Terms, sym};

/// A clause, a declaration or a query as it was read.
#[derive(Clone, Debug)]
pub struct Statement {
    pub term: Term,
    /// The name of each variable, by its number.
    pub names: Vec<Symbol>,
    /// From the first token to the full stop.
    pub place: Place,
    pub dialect: Dialect,
    /// Whether it was translated from a model file, so that its place does not spell it.
    pub is_imported: bool,
}

impl Statement {
    /// Stands for an input that was not read from any text of the user's.
    pub fn implied(source: &str, text: String) -> Statement {
        let span = 0..text.len();
        Statement {
            term: Term::NIL,
            names: vec![],
            place: Place::new(&Source::new(source, text, 1), span),
            dialect: Dialect::Icl,
            is_imported: false,
        }
    }

    pub fn imported(term: Term, names: Vec<Symbol>, place: Place) -> Statement {
        Statement { term, names, place, dialect: Dialect::Icl, is_imported: true }
    }

    /// Text that reads back as this statement: what was written, if it was written so.
    pub fn text(&self, terms: &Terms) -> Result<Cow<'_, str>> {
        if !self.is_imported {
            return Ok(self.place.text().into());
        }
        let printer = Printer::new(terms).named(&self.names);
        Ok(match terms.args_of(self.term, sym::RULE) {
            Some([directive]) => format!(":- {}.", printer.full(directive)?).into(),
            None => format!("{}.", printer.full(self.term)?).into(),
        })
    }

    /// Where `part` first stands in the statement; failing that, the whole statement.
    pub fn locate(&self, terms: &mut Terms, part: Term) -> Place {
        self.locate_after(terms, part, None)
    }

    /// As [`Statement::locate`], but looks past the first occurrence of `earlier`, such as a rule's
    /// head.
    ///
    /// Only errors need positions, so none are kept: the statement is read again, which yields the
    /// same terms.
    pub fn locate_after(&self, terms: &mut Terms, part: Term, earlier: Option<Term>) -> Place {
        if self.is_imported {
            return self.place.clone();
        }
        let mut reader = Reader { optional_stop: true, ..Reader::new(&self.place.source) };
        reader.lexer.bump(self.place.span.start);
        let mut spans = vec![];
        reader.read(terms, &Meter::unlimited(), Some(&mut spans));
        let find = |wanted: Term, from: usize| {
            spans.iter().find(|(term, span)| *term == wanted && span.start >= from)
        };
        let from = earlier.and_then(|earlier| find(earlier, 0)).map_or(0, |(_, span)| span.end);
        find(part, from).map_or_else(
            || self.place.clone(),
            |(_, span)| Place::new(&self.place.source, span.clone()),
        )
    }
}

type Spans = Vec<(Term, Range<usize>)>;

/// What the grammar's actions build terms with.
pub struct Builder<'t> {
    terms: &'t mut Terms,
    spans: Option<&'t mut Spans>,
}

impl Builder<'_> {
    pub fn mark(&mut self, term: Term, start: usize, end: usize) -> Term {
        if let Some(spans) = &mut self.spans {
            spans.push((term, start..end));
        }
        term
    }

    pub fn compound(&mut self, name: Symbol, args: &[Term], start: usize, end: usize) -> Term {
        let name = if name == sym::NOT_WORD && args.len() == 1 { sym::NOT } else { name };
        let term = self.terms.app(name, args);
        self.mark(term, start, end)
    }

    pub fn list(&mut self, items: &[Term], tail: Option<Term>, start: usize, end: usize) -> Term {
        let term = self.terms.list_onto(items, tail.unwrap_or(Term::NIL));
        self.mark(term, start, end)
    }
}

/// Directives that change no answer. They are known by name alone, since their arguments may use
/// any operator.
const IDLE_DIRECTIVES: &str = "op module discontiguous multifile table style_check set_prolog_flag initialization \
    meta_predicate module_transparent encoding pita begin_lpad end_lpad begin_plp end_plp use_rendering";

pub struct Reader<'a> {
    source: &'a Arc<Source>,
    lexer: Lexer<'a, Lexeme>,
    lexemes: Vec<Lexed>,
    /// Whether the last statement may go without its full stop.
    pub optional_stop: bool,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Arc<Source>) -> Reader<'a> {
        Reader { source, lexer: Lexeme::lexer(&source.text), lexemes: vec![], optional_stop: false }
    }

    /// The next statement. An error with [`Code::Skipped`] is only a warning.
    pub fn next(&mut self, terms: &mut Terms, meter: &Meter) -> Option<Result<Statement>> {
        self.read(terms, meter, None)
    }

    fn read(
        &mut self,
        terms: &mut Terms,
        meter: &Meter,
        spans: Option<&mut Spans>,
    ) -> Option<Result<Statement>> {
        self.lexemes.clear();
        let (mut stop, mut failure) = (None, None);
        while let Some(lexeme) = self.lexer.next() {
            match lexeme.ok() {
                Some(lexeme) if lexeme.is_comment() => {}
                Some(Lexeme::Dot(true)) => stop = Some(self.lexer.span()),
                _ if failure.is_some() => {}
                lexeme => {
                    self.lexemes.push((lexeme, self.lexer.span()));
                    failure = meter.tick().err();
                }
            }
            if lexeme.is_ok_and(Lexeme::ends_statement) {
                break;
            }
        }
        let start = self.lexemes.first().map(|(_, span)| span).or(stop.as_ref())?.start;
        let end = stop.as_ref().or(self.lexemes.last().map(|(_, span)| span))?.end;
        let place = Place::new(self.source, start..end);
        let parsed = failure.map_or_else(|| self.parse(terms, meter, &place, stop, spans), Err);
        Some(parsed.map_err(|error| error.or_at(&place)))
    }

    fn parse(
        &self,
        terms: &mut Terms,
        meter: &Meter,
        place: &Place,
        stop: Option<Range<usize>>,
        spans: Option<&mut Spans>,
    ) -> Result<Statement> {
        let text = &self.source.text;
        if let [(Some(Lexeme::Operator(sym::RULE)), _), (_, name), ..] = &self.lexemes[..]
            && let Some(name) = IDLE_DIRECTIVES.split(' ').find(|&idle| idle == &text[name.clone()])
        {
            return Err(Error::new(
                Code::Skipped,
                format!("skipped the directive {name}, which icl has no use for"),
            ));
        }
        let mut tokenizer = Tokenizer::new(terms, text, &self.lexemes);
        let tokenized = tokenizer.run();
        let Tokenizer { tokens, names, .. } = tokenizer;
        let unparsed = ParseFailure { place, lexemes: &self.lexemes, tokens: &tokens, stop };
        tokenized.map_err(|index| unparsed.bad_lexeme(index))?;

        // The parser's stack grows with the input, so the input ends early if the meter objects.
        let mut failure = None;
        let input = tokens
            .iter()
            .copied()
            .take_while(|_| meter.tick().map_err(|error| failure = Some(error)).is_ok());
        let parsed = StatementParser::new().parse(&mut Builder { terms, spans }, input);
        let term = match (failure, parsed) {
            (Some(error), _) => return Err(error),
            (_, Ok(term)) if unparsed.stop.is_some() || self.optional_stop => term,
            (_, Ok(_)) => return Err(unparsed.no_full_stop()),
            (
                _,
                Err(ParseError::UnrecognizedToken { token, .. } | ParseError::ExtraToken { token }),
            ) => {
                return Err(
                    unparsed.unexpected(tokens.partition_point(|&(start, ..)| start < token.0))
                );
            }
            (_, Err(_)) => return Err(unparsed.unexpected(tokens.len())),
        };
        let limit = meter.limits.nesting;
        if u64::from(terms.depth(term)) > limit {
            return Err(exceeded(
                format!("this term is nested more than {limit} deep"),
                "nesting",
                limit,
            ));
        }
        Ok(Statement {
            term,
            names,
            place: place.clone(),
            dialect: Dialect::Icl,
            is_imported: false,
        })
    }
}
