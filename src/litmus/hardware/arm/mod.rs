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
use arithmetic::on_data;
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
const DATA: [&str; 15] = ["MOV", "MVN", "ADD", "SUB", "RSB", "AND", "ORR", "EOR", "BIC", "MUL", "LSL", "LSR", "ASR", "ROR", "CMP"];

#[rustfmt::skip]
const OTHERS: [&str; 35] = [
    "NOP", "DMB", "DSB", "ISB", "CLREX", "B", "BL", "BX", "CBZ", "CBNZ", "CMN", "TST", "TEQ", "MOVW", "MOVT",
    "LDR", "LDRB", "LDRH", "LDRD", "STR", "STRB", "STRH", "STRD", "LDM", "LDMIA", "LDMIB", "STM", "STMIA", "STMIB",
    "LDREX", "STREX", "LDA", "STL", "LDAEX", "STLEX",
];

/// Any instruction may end in a condition, and one on data in `S`.
fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let parts = |name: &'static str, can_set_flags: bool| {
        let suffix = mnemonic.strip_prefix(name)?;
        let flagged = suffix.strip_prefix('S').filter(|_| can_set_flags);
        let condition = flagged.unwrap_or(suffix);
        Some((
            name,
            flagged.is_some(),
            if condition.is_empty() {
                None
            } else {
                Some(FLAGS.condition(condition)?)
            },
        ))
    };
    let parsed = DATA
        .into_iter()
        .find_map(|name| parts(name, true))
        .or_else(|| OTHERS.into_iter().find_map(|name| parts(name, false)));
    let (name, sets_flags, condition) = parsed.ok_or_else(|| asm.unknown())?;
    if name == "B" {
        return asm.branch(
            condition.unwrap_or(Expr::Const(1)),
            &asm.exactly::<1>(operands)?[0],
        );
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
        ("DMB" | "DSB", [] | [Operand::Name(_)]) => {
            let full_name = match operands {
                [Operand::Name(option)] if !option.eq_ignore_ascii_case("SY") => {
                    format!("{name}.{option}")
                }
                _ => name.into(),
            };
            let barrier = Tag::barrier(&full_name)
                .filter(|barrier| !barrier.name().ends_with("LD"))
                .ok_or_else(|| asm.misfit())?;
            asm.code.fence(barrier);
        }
        ("BL", [target]) => {
            asm.code.assign(LINK, asm.return_address());
            asm.branch(1, target)?;
        }
        ("BX", [target]) => get(asm, target).map(|address| asm.jump_to_address(address))?,
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = get(asm, tested)?;
            asm.branch(
                if name == "CBZ" {
                    tested.equals_zero()
                } else {
                    tested
                },
                target,
            )?;
        }
        ("MOVW", [into, number]) => set(asm, into, Expr::Const(asm.number(number)?).low(16))?,
        ("MOVT", [into, number]) => get(asm, into)
            .and_then(|old| set(asm, into, old.low(16) | (asm.number(number)? << 16)))?,
        ("CMP" | "CMN" | "TST" | "TEQ", [first, rest @ ..]) => {
            let first = get(asm, first)?;
            on_data(asm, name, true, first, rest)?;
        }
        _ if name.starts_with("LD") || name.starts_with("ST") => {
            memory::lower(asm, name, operands)?
        }
        (_, [into, rest @ ..]) if DATA.contains(&name) => {
            let (first, last) = match rest {
                [first, last @ ..] if !last.is_empty() && !matches!(name, "MOV" | "MVN") => {
                    (first, last)
                }
                _ => (into, rest),
            };
            let first = get(asm, first)?;
            let result = on_data(asm, name, sets_flags, first, last)?;
            set(asm, into, result)?;
        }
        _ => return Err(asm.misfit()),
    }
    Ok(())
}
