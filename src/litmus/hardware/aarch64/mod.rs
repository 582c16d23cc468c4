//! Lowers AArch64, with the transactional memory extension.
//!
//! This file lowers control flow, barriers and transactions, and dispatches the other instructions.
//! The folder only emits code through the assembler, and knows nothing of the other instruction
//! sets or of memory models.

mod address;
mod arithmetic;
mod atomic;
mod memory;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::{RegisterFile, numbered};
use super::transactions::Levels;
use crate::base::error::Parsed;
use crate::execution::Tag;
use crate::program::{Expr, TrapKind};
use registers::{FLAGS, LINK, STACK, View, ZERO, register, register_name};

/// The bit of `TSTART`'s failure status that says that a retry may succeed.
const RETRY: u64 = 1 << 15;
/// The bit of `TSTART`'s failure status that reports a `TCANCEL`.
const CANCELLED: u64 = 1 << 16;
/// The bit of `TSTART`'s failure status that reports a memory conflict.
const CONFLICT: u64 = 1 << 17;
/// The bit of `TSTART`'s failure status that reports an operation that no transaction may perform.
const NOT_PERMITTED: u64 = 1 << 19;

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 37,
        bits: 64,
        find: register,
        name: register_name,
    },
    stack_pointer: STACK,
    flags: FLAGS.numbers(),
    refuse,
    lower,
};

fn refuse(mnemonic: &str, operands: &str) -> Option<&'static str> {
    let is_vector = |word: &str| {
        ["V", "Q", "D", "S", "H", "B", "Z", "P"]
            .iter()
            .any(|bank| numbered(word, bank, 32).is_some())
    };
    let is_branch =
        mnemonic.starts_with("B.") || ["B", "BL", "CBZ", "CBNZ", "TBZ", "TBNZ"].contains(&mnemonic);
    // A label may look like a vector register.
    let names_vector = !is_branch
        && operands
            .split(|c: char| !c.is_alphanumeric())
            .any(is_vector);
    Some(match mnemonic {
        "TLBI" | "AT" => "page tables",
        "DC" | "IC" => "cache maintenance instructions",
        "STG" | "STZG" | "ST2G" | "STZ2G" | "LDG" | "IRG" => "memory tags",
        "SVC" | "ERET" | "UDF" | "MRS" | "MSR" => "exceptions and system registers",
        _ if names_vector => "vectors",
        _ => return None,
    })
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let accesses_memory = ["LD", "ST", "SWP", "CAS"]
        .iter()
        .any(|start| mnemonic.starts_with(start));
    match (mnemonic, operands) {
        _ if accesses_memory => memory::lower(asm, mnemonic, operands)?,
        ("NOP" | "YIELD" | "WFE" | "SEV" | "SEVL", []) | ("PRFM", [_, _]) => {}
        // liftmus does not sign pointers, so hints, `BTI` and pointer authentication do nothing.
        ("HINT", [Operand::Number(0..128)]) | ("BTI", [] | [_]) => {}
        ("PACIASP" | "AUTIASP" | "PACIBSP" | "AUTIBSP" | "CSDB" | "DGH", []) => {}
        ("MRS", [into, Operand::Name(system)]) if system.eq_ignore_ascii_case("NZCV") => {
            let place = |word: Expr, flag| (word << 1) | flag;
            let flags = FLAGS.all().into_iter().fold(Expr::Const(0), place);
            View::of(asm, into)?.set(asm, flags << 28);
        }
        ("MSR", [Operand::Name(system), from]) if system.eq_ignore_ascii_case("NZCV") => {
            let word = View::of(asm, from)?.get();
            for (flag, index) in FLAGS.all().into_iter().zip([31, 30, 29, 28]) {
                asm.code.assign(flag, word.clone().bit(index));
            }
        }
        ("ADRP", [into, target]) => {
            let symbol = target.as_symbol().ok_or_else(|| asm.misfit())?;
            let page = asm.symbol_address(symbol)? & !0xfff;
            View::of(asm, into)?.set(asm, page.into());
        }
        ("CLREX", _) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", []) => barrier(asm, mnemonic, "SY")?,
        ("DMB" | "DSB", [Operand::Name(option)]) => barrier(asm, mnemonic, option)?,
        ("NOP" | "ISB" | "DMB" | "DSB", _) => return Err(asm.misfit()),
        ("B" | "BL" | "BR" | "BLR" | "RET" | "ADR" | "CBZ" | "CBNZ" | "TBZ" | "TBNZ", _) => {
            control_flow(asm, mnemonic, operands)?
        }
        ("TSTART" | "TCOMMIT" | "TCANCEL" | "TTEST", _) => transactional(asm, mnemonic, operands)?,
        _ => match branch_condition(mnemonic) {
            Some(condition) => asm.branch(condition, &asm.exactly::<1>(operands)?[0])?,
            None => arithmetic::lower(asm, mnemonic, operands)?,
        },
    }
    Ok(())
}

/// Returns the condition of a branch such as `B.EQ`, which may also be written `BEQ`.
fn branch_condition(mnemonic: &str) -> Option<Expr> {
    FLAGS.condition(mnemonic.strip_prefix('B')?.trim_start_matches('.'))
}

fn barrier(asm: &mut Assembler, mnemonic: &str, option: &str) -> Parsed<()> {
    let barrier = Tag::barrier(&format!("{mnemonic}.{option}")).ok_or_else(|| asm.misfit())?;
    if mnemonic == "DSB" {
        asm.abort_if_running(NOT_PERMITTED);
    }
    asm.code.fence(barrier);
    Ok(())
}

fn control_flow(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match (mnemonic, operands) {
        ("B" | "BL", [target]) => {
            if mnemonic == "BL" {
                asm.code.assign(LINK, asm.return_address());
            }
            asm.branch(1, target)?;
        }
        ("RET", []) => asm.jump_to_address(LINK.into()),
        ("RET" | "BR" | "BLR", [target]) => {
            let target = View::of(asm, target)?.get();
            let target = asm.code.keep(target);
            if mnemonic == "BLR" {
                asm.code.assign(LINK, asm.return_address());
            }
            asm.jump_to_address(target);
        }
        ("ADR", [into, label]) => {
            let address = asm.address_of(label)?;
            View::of(asm, into)?.set(asm, address.into());
        }
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = View::of(asm, tested)?.get();
            let taken = if mnemonic == "CBZ" {
                tested.equals_zero()
            } else {
                tested
            };
            asm.branch(taken, target)?;
        }
        ("TBZ" | "TBNZ", [tested, index, target]) => {
            let tested = View::of(asm, tested)?;
            let bit = tested.get().bit(asm.number_below(index, tested.bits)?);
            let taken = if mnemonic == "TBZ" {
                bit.equals_zero()
            } else {
                bit
            };
            asm.branch(taken, target)?;
        }
        _ => return Err(asm.misfit()),
    }
    Ok(())
}

fn transactional(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match (mnemonic, operands) {
        ("TSTART", [status]) => {
            let status = View::of(asm, status)?;
            let status = if status.register == ZERO {
                asm.code.scratch()
            } else {
                status.register
            };
            asm.begin_transaction(
                CONFLICT | RETRY,
                |code| code.assign(status, 0),
                |code, cause, _| code.assign(status, cause),
            )?;
        }
        ("TCOMMIT", []) => asm.end_transaction(Levels::Innermost, TrapKind::Error),
        ("TCANCEL", [reason]) => {
            asm.abort_transaction(CANCELLED | u64::from(asm.number_below(reason, 1 << 16)?))
        }
        ("TTEST", [into]) => {
            let depth = asm.nesting().depth;
            View::of(asm, into)?.set(asm, depth.into());
        }
        _ => return Err(asm.misfit()),
    }
    Ok(())
}
