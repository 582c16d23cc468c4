//! Power's general registers and condition fields, as operands name them.

use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::registers::{index_ignoring_case, parse_numbered_name};
use crate::program::{Expr, Reg, ThreadCodeBuilder};

/// The number of the first register that holds a condition bit. The less, greater and equal bits of
/// each of the eight condition fields follow the general registers.
pub(super) const FIRST_CONDITION_BIT_REGISTER: u32 = 32;
pub(super) const LESS_BIT: u32 = 0;
pub(super) const GREATER_BIT: u32 = 1;
pub(super) const EQUAL_BIT: u32 = 2;

pub(super) const CARRY: Reg = Reg(FIRST_CONDITION_BIT_REGISTER + 24);
pub(super) const COUNT_REGISTER: Reg = Reg(FIRST_CONDITION_BIT_REGISTER + 25);
pub(super) const LINK_REGISTER: Reg = Reg(FIRST_CONDITION_BIT_REGISTER + 26);

/// Returns the register for the condition bit that `operand` names, or `None` for a summary
/// overflow bit, which is always clear.
pub(super) fn condition_bit_register(
    asm: &Assembler,
    operand: &Operand,
) -> ParseResult<Option<Reg>> {
    let number = match operand {
        Operand::Name(name) => index_ignoring_case(name, &["lt", "gt", "eq", "so"])
            .ok_or_else(|| asm.bad_operands_error())?,
        _ => asm.immediate_below(operand, 32)?,
    };
    Ok((number % 4 <= EQUAL_BIT).then(|| condition_field_bit(number / 4, number % 4)))
}

pub(super) fn condition_bit_value(asm: &Assembler, operand: &Operand) -> ParseResult<Expr> {
    Ok(condition_bit_register(asm, operand)?.map_or(Expr::Const(0), Expr::from))
}

pub(super) fn condition_field_bit(field: u32, bit: u32) -> Reg {
    Reg(FIRST_CONDITION_BIT_REGISTER + 3 * field + bit)
}

/// Sets the less, greater and equal bits of a condition field, in that order.
pub(super) fn set_condition_field(code: &mut ThreadCodeBuilder, field: u32, bits: [Expr; 3]) {
    let bits = bits.map(|bit| code.evaluate_into_scratch(bit));
    for (index, bit) in (0..).zip(bits) {
        code.assign(condition_field_bit(field, index), bit);
    }
}

/// Sets a field of Power's condition register from a comparison of `a` with `b`. `less` is the
/// signed or unsigned less-than to use.
pub(super) fn emit_comparison(
    code: &mut ThreadCodeBuilder,
    field: u32,
    a: Expr,
    b: Expr,
    less: fn(Expr, Expr) -> Expr,
) {
    let is_less = less(a.clone(), b.clone());
    let is_greater = less(b.clone(), a.clone());
    set_condition_field(code, field, [is_less, is_greater, a.equals(b)]);
}

/// Resolves a general register, which Power's assemblers also accept as a bare number.
pub(super) fn general_register(asm: &mut Assembler, operand: &Operand) -> ParseResult<Reg> {
    if let Operand::Number(_) = operand {
        asm.immediate_below(operand, 32).map(Reg)
    } else {
        asm.resolve_register(operand)
    }
}

pub(super) fn register_value(asm: &mut Assembler, operand: &Operand) -> ParseResult<Expr> {
    general_register(asm, operand).map(Expr::from)
}

/// Returns the value of a Power register that is used as a base address, where `r0` stands for 0.
pub(super) fn base_register_value(asm: &mut Assembler, operand: &Operand) -> ParseResult<Expr> {
    general_register(asm, operand).map(|register| {
        if register == Reg(0) {
            Expr::Const(0)
        } else {
            register.into()
        }
    })
}

/// Splits `operands` into an optional leading condition field, which is 0 by default, and the
/// `count` operands after it.
pub(super) fn split_condition_field<'o, 't>(
    asm: &Assembler,
    operands: &'o [Operand<'t>],
    count: usize,
) -> ParseResult<(u32, &'o [Operand<'t>])> {
    match operands {
        _ if operands.len() == count => Ok((0, operands)),
        [Operand::Name(name), rest @ ..] if rest.len() == count => Ok((
            parse_numbered_name(name, "cr", 8).ok_or_else(|| asm.bad_operands_error())?,
            rest,
        )),
        [first, rest @ ..] if rest.len() == count => Ok((asm.immediate_below(first, 8)?, rest)),
        _ => Err(asm.bad_operands_error()),
    }
}
