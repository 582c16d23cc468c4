//! herd's format for hardware tests: an initial state, a table of instructions with a column for
//! each thread, and a condition. An instruction set adds only the names of its registers and the
//! lowering of its instructions.

mod aarch64;
mod arm;
mod assembler;
mod flags;
mod operand;
mod ppc;
mod riscv;
mod table;
mod transactions;
mod x86;

use super::condition::{ConditionParser, Names};
use super::header::Header;
use super::initial::{self, Place};
use super::{Notation, Outline};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::{Id, IdVec};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Program, Reg, ValueType, code_address, mask};
use assembler::Assembler;
use operand::Operand;

struct Isa {
    /// How many registers there are, flags included.
    registers: usize,
    register_bits: u32,
    register: fn(&str) -> Option<Reg>,
    /// The name that logs use.
    register_name: fn(Reg) -> String,
    /// The family of instructions, if any, that makes this one unsupported.
    refuse: fn(mnemonic: &str, operands: &str) -> Option<&'static str>,
    /// Takes the mnemonic in upper case.
    lower: fn(&mut Assembler, &str, &[Operand]) -> Parsed<()>,
}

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

/// `text` without `prefix`, in either letter case, as a number below `limit`.
fn numbered(text: &str, prefix: &str, limit: u32) -> Option<u32> {
    let (start, digits) = text.split_at_checked(prefix.len())?;
    digits.parse().ok().filter(|&number| {
        start.eq_ignore_ascii_case(prefix) && number < limit && !digits.starts_with('+')
    })
}

struct Symbols<'a> {
    isa: &'static Isa,
    columns: &'a [table::Column<'a>],
    /// For each thread, its symbolic registers.
    symbolic: IdVec<ThreadId, Vec<(String, Reg)>>,
    types: Vec<(ThreadId, Reg, ValueType)>,
}

impl Names for Symbols<'_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<(Reg, String, Option<ValueType>)> {
        let symbolic = || {
            self.symbolic[thread]
                .iter()
                .find(|(known, _)| known == name)
                .map(|(name, reg)| (*reg, name.clone()))
        };
        let (register, name) = (self.isa.register)(name)
            .map(|reg| (reg, (self.isa.register_name)(reg)))
            .or_else(symbolic)?;
        Some((
            register,
            name,
            self.types
                .iter()
                .rfind(|typed| (typed.0, typed.1) == (thread, register))
                .map(|typed| typed.2),
        ))
    }

    fn label(&self, thread: u32, name: &str) -> Option<u64> {
        Some(code_address(
            ThreadId(thread),
            self.columns.get(thread as usize)?.position_of(name)?,
        ))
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
        let symbolic = Assembler::assemble(&text, header.notation, column, &mut program)?;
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

fn set_register(
    entry: &initial::Entry,
    symbols: &mut Symbols,
    program: &mut Program,
) -> Parsed<()> {
    let Place::Register {
        thread: number,
        name,
    } = entry.place
    else {
        return Ok(());
    };
    if let Some(number) = number.filter(|&number| number as usize >= program.threads.len()) {
        return Err(Diagnostic::invalid(
            entry.span,
            format!("there is no thread {number}"),
        ));
    }
    let value = entry.value.as_ref().map(|value| {
        initial::numbers(value, &mut program.memory, &|t, name| {
            symbols.label(t, name)
        })
    });
    let value = match value.transpose()?.as_deref() {
        None => None,
        Some(&[value]) => Some(value & mask(symbols.isa.register_bits)),
        Some(_) => {
            return Err(Diagnostic::unsupported(
                entry.span,
                "vectors are not supported",
            ));
        }
    };
    for thread in program
        .threads
        .ids()
        .filter(|thread| number.is_none_or(|number| number as usize == thread.index()))
    {
        let symbolic = || {
            symbols.symbolic[thread]
                .iter()
                .find(|(known, _)| known == name)
                .map(|&(_, register)| register)
        };
        match (symbols.isa.register)(name).or_else(symbolic) {
            Some(register) => {
                let initial = &mut program.threads[thread].registers[register].initial;
                *initial = value.unwrap_or(*initial);
                symbols.types.extend(
                    entry
                        .value_type
                        .map(|value_type| (thread, register, value_type)),
                );
            }
            None if name.starts_with('%') => {}
            None => {
                return Err(match (symbols.isa.refuse)("", &name.to_ascii_uppercase()) {
                    Some(family) => {
                        Diagnostic::unsupported(entry.span, format!("{family} are not supported"))
                    }
                    None => Diagnostic::invalid(entry.span, format!("`{name}` is not a register")),
                });
            }
        }
    }
    Ok(())
}
