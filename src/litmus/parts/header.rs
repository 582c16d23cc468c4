//! Parses the header that every notation starts with: the notation's name, the test's name, a
//! description, and info, `kinds` and `expect` lines.
//!
//! `kinds` and `expect` lines may also come later in the test, so a notation passes any line that
//! it does not know to `Header::parse_directive`.

use nom::bytes::complete::{take_till, take_till1};

use super::notation::{Notation, unknown_notation};
use super::transaction_names::check_transaction;
use super::variants::check_variants;
use crate::base::error::{Diagnostic, Error, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, comment_length};
use crate::execution::Kind;
use crate::program::Program;

/// The verdict that a test expects of one model, as in `expect tso=allowed`.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub model: String,
    pub allowed: bool,
}

pub(crate) struct Header {
    pub notation: Notation,
    pub name: String,
    /// The byte offset at which the header ends and the test's body starts.
    pub end: usize,
    pub expectations: Vec<Expectation>,
    kinds: Vec<DeclaredKind>,
}

/// The kind that a `kinds` line gives to one transaction, as in `kinds T1=relaxed`.
struct DeclaredKind {
    transaction: String,
    span: Span,
    kind: Kind,
}

/// The keyword of a header line that may also appear later in a test.
#[derive(Clone, Copy)]
enum Directive {
    Kinds,
    Expect,
}

fn skip_comments(input: &mut Cursor) {
    loop {
        match input.rest() {
            rest if rest.starts_with("//") => _ = input.rest_of_line(),
            rest if rest.starts_with("(*") => match comment_length(rest, Comments::Program) {
                Some(length) => input.advance(length),
                None => return,
            },
            rest if rest.starts_with("/*") => match rest[2..].find("*/") {
                Some(length) => input.advance(length + 4),
                None => return,
            },
            _ => return,
        }
    }
}

pub(crate) fn parse(text: &str) -> Parsed<Header> {
    let input = &mut Cursor::new(text);
    let mut header = parse_first_line(text, input)?;
    loop {
        skip_comments(input);
        if input.quoted().is_some() || header.parse_directive(input)? {
            continue;
        }
        let mut ahead = *input;
        if let Some(key) = ahead.name()
            && ahead.eat("=")
        {
            if key.eq_ignore_ascii_case("variant") {
                check_variants(text, ahead.rest_of_line())?;
            }
            input.rest_of_line();
            continue;
        }
        let starts_body = input.at_end() || input.sees("{") || input.sees_keyword("P0");
        if starts_body
            || header.notation.is_liftmus_notation()
            || (header.notation == Notation::C && input.sees_keyword("void"))
        {
            header.end = input.offset();
            return Ok(header);
        }
        // herd ignores any other text before the initial state.
        input.take(take_till(|c| c == '\n' || c == '{'));
    }
}

/// Parses the first line of a test, which names the notation and the test.
fn parse_first_line(text: &str, input: &mut Cursor) -> Parsed<Header> {
    skip_comments(input);
    let (word, span) = input.expect_name("the name of a notation, such as AArch64 or EXEC")?;
    let notation = Notation::named(word).ok_or_else(|| unknown_notation(word, span))?;
    let on_first_line = !text[span.end as usize..input.offset()].contains('\n');
    let name = input.take(take_till1(|c: char| {
        c.is_whitespace() || c == '"' || c == '{'
    }));
    let Some(name) = name.filter(|_| on_first_line) else {
        let message = format!("expected the name of the test after `{word}`");
        return Err(Diagnostic::syntax(span, message));
    };
    Ok(Header {
        notation,
        name: name.strip_suffix(".litmus").unwrap_or(name).into(),
        end: 0,
        expectations: Vec::new(),
        kinds: Vec::new(),
    })
}

impl Header {
    /// Parses a `kinds` or `expect` line if one is next, and returns whether one was.
    pub fn parse_directive(&mut self, input: &mut Cursor) -> Parsed<bool> {
        let mut ahead = *input;
        let directive = if ahead.keyword("kinds") {
            Directive::Kinds
        } else if ahead.keyword("expect") {
            Directive::Expect
        } else {
            return Ok(false);
        };
        // Before `=` or `:`, the word `kinds` or `expect` is an info key or a label.
        if ahead.sees("=") || ahead.sees(":") {
            return Ok(false);
        }
        *input = ahead;
        let mut pairs = 0;
        while let Some(name) = ahead.name_with("-.")
            && ahead.eat("=")
        {
            let start = input.offset();
            let value = match directive {
                Directive::Kinds => {
                    self.parse_kind(name, Span::new(start, start + name.len()), &mut ahead)?
                }
                Directive::Expect => self.parse_expectation(name, &mut ahead)?,
            };
            let space = &input.rest()[value.end as usize - start..ahead.offset() - start];
            ahead.eat(",");
            *input = ahead;
            pairs += 1;
            if space.contains('\n') {
                break;
            }
        }
        if pairs == 0 {
            return Err(input.expected(match directive {
                Directive::Kinds => "`NAME=KIND`",
                Directive::Expect => "`MODEL=VERDICT`",
            }));
        }
        Ok(true)
    }

    /// Parses and records the kind of `transaction`, whose name is at `span`. Returns the kind's
    /// span.
    fn parse_kind(&mut self, transaction: &str, span: Span, input: &mut Cursor) -> Parsed<Span> {
        let (word, word_span) = input.expect_name("a kind")?;
        let kind = word
            .parse()
            .map_err(|error: Error| Diagnostic::syntax(word_span, error.message()))?;
        self.kinds.push(DeclaredKind {
            transaction: transaction.into(),
            span,
            kind,
        });
        Ok(word_span)
    }

    /// Parses and records the verdict that is expected of `model`. Returns the verdict's span.
    fn parse_expectation(&mut self, model: &str, input: &mut Cursor) -> Parsed<Span> {
        let (word, span) = input.expect_name("`allowed` or `forbidden`")?;
        let allowed = word.eq_ignore_ascii_case("allowed");
        if !allowed && !word.eq_ignore_ascii_case("forbidden") {
            return Err(Diagnostic::syntax(
                span,
                "expected `allowed` or `forbidden`",
            ));
        }
        self.expectations.push(Expectation {
            model: model.into(),
            allowed,
        });
        Ok(span)
    }

    /// Gives the transactions of `program` the kinds from the `kinds` lines. A later line overrides
    /// an earlier one.
    pub fn declare_kinds(&self, program: &mut Program) -> Parsed<()> {
        for declared in &self.kinds {
            check_transaction(program, &declared.transaction, declared.span)?;
            for transaction in program.transactions.iter_mut() {
                if transaction.name == declared.transaction {
                    transaction.kind = Some(declared.kind);
                }
            }
        }
        Ok(())
    }
}
