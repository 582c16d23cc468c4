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
use super::registers::{RegisterFile, parse_numbered_name};
use super::transactions::NestingLevelsToCommit;
use crate::base::error::ParseResult;
use crate::execution::Tag;
use crate::program::{Expr, TrapKind};
use registers::{
    FLAGS, LINK_REGISTER, RegisterView, STACK_POINTER, ZERO_REGISTER, register_by_name,
    register_name,
};

/// The bit of `TSTART`'s failure status that says that a retry may succeed.
const ABORT_STATUS_RETRY: u64 = 1 << 15;
/// The bit of `TSTART`'s failure status that reports a `TCANCEL`.
const ABORT_STATUS_CANCELLED: u64 = 1 << 16;
/// The bit of `TSTART`'s failure status that reports a memory conflict.
const ABORT_STATUS_CONFLICT: u64 = 1 << 17;
/// The bit of `TSTART`'s failure status that reports an operation that no transaction may perform.
const ABORT_STATUS_NOT_PERMITTED: u64 = 1 << 19;

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 37,
        bits: 64,
        find_by_name: register_by_name,
        canonical_name: register_name,
    },
    stack_pointer: STACK_POINTER,
    flag_registers: FLAGS.register_numbers(),
    unsupported_feature,
    lower: lower_instruction,
};

fn unsupported_feature(mnemonic: &str, operands: &str) -> Option<&'static str> {
    let is_vector = |word: &str| {
        ["V", "Q", "D", "S", "H", "B", "Z", "P"]
            .iter()
            .any(|bank| parse_numbered_name(word, bank, 32).is_some())
    };
    let is_branch =
        mnemonic.starts_with("B.") || ["B", "BL", "CBZ", "CBNZ", "TBZ", "TBNZ"].contains(&mnemonic);
    // Branches are exempt, because a label such as `B1` may look like a vector register.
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

fn lower_instruction(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    let accesses_memory = ["LD", "ST", "SWP", "CAS"]
        .iter()
        .any(|start| mnemonic.starts_with(start));
    match (mnemonic, operands) {
        _ if accesses_memory => memory::lower_instruction(asm, mnemonic, operands)?,
        ("NOP" | "YIELD" | "WFE" | "SEV" | "SEVL", []) | ("PRFM", [_, _]) => {}
        // liftmus does not sign pointers, so hints, `BTI` and pointer authentication do nothing.
        ("HINT", [Operand::Number(0..128)]) | ("BTI", [] | [_]) => {}
        ("PACIASP" | "AUTIASP" | "PACIBSP" | "AUTIBSP" | "CSDB" | "DGH", []) => {}
        ("MRS", [into, Operand::Name(system)]) if system.eq_ignore_ascii_case("NZCV") => {
            let place = |word: Expr, flag| (word << 1) | flag;
            let flags = FLAGS.nzcv().into_iter().fold(Expr::Const(0), place);
            RegisterView::from_operand(asm, into)?.set(asm, flags << 28);
        }
        ("MSR", [Operand::Name(system), from]) if system.eq_ignore_ascii_case("NZCV") => {
            let word = RegisterView::from_operand(asm, from)?.get();
            for (flag, index) in FLAGS.nzcv().into_iter().zip([31, 30, 29, 28]) {
                asm.code.assign(flag, word.clone().bit(index));
            }
        }
        ("ADRP", [into, target]) => {
            let symbol = target.as_symbol().ok_or_else(|| asm.bad_operands_error())?;
            let page = asm.symbol_address(symbol)? & !0xfff;
            RegisterView::from_operand(asm, into)?.set(asm, page.into());
        }
        ("CLREX", _) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", []) => lower_barrier(asm, mnemonic, "SY")?,
        ("DMB" | "DSB", [Operand::Name(option)]) => lower_barrier(asm, mnemonic, option)?,
        ("NOP" | "ISB" | "DMB" | "DSB", _) => return Err(asm.bad_operands_error()),
        ("B" | "BL" | "BR" | "BLR" | "RET" | "ADR" | "CBZ" | "CBNZ" | "TBZ" | "TBNZ", _) => {
            lower_control_flow(asm, mnemonic, operands)?
        }
        ("TSTART" | "TCOMMIT" | "TCANCEL" | "TTEST", _) => {
            lower_transactional(asm, mnemonic, operands)?
        }
        _ => match branch_condition(mnemonic) {
            Some(condition) => asm.branch(condition, &asm.exact_operands::<1>(operands)?[0])?,
            None => arithmetic::lower_instruction(asm, mnemonic, operands)?,
        },
    }
    Ok(())
}

/// Returns the condition of a branch such as `B.EQ`, which may also be written `BEQ`.
fn branch_condition(mnemonic: &str) -> Option<Expr> {
    FLAGS.test_condition(mnemonic.strip_prefix('B')?.trim_start_matches('.'))
}

fn lower_barrier(asm: &mut Assembler, mnemonic: &str, option: &str) -> ParseResult<()> {
    let barrier =
        Tag::barrier(&format!("{mnemonic}.{option}")).ok_or_else(|| asm.bad_operands_error())?;
    if mnemonic == "DSB" {
        asm.abort_if_running(ABORT_STATUS_NOT_PERMITTED);
    }
    asm.code.fence(barrier);
    Ok(())
}

fn lower_control_flow(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    match (mnemonic, operands) {
        ("B" | "BL", [target]) => {
            if mnemonic == "BL" {
                asm.code.assign(LINK_REGISTER, asm.return_address());
            }
            asm.branch(1, target)?;
        }
        ("RET", []) => asm.jump_to_address(LINK_REGISTER.into()),
        ("RET" | "BR" | "BLR", [target]) => {
            let target = RegisterView::from_operand(asm, target)?.get();
            let target = asm.code.evaluate_into_scratch(target);
            if mnemonic == "BLR" {
                asm.code.assign(LINK_REGISTER, asm.return_address());
            }
            asm.jump_to_address(target);
        }
        ("ADR", [into, label]) => {
            let address = asm.label_address(label)?;
            RegisterView::from_operand(asm, into)?.set(asm, address.into());
        }
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = RegisterView::from_operand(asm, tested)?.get();
            let taken = if mnemonic == "CBZ" {
                tested.equals_zero()
            } else {
                tested
            };
            asm.branch(taken, target)?;
        }
        ("TBZ" | "TBNZ", [tested, index, target]) => {
            let tested = RegisterView::from_operand(asm, tested)?;
            let bit = tested.get().bit(asm.immediate_below(index, tested.bits)?);
            let taken = if mnemonic == "TBZ" {
                bit.equals_zero()
            } else {
                bit
            };
            asm.branch(taken, target)?;
        }
        _ => return Err(asm.bad_operands_error()),
    }
    Ok(())
}

fn lower_transactional(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    match (mnemonic, operands) {
        ("TSTART", [status]) => {
            let status = RegisterView::from_operand(asm, status)?;
            let status = if status.register == ZERO_REGISTER {
                asm.code.allocate_scratch()
            } else {
                status.register
            };
            asm.begin_transaction(
                ABORT_STATUS_CONFLICT | ABORT_STATUS_RETRY,
                |code| code.assign(status, 0),
                |code, cause, _| code.assign(status, cause),
            )?;
        }
        ("TCOMMIT", []) => asm.end_transaction(NestingLevelsToCommit::Innermost, TrapKind::Error),
        ("TCANCEL", [reason]) => asm.abort_transaction(
            ABORT_STATUS_CANCELLED | u64::from(asm.immediate_below(reason, 1 << 16)?),
        ),
        ("TTEST", [into]) => {
            let depth = asm.transaction_state().depth;
            RegisterView::from_operand(asm, into)?.set(asm, depth.into());
        }
        _ => return Err(asm.bad_operands_error()),
    }
    Ok(())
}
