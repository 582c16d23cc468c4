//! Lowers AArch64's arithmetic, logical and move instructions, which work only on registers.

use super::registers::{FLAGS, View};
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Code, Expr, mask};

/// Evaluates a register or an immediate, with an optional shift or extension, at a width of `bits`.
pub(super) fn flexible(asm: &mut Assembler, operands: &[Operand], bits: u32) -> Parsed<Expr> {
    let value = match operands.first().ok_or_else(|| asm.misfit())? {
        Operand::Number(number) => Expr::Const(*number),
        register => View::of(asm, register)?.get(),
    };
    let (modifier, amount) = match &operands[1..] {
        [] => return Ok(value.low(bits)),
        [Operand::Name(modifier)] => (modifier, 0),
        [Operand::Modified(modifier, amount)] => (modifier, asm.number_below(amount, bits)?.into()),
        _ => return Err(asm.misfit()),
    };
    let modifier = modifier.to_ascii_uppercase();
    let modified = match extension(&modifier) {
        Some((from, signed)) => Some(value.extended(from, signed) << amount),
        None => shifted(&modifier, value, Expr::Const(amount), bits),
    };
    Ok(modified.ok_or_else(|| asm.misfit())?.low(bits))
}

/// Decodes an extension such as `SXTW` into the number of bits taken and whether they are signed.
fn extension(name: &str) -> Option<(u32, bool)> {
    let index = ["B", "H", "W", "X"]
        .iter()
        .position(|size| Some(*size) == name.strip_prefix("SXT").or(name.strip_prefix("UXT")))?;
    Some((8 << index, name.starts_with('S')))
}

fn shifted(shift: &str, value: Expr, amount: Expr, bits: u32) -> Option<Expr> {
    Some(match shift {
        "LSL" => value << amount,
        "LSR" => value >> amount,
        "ASR" => value.signed(bits).shift_right_signed(amount),
        "ROR" => value.rotate_right(amount, bits),
        _ => return None,
    })
}

pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match mnemonic {
        "ADD" | "SUB" | "AND" | "BIC" | "ORR" | "ORN" | "EOR" | "EON" | "NEG" | "MVN" | "MOV"
        | "MOVZ" | "MOVN" => {
            let (into, a, b) = sources(asm, mnemonic, operands)?;
            into.set(asm, combine(mnemonic, a, b));
        }
        "ADDS" | "SUBS" | "ANDS" | "BICS" | "NEGS" => {
            let (into, a, b) = sources(asm, mnemonic, operands)?;
            let result = with_flags(&mut asm.code, mnemonic, a, b, into.bits);
            into.set(asm, result);
        }
        "CMP" | "CMN" | "TST" => {
            let (first, rest) = operands.split_first().ok_or_else(|| asm.misfit())?;
            let first = View::of(asm, first)?;
            let second = flexible(asm, rest, first.bits)?;
            with_flags(&mut asm.code, mnemonic, first.get(), second, first.bits);
        }
        "ADC" | "ADCS" | "SBC" | "SBCS" | "NGC" | "NGCS" => {
            let (into, a, b) = sources(asm, mnemonic, operands)?;
            let b = if mnemonic.starts_with('A') { b } else { !b };
            let result = if mnemonic.ends_with('S') {
                FLAGS.add_with_carry(&mut asm.code, a, b, FLAGS.carry.into(), into.bits)
            } else {
                a + b + FLAGS.carry
            };
            into.set(asm, result);
        }
        "CCMP" | "CCMN" => conditional_compare(asm, mnemonic, operands)?,
        _ => {
            // An unknown mnemonic is reported before a bad destination.
            let into = match operands.first() {
                Some(first) => View::of(asm, first),
                None => Ok(View::XZR),
            };
            let view = *into.as_ref().unwrap_or(&View::XZR);
            let result = other(asm, mnemonic, view, operands.get(1..).unwrap_or_default())?;
            into?.set(asm, result);
        }
    }
    Ok(())
}

/// Returns an instruction's destination and two source values. If the instruction has only one
/// source, as `NEG` does, the first value is 0.
fn sources(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> Parsed<(View, Expr, Expr)> {
    let (into, rest) = operands.split_first().ok_or_else(|| asm.misfit())?;
    let into = View::of(asm, into)?;
    let (first, rest) = match (mnemonic, rest) {
        ("NEG" | "NEGS" | "NGC" | "NGCS" | "MVN" | "MOV" | "MOVZ" | "MOVN", _) => {
            (Expr::Const(0), rest)
        }
        (_, [first, rest @ ..]) => (View::of(asm, first)?.get(), rest),
        _ => return Err(asm.misfit()),
    };
    Ok((into, first, flexible(asm, rest, into.bits)?))
}

fn combine(mnemonic: &str, a: Expr, b: Expr) -> Expr {
    match mnemonic {
        "ADD" => a + b,
        "SUB" | "NEG" => a - b,
        "AND" | "ANDS" | "TST" => a & b,
        "BIC" | "BICS" => a & !b,
        "ORN" | "MVN" | "MOVN" => a | !b,
        "EOR" => a ^ b,
        "EON" => a ^ !b,
        _ => a | b,
    }
}

/// Emits a flag-setting operation such as `ADDS`, `CMP` or `TST`, and returns its result.
fn with_flags(code: &mut Code, mnemonic: &str, a: Expr, b: Expr, bits: u32) -> Expr {
    match mnemonic {
        "ADDS" | "CMN" | "CCMN" => FLAGS.add(code, a, b, bits),
        "SUBS" | "NEGS" | "CMP" | "CCMP" => FLAGS.subtract(code, a, b, bits),
        _ => {
            let result = FLAGS.set_from_result(code, combine(mnemonic, a, b), bits);
            // AArch64's flags are one register, so even the cleared ones depend on the operands.
            for flag in [FLAGS.carry, FLAGS.overflow] {
                code.assign(flag, result.clone().into_dependency());
            }
            result
        }
    }
}

fn condition(asm: &Assembler, operand: Option<&Operand>) -> Parsed<Expr> {
    let Some(Operand::Name(name)) = operand else {
        return Err(asm.misfit());
    };
    FLAGS.condition(name).ok_or_else(|| asm.misfit())
}

fn conditional_compare(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let [left, _, fallback, test] = asm.exactly(operands)?;
    let left = View::of(asm, left)?;
    let fallback = asm.number_below(fallback, 16)?;
    let test = condition(asm, Some(test))?;
    let right = flexible(asm, &operands[1..2], left.bits)?;
    let test = asm.code.keep(test);
    with_flags(&mut asm.code, mnemonic, left.get(), right, left.bits);
    for (flag, index) in FLAGS.all().into_iter().zip([3, 2, 1, 0]) {
        let given = u64::from(fallback >> index & 1);
        asm.code.assign(flag, test.clone().select(flag, given));
    }
    Ok(())
}

/// Returns the result of a shift, multiplication, division, bit-field, select or other instruction
/// that sets no flags. `operands` are those after the destination `into`.
fn other(asm: &mut Assembler, mnemonic: &str, into: View, operands: &[Operand]) -> Parsed<Expr> {
    let bits = into.bits;
    let signed = mnemonic.starts_with('S');
    Ok(match mnemonic {
        "MOVK" => move_keeping(asm, into, operands)?,
        "LSL" | "LSR" | "ASR" | "ROR" | "LSLV" | "LSRV" | "ASRV" | "RORV" => {
            let value = View::of(asm, &asm.exactly::<2>(operands)?[0])?.get();
            let amount = flexible(asm, &operands[1..], bits)? & u64::from(bits - 1);
            shifted(&mnemonic[..3], value, amount, bits).ok_or_else(|| asm.misfit())?
        }
        "MUL" | "MNEG" | "SMULL" | "UMULL" | "SMNEGL" | "UMNEGL" | "MADD" | "MSUB" | "SMADDL"
        | "UMADDL" | "SMSUBL" | "UMSUBL" => multiply(asm, mnemonic, operands)?,
        "UDIV" | "SDIV" => {
            let [a, b] = View::all(asm, operands)?.map(|view| view.get().extended(bits, signed));
            a.quotient(b, signed)
        }
        "SMAX" | "SMIN" | "UMAX" | "UMIN" => {
            let first = View::of(asm, &asm.exactly::<2>(operands)?[0])?.get();
            let second = flexible(asm, &operands[1..], bits)?;
            first.extreme(second, bits, signed, mnemonic.ends_with("MAX"))
        }
        "EXTR" => {
            let lowest = u64::from(asm.number_below(&asm.exactly::<3>(operands)?[2], bits)?);
            let [high, low] = View::all(asm, &operands[..2])?;
            (low.get() >> lowest) | (high.get() << (u64::from(bits) - lowest))
        }
        "SBFM" | "UBFM" | "BFM" | "SBFX" | "UBFX" | "BFXIL" | "SBFIZ" | "UBFIZ" | "BFI" => {
            bit_field(asm, mnemonic, into, operands)?
        }
        "CSEL" | "CSINC" | "CSINV" | "CSNEG" | "CSET" | "CSETM" | "CINC" | "CINV" | "CNEG" => {
            select(asm, mnemonic, operands)?
        }
        "ABS" | "CLZ" | "RBIT" | "REV" | "REV16" | "REV32" | "REV64" => {
            let [source] = View::all(asm, operands)?;
            one_operand(asm, mnemonic, source.get(), bits)
        }
        _ => {
            let (from, signed) = extension(mnemonic).ok_or_else(|| asm.unknown())?;
            let [source] = View::all(asm, operands)?;
            source.get().extended(from, signed)
        }
    })
}

/// Returns the result of `MOVK`, which replaces 16 bits of `into` and keeps the others.
fn move_keeping(asm: &mut Assembler, into: View, operands: &[Operand]) -> Parsed<Expr> {
    let mut all_ones = vec![Operand::Number(0xffff)];
    all_ones.extend(operands.iter().skip(1).cloned());
    let replaced = flexible(asm, &all_ones, into.bits)?;
    Ok((into.get() & !replaced) | flexible(asm, operands, into.bits)?)
}

fn multiply(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let signed = mnemonic.starts_with('S');
    let accumulates = mnemonic.contains("ADD") || mnemonic.contains("SUB");
    let (factors, start) = match operands.split_last() {
        Some((last, factors)) if accumulates => (factors, View::of(asm, last)?.get()),
        _ => (operands, Expr::Const(0)),
    };
    let [a, b] = View::all(asm, factors)?.map(|factor| factor.get().extended(factor.bits, signed));
    let negates = mnemonic.contains("NEG") || mnemonic.contains("SUB");
    Ok(if negates {
        start - a * b
    } else {
        start + a * b
    })
}

fn bit_field(
    asm: &mut Assembler,
    mnemonic: &str,
    into: View,
    operands: &[Operand],
) -> Parsed<Expr> {
    let [source, first, second] = asm.exactly(operands)?;
    let bits = into.bits;
    let source = View::of(asm, source)?.get();
    let first = asm.number_below(first, bits)?;
    let second = asm.number_below(second, bits + 1)?;
    let (from, to, width) = match mnemonic {
        "SBFM" | "UBFM" | "BFM" if second >= first => (first, 0, second - first + 1),
        "SBFM" | "UBFM" | "BFM" => (0, bits - first, second + 1),
        "SBFX" | "UBFX" | "BFXIL" => (first, 0, second),
        _ => (0, first, second),
    };
    let field =
        (source >> u64::from(from)).extended(width, mnemonic.starts_with('S')) << u64::from(to);
    Ok(if mnemonic.starts_with('B') {
        (into.get() & !(mask(width) << to)) | field
    } else {
        field
    })
}

fn select(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let test = condition(asm, operands.last())?;
    let sources = &operands[..operands.len().saturating_sub(1)];
    let (test, [kept, changed]) = match mnemonic {
        "CSET" | "CSETM" => {
            asm.exactly::<0>(sources)?;
            (test.equals_zero(), [Expr::Const(0), Expr::Const(0)])
        }
        "CINC" | "CINV" | "CNEG" => {
            let [only] = View::all(asm, sources)?;
            (test.equals_zero(), [only.get(), only.get()])
        }
        _ => (test, View::all(asm, sources)?.map(View::get)),
    };
    let changed = match mnemonic {
        "CSINC" | "CSET" | "CINC" => changed + 1,
        "CSINV" | "CSETM" | "CINV" => !changed,
        "CSNEG" | "CNEG" => -changed,
        _ => changed,
    };
    Ok(test.select(kept, changed))
}

fn one_operand(asm: &mut Assembler, mnemonic: &str, mut value: Expr, bits: u32) -> Expr {
    let (smallest, container) = match mnemonic {
        "ABS" => {
            let sign = asm
                .code
                .keep(value.clone().signed(bits).shift_right_signed(63));
            return (value ^ sign.clone()) - sign;
        }
        "CLZ" => return value.leading_zeros(bits),
        "RBIT" => (1, bits),
        "REV16" => (8, 16),
        "REV32" => (8, 32),
        _ => (8, bits),
    };
    // Swapping adjacent groups of 1, 2, 4, ... bits or bytes reverses their order in a container.
    let mut width = smallest;
    while width < container {
        let lower = u64::MAX / ((1 << width) + 1);
        let by = u64::from(width);
        value = asm
            .code
            .keep(((value.clone() & lower) << by) | ((value >> by) & lower));
        width *= 2;
    }
    value
}
