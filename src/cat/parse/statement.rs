//! The grammar of cat's statements.

use std::rc::Rc;

use super::expression::{bindings, cases, expression, infix, operand, pattern, test};
use super::tokens::{
    attempt, comma, eat_keyword, expect_identifier, expect_keyword, keyword, separated, tag_name,
};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::syntax::Cursor;
use crate::cat::ast::{Expr, ExprKind, Name, Procedure, Role, Statement};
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

fn statement<'a>(
    input: &mut Cursor<'a>,
    word: Option<&str>,
    start: Cursor<'a>,
) -> Parsed<Option<Statement>> {
    Ok(Some(match word {
        Some("let") => {
            let bindings = bindings(input)?;
            if keyword(&mut { *input }) == Some("when") {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    "`let rec ... when` is not supported",
                ));
            }
            eat_keyword(input, "in");
            Statement::Let(bindings)
        }
        Some("acyclic" | "irreflexive" | "empty") => {
            *input = start;
            check(input, Role::Axiom)?
        }
        None if input.sees("~") => check(input, Role::Axiom)?,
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
        Some("procedure") => {
            let name = expect_identifier(input)?;
            let parameter = pattern(input)?;
            input.expect("=")?;
            Statement::Procedure(
                name,
                Rc::new(Procedure {
                    parameter,
                    body: block(input)?,
                }),
            )
        }
        Some("call") => Statement::Call {
            procedure: operand(input)?,
            argument: operand(input)?,
            name: alias(input)?,
        },
        Some("forall") => {
            let name = expect_identifier(input)?;
            expect_keyword(input, "in")?;
            let values = expression(input)?;
            expect_keyword(input, "do")?;
            Statement::Forall(name, values, block(input)?)
        }
        Some("with") => {
            let name = expect_identifier(input)?;
            expect_keyword(input, "from")?;
            Statement::With(name, expression(input)?)
        }
        Some("if") => {
            let test = test(input)?;
            let then = statements(input)?;
            eat_keyword(input, "else");
            Statement::If(test, start.next_token(), then, block(input)?)
        }
        Some("match") => {
            let (value, cases) = cases(input, statements)?;
            Statement::Match(value, cases)
        }
        Some("enum") => {
            let name = expect_identifier(input)?;
            input.expect("=")?;
            input.eat("||");
            Statement::Enum(name, separated(input, |input| input.eat("||"), tag_name)?)
        }
        Some("instructions") => {
            return Err(Diagnostic::unsupported(
                start.next_token(),
                "bell files (`instructions`) are not supported",
            ));
        }
        _ => return Ok(None),
    }))
}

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
    Ok(Statement::Check {
        role,
        property,
        negated,
        relation,
        span,
        name: alias(input)?,
    })
}

fn shown(input: &mut Cursor) -> Parsed<Vec<(Name, Expr)>> {
    separated(input, comma, |input| {
        let shown = infix(input, 0)?;
        match (alias(input)?, &shown.kind) {
            (Some(name), _) => Ok((name, shown)),
            (None, ExprKind::Name(name)) => Ok((name.clone(), shown)),
            _ => Err(input.expected("`as` and a name for what is shown")),
        }
    })
}
