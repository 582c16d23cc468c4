//! Expressions, which are C's.

use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use crate::base::error::{Diagnostic, Parsed};
use crate::base::syntax::Cursor;
use crate::litmus::tm::ast::{Expression, Operator};

/// C's binary operators with their precedence. One that starts another comes after it.
#[rustfmt::skip]
const OPERATORS: [(&str, u8, Operator); 18] = {
    use Operator::*;
    [
        ("||", 1, Or), ("&&", 2, And), ("|", 3, BitOr), ("^", 4, BitXor), ("&", 5, BitAnd),
        ("==", 6, Equal), ("!=", 6, Differ), ("<<", 8, ShiftLeft), (">>", 8, ShiftRight),
        ("<=", 7, AtMost), (">=", 7, AtLeast), ("<", 7, Less), (">", 7, Greater),
        ("+", 9, Add), ("-", 9, Sub), ("*", 10, Mul), ("/", 10, Div), ("%", 10, Rem),
    ]
};

pub(crate) fn binary<'a>(
    operator: Operator,
    left: Expression<'a>,
    right: Expression<'a>,
) -> Expression<'a> {
    Expression::Binary(operator, Box::new([left, right]))
}

/// Takes an operator such as `+=`, if one is next.
pub(crate) fn compound_assignment(input: &mut Cursor) -> Option<Operator> {
    for (token, _, operator) in OPERATORS {
        if input.take((tag(token), tag("="))).is_some() {
            return Some(operator);
        }
    }
    None
}

pub(super) fn bracketed<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    let opened = input.offset();
    input.expect("(")?;
    let inner = expression(input)?;
    if input.sees("=") {
        let error = Diagnostic::syntax(input.next_token(), "an assignment is not an expression");
        return Err(error.help("compare with `==`, or assign in a statement of its own"));
    }
    input.close(")", opened)?;
    Ok(inner)
}

pub(super) fn expression<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    input.nested(|input| {
        let test = operators(input, 0, &mut unary)?;
        if !input.eat("?") {
            return Ok(test);
        }
        let then = expression(input)?;
        input.expect(":")?;
        let otherwise = expression(input)?;
        Ok(Expression::Conditional(Box::new([test, then, otherwise])))
    })
}

/// Operands, joined by the operators that bind more tightly than `above`.
pub(crate) fn operators<'a>(
    input: &mut Cursor<'a>,
    above: u8,
    operand: &mut dyn FnMut(&mut Cursor<'a>) -> Parsed<Expression<'a>>,
) -> Parsed<Expression<'a>> {
    let mut left = operand(input)?;
    let mut levels = 0;
    while let Some((token, precedence, operator)) =
        OPERATORS.into_iter().find(|(token, ..)| input.sees(token))
        && precedence > above
    {
        input.eat(token);
        input.descend()?;
        levels += 1;
        left = binary(operator, left, operators(input, precedence, operand)?);
    }
    for _ in 0..levels {
        input.ascend();
    }
    Ok(left)
}

pub(super) fn unary<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    let start = input.next_token();
    let mut ahead = *input;
    if ahead.take((tag("0"), one_of("0123456789"))).is_some() {
        return Err(Diagnostic::syntax(
            start,
            "octal numbers are not supported: leave out the leading 0",
        ));
    }
    if let Some(number) = input.integer()? {
        return Ok(Expression::Number(number));
    }
    if let Some(operator) = input.take(terminated(one_of("*-+!~&"), not(tag("=")))) {
        let operand = input.nested(unary)?;
        return Ok(prefixed(operator, operand));
    }
    if input.sees("(") {
        return bracketed(input);
    }
    named(input)
}

pub(crate) fn prefixed(operator: char, operand: Expression) -> Expression {
    match (operator, operand) {
        ('*', operand) => Expression::Read(Box::new(operand)),
        ('-', operand) => binary(Operator::Sub, Expression::Number(0), operand),
        ('!', operand) => binary(Operator::Equal, operand, Expression::Number(0)),
        ('~', operand) => binary(Operator::BitXor, operand, Expression::Number(u64::MAX)),
        ('&', Expression::Read(address)) => *address,
        (_, operand) => operand,
    }
}

/// A name, a call or an element of an array.
fn named<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    let (name, span) = input.expect_name("an expression")?;
    let opened = input.offset();
    if input.eat("(") {
        let mut arguments = Vec::new();
        while !input.sees(")") && (arguments.is_empty() || input.eat(",")) {
            arguments.push(expression(input)?);
        }
        input.close(")", opened)?;
        Ok(Expression::Call(name, span, arguments))
    } else if input.eat("[") {
        let address = binary(
            Operator::Add,
            Expression::Name(name, span),
            expression(input)?,
        );
        input.close("]", opened)?;
        Ok(Expression::Read(Box::new(address)))
    } else {
        Ok(match name {
            "true" => Expression::Number(1),
            "false" => Expression::Number(0),
            _ => Expression::Name(name, span),
        })
    }
}
