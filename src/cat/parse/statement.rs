//! The grammar of cat's statements.

use std::rc::Rc;

use super::expression::{
    bindings, expression, if_condition, infix_expression, operand, parse_match_arms, pattern,
};
use super::tokens::{
    comma, eat_keyword, expect_identifier, expect_keyword, keyword, separated_list, tag_name,
    try_parse,
};
use crate::base::error::ParseResult;
use crate::base::syntax::Cursor;
use crate::cat::ast::{
    Call, CheckRole, CheckStatement, Expression, ExpressionKind, Name, Procedure, Statement,
};
use crate::model::Property;

pub(super) fn statements(input: &mut Cursor) -> ParseResult<Vec<Statement>> {
    input.nested(|input| {
        let mut list = Vec::new();
        loop {
            let start = *input;
            match keyword(input) {
                Some("catdep") => {}
                Some("debug") => drop(expression(input)?),
                word => match statement(input, word, start)? {
                    Some(statement) => list.push(statement),
                    None => {
                        *input = start;
                        return Ok(list);
                    }
                },
            }
        }
    })
}

fn block(input: &mut Cursor) -> ParseResult<Vec<Statement>> {
    let body = statements(input)?;
    expect_keyword(input, "end")?;
    Ok(body)
}

/// Parses the rest of the statement that began at `start` with the keyword `word`. Returns `None`
/// if no statement begins that way.
fn statement<'a>(
    input: &mut Cursor<'a>,
    word: Option<&str>,
    start: Cursor<'a>,
) -> ParseResult<Option<Statement>> {
    Ok(Some(match word {
        Some("let") => parse_let(input)?,
        Some("acyclic" | "irreflexive" | "empty") => {
            *input = start;
            parse_check(input, CheckRole::Axiom)?
        }
        None if input.next_starts_with("~") => parse_check(input, CheckRole::Axiom)?,
        // In herd, a `when` check applies to each iteration of a `let rec`. The relations only
        // grow, so checking their final values is enough.
        Some("when") => {
            let condition = parse_check(input, CheckRole::Axiom)?;
            eat_keyword(input, "in");
            condition
        }
        Some("flag") => parse_check(input, CheckRole::Flag)?,
        Some("assert") => parse_check(input, CheckRole::Assertion)?,
        Some("undefined_unless") => parse_check(input, CheckRole::UndefinedUnless)?,
        Some("include") => {
            let name = input
                .quoted()
                .ok_or_else(|| input.expected_error("a file name in quotes"))?;
            Statement::Include(name.into(), input.span_since(start.offset()))
        }
        Some("show") => Statement::Show(parse_show_list(input)?),
        Some("unshow") => Statement::Unshow(separated_list(input, comma, expect_identifier)?),
        Some("procedure") => procedure(input)?,
        Some("call") => Statement::Call(Call {
            procedure: operand(input)?,
            argument: operand(input)?,
            name: parse_alias(input)?,
        }),
        Some("forall") => forall(input)?,
        Some("with") => parse_with_from(input)?,
        Some("if") => {
            let condition = if_condition(input)?;
            let then = statements(input)?;
            eat_keyword(input, "else");
            Statement::If(condition, start.next_token(), then, block(input)?)
        }
        Some("match") => {
            let (value, cases) = parse_match_arms(input, statements)?;
            Statement::Match(value, cases)
        }
        Some("enum") => parse_enum(input)?,
        Some("instructions") => instructions(input)?,
        _ => return Ok(None),
    }))
}

fn parse_let(input: &mut Cursor) -> ParseResult<Statement> {
    let bindings = bindings(input)?;
    eat_keyword(input, "in");
    Ok(Statement::Let(bindings))
}

fn procedure(input: &mut Cursor) -> ParseResult<Statement> {
    let is_recursive = eat_keyword(input, "rec");
    let name = expect_identifier(input)?;
    let own_name = is_recursive.then(|| name.clone());
    let parameter = pattern(input)?;
    input.expect("=")?;
    let body = block(input)?;
    Ok(Statement::Procedure(
        name,
        Rc::new(Procedure {
            recursive_name: own_name,
            parameter,
            body,
        }),
    ))
}

fn forall(input: &mut Cursor) -> ParseResult<Statement> {
    let name = expect_identifier(input)?;
    expect_keyword(input, "in")?;
    let values = expression(input)?;
    expect_keyword(input, "do")?;
    Ok(Statement::Forall(name, values, block(input)?))
}

fn parse_with_from(input: &mut Cursor) -> ParseResult<Statement> {
    let name = expect_identifier(input)?;
    expect_keyword(input, "from")?;
    Ok(Statement::With(name, expression(input)?))
}

fn parse_enum(input: &mut Cursor) -> ParseResult<Statement> {
    let name = expect_identifier(input)?;
    input.expect("=")?;
    input.eat("||");
    let tags = separated_list(input, |input| input.eat("||"), tag_name)?;
    Ok(Statement::Enum(name, tags))
}

fn instructions(input: &mut Cursor) -> ParseResult<Statement> {
    expect_identifier(input)?;
    let opened = input.offset();
    input.expect("[")?;
    let sets = if input.next_starts_with("]") {
        Vec::new()
    } else {
        separated_list(input, comma, infix_expression)?
    };
    input.expect_closing_bracket("]", opened)?;
    Ok(Statement::Instructions(sets))
}

/// Parses `as name` if it is next, and returns the name.
fn parse_alias(input: &mut Cursor) -> ParseResult<Option<Name>> {
    eat_keyword(input, "as")
        .then(|| expect_identifier(input))
        .transpose()
}

fn parse_property(input: &mut Cursor) -> Option<Property> {
    try_parse(input, |input| match keyword(input)? {
        "acyclic" => Some(Property::Acyclic),
        "irreflexive" => Some(Property::Irreflexive),
        "empty" => Some(Property::Empty),
        _ => None,
    })
}

fn parse_check(input: &mut Cursor, role: CheckRole) -> ParseResult<Statement> {
    let start = input.offset();
    let negated = input.eat("~");
    let property = parse_property(input)
        .ok_or_else(|| input.expected_error("`acyclic`, `irreflexive` or `empty`"))?;
    let relation = expression(input)?;
    let span = input.span_since(start);
    let name = parse_alias(input)?;
    Ok(Statement::Check(CheckStatement {
        role,
        property,
        negated,
        relation,
        name,
        span,
    }))
}

fn parse_show_list(input: &mut Cursor) -> ParseResult<Vec<(Name, Expression)>> {
    separated_list(input, comma, |input| {
        let shown = infix_expression(input)?;
        match (parse_alias(input)?, &shown.kind) {
            (Some(name), _) => Ok((name, shown)),
            (None, ExpressionKind::Name(name)) => Ok((name.clone(), shown)),
            _ => Err(input.expected_error("`as` and a name for what is shown")),
        }
    })
}
