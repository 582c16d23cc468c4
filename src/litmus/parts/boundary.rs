//! Recognises where the threads of a test end, and the condition or another section begins.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::char;
use nom::combinator::{not, verify};
use nom::sequence::preceded;

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::syntax::token::{keyword, name, word};
use crate::base::syntax::{Cursor, IResult, after_whitespace};

/// Returns whether `input` is past the threads: at the condition, a trailing section or the end.
pub(crate) fn is_end_of_threads(input: &Cursor) -> bool {
    let keywords = [
        "exists",
        "forall",
        "locations",
        "filter",
        "final",
        "expect",
        "kinds",
        "scopes",
        "regions",
    ];
    input.at_end()
        || input.next_starts_with("~")
        || input.next_starts_with("<<")
        || is_section_keyword_next(input, &keywords)
        || input.matches(scopes_or_regions_start)
}

/// Parses the start of herd's `scopes: (` or `regions: x:` section, far enough to tell it from a
/// label called `scopes` or `regions`.
fn scopes_or_regions_start(input: &str) -> IResult<&str, char> {
    let heading = (
        alt((keyword("scopes"), keyword("regions"))),
        after_whitespace(char(':')),
    );
    let first_entry = alt((char('('), preceded(name, after_whitespace(char(':')))));
    preceded(heading, after_whitespace(first_entry)).parse(input)
}

pub(crate) fn refuse_scopes_section(input: &Cursor) -> ParseResult<()> {
    if input.sees_keyword("scopes") || input.sees_keyword("regions") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "scope trees and regions are not supported",
        ));
    }
    Ok(())
}

/// Returns whether one of `keywords` is next, and is not followed by the `:` that would make it a
/// label.
pub(crate) fn is_section_keyword_next(input: &Cursor, keywords: &[&str]) -> bool {
    let is_keyword = |word: &str| keywords.iter().any(|own| own.eq_ignore_ascii_case(word));
    input.matches((verify(word, is_keyword), not(after_whitespace(char(':')))))
}
