//! Lowers 32-bit ARM's bit-field, extension and longer multiply instructions. None sets the flags.

use super::registers::{FLAGS, flexible, get, set};
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, mask};

#[rustfmt::skip]
pub(super) const NAMES: [&str; 20] = [
    "UXTB", "UXTH", "SXTB", "SXTH", "UXTAB", "UXTAH", "SXTAB", "SXTAH", "UBFX", "SBFX", "BFI", "BFC",
    "CLZ", "RRX", "MLA", "MLS", "SMULBB", "SMLABB", "UMULL", "SMULL",
];

pub(super) fn lower(
    asm: &mut Assembler,
    name: &str,
    into: &Operand,
    sources: &[Operand],
) -> Parsed<()> {
    let signed = name.starts_with('S');
    let size = if name.ends_with('B') { 8 } else { 16 };
    let result = match (name, sources) {
        ("UXTB" | "UXTH" | "SXTB" | "SXTH", from) => flexible(asm, from)?.extended(size, signed),
        ("UXTAB" | "UXTAH" | "SXTAB" | "SXTAH", [start, from @ ..]) => {
            get(asm, start)? + flexible(asm, from)?.extended(size, signed)
        }
        ("UBFX" | "SBFX", [from, lowest, width]) => {
            let (lowest, width) = field(asm, lowest, width)?;
            (get(asm, from)? >> lowest).extended(width, signed)
        }
        ("BFI", [from, lowest, width]) => insert(asm, into, from, [lowest, width])?,
        ("BFC", [lowest, width]) => insert(asm, into, &Operand::Number(0), [lowest, width])?,
        ("CLZ", [from]) => get(asm, from)?.leading_zeros(32),
        ("RRX", [from]) => (get(asm, from)? >> 1) | (Expr::from(FLAGS.carry) << 31),
        ("MLA", [a, b, start]) => get(asm, start)? + get(asm, a)? * get(asm, b)?,
        ("MLS", [a, b, start]) => get(asm, start)? - get(asm, a)? * get(asm, b)?,
        ("SMULBB", [a, b]) => get(asm, a)?.signed(16) * get(asm, b)?.signed(16),
        ("SMLABB", [a, b, start]) => {
            get(asm, start)? + get(asm, a)?.signed(16) * get(asm, b)?.signed(16)
        }
        ("UMULL" | "SMULL", [high, a, b]) => {
            let product = get(asm, a)?.extended(32, signed) * get(asm, b)?.extended(32, signed);
            let product = asm.code.keep(product);
            set(asm, high, product.clone() >> 32)?;
            product
        }
        _ => return Err(asm.misfit()),
    };
    set(asm, into, result)
}

/// Returns the lowest bit and the width of a bit field, which must fit in a word.
fn field(asm: &Assembler, lowest: &Operand, width: &Operand) -> Parsed<(u64, u32)> {
    let lowest = asm.number_below(lowest, 32)?;
    Ok((lowest.into(), asm.number_below(width, 33 - lowest)?))
}

fn insert(
    asm: &mut Assembler,
    into: &Operand,
    from: &Operand,
    [lowest, width]: [&Operand; 2],
) -> Parsed<Expr> {
    let (lowest, width) = field(asm, lowest, width)?;
    Ok((get(asm, into)? & !(mask(width) << lowest)) | (get(asm, from)?.low(width) << lowest))
}
