//! The grammar of cat, with herd's precedence.

use std::rc::Rc;

use nom::Parser;
use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use super::ast::*;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::syntax::{Comments, Cursor, blank_comments, closest};
use crate::model::Property;

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "let", "rec", "and", "in", "when", "acyclic", "irreflexive", "empty", "as", "flag", "assert", "undefined_unless",
    "show", "unshow", "include", "fun", "try", "with", "from", "if", "then", "else", "match", "begin", "end",
    "procedure", "call", "forall", "do", "enum", "debug", "subset", "variant", "not", "instructions", "catdep",
];

/// Loosest first.
const OPERATORS: [(Infix, &str, &str); 5] = [
    (Infix::Union, "|", "|"),
    (Infix::Insert, "++", ""),
    (Infix::Sequence, ";", ""),
    (Infix::Difference, "\\", ""),
    (Infix::Intersection, "&", "&"),
];

/// What a word such as `LET` or `IN` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Capitals {
    /// As in a file that was saved in upper case.
    Keywords,
    /// As in herd.
    Names,
}

/// Every byte stays in its place, so that spans still fit the source.
fn with_keywords_lowered(mut text: String) -> String {
    let mut capitals = Vec::new();
    let input = &mut Cursor::new(&text);
    while !input.at_end() {
        let start = input.offset();
        match word(input) {
            Some(word) if !word.contains(|c: char| c.is_ascii_lowercase()) => {
                let is_keyword = KEYWORDS
                    .iter()
                    .any(|keyword| keyword.eq_ignore_ascii_case(word));
                capitals.extend(is_keyword.then_some(start..start + word.len()));
            }
            Some(_) => {}
            None if input.sees("'") => drop(tag_name(input)),
            None => {
                if input.quoted().is_none() {
                    input.advance(input.next_token().range().len());
                }
            }
        }
    }
    for range in capitals {
        text[range].make_ascii_lowercase();
    }
    text
}

pub(super) fn file(text: &str, capitals: Capitals) -> Parsed<Vec<Statement>> {
    let mut text = blank_comments(text, 0, Comments::Cat)?;
    if capitals == Capitals::Keywords {
        text = with_keywords_lowered(text);
    }
    let input = &mut Cursor::new(&text);
    // The title: up to two words, then perhaps a string.
    let after_title = |input: &Cursor| {
        input.at_end() || input.sees("\"") || input.sees("~") || keyword(&mut { *input }).is_some()
    };
    let mut ahead = *input;
    for _ in 0..2 {
        if identifier(&mut ahead).is_some() && after_title(&ahead) {
            *input = ahead;
        }
    }
    input.quoted();
    let statements = statements(input)?;
    if !input.at_end() {
        let suggestion =
            word(&mut { *input }).and_then(|word| closest(word, KEYWORDS.iter().copied()));
        return Err(input
            .expected("a definition or a check")
            .suggest(suggestion));
    }
    Ok(statements)
}

pub(super) fn expression_only(text: &str) -> Parsed<Expr> {
    let input = &mut Cursor::new(text);
    let parsed = expression(input)?;
    if input.at_end() {
        Ok(parsed)
    } else {
        Err(input.expected("an operator"))
    }
}

fn word<'a>(input: &mut Cursor<'a>) -> Option<&'a str> {
    let word = { *input }.name_with(".-'")?;
    let word = if input.rest()[word.len()..].starts_with('>') {
        word.strip_suffix('-').unwrap_or(word)
    } else {
        word
    };
    input.advance(word.len());
    Some(word)
}

fn as_keyword(word: &str) -> Option<&'static str> {
    KEYWORDS.iter().copied().find(|keyword| *keyword == word)
}

fn attempt<'a, T>(
    input: &mut Cursor<'a>,
    parse: impl FnOnce(&mut Cursor<'a>) -> Option<T>,
) -> Option<T> {
    let mut ahead = *input;
    let parsed = parse(&mut ahead)?;
    *input = ahead;
    Some(parsed)
}

fn keyword(input: &mut Cursor) -> Option<&'static str> {
    attempt(input, |input| as_keyword(word(input)?))
}

fn eat_keyword(input: &mut Cursor, wanted: &str) -> bool {
    input.sees_keyword(wanted)
        && attempt(input, |input| {
            keyword(input).filter(|found| *found == wanted)
        })
        .is_some()
}

fn expect_keyword(input: &mut Cursor, wanted: &str) -> Parsed<()> {
    if eat_keyword(input, wanted) {
        Ok(())
    } else {
        Err(input.expected(&format!("`{wanted}`")))
    }
}

fn identifier(input: &mut Cursor) -> Option<Name> {
    attempt(input, |input| {
        word(input)
            .filter(|word| *word != "_" && as_keyword(word).is_none())
            .map(Name::from)
    })
}

fn expect_identifier(input: &mut Cursor) -> Parsed<Name> {
    identifier(input).ok_or_else(|| input.expected("a name"))
}

fn separated<'a, T>(
    input: &mut Cursor<'a>,
    mut separator: impl FnMut(&mut Cursor<'a>) -> bool,
    mut item: impl FnMut(&mut Cursor<'a>) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    let mut items = vec![item(input)?];
    while separator(input) {
        items.push(item(input)?);
    }
    Ok(items)
}

fn comma(input: &mut Cursor) -> bool {
    input.eat(",")
}

fn statements(input: &mut Cursor) -> Parsed<Vec<Statement>> {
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

fn binder(input: &mut Cursor) -> Parsed<Option<Name>> {
    if input.keyword("_") {
        Ok(None)
    } else {
        expect_identifier(input).map(Some)
    }
}

fn pattern(input: &mut Cursor) -> Parsed<Pattern> {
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

fn bindings(input: &mut Cursor) -> Parsed<Bindings> {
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

fn tag_name(input: &mut Cursor) -> Parsed<Name> {
    input.expect("'")?;
    word(input)
        .map(Name::from)
        .ok_or_else(|| input.expected("a tag"))
}

type Cases<T> = (Expr, Vec<(Case, T)>);

fn cases<T>(input: &mut Cursor, body: fn(&mut Cursor) -> Parsed<T>) -> Parsed<Cases<T>> {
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

fn test(input: &mut Cursor) -> Parsed<Test> {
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

fn expression(input: &mut Cursor) -> Parsed<Expr> {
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

fn infix(input: &mut Cursor, level: usize) -> Parsed<Expr> {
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

fn operand(input: &mut Cursor) -> Parsed<Expr> {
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
