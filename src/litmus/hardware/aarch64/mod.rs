//! AArch64, with the transactional memory extension.
//!
//! This file lowers control flow and barriers, and hands on the rest. The folder only emits code
//! through the assembler, and knows nothing of the other instruction sets or of memory models.

mod arithmetic;
mod memory;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::{RegisterFile, numbered};
use super::transactions::Levels;
use crate::base::error::Parsed;
use crate::execution::Tag;
use crate::program::TrapKind;
use registers::{FLAGS, LINK, View, ZERO, register, register_name};

/// Bits of the status that `TSTART` reports.
const RETRY: u64 = 1 << 15;
const CANCELLED: u64 = 1 << 16;
const CONFLICT: u64 = 1 << 17;
const NOT_PERMITTED: u64 = 1 << 19;

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 37,
        bits: 64,
        find: register,
        name: register_name,
    },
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
    Some(match mnemonic {
        "TLBI" | "AT" => "page tables",
        "DC" | "IC" => "cache maintenance instructions",
        "STG" | "STZG" | "ST2G" | "STZ2G" | "LDG" | "IRG" => "memory tags",
        "SVC" | "ERET" | "UDF" | "MRS" | "MSR" => "exceptions and system registers",
        _ if !is_branch
            && operands
                .split(|c: char| !c.is_alphanumeric())
                .any(is_vector) =>
        {
            "vectors"
        }
        _ => return None,
    })
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    if ["LD", "ST", "SWP", "CAS"]
        .iter()
        .any(|start| mnemonic.starts_with(start))
    {
        return memory::lower(asm, mnemonic, operands);
    }
    match (mnemonic, operands) {
        ("NOP" | "YIELD" | "WFE" | "SEV" | "SEVL", []) | ("PRFM", [_, _]) => {}
        ("CLREX", _) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", [] | [Operand::Name(_)]) => {
            let option = if let [Operand::Name(option)] = operands {
                option
            } else {
                "SY"
            };
            let barrier =
                Tag::barrier(&format!("{mnemonic}.{option}")).ok_or_else(|| asm.misfit())?;
            if mnemonic == "DSB" {
                asm.abort_if_running(NOT_PERMITTED);
            }
            asm.code.fence(barrier);
        }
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
            asm.branch(
                if mnemonic == "CBZ" {
                    tested.equals_zero()
                } else {
                    tested
                },
                target,
            )?;
        }
        ("TBZ" | "TBNZ", [tested, index, target]) => {
            let tested = View::of(asm, tested)?;
            let bit = tested.get().bit(asm.number_below(index, tested.bits)?);
            asm.branch(
                if mnemonic == "TBZ" {
                    bit.equals_zero()
                } else {
                    bit
                },
                target,
            )?;
        }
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
        (
            "NOP" | "ISB" | "DMB" | "DSB" | "B" | "BL" | "BR" | "BLR" | "RET" | "ADR" | "CBZ"
            | "CBNZ" | "TBZ" | "TBNZ",
            _,
        )
        | ("TSTART" | "TCOMMIT" | "TCANCEL" | "TTEST", _) => return Err(asm.misfit()),
        _ => match mnemonic
            .strip_prefix('B')
            .and_then(|rest| FLAGS.condition(rest.trim_start_matches('.')))
        {
            Some(condition) => asm.branch(condition, &asm.exactly::<1>(operands)?[0])?,
            None => arithmetic::lower(asm, mnemonic, operands)?,
        },
    }
    Ok(())
}
