//! Parses the expressions of `TM`, which have C's syntax.

use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::{Cursor, is_word_character};
use crate::litmus::tm::ast::{Assignment, Expression, Operator, TemporaryId};
use crate::litmus::tm::primitive::YieldedValue;

/// C's binary operators with their precedences. A token comes after any longer token that it is a
/// prefix of, so the first match is the longest.
#[rustfmt::skip]
const BINARY_OPERATORS: [(&str, u8, Operator); 18] = {
    use Operator::*;
    [
        ("||", 1, Or), ("&&", 2, And), ("|", 3, BitOr), ("^", 4, BitXor), ("&", 5, BitAnd),
        ("==", 6, Equal), ("!=", 6, Differ), ("<<", 8, ShiftLeft), (">>", 8, ShiftRight),
        ("<=", 7, AtMost), (">=", 7, AtLeast), ("<", 7, Less), (">", 7, Greater),
        ("+", 9, Add), ("-", 9, Sub), ("*", 10, Mul), ("/", 10, Div), ("%", 10, Rem),
    ]
};

pub(crate) fn binary_expression<'a>(
    operator: Operator,
    left: Expression<'a>,
    right: Expression<'a>,
) -> Expression<'a> {
    Expression::Binary(operator, Box::new([left, right]))
}

/// Parses a compound assignment operator such as `+=`, if one is next.
pub(crate) fn take_compound_assignment(input: &mut Cursor) -> Option<Operator> {
    let mut arithmetic = BINARY_OPERATORS
        .into_iter()
        .filter(|(.., operator)| !operator.yields_boolean());
    let (.., operator) =
        arithmetic.find(|&(token, ..)| input.eat_with_parser((tag(token), tag("="))).is_some())?;
    Some(operator)
}

/// Parses a binary operator with a precedence higher than `above`, if one is next, and returns the
/// operator with its precedence.
pub(crate) fn take_binary_operator(input: &mut Cursor, above: u8) -> Option<(Operator, u8)> {
    let (token, precedence, operator) = BINARY_OPERATORS
        .into_iter()
        .find(|(token, ..)| input.next_starts_with(token))?;
    let is_taken = precedence > above
        && take_compound_assignment(&mut { *input }).is_none()
        && input.eat(token);
    is_taken.then_some((operator, precedence))
}

/// Parses the parenthesised test of a statement. A bare assignment is rejected as a likely typo for
/// `==`.
pub(super) fn parse_parenthesised_condition<'a>(
    input: &mut Cursor<'a>,
) -> ParseResult<Expression<'a>> {
    let opened = input.offset();
    input.expect("(")?;
    let inner = parse_expression(input)?;
    if input.next_starts_with("=") {
        let error = Diagnostic::syntax(input.next_token(), "an assignment is not a test");
        return Err(error.help("compare with `==`, or put the assignment in brackets of its own"));
    }
    input.expect_closing_bracket(")", opened)?;
    Ok(inner)
}

/// Parses a parenthesised operand, which may be an assignment.
fn parse_parenthesised_operand<'a>(input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
    let opened = input.offset();
    input.expect("(")?;
    let mut inner = parse_expression(input)?;
    let span = input.span_since(opened);
    let operator = take_compound_assignment(input);
    if operator.is_some() || input.eat("=") {
        inner = assignment_expression(
            inner,
            span,
            operator,
            parse_expression(input)?,
            YieldedValue::New,
        )?;
    }
    input.expect_closing_bracket(")", opened)?;
    Ok(inner)
}

/// Builds `target = value`, or with an `operator` a compound assignment. The end of `span` serves
/// as the unique id of the temporary for the old value.
fn assignment_expression<'a>(
    target: Expression<'a>,
    span: Span,
    operator: Option<Operator>,
    value: Expression<'a>,
    yields: YieldedValue,
) -> ParseResult<Expression<'a>> {
    if !is_assignable(&target) {
        return Err(not_assignable_error(span));
    }
    let old = TemporaryId(span.end);
    let value = match operator {
        Some(operator) => binary_expression(operator, Expression::Temporary(old), value),
        None => value,
    };
    let assignment = Assignment {
        old_value_temporary: operator.map(|_| old),
        yielded_value: yields,
    };
    Ok(Expression::Assign(assignment, Box::new([target, value])))
}

fn is_assignable(target: &Expression) -> bool {
    matches!(target, Expression::Name(..) | Expression::Read(_))
}

pub(super) fn not_assignable_error(span: Span) -> Diagnostic {
    Diagnostic::syntax(span, "only a register or `*address` can be assigned")
}

/// Parses `++` or `--`, if either is next, and returns `Add` or `Sub`.
pub(crate) fn take_increment(input: &mut Cursor) -> Option<Operator> {
    if input.eat("++") {
        Some(Operator::Add)
    } else {
        input.eat("--").then_some(Operator::Sub)
    }
}

/// Parses a postfix `++` or `--`. If another operand follows, as in `a--1`, the characters are two
/// signs and are not consumed.
pub(crate) fn take_postfix_increment(input: &mut Cursor) -> Option<Operator> {
    let mut ahead = *input;
    let operator = take_increment(&mut ahead)?;
    let starts_operand = ahead
        .rest()
        .starts_with(|c| is_word_character(c) || c == '(');
    (!starts_operand).then(|| *input = ahead)?;
    Some(operator)
}

pub(super) fn parse_expression<'a>(input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
    input.nested(|input| {
        let test = parse_binary_operations(input, 0)?;
        if !input.eat("?") {
            return Ok(test);
        }
        let then = parse_expression(input)?;
        input.expect(":")?;
        let otherwise = parse_expression(input)?;
        Ok(Expression::Conditional(Box::new([test, then, otherwise])))
    })
}

/// Parses operands joined by binary operators with a precedence higher than `above`.
fn parse_binary_operations<'a>(input: &mut Cursor<'a>, above: u8) -> ParseResult<Expression<'a>> {
    let mut left = parse_operand(input)?;
    let mut levels = 0;
    while let Some((operator, precedence)) = take_binary_operator(input, above) {
        input.enter_nesting_level()?;
        levels += 1;
        left = binary_expression(operator, left, parse_binary_operations(input, precedence)?);
    }
    for _ in 0..levels {
        input.leave_nesting_level();
    }
    Ok(left)
}

fn parse_operand<'a>(input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
    parse_prefixed_primary(input, true)
}

/// Parses the assignment target or the call that starts a statement. A following `++` is left for
/// the statement's parser.
pub(super) fn parse_statement_target<'a>(input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
    parse_prefixed_primary(input, false)
}

fn parse_prefixed_primary<'a>(
    input: &mut Cursor<'a>,
    takes_postfix: bool,
) -> ParseResult<Expression<'a>> {
    let start = input.next_token();
    let rest = |input: &mut Cursor<'a>| parse_prefixed_primary(input, takes_postfix);
    if let Some(operator) = take_increment(input) {
        let operand = input.nested(rest)?;
        // Before an operand that cannot be assigned, `++` and `--` are two signs, which cancel out.
        return match is_assignable(&operand) {
            true => assignment_expression(
                operand,
                start,
                Some(operator),
                Expression::Number(1),
                YieldedValue::New,
            ),
            false => Ok(operand),
        };
    }
    let mut ahead = *input;
    if ahead
        .eat_with_parser((tag("0"), one_of("0123456789")))
        .is_some()
    {
        return Err(Diagnostic::syntax(
            start,
            "octal numbers are not supported: leave out the leading 0",
        ));
    }
    if let Some(number) = input.integer()? {
        return Ok(Expression::Number(number));
    }
    if let Some(operator) = input.eat_with_parser(terminated(one_of("*-+!~&"), not(tag("=")))) {
        let operand = input.nested(rest)?;
        return Ok(apply_prefix_operator(operator, operand));
    }
    let primary = if input.next_starts_with("(") {
        parse_parenthesised_operand(input)?
    } else {
        parse_name_call_or_element(input)?
    };
    let sign = input.next_token();
    let is_stepped = takes_postfix && is_assignable(&primary);
    match is_stepped.then(|| take_postfix_increment(input)).flatten() {
        Some(step) => assignment_expression(
            primary,
            sign,
            Some(step),
            Expression::Number(1),
            YieldedValue::Old,
        ),
        None => Ok(primary),
    }
}

fn apply_prefix_operator(operator: char, operand: Expression) -> Expression {
    match (operator, operand) {
        ('*', operand) => Expression::Read(Box::new(operand)),
        ('-', operand) => binary_expression(Operator::Sub, Expression::Number(0), operand),
        ('!', operand) => binary_expression(Operator::Equal, operand, Expression::Number(0)),
        ('~', operand) => {
            binary_expression(Operator::BitXor, operand, Expression::Number(u64::MAX))
        }
        ('&', Expression::Read(address)) => *address,
        (_, operand) => operand,
    }
}

/// Parses a name, a call or an array element.
fn parse_name_call_or_element<'a>(input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
    let (name, span) = input.expect_name("an expression")?;
    let opened = input.offset();
    if input.eat("(") {
        let mut arguments = Vec::new();
        while !input.next_starts_with(")") && (arguments.is_empty() || input.eat(",")) {
            arguments.push(parse_expression(input)?);
        }
        input.expect_closing_bracket(")", opened)?;
        Ok(Expression::Call(name, span, arguments))
    } else if input.eat("[") {
        let address = binary_expression(
            Operator::Add,
            Expression::Name(name, span),
            parse_expression(input)?,
        );
        input.expect_closing_bracket("]", opened)?;
        Ok(Expression::Read(Box::new(address)))
    } else {
        Ok(match name {
            "true" => Expression::Number(1),
            "false" => Expression::Number(0),
            _ => Expression::Name(name, span),
        })
    }
}
