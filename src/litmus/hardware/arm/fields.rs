//! Lowers 32-bit ARM's bit-field, extension, multiply-accumulate and long multiply instructions.
//! None sets the flags.

use super::registers::{FLAGS, flexible_operand, read_operand, write_register};
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, low_bits_mask};

#[rustfmt::skip]
pub(super) const FIELD_AND_MULTIPLY_MNEMONICS: [&str; 20] = [
    "UXTB", "UXTH", "SXTB", "SXTH", "UXTAB", "UXTAH", "SXTAB", "SXTAH", "UBFX", "SBFX", "BFI", "BFC",
    "CLZ", "RRX", "MLA", "MLS", "SMULBB", "SMLABB", "UMULL", "SMULL",
];

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    name: &str,
    into: &Operand,
    sources: &[Operand],
) -> ParseResult<()> {
    let signed = name.starts_with('S');
    let size = if name.ends_with('B') { 8 } else { 16 };
    let result = match (name, sources) {
        ("UXTB" | "UXTH" | "SXTB" | "SXTH", from) => {
            flexible_operand(asm, from)?.extended(size, signed)
        }
        ("UXTAB" | "UXTAH" | "SXTAB" | "SXTAH", [start, from @ ..]) => {
            read_operand(asm, start)? + flexible_operand(asm, from)?.extended(size, signed)
        }
        ("UBFX" | "SBFX", [from, lowest, width]) => {
            let (lowest, width) = bit_field_lsb_and_width(asm, lowest, width)?;
            (read_operand(asm, from)? >> lowest).extended(width, signed)
        }
        ("BFI", [from, lowest, width]) => insert_bit_field(asm, into, from, [lowest, width])?,
        ("BFC", [lowest, width]) => {
            insert_bit_field(asm, into, &Operand::Number(0), [lowest, width])?
        }
        ("CLZ", [from]) => read_operand(asm, from)?.leading_zeros(32),
        ("RRX", [from]) => (read_operand(asm, from)? >> 1) | (Expr::from(FLAGS.carry) << 31),
        ("MLA", [a, b, start]) => {
            read_operand(asm, start)? + read_operand(asm, a)? * read_operand(asm, b)?
        }
        ("MLS", [a, b, start]) => {
            read_operand(asm, start)? - read_operand(asm, a)? * read_operand(asm, b)?
        }
        ("SMULBB", [a, b]) => {
            read_operand(asm, a)?.sign_extended(16) * read_operand(asm, b)?.sign_extended(16)
        }
        ("SMLABB", [a, b, start]) => {
            read_operand(asm, start)?
                + read_operand(asm, a)?.sign_extended(16) * read_operand(asm, b)?.sign_extended(16)
        }
        ("UMULL" | "SMULL", [high, a, b]) => {
            let product = read_operand(asm, a)?.extended(32, signed)
                * read_operand(asm, b)?.extended(32, signed);
            let product = asm.code.evaluate_into_scratch(product);
            write_register(asm, high, product.clone() >> 32)?;
            product
        }
        _ => return Err(asm.bad_operands_error()),
    };
    write_register(asm, into, result)
}

/// Returns the lowest bit and the width of a bit field, which must fit in a word.
fn bit_field_lsb_and_width(
    asm: &Assembler,
    lowest: &Operand,
    width: &Operand,
) -> ParseResult<(u64, u32)> {
    let lowest = asm.immediate_below(lowest, 32)?;
    Ok((lowest.into(), asm.immediate_below(width, 33 - lowest)?))
}

fn insert_bit_field(
    asm: &mut Assembler,
    into: &Operand,
    from: &Operand,
    [lowest, width]: [&Operand; 2],
) -> ParseResult<Expr> {
    let (lowest, width) = bit_field_lsb_and_width(asm, lowest, width)?;
    Ok(
        (read_operand(asm, into)? & !(low_bits_mask(width) << lowest))
            | (read_operand(asm, from)?.low_bits(width) << lowest),
    )
}
