//! Parses one operation, in any of the spellings that papers use: `r1(x,0)`, `r_1[x=50]`,
//! `r1(x)->0`.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{alpha1, char};
use nom::combinator::{map_opt, not, opt, success, value, verify};
use nom::sequence::{delimited, preceded, terminated};

use super::values::Value;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::token::{integer, keyword, name_with_extra_chars};
use crate::base::syntax::{Cursor, IResult, after_whitespace, backtrack, required};
use crate::history::Action;

const SUBSCRIPT_DIGITS: std::ops::RangeInclusive<char> = '₀'..='₉';
/// The phrase that follows "expected" in the error for a missing transaction number.
const EXPECTED_TXN_NUMBER_PHRASE: &str = "the number of a transaction";

/// One operation as the source spells it, such as `r1(x,0)` or `c2`.
pub(super) struct ParsedOperation<'t> {
    /// The number of the operation's transaction, without leading zeros.
    pub txn_number: String,
    pub operation: Operation<'t>,
    pub span: Span,
}

pub(super) enum Operation<'t> {
    /// A start, commit or abort, as the one or more actions that it stands for.
    Control(Vec<Action>),
    Access(Access<'t>),
}

pub(super) struct Access<'t> {
    pub is_read: bool,
    /// The name of the accessed variable, or of one version of that variable.
    pub variable_or_version: &'t str,
    pub value: Option<Value>,
    pub response: Response,
}

/// The response that the source gives to a read or a write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Response {
    /// The access has completed normally.
    Completed,
    /// The access is a completed write, marked `!`, after which its transaction never writes the
    /// variable again.
    CompletedClosingWrite,
    /// The access is only an invocation, marked `?`, whose response comes later.
    Pending,
    /// The access was answered with an abort.
    Abort,
}

#[derive(Clone, Copy)]
enum OperationKind {
    Read,
    Write,
    Control(&'static [Action]),
}

/// Parses the letters that start an operation, such as `r`, `write` or `tryC`.
fn operation_kind(input: &str) -> IResult<&str, OperationKind> {
    map_opt(alpha1, |letters: &str| {
        Some(match letters.to_ascii_lowercase().as_str() {
            "r" | "read" => OperationKind::Read,
            "w" | "write" => OperationKind::Write,
            "b" | "start" | "begin" => OperationKind::Control(&[Action::Start]),
            "try" | "tryc" => OperationKind::Control(&[Action::TryCommit]),
            "trya" => OperationKind::Control(&[Action::TryAbort]),
            "abort" => OperationKind::Control(&[Action::TryAbort, Action::Abort]),
            "c" | "commit" => OperationKind::Control(&[Action::Commit]),
            "a" => OperationKind::Control(&[Action::Abort]),
            _ => return None,
        })
    })
    .parse(input)
}

/// Converts an ordinary or subscript digit to ASCII. Returns `None` for any other character.
pub(super) fn ascii_digit(character: char) -> Option<char> {
    if SUBSCRIPT_DIGITS.contains(&character) {
        return char::from_digit(
            u32::from(character) - u32::from(*SUBSCRIPT_DIGITS.start()),
            10,
        );
    }
    character.is_ascii_digit().then_some(character)
}

/// Parses ordinary or subscript digits, and returns them in ASCII without leading zeros.
fn digits(input: &str) -> IResult<&str, String> {
    let (rest, written) = take_while1(|c| ascii_digit(c).is_some()).parse(input)?;
    let digits = written.chars().filter_map(ascii_digit);
    let number: String = digits.skip_while(|&c| c == '0').collect();
    Ok((
        rest,
        if number.is_empty() {
            "0".into()
        } else {
            number
        },
    ))
}

/// Parses a transaction number, written `1`, `_1` or `_{1}`, and strips its leading zeros.
fn transaction_number(input: &str) -> IResult<&str, String> {
    let number = || required(EXPECTED_TXN_NUMBER_PHRASE, digits);
    let braced = delimited(
        after_whitespace(char('{')),
        number(),
        required("`}`", char('}')),
    );
    alt((digits, preceded(char('_'), alt((braced, number()))))).parse(input)
}

/// Consumes a transaction number, or fails if none is next.
pub(super) fn read_transaction_number(input: &mut Cursor) -> ParseResult<String> {
    input.require(EXPECTED_TXN_NUMBER_PHRASE, transaction_number)
}

/// Parses the start of an operation, such as `r1`, with no space between the verb and the number.
pub(super) fn operation_start(input: &str) -> IResult<&str, ()> {
    backtrack(value((), (operation_kind, transaction_number))).parse(input)
}

pub(super) fn arrow(input: &str) -> IResult<&str, &str> {
    alt((tag("->"), tag("→"))).parse(input)
}

/// Parses an arrow that leads to a response, and not to the next operation.
fn response_arrow(input: &str) -> IResult<&str, &str> {
    terminated(arrow, not(after_whitespace(operation_start))).parse(input)
}

/// Parses a value that is read or written: an integer, or a name such as `v'`.
pub(super) fn data_value(input: &str) -> IResult<&str, Value> {
    alt((
        integer.map(|number| Value::Number(number as i64)),
        name_with_extra_chars("'").map(|name| Value::Name(name.into())),
    ))
    .parse(input)
}

/// Parses a response such as `->C` that follows the start, commit or abort given by `actions`.
/// Returns the action that the response adds, which is `None` for the `ok` that answers a start.
fn start_or_end_response<'t>(
    actions: &[Action],
    input: &'t str,
) -> IResult<&'t str, Option<Action>> {
    let response = alt((
        value(Some(Action::Commit), alt((keyword("C"), keyword("commit")))),
        value(Some(Action::Abort), alt((keyword("A"), keyword("abort")))),
        verify(value(None, keyword("ok")), |_| actions == [Action::Start]),
    ));
    preceded(response_arrow, required("`C` or `A`", response)).parse(input)
}

/// Parses the text between the brackets of a read or a write: `x`, `x,1`, `x:=1` or `x,1,A`.
fn access_arguments(is_read: bool, input: &str) -> IResult<&str, Access<'_>> {
    let separator = alt((tag(","), tag("="), tag(":="), tag("←")));
    let given_value = preceded(after_whitespace(separator), required("a value", data_value));
    let abort = preceded(
        after_whitespace(char(',')),
        required("`A`, for an abort", keyword("A")),
    );
    let response = alt((value(Response::Abort, abort), success(Response::Completed)));
    let (rest, (item, tail)) =
        (name_with_extra_chars("."), opt((given_value, response))).parse(input)?;
    let (value, response) = tail.unzip();
    let response = response.unwrap_or(Response::Completed);
    Ok((
        rest,
        Access {
            is_read,
            variable_or_version: item,
            value,
            response,
        },
    ))
}

/// The response that follows an arrow after a read or a write.
#[derive(Clone, Debug, PartialEq, Eq)]
enum ArrowResponse {
    Value(Value),
    Ok,
    Abort,
}

/// Parses the response to an access of transaction `own_number`: `->A1`, or else a value such as
/// `->0` if `needs_value`, and `->ok` or `->A` if not.
fn access_response<'t>(
    own_number: &str,
    needs_value: bool,
    input: &'t str,
) -> IResult<&'t str, ArrowResponse> {
    let is_own = verify(backtrack(transaction_number), |number: &str| {
        number == own_number
    });
    let own_abort = value(
        ArrowResponse::Abort,
        (arrow, after_whitespace(char('A')), after_whitespace(is_own)),
    );
    let result = |input| {
        if needs_value {
            return required("a value", data_value.map(ArrowResponse::Value)).parse(input);
        }
        let status = alt((
            value(ArrowResponse::Ok, keyword("ok")),
            value(ArrowResponse::Abort, keyword("A")),
        ));
        required("`ok` or `A`", status).parse(input)
    };
    alt((own_abort, preceded(response_arrow, result))).parse(input)
}

impl<'t> ParsedOperation<'t> {
    pub fn read(input: &mut Cursor<'t>) -> ParseResult<Self> {
        let start = input.offset();
        let (operation_kind, number) = input.require(
            "an operation such as r1(x,0), w1(x,1), try1, c1 or a1",
            (
                operation_kind,
                required(EXPECTED_TXN_NUMBER_PHRASE, transaction_number),
            ),
        )?;
        let operation = match operation_kind {
            OperationKind::Read => Operation::Access(read_access(true, &number, input)?),
            OperationKind::Write => Operation::Access(read_access(false, &number, input)?),
            OperationKind::Control(actions) => {
                Operation::Control(read_start_or_end_response(actions, input)?)
            }
        };
        Ok(ParsedOperation {
            txn_number: number,
            operation,
            span: input.span_since(start),
        })
    }
}

/// Parses the optional response to a start, commit or abort, and appends it to `actions`.
fn read_start_or_end_response(actions: &[Action], input: &mut Cursor) -> ParseResult<Vec<Action>> {
    input.eat("()");
    let response = input.parse(|text| start_or_end_response(actions, text))?;
    Ok(actions.iter().copied().chain(response.flatten()).collect())
}

/// Parses the bracketed arguments and the response of an access by transaction `own_number`.
fn read_access<'t>(
    is_read: bool,
    own_number: &str,
    input: &mut Cursor<'t>,
) -> ParseResult<Access<'t>> {
    let opened = input.offset();
    let closer = input.require("`(`", alt((value(")", char('(')), value("]", char('[')))))?;
    let mut access = input.require("a variable", |text| access_arguments(is_read, text))?;
    if input.sees_keyword("in")
        || access.variable_or_version == "insert" && !input.next_starts_with(closer)
    {
        return Err(Diagnostic::unsupported(
            input.span_since(opened),
            "predicates are not supported",
        ));
    }
    input.expect_closing_bracket(closer, opened)?;
    let needs_value = is_read && access.value.is_none();
    match input.parse(|text| access_response(own_number, needs_value, text))? {
        Some(ArrowResponse::Value(value)) => access.value = Some(value),
        Some(ArrowResponse::Abort) => access.response = Response::Abort,
        Some(ArrowResponse::Ok) | None => {}
    }
    if access.response == Response::Completed && input.eat("?") {
        access.response = Response::Pending;
    }
    if !is_read && input.eat("!") && access.response == Response::Completed {
        access.response = Response::CompletedClosingWrite;
    }
    if is_read && access.value.is_some() && access.response != Response::Completed {
        let message = "a read that has its value has had its response; an invocation is `r1(x)?`";
        return Err(Diagnostic::syntax(input.span_since(opened), message));
    }
    Ok(access)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transaction_number_has_several_spellings() {
        for text in ["12", "012", "_12", "_{ 12 }", "₁₂"] {
            assert_eq!(transaction_number(text), Ok(("", "12".into())));
        }
    }

    #[test]
    fn an_arrow_before_an_operation_is_not_a_response() {
        assert!(response_arrow("-> c2").is_err());
        assert!(response_arrow("-> c 2").is_ok());
        assert!(response_arrow("-> c_").is_ok());
    }

    #[test]
    fn a_numbered_abort_answers_only_its_own_transaction() {
        assert_eq!(
            access_response("1", true, "->A1"),
            Ok(("", ArrowResponse::Abort))
        );
        assert!(access_response("2", true, "->A1").is_err());
    }
}
