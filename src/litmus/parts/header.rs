//! Parses the header that every notation starts with: the notation's name, the test's name, a
//! description, herd's `Key=value` lines, `kinds` lines that give transaction kinds, and `expect`
//! lines that give expected verdicts.
//!
//! `kinds` and `expect` lines may also come later in the test, so a notation passes any line that
//! it does not know to `Header::parse_directive`.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_until};
use nom::character::complete::{char, one_of};
use nom::combinator::{not, opt, peek, value};
use nom::sequence::{delimited, preceded, separated_pair, terminated};

use super::notation::{Notation, unknown_notation_error};
use super::transaction_names::check_transaction_exists;
use super::variants::check_variants;
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::token::{
    keyword, name, name_with_extra_chars, on_same_line, quoted, rest_of_line,
};
use crate::base::syntax::{
    CommentStyle, Cursor, IResult, after_whitespace, nested_comment, required,
};
use crate::execution::Kind;
use crate::program::Program;

/// The verdict that a test expects of one model, as in `expect tso=allowed`.
#[derive(Clone, Debug)]
pub(crate) struct ExpectedVerdict {
    pub model: String,
    pub allowed: bool,
}

pub(crate) struct Header {
    pub notation: Notation,
    pub name: String,
    /// The byte offset at which the header ends and the test's body starts.
    pub body_start: usize,
    pub expectations: Vec<ExpectedVerdict>,
    declared_kinds: Vec<DeclaredTransactionKind>,
}

/// The transaction kind that a `kinds` line gives to one transaction, as in `kinds T1=relaxed`.
struct DeclaredTransactionKind {
    transaction: String,
    span: Span,
    kind: Kind,
}

/// The keyword of a `kinds` or `expect` line, which may appear in a test's header or later.
#[derive(Clone, Copy)]
enum KindsOrExpectKeyword {
    Kinds,
    Expect,
}

/// Parses a comment in any of the three styles: `// line`, `(* nested *)` or `/* block */`.
fn comment(input: &str) -> IResult<&str, &str> {
    alt((
        preceded(tag("//"), rest_of_line),
        nested_comment(CommentStyle::Program),
        delimited(tag("/*"), take_until("*/"), tag("*/")),
    ))
    .parse(input)
}

/// Parses the first line, such as `AArch64 MP`, and returns the names of the notation and the test.
/// The test's name is `None` if the line lacks one.
fn notation_and_test_name(input: &str) -> IResult<&str, (&str, Option<&str>)> {
    let test_name = take_till1(|c: char| c.is_whitespace() || c == '"' || c == '{');
    (name, opt(on_same_line(test_name))).parse(input)
}

/// Parses an info line such as `Cycle=Rfe Fre`, and returns its key and value. Only the key's own
/// line is consumed, even if the value is on a later line.
fn key_value_line(input: &str) -> IResult<&str, (&str, &str)> {
    let key_and_value = separated_pair(
        name,
        after_whitespace(char('=')),
        after_whitespace(rest_of_line),
    );
    terminated(peek(key_and_value), rest_of_line).parse(input)
}

/// Parses the keyword of a `kinds` or `expect` line. Before `=` or `:`, the same words are the key
/// of a `Key=value` line or a label.
fn directive(input: &str) -> IResult<&str, KindsOrExpectKeyword> {
    let keyword = alt((
        value(KindsOrExpectKeyword::Kinds, keyword("kinds")),
        value(KindsOrExpectKeyword::Expect, keyword("expect")),
    ));
    terminated(keyword, not(after_whitespace(one_of("=:")))).parse(input)
}

/// Parses one pair of a `kinds` or `expect` line, such as `T1=relaxed` or `tso=allowed`.
fn directive_pair(directive: KindsOrExpectKeyword, input: &str) -> IResult<&str, (&str, &str)> {
    let what = match directive {
        KindsOrExpectKeyword::Kinds => "a kind",
        KindsOrExpectKeyword::Expect => "`allowed` or `forbidden`",
    };
    separated_pair(
        name_with_extra_chars("-."),
        after_whitespace(char('=')),
        required(what, name),
    )
    .parse(input)
}

pub(crate) fn parse_header(text: &str) -> ParseResult<Header> {
    let input = &mut Cursor::new(text);
    let mut header = parse_first_line(input)?;
    loop {
        if input.eat_with_parser(alt((comment, quoted))).is_some()
            || header.parse_directive(input)?
        {
            continue;
        }
        if let Some((key, value)) = input.eat_with_parser(key_value_line) {
            if key.eq_ignore_ascii_case("variant") {
                check_variants(text, input.span_of(value))?;
            }
            continue;
        }
        let starts_body = input.at_end() || input.next_starts_with("{") || input.sees_keyword("P0");
        if starts_body
            || header.notation.is_liftmus_notation()
            || (header.notation == Notation::C && input.sees_keyword("void"))
        {
            header.body_start = input.offset();
            return Ok(header);
        }
        // herd ignores any other text before the initial state.
        input.eat_with_parser(take_till(|c| c == '\n' || c == '{'));
    }
}

/// Parses the first line of a test, which names the notation and the test.
fn parse_first_line(input: &mut Cursor) -> ParseResult<Header> {
    while input.eat_with_parser(comment).is_some() {}
    let (word, name) = input.require(
        "the name of a notation, such as AArch64 or EXEC",
        notation_and_test_name,
    )?;
    let span = input.span_of(word);
    let notation = Notation::from_name(word).ok_or_else(|| unknown_notation_error(word, span))?;
    let Some(name) = name else {
        let message = format!("expected the name of the test after `{word}`");
        return Err(Diagnostic::syntax(span, message));
    };
    Ok(Header {
        notation,
        name: name.strip_suffix(".litmus").unwrap_or(name).into(),
        body_start: 0,
        expectations: Vec::new(),
        declared_kinds: Vec::new(),
    })
}

impl Header {
    /// Parses a `kinds` or `expect` line if one is next, and returns whether one was.
    pub fn parse_directive(&mut self, input: &mut Cursor) -> ParseResult<bool> {
        let Some(directive) = input.eat_with_parser(directive) else {
            return Ok(false);
        };
        let mut pairs = 0;
        while let Some((key, word)) = input.parse(|text| directive_pair(directive, text))? {
            match directive {
                KindsOrExpectKeyword::Kinds => self.add_transaction_kind(key, word, input)?,
                KindsOrExpectKeyword::Expect => {
                    self.add_expectation(key, word, input.span_of(word))?
                }
            }
            pairs += 1;
            let ends_line = input.follows_line_break();
            input.eat(",");
            if ends_line {
                break;
            }
        }
        if pairs == 0 {
            return Err(input.expected_error(match directive {
                KindsOrExpectKeyword::Kinds => "`NAME=KIND`",
                KindsOrExpectKeyword::Expect => "`MODEL=VERDICT`",
            }));
        }
        Ok(true)
    }

    /// Records that a `kinds` line gives `transaction` the transaction kind named `word`. Both
    /// strings must be slices of `input`.
    fn add_transaction_kind(
        &mut self,
        transaction: &str,
        word: &str,
        input: &Cursor,
    ) -> ParseResult<()> {
        let kind = word
            .parse()
            .map_err(|error: Error| Diagnostic::syntax(input.span_of(word), error.message()))?;
        self.declared_kinds.push(DeclaredTransactionKind {
            transaction: transaction.into(),
            span: input.span_of(transaction),
            kind,
        });
        Ok(())
    }

    /// Records that the memory model `model` is expected to give `verdict`, `allowed` or
    /// `forbidden`, which is written at `span`.
    fn add_expectation(&mut self, model: &str, verdict: &str, span: Span) -> ParseResult<()> {
        let allowed = verdict.eq_ignore_ascii_case("allowed");
        if !allowed && !verdict.eq_ignore_ascii_case("forbidden") {
            return Err(Diagnostic::syntax(
                span,
                "expected `allowed` or `forbidden`",
            ));
        }
        self.expectations.push(ExpectedVerdict {
            model: model.into(),
            allowed,
        });
        Ok(())
    }

    /// Gives the transactions of `program` the transaction kinds, such as `relaxed`, that the
    /// test's `kinds` lines declare. A later line overrides an earlier one.
    pub fn apply_transaction_kinds(&self, program: &mut Program) -> ParseResult<()> {
        for declared in &self.declared_kinds {
            check_transaction_exists(program, &declared.transaction, declared.span)?;
            for transaction in program.transactions.iter_mut() {
                if transaction.name == declared.transaction {
                    transaction.kind = Some(declared.kind);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_of_the_test_is_on_the_first_line() {
        assert_eq!(
            notation_and_test_name("PPC 2+2W{"),
            Ok(("{", ("PPC", Some("2+2W"))))
        );
        assert_eq!(
            notation_and_test_name("PPC\nMP"),
            Ok(("\nMP", ("PPC", None)))
        );
    }

    #[test]
    fn an_info_line_ends_at_the_line_break() {
        assert_eq!(
            key_value_line("Com = Rf Fr\n{"),
            Ok(("\n{", ("Com", "Rf Fr")))
        );
    }

    #[test]
    fn a_directive_is_neither_an_info_key_nor_a_label() {
        assert!(directive("expect sc=allowed").is_ok());
        assert!(directive("expect =1").is_err());
        assert!(directive("kinds:").is_err());
    }
}
