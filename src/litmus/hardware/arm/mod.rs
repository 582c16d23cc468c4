//! Lowers 32-bit ARM.
//!
//! This file lowers control flow and barriers, and dispatches the other instructions. The folder
//! only emits code through the assembler, and knows nothing of the other instruction sets or of
//! memory models.

mod arithmetic;
mod fields;
mod memory;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::RegisterFile;
use crate::base::error::ParseResult;
use crate::execution::Tag;
use crate::program::{Expr, Reg};
use registers::{
    FLAGS, LINK_REGISTER, STACK_POINTER, read_operand, register_by_name, write_register,
};

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 19,
        bits: 32,
        find_by_name: register_by_name,
        canonical_name: |Reg(number)| {
            if number < 13 {
                format!("R{number}")
            } else {
                ["SP", "LR"][number as usize - 13].into()
            }
        },
    },
    stack_pointer: STACK_POINTER,
    flag_registers: FLAGS.register_numbers(),
    unsupported_feature: |mnemonic, _| mnemonic.starts_with('V').then_some("vectors"),
    lower: lower_instruction,
};

#[rustfmt::skip]
const DATA_PROCESSING_MNEMONICS: [&str; 19] = [
    "MOV", "MVN", "ADD", "SUB", "RSB", "AND", "ORR", "EOR", "BIC", "MUL", "LSL", "LSR", "ASR",
    "ROR", "CMP", "ADC", "SBC", "RSC", "ORN",
];

#[rustfmt::skip]
const OTHER_MNEMONICS: [&str; 20] = [
    "NOP", "YIELD", "WFE", "SEV", "PLD", "DMB", "DSB", "ISB", "CLREX", "B", "BL", "BX", "CBZ", "CBNZ",
    "CMN", "TST", "TEQ", "MOVW", "MOVT", "NEGS",
];

/// A 32-bit ARM mnemonic, split from its suffixes. Any instruction may end in a condition code, and
/// a data-processing one may have an `S` to set the flags.
struct DecodedMnemonic {
    name: &'static str,
    sets_flags: bool,
    condition: Option<Expr>,
}

fn decode_mnemonic(mnemonic: &str) -> Option<DecodedMnemonic> {
    // Thumb's `.W` and `.N` suffixes only choose an encoding.
    let mnemonic = mnemonic.trim_end_matches(".W").trim_end_matches(".N");
    let mut names = DATA_PROCESSING_MNEMONICS
        .into_iter()
        .chain(OTHER_MNEMONICS)
        .chain(fields::FIELD_AND_MULTIPLY_MNEMONICS)
        .chain(memory::SINGLE_TRANSFER_MNEMONICS)
        .chain(memory::MULTIPLE_TRANSFER_MNEMONICS);
    names.find_map(|name| {
        let suffix = mnemonic.strip_prefix(name)?;
        let flagged = suffix
            .strip_prefix('S')
            .filter(|_| DATA_PROCESSING_MNEMONICS.contains(&name));
        let condition = match flagged.unwrap_or(suffix) {
            "" => None,
            condition => Some(FLAGS.test_condition(condition)?),
        };
        Some(DecodedMnemonic {
            name,
            sets_flags: flagged.is_some(),
            condition,
        })
    })
}

/// Returns whether the instruction is Thumb's `IT`, `ITE` or the like. Such an instruction can be
/// ignored, because the instructions that it governs repeat their conditions.
fn is_if_then(mnemonic: &str, operands: &[Operand]) -> bool {
    let is_pattern =
        |rest: &str| rest.len() < 4 && rest.chars().all(|letter| "TE".contains(letter));
    mnemonic.strip_prefix("IT").is_some_and(is_pattern)
        && matches!(operands, [Operand::Name(name)] if FLAGS.test_condition(name).is_some())
}

fn lower_instruction(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    if is_if_then(mnemonic, operands) {
        return Ok(());
    }
    let DecodedMnemonic {
        name,
        sets_flags,
        condition,
    } = decode_mnemonic(mnemonic).ok_or_else(|| asm.unknown_mnemonic_error())?;
    if name == "B" {
        let [target] = asm.exact_operands(operands)?;
        return asm.branch(condition.unwrap_or(Expr::Const(1)), target);
    }
    let body = |asm: &mut Assembler| lower_ignoring_condition(asm, name, sets_flags, operands);
    match condition {
        // As in herd, a predicated instruction has no control dependency on the flags.
        Some(condition) => asm.emit_predicated(condition, body),
        None => body(asm),
    }
}

/// Lowers a 32-bit ARM instruction as if it had no condition code.
fn lower_ignoring_condition(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    operands: &[Operand],
) -> ParseResult<()> {
    match (name, operands) {
        ("NOP" | "YIELD" | "WFE" | "SEV", []) | ("PLD", [_]) => {}
        ("CLREX", []) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", []) => lower_barrier(asm, name, "SY")?,
        ("DMB" | "DSB", [Operand::Name(option)]) => lower_barrier(asm, name, option)?,
        ("BL", [target]) => {
            asm.code.assign(LINK_REGISTER, asm.return_address());
            asm.branch(1, target)?;
        }
        ("BX", [target]) => {
            let address = read_operand(asm, target)?;
            asm.jump_to_address(address);
        }
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = read_operand(asm, tested)?;
            let taken = if name == "CBZ" {
                tested.equals_zero()
            } else {
                tested
            };
            asm.branch(taken, target)?;
        }
        ("MOVW", [into, number]) => {
            write_register(asm, into, Expr::Const(asm.immediate(number)?).low_bits(16))?
        }
        ("MOVT", [into, number]) => {
            let low = read_operand(asm, into)?.low_bits(16);
            write_register(asm, into, low | (asm.immediate(number)? << 16))?;
        }
        ("CMP" | "CMN" | "TST" | "TEQ", [first, rest @ ..]) => {
            arithmetic::lower_comparison(asm, name, first, rest)?;
        }
        (_, [into, sources @ ..]) if fields::FIELD_AND_MULTIPLY_MNEMONICS.contains(&name) => {
            fields::lower_instruction(asm, name, into, sources)?
        }
        ("NEGS", [into, from]) => arithmetic::lower_instruction(
            asm,
            "RSB",
            true,
            into,
            &[from.clone(), Operand::Number(0)],
        )?,
        _ if memory::SINGLE_TRANSFER_MNEMONICS.contains(&name) => {
            memory::lower_single_transfer(asm, name, operands)?
        }
        _ if memory::MULTIPLE_TRANSFER_MNEMONICS.contains(&name) => {
            memory::lower_multiple_transfer(asm, name, operands)?
        }
        (_, [into, rest @ ..]) if DATA_PROCESSING_MNEMONICS.contains(&name) => {
            arithmetic::lower_instruction(asm, name, sets_flags, into, rest)?
        }
        _ => return Err(asm.bad_operands_error()),
    }
    Ok(())
}

fn lower_barrier(asm: &mut Assembler, name: &str, option: &str) -> ParseResult<()> {
    let full_name = if option.eq_ignore_ascii_case("SY") {
        name.into()
    } else {
        format!("{name}.{option}")
    };
    // The load-only barriers, such as `DMB ISHLD`, were added in ARMv8.
    let barrier = Tag::barrier(&full_name)
        .filter(|barrier| !barrier.name().ends_with("LD"))
        .ok_or_else(|| asm.bad_operands_error())?;
    asm.code.fence(barrier);
    Ok(())
}
