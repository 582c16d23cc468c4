//! The initial state, `{ int x=1; 0:X1=x; }`, and the values and places that conditions share with
//! it.

use crate::base::error::{Diagnostic, ErrorKind, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::program::{Addressing, Memory, ValueType};

#[derive(Clone, Copy, Debug)]
pub(super) enum Place<'a> {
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
pub(super) enum Value<'a> {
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

pub(super) struct Entry<'a> {
    pub value_type: Option<ValueType>,
    pub place: Place<'a>,
    pub value: Option<(Value<'a>, Span)>,
    pub span: Span,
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

pub(super) fn register_name<'a>(input: &mut Cursor<'a>) -> Option<&'a str> {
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

pub(super) fn place<'a>(input: &mut Cursor<'a>) -> Parsed<Place<'a>> {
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

pub(super) fn value<'a>(input: &mut Cursor<'a>) -> Parsed<(Value<'a>, Span)> {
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

fn named_type(name: &str) -> Option<ValueType> {
    let (bytes, signed) = match name.to_ascii_lowercase().as_str() {
        "char" | "int8_t" => (1, true),
        "short" | "int16_t" => (2, true),
        "int" | "int32_t" | "signed" | "atomic_t" => (4, true),
        "long" | "int64_t" | "intptr_t" => (8, true),
        "uint8_t" => (1, false),
        "uint16_t" => (2, false),
        "unsigned" | "uint32_t" => (4, false),
        "uint64_t" | "uintptr_t" | "size_t" => (8, false),
        _ => return None,
    };
    Some(ValueType { bytes, signed })
}

/// The words of a type, which are names that something other than `=`, `;` or an index follows.
fn declared_type(input: &mut Cursor) -> Parsed<Option<ValueType>> {
    let mut declared: Option<ValueType> = None;
    loop {
        let mut ahead = *input;
        let span = input.next_token();
        let is_followed = |ahead: &Cursor| {
            ahead
                .rest()
                .starts_with(|c: char| c.is_alphanumeric() || "_*%".contains(c))
                || (ahead.sees("[") && !ahead.touches_last())
        };
        let Some(word) = ahead.name().filter(|_| is_followed(&ahead)) else {
            return Ok(declared);
        };
        let is_pointer = std::iter::from_fn(|| ahead.eat("*").then_some(())).count() > 0;
        declared = match named_type(word) {
            _ if is_pointer => Some(ValueType {
                bytes: 8,
                signed: false,
            }),
            Some(found) => Some(ValueType {
                signed: found.signed && declared.is_none_or(|d| d.signed),
                ..found
            }),
            None if matches!(word, "volatile" | "const") => declared,
            None if word == "pteval_t" => {
                return Err(Diagnostic::unsupported(
                    span,
                    "page tables are not supported",
                ));
            }
            // herd takes any word for the type of a register.
            None if thread_prefix(&mut { ahead }).is_some() && !word.contains("128") => {
                Some(ValueType::WORD)
            }
            None => {
                return Err(Diagnostic::unsupported(
                    span,
                    format!("`{word}` is not a supported type"),
                ));
            }
        };
        *input = ahead;
    }
}

pub(super) fn entry<'a>(input: &mut Cursor<'a>) -> Parsed<Entry<'a>> {
    let start = input.offset();
    let value_type = declared_type(input)?;
    let place = place(input)?;
    let span = input.since(start);
    Ok(Entry {
        value_type,
        place,
        value: input.eat("=").then(|| value(input)).transpose()?,
        span,
    })
}

pub(super) fn block<'a>(input: &mut Cursor<'a>) -> Parsed<Vec<Entry<'a>>> {
    let opened = input.offset();
    let mut entries = Vec::new();
    input
        .expect("{")
        .map_err(|_| input.expected("`{` and the initial state"))?;
    loop {
        while input.eat(";") {}
        let mut ahead = *input;
        let starts_threads = ahead.keyword("P0") && !ahead.sees(":") && !ahead.sees("=");
        if input.sees("}") || input.at_end() || starts_threads {
            input.close("}", opened)?;
            input.eat(";");
            return Ok(entries);
        }
        entries.push(entry(input)?);
        if !input.rest().starts_with([';', '}']) && !input.sees_keyword("P0") {
            input.expect(";")?;
        }
    }
}

/// The numbers that `value` stands for. `label` finds the address of a label in a thread.
pub(super) fn numbers(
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

/// Declares and fills the memory of `entries`. The register entries are left to the caller.
pub(super) fn fill_memory(
    entries: &[Entry],
    memory: &mut Memory,
    label: &dyn Fn(u32, &str) -> Option<u64>,
) -> Parsed<()> {
    let in_words = memory.addressing == Addressing::Words;
    for entry in entries {
        let Place::Memory { name, index } = entry.place else {
            continue;
        };
        let location = memory.location_mut(name, entry.span)?;
        location.value_type = entry
            .value_type
            .filter(|_| !in_words)
            .unwrap_or(location.value_type);
        let length = match (index, &entry.value) {
            (Some(length), None | Some((Value::Array(_), _))) => length,
            (Some(index), _) => index.saturating_add(1).max(location.initial.len() as u64),
            (None, Some((Value::Array(elements), _))) => elements.len() as u64,
            (None, _) => continue,
        };
        if length == 0 || length > limits::LOCATION_BYTES / u64::from(location.value_type.bytes) {
            let message = format!("an array takes from 1 to {} bytes", limits::LOCATION_BYTES);
            return Err(Diagnostic::new(ErrorKind::Limit, entry.span, message));
        }
        location.is_array = true;
        location.initial.resize(length as usize, 0);
    }
    for entry in entries {
        let (Place::Memory { name, index }, Some(value)) = (entry.place, &entry.value) else {
            continue;
        };
        let values = numbers(value, memory, label)?;
        let location = memory.location_mut(name, entry.span)?;
        let first = if let Value::Array(_) = value.0 {
            0
        } else {
            index.unwrap_or(0) as usize
        };
        let Some(elements) = location.initial.get_mut(first..first + values.len()) else {
            return Err(Diagnostic::invalid(
                value.1,
                "there are more values than the array has elements",
            ));
        };
        elements.copy_from_slice(&values);
    }
    Ok(())
}
