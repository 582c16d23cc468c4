//! Parses and lowers the `TM` notation, which is the transactional language of section 7 of Dongol,
//! Jagadeesan and Riely, *Transactions in Relaxed Memory Architectures*, extended with procedures.
//!
//! The module `include` gathers the text, `syntax` parses the text into the tree of `ast`, `lower`
//! turns each thread into instructions, and `lint` looks for likely mistakes. `compile` lowers a
//! test again, with its transactions as calls into a software TM, an `implementation`. C is parsed
//! into the same tree, and shares the lowering.

pub(super) mod ast;
mod compile;
mod constants;
mod implementation;
mod include;
pub(super) mod lint;
mod lower;
mod operators;
pub(super) mod primitive;
pub(super) mod syntax;
mod threads;

pub(crate) use compile::{StmCompileOptions, compile};
pub(crate) use implementation::{FenceOrOrdering, StmImplementation};
pub(super) use include::TextWithIncludes;
pub(crate) use lower::FenceOrOrderingKind;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::parts::condition::ConditionParser;
use super::parts::header::Header;
use super::parts::initial::{self, InitialStateEntry};
use super::parts::literal::{NO_LABELS, Place};
use super::parts::outline::SourceOutline;
use super::parts::subject::{NameResolver, NamedRegister};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::{Id, IdVec};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Observable, Op, Program, Reg, Thread, ValueType};
use constants::Constants;
use syntax::{Language, ParsedFile};
use threads::lower_threads;

/// The registers and constants that a test's final condition can name.
struct ConditionNames<'f, 'a> {
    /// The register names of each thread, sorted. A name's index is its register's number.
    registers: IdVec<ThreadId, Vec<String>>,
    /// The type of each variable of a C test, by thread and name. The map is empty for `TM`.
    types: FxHashMap<(ThreadId, &'a str), ValueType>,
    constants: &'f Constants<'a>,
}

impl NameResolver for ConditionNames<'_, '_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister> {
        let index = self.registers[thread].binary_search_by(|known| known.as_str().cmp(name));
        Some(NamedRegister {
            register: Reg::new(index.ok()?),
            name: name.into(),
            declared_type: self
                .types
                .get(&(thread, name))
                .map(|own| own.comparison_type()),
        })
    }

    fn constant(&self, name: &str) -> Option<u64> {
        self.constants.get(name)
    }
}

pub(super) fn parse_test(
    text: &TextWithIncludes,
    header: &mut Header,
) -> ParseResult<(Program, SourceOutline)> {
    let input = &mut Cursor::within(
        &text.combined_text,
        Span::new(header.body_start, text.source.text.len()),
    );
    let mut file = ParsedFile::parse(text, input)?;
    file.substitute_constants();
    let (mut program, outline) = lower_file(&file, input, header)?;
    let warnings = lint::find_warnings(&program, &file, file.tid_is_thread_number());
    program.warnings.extend(warnings);
    Ok((program, outline))
}

/// Lowers `file` to a program, and parses the final condition, which is next in `input`.
pub(super) fn lower_file<'a>(
    file: &ParsedFile<'a>,
    input: &mut Cursor,
    header: &mut Header,
) -> ParseResult<(Program, SourceOutline)> {
    let mut program = match file.language {
        Language::Tm => Program::new(Addressing::Words, Kind::Isolated),
        Language::C => Program::new(Addressing::Typed, Kind::Undoable),
    };
    initial::initialise_memory(&file.initial_entries, &mut program.memory, NO_LABELS)?;
    let outline = lower_threads(file, None, &mut program)?;
    let names = |thread: &Thread| thread.register_names.clone();
    let declared = |entry: &InitialStateEntry<'a>| match entry.place {
        Place::Register { thread, name } if file.language == Language::C => {
            let id = program.threads.find_id(|own| Some(own.number) == thread)?;
            Some(((id, name), entry.value_type?))
        }
        _ => None,
    };
    let condition_names = ConditionNames {
        types: file.initial_entries.iter().filter_map(declared).collect(),
        registers: program.threads.iter().map(names).collect(),
        constants: &file.constants,
    };
    ConditionParser::new(&mut program, &condition_names).parse(input, header)?;
    refuse_ambiguous_fates(&program)?;
    Ok((program, outline))
}

/// Fails if the condition asks whether a transaction commits or aborts, and several threads use
/// that transaction's name, as happens when threads run the same code.
fn refuse_ambiguous_fates(program: &Program) -> ParseResult<()> {
    for observed in program.condition.observed.iter() {
        let (Observable::Committed(name) | Observable::Aborted(name)) = &observed.observable else {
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
