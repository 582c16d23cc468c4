//! 32-bit ARM.
//!
//! This file lowers control flow and barriers, and hands on the rest. The folder only emits code
//! through the assembler, and knows nothing of the other instruction sets or of memory models.

mod arithmetic;
mod memory;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::RegisterFile;
use crate::base::error::Parsed;
use crate::execution::Tag;
use crate::program::{Expr, Reg};
use registers::{FLAGS, LINK, get, register, set};

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 19,
        bits: 32,
        find: register,
        name: |Reg(number)| {
            if number < 13 {
                format!("R{number}")
            } else {
                ["SP", "LR"][number as usize - 13].into()
            }
        },
    },
    refuse: |mnemonic, _| mnemonic.starts_with('V').then_some("vectors"),
    lower,
};

#[rustfmt::skip]
const DATA: [&str; 15] = [
    "MOV", "MVN", "ADD", "SUB", "RSB", "AND", "ORR", "EOR", "BIC", "MUL", "LSL", "LSR", "ASR",
    "ROR", "CMP",
];

#[rustfmt::skip]
const OTHERS: [&str; 35] = [
    "NOP", "DMB", "DSB", "ISB", "CLREX", "B", "BL", "BX", "CBZ", "CBNZ", "CMN", "TST", "TEQ",
    "MOVW", "MOVT", "LDR", "LDRB", "LDRH", "LDRD", "STR", "STRB", "STRH", "STRD", "LDM", "LDMIA",
    "LDMIB", "STM", "STMIA", "STMIB", "LDREX", "STREX", "LDA", "STL", "LDAEX", "STLEX",
];

/// What a mnemonic says. Any instruction may end in a condition, and one on data in `S`.
struct Decoded {
    name: &'static str,
    sets_flags: bool,
    condition: Option<Expr>,
}

fn decode(mnemonic: &str) -> Option<Decoded> {
    DATA.into_iter().chain(OTHERS).find_map(|name| {
        let suffix = mnemonic.strip_prefix(name)?;
        let flagged = suffix.strip_prefix('S').filter(|_| DATA.contains(&name));
        let condition = match flagged.unwrap_or(suffix) {
            "" => None,
            condition => Some(FLAGS.condition(condition)?),
        };
        Some(Decoded {
            name,
            sets_flags: flagged.is_some(),
            condition,
        })
    })
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let Decoded {
        name,
        sets_flags,
        condition,
    } = decode(mnemonic).ok_or_else(|| asm.unknown())?;
    if name == "B" {
        let [target] = asm.exactly(operands)?;
        return asm.branch(condition.unwrap_or(Expr::Const(1)), target);
    }
    let end = asm.code.label();
    if let Some(condition) = condition {
        // As in herd, predication gives no dependency.
        asm.code.branch(condition.equals_zero().untracked(), end);
    }
    unconditional(asm, name, sets_flags, operands)?;
    asm.code.place(end);
    Ok(())
}

fn unconditional(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    operands: &[Operand],
) -> Parsed<()> {
    match (name, operands) {
        ("NOP", []) => {}
        ("CLREX", []) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", []) => barrier(asm, name, "SY")?,
        ("DMB" | "DSB", [Operand::Name(option)]) => barrier(asm, name, option)?,
        ("BL", [target]) => {
            asm.code.assign(LINK, asm.return_address());
            asm.branch(1, target)?;
        }
        ("BX", [target]) => {
            let address = get(asm, target)?;
            asm.jump_to_address(address);
        }
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = get(asm, tested)?;
            let taken = if name == "CBZ" {
                tested.equals_zero()
            } else {
                tested
            };
            asm.branch(taken, target)?;
        }
        ("MOVW", [into, number]) => set(asm, into, Expr::Const(asm.number(number)?).low(16))?,
        ("MOVT", [into, number]) => {
            let low = get(asm, into)?.low(16);
            set(asm, into, low | (asm.number(number)? << 16))?;
        }
        ("CMP" | "CMN" | "TST" | "TEQ", [first, rest @ ..]) => {
            arithmetic::compare(asm, name, first, rest)?;
        }
        _ if name.starts_with("LD") || name.starts_with("ST") => {
            memory::lower(asm, name, operands)?
        }
        (_, [into, rest @ ..]) if DATA.contains(&name) => {
            arithmetic::lower(asm, name, sets_flags, into, rest)?
        }
        _ => return Err(asm.misfit()),
    }
    Ok(())
}

fn barrier(asm: &mut Assembler, name: &str, option: &str) -> Parsed<()> {
    let full_name = if option.eq_ignore_ascii_case("SY") {
        name.into()
    } else {
        format!("{name}.{option}")
    };
    // The barriers for loads alone came with ARMv8.
    let barrier = Tag::barrier(&full_name)
        .filter(|barrier| !barrier.name().ends_with("LD"))
        .ok_or_else(|| asm.misfit())?;
    asm.code.fence(barrier);
    Ok(())
}
