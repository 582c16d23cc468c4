//! Parses one operation, in any of the spellings that papers use: `r1(x,0)`, `r_1[x=50]`,
//! `r1(x)->0`.

use nom::bytes::complete::take_while1;
use nom::character::complete::alpha1;

use super::values::Value;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::history::Action;

const SUBSCRIPTS: std::ops::RangeInclusive<char> = '₀'..='₉';

/// One operation as the source spells it, such as `r1(x,0)` or `c2`.
pub(super) struct ParsedOperation<'t> {
    /// The number of the operation's transaction, without leading zeros.
    pub number: String,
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
    pub item: &'t str,
    pub value: Option<Value>,
    pub response: Response,
}

/// The response that the source gives to a read or a write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Response {
    /// The access has completed normally.
    Given,
    /// The access is a completed write, marked `!`, after which its transaction never writes the
    /// variable again.
    Closing,
    /// The access is only an invocation, marked `?`, whose response comes later.
    Awaited,
    /// The access was answered with an abort.
    Abort,
}

#[derive(Clone, Copy)]
enum Verb {
    Read,
    Write,
    Control(&'static [Action]),
}

fn read_verb(input: &mut Cursor) -> Option<Verb> {
    Some(match input.take(alpha1)?.to_ascii_lowercase().as_str() {
        "r" | "read" => Verb::Read,
        "w" | "write" => Verb::Write,
        "b" | "start" | "begin" => Verb::Control(&[Action::Start]),
        "try" | "tryc" => Verb::Control(&[Action::TryCommit]),
        "trya" => Verb::Control(&[Action::TryAbort]),
        "abort" => Verb::Control(&[Action::TryAbort, Action::Abort]),
        "c" | "commit" => Verb::Control(&[Action::Commit]),
        "a" => Verb::Control(&[Action::Abort]),
        _ => return None,
    })
}

/// Converts an ordinary or subscript digit to ASCII. Returns `None` for any other character.
pub(super) fn ascii_digit(character: char) -> Option<char> {
    if SUBSCRIPTS.contains(&character) {
        return char::from_digit(u32::from(character) - u32::from(*SUBSCRIPTS.start()), 10);
    }
    character.is_ascii_digit().then_some(character)
}

/// Parses a transaction number, written `1`, `_1` or `_{1}`, and strips its leading zeros.
pub(super) fn read_number(input: &mut Cursor) -> Parsed<String> {
    let is_braced = input.eat("_") && input.eat("{");
    let digits: &str = input
        .take(take_while1(|c| ascii_digit(c).is_some()))
        .ok_or_else(|| input.expected("the number of a transaction"))?;
    if is_braced {
        input.expect("}")?;
    }
    let digits = digits.chars().filter_map(ascii_digit);
    let number: String = digits.skip_while(|&c| c == '0').collect();
    Ok(if number.is_empty() {
        "0".into()
    } else {
        number
    })
}

pub(super) fn starts_operation(mut input: Cursor) -> bool {
    read_verb(&mut input).is_some() && input.touches_last() && read_number(&mut input).is_ok()
}

pub(super) fn eat_arrow(input: &mut Cursor) -> bool {
    input.eat("->") || input.eat("→")
}

/// Consumes an arrow if it leads to a response, and not to the next operation.
fn eat_arrow_to_response(input: &mut Cursor) -> bool {
    let mut ahead = *input;
    let leads_to_response = eat_arrow(&mut ahead) && !starts_operation(ahead);
    if leads_to_response {
        *input = ahead;
    }
    leads_to_response
}

pub(super) fn read_value(input: &mut Cursor) -> Parsed<Value> {
    match input.integer()? {
        Some(number) => Ok(Value::Number(number as i64)),
        None => match input.name_with("'") {
            Some(name) => Ok(Value::Name(name.into())),
            None => Err(input.expected("a value")),
        },
    }
}

impl<'t> ParsedOperation<'t> {
    pub fn read(input: &mut Cursor<'t>) -> Parsed<Self> {
        let start = input.offset();
        let before = *input;
        let verb = read_verb(input).ok_or_else(|| {
            before.expected("an operation such as r1(x,0), w1(x,1), try1, c1 or a1")
        })?;
        let number = read_number(input)?;
        let operation = match verb {
            Verb::Read => Operation::Access(read_access(true, &number, input)?),
            Verb::Write => Operation::Access(read_access(false, &number, input)?),
            Verb::Control(actions) => Operation::Control(read_control(actions, input)?),
        };
        Ok(ParsedOperation {
            number,
            operation,
            span: input.since(start),
        })
    }
}

/// Parses the optional response to a start, commit or abort, and appends it to `actions`.
fn read_control(actions: &[Action], input: &mut Cursor) -> Parsed<Vec<Action>> {
    let mut actions = actions.to_vec();
    input.eat("()");
    if eat_arrow_to_response(input) {
        if input.keyword("C") || input.keyword("commit") {
            actions.push(Action::Commit);
        } else if input.keyword("A") || input.keyword("abort") {
            actions.push(Action::Abort);
        } else if actions != [Action::Start] || !input.keyword("ok") {
            return Err(input.expected("`C` or `A`"));
        }
    }
    Ok(actions)
}

fn read_access<'t>(is_read: bool, own_number: &str, input: &mut Cursor<'t>) -> Parsed<Access<'t>> {
    let opened = input.offset();
    let closer = if input.eat("[") {
        "]"
    } else {
        input.expect("(").map(|()| ")")?
    };
    let mut access = Access {
        is_read,
        item: input
            .name_with(".")
            .ok_or_else(|| input.expected("a variable"))?,
        value: None,
        response: Response::Given,
    };
    if [",", "=", ":=", "←"].iter().any(|sign| input.eat(sign)) {
        access.value = Some(read_value(input)?);
    }
    if access.value.is_some() && input.eat(",") {
        if !input.keyword("A") {
            return Err(input.expected("`A`, for an abort"));
        }
        access.response = Response::Abort;
    }
    if input.sees_keyword("in") || access.item == "insert" && !input.sees(closer) {
        return Err(Diagnostic::unsupported(
            input.since(opened),
            "predicates are not supported",
        ));
    }
    input.close(closer, opened)?;
    if eat_own_abort(own_number, input) {
        access.response = Response::Abort;
    } else if eat_arrow_to_response(input) {
        if is_read && access.value.is_none() {
            access.value = Some(read_value(input)?);
        } else if input.keyword("A") {
            access.response = Response::Abort;
        } else if !input.keyword("ok") {
            return Err(input.expected("`ok` or `A`"));
        }
    }
    if access.response == Response::Given && input.eat("?") {
        access.response = Response::Awaited;
    }
    if !is_read && input.eat("!") && access.response == Response::Given {
        access.response = Response::Closing;
    }
    if is_read && access.value.is_some() && access.response != Response::Given {
        let message = "a read that has its value has had its response; an invocation is `r1(x)?`";
        return Err(Diagnostic::syntax(input.since(opened), message));
    }
    Ok(access)
}

/// Consumes an abort response such as `->A1`, if its number is `own_number`.
fn eat_own_abort(own_number: &str, input: &mut Cursor) -> bool {
    let mut ahead = *input;
    let is_there = eat_arrow(&mut ahead)
        && ahead.eat("A")
        && read_number(&mut ahead).is_ok_and(|of| of == own_number);
    if is_there {
        *input = ahead;
    }
    is_there
}
