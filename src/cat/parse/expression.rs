//! The grammar of cat's expressions, with herd's precedence, and of the patterns, bindings and
//! cases that statements share with them.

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
    Bindings, Case, Expr, ExprKind, Function, Infix, Name, Pattern, Test, Unary,
};

/// Loosest first.
const OPERATORS: [(Infix, &str, &str); 5] = [
    (Infix::Union, "|", "|"),
    (Infix::Insert, "++", ""),
    (Infix::Sequence, ";", ""),
    (Infix::Difference, "\\", ""),
    (Infix::Intersection, "&", "&"),
];

pub(super) fn expression(input: &mut Cursor) -> Parsed<Expr> {
    input.nested(|input| {
        let start = *input;
        let after = |input: &mut Cursor, word| {
            expect_keyword(input, word)
                .and_then(|()| expression(input))
                .map(Box::new)
        };
        let kind = match keyword(input) {
            Some("let") => ExprKind::Let(bindings(input)?, after(input, "in")?),
            Some("fun") => return function(input, "->"),
            Some("try") => ExprKind::Try(Box::new(expression(input)?), after(input, "with")?),
            Some("if") => ExprKind::If(
                Box::new(test(input)?),
                after(input, "then")?,
                after(input, "else")?,
            ),
            Some("match") => {
                let (value, cases) = cases(input, expression)?;
                ExprKind::Match(Box::new(value), cases)
            }
            _ => {
                *input = start;
                let mut parts = separated(input, comma, |input| infix(input, 0))?;
                if parts.len() == 1 {
                    return Ok(parts.swap_remove(0));
                }
                ExprKind::Tuple(parts)
            }
        };
        Ok(Expr {
            span: input.since(start.offset()),
            kind,
        })
    })
}

pub(super) fn infix(input: &mut Cursor, level: usize) -> Parsed<Expr> {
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
    Ok(Expr {
        span: input.since(start),
        kind: ExprKind::Infix(operator, operands),
    })
}

fn starts_operand(input: &Cursor) -> bool {
    let mut ahead = *input;
    input.rest().starts_with(['(', '[', '{', '0', '_', '\''])
        || identifier(&mut ahead).is_some()
        || keyword(&mut ahead) == Some("begin")
}

/// `*` is a product if an operand follows, and a closure if not.
fn tight(input: &mut Cursor) -> Parsed<Expr> {
    let start = input.offset();
    let mut levels = 0;
    let mut parsed = prefixed(input)?;
    loop {
        let postfix = if input.eat("*") {
            let mut ahead = *input;
            while ahead.eat("~") {}
            (!starts_operand(&ahead)).then_some(Unary::ReflexiveClosure)
        } else if input
            .take(terminated(tag("+"), not(tag("+"))).or(tag("^+")))
            .is_some()
        {
            Some(Unary::Closure)
        } else if input.eat("?") {
            Some(Unary::Optional)
        } else if input.eat("^*") {
            Some(Unary::ReflexiveClosure)
        } else if input.eat("^") {
            input.expect("-1")?;
            Some(Unary::Inverse)
        } else {
            for _ in 0..levels {
                input.ascend();
            }
            return Ok(parsed);
        };
        input.descend()?;
        levels += 1;
        let kind = match postfix {
            Some(operator) => ExprKind::Unary(operator, Box::new(parsed)),
            None => ExprKind::Infix(Infix::Product, vec![parsed, prefixed(input)?]),
        };
        parsed = Expr {
            span: input.since(start),
            kind,
        };
    }
}

fn prefixed(input: &mut Cursor) -> Parsed<Expr> {
    let start = input.offset();
    if input.eat("~") {
        let inner = Box::new(input.nested(prefixed)?);
        return Ok(Expr {
            span: input.since(start),
            kind: ExprKind::Unary(Unary::Complement, inner),
        });
    }
    let mut parsed = operand(input)?;
    let is_function = matches!(parsed.kind, ExprKind::Name(_));
    let mut levels = 0;
    while is_function && starts_operand(input) {
        input.descend()?;
        levels += 1;
        let kind = ExprKind::Apply(Box::new(parsed), Box::new(operand(input)?));
        parsed = Expr {
            span: input.since(start),
            kind,
        };
    }
    for _ in 0..levels {
        input.ascend();
    }
    Ok(parsed)
}

pub(super) fn operand(input: &mut Cursor) -> Parsed<Expr> {
    let start = input.offset();
    let kind = if let Some(name) = identifier(input) {
        ExprKind::Name(name)
    } else if input.keyword("0") {
        ExprKind::Empty
    } else if input.keyword("_") {
        ExprKind::Universe
    } else if input.sees("'") {
        ExprKind::Tag(tag_name(input)?)
    } else if input.eat("(") {
        let inner = if input.sees(")") {
            ExprKind::Tuple(Vec::new())
        } else {
            expression(input)?.kind
        };
        input.close(")", start)?;
        inner
    } else if input.eat("[") {
        let inner = expression(input)?;
        input.close("]", start)?;
        ExprKind::Unary(Unary::Identity, Box::new(inner))
    } else if input.eat("{") {
        let element = |input: &mut Cursor| input.nested(|input| infix(input, 0));
        let elements = if input.sees("}") {
            Vec::new()
        } else {
            separated(input, comma, element)?
        };
        input.close("}", start)?;
        ExprKind::Values(elements)
    } else if eat_keyword(input, "begin") {
        let inner = expression(input)?.kind;
        expect_keyword(input, "end")?;
        inner
    } else {
        return Err(input.expected("a set or a relation"));
    };
    Ok(Expr {
        span: input.since(start),
        kind,
    })
}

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

/// The parameters up to `arrow`, and the body after it.
fn function(input: &mut Cursor, arrow: &str) -> Parsed<Expr> {
    if input.eat(arrow) {
        return expression(input);
    }
    let start = input.offset();
    let parameter = pattern(input).map_err(|_| input.expected(&format!("`{arrow}`")))?;
    let body = input.nested(|input| function(input, arrow))?;
    Ok(Expr {
        span: input.since(start),
        kind: ExprKind::Function(Rc::new(Function { parameter, body })),
    })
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

pub(super) type Cases<T> = (Expr, Vec<(Case, T)>);

pub(super) fn cases<T>(input: &mut Cursor, body: fn(&mut Cursor) -> Parsed<T>) -> Parsed<Cases<T>> {
    let value = expression(input)?;
    expect_keyword(input, "with")?;
    input.eat("||");
    let case = |input: &mut Cursor| {
        let case = if input.sees("'") {
            Case::Tag(tag_name(input)?)
        } else if input.eat("{") {
            input.expect("}")?;
            Case::NoValues
        } else {
            match (binder(input)?, input.eat("++")) {
                (first, true) => Case::FirstAndRest(first, binder(input)?),
                (None, false) => Case::Any,
                (Some(_), false) => return Err(input.expected("`++`")),
            }
        };
        input.expect("->")?;
        Ok((case, body(input)?))
    };
    let cases = separated(input, |input| input.eat("||"), case)?;
    expect_keyword(input, "end")?;
    Ok((value, cases))
}

pub(super) fn test(input: &mut Cursor) -> Parsed<Test> {
    let mut ahead = *input;
    while ahead.eat("(") || eat_keyword(&mut ahead, "not") || eat_keyword(&mut ahead, "variant") {}
    if ahead.sees("\"") {
        return variants(input);
    }
    let left = infix(input, 0)?;
    let test = match () {
        () if input.eat("=") => Test::Equal,
        () if eat_keyword(input, "subset") => Test::Subset,
        () if eat_keyword(input, "in") => Test::Member,
        () => return Err(input.expected("`=`, `subset` or `in`")),
    };
    Ok(test(left, infix(input, 0)?))
}

fn variants(input: &mut Cursor) -> Parsed<Test> {
    let all =
        |input: &mut Cursor| separated(input, |input| input.eat("&&"), variant).map(Test::All);
    separated(input, |input| input.eat("||"), all).map(Test::Any)
}

fn variant(input: &mut Cursor) -> Parsed<Test> {
    let opened = input.offset();
    if eat_keyword(input, "not") {
        return Ok(Test::Not(Box::new(input.nested(variant)?)));
    }
    if input.eat("(") {
        let inner = input.nested(variants)?;
        return input.close(")", opened).map(|()| inner);
    }
    eat_keyword(input, "variant");
    input
        .quoted()
        .map(|name| Test::Variant(name.into()))
        .ok_or_else(|| input.expected("a variant in quotes"))
}
