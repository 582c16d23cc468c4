//! What every notation starts with: its name, the test's name, a description, and info, `kinds` and
//! `expect` lines.

use nom::bytes::complete::{take_till, take_till1};

use super::notation::{Notation, unknown_notation};
use super::transaction_names::check_transaction;
use super::variants::check_variants;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, comment_length};
use crate::execution::Kind;
use crate::program::Program;

/// `expect tso=allowed`.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub model: String,
    pub allowed: bool,
}

pub(crate) struct Header {
    pub notation: Notation,
    pub name: String,
    /// Where the rest of the test starts.
    pub end: usize,
    pub expectations: Vec<Expectation>,
    kinds: Vec<(String, Span, Kind)>,
}

fn skip_comments(input: &mut Cursor) {
    loop {
        match input.rest() {
            rest if rest.starts_with("//") => _ = input.rest_of_line(),
            rest if rest.starts_with("(*") => match comment_length(rest, Comments::Program) {
                Some(length) => input.advance(length),
                None => return,
            },
            _ => return,
        }
    }
}

pub(crate) fn parse(text: &str) -> Parsed<Header> {
    let input = &mut Cursor::new(text);
    skip_comments(input);
    let (word, span) = input.expect_name("the name of a notation, such as AArch64 or EXEC")?;
    let notation = Notation::named(word).ok_or_else(|| unknown_notation(word, span))?;
    let on_first_line = !text[span.end as usize..input.offset()].contains('\n');
    let name = input
        .take(take_till1(|c: char| {
            c.is_whitespace() || c == '"' || c == '{'
        }))
        .filter(|_| on_first_line);
    let name = name.ok_or_else(|| {
        Diagnostic::syntax(
            span,
            format!("expected the name of the test after `{word}`"),
        )
    })?;
    let name = name.strip_suffix(".litmus").unwrap_or(name).into();
    let mut header = Header {
        notation,
        name,
        end: 0,
        expectations: Vec::new(),
        kinds: Vec::new(),
    };
    loop {
        skip_comments(input);
        if input.quoted().is_some() || header.directive(input)? {
            continue;
        }
        let mut ahead = *input;
        let key = ahead.name().filter(|_| ahead.eat("="));
        if key.is_some_and(|key| key.eq_ignore_ascii_case("variant")) {
            check_variants(text, ahead.rest_of_line())?;
        }
        // Like herd, a hardware test ignores whatever else stands before its initial state.
        let is_hardware = !matches!(notation, Notation::Exec | Notation::Tm);
        if key.is_some() {
            input.rest_of_line();
        } else if is_hardware && !input.at_end() && !input.sees("{") && !input.sees_keyword("P0") {
            input.take(take_till(|c| c == '\n' || c == '{'));
        } else {
            header.end = input.offset();
            return Ok(header);
        }
    }
}

impl Header {
    /// Takes a `kinds` or `expect` line, if one is next.
    pub fn directive(&mut self, input: &mut Cursor) -> Parsed<bool> {
        let mut ahead = *input;
        let is_kinds = ahead.keyword("kinds");
        if !(is_kinds || ahead.keyword("expect")) || ahead.sees("=") || ahead.sees(":") {
            return Ok(false);
        }
        *input = ahead;
        let mut pairs = 0;
        while let Some(name) = ahead.name_with("-.").filter(|_| ahead.eat("=")) {
            let span = Span::new(input.offset(), input.offset() + name.len());
            let (value, value_span) = ahead.expect_name(if is_kinds {
                "a kind"
            } else {
                "`allowed` or `forbidden`"
            })?;
            if is_kinds {
                let kind = value.parse().map_err(|error: crate::Error| {
                    Diagnostic::syntax(value_span, error.message())
                })?;
                self.kinds.push((name.into(), span, kind));
            } else {
                let allowed = ["forbidden", "allowed"]
                    .iter()
                    .position(|verdict| verdict.eq_ignore_ascii_case(value));
                let allowed = allowed.ok_or_else(|| {
                    Diagnostic::syntax(value_span, "expected `allowed` or `forbidden`")
                })? == 1;
                self.expectations.push(Expectation {
                    model: name.into(),
                    allowed,
                });
            }
            let ends_line = input.rest()
                [value_span.end as usize - input.offset()..ahead.offset() - input.offset()]
                .contains('\n');
            ahead.eat(",");
            (*input, pairs) = (ahead, pairs + 1);
            if ends_line {
                break;
            }
        }
        if pairs == 0 {
            Err(input.expected(if is_kinds {
                "`NAME=KIND`"
            } else {
                "`MODEL=VERDICT`"
            }))
        } else {
            Ok(true)
        }
    }

    pub fn declare_kinds(&self, program: &mut Program) -> Parsed<()> {
        for (name, span, kind) in &self.kinds {
            check_transaction(
                program.transactions.iter().map(|tx| tx.name.as_str()),
                name,
                *span,
            )?;
            for tx in program
                .transactions
                .iter_mut()
                .filter(|tx| tx.name == *name)
            {
                tx.kind = Some(*kind);
            }
        }
        Ok(())
    }
}
