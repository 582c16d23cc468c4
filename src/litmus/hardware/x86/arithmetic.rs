//! x86's arithmetic operations, with the flags that they set and the conditions that test the
//! flags.

use super::registers::FLAGS;
use crate::program::{Expr, ThreadCodeBuilder};

/// Returns the test of the flags for the condition suffix of a `Jcc`, `SETcc` or `CMOVcc`.
pub(super) fn test_for_condition_suffix(suffix: &str) -> Option<Expr> {
    let arm_name = match suffix.strip_prefix('N').unwrap_or(suffix) {
        "E" | "Z" => "EQ",
        "B" | "C" => "LO",
        "AE" => "HS",
        "A" => "HI",
        "BE" => "LS",
        "S" => "MI",
        "O" => "VS",
        "L" | "LT" => "LT",
        "LE" => "LE",
        "G" | "GT" => "GT",
        "GE" => "GE",
        _ => return None,
    };
    let holds = FLAGS.test_condition(arm_name)?;
    Some(if suffix.starts_with('N') {
        holds.equals_zero()
    } else {
        holds
    })
}

/// Sets the flags from `result` as a logical instruction such as `AND` does, and returns `result`.
pub(super) fn set_logical_flags(code: &mut ThreadCodeBuilder, result: Expr, bits: u32) -> Expr {
    code.assign(FLAGS.carry, 1);
    code.assign(FLAGS.overflow, 0);
    FLAGS.set_negative_and_zero(code, result, bits)
}

pub(super) fn emit_add(code: &mut ThreadCodeBuilder, a: Expr, b: Expr, bits: u32) -> Expr {
    let sum = FLAGS.add(code, a, b, bits);
    code.assign(FLAGS.carry, Expr::from(FLAGS.carry).equals_zero());
    sum
}

pub(super) fn emit_unary(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    old: Expr,
    bits: u32,
) -> Expr {
    match operation {
        "NOT" => !old,
        "NEG" => FLAGS.subtract(code, Expr::Const(0), old, bits),
        _ => {
            // `INC` and `DEC` leave the carry unchanged.
            let carry = code.evaluate_into_scratch(FLAGS.carry.into());
            let result = match operation {
                "DEC" => FLAGS.subtract(code, old, Expr::Const(1), bits),
                _ => FLAGS.add(code, old, Expr::Const(1), bits),
            };
            code.assign(FLAGS.carry, carry);
            result
        }
    }
}

pub(super) fn emit_binary(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    old: Expr,
    given: Expr,
    bits: u32,
) -> Expr {
    match operation {
        "ADD" => emit_add(code, old, given, bits),
        "SUB" => FLAGS.subtract(code, old, given, bits),
        "ADC" => {
            let sum = FLAGS.add_with_carry(
                code,
                old,
                given,
                Expr::from(FLAGS.carry).equals_zero(),
                bits,
            );
            code.assign(FLAGS.carry, Expr::from(FLAGS.carry).equals_zero());
            sum
        }
        "SBB" => FLAGS.add_with_carry(code, old, !given, FLAGS.carry.into(), bits),
        "ROL" | "ROR" => emit_rotate(code, operation, old, given, bits),
        "AND" => set_logical_flags(code, old & given, bits),
        "OR" => set_logical_flags(code, old | given, bits),
        "XOR" => set_logical_flags(code, old ^ given, bits),
        "IMUL" => {
            let a = old.sign_extended(bits);
            let b = given.sign_extended(bits);
            let product = code.evaluate_into_scratch((a.clone() * b.clone()).sign_extended(bits));
            let loses_bits =
                a.clone().differs(0) & product.clone().quotient(a.clone(), true).differs(b.clone());
            // Checking the product by division misses one overflow, -1 times the most negative
            // number, because the division wraps too.
            let overflows = loses_bits | (a.equals(u64::MAX) & b.equals(1 << 63));
            code.assign(FLAGS.overflow, overflows.clone());
            code.assign(FLAGS.carry, overflows.equals_zero());
            product
        }
        _ => emit_shift(code, operation, old, given, bits),
    }
}

/// Emits `SHL`, `SAL`, `SHR` or `SAR`, and returns the result. A shift by 0 changes no flags.
fn emit_shift(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    old: Expr,
    amount: Expr,
    bits: u32,
) -> Expr {
    let amount = code.evaluate_into_scratch(amount & if bits == 64 { 63 } else { 31 });
    let by = |amount: Expr| match operation {
        "SHR" => old.clone() >> amount,
        "SAR" => old.clone().sign_extended(bits).shift_right_signed(amount),
        _ => old.clone() << amount,
    };
    let result = code.evaluate_into_scratch(by(amount.clone()));
    let is_left = matches!(operation, "SHL" | "SAL");
    let last_out = by(amount.clone() - 1).bit(if is_left { bits - 1 } else { 0 });
    let overflow = (old.clone() ^ result.clone()).bit(bits - 1);
    let flags = [
        result.clone().bit(bits - 1),
        result.clone().low_bits(bits).equals_zero(),
        last_out.equals_zero(),
        overflow,
    ];
    for (flag, value) in FLAGS.nzcv().into_iter().zip(flags) {
        code.assign(flag, amount.clone().select(value, flag));
    }
    result
}

/// Emits `ROL` or `ROR`, and returns the result. A rotation sets only the carry and overflow flags,
/// and a rotation by 0 sets neither.
fn emit_rotate(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    old: Expr,
    amount: Expr,
    bits: u32,
) -> Expr {
    let amount = code.evaluate_into_scratch(amount & if bits == 64 { 63 } else { 31 });
    let is_left = operation == "ROL";
    let rightward = if is_left {
        -amount.clone()
    } else {
        amount.clone()
    };
    let result =
        code.evaluate_into_scratch(old.rotate_right(rightward & u64::from(bits - 1), bits));
    let top = result.clone().bit(bits - 1);
    let last_out = if is_left {
        result.clone().bit(0)
    } else {
        top.clone()
    };
    let overflow = top ^ result.clone().bit(if is_left { 0 } else { bits - 2 });
    for (flag, value) in [
        (FLAGS.carry, last_out.equals_zero()),
        (FLAGS.overflow, overflow),
    ] {
        code.assign(flag, amount.clone().select(value, flag));
    }
    result
}
