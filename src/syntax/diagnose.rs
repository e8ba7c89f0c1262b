//! Turns a parse failure into the slip that most likely caused it.

use std::ops::Range;

use super::lexer::Lexeme;
use super::tokens::{Lexed, Spanned, Token, infix_word};
use crate::error::{Code, Error};
use crate::source::Place;
use crate::term::sym;
use crate::text::nearest;

/// A statement that did not parse.
pub struct ParseFailure<'a> {
    pub place: &'a Place,
    pub lexemes: &'a [Lexed],
    pub tokens: &'a [Spanned],
    /// The full stop, if there is one.
    pub stop: Option<Range<usize>>,
}

fn spelling(closer: Token) -> &'static str {
    match closer {
        Token::CloseList => "]",
        Token::EndIf => "endIf",
        Token::EndDo => "endDo",
        _ => ")",
    }
}

impl ParseFailure<'_> {
    fn text(&self, span: Range<usize>) -> &str {
        &self.place.source.text[span]
    }

    fn quoted(&self, span: Range<usize>) -> String {
        format!("`{}`", self.text(span).chars().take(40).collect::<String>())
    }

    fn error(&self, message: impl Into<String>, span: Range<usize>, caption: &str) -> Error {
        Error::new(Code::Syntax, message).label(Place::new(&self.place.source, span), caption)
    }

    pub fn no_full_stop(&self) -> Error {
        self.percent_sign(usize::MAX).unwrap_or_else(|| self.stop_is_due(self.place.span.end))
    }

    fn stop_is_due(&self, at: usize) -> Error {
        self.error("a full stop is missing", at..at, "it belongs here")
            .hint("every clause and query ends with a full stop")
    }

    /// A weight such as `30%`, where the rest of the line was taken for a comment.
    fn percent_sign(&self, before: usize) -> Option<Error> {
        let (_, span) = self.lexemes.iter().find(|(lexeme, span)| {
            let rest = &self.place.source.text[span.end..];
            let spaced = rest
                .strip_prefix(" %")
                .is_some_and(|rest| rest.trim_start_matches(' ').starts_with([',', ']', ':']));
            matches!(lexeme, Some(Lexeme::Integer | Lexeme::Float))
                && span.end <= before
                && (rest.starts_with('%') || spaced)
        })?;
        let fraction = self.text(span.clone()).parse::<f64>().ok()? / 100.0;
        let error = self.error(
            "a percent sign starts a comment, so it cannot mark a weight",
            span.clone(),
            "the rest of this line is ignored",
        );
        Some(error.hint(format!(
            "write the weight as a fraction of 1: {}",
            crate::text::number(fraction, 10)
        )))
    }

    pub fn bad_lexeme(&self, index: usize) -> Error {
        let (lexeme, span) = self.lexemes[index].clone();
        let (text, shown) = (self.text(span.clone()), self.quoted(span.clone()));
        let error = |message: &str, hint: &str| self.error(message, span.clone(), "").hint(hint);
        let unsupported = |what: &str| {
            Error::new(Code::Unsupported, format!("{what} not supported"))
                .label(Place::new(&self.place.source, span.clone()), "")
        };
        match (lexeme, text) {
            (Some(Lexeme::Quoted(false)), _) => error(
                "this quote is never closed",
                "close it on the same line; inside quotes, write a quote twice: 'it''s'",
            ),
            (Some(Lexeme::Quoted(_)), _) => error(
                "a backslash in these quotes starts no known escape",
                "write a backslash twice, or use / in a path",
            ),
            (Some(Lexeme::BlockComment(_)), _) => {
                error("this comment is never closed", "end it with */")
            }
            (Some(Lexeme::Integer | Lexeme::Float), _) => error(
                "this number does not fit in 64 bits",
                "write a large number as a float, such as 1.0e30",
            ),
            (Some(Lexeme::Dot(_)), _) => error(
                "a full stop needs a space or a new line after it",
                "to keep a dot inside a name, quote the name: 'robot.icl'",
            ),
            (_, "<=") => {
                error("there is no operator <=", "write =< for \"at most\", or <- for a rule")
            }
            (_, "=>") => error(
                "there is no operator =>",
                "write >= for \"at least\"; a rule reads Head <- Body",
            ),
            (_, "!=" | "<>") => error(
                &format!("there is no operator {text}"),
                "write \\= for terms, or =\\= for numbers",
            ),
            (_, "&&") => error("there is no operator &&", "write & for \"and\""),
            (_, "||") => error("there is no operator ||", "write ; for \"or\""),
            (_, "-->") => unsupported("grammar rules (-->) are")
                .hint("write the rule with its two list arguments"),
            (_, "{" | "}") => {
                unsupported("terms in braces are").hint("use a list or round brackets")
            }
            (_, "><") => unsupported("the operator >< is").hint("write xor"),
            (_, "#=") => unsupported("the operator #= is")
                .hint("write is or =:= for an equation, and \\= for AILog's \"cannot be equal\""),
            (_, "*->") => {
                unsupported("the operator *-> is").hint("write ( Test, Then ; \\+ Test, Else )")
            }
            (Some(Lexeme::Foreign), _) => unsupported(&format!("the operator {text} is"))
                .hint("compare the terms with == once they have values"),
            (_, "?") => error(
                "a question mark alone has no meaning",
                "a query starts with ?- and ends with a full stop",
            ),
            (_, "\x1b") => {
                error("this is a terminal's colour code", "copy the text again without colour")
            }
            (_, "#") => error("`#` starts no comment here", "a comment starts with %"),
            _ => {
                let code = text.chars().next().map_or(0, u32::from);
                error(
                    &format!("the character {shown} (U+{code:04X}) has no meaning here"),
                    "to use it in a name, quote the name",
                )
            }
        }
    }

    /// The brackets and blocks that are open just before the token at `index`, outermost first.
    fn open_before(&self, index: usize) -> Vec<Spanned> {
        let mut open: Vec<Spanned> = vec![];
        for &spanned in &self.tokens[..index] {
            if spanned.1.closer().is_some() {
                open.push(spanned);
            } else if open.last().and_then(|last| last.1.closer()) == Some(spanned.1) {
                open.pop();
            }
        }
        open
    }

    /// The parser refused the token at `index`, or with `index` past the last, the end of the
    /// statement.
    pub fn unexpected(&self, index: usize) -> Error {
        let end = self.stop.clone().unwrap_or(self.place.span.end..self.place.span.end);
        let (found, span) = self
            .tokens
            .get(index)
            .map_or((None, end), |&(start, token, end)| (Some(token), start..end));
        if let Some(error) = self.percent_sign(span.start) {
            return error;
        }
        let shown =
            if span.is_empty() { "the end of the input".into() } else { self.quoted(span.clone()) };
        let Some(&(start, previous, end)) = index.checked_sub(1).map(|before| &self.tokens[before])
        else {
            return self.error(format!("a clause cannot start with {shown}"), span, "");
        };
        let open = self.open_before(index).pop();
        if let (Token::Value(_), Some(Token::Open)) = (previous, found)
            && let Some(error) = self.bracket_after_name(start..end, span.start)
        {
            return error;
        }
        if !previous.ends_operand() {
            return self.operand_is_due(previous, start..end, found, span, &shown);
        }
        if let Some(error) = self.branch_out_of_place(index, open) {
            return error;
        }
        match found {
            None
            | Some(
                Token::Close
                | Token::CloseList
                | Token::EndIf
                | Token::EndDo
                | Token::Then
                | Token::ElseIf
                | Token::Else
                | Token::Do,
            ) => self.unbalanced(open, found, span, &shown),
            Some(Token::Neck)
                if self.tokens.get(index + 1).is_some_and(|next| self.starts_number(next.0)) =>
            {
                let hint = if self.text(span.clone()) == ":-" {
                    "put a space after the colon; but a weight lies between 0 and 1, as in a : 0.2"
                } else {
                    "to compare with a negative number, put a space before its sign: X < -1"
                };
                self.error(format!("{shown} is read as the arrow of a rule"), span, "").hint(hint)
            }
            Some(Token::Not) if open.is_none() && self.is_distribution(index) => Error::new(
                Code::Unsupported,
                "distributional clauses (Term ~ Distribution) are not supported",
            )
            .or_at(&Place::new(&self.place.source, span))
            .hint("list the values and their weights with random"),
            Some(Token::Neck) => self
                .error("a rule cannot stand here", span, "")
                .hint("is a full stop missing before this rule?"),
            Some(
                Token::Relation(_)
                | Token::Weight(_)
                | Token::Bar
                | Token::After
                | Token::Assign
                | Token::Comma,
            ) => self
                .error(format!("{shown} cannot follow what stands before it"), span, "")
                .hint("add brackets, or join two goals with &"),
            _ => self.operator_is_due(start..end, open, span, &shown),
        }
    }

    /// The tokens before `index` that belong to the block or bracket `open` itself, last first.
    fn own_tokens(&self, open: Spanned, index: usize) -> impl Iterator<Item = Spanned> {
        let mut depth = 0;
        let inside = self.tokens[..index].iter().rev().take_while(move |token| token.0 > open.0);
        inside.copied().filter(move |&(_, token, _)| {
            if matches!(token, Token::Close | Token::CloseList | Token::EndIf | Token::EndDo) {
                depth += 1;
            } else if token.closer().is_some() {
                depth -= 1;
            }
            depth == 0
        })
    }

    /// An `else` or `elseif` at `index` that follows the `else` of its conditional.
    fn branch_out_of_place(&self, index: usize, open: Option<Spanned>) -> Option<Error> {
        let &(start, Token::Else | Token::ElseIf, end) = self.tokens.get(index)? else {
            return None;
        };
        let open = open.filter(|open| open.1 == Token::If)?;
        let last = self.own_tokens(open, index).find(|token| token.1 == Token::Else)?;
        let message = format!("{} cannot follow `else`", self.quoted(start..end));
        let error = self
            .error(message, start..end, "")
            .label(Place::new(&self.place.source, last.0..last.2), "this is the last branch");
        Some(error.hint(
            "put the `else` last; or if it belongs to an inner conditional, end that with endIf",
        ))
    }

    /// Whether the `~` at `index` stands in a head, on the line of its term, before something like
    /// `normal(`.
    fn is_distribution(&self, index: usize) -> bool {
        let is_head =
            self.tokens[..index].iter().all(|token| !matches!(token.1, Token::Neck | Token::Query));
        let is_on_line = !self.text(self.tokens[index - 1].2..self.tokens[index].0).contains('\n');
        is_head
            && is_on_line
            && matches!(self.tokens.get(index + 1), Some((_, Token::Functor(_), _)))
    }

    fn starts_number(&self, at: usize) -> bool {
        self.place.source.text[at..].starts_with(|c: char| c.is_ascii_digit())
    }

    fn bracket_after_name(&self, name: Range<usize>, bracket: usize) -> Option<Error> {
        let text = self.text(name.clone());
        if text.starts_with(|c: char| c.is_uppercase() || c == '_') && name.end == bracket {
            let error = self.error(
                format!("{} is a variable, so it cannot take arguments", self.quoted(name.clone())),
                name,
                "",
            );
            return Some(error.hint(format!(
                "a name starts with a lower-case letter: {}(...)",
                text.to_lowercase()
            )));
        }
        let gap = name.end..bracket;
        (text.starts_with(char::is_lowercase) && !self.text(gap.clone()).contains('\n')).then(
            || {
                self.error(
                    format!("there is a space between {} and its bracket", self.quoted(name)),
                    gap,
                    "remove this",
                )
                .hint(format!("write {text}(...)"))
            },
        )
    }

    fn operand_is_due(
        &self,
        previous: Token,
        before: Range<usize>,
        found: Option<Token>,
        span: Range<usize>,
        shown: &str,
    ) -> Error {
        let error = self.error(
            format!("something is missing between {} and {shown}", self.quoted(before.clone())),
            span,
            "",
        );
        match (previous, found) {
            (Token::Functor(_), Some(Token::Close)) => {
                error.hint("a name with no arguments takes no brackets")
            }
            (Token::Comma | Token::And | Token::Semicolon, _) => {
                error.hint(format!("add it, or remove {}", self.quoted(before)))
            }
            (Token::Relation(sym::UNIFY), Some(Token::Relation(_))) => {
                error.hint("there are no user-defined operators")
            }
            _ => error,
        }
    }

    fn unbalanced(
        &self,
        open: Option<Spanned>,
        found: Option<Token>,
        span: Range<usize>,
        shown: &str,
    ) -> Error {
        let Some((start, opener, end)) = open else {
            return self
                .error(format!("{shown} has nothing to match it"), span, "")
                .hint("remove it, or add its opening half");
        };
        let closer = opener.closer().map_or("", spelling);
        let last = self
            .lexemes
            .iter()
            .rev()
            .find(|(_, lexed)| lexed.end <= span.start)
            .map(|(_, last)| last.clone());
        if let Some(error) = last.and_then(|last| self.keyword_after_semicolon(last)) {
            return error;
        }
        let missing = self.middle_due((start, opener, end), span.start).unwrap_or(closer);
        let error = self
            .error(
                format!("`{missing}` is missing before {shown}"),
                span.clone(),
                &format!("`{missing}` is due by here"),
            )
            .label(Place::new(&self.place.source, start..end), "to go with this");
        match opener {
            Token::If if missing == closer && self.has_else_if(start..span.start) => {
                error.hint("each `if` needs its own endIf; for a chain of tests, write elseif")
            }
            Token::If => error.hint("a conditional reads: if Sensor then Plan else Plan endIf"),
            Token::While => error.hint("a loop reads: while Sensor do Plan endDo"),
            _ if found.is_none() && self.stop.is_some() => {
                error.hint("close the bracket before the full stop")
            }
            _ => error,
        }
    }

    /// Whether `else if` stands in the stretch as two words.
    fn has_else_if(&self, stretch: Range<usize>) -> bool {
        self.tokens.windows(2).any(|pair| {
            stretch.contains(&pair[0].0) && (pair[0].1, pair[1].1) == (Token::Else, Token::If)
        })
    }

    /// `then` or `do`, if the latest condition of the block `open` has come to `offset` without it.
    fn middle_due(&self, open: Spanned, offset: usize) -> Option<&'static str> {
        let (middle, word) = match open.1 {
            Token::If => (Token::Then, "then"),
            Token::While => (Token::Do, "do"),
            _ => return None,
        };
        let index = self.tokens.partition_point(|token| token.0 < offset);
        self.own_tokens(open, index)
            .take_while(|token| token.1 != Token::ElseIf)
            .all(|token| token.1 != middle)
            .then_some(word)
    }

    /// After `;`, a word such as `endIf` is taken for an action.
    fn keyword_after_semicolon(&self, word: Range<usize>) -> Option<Error> {
        let index = self.tokens.iter().position(|token| token.0 == word.start)?;
        let (start, Token::Semicolon, end) = self.tokens[index.checked_sub(1)?] else {
            return None;
        };
        infix_word(self.text(word.clone()))?;
        Some(
            self.error(
                format!("a step is missing between `;` and {}", self.quoted(word)),
                start..end,
                "remove this",
            )
            .hint("; stands between steps, not after each"),
        )
    }

    fn operator_is_due(
        &self,
        before: Range<usize>,
        open: Option<Spanned>,
        span: Range<usize>,
        shown: &str,
    ) -> Error {
        if open.is_none() && self.text(before.end..span.start).contains('\n') {
            return self
                .stop_is_due(before.end)
                .hint("or, if the next line goes on with this clause, join the two with &");
        }
        if let Some(error) = self.keyword_after_semicolon(before.clone()) {
            return error;
        }
        let middle = open.and_then(|open| self.middle_due(open, span.start));
        let (left, right) = (self.text(before.clone()), self.text(span.clone()));
        let error = self.error(
            format!("an operator is missing between {} and {shown}", self.quoted(before.clone())),
            span,
            "",
        );
        let block = open.is_some_and(|(_, opener, _)| matches!(opener, Token::If | Token::While));
        let hint = match nearest(right, ["endIf", "endDo", "then", "else", "elseif"]) {
            _ if block && matches!(right, "elif" | "elsif") => "did you mean elseif?".into(),
            Some(word) if block => format!("did you mean {word}?"),
            _ if block && right == "end" => "a conditional ends with endIf, a loop with endDo".into(),
            _ if middle.is_some() => format!("`{}` is due after the condition", middle.unwrap_or_default()),
            _ if block => "join the steps of a plan with ;".into(),
            _ if left == "!" => "write ~ for \"not\"".into(),
            _ if open.is_some_and(|(start, _, end)| {
                ["eu(", "outcomes(", "draw(", "simulate(", "proc("].contains(&self.text(start..end))
            }) =>
            {
                "join the steps of a plan with ;".into()
            }
            _ if right == "and" => "write & for \"and\"".into(),
            _ if right == "if" => "a rule reads Head <- Body".into(),
            _ if open.is_some() => "separate arguments with a comma, and quote a name that holds a space".into(),
            _ if before.start == self.place.span.start => {
                format!("arguments go in brackets, as in {left}(...); there are no user-defined operators")
            }
            _ => "join goals with &, and end each clause with a full stop; there are no user-defined operators".into(),
        };
        error.hint(hint)
    }
}
