//! Lowers x86 in Intel syntax and x86-64 in AT&T syntax, with restricted transactional memory.
//!
//! This file lowers control flow, barriers and transactions, and dispatches the other instructions.
//! The folder only emits code through the assembler, and knows nothing of the other instruction
//! sets or of memory models.

mod arithmetic;
mod bits;
mod data;
mod implicit;
mod place;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::RegisterFile;
use super::transactions::NestingLevelsToCommit;
use crate::base::error::ParseResult;
use crate::base::id::Id;
use crate::execution::Tag;
use crate::program::{Expr, Reg, ThreadCodeBuilder, TrapKind};
use arithmetic::{set_logical_flags, test_for_condition_suffix};
use registers::{ACCUMULATOR, FLAGS, LEGACY_REGISTER_NAMES, STACK_POINTER, view_by_name};

/// The bit of the abort status in `EAX` that reports an `XABORT`.
const ABORT_STATUS_EXPLICIT: u64 = 1;
/// The bit of the abort status in `EAX` that says that a retry may succeed.
const ABORT_STATUS_RETRY: u64 = 1 << 1;
/// The bit of the abort status in `EAX` that reports a memory conflict.
const ABORT_STATUS_CONFLICT: u64 = 1 << 2;
/// The index of the bit of the abort status in `EAX` that reports an abort in a nested transaction.
const ABORT_STATUS_NESTED_BIT_INDEX: u64 = 5;

pub(crate) static ISA_64: Isa = Isa {
    registers: RegisterFile {
        count: 20,
        bits: 64,
        find_by_name: |name| Some(view_by_name(name)?.register),
        canonical_name: |Reg(number)| {
            LEGACY_REGISTER_NAMES
                .get(number as usize)
                .map_or_else(|| format!("r{number}"), |name| ["r", name].concat())
        },
    },
    stack_pointer: STACK_POINTER,
    flag_registers: FLAGS.register_numbers(),
    unsupported_feature: |_, operands| {
        ["XMM", "YMM", "ZMM"]
            .iter()
            .any(|bank| operands.contains(bank))
            .then_some("vectors")
    },
    lower: lower_instruction,
};

pub(crate) static ISA_32: Isa = Isa {
    registers: RegisterFile {
        count: 20,
        bits: 32,
        find_by_name: |name| {
            view_by_name(name)
                .filter(|view| {
                    view.bits <= 32 && view.register.index() < LEGACY_REGISTER_NAMES.len()
                })
                .map(|view| view.register)
        },
        canonical_name: |Reg(number)| {
            format!(
                "E{}",
                LEGACY_REGISTER_NAMES[number as usize % 8].to_ascii_uppercase()
            )
        },
    },
    flag_registers: FLAGS.register_numbers(),
    ..ISA_64
};

fn lower_instruction(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    // x86's carry flag starts clear and is stored inverted, so its register starts at 1.
    asm.code.thread.registers[FLAGS.carry].initial = 1;
    match (mnemonic, operands) {
        ("CMPXCHG8B" | "CMPXCHG16B", _) => {
            implicit::lower_compare_exchange_pair(asm, mnemonic, operands)?
        }
        _ if asm.has_lock_prefix => return data::lower_instruction(asm, mnemonic, operands),
        ("NOP" | "NOPW" | "NOPL" | "NOPQ", [] | [_]) | ("ENDBR32" | "ENDBR64", []) => {}
        (_, [_]) if mnemonic.starts_with("PREFETCH") => {}
        ("REP" | "REPZ", [Operand::Name(word)]) => match &*word.to_ascii_uppercase() {
            "NOP" => lower_instruction(asm, "PAUSE", &[])?,
            "RET" | "RETQ" => lower_instruction(asm, "RET", &[])?,
            _ => return Err(asm.bad_operands_error()),
        },
        _ if implicit::lower_instruction(asm, mnemonic, operands)? => {}
        // No bit of the abort status describes an abort by `PAUSE`, so the status is 0.
        ("PAUSE", []) => asm.abort_if_running(0),
        ("MFENCE", []) => asm.code.fence(Tag::Mfence),
        ("LFENCE", []) => asm.code.fence(Tag::Lfence),
        ("SFENCE", []) => asm.code.fence(Tag::Sfence),
        ("JMP", [target]) => asm.branch(1, target)?,
        ("RET" | "RETQ", []) => asm.jump_to_address(Expr::Const(0)),
        ("XBEGIN", [fallback]) => {
            let fallback = asm.jump_target(fallback)?;
            let failed = |code: &mut ThreadCodeBuilder, cause: Expr, depth: Expr| {
                code.assign(
                    ACCUMULATOR,
                    cause | (depth.differs(1) << ABORT_STATUS_NESTED_BIT_INDEX),
                );
                code.jump(fallback);
            };
            asm.begin_transaction(ABORT_STATUS_CONFLICT | ABORT_STATUS_RETRY, |_| {}, failed)?;
        }
        ("XEND", []) => asm.end_transaction(NestingLevelsToCommit::Innermost, TrapKind::Error),
        ("XABORT", [reason]) => asm.abort_transaction(
            ABORT_STATUS_EXPLICIT | u64::from(asm.immediate_below(reason, 256)?) << 24,
        ),
        ("XTEST", []) => {
            let depth = asm.transaction_state().depth;
            set_logical_flags(&mut asm.code, Expr::from(depth).differs(0), 32);
        }
        (
            "NOP" | "MFENCE" | "LFENCE" | "SFENCE" | "JMP" | "XBEGIN" | "XEND" | "XABORT" | "XTEST",
            _,
        ) => {
            return Err(asm.bad_operands_error());
        }
        _ => match mnemonic
            .strip_prefix('J')
            .and_then(test_for_condition_suffix)
        {
            Some(test) => asm.branch(test, &asm.exact_operands::<1>(operands)?[0])?,
            None => data::lower_instruction(asm, mnemonic, operands)?,
        },
    }
    Ok(())
}
