//! The nom parsers for the tokens that all notations share: words, names, keywords, integers and
//! quoted strings.
//!
//! Runs of characters are matched with `take_while`. In nom 8.0, `digit1`, `alpha1` and their like
//! make `recognize` and `consumed` return too short a slice when the run ends the input.

use memchr::memchr;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{take_till, take_while, take_while1};
use nom::character::complete::{char, one_of, satisfy};
use nom::combinator::{consumed, not, opt, recognize};
use nom::sequence::{delimited, preceded, terminated};

use super::failure::{IResult, SyntaxError};

/// Returns whether `character` is a letter or digit of any script, or `_`.
#[inline]
pub(crate) fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Skips any ASCII white space, including line breaks, and then runs `parser`.
pub(crate) fn after_whitespace<'a, O>(
    mut parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
) -> impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>> {
    move |input: &'a str| parser.parse(input.trim_ascii_start())
}

/// Skips any ASCII white space other than `\n`, and then runs `parser`.
pub(crate) fn on_same_line<'a, O>(
    parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
) -> impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>> {
    preceded(
        take_while(|c: char| c.is_ascii_whitespace() && c != '\n'),
        parser,
    )
}

/// Parses one or more letters, digits and underscores.
pub(crate) fn word(input: &str) -> IResult<&str, &str> {
    take_while1(is_word_character).parse(input)
}

/// Parses a word that starts with a letter or `_`.
pub(crate) fn name(input: &str) -> IResult<&str, &str> {
    name_with_extra_chars("").parse(input)
}

/// Parses a name that may also hold the `extra` characters after its first character.
pub(crate) fn name_with_extra_chars<'a>(
    extra: &str,
) -> impl Parser<&'a str, Output = &'a str, Error = SyntaxError<&'a str>> {
    recognize((
        satisfy(|c| c.is_alphabetic() || c == '_'),
        take_while(move |c| is_word_character(c) || extra.chars().any(|own| own == c)),
    ))
}

/// Parses `text` with its ASCII letters in either case. nom's `tag_no_case` would also accept the
/// Kelvin sign for `k`, and could then split the input inside that character.
pub(crate) fn tag_any_case<'a>(
    text: &str,
) -> impl Parser<&'a str, Output = &'a str, Error = SyntaxError<&'a str>> {
    move |input: &'a str| match input.split_at_checked(text.len()) {
        Some((start, rest)) if start.eq_ignore_ascii_case(text) => Ok((rest, start)),
        _ => Err(nom::Err::Error(SyntaxError::Mismatch)),
    }
}

/// Parses `text` in either letter case, unless it is only the start of a longer word.
pub(crate) fn keyword<'a>(
    text: &str,
) -> impl Parser<&'a str, Output = &'a str, Error = SyntaxError<&'a str>> {
    terminated(tag_any_case(text), not(satisfy(is_word_character)))
}

/// Parses an unsigned number such as `0x1f`, `0b101` or `42`, and returns its radix and digits.
fn radix_and_digits(input: &str) -> IResult<&str, (u32, &str)> {
    let digits = |radix| take_while1(move |c: char| c.is_digit(radix)).map(move |run| (radix, run));
    let hexadecimal = preceded(one_of("xX"), digits(16));
    let binary = preceded(one_of("bB"), digits(2));
    alt((preceded(char('0'), alt((hexadecimal, binary))), digits(10))).parse(input)
}

/// Parses a decimal, hexadecimal or binary integer with an optional sign, and returns it as 64 bits
/// in two's complement.
pub(crate) fn integer(input: &str) -> IResult<&str, u64> {
    let (rest, (text, (sign, (radix, digits)))) =
        consumed((opt(satisfy(|c| matches!(c, '+' | '-'))), radix_and_digits)).parse(input)?;
    match u64::from_str_radix(digits, radix) {
        Ok(value) if sign != Some('-') => Ok((rest, value)),
        Ok(value) if value <= 1 << 63 => Ok((rest, value.wrapping_neg())),
        _ => Err(nom::Err::Failure(SyntaxError::TooLarge(text))),
    }
}

/// Parses a string in double quotes, which has no escapes, and returns the text between the quotes.
pub(crate) fn quoted(input: &str) -> IResult<&str, &str> {
    delimited(char('"'), take_till(|c| c == '"'), char('"')).parse(input)
}

/// Parses the text up to the next `\n`, or up to the end of the input.
pub(crate) fn rest_of_line(input: &str) -> IResult<&str, &str> {
    let (line, rest) = input.split_at(memchr(b'\n', input.as_bytes()).unwrap_or(input.len()));
    Ok((rest, line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_have_a_sign_and_a_radix() {
        assert_eq!(integer("0x1F,"), Ok((",", 31)));
        assert_eq!(integer("+0b102"), Ok(("2", 2)));
        assert_eq!(integer("0xg"), Ok(("xg", 0)));
        assert_eq!(integer("-9223372036854775808"), Ok(("", 1 << 63)));
        assert_eq!(integer("- 1"), Err(nom::Err::Error(SyntaxError::Mismatch)));
    }

    #[test]
    fn an_integer_that_is_too_large_is_reported_whole() {
        for text in ["-9223372036854775809", "0x10000000000000000"] {
            let failure = nom::Err::Failure(SyntaxError::TooLarge(text));
            assert_eq!(integer(text), Err(failure));
        }
    }

    #[test]
    fn names_start_with_a_letter_of_any_script() {
        assert_eq!(name("été_1"), Ok(("", "été_1")));
        assert_eq!(
            name_with_extra_chars("-").parse("po-loc;"),
            Ok((";", "po-loc"))
        );
        assert!(name("1x").is_err());
    }

    #[test]
    fn keywords_are_whole_words_in_either_ascii_case() {
        assert_eq!(keyword("kinds").parse("KINDS T"), Ok((" T", "KINDS")));
        for text in ["kinds_", "kindsé", "kind", "kindé", "\u{212a}inds"] {
            assert!(keyword("kinds").parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_quoted_string_must_be_closed() {
        assert_eq!(quoted("\"a\nb\" c"), Ok((" c", "a\nb")));
        assert!(quoted("\"a").is_err());
    }
}
