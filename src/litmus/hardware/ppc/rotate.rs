//! Lowers Power's rotate instructions, each of which masks the rotated value.

use super::registers::register_value;
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, low_bits_mask};

pub(super) fn is_rotation(mnemonic: &str) -> bool {
    ["RL", "ROT", "CLRR", "EXTL", "EXTR"]
        .iter()
        .any(|start| mnemonic.starts_with(start))
}

/// Returns the value that a rotate instruction writes to its first operand.
pub(super) fn compute_result(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<Expr> {
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    let [into, source, rest @ ..] = operands else {
        return Err(asm.bad_operands_error());
    };
    let is_by_register = matches!(mnemonic, "RLWNM" | "RLDCL" | "RLDCR" | "ROTLW" | "ROTLD");
    let (rest, edges) = match rest {
        // The mask of a 32-bit rotation may be written as one number, in place of its first and
        // last bit.
        [_, Operand::Number(kept)] if mnemonic.starts_with("RLW") => (
            &rest[..1],
            Some(mask_bounds(*kept as u32).ok_or_else(|| asm.bad_operands_error())?),
        ),
        _ => (rest, None),
    };
    let mut numbers = Vec::new();
    for (index, operand) in rest.iter().enumerate() {
        let is_register = is_by_register && index == 0;
        numbers.push(if is_register {
            0
        } else {
            asm.immediate_below(operand, bits)?
        });
    }
    numbers.extend(edges.into_iter().flatten());
    let end = bits - 1;
    // Every rotate instruction is a left rotation and a mask, whose first and last bit are counted
    // from the most significant bit.
    let (by, first, last) = match (mnemonic, &numbers[..]) {
        ("RLWINM" | "RLWIMI" | "RLWNM", &[by, first, last]) => (by, first, last),
        ("RLDICL" | "RLDCL", &[by, first]) => (by, first, end),
        ("RLDICR" | "RLDCR", &[by, last]) => (by, 0, last),
        ("RLDIC" | "RLDIMI", &[by, first]) => (by, first, end - by),
        ("ROTLWI" | "ROTLDI" | "ROTLW" | "ROTLD", &[by]) => (by, 0, end),
        ("ROTRWI" | "ROTRDI", &[by]) => (bits - by, 0, end),
        ("CLRRWI" | "CLRRDI", &[cleared]) => (0, 0, end - cleared),
        ("EXTLWI" | "EXTLDI", &[width, from]) if width > 0 => (from, 0, width - 1),
        ("EXTRWI" | "EXTRDI", &[width, from]) if width > 0 => (from + width, bits - width, end),
        _ => return Err(asm.bad_operands_error()),
    };
    let by = if is_by_register {
        register_value(asm, &rest[0])?
    } else {
        Expr::Const(by.into())
    };
    let mut rotated = register_value(asm, source)?.rotate_right(-by & u64::from(end), bits);
    if bits == 32 {
        // A 32-bit rotation puts its result in both halves of the register, before masking.
        rotated = rotated.clone() | (rotated << 32);
    }
    let kept = mask_of_bit_range(first + 64 - bits, last + 64 - bits);
    Ok(if mnemonic.ends_with("IMI") {
        (rotated & kept) | (register_value(asm, into)? & !kept)
    } else {
        rotated & kept
    })
}

/// Returns the first and last bit of a 32-bit mask, counted from the most significant bit, if the
/// mask is one run of ones. The run may wrap around.
fn mask_bounds(kept: u32) -> Option<[u32; 2]> {
    let first = kept & !kept.rotate_right(1);
    let last = kept & !kept.rotate_left(1);
    match kept {
        u32::MAX => Some([0, 31]),
        _ => first
            .is_power_of_two()
            .then(|| [first.leading_zeros(), last.leading_zeros()]),
    }
}

/// Returns the mask of bits `first` to `last`, counted from the most significant bit as Power does.
/// The mask wraps around if `first` is greater.
fn mask_of_bit_range(first: u32, last: u32) -> u64 {
    let from_first = low_bits_mask(64 - first);
    let after_last = low_bits_mask(63 - last);
    if first <= last {
        from_first & !after_last
    } else {
        from_first | !after_last
    }
}
