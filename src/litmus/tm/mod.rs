//! The `TM` notation: the language of section 7 of the paper.

mod ast;
mod lint;
mod lower;
mod syntax;

use rustc_hash::FxHashMap;

use super::parts::condition::{ConditionParser, Names};
use super::parts::header::Header;
use super::parts::literal::Place;
use super::parts::outline::Outline;
use super::parts::{initial, literal};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Program, Reg, ValueType};
use syntax::thread_heading;

struct Registers<'a>(IdVec<ThreadId, FxHashMap<&'a str, Reg>>);

impl Names for Registers<'_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<(Reg, String, Option<ValueType>)> {
        self.0[thread]
            .get(name)
            .map(|&register| (register, name.into(), None))
    }
}

pub(super) fn parse(text: &str, header: &mut Header) -> Parsed<(Program, Outline)> {
    let text = blank_comments(text, header.end, Comments::Program)?;
    let input = &mut Cursor::within(&text, Span::new(header.end, text.len()));
    let mut program = Program::new(Addressing::Words, Kind::Isolated);
    let mut outline = Outline::default();
    let entries = if input.sees("{") {
        initial::block(input)?
    } else {
        Vec::new()
    };
    initial::fill_memory(&entries, &mut program.memory, &|_, _| None)?;
    let mut presets = Vec::new();
    for entry in &entries {
        let Place::Register { thread, name } = entry.place else {
            continue;
        };
        let values = entry.value.as_ref().map_or(Ok(vec![0]), |value| {
            literal::numbers(value, &mut program.memory, &|_, _| None)
        })?;
        match (thread, &values[..]) {
            (Some(thread), &[value]) => presets.push((thread, name, value, entry.span)),
            _ => {
                return Err(Diagnostic::invalid(
                    entry.span,
                    "a register takes one value, and belongs to one thread",
                ));
            }
        }
    }
    let mut registers = Registers(IdVec::default());
    let first = input.offset();
    let mut bodies = Vec::new();
    while let (start, Some(number)) = (input.offset(), thread_heading(input)) {
        let heading = input.since(start);
        if program.threads.iter().any(|thread| thread.number == number) {
            return Err(Diagnostic::invalid(
                heading,
                format!("thread {number} is given twice"),
            ));
        }
        program.check_room_for_thread(heading)?;
        let own = presets
            .iter()
            .filter(|preset| preset.0 == number)
            .map(|&(_, name, value, _)| (name, value));
        let body = syntax::block(input)?;
        registers
            .0
            .push(lower::thread(number, &body, own, heading, &mut program)?);
        bodies.push(body);
        outline.threads.push(vec![input.since(start)]);
    }
    outline.code = input.since(first);
    if program.threads.is_empty() {
        return Err(input.expected("a thread, `P0 { ... }`"));
    }
    if let Some(&(thread, .., span)) = presets
        .iter()
        .find(|preset| program.threads.iter().all(|t| t.number != preset.0))
    {
        return Err(Diagnostic::invalid(
            span,
            format!("there is no thread {thread}"),
        ));
    }
    ConditionParser {
        program: &mut program,
        names: &registers,
        listing: true,
    }
    .parse(input, header)?;
    let declared = entries.iter().filter_map(|entry| match entry.place {
        Place::Memory { name, .. } => Some(name),
        Place::Register { .. } => None,
    });
    let warnings = lint::check(&program, &bodies, &declared.collect());
    program.warnings.extend(warnings);
    Ok((program, outline))
}
