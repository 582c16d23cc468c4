//! The places and values that the initial state and the condition both write: `0:X1`, `x[2]`, `&y`,
//! `{1, 2}`.

use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Cursor, is_word_character};
use crate::program::Memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    Array(Vec<Literal<'a>>),
}

/// A value, and where it is written.
#[derive(Clone, Debug)]
pub(crate) struct Literal<'a> {
    pub value: Value<'a>,
    pub span: Span,
}

/// Finds the address of a label in the thread of a number.
pub(crate) type FindLabel<'a> = &'a dyn Fn(u32, &str) -> Option<u64>;

/// For the notations that have no labels.
pub(crate) const NO_LABELS: FindLabel<'static> = &|_, _| None;

/// `0:` or `P0:`.
pub(super) fn thread_prefix(input: &mut Cursor) -> Option<u32> {
    let mut ahead = *input;
    ahead.one_of("Pp");
    let digits = ahead.run_of(|c| c.is_ascii_digit())?;
    if !ahead.eat(":") {
        return None;
    }
    let thread = digits.parse().ok()?;
    *input = ahead;
    Some(thread)
}

fn register_name<'a>(input: &mut Cursor<'a>) -> Option<&'a str> {
    input.run_after("%", is_word_character)
}

fn refuse_page_tables(name: &str, input: &Cursor, span: Span) -> Parsed<()> {
    if !input.sees("(") {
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

/// The tag of an address, as in `x:red`.
fn refuse_colour(mut ahead: Cursor) -> Parsed<()> {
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
    if !bracketed {
        input.eat("*");
    }
    let (name, span) = input.expect_name("a location or a register")?;
    refuse_page_tables(name, input, span)?;
    let index = index(input)?;
    if bracketed {
        input.close("]", opened)?;
    }
    Ok(Place::Memory { name, index })
}

pub(super) fn index(input: &mut Cursor) -> Parsed<Option<u64>> {
    let opened = input.offset();
    if !input.touches_last() || !input.eat("[") {
        return Ok(None);
    }
    let index = input.expect_integer("an index")?;
    input.close("]", opened)?;
    Ok(Some(index))
}

pub(crate) fn value<'a>(input: &mut Cursor<'a>) -> Parsed<Literal<'a>> {
    let start = input.offset();
    let mut ahead = *input;
    let is_quoted_label = ahead.keyword("label") && ahead.eat(":") && ahead.eat("\"");
    if is_quoted_label {
        *input = ahead;
    }
    let parsed = if let Some(thread) = thread_prefix(input) {
        let name = register_name(input).ok_or_else(|| input.expected("a label"))?;
        if is_quoted_label {
            input.eat("\"");
        }
        Value::OfThread(thread, name)
    } else if let Some(number) = input.integer()? {
        Value::Number(number)
    } else if input.eat("{") {
        let mut elements = Vec::new();
        while !input.sees("}") && (elements.is_empty() || input.eat(",")) {
            elements.push(input.nested(value)?);
        }
        input.close("}", start)?;
        Value::Array(elements)
    } else if input.sees("(") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "page tables are not supported",
        ));
    } else {
        address(input)?
    };
    Ok(Literal {
        value: parsed,
        span: input.since(start),
    })
}

/// `x`, `&x[1]` or `x+4`.
fn address<'a>(input: &mut Cursor<'a>) -> Parsed<Value<'a>> {
    input.eat("&");
    let (name, span) = input.expect_name("a value")?;
    refuse_page_tables(name, input, span)?;
    refuse_colour(*input)?;
    let index = index(input)?.unwrap_or(0);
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

/// The number that `true` or `false` stands for.
pub(crate) fn truth_value(name: &str) -> Option<u64> {
    name.parse::<bool>().ok().map(u64::from)
}

impl Literal<'_> {
    /// A name that `constant` has a value for is that number, and no address.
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

    /// The numbers that it stands for. A location that it names is added to `memory`.
    pub fn numbers(&self, memory: &mut Memory, label: FindLabel) -> Parsed<Vec<u64>> {
        match self.value {
            Value::Number(number) => Ok(vec![number]),
            Value::Address {
                name,
                offset,
                index,
            } => {
                let start = memory.refer_to(name, self.span)?;
                let location = memory.location_at(start);
                let element = start.wrapping_add(index.wrapping_mul(memory.stride(location)));
                Ok(vec![element.wrapping_add(
                    offset.wrapping_mul(memory.offset_step(location)),
                )])
            }
            Value::OfThread(thread, name) => {
                let missing = || {
                    Diagnostic::invalid(self.span, format!("thread {thread} has no label `{name}`"))
                };
                Ok(vec![label(thread, name).ok_or_else(missing)?])
            }
            Value::Array(ref elements) => {
                let mut numbers = Vec::new();
                for element in elements {
                    numbers.extend(element.numbers(memory, label)?);
                }
                Ok(numbers)
            }
        }
    }
}
