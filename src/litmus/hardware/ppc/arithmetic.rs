//! Power's instructions on registers.

use super::registers::{FIELDS, base, value};
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, Reg, mask};

/// The value that the instruction gives its first operand.
pub(super) fn result(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    Ok(match mnemonic {
        "LI" => asm.number(&asm.exactly::<2>(operands)?[1])?.into(),
        "LIS" => Expr::Const(asm.number(&asm.exactly::<2>(operands)?[1])?).signed(16) << 16,
        "MFCR" => {
            asm.exactly::<1>(operands)?;
            (0..24).fold(Expr::Const(0), |all, bit| {
                all | (Expr::from(Reg(FIELDS + bit)) << u64::from(31 - bit - bit / 3))
            })
        }
        "MR" | "NEG" | "NOT" | "EXTSB" | "EXTSH" | "EXTSW" => {
            let source = value(asm, &asm.exactly::<2>(operands)?[1])?;
            match mnemonic {
                "MR" => source,
                "NEG" => -source,
                "NOT" => !source,
                "EXTSB" => source.signed(8),
                "EXTSH" => source.signed(16),
                _ => source.signed(32),
            }
        }
        "ADDI" | "ADDIS" | "SUBI" | "SUBIS" => add_immediate(asm, mnemonic, operands)?,
        "RLWINM" | "RLWIMI" => rotate_word(asm, mnemonic, operands)?,
        "RLDICL" => {
            let [_, source, by, first] = asm.exactly(operands)?;
            value(asm, source)?
                .rotate_right(u64::from(64 - asm.number_below(by, 64)?), 64)
                .low(64 - asm.number_below(first, 64)?)
        }
        "CLRLDI" | "CLRLWI" => {
            let [_, source, cleared] = asm.exactly(operands)?;
            value(asm, source)?.low(bits - asm.number_below(cleared, bits)?)
        }
        _ => two_sources(asm, mnemonic, operands, bits)?,
    })
}

fn add_immediate(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let [_, source, number] = asm.exactly(operands)?;
    let mut number = Expr::Const(asm.number(number)?);
    if mnemonic.starts_with("SUB") {
        number = -number;
    }
    if mnemonic.ends_with('S') {
        number = number.signed(16) << 16;
    }
    Ok(base(asm, source)? + number)
}

fn rotate_word(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let [into, source, by, first, last] = asm.exactly(operands)?;
    let rotated = value(asm, source)?.rotate_right(u64::from(32 - asm.number_below(by, 32)?), 32);
    let kept = word_mask(asm.number_below(first, 32)?, asm.number_below(last, 32)?);
    let field = (rotated.clone() | (rotated << 32)) & kept;
    if mnemonic == "RLWIMI" {
        return Ok(field | (value(asm, into)? & !kept));
    }
    Ok(field)
}

/// With `I` the second source is a number, and with `IS` a number that is shifted by 16.
fn two_sources(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
    bits: u32,
) -> Parsed<Expr> {
    let immediate = mnemonic.strip_suffix("IS").or(mnemonic.strip_suffix('I'));
    let operation = binary(immediate.unwrap_or(mnemonic)).ok_or_else(|| asm.unknown())?;
    let [_, first, second] = asm.exactly(operands)?;
    let second = match immediate {
        Some(_) if mnemonic.ends_with('S') => Expr::Const(asm.number(second)? << 16),
        Some(_) => Expr::Const(asm.number(second)?),
        None => value(asm, second)?,
    };
    Ok(operation(value(asm, first)?, second, bits))
}

/// Bits `first` to `last` of a word, which Power counts from the top, wrapping around.
fn word_mask(first: u32, last: u32) -> u64 {
    let from_first = mask(32 - first);
    let after_last = mask(31 - last);
    if first <= last {
        from_first & !after_last
    } else {
        from_first | !after_last
    }
}

fn binary(mnemonic: &str) -> Option<fn(Expr, Expr, u32) -> Expr> {
    Some(match mnemonic {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "SUBF" => |a, b, _| b - a,
        "AND" => |a, b, _| a & b,
        "ANDC" => |a, b, _| a & !b,
        "NAND" => |a, b, _| !(a & b),
        "OR" => |a, b, _| a | b,
        "NOR" => |a, b, _| !(a | b),
        "XOR" => |a, b, _| a ^ b,
        "MULL" | "MULLW" | "MULLD" => |a, b, bits| a.signed(bits) * b.signed(bits),
        "DIVW" | "DIVD" => |a, b, bits| a.signed(bits).quotient(b.signed(bits), true),
        "DIVWU" | "DIVDU" => |a, b, bits| a.low(bits).quotient(b.low(bits), false),
        "SLW" | "SLD" => |a, b, bits| (a << (b & u64::from(2 * bits - 1))).low(bits),
        "SRW" | "SRD" => |a, b, bits| a.low(bits) >> (b & u64::from(2 * bits - 1)),
        "SRAW" | "SRAD" => |a, b, bits| {
            a.signed(bits)
                .shift_right_signed(b & u64::from(2 * bits - 1))
        },
        _ => return None,
    })
}
