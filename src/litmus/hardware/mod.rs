//! herd's format for hardware tests: an initial state, a table of instructions with a column for
//! each thread, and a condition. An instruction set adds only the names of its registers and the
//! lowering of its instructions.

mod aarch64;
mod arm;
mod assembler;
mod flags;
mod isa;
mod operand;
mod ppc;
mod registers;
mod riscv;
mod symbols;
mod table;
mod transactions;
mod x86;

use super::parts::condition::{ConditionParser, Names};
use super::parts::header::Header;
use super::parts::initial;
use super::parts::notation::Notation;
use super::parts::outline::Outline;
use crate::base::error::Parsed;
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::execution::Kind;
use crate::program::{Addressing, Program, code_address};
use isa::Isa;
use symbols::{Symbols, set_register};

fn isa(notation: Notation) -> &'static Isa {
    match notation {
        Notation::X86 => &x86::ISA_32,
        Notation::X86_64 => &x86::ISA_64,
        Notation::Ppc => &ppc::ISA,
        Notation::Arm => &arm::ISA,
        Notation::Riscv => &riscv::ISA,
        _ => &aarch64::ISA,
    }
}

pub(super) fn parse(text: &str, header: &mut Header) -> Parsed<(Program, Outline)> {
    let text = blank_comments(text, header.end, Comments::Litmus)?;
    let input = &mut Cursor::within(&text, Span::new(header.end, text.len()));
    let entries = initial::block(input)?;
    let start = input.offset();
    let columns = table::parse(&text, input)?;
    let threads = columns.iter().map(|column| column.cells.clone()).collect();
    let outline = Outline {
        threads,
        code: input.since(start),
        ..Outline::default()
    };

    let isa = isa(header.notation);
    let mut program = Program::new(Addressing::Bytes, Kind::Undoable);
    let mut symbols = Symbols {
        isa,
        columns: &columns,
        symbolic: IdVec::default(),
        types: Vec::new(),
    };
    initial::fill_memory(&entries, &mut program.memory, &|thread, name| {
        symbols.label(thread, name)
    })?;
    for column in &columns {
        let thread = program.threads.next_id();
        let names = column
            .labels
            .iter()
            .map(|&(name, at)| (code_address(thread, at), format!("P{}:{name}", thread.0)));
        program.labels.extend(names);
        let symbolic = isa.assemble(&text, header.notation, column, &mut program)?;
        symbols.symbolic.push(symbolic);
    }
    for entry in &entries {
        set_register(entry, &mut symbols, &mut program)?;
    }
    ConditionParser {
        program: &mut program,
        names: &symbols,
        listing: true,
    }
    .parse(input, header)?;
    Ok((program, outline))
}
