//! Lowers 32-bit ARM's data-processing instructions, and the flags that they set.

use super::registers::{FLAGS, apply_shift, flexible_operand, read_operand, write_register};
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// Lowers a data-processing instruction with destination `into`. If the first source is omitted,
/// `into` also serves as that source.
pub(super) fn lower_instruction(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    into: &Operand,
    sources: &[Operand],
) -> ParseResult<()> {
    let (first, last) = match sources {
        [first, last @ ..] if !last.is_empty() && !matches!(name, "MOV" | "MVN") => (first, last),
        _ => (into, sources),
    };
    let a = read_operand(asm, first)?;
    let result = if sets_flags {
        compute_with_flags(asm, name, a, last)?
    } else {
        let b = flexible_operand(asm, last)?;
        compute_result(name, a, b).ok_or_else(|| asm.unknown_mnemonic_error())?
    };
    write_register(asm, into, result)
}

/// Lowers `CMP`, `CMN`, `TST` and `TEQ`, which only set the flags.
pub(super) fn lower_comparison(
    asm: &mut Assembler,
    name: &str,
    first: &Operand,
    last: &[Operand],
) -> ParseResult<()> {
    let a = read_operand(asm, first)?;
    compute_with_flags(asm, name, a, last)?;
    Ok(())
}

/// Emits the flag-setting form of the operation `name`, and returns its result. The sources are `a`
/// and the flexible operand in `last`.
fn compute_with_flags(
    asm: &mut Assembler,
    name: &str,
    a: Expr,
    last: &[Operand],
) -> ParseResult<Expr> {
    let b = flexible_operand(asm, last)?;
    if let Some(carry) = shifter_carry(asm, name, &a, last)? {
        asm.code.assign(FLAGS.carry, carry);
    }
    Ok(match name {
        "ADD" | "CMN" => FLAGS.add(&mut asm.code, a, b, 32),
        "SUB" | "CMP" => FLAGS.subtract(&mut asm.code, a, b, 32),
        "ADC" => FLAGS.add_with_carry(&mut asm.code, a, b, FLAGS.carry.into(), 32),
        "SBC" => FLAGS.add_with_carry(&mut asm.code, a, !b, FLAGS.carry.into(), 32),
        "RSC" => FLAGS.add_with_carry(&mut asm.code, !a, b, FLAGS.carry.into(), 32),
        "RSB" => FLAGS.subtract(&mut asm.code, b, a, 32),
        _ => {
            let result = compute_result(name, a, b).ok_or_else(|| asm.unknown_mnemonic_error())?;
            FLAGS.set_negative_and_zero(&mut asm.code, result, 32)
        }
    })
}

fn compute_result(name: &str, a: Expr, b: Expr) -> Option<Expr> {
    Some(match name {
        "ADD" => a + b,
        "SUB" => a - b,
        "ADC" => a + b + FLAGS.carry,
        "SBC" => a + !b + FLAGS.carry,
        "RSC" => !a + b + FLAGS.carry,
        "ORN" => a | !b,
        "RSB" => b - a,
        "MOV" => b,
        "MVN" => !b,
        "AND" | "TST" => a & b,
        "BIC" => a & !b,
        "ORR" => a | b,
        "EOR" | "TEQ" => a ^ b,
        "MUL" => a * b,
        shift => apply_shift(shift, a, b)?,
    })
}

/// Returns ARM's shifter carry-out, which a shift or a logical instruction takes from its last
/// operand, or `None` if the operand leaves the carry unchanged.
fn shifter_carry(
    asm: &mut Assembler,
    name: &str,
    a: &Expr,
    last: &[Operand],
) -> ParseResult<Option<Expr>> {
    Ok(match (name, last) {
        ("LSL" | "LSR" | "ASR" | "ROR", _) => {
            last_bit_shifted_out(name, a.clone(), flexible_operand(asm, last)?)
        }
        ("ADD" | "CMN" | "SUB" | "CMP" | "RSB" | "ADC" | "SBC" | "RSC" | "MUL", _) => None,
        (_, [value, Operand::WithModifier(shift, amount)]) => {
            last_bit_shifted_out(shift, read_operand(asm, value)?, read_operand(asm, amount)?)
        }
        (_, &[Operand::Number(number)]) => {
            // An immediate is encoded as a rotated byte. For any other value, assemblers use the
            // complement with the opposite instruction, such as `MVN` for `MOV`.
            let is_rotated_byte =
                |word: u32| (0..32).step_by(2).any(|by| word.rotate_left(by) < 256);
            let encoded = [number as u32, !number as u32]
                .into_iter()
                .find(|&word| is_rotated_byte(word));
            encoded
                .filter(|&word| word >= 256)
                .map(|word| Expr::Const((word >> 31).into()))
        }
        _ => None,
    })
}

/// Returns the last bit that a shift moves out, or the old carry if the amount is 0.
fn last_bit_shifted_out(shift: &str, value: Expr, amount: Expr) -> Option<Expr> {
    let amount = amount.low_bits(8);
    let last = match shift.to_ascii_uppercase().as_str() {
        "LSL" => (value << amount.clone()).bit(32),
        _ => apply_shift(shift, value, amount.clone() - 1)?.bit(0),
    };
    Some(amount.select_with_data_dependency(last, FLAGS.carry))
}
