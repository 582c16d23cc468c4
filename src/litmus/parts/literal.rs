//! The places and values that the initial state and the condition both write: `0:X1`, `x[2]`, `&y`,
//! `{1, 2}`.

use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::program::Memory;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Place<'a> {
    /// A symbolic register, `%name`, may be given for all threads at once.
    Register {
        thread: Option<u32>,
        name: &'a str,
    },
    Memory {
        name: &'a str,
        index: Option<u64>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Value<'a> {
    Number(u64),
    /// The address of a location, plus some units and some elements.
    Address {
        name: &'a str,
        offset: u64,
        index: u64,
    },
    /// `P0:name`: a label, or in a condition a register.
    OfThread(u32, &'a str),
    Array(Vec<(Value<'a>, Span)>),
}

/// `0:` or `P0:`.
pub(super) fn thread_prefix(input: &mut Cursor) -> Option<u32> {
    let mut ahead = *input;
    let _ = ahead.eat("P") || ahead.eat("p");
    let thread = ahead
        .take(nom::character::complete::u32)
        .filter(|_| ahead.eat(":"))?;
    *input = ahead;
    Some(thread)
}

fn register_name<'a>(input: &mut Cursor<'a>) -> Option<&'a str> {
    use nom::{
        bytes::complete::take_while1, character::complete::char, combinator::opt,
        combinator::recognize,
    };
    input.take(recognize((
        opt(char('%')),
        take_while1(|c: char| c.is_alphanumeric() || c == '_'),
    )))
}

fn refuse_page_tables(name: &str, input: &Cursor, span: Span) -> Parsed<()> {
    let feature = match name.to_ascii_lowercase().as_str() {
        "pte" | "ttd" | "pa" | "phy" if input.sees("(") => "page tables",
        "tag" if input.sees("(") => "memory tags",
        _ => return Ok(()),
    };
    Err(Diagnostic::unsupported(
        span,
        format!("{feature} are not supported"),
    ))
}

pub(crate) fn place<'a>(input: &mut Cursor<'a>) -> Parsed<Place<'a>> {
    let opened = input.offset();
    let thread = thread_prefix(input);
    if thread.is_some() || input.sees("%") {
        return Ok(Place::Register {
            thread,
            name: register_name(input).ok_or_else(|| input.expected("a register"))?,
        });
    }
    let bracketed = input.eat("[");
    let _ = bracketed || input.eat("*");
    let (name, span) = input.expect_name("a location or a register")?;
    refuse_page_tables(name, input, span)?;
    let index = index(input)?;
    if bracketed {
        input.close("]", opened)?;
    }
    Ok(Place::Memory { name, index })
}

fn index(input: &mut Cursor) -> Parsed<Option<u64>> {
    let opened = input.offset();
    if !input.touches_last() || !input.eat("[") {
        return Ok(None);
    }
    let index = input.expect_integer("an index")?;
    input.close("]", opened).map(|()| Some(index))
}

pub(crate) fn value<'a>(input: &mut Cursor<'a>) -> Parsed<(Value<'a>, Span)> {
    let start = input.offset();
    let mut ahead = *input;
    let is_quoted_label = ahead.keyword("label") && ahead.eat(":") && ahead.eat("\"");
    if is_quoted_label {
        *input = ahead;
    }
    let parsed = if let Some(thread) = thread_prefix(input) {
        let name = register_name(input).ok_or_else(|| input.expected("a label"))?;
        let _ = is_quoted_label && input.eat("\"");
        Value::OfThread(thread, name)
    } else if let Some(number) = input.integer()? {
        Value::Number(number)
    } else if input.eat("{") {
        let mut elements = Vec::new();
        while !input.sees("}") && (elements.is_empty() || input.eat(",")) {
            elements.push(input.nested(value)?);
        }
        input.close("}", start).map(|()| Value::Array(elements))?
    } else if input.sees("(") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "page tables are not supported",
        ));
    } else {
        input.eat("&");
        let (name, span) = input.expect_name("a value")?;
        refuse_page_tables(name, input, span)?;
        let index = index(input)?.unwrap_or(0);
        Value::Address {
            name,
            index,
            offset: if input.eat("+") {
                input.expect_integer("an offset")?
            } else {
                0
            },
        }
    };
    Ok((parsed, input.since(start)))
}

/// The numbers that `value` stands for. `label` finds the address of a label in a thread.
pub(crate) fn numbers(
    (value, span): &(Value, Span),
    memory: &mut Memory,
    label: &dyn Fn(u32, &str) -> Option<u64>,
) -> Parsed<Vec<u64>> {
    Ok(match *value {
        Value::Number(number) => vec![number],
        Value::Address {
            name,
            offset,
            index,
        } => {
            let element = memory.location_mut(name, *span)?.value_type;
            let offset = index
                .wrapping_mul(memory.length_of(element).into())
                .wrapping_add(offset);
            vec![memory.refer_to(name, *span)?.wrapping_add(offset)]
        }
        Value::OfThread(thread, name) => {
            vec![label(thread, name).ok_or_else(|| {
                Diagnostic::invalid(*span, format!("thread {thread} has no label `{name}`"))
            })?]
        }
        Value::Array(ref elements) => elements
            .iter()
            .map(|element| numbers(element, memory, label))
            .collect::<Parsed<Vec<_>>>()?
            .concat(),
    })
}
