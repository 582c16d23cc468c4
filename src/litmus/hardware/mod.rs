//! herd's format for hardware tests: an initial state, a table of instructions with a column for
//! each thread, and a condition.
//!
//! Each instruction set is a folder that supplies an `Isa`: the names of its registers, and the
//! lowering of its instructions through the `Assembler`. Nothing in `hardware` knows how a memory
//! model treats the events.

mod aarch64;
mod arm;
mod assembler;
mod flags;
mod isa;
mod operand;
mod ppc;
mod registers;
mod relocation;
mod riscv;
mod stack;
mod symbols;
mod transactions;
mod unset_flags;
mod x86;

pub(super) use aarch64::ISA as AARCH64;
pub(super) use arm::ISA as ARM;
pub(super) use ppc::ISA as PPC;
pub(super) use riscv::ISA as RISCV;
pub(super) use x86::{ISA_32 as X86, ISA_64 as X86_64};

use super::parts::condition::ConditionParser;
use super::parts::header::Header;
use super::parts::outline::SourceOutline;
use super::parts::subject::NameResolver;
use super::parts::table::Column;
use super::parts::{initial, table};
use crate::base::error::ParseResult;
use crate::base::id::Id;
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};
use crate::execution::Kind;
use crate::program::{Addressing, Program, code_address};
use isa::{InstructionBuffers, Isa};
use symbols::ThreadSymbols;

pub(super) fn parse_test(
    isa: &'static Isa,
    text: &str,
    header: &mut Header,
) -> ParseResult<(Program, SourceOutline)> {
    let text = blank_comments(text, header.body_start, CommentStyle::Litmus)?;
    check_token_limit(&text)?;
    let input = &mut Cursor::within(&text, Span::new(header.body_start, text.len()));
    let entries = initial::parse_initial_state(input)?;
    let start = input.offset();
    let mut columns = table::parse_table(&text, input)?;
    let cells = |column: &mut Column| std::mem::take(&mut column.non_empty_cell_spans);
    let threads = columns.iter_mut().map(cells).collect();
    let outline = SourceOutline {
        spans_by_thread: threads,
        all_threads_span: input.span_since(start),
        ..SourceOutline::default()
    };

    let mut program = Program::new(Addressing::Bytes, Kind::Undoable);
    let mut symbols = ThreadSymbols::new(isa, &columns);
    let label = |thread, name: &str| symbols.label(thread, name);
    initial::initialise_memory(&entries, &mut program.memory, &label)?;
    let mut buffers = InstructionBuffers::default();
    for column in &columns {
        let thread = program.threads.next_id();
        for &(name, position) in &column.labels {
            let name = format!("P{}:{name}", thread.index());
            program.labels.push((code_address(thread, position), name));
        }
        let symbolic = isa.assemble(&text, header.notation, column, &mut program, &mut buffers)?;
        symbols.symbolic_registers.push(symbolic);
        let warning = unset_flags::check_for_unset_flags(
            &mut program.threads[thread],
            isa.flag_registers.clone(),
        );
        program.warnings.extend(warning);
    }
    for entry in &entries {
        symbols.initialise_register(entry, &mut program)?;
    }
    for thread in program.threads.ids() {
        if program.threads[thread].registers[isa.stack_pointer].initial == 0 {
            stack::allocate_stack_if_used(&mut program, thread, isa.stack_pointer)?;
        }
    }
    ConditionParser::new(&mut program, &symbols).parse(input, header)?;
    Ok((program, outline))
}
