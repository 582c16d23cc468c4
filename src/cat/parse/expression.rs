//! The grammar of cat's expressions, with herd's precedence. It includes the patterns, bindings and
//! `match` arms that statements also use.

use std::rc::Rc;

use nom::Parser;
use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use super::tokens::{
    comma, eat_keyword, expect_identifier, expect_keyword, identifier, keyword, separated_list,
    tag_name,
};
use crate::base::error::ParseResult;
use crate::base::syntax::Cursor;
use crate::cat::ast::{
    Bindings, Expression, ExpressionKind, Function, IfCondition, InfixOperator, MatchPattern, Name,
    Pattern, UnaryOperator,
};

/// cat's infix operators from lowest precedence to highest, each with its token and the characters
/// that must not follow the token.
const INFIX_OPERATORS: [(InfixOperator, &str, &str); 5] = [
    (InfixOperator::Union, "|", "|"),
    (InfixOperator::Insert, "++", ""),
    (InfixOperator::Sequence, ";", ""),
    (InfixOperator::Difference, "\\", ""),
    (InfixOperator::Intersection, "&", "&"),
];

/// Parses any cat expression: one that starts with a keyword, a tuple, or operands joined by
/// operators.
pub(super) fn expression(input: &mut Cursor) -> ParseResult<Expression> {
    input.nested(|input| {
        let start = *input;

        let kind = match keyword(input) {
            Some("let") => {
                ExpressionKind::Let(bindings(input)?, expression_after_keyword(input, "in")?)
            }
            Some("fun") => return function(input, "->"),
            Some("try") => ExpressionKind::Try(
                Box::new(expression(input)?),
                expression_after_keyword(input, "with")?,
            ),
            Some("if") => ExpressionKind::If(
                Box::new(if_condition(input)?),
                expression_after_keyword(input, "then")?,
                expression_after_keyword(input, "else")?,
            ),
            Some("match") => {
                let (value, cases) = parse_match_arms(input, expression)?;
                ExpressionKind::Match(Box::new(value), cases)
            }
            _ => {
                *input = start;
                let mut parts = separated_list(input, comma, infix_expression)?;
                if parts.len() == 1 {
                    return Ok(parts.swap_remove(0));
                }
                ExpressionKind::Tuple(parts)
            }
        };
        Ok(Expression::new(kind, input.span_since(start.offset())))
    })
}

/// Parses the keyword `word` and the expression that follows it, and returns the expression.
fn expression_after_keyword(input: &mut Cursor, word: &str) -> ParseResult<Box<Expression>> {
    expect_keyword(input, word)?;
    expression(input).map(Box::new)
}

/// Parses an expression that has no comma or keyword outside brackets.
pub(super) fn infix_expression(input: &mut Cursor) -> ParseResult<Expression> {
    infix_at_precedence(input, 0)
}

/// Parses an expression whose infix operators are at index `level` of `INFIX_OPERATORS` or later.
fn infix_at_precedence(input: &mut Cursor, level: usize) -> ParseResult<Expression> {
    let Some(&(operator, token, unless)) = INFIX_OPERATORS.get(level) else {
        return postfix_expression(input);
    };
    let start = input.offset();
    let separator = |input: &mut Cursor| {
        input
            .eat_with_parser(terminated(tag(token), not(one_of(unless))))
            .is_some()
    };
    let mut operands = separated_list(input, separator, |input| {
        infix_at_precedence(input, level + 1)
    })?;
    if operands.len() == 1 {
        return Ok(operands.swap_remove(0));
    }
    Ok(Expression::new(
        ExpressionKind::Infix(operator, operands),
        input.span_since(start),
    ))
}

fn starts_operand(input: &Cursor) -> bool {
    let mut ahead = *input;
    input.rest().starts_with(['(', '[', '{', '0', '_', '\''])
        || identifier(&mut ahead).is_some()
        || keyword(&mut ahead) == Some("begin")
}

/// A postfix operator or the product `*`, which bind more tightly than cat's other infix operators.
enum PostfixOrProduct {
    Postfix(UnaryOperator),
    Product,
}

/// Parses a postfix operator or a product's `*`, if one is next. `*` is a product if an operand
/// follows, and a closure otherwise.
fn postfix_or_product(input: &mut Cursor) -> ParseResult<Option<PostfixOrProduct>> {
    let plus = terminated(tag("+"), not(tag("+"))).or(tag("^+"));
    let postfix = if input.eat("*") {
        let mut ahead = *input;
        while ahead.eat("~") {}
        if starts_operand(&ahead) {
            return Ok(Some(PostfixOrProduct::Product));
        }
        UnaryOperator::ReflexiveClosure
    } else if input.eat_with_parser(plus).is_some() {
        UnaryOperator::Closure
    } else if input.eat("?") {
        UnaryOperator::Optional
    } else if input.eat("^*") {
        UnaryOperator::ReflexiveClosure
    } else if input.eat("^") {
        input.expect("-1")?;
        UnaryOperator::Inverse
    } else {
        return Ok(None);
    };
    Ok(Some(PostfixOrProduct::Postfix(postfix)))
}

fn postfix_expression(input: &mut Cursor) -> ParseResult<Expression> {
    let start = input.offset();
    let mut levels = 0;
    let mut parsed = complement_or_application(input)?;
    while let Some(operator) = postfix_or_product(input)? {
        // Each operator makes the tree deeper, so it counts as a level of nesting.
        input.enter_nesting_level()?;
        levels += 1;
        let kind = match operator {
            PostfixOrProduct::Postfix(operator) => {
                ExpressionKind::Unary(operator, Box::new(parsed))
            }
            PostfixOrProduct::Product => ExpressionKind::Infix(
                InfixOperator::Product,
                vec![parsed, complement_or_application(input)?],
            ),
        };
        parsed = Expression::new(kind, input.span_since(start));
    }
    for _ in 0..levels {
        input.leave_nesting_level();
    }
    Ok(parsed)
}

/// Parses a complement `~e`, or an operand with any arguments that it is applied to.
fn complement_or_application(input: &mut Cursor) -> ParseResult<Expression> {
    let start = input.offset();
    if input.eat("~") {
        let inner = Box::new(input.nested(complement_or_application)?);
        return Ok(Expression::new(
            ExpressionKind::Unary(UnaryOperator::Complement, inner),
            input.span_since(start),
        ));
    }
    let mut parsed = operand(input)?;
    let is_function = matches!(parsed.kind, ExpressionKind::Name(_));
    let mut levels = 0;
    while is_function && starts_operand(input) {
        input.enter_nesting_level()?;
        levels += 1;
        let kind = ExpressionKind::Apply(Box::new(parsed), Box::new(operand(input)?));
        parsed = Expression::new(kind, input.span_since(start));
    }
    for _ in 0..levels {
        input.leave_nesting_level();
    }
    Ok(parsed)
}

pub(super) fn operand(input: &mut Cursor) -> ParseResult<Expression> {
    let start = input.offset();
    let kind = if let Some(name) = identifier(input) {
        ExpressionKind::Name(name)
    } else if input.keyword("0") {
        ExpressionKind::Empty
    } else if input.keyword("_") {
        ExpressionKind::Universe
    } else if input.next_starts_with("'") {
        ExpressionKind::Tag(tag_name(input)?)
    } else if input.eat("(") {
        let inner = if input.next_starts_with(")") {
            ExpressionKind::Tuple(Vec::new())
        } else {
            expression(input)?.kind
        };
        input.expect_closing_bracket(")", start)?;
        inner
    } else if input.eat("[") {
        let inner = expression(input)?;
        input.expect_closing_bracket("]", start)?;
        ExpressionKind::Unary(UnaryOperator::Identity, Box::new(inner))
    } else if input.eat("{") {
        let element = |input: &mut Cursor| input.nested(infix_expression);
        let elements = if input.next_starts_with("}") {
            Vec::new()
        } else {
            separated_list(input, comma, element)?
        };
        input.expect_closing_bracket("}", start)?;
        ExpressionKind::Values(elements)
    } else if eat_keyword(input, "begin") {
        let inner = expression(input)?.kind;
        expect_keyword(input, "end")?;
        inner
    } else {
        return Err(input.expected_error("a set or a relation"));
    };
    Ok(Expression::new(kind, input.span_since(start)))
}

/// Parses a name to bind, and returns `None` for `_`.
fn parse_binder(input: &mut Cursor) -> ParseResult<Option<Name>> {
    if input.keyword("_") {
        Ok(None)
    } else {
        expect_identifier(input).map(Some)
    }
}

pub(super) fn pattern(input: &mut Cursor) -> ParseResult<Pattern> {
    let opened = input.offset();
    if !input.eat("(") {
        return Ok(vec![parse_binder(input)?]);
    }
    let names = if input.next_starts_with(")") {
        Vec::new()
    } else {
        separated_list(input, comma, parse_binder)?
    };
    input.expect_closing_bracket(")", opened)?;
    Ok(names)
}

/// Parses any parameters up to `arrow` and the body after it, as a curried function. With no
/// parameters it returns the body alone.
fn function(input: &mut Cursor, arrow: &str) -> ParseResult<Expression> {
    if input.eat(arrow) {
        return expression(input);
    }
    let start = input.offset();
    let parameter = pattern(input).map_err(|_| input.expected_error(&format!("`{arrow}`")))?;
    let body = input.nested(|input| function(input, arrow))?;
    Ok(Expression::new(
        ExpressionKind::Function(Rc::new(Function { parameter, body })),
        input.span_since(start),
    ))
}

pub(super) fn bindings(input: &mut Cursor) -> ParseResult<Bindings> {
    let recursive = eat_keyword(input, "rec");
    let binding = |input: &mut Cursor| {
        let names = if input.next_starts_with("(") {
            pattern(input)?
        } else {
            separated_list(input, comma, parse_binder)?
        };
        Ok((names, function(input, "=")?))
    };
    Ok(Bindings {
        is_recursive: recursive,
        definitions: separated_list(input, |input| eat_keyword(input, "and"), binding)?,
    })
}

/// The expression that a cat `match` examines, and the pattern and body of each arm.
pub(super) type ParsedMatch<T> = (Expression, Vec<(MatchPattern, T)>);

pub(super) fn parse_match_arms<T>(
    input: &mut Cursor,
    body: fn(&mut Cursor) -> ParseResult<T>,
) -> ParseResult<ParsedMatch<T>> {
    let value = expression(input)?;
    expect_keyword(input, "with")?;
    input.eat("||");
    let arm = |input: &mut Cursor| {
        let case = parse_match_pattern(input)?;
        input.expect("->")?;
        Ok((case, body(input)?))
    };
    let cases = separated_list(input, |input| input.eat("||"), arm)?;
    expect_keyword(input, "end")?;
    Ok((value, cases))
}

fn parse_match_pattern(input: &mut Cursor) -> ParseResult<MatchPattern> {
    if input.next_starts_with("'") {
        return tag_name(input).map(MatchPattern::Tag);
    }
    if input.eat("{") {
        input.expect("}")?;
        return Ok(MatchPattern::EmptySet);
    }
    let first = parse_binder(input)?;
    if input.eat("++") {
        Ok(MatchPattern::FirstAndRest(first, parse_binder(input)?))
    } else if first.is_none() {
        Ok(MatchPattern::Any)
    } else {
        Err(input.expected_error("`++`"))
    }
}

pub(super) fn if_condition(input: &mut Cursor) -> ParseResult<IfCondition> {
    let mut ahead = *input;
    while ahead.eat("(") || eat_keyword(&mut ahead, "not") || eat_keyword(&mut ahead, "variant") {}
    if ahead.next_starts_with("\"") {
        return variant_disjunction(input);
    }
    let left = infix_expression(input)?;
    let comparison = if input.eat("=") {
        IfCondition::Equal
    } else if eat_keyword(input, "subset") {
        IfCondition::Subset
    } else if eat_keyword(input, "in") {
        IfCondition::Member
    } else {
        return Err(input.expected_error("`=`, `subset` or `in`"));
    };
    Ok(comparison(left, infix_expression(input)?))
}

fn variant_disjunction(input: &mut Cursor) -> ParseResult<IfCondition> {
    let all = |input: &mut Cursor| {
        separated_list(input, |input| input.eat("&&"), variant).map(IfCondition::All)
    };
    separated_list(input, |input| input.eat("||"), all).map(IfCondition::Any)
}

fn variant(input: &mut Cursor) -> ParseResult<IfCondition> {
    let opened = input.offset();
    if eat_keyword(input, "not") {
        return Ok(IfCondition::Not(Box::new(input.nested(variant)?)));
    }
    if input.eat("(") {
        let inner = input.nested(variant_disjunction)?;
        input.expect_closing_bracket(")", opened)?;
        return Ok(inner);
    }
    eat_keyword(input, "variant");
    input
        .quoted()
        .map(|name| IfCondition::Variant(name.into()))
        .ok_or_else(|| input.expected_error("a variant in quotes"))
}
