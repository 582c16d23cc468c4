//! The grammar of `TM` threads, from text to the tree of `ast`. It does not tell registers from
//! locations.

use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use super::ast::{Block, Expression, Opening, Operator, Statement};
use crate::base::error::{Diagnostic, Error, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::Tags;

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

/// Takes `P0`, if it is next.
pub(super) fn thread_heading(input: &mut Cursor) -> Option<u32> {
    let mut ahead = *input;
    let number = ahead.name()?.strip_prefix(['P', 'p'])?.parse().ok()?;
    *input = ahead;
    Some(number)
}

fn binary<'a>(operator: Operator, left: Expression<'a>, right: Expression<'a>) -> Expression<'a> {
    Expression::Binary(operator, Box::new([left, right]))
}

pub(super) fn block<'a>(input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
    let opened = input.offset();
    let mut statements = Vec::new();
    input.expect("{")?;
    loop {
        while input.eat(";") {}
        // A missing `}` is noticed where the next part of the test starts.
        let mut ahead = *input;
        let starts_thread = thread_heading(&mut ahead).is_some() && ahead.sees("{");
        let starts_condition = ["exists", "forall"]
            .iter()
            .any(|word| input.sees_keyword(word))
            || input.sees("~exists");
        if input.sees("}") || input.at_end() || starts_thread || starts_condition {
            input.close("}", opened)?;
            return Ok(statements);
        }
        statements.push(input.nested(statement)?);
    }
}

/// A block, or as in C a single statement.
fn body<'a>(input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
    if input.sees("{") {
        block(input)
    } else if input.eat(";") {
        Ok(Vec::new())
    } else {
        Ok(vec![input.nested(statement)?])
    }
}

fn otherwise<'a>(input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
    if input.keyword("else") {
        body(input)
    } else {
        Ok(Vec::new())
    }
}

fn opening<'a>(input: &mut Cursor<'a>) -> Parsed<Opening<'a>> {
    let first = input.name();
    if let Some(kind) = first.and_then(|word| word.parse().ok()) {
        return Ok(Opening {
            name: None,
            kind: Some(kind),
        });
    }
    let span = input.next_token();
    let kind = input
        .name()
        .map(str::parse)
        .transpose()
        .map_err(|error: Error| Diagnostic::syntax(span, error.message()))?;
    Ok(Opening { name: first, kind })
}

/// A compound statement's span is that of its head.
fn statement<'a>(input: &mut Cursor<'a>) -> Parsed<(Statement<'a>, Span)> {
    let start = input.offset();
    if input.keyword("atomic") {
        let opening = opening(input)?;
        let head = input.since(start);
        return Ok((
            Statement::Atomic(opening, block(input)?, otherwise(input)?),
            head,
        ));
    }
    let Some(word) = ["if", "while", "within", "ifcommit"]
        .into_iter()
        .find(|word| input.sees_keyword(word))
    else {
        let simple = simple_statement(input)?;
        let span = input.since(start);
        if !input.sees("}") {
            input.expect(";")?;
        }
        return Ok((simple, span));
    };
    input.keyword(word);
    let subject = if matches!(word, "if" | "while") {
        bracketed(input)?
    } else {
        expression(input)?
    };
    let head = input.since(start);
    let first = body(input)?;
    let statement = match word {
        "if" => Statement::If(subject, first, otherwise(input)?),
        "while" => Statement::While(subject, first),
        "within" => Statement::Within(subject, first),
        _ => Statement::IfCommit(subject, first, otherwise(input)?),
    };
    Ok((statement, head))
}

/// A statement that is one word, if one is next.
fn one_word<'a>(input: &mut Cursor<'a>) -> Parsed<Option<Statement<'a>>> {
    let mut ahead = *input;
    let word = ahead.name().unwrap_or_default();
    if !ahead.sees(";") && !ahead.sees("}") {
        return Ok(None);
    }
    let statement = match word.to_ascii_lowercase().as_str() {
        "fence" => Statement::Fence(Tags::FULL_FENCE),
        "lwfence" => Statement::Fence(Tags::LIGHT_FENCE),
        "cfence" => Statement::Fence(Tags::CONTROL_FENCE),
        "abort" => Statement::Abort,
        "fault" => Statement::Fault,
        "skip" => Statement::Evaluate(Expression::Number(0)),
        "commit" => {
            let message = "a commit names its transaction: `ifcommit t { }`";
            return Err(Diagnostic::syntax(input.next_token(), message));
        }
        _ => return Ok(None),
    };
    *input = ahead;
    Ok(Some(statement))
}

/// Takes an operator such as `+=`, if one is next.
fn compound_assignment(input: &mut Cursor) -> Option<Operator> {
    for (token, _, operator) in OPERATORS {
        if input.take((tag(token), tag("="))).is_some() {
            return Some(operator);
        }
    }
    None
}

fn simple_statement<'a>(input: &mut Cursor<'a>) -> Parsed<Statement<'a>> {
    if let Some(statement) = one_word(input)? {
        return Ok(statement);
    }
    let start = input.offset();
    let target = unary(input)?;
    let target_span = input.since(start);
    let value = if let Some(operator) = compound_assignment(input) {
        binary(operator, target.clone(), expression(input)?)
    } else if let Expression::Call(..) = target {
        return Ok(Statement::Evaluate(target));
    } else if input.eat("++") {
        binary(Operator::Add, target.clone(), Expression::Number(1))
    } else if input.eat("--") {
        binary(Operator::Sub, target.clone(), Expression::Number(1))
    } else {
        input.expect("=")?;
        if let Expression::Name(name, _) = target
            && input.keyword("begin")
        {
            return Ok(Statement::Begin(name, opening(input)?));
        }
        expression(input)?
    };
    match target {
        Expression::Name(name, _) => Ok(Statement::Assign(name, value)),
        Expression::Read(address) => Ok(Statement::Store(*address, value)),
        _ => Err(Diagnostic::syntax(
            target_span,
            "only a register or `*address` can be assigned",
        )),
    }
}

fn bracketed<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    let opened = input.offset();
    input.expect("(")?;
    let inner = expression(input)?;
    input.close(")", opened)?;
    Ok(inner)
}

fn expression<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
    input.nested(|input| {
        let test = operators(input, 0)?;
        if !input.eat("?") {
            return Ok(test);
        }
        let then = expression(input)?;
        input.expect(":")?;
        let otherwise = expression(input)?;
        Ok(Expression::Conditional(Box::new([test, then, otherwise])))
    })
}

/// The operators that bind more tightly than `above`.
fn operators<'a>(input: &mut Cursor<'a>, above: u8) -> Parsed<Expression<'a>> {
    let mut left = unary(input)?;
    let mut levels = 0;
    while let Some((token, precedence, operator)) =
        OPERATORS.into_iter().find(|(token, ..)| input.sees(token))
        && precedence > above
    {
        input.eat(token);
        input.descend()?;
        levels += 1;
        left = binary(operator, left, operators(input, precedence)?);
    }
    for _ in 0..levels {
        input.ascend();
    }
    Ok(left)
}

fn unary<'a>(input: &mut Cursor<'a>) -> Parsed<Expression<'a>> {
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
        return Ok(match (operator, operand) {
            ('*', operand) => Expression::Read(Box::new(operand)),
            ('-', operand) => binary(Operator::Sub, Expression::Number(0), operand),
            ('!', operand) => binary(Operator::Equal, operand, Expression::Number(0)),
            ('~', operand) => binary(Operator::BitXor, operand, Expression::Number(u64::MAX)),
            ('&', Expression::Read(address)) => *address,
            (_, operand) => operand,
        });
    }
    if input.sees("(") {
        return bracketed(input);
    }
    named(input)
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
