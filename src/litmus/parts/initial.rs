//! Parses the initial state of a test, such as `{ int x=1; 0:X1=x; }`.
//!
//! This file declares and fills the program's memory. It leaves the entries for registers to each
//! notation's parser, which knows the registers' names.

use super::literal;
use super::literal::{LabelAddressLookup, Literal, Place, Value, thread_prefix};
use crate::base::error::{Diagnostic, ErrorKind, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::program::{Addressing, Memory, ValueType};

/// One entry of the initial state, such as `int x=1`. The type and the value are optional.
pub(crate) struct InitialStateEntry<'a> {
    pub value_type: Option<ValueType>,
    pub place: Place<'a>,
    pub literal: Option<Literal<'a>>,
    pub span: Span,
}

fn named_type(name: &str) -> Option<ValueType> {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return named_type(&name.to_ascii_lowercase());
    }
    let (bytes, signed) = match name {
        "char" | "int8_t" => (1, true),
        "short" | "int16_t" => (2, true),
        "int" | "int32_t" | "signed" | "atomic_t" | "atomic_int" | "spinlock_t" | "mtx_t"
        | "atomic_flag" => (4, true),
        "long" | "int64_t" | "intptr_t" | "atomic_long_t" | "atomic64_t" | "srcu_struct" => {
            (8, true)
        }
        "uint8_t" => (1, false),
        "uint16_t" => (2, false),
        "unsigned" | "uint32_t" => (4, false),
        "uint64_t" | "uintptr_t" | "size_t" => (8, false),
        _ => return None,
    };
    Some(ValueType { bytes, signed })
}

/// Parses the type at the start of an entry of the initial state, if there is one. A name is part
/// of the type if another name, a `*` or a bracketed location follows it.
pub(crate) fn parse_declared_type(input: &mut Cursor) -> ParseResult<Option<ValueType>> {
    let mut declared: Option<ValueType> = None;
    loop {
        let mut ahead = *input;
        let Some(word) = ahead.name().filter(|_| continues_declaration(&ahead)) else {
            return Ok(declared);
        };
        let is_pointer = ahead.next_starts_with("*");
        while ahead.eat("*") {}
        declared = match named_type(word) {
            _ if is_pointer => Some(ValueType {
                bytes: 8,
                signed: false,
            }),
            Some(found) => Some(ValueType {
                signed: found.signed && declared.is_none_or(|d| d.signed),
                ..found
            }),
            None if matches!(word, "volatile" | "const" | "struct" | "_Atomic") => declared,
            None if word == "pteval_t" => {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    "page tables are not supported",
                ));
            }
            // herd accepts any word as the type of a register.
            None if starts_with_register_name(ahead) && !word.contains("128") => {
                Some(ValueType::WORD)
            }
            None => {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    format!("`{word}` is not a supported type"),
                ));
            }
        };
        *input = ahead;
    }
}

fn continues_declaration(input: &Cursor) -> bool {
    let starts_name = input
        .rest()
        .starts_with(|c: char| c.is_alphanumeric() || matches!(c, '_' | '*' | '%'));
    starts_name || (input.next_starts_with("[") && !input.is_adjacent_to_last_token())
}

fn starts_with_register_name(input: Cursor) -> bool {
    input.matches(thread_prefix)
}

/// A function that parses the optional type at the start of an entry of the initial state.
type TypeParser = fn(&mut Cursor) -> ParseResult<Option<ValueType>>;

/// Parses one entry of the initial state, such as `int x=1`.
pub(crate) fn parse_entry<'a>(input: &mut Cursor<'a>) -> ParseResult<InitialStateEntry<'a>> {
    parse_entry_with_type_parser(input, parse_declared_type)
}

fn parse_entry_with_type_parser<'a>(
    input: &mut Cursor<'a>,
    parse_type: TypeParser,
) -> ParseResult<InitialStateEntry<'a>> {
    let start = input.offset();
    let value_type = parse_type(input)?;
    let place = literal::parse_place(input)?;
    let span = input.span_since(start);
    let literal = if input.eat("=") {
        Some(parse_initialiser(input)?)
    } else {
        None
    };
    Ok(InitialStateEntry {
        value_type,
        place,
        literal,
        span,
    })
}

/// Parses an initial value, which may be wrapped in a C macro such as `ATOMIC_INIT(...)`.
fn parse_initialiser<'a>(input: &mut Cursor<'a>) -> ParseResult<Literal<'a>> {
    let mut ahead = *input;
    const WRAPPERS: [&str; 5] = [
        "ATOMIC_INIT",
        "ATOMIC_VAR_INIT",
        "ATOMIC_LONG_INIT",
        "ATOMIC64_INIT",
        "REFCOUNT_INIT",
    ];
    if !WRAPPERS.iter().any(|wrapper| ahead.keyword(wrapper)) || !ahead.eat("(") {
        return literal::parse_value(input);
    }
    let value = literal::parse_value(&mut ahead)?;
    ahead.expect(")")?;
    *input = ahead;
    Ok(value)
}

/// Parses the initial state if a `{` is next, and otherwise returns no entries.
pub(crate) fn parse_optional_initial_state<'a>(
    input: &mut Cursor<'a>,
) -> ParseResult<Vec<InitialStateEntry<'a>>> {
    parse_optional_block_with(input, parse_declared_type)
}

/// Parses the initial state if a `{` is next, and uses `parse_type` for the type of each entry.
pub(crate) fn parse_optional_block_with<'a>(
    input: &mut Cursor<'a>,
    parse_type: TypeParser,
) -> ParseResult<Vec<InitialStateEntry<'a>>> {
    if input.next_starts_with("{") {
        parse_state_with_type_parser(input, parse_type)
    } else {
        Ok(Vec::new())
    }
}

/// Parses an initial state in braces, in a notation that requires one.
pub(crate) fn parse_initial_state<'a>(
    input: &mut Cursor<'a>,
) -> ParseResult<Vec<InitialStateEntry<'a>>> {
    parse_state_with_type_parser(input, parse_declared_type)
}

fn parse_state_with_type_parser<'a>(
    input: &mut Cursor<'a>,
    parse_type: TypeParser,
) -> ParseResult<Vec<InitialStateEntry<'a>>> {
    let opened = input.offset();
    let mut entries = Vec::with_capacity(8);
    input
        .expect("{")
        .map_err(|_| input.expected_error("`{` and the initial state"))?;
    loop {
        while input.eat(";") {}
        let mut ahead = *input;
        let starts_threads =
            ahead.keyword("P0") && !ahead.next_starts_with(":") && !ahead.next_starts_with("=");
        if input.next_starts_with("}") || input.at_end() || starts_threads {
            input.expect_closing_bracket("}", opened)?;
            input.eat(";");
            return Ok(entries);
        }
        entries.push(parse_entry_with_type_parser(input, parse_type)?);
        if !input.rest().starts_with([';', '}']) && !input.sees_keyword("P0") {
            input.expect(";")?;
        }
    }
}

/// Declares and initialises the locations in `entries`. Entries for registers are left to the
/// caller.
pub(crate) fn initialise_memory(
    entries: &[InitialStateEntry],
    memory: &mut Memory,
    label: LabelAddressLookup,
) -> ParseResult<()> {
    // Declarations come first, because an element's address depends on a type that may be given
    // later.
    for entry in entries {
        declare_location(entry, memory)?;
    }
    for entry in entries {
        store_initial_value(entry, memory, label)?;
    }
    Ok(())
}

/// Sets the type and the array length of the location that `entry` names.
fn declare_location(entry: &InitialStateEntry, memory: &mut Memory) -> ParseResult<()> {
    let Place::Memory { name, index } = entry.place else {
        return Ok(());
    };
    let has_types = memory.addressing != Addressing::Words;
    let location = memory.location_mut(name, entry.span)?;
    if has_types && let Some(value_type) = entry.value_type {
        location.value_type = value_type;
    }
    let value = entry.literal.as_ref().map(|literal| &literal.value);
    let length = match (index, value) {
        (Some(length), None | Some(Value::Array(_))) => length,
        (Some(index), _) => index
            .saturating_add(1)
            .max(location.initial_values.len() as u64),
        (None, Some(Value::Array(elements))) => elements.len() as u64,
        (None, _) => return Ok(()),
    };
    if length == 0 || length > limits::LOCATION_BYTES / u64::from(location.value_type.bytes) {
        let message = format!("an array takes from 1 to {} bytes", limits::LOCATION_BYTES);
        return Err(Diagnostic::new(ErrorKind::Limit, entry.span, message));
    }
    location.is_array = true;
    location.initial_values.resize(length as usize, 0);
    Ok(())
}

/// Stores the initial value of `entry` in the location that the entry names.
fn store_initial_value(
    entry: &InitialStateEntry,
    memory: &mut Memory,
    label: LabelAddressLookup,
) -> ParseResult<()> {
    let Place::Memory { name, index } = entry.place else {
        return Ok(());
    };
    let Some(literal) = &entry.literal else {
        return Ok(());
    };
    let mut values = literal.evaluate(memory, label)?;
    let is_typed = memory.addressing == Addressing::Typed;
    let location = memory.location_mut(name, entry.span)?;
    for value in values.iter_mut().filter(|_| is_typed) {
        *value = location.value_type.truncate_and_extend(*value);
    }
    let first = match literal.value {
        Value::Array(_) => 0,
        _ => index.unwrap_or(0) as usize,
    };
    let Some(elements) = location.initial_values.get_mut(first..first + values.len()) else {
        let message = "there are more values than the array has elements";
        return Err(Diagnostic::invalid(literal.span, message));
    };
    elements.copy_from_slice(&values);
    Ok(())
}

/// Adds to the initial state `entries` each missing register that the final condition names. The
/// condition is next in `input`. As in herd such a register starts at 0, and a warning is given if
/// it is never set.
pub(crate) fn add_condition_registers<'a>(
    entries: &mut Vec<InitialStateEntry<'a>>,
    mut input: Cursor<'a>,
    has_thread: impl Fn(u32) -> bool,
) {
    let most = entries.len() + limits::REGISTERS;
    while let Some(character) = input
        .rest()
        .trim_start()
        .chars()
        .next()
        .filter(|_| entries.len() < most)
    {
        let mut ahead = input;
        if let Ok(
            place @ Place::Register {
                thread: Some(number),
                ..
            },
        ) = literal::parse_place(&mut ahead)
            && has_thread(number)
            && entries.iter().all(|entry| entry.place != place)
        {
            let span = ahead.span_since(input.offset());
            entries.push(InitialStateEntry {
                value_type: None,
                place,
                literal: None,
                span,
            });
        }
        let has_moved = input.name().is_some()
            || matches!(input.integer(), Ok(Some(_)))
            || input.eat(character.encode_utf8(&mut [0; 4]));
        if !has_moved {
            return;
        }
    }
}
