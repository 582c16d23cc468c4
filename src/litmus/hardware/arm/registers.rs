//! 32-bit ARM's registers, and the operands that read and shift them.

use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::flags::Flags;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::registers::{index_ignoring_case, parse_numbered_name};
use crate::program::{Expr, Reg};

pub(super) const STACK_POINTER: Reg = Reg(13);
pub(super) const LINK_REGISTER: Reg = Reg(14);

pub(super) const FLAGS: Flags = Flags::starting_at(15);

pub(super) fn register_by_name(name: &str) -> Option<Reg> {
    let named = || Some(9 + index_ignoring_case(name, &["SB", "SL", "FP", "IP", "SP", "LR"])?);
    parse_numbered_name(name, "R", 15).or_else(named).map(Reg)
}

pub(super) fn read_operand(asm: &mut Assembler, operand: &Operand) -> ParseResult<Expr> {
    if let Operand::Number(number) = operand {
        Ok(Expr::Const(*number).low_bits(32))
    } else {
        asm.resolve_register(operand).map(Expr::from)
    }
}

pub(super) fn write_register(
    asm: &mut Assembler,
    operand: &Operand,
    value: Expr,
) -> ParseResult<()> {
    let register = asm.resolve_register(operand)?;
    asm.code.assign(register, value.low_bits(32));
    Ok(())
}

pub(super) fn apply_shift(shift: &str, value: Expr, amount: Expr) -> Option<Expr> {
    Some(match shift.to_ascii_uppercase().as_str() {
        "LSL" => (value << amount.low_bits(8)).low_bits(32),
        "LSR" => value >> amount.low_bits(8),
        "ASR" => value
            .sign_extended(32)
            .shift_right_signed(amount.low_bits(8))
            .low_bits(32),
        "ROR" => value.rotate_right(amount, 32),
        _ => return None,
    })
}

/// Evaluates ARM's flexible second operand: a register or an immediate, with an optional shift.
pub(super) fn flexible_operand(asm: &mut Assembler, operands: &[Operand]) -> ParseResult<Expr> {
    match operands {
        [value] => read_operand(asm, value),
        [value, Operand::WithModifier(shift, amount)] => {
            apply_shift(shift, read_operand(asm, value)?, read_operand(asm, amount)?)
                .ok_or_else(|| asm.bad_operands_error())
        }
        _ => Err(asm.bad_operands_error()),
    }
}
