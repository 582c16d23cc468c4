//! Lowers x86's `BT`, `BTS`, `BTR` and `BTC`, which copy one bit to the carry and may then change
//! it.

use super::place::{Atomicity, ResolvedOperand};
use super::registers::FLAGS;
use crate::program::{Expr, ThreadCodeBuilder};

pub(super) fn lower_bit_test(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    [target, index]: [&ResolvedOperand; 2],
    bits: u32,
    atomicity: Atomicity,
) {
    let number = index.get(code, bits);
    let target = match (target, index) {
        // A bit index in a register can reach any word before or after the addressed one.
        (ResolvedOperand::Memory(address, _), ResolvedOperand::Register(_)) => {
            let words = number
                .clone()
                .sign_extended(bits)
                .shift_right_signed(u64::from(bits.ilog2()));
            &ResolvedOperand::Memory(address.clone() + words * u64::from(bits / 8), None)
        }
        _ => target,
    };
    let bit = code.evaluate_into_scratch(Expr::Const(1) << (number & u64::from(bits - 1)));
    let old = match operation {
        "BT" => target.get(code, bits),
        _ => target.modify(code, bits, atomicity, |_, old| match operation {
            "BTS" => old | bit.clone(),
            "BTR" => old & !bit.clone(),
            _ => old ^ bit.clone(),
        }),
    };
    code.assign(FLAGS.carry, (old & bit).equals_zero());
}
