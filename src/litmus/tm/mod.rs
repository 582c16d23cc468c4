//! The `TM` notation: the language of section 7 of the paper.
//!
//! `syntax` parses each thread into the tree of `ast`, `lower` turns that into instructions, and
//! `lint` looks in it for likely mistakes. It knows nothing of the other notations.

mod ast;
mod lint;
mod lower;
mod syntax;

use rustc_hash::FxHashMap;

use super::parts::condition::{ConditionParser, NamedRegister, Names};
use super::parts::header::Header;
use super::parts::initial;
use super::parts::initial::Entry;
use super::parts::literal::{NO_LABELS, Place};
use super::parts::outline::Outline;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Memory, Program, Reg};
use ast::Block;
use syntax::thread_heading;

#[derive(Default)]
struct Registers<'a> {
    by_thread: IdVec<ThreadId, FxHashMap<&'a str, Reg>>,
}

/// The initial value of a register.
struct Preset<'a> {
    thread: u32,
    name: &'a str,
    value: u64,
    span: Span,
}

impl Names for Registers<'_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister> {
        let register = *self.by_thread[thread].get(name)?;
        Some(NamedRegister {
            register,
            name: name.into(),
            declared_type: None,
        })
    }
}

pub(super) fn parse(text: &str, header: &mut Header) -> Parsed<(Program, Outline)> {
    let text = blank_comments(text, header.end, Comments::Program)?;
    let input = &mut Cursor::within(&text, Span::new(header.end, text.len()));
    let mut program = Program::new(Addressing::Words, Kind::Isolated);
    let entries = initial::optional_block(input)?;
    initial::fill_memory(&entries, &mut program.memory, NO_LABELS)?;
    let presets = presets(&entries, &mut program.memory)?;
    let threads = threads(input, &presets, &mut program)?;
    if let Some(preset) = presets
        .iter()
        .find(|preset| !has_thread(&program, preset.thread))
    {
        let message = format!("there is no thread {}", preset.thread);
        return Err(Diagnostic::invalid(preset.span, message));
    }
    ConditionParser::new(&mut program, &threads.registers).parse(input, header)?;
    let declared = entries.iter().filter_map(|entry| match entry.place {
        Place::Memory { name, .. } => Some(name),
        Place::Register { .. } => None,
    });
    let warnings = lint::check(&program, &threads.bodies, &declared.collect());
    program.warnings.extend(warnings);
    Ok((program, threads.outline))
}

fn has_thread(program: &Program, number: u32) -> bool {
    program.threads.iter().any(|thread| thread.number == number)
}

fn presets<'a>(entries: &[Entry<'a>], memory: &mut Memory) -> Parsed<Vec<Preset<'a>>> {
    let mut presets = Vec::new();
    for entry in entries {
        let Place::Register { thread, name } = entry.place else {
            continue;
        };
        let values = match &entry.literal {
            Some(literal) => literal.numbers(memory, NO_LABELS)?,
            None => vec![0],
        };
        match (thread, &values[..]) {
            (Some(thread), &[value]) => presets.push(Preset {
                thread,
                name,
                value,
                span: entry.span,
            }),
            _ => {
                let message = "a register takes one value, and belongs to one thread";
                return Err(Diagnostic::invalid(entry.span, message));
            }
        }
    }
    Ok(presets)
}

/// What is kept of the threads, beside their code.
#[derive(Default)]
struct Threads<'a> {
    registers: Registers<'a>,
    bodies: Vec<Block<'a>>,
    outline: Outline,
}

/// Parses the threads, and adds them to `program`.
fn threads<'a>(
    input: &mut Cursor<'a>,
    presets: &[Preset<'a>],
    program: &mut Program,
) -> Parsed<Threads<'a>> {
    let mut threads = Threads::default();
    let first = input.offset();
    let mut start = first;
    while let Some(number) = thread_heading(input) {
        let heading = input.since(start);
        if has_thread(program, number) {
            return Err(Diagnostic::invalid(
                heading,
                format!("thread {number} is given twice"),
            ));
        }
        program.check_room_for_thread(heading)?;
        let own_presets = presets
            .iter()
            .filter(|preset| preset.thread == number)
            .map(|preset| (preset.name, preset.value));
        let body = syntax::block(input)?;
        let registers = lower::thread(number, &body, own_presets, heading, program)?;
        threads.registers.by_thread.push(registers);
        threads.bodies.push(body);
        threads.outline.threads.push(vec![input.since(start)]);
        start = input.offset();
    }
    if threads.bodies.is_empty() {
        return Err(input.expected("a thread, `P0 { ... }`"));
    }
    threads.outline.code = input.since(first);
    Ok(threads)
}
