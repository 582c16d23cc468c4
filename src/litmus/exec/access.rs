//! Parses an access of the `EXEC` notation, such as `Rx1`, and warns of a read whose value no write
//! supplies.

use nom::Parser;
use nom::bytes::complete::take_while1;
use nom::character::complete::one_of;
use rustc_hash::FxHashSet;

use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::program::Memory;

/// An `EXEC` access such as `Rx1`, before its location's name is resolved to an address.
pub(super) struct AccessText<'a> {
    pub is_read: bool,
    pub name: &'a str,
    pub value: u64,
}

/// A read or write of an `EXEC` test, with its address and the value that the test shows for it.
pub(super) struct ShownAccess {
    pub is_read: bool,
    pub location: u64,
    pub value: u64,
    pub span: Span,
}

/// Parses an access: `Rx1`, `Wflag-2`, or `Wx1=2` for a location whose name ends in a digit.
pub(super) fn access_text<'a>(input: &mut Cursor<'a>) -> Parsed<AccessText<'a>> {
    let before = *input;
    let unexpected =
        || before.expected("an access such as `Rx1`, a bracket, a dependency or a fence");
    let word = take_while1(|c: char| c.is_alphanumeric() || c == '_');
    let (direction, word) = input
        .take(one_of("RWrw").and(word))
        .ok_or_else(unexpected)?;
    let (name, value) = if input.touches_last() && (input.eat("=") || input.sees("-")) {
        (word, input.expect_integer("a value")?)
    } else {
        let name = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = &word[name.len()..];
        if digits.is_empty() {
            return Err(unexpected());
        }
        let span = input.since(before.offset());
        let too_large = |_| Diagnostic::syntax(span, "this number does not fit in 64 bits");
        (name, digits.parse().map_err(too_large)?)
    };
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return Err(unexpected());
    }
    Ok(AccessText {
        is_read: matches!(direction, 'R' | 'r'),
        name,
        value,
    })
}

/// Warns of each read whose value is neither written nor initial. Such a read is impossible under
/// any model, and may come from a misspelt location.
pub(super) fn warn_of_unwritten_values(accesses: &[ShownAccess], memory: &Memory) -> Vec<Warning> {
    let writes = accesses.iter().filter(|access| !access.is_read);
    let written: FxHashSet<(u64, u64)> =
        writes.map(|write| (write.location, write.value)).collect();
    let has_source = |read: &&ShownAccess| {
        written.contains(&(read.location, read.value))
            || memory.initial(read.location, 1) == read.value
    };
    let warning = |read: &ShownAccess| {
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
