//! Parses the registers, locations and values that both the initial state and the condition use:
//! `0:X1`, `x[2]`, `&y`, `{1, 2}`.

use nom::Parser;
use nom::character::complete::{char, satisfy, u32};
use nom::combinator::{opt, recognize};
use nom::sequence::delimited;

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::token::{keyword, word};
use crate::base::syntax::{Cursor, IResult, after_whitespace};
use crate::program::Memory;

/// A register or a memory location, as the initial state or the condition names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place<'a> {
    /// A register such as `0:X1`. `thread` is `None` for a symbolic register, `%name`, that is
    /// given for all threads at once.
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
    /// The address of the location `name`, plus `offset` as in `x+4`, plus `index` elements.
    Address {
        name: &'a str,
        offset: u64,
        index: u64,
    },
    /// A name qualified by a thread's number, as in `P0:name`. It denotes a label, or in a
    /// condition also a register.
    NameInThread(u32, &'a str),
    Array(Vec<Literal<'a>>),
}

/// A value in the initial state or the condition, with its position in the source.
#[derive(Clone, Debug)]
pub(crate) struct Literal<'a> {
    pub value: Value<'a>,
    pub span: Span,
}

/// A function from a thread's number and a label's name to the label's code address.
pub(crate) type LabelAddressLookup<'a> = &'a dyn Fn(u32, &str) -> Option<u64>;

/// A label lookup that finds nothing, for the notations that have no labels.
pub(crate) const NO_LABELS: LabelAddressLookup<'static> = &|_, _| None;

/// Parses a thread prefix such as `0:` or `P0:`, and returns its number.
pub(super) fn thread_prefix(input: &str) -> IResult<&str, u32> {
    delimited(
        opt(satisfy(|c| matches!(c, 'P' | 'p'))),
        after_whitespace(u32),
        after_whitespace(char(':')),
    )
    .parse(input)
}

/// Parses a register's name, such as `X1` or the symbolic `%r`.
fn register_name(input: &str) -> IResult<&str, &str> {
    recognize((opt(char('%')), word)).parse(input)
}

/// Parses `label:"`, with which herd opens a quoted label such as `label:"P0:L1"`.
fn quoted_label_start(input: &str) -> IResult<&str, &str> {
    recognize((
        keyword("label"),
        after_whitespace(char(':')),
        after_whitespace(char('"')),
    ))
    .parse(input)
}

fn refuse_page_tables(name: &str, input: &Cursor, span: Span) -> ParseResult<()> {
    if !input.next_starts_with("(") {
        return Ok(());
    }
    let feature = match name.to_ascii_lowercase().as_str() {
        "pte" | "ttd" | "pa" | "phy" => "page tables",
        "tag" => "memory tags",
        _ => return Ok(()),
    };
    Err(Diagnostic::unsupported(
        span,
        format!("{feature} are not supported"),
    ))
}

/// Fails if an address is followed by a memory tag, as in `x:red`.
fn refuse_memory_tag(mut ahead: Cursor) -> ParseResult<()> {
    const COLOURS: [&str; 8] = [
        "black", "blue", "cyan", "green", "magenta", "red", "white", "yellow",
    ];
    if ahead.eat(":") && COLOURS.iter().any(|colour| ahead.sees_keyword(colour)) {
        return Err(Diagnostic::unsupported(
            ahead.next_token(),
            "memory tags are not supported",
        ));
    }
    Ok(())
}

/// Parses a register or a memory location, such as `0:X1`, `%r`, `x[2]` or `[x]`.
pub(crate) fn parse_place<'a>(input: &mut Cursor<'a>) -> ParseResult<Place<'a>> {
    let opened = input.offset();
    let thread = input.eat_with_parser(thread_prefix);
    if thread.is_some() || input.next_starts_with("%") {
        return Ok(Place::Register {
            thread,
            name: input.require("a register", register_name)?,
        });
    }
    let bracketed = input.eat("[");
    if !bracketed {
        input.eat("*");
    }
    let (name, span) = input.expect_name("a location or a register")?;
    refuse_page_tables(name, input, span)?;
    let index = parse_optional_array_index(input)?;
    if bracketed {
        input.expect_closing_bracket("]", opened)?;
    }
    Ok(Place::Memory { name, index })
}

/// Parses an array index such as `[2]`, if one follows the last token with no space.
pub(super) fn parse_optional_array_index(input: &mut Cursor) -> ParseResult<Option<u64>> {
    let opened = input.offset();
    if !input.is_adjacent_to_last_token() || !input.eat("[") {
        return Ok(None);
    }
    let index = input.expect_integer("an index")?;
    input.expect_closing_bracket("]", opened)?;
    Ok(Some(index))
}

/// Parses a literal value: a number, an address, a thread's label, or an array in braces.
pub(crate) fn parse_value<'a>(input: &mut Cursor<'a>) -> ParseResult<Literal<'a>> {
    let start = input.offset();
    let is_quoted_label = input.eat_with_parser(quoted_label_start).is_some();
    let parsed = if let Some(thread) = input.eat_with_parser(thread_prefix) {
        let name = input.require("a label", register_name)?;
        if is_quoted_label {
            input.eat("\"");
        }
        Value::NameInThread(thread, name)
    } else if let Some(number) = input.integer()? {
        Value::Number(number)
    } else if input.eat("{") {
        let mut elements = Vec::new();
        while !input.next_starts_with("}") && (elements.is_empty() || input.eat(",")) {
            elements.push(input.nested(parse_value)?);
        }
        input.expect_closing_bracket("}", start)?;
        Value::Array(elements)
    } else if input.next_starts_with("(") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "page tables are not supported",
        ));
    } else {
        parse_address(input)?
    };
    Ok(Literal {
        value: parsed,
        span: input.span_since(start),
    })
}

/// Parses an address such as `x`, `&x[1]` or `x+4`.
fn parse_address<'a>(input: &mut Cursor<'a>) -> ParseResult<Value<'a>> {
    input.eat("&");
    let (name, span) = input.expect_name("a value")?;
    refuse_page_tables(name, input, span)?;
    refuse_memory_tag(*input)?;
    let index = parse_optional_array_index(input)?.unwrap_or(0);
    let offset = if input.eat("+") {
        input.expect_integer("an offset")?
    } else {
        0
    };
    Ok(Value::Address {
        name,
        offset,
        index,
    })
}

/// Returns 1 for the name `true`, 0 for `false`, and `None` for any other name.
pub(crate) fn truth_value(name: &str) -> Option<u64> {
    name.parse::<bool>().ok().map(u64::from)
}

impl Literal<'_> {
    /// Replaces each named constant in the literal by the value that `constant` gives for it, so
    /// that the name is not taken for a location's address.
    pub fn replace_constants(&mut self, constant: &dyn Fn(&str) -> Option<u64>) {
        match &mut self.value {
            &mut Value::Address {
                name,
                offset,
                index: 0,
            } => {
                if let Some(value) = constant(name) {
                    self.value = Value::Number(value.wrapping_add(offset));
                }
            }
            Value::Array(elements) => {
                for element in elements {
                    element.replace_constants(constant);
                }
            }
            _ => {}
        }
    }

    /// Evaluates the literal to one number, or to one for each element of an array. Any location
    /// that the literal names is added to `memory`.
    pub fn evaluate(
        &self,
        memory: &mut Memory,
        label: LabelAddressLookup,
    ) -> ParseResult<Vec<u64>> {
        match self.value {
            Value::Number(number) => Ok(vec![number]),
            Value::Address {
                name,
                offset,
                index,
            } => {
                let start = memory.address_marking_used(name, self.span)?;
                let location = memory.location_at(start);
                let element = start.wrapping_add(index.wrapping_mul(memory.stride(location)));
                Ok(vec![element.wrapping_add(
                    offset.wrapping_mul(memory.offset_step(location)),
                )])
            }
            Value::NameInThread(thread, name) => {
                let missing = || {
                    Diagnostic::invalid(self.span, format!("thread {thread} has no label `{name}`"))
                };
                Ok(vec![label(thread, name).ok_or_else(missing)?])
            }
            Value::Array(ref elements) => {
                let mut numbers = Vec::new();
                for element in elements {
                    numbers.extend(element.evaluate(memory, label)?);
                }
                Ok(numbers)
            }
        }
    }
}
