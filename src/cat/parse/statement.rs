//! The grammar of cat's statements.

use std::rc::Rc;

use super::expression::{bindings, cases, expression, guard, operand, operation, pattern};
use super::tokens::{
    attempt, comma, eat_keyword, expect_identifier, expect_keyword, keyword, separated, tag_name,
};
use crate::base::error::Parsed;
use crate::base::syntax::Cursor;
use crate::cat::ast::{
    Call, CheckStatement, Expression, ExpressionKind, Name, Procedure, Role, Statement,
};
use crate::model::Property;

pub(super) fn statements(input: &mut Cursor) -> Parsed<Vec<Statement>> {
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

fn block(input: &mut Cursor) -> Parsed<Vec<Statement>> {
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
) -> Parsed<Option<Statement>> {
    Ok(Some(match word {
        Some("let") => definition(input)?,
        Some("acyclic" | "irreflexive" | "empty") => {
            *input = start;
            check(input, Role::Axiom)?
        }
        None if input.sees("~") => check(input, Role::Axiom)?,
        // `when` checks each round of a `let rec`. Its relations only grow, so the last round
        // suffices.
        Some("when") => {
            let condition = check(input, Role::Axiom)?;
            eat_keyword(input, "in");
            condition
        }
        Some("flag") => check(input, Role::Flag)?,
        Some("assert") => check(input, Role::Assertion)?,
        Some("undefined_unless") => check(input, Role::UndefinedUnless)?,
        Some("include") => {
            let name = input
                .quoted()
                .ok_or_else(|| input.expected("a file name in quotes"))?;
            Statement::Include(name.into(), input.since(start.offset()))
        }
        Some("show") => Statement::Show(shown(input)?),
        Some("unshow") => Statement::Unshow(separated(input, comma, expect_identifier)?),
        Some("procedure") => procedure(input)?,
        Some("call") => Statement::Call(Call {
            procedure: operand(input)?,
            argument: operand(input)?,
            name: alias(input)?,
        }),
        Some("forall") => forall(input)?,
        Some("with") => choice(input)?,
        Some("if") => {
            let guard = guard(input)?;
            let then = statements(input)?;
            eat_keyword(input, "else");
            Statement::If(guard, start.next_token(), then, block(input)?)
        }
        Some("match") => {
            let (value, cases) = cases(input, statements)?;
            Statement::Match(value, cases)
        }
        Some("enum") => enumeration(input)?,
        Some("instructions") => instructions(input)?,
        _ => return Ok(None),
    }))
}

fn definition(input: &mut Cursor) -> Parsed<Statement> {
    let bindings = bindings(input)?;
    eat_keyword(input, "in");
    Ok(Statement::Let(bindings))
}

fn procedure(input: &mut Cursor) -> Parsed<Statement> {
    let is_recursive = eat_keyword(input, "rec");
    let name = expect_identifier(input)?;
    let own_name = is_recursive.then(|| name.clone());
    let parameter = pattern(input)?;
    input.expect("=")?;
    let body = block(input)?;
    Ok(Statement::Procedure(
        name,
        Rc::new(Procedure {
            own_name,
            parameter,
            body,
        }),
    ))
}

fn forall(input: &mut Cursor) -> Parsed<Statement> {
    let name = expect_identifier(input)?;
    expect_keyword(input, "in")?;
    let values = expression(input)?;
    expect_keyword(input, "do")?;
    Ok(Statement::Forall(name, values, block(input)?))
}

fn choice(input: &mut Cursor) -> Parsed<Statement> {
    let name = expect_identifier(input)?;
    expect_keyword(input, "from")?;
    Ok(Statement::With(name, expression(input)?))
}

fn enumeration(input: &mut Cursor) -> Parsed<Statement> {
    let name = expect_identifier(input)?;
    input.expect("=")?;
    input.eat("||");
    let tags = separated(input, |input| input.eat("||"), tag_name)?;
    Ok(Statement::Enum(name, tags))
}

fn instructions(input: &mut Cursor) -> Parsed<Statement> {
    expect_identifier(input)?;
    let opened = input.offset();
    input.expect("[")?;
    let sets = if input.sees("]") {
        Vec::new()
    } else {
        separated(input, comma, operation)?
    };
    input.close("]", opened)?;
    Ok(Statement::Instructions(sets))
}

/// Parses `as name` if it is next, and returns the name.
fn alias(input: &mut Cursor) -> Parsed<Option<Name>> {
    eat_keyword(input, "as")
        .then(|| expect_identifier(input))
        .transpose()
}

fn property(input: &mut Cursor) -> Option<Property> {
    attempt(input, |input| match keyword(input)? {
        "acyclic" => Some(Property::Acyclic),
        "irreflexive" => Some(Property::Irreflexive),
        "empty" => Some(Property::Empty),
        _ => None,
    })
}

fn check(input: &mut Cursor, role: Role) -> Parsed<Statement> {
    let start = input.offset();
    let negated = input.eat("~");
    let property =
        property(input).ok_or_else(|| input.expected("`acyclic`, `irreflexive` or `empty`"))?;
    let relation = expression(input)?;
    let span = input.since(start);
    let name = alias(input)?;
    Ok(Statement::Check(CheckStatement {
        role,
        property,
        negated,
        relation,
        name,
        span,
    }))
}

fn shown(input: &mut Cursor) -> Parsed<Vec<(Name, Expression)>> {
    separated(input, comma, |input| {
        let shown = operation(input)?;
        match (alias(input)?, &shown.kind) {
            (Some(name), _) => Ok((name, shown)),
            (None, ExpressionKind::Name(name)) => Ok((name.clone(), shown)),
            _ => Err(input.expected("`as` and a name for what is shown")),
        }
    })
}
