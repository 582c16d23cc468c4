//! ARM's instructions on data, and the flags that they set.

use super::registers::{FLAGS, flexible, get, shifted};
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// The result of an instruction on data, whose first source is `a` and whose second is the operands
/// `last`.
pub(super) fn on_data(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    a: Expr,
    last: &[Operand],
) -> Parsed<Expr> {
    let b = flexible(asm, last)?;
    if sets_flags && let Some(carry) = shifter_carry(asm, name, &a, last)? {
        asm.code.assign(FLAGS.carry, carry);
    }
    compute(asm, name, sets_flags, a, b)
}

fn compute(asm: &mut Assembler, name: &str, sets_flags: bool, a: Expr, b: Expr) -> Parsed<Expr> {
    let (a, b) = if name == "RSB" { (b, a) } else { (a, b) };
    let result = match name {
        "ADD" | "CMN" | "SUB" | "CMP" | "RSB" if sets_flags => {
            return Ok(FLAGS.arithmetic(&mut asm.code, a, b, 32, !matches!(name, "ADD" | "CMN")));
        }
        "ADD" => a + b,
        "SUB" | "RSB" => a - b,
        "MOV" => b,
        "MVN" => !b,
        "AND" | "TST" => a & b,
        "BIC" => a & !b,
        "ORR" => a | b,
        "EOR" | "TEQ" => a ^ b,
        "MUL" => a * b,
        shift => shifted(shift, a, b).ok_or_else(|| asm.unknown())?,
    };
    Ok(if sets_flags {
        FLAGS.set_from_result(&mut asm.code, result, 32)
    } else {
        result
    })
}

/// The carry that a logical instruction takes from its last operand, if that changes it.
fn shifter_carry(
    asm: &mut Assembler,
    name: &str,
    a: &Expr,
    last: &[Operand],
) -> Parsed<Option<Expr>> {
    Ok(match (name, last) {
        ("LSL" | "LSR" | "ASR" | "ROR", _) => shifted_out(name, a.clone(), flexible(asm, last)?),
        ("ADD" | "CMN" | "SUB" | "CMP" | "RSB" | "MUL", _) => None,
        (_, [value, Operand::Modified(shift, amount)]) => {
            shifted_out(shift, get(asm, value)?, get(asm, amount)?)
        }
        (_, &[Operand::Number(number)]) => {
            // An immediate is a rotated byte. Assemblers get others from the opposite instruction,
            // `MVN` for `MOV`.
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

/// The last bit that a shift moves out. A shift by nothing leaves the carry as it is.
fn shifted_out(shift: &str, value: Expr, amount: Expr) -> Option<Expr> {
    let amount = amount.low(8);
    let last = match shift.to_ascii_uppercase().as_str() {
        "LSL" => (value << amount.clone()).bit(32),
        _ => shifted(shift, value, amount.clone() - 1)?.bit(0),
    };
    Some(amount.blend(last, FLAGS.carry))
}
