//! The error type of the nom parsers, and the combinators that decide which failures are reported.

use nom::Parser;
use nom::error::{ErrorKind, ParseError};

/// The result of a nom parser whose error is a `SyntaxError`.
pub(crate) type IResult<I, O> = nom::IResult<I, O, SyntaxError<I>>;

/// The reason why a nom parser failed. `Cursor::parse` turns the reason into a `Diagnostic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SyntaxError<I> {
    /// The input does not start with the construct that the parser reads, so another parser may be
    /// tried.
    Mismatch,
    /// The input starts a construct, but the remaining input `rest` lacks the part that `what`
    /// describes.
    Expected { what: &'static str, rest: I },
    /// The number in this slice of the input does not fit in 64 bits.
    TooLarge(I),
}

impl<I> ParseError<I> for SyntaxError<I> {
    fn from_error_kind(_: I, _: ErrorKind) -> Self {
        SyntaxError::Mismatch
    }

    fn append(_: I, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// Skips white space and runs `parser`. As with nom's `cut`, a mismatch stops all backtracking, and
/// is reported as "expected `what`".
pub(crate) fn required<'a, O>(
    what: &'static str,
    mut parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
) -> impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>> {
    move |input: &'a str| {
        let rest = input.trim_ascii_start();
        parser.parse(rest).map_err(|error| match error {
            nom::Err::Error(_) => nom::Err::Failure(SyntaxError::Expected { what, rest }),
            failure => failure,
        })
    }
}

/// Runs `parser`, and treats any failure as a mismatch. This undoes `required`, for a parser that
/// only looks ahead.
pub(crate) fn backtrack<'a, O>(
    mut parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
) -> impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>> {
    move |input| {
        parser
            .parse(input)
            .map_err(|_| nom::Err::Error(SyntaxError::Mismatch))
    }
}
