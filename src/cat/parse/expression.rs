//! The grammar of cat's expressions, with herd's precedence. It includes the patterns, bindings and
//! `match` arms that statements also use.

use std::rc::Rc;

use nom::Parser;
use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use super::tokens::{
    comma, eat_keyword, expect_identifier, expect_keyword, identifier, keyword, separated, tag_name,
};
use crate::base::error::Parsed;
use crate::base::syntax::Cursor;
use crate::cat::ast::{
    Bindings, Case, Expression, ExpressionKind, Function, Guard, Infix, Name, Pattern, Unary,
};

/// cat's infix operators from lowest precedence to highest, each with its token and the characters
/// that must not follow the token.
const OPERATORS: [(Infix, &str, &str); 5] = [
    (Infix::Union, "|", "|"),
    (Infix::Insert, "++", ""),
    (Infix::Sequence, ";", ""),
    (Infix::Difference, "\\", ""),
    (Infix::Intersection, "&", "&"),
];

/// Parses any cat expression: one that starts with a keyword, a tuple, or an operation.
pub(super) fn expression(input: &mut Cursor) -> Parsed<Expression> {
    input.nested(|input| {
        let start = *input;

        let kind = match keyword(input) {
            Some("let") => ExpressionKind::Let(bindings(input)?, after(input, "in")?),
            Some("fun") => return function(input, "->"),
            Some("try") => ExpressionKind::Try(Box::new(expression(input)?), after(input, "with")?),
            Some("if") => ExpressionKind::If(
                Box::new(guard(input)?),
                after(input, "then")?,
                after(input, "else")?,
            ),
            Some("match") => {
                let (value, cases) = cases(input, expression)?;
                ExpressionKind::Match(Box::new(value), cases)
            }
            _ => {
                *input = start;
                let mut parts = separated(input, comma, operation)?;
                if parts.len() == 1 {
                    return Ok(parts.swap_remove(0));
                }
                ExpressionKind::Tuple(parts)
            }
        };
        Ok(Expression::new(kind, input.since(start.offset())))
    })
}

/// Parses the keyword `word` and the expression that follows it, and returns the expression.
fn after(input: &mut Cursor, word: &str) -> Parsed<Box<Expression>> {
    expect_keyword(input, word)?;
    expression(input).map(Box::new)
}

/// Parses an expression that has no comma or keyword outside brackets.
pub(super) fn operation(input: &mut Cursor) -> Parsed<Expression> {
    infix(input, 0)
}

/// Parses an expression whose infix operators are at index `level` of `OPERATORS` or later.
fn infix(input: &mut Cursor, level: usize) -> Parsed<Expression> {
    let Some(&(operator, token, unless)) = OPERATORS.get(level) else {
        return tight(input);
    };
    let start = input.offset();
    let separator = |input: &mut Cursor| {
        input
            .take(terminated(tag(token), not(one_of(unless))))
            .is_some()
    };
    let mut operands = separated(input, separator, |input| infix(input, level + 1))?;
    if operands.len() == 1 {
        return Ok(operands.swap_remove(0));
    }
    Ok(Expression::new(
        ExpressionKind::Infix(operator, operands),
        input.since(start),
    ))
}

fn starts_operand(input: &Cursor) -> bool {
    let mut ahead = *input;
    input.rest().starts_with(['(', '[', '{', '0', '_', '\''])
        || identifier(&mut ahead).is_some()
        || keyword(&mut ahead) == Some("begin")
}

/// A postfix operator or the product `*`, which bind more tightly than cat's other infix operators.
enum Tight {
    Postfix(Unary),
    Product,
}

/// Parses a postfix operator or a product's `*`, if one is next. `*` is a product if an operand
/// follows, and a closure otherwise.
fn tight_operator(input: &mut Cursor) -> Parsed<Option<Tight>> {
    let plus = terminated(tag("+"), not(tag("+"))).or(tag("^+"));
    let postfix = if input.eat("*") {
        let mut ahead = *input;
        while ahead.eat("~") {}
        if starts_operand(&ahead) {
            return Ok(Some(Tight::Product));
        }
        Unary::ReflexiveClosure
    } else if input.take(plus).is_some() {
        Unary::Closure
    } else if input.eat("?") {
        Unary::Optional
    } else if input.eat("^*") {
        Unary::ReflexiveClosure
    } else if input.eat("^") {
        input.expect("-1")?;
        Unary::Inverse
    } else {
        return Ok(None);
    };
    Ok(Some(Tight::Postfix(postfix)))
}

fn tight(input: &mut Cursor) -> Parsed<Expression> {
    let start = input.offset();
    let mut levels = 0;
    let mut parsed = prefixed(input)?;
    while let Some(operator) = tight_operator(input)? {
        // Each operator makes the tree deeper, so it counts as a level of nesting.
        input.descend()?;
        levels += 1;
        let kind = match operator {
            Tight::Postfix(operator) => ExpressionKind::Unary(operator, Box::new(parsed)),
            Tight::Product => ExpressionKind::Infix(Infix::Product, vec![parsed, prefixed(input)?]),
        };
        parsed = Expression::new(kind, input.since(start));
    }
    for _ in 0..levels {
        input.ascend();
    }
    Ok(parsed)
}

/// Parses a complement `~e`, or an operand with any arguments that it is applied to.
fn prefixed(input: &mut Cursor) -> Parsed<Expression> {
    let start = input.offset();
    if input.eat("~") {
        let inner = Box::new(input.nested(prefixed)?);
        return Ok(Expression::new(
            ExpressionKind::Unary(Unary::Complement, inner),
            input.since(start),
        ));
    }
    let mut parsed = operand(input)?;
    let is_function = matches!(parsed.kind, ExpressionKind::Name(_));
    let mut levels = 0;
    while is_function && starts_operand(input) {
        input.descend()?;
        levels += 1;
        let kind = ExpressionKind::Apply(Box::new(parsed), Box::new(operand(input)?));
        parsed = Expression::new(kind, input.since(start));
    }
    for _ in 0..levels {
        input.ascend();
    }
    Ok(parsed)
}

pub(super) fn operand(input: &mut Cursor) -> Parsed<Expression> {
    let start = input.offset();
    let kind = if let Some(name) = identifier(input) {
        ExpressionKind::Name(name)
    } else if input.keyword("0") {
        ExpressionKind::Empty
    } else if input.keyword("_") {
        ExpressionKind::Universe
    } else if input.sees("'") {
        ExpressionKind::Tag(tag_name(input)?)
    } else if input.eat("(") {
        let inner = if input.sees(")") {
            ExpressionKind::Tuple(Vec::new())
        } else {
            expression(input)?.kind
        };
        input.close(")", start)?;
        inner
    } else if input.eat("[") {
        let inner = expression(input)?;
        input.close("]", start)?;
        ExpressionKind::Unary(Unary::Identity, Box::new(inner))
    } else if input.eat("{") {
        let element = |input: &mut Cursor| input.nested(operation);
        let elements = if input.sees("}") {
            Vec::new()
        } else {
            separated(input, comma, element)?
        };
        input.close("}", start)?;
        ExpressionKind::Values(elements)
    } else if eat_keyword(input, "begin") {
        let inner = expression(input)?.kind;
        expect_keyword(input, "end")?;
        inner
    } else {
        return Err(input.expected("a set or a relation"));
    };
    Ok(Expression::new(kind, input.since(start)))
}

/// Parses a name to bind, and returns `None` for `_`.
fn binder(input: &mut Cursor) -> Parsed<Option<Name>> {
    if input.keyword("_") {
        Ok(None)
    } else {
        expect_identifier(input).map(Some)
    }
}

pub(super) fn pattern(input: &mut Cursor) -> Parsed<Pattern> {
    let opened = input.offset();
    if !input.eat("(") {
        return Ok(vec![binder(input)?]);
    }
    let names = if input.sees(")") {
        Vec::new()
    } else {
        separated(input, comma, binder)?
    };
    input.close(")", opened)?;
    Ok(names)
}

/// Parses any parameters up to `arrow` and the body after it, as a curried function. With no
/// parameters it returns the body alone.
fn function(input: &mut Cursor, arrow: &str) -> Parsed<Expression> {
    if input.eat(arrow) {
        return expression(input);
    }
    let start = input.offset();
    let parameter = pattern(input).map_err(|_| input.expected(&format!("`{arrow}`")))?;
    let body = input.nested(|input| function(input, arrow))?;
    Ok(Expression::new(
        ExpressionKind::Function(Rc::new(Function { parameter, body })),
        input.since(start),
    ))
}

pub(super) fn bindings(input: &mut Cursor) -> Parsed<Bindings> {
    let recursive = eat_keyword(input, "rec");
    let binding = |input: &mut Cursor| {
        let names = if input.sees("(") {
            pattern(input)?
        } else {
            separated(input, comma, binder)?
        };
        Ok((names, function(input, "=")?))
    };
    Ok(Bindings {
        recursive,
        list: separated(input, |input| eat_keyword(input, "and"), binding)?,
    })
}

/// The expression that a cat `match` examines, and the pattern and body of each arm.
pub(super) type Cases<T> = (Expression, Vec<(Case, T)>);

pub(super) fn cases<T>(input: &mut Cursor, body: fn(&mut Cursor) -> Parsed<T>) -> Parsed<Cases<T>> {
    let value = expression(input)?;
    expect_keyword(input, "with")?;
    input.eat("||");
    let arm = |input: &mut Cursor| {
        let case = case(input)?;
        input.expect("->")?;
        Ok((case, body(input)?))
    };
    let cases = separated(input, |input| input.eat("||"), arm)?;
    expect_keyword(input, "end")?;
    Ok((value, cases))
}

fn case(input: &mut Cursor) -> Parsed<Case> {
    if input.sees("'") {
        return tag_name(input).map(Case::Tag);
    }
    if input.eat("{") {
        input.expect("}")?;
        return Ok(Case::NoValues);
    }
    let first = binder(input)?;
    if input.eat("++") {
        Ok(Case::FirstAndRest(first, binder(input)?))
    } else if first.is_none() {
        Ok(Case::Any)
    } else {
        Err(input.expected("`++`"))
    }
}

pub(super) fn guard(input: &mut Cursor) -> Parsed<Guard> {
    let mut ahead = *input;
    while ahead.eat("(") || eat_keyword(&mut ahead, "not") || eat_keyword(&mut ahead, "variant") {}
    if ahead.sees("\"") {
        return variants(input);
    }
    let left = operation(input)?;
    let comparison = if input.eat("=") {
        Guard::Equal
    } else if eat_keyword(input, "subset") {
        Guard::Subset
    } else if eat_keyword(input, "in") {
        Guard::Member
    } else {
        return Err(input.expected("`=`, `subset` or `in`"));
    };
    Ok(comparison(left, operation(input)?))
}

fn variants(input: &mut Cursor) -> Parsed<Guard> {
    let all =
        |input: &mut Cursor| separated(input, |input| input.eat("&&"), variant).map(Guard::All);
    separated(input, |input| input.eat("||"), all).map(Guard::Any)
}

fn variant(input: &mut Cursor) -> Parsed<Guard> {
    let opened = input.offset();
    if eat_keyword(input, "not") {
        return Ok(Guard::Not(Box::new(input.nested(variant)?)));
    }
    if input.eat("(") {
        let inner = input.nested(variants)?;
        input.close(")", opened)?;
        return Ok(inner);
    }
    eat_keyword(input, "variant");
    input
        .quoted()
        .map(|name| Guard::Variant(name.into()))
        .ok_or_else(|| input.expected("a variant in quotes"))
}
