//! Lowers Power's conditional branches, and the logical instructions on condition register bits.

use super::registers::{
    COUNT_REGISTER, EQUAL_BIT, GREATER_BIT, LESS_BIT, condition_bit_register, condition_bit_value,
    condition_field_bit, split_condition_field,
};
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// Lowers a conditional branch. A mnemonic that ends in `LR` is a return, which ends the thread.
pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let stem = mnemonic.strip_suffix("LR").unwrap_or(mnemonic);
    let targets = usize::from(stem == mnemonic);
    let (test, target) = match (&stem[1..], operands) {
        ("DNZ" | "DZ", _) => {
            asm.code
                .assign(COUNT_REGISTER, Expr::from(COUNT_REGISTER) - 1);
            (
                Expr::from(COUNT_REGISTER)
                    .equals_zero()
                    .equals(u64::from(stem == "BDZ")),
                operands,
            )
        }
        // The two low bits of `bc`'s `BO` operand are only a branch prediction hint.
        (
            "C",
            [
                Operand::Number(options @ (4..=7 | 12..=15)),
                bit,
                target @ ..,
            ],
        ) => (condition_bit_value(asm, bit)?.equals(options >> 3), target),
        ("C", _) => return Err(asm.bad_operands_error()),
        (relation, _) => {
            let bit = match relation {
                "LT" | "GE" | "NL" => LESS_BIT,
                "GT" | "LE" | "NG" => GREATER_BIT,
                "EQ" | "NE" => EQUAL_BIT,
                _ => return Err(asm.unknown_mnemonic_error()),
            };
            let (field, target) = split_condition_field(asm, operands, targets)?;
            let wanted = u64::from(matches!(relation, "LT" | "GT" | "EQ"));
            (
                Expr::from(condition_field_bit(field, bit)).equals(wanted),
                target,
            )
        }
    };
    match (target, targets) {
        ([target], 1) => asm.branch(test, target),
        ([], 0) => {
            asm.code.branch(test, asm.end_label());
            Ok(())
        }
        _ => Err(asm.bad_operands_error()),
    }
}

/// Lowers a logical instruction on condition register bits, such as `cror`.
pub(super) fn lower_condition_logic(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let (into, sources) = operands
        .split_first()
        .ok_or_else(|| asm.bad_operands_error())?;
    let sources = sources
        .iter()
        .map(|bit| condition_bit_value(asm, bit))
        .collect::<ParseResult<Vec<_>>>()?;
    let value = match (&mnemonic[2..], &sources[..]) {
        ("SET", []) => Expr::Const(1),
        ("CLR", []) => Expr::Const(0),
        ("MOVE", [only]) => only.clone(),
        ("NOT", [only]) => !only.clone(),
        (operation, [a, b]) => {
            let operation = super::arithmetic::binary_operation(operation)
                .ok_or_else(|| asm.unknown_mnemonic_error())?;
            operation(a.clone(), b.clone(), 64)
        }
        _ => return Err(asm.bad_operands_error()),
    };
    let into = condition_bit_register(asm, into)?.ok_or_else(|| asm.bad_operands_error())?;
    asm.code.assign(into, value.low_bits(1));
    Ok(())
}
