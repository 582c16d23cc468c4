//! Parses an access of the `EXEC` notation, such as `Rx1`, and warns of a read whose value no write
//! supplies.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{consumed, map_opt, peek, value, verify};
use nom::sequence::preceded;
use rustc_hash::FxHashSet;

use crate::base::error::Warning;
use crate::base::source::Span;
use crate::base::syntax::token::{integer, name, word};
use crate::base::syntax::{IResult, SyntaxError, required};
use crate::program::Memory;

/// An access of the `EXEC` notation, such as `Rx1` for a read of 1 from `x`, before its location's
/// name is resolved to an address.
pub(super) struct ParsedAccess<'a> {
    pub is_read: bool,
    pub location_name: &'a str,
    pub value: u64,
}

/// A read or write of an `EXEC` test, with its address and the value that the test says it reads or
/// writes.
pub(super) struct ResolvedAccess {
    pub is_read: bool,
    pub location: u64,
    pub value: u64,
    pub span: Span,
}

/// Parses an access: `Rx1`, `Wflag-2`, or `Wx1=2` for a location whose name ends in a digit.
pub(super) fn access(input: &str) -> IResult<&str, ParsedAccess<'_>> {
    verify(
        alt((access_with_separator, access_without_separator)),
        |access| name(access.location_name).is_ok(),
    )
    .parse(input)
}

/// Parses the `R` or `W` that starts an access, and returns whether the access is a read.
fn read_or_write_letter(input: &str) -> IResult<&str, bool> {
    alt((value(true, one_of("Rr")), value(false, one_of("Ww")))).parse(input)
}

/// Parses an access whose value is set off by `=` or by its minus sign: `Wx1=2` or `Wflag-2`.
fn access_with_separator(input: &str) -> IResult<&str, ParsedAccess<'_>> {
    let separator = alt((char('='), peek(char('-'))));
    (
        read_or_write_letter,
        word,
        preceded(separator, required("a value", integer)),
    )
        .map(|(is_read, name, value)| ParsedAccess {
            is_read,
            location_name: name,
            value,
        })
        .parse(input)
}

/// Parses an access such as `Rx1`, whose value is all the digits at the end of the word.
fn access_without_separator(input: &str) -> IResult<&str, ParsedAccess<'_>> {
    let (rest, (text, (is_read, (name, digits)))) =
        consumed((read_or_write_letter, map_opt(word, split_trailing_digits))).parse(input)?;
    let too_large = |_| nom::Err::Failure(SyntaxError::TooLarge(text));
    let value = digits.parse().map_err(too_large)?;
    Ok((
        rest,
        ParsedAccess {
            is_read,
            location_name: name,
            value,
        },
    ))
}

/// Splits `x12` into `x` and `12`. Returns `None` if `word` does not end in a digit.
fn split_trailing_digits(word: &str) -> Option<(&str, &str)> {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.len() < word.len()).then(|| word.split_at(stem.len()))
}

/// Warns of each read whose value is neither written nor initial. Such a read is impossible under
/// any model, and may come from a misspelt location.
pub(super) fn warn_of_unwritten_values(
    accesses: &[ResolvedAccess],
    memory: &Memory,
) -> Vec<Warning> {
    let writes = accesses.iter().filter(|access| !access.is_read);
    let written: FxHashSet<(u64, u64)> =
        writes.map(|write| (write.location, write.value)).collect();
    let has_source = |read: &&ResolvedAccess| {
        written.contains(&(read.location, read.value))
            || memory.initial_value(read.location, 1) == read.value
    };
    let warning = |read: &ResolvedAccess| {
        let name = memory.name_of(read.location).unwrap_or_default();
        Warning::new(
            read.span,
            format!("nothing writes {} to `{name}`", read.value as i64),
        )
    };
    accesses
        .iter()
        .filter(|access| !has_source(access))
        .map(warning)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_access_has_a_direction_a_location_and_a_value() {
        for (text, expected) in [
            ("Rx12", (true, "x", 12)),
            ("wflag-2", (false, "flag", -2)),
            ("Wx1= 0x10", (false, "x1", 16)),
        ] {
            let (rest, found) = access(text).unwrap();
            assert_eq!(rest, "");
            assert_eq!(
                (found.is_read, found.location_name, found.value as i64),
                expected
            );
        }
    }

    #[test]
    fn an_access_needs_both_a_location_and_a_value() {
        for text in ["Rx", "R1", "R1=2", "Rx =1", "Wx="] {
            assert!(access(text).is_err(), "{text}");
        }
    }
}
