//! The `TM` notation: the language of section 7 of the paper, with procedures.
//!
//! `include` gathers the text, `syntax` parses it into the tree of `ast`, `lower` turns each thread
//! into instructions, and `lint` looks for likely mistakes. It knows nothing of the other notations.

mod ast;
mod constants;
mod include;
mod lint;
mod lower;
mod operators;
mod syntax;

pub(super) use include::Text;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::parts::condition::{ConditionParser, NamedRegister, Names};
use super::parts::header::Header;
use super::parts::initial::{self, Entry};
use super::parts::literal::{NO_LABELS, Place};
use super::parts::outline::Outline;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::{Id, IdVec};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Memory, Observable, Op, Program, Reg, Thread};
use constants::Constants;
use syntax::File;

/// What a condition can name.
struct Vocabulary<'f, 'a> {
    /// Sorted.
    registers: IdVec<ThreadId, Vec<String>>,
    constants: &'f Constants<'a>,
}

impl Names for Vocabulary<'_, '_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister> {
        let index = self.registers[thread].binary_search_by(|known| known.as_str().cmp(name));
        Some(NamedRegister {
            register: Reg::new(index.ok()?),
            name: name.into(),
            declared_type: None,
        })
    }

    fn constant(&self, name: &str) -> Option<u64> {
        self.constants.get(name)
    }
}

pub(super) fn parse(text: &Text, header: &mut Header) -> Parsed<(Program, Outline)> {
    let input = &mut Cursor::within(&text.whole, Span::new(header.end, text.source.text.len()));
    let mut file = File::parse(text, input)?;
    for literal in file.entries.iter_mut().flat_map(|entry| &mut entry.literal) {
        literal.replace_constants(&|name| file.constants.get(name));
    }
    let mut program = Program::new(Addressing::Words, Kind::Isolated);
    initial::fill_memory(&file.entries, &mut program.memory, NO_LABELS)?;
    let location = |entry: &Entry<'_>| match entry.place {
        Place::Memory { name, .. } => Some(name.to_owned()),
        Place::Register { .. } => None,
    };
    let declared: Vec<String> = file.entries.iter().filter_map(location).collect();
    let declared: FxHashSet<&str> = declared.iter().map(String::as_str).collect();
    // In an older test, `tid` is a location.
    let has_tid =
        file.has_new_parts && !declared.contains("tid") && file.constants.get("tid").is_none();
    let outline = lower_threads(&file, has_tid, &mut program)?;
    let names = |thread: &Thread| thread.register_names.clone();
    let vocabulary = Vocabulary {
        registers: program.threads.iter().map(names).collect(),
        constants: &file.constants,
    };
    ConditionParser::new(&mut program, &vocabulary).parse(input, header)?;
    refuse_ambiguous_fates(&program)?;
    let warnings = lint::check(&program, &file, has_tid, &declared);
    program.warnings.extend(warnings);
    Ok((program, outline))
}

fn lower_threads(file: &File, has_tid: bool, program: &mut Program) -> Parsed<Outline> {
    let presets = presets(&file.entries, &mut program.memory)?;
    let mut outline = Outline::default();
    for threads in &file.threads {
        for number in threads.numbers.clone() {
            if has_thread(program, number) {
                let message = format!("thread {number} is given twice");
                return Err(Diagnostic::invalid(threads.heading, message));
            }
            program.check_room_for_thread(threads.heading)?;
            let own = presets.iter().filter(|preset| preset.thread == number);
            let mut start = lower::Start {
                number,
                constants: file.constants.clone(),
                presets: own.map(|preset| (preset.name, preset.value)).collect(),
            };
            if has_tid {
                start.constants.set("tid", number.into());
            }
            lower::thread(start, threads, file, program)?;
            outline.threads.push(vec![threads.span]);
        }
        outline.code = file.threads[0].span.to(threads.span);
    }
    match presets.iter().find(|one| !has_thread(program, one.thread)) {
        Some(preset) => Err(Diagnostic::invalid(
            preset.span,
            format!("there is no thread {}", preset.thread),
        )),
        None => Ok(outline),
    }
}

/// The initial value of a register.
struct Preset<'a> {
    thread: u32,
    name: &'a str,
    value: u64,
    span: Span,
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

fn has_thread(program: &Program, number: u32) -> bool {
    program.threads.iter().any(|thread| thread.number == number)
}

/// A name in code that several threads run stands for a transaction in each.
fn refuse_ambiguous_fates(program: &Program) -> Parsed<()> {
    for observed in program.condition.observed.iter() {
        let (Observable::Committed(name) | Observable::Aborted(name)) = &observed.what else {
            continue;
        };
        let begins_it = |(op, _): &(Op, Span)| matches!(op, Op::Begin { declaration, .. } if program.transactions[*declaration].name == *name);
        let owners = program
            .threads
            .iter()
            .filter(|thread| thread.ops.iter().any(begins_it));
        if owners.at_most_one().is_err() {
            let message = format!("several threads have a transaction named `{name}`");
            let error = Diagnostic::invalid(observed.span, message);
            return Err(error.help("set a register in its `else` block, and ask about that"));
        }
    }
    Ok(())
}
