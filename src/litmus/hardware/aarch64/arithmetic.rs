//! Lowers AArch64's arithmetic, logical and move instructions, which work only on registers.

use super::registers::{FLAGS, RegisterView};
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, ThreadCodeBuilder, low_bits_mask};

/// Evaluates a register or an immediate, with an optional shift or extension, at a width of `bits`.
pub(super) fn flexible_operand(
    asm: &mut Assembler,
    operands: &[Operand],
    bits: u32,
) -> ParseResult<Expr> {
    let value = match operands.first().ok_or_else(|| asm.bad_operands_error())? {
        Operand::Number(number) => Expr::Const(*number),
        register => RegisterView::from_operand(asm, register)?.get(),
    };
    let (modifier, amount) = match &operands[1..] {
        [] => return Ok(value.low_bits(bits)),
        [Operand::Name(modifier)] => (modifier, 0),
        [Operand::WithModifier(modifier, amount)] => {
            (modifier, asm.immediate_below(amount, bits)?.into())
        }
        _ => return Err(asm.bad_operands_error()),
    };
    let modifier = modifier.to_ascii_uppercase();
    let modified = match decode_extension(&modifier) {
        Some((from, signed)) => Some(value.extended(from, signed) << amount),
        None => apply_shift(&modifier, value, Expr::Const(amount), bits),
    };
    Ok(modified
        .ok_or_else(|| asm.bad_operands_error())?
        .low_bits(bits))
}

/// Decodes an extension such as `SXTW` into the number of bits taken and whether they are signed.
fn decode_extension(name: &str) -> Option<(u32, bool)> {
    let index = ["B", "H", "W", "X"]
        .iter()
        .position(|size| Some(*size) == name.strip_prefix("SXT").or(name.strip_prefix("UXT")))?;
    Some((8 << index, name.starts_with('S')))
}

fn apply_shift(shift: &str, value: Expr, amount: Expr, bits: u32) -> Option<Expr> {
    Some(match shift {
        "LSL" => value << amount,
        "LSR" => value >> amount,
        "ASR" => value.sign_extended(bits).shift_right_signed(amount),
        "ROR" => value.rotate_right(amount, bits),
        _ => return None,
    })
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    match mnemonic {
        "ADD" | "SUB" | "AND" | "BIC" | "ORR" | "ORN" | "EOR" | "EON" | "NEG" | "MVN" | "MOV"
        | "MOVZ" | "MOVN" => {
            let (into, a, b) = destination_and_sources(asm, mnemonic, operands)?;
            into.set(asm, compute_result(mnemonic, a, b));
        }
        "ADDS" | "SUBS" | "ANDS" | "BICS" | "NEGS" => {
            let (into, a, b) = destination_and_sources(asm, mnemonic, operands)?;
            let result = compute_with_flags(&mut asm.code, mnemonic, a, b, into.bits);
            into.set(asm, result);
        }
        "CMP" | "CMN" | "TST" => {
            let (first, rest) = operands
                .split_first()
                .ok_or_else(|| asm.bad_operands_error())?;
            let first = RegisterView::from_operand(asm, first)?;
            let second = flexible_operand(asm, rest, first.bits)?;
            compute_with_flags(&mut asm.code, mnemonic, first.get(), second, first.bits);
        }
        "ADC" | "ADCS" | "SBC" | "SBCS" | "NGC" | "NGCS" => {
            let (into, a, b) = destination_and_sources(asm, mnemonic, operands)?;
            let b = if mnemonic.starts_with('A') { b } else { !b };
            let result = if mnemonic.ends_with('S') {
                FLAGS.add_with_carry(&mut asm.code, a, b, FLAGS.carry.into(), into.bits)
            } else {
                a + b + FLAGS.carry
            };
            into.set(asm, result);
        }
        "CCMP" | "CCMN" => lower_conditional_compare(asm, mnemonic, operands)?,
        _ => {
            // An unknown mnemonic is reported before a bad destination.
            let into = match operands.first() {
                Some(first) => RegisterView::from_operand(asm, first),
                None => Ok(RegisterView::XZR),
            };
            let view = *into.as_ref().unwrap_or(&RegisterView::XZR);
            let result = non_flag_setting_result(
                asm,
                mnemonic,
                view,
                operands.get(1..).unwrap_or_default(),
            )?;
            into?.set(asm, result);
        }
    }
    Ok(())
}

/// Returns an instruction's destination and two source values. If the instruction has only one
/// source, as `NEG` does, the first value is 0.
fn destination_and_sources(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<(RegisterView, Expr, Expr)> {
    let (into, rest) = operands
        .split_first()
        .ok_or_else(|| asm.bad_operands_error())?;
    let into = RegisterView::from_operand(asm, into)?;
    let (first, rest) = match (mnemonic, rest) {
        ("NEG" | "NEGS" | "NGC" | "NGCS" | "MVN" | "MOV" | "MOVZ" | "MOVN", _) => {
            (Expr::Const(0), rest)
        }
        (_, [first, rest @ ..]) => (RegisterView::from_operand(asm, first)?.get(), rest),
        _ => return Err(asm.bad_operands_error()),
    };
    Ok((into, first, flexible_operand(asm, rest, into.bits)?))
}

fn compute_result(mnemonic: &str, a: Expr, b: Expr) -> Expr {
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
fn compute_with_flags(
    code: &mut ThreadCodeBuilder,
    mnemonic: &str,
    a: Expr,
    b: Expr,
    bits: u32,
) -> Expr {
    match mnemonic {
        "ADDS" | "CMN" | "CCMN" => FLAGS.add(code, a, b, bits),
        "SUBS" | "NEGS" | "CMP" | "CCMP" => FLAGS.subtract(code, a, b, bits),
        _ => {
            let result = FLAGS.set_negative_and_zero(code, compute_result(mnemonic, a, b), bits);
            // AArch64's flags are one register, so even the cleared carry and overflow flags depend
            // on the operands.
            for flag in [FLAGS.carry, FLAGS.overflow] {
                code.assign(flag, result.clone().into_dependency());
            }
            result
        }
    }
}

fn condition_operand(asm: &Assembler, operand: Option<&Operand>) -> ParseResult<Expr> {
    let Some(Operand::Name(name)) = operand else {
        return Err(asm.bad_operands_error());
    };
    FLAGS
        .test_condition(name)
        .ok_or_else(|| asm.bad_operands_error())
}

fn lower_conditional_compare(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let [left, _, fallback, test] = asm.exact_operands(operands)?;
    let left = RegisterView::from_operand(asm, left)?;
    let fallback = asm.immediate_below(fallback, 16)?;
    let test = condition_operand(asm, Some(test))?;
    let right = flexible_operand(asm, &operands[1..2], left.bits)?;
    let test = asm.code.evaluate_into_scratch(test);
    compute_with_flags(&mut asm.code, mnemonic, left.get(), right, left.bits);
    for (flag, index) in FLAGS.nzcv().into_iter().zip([3, 2, 1, 0]) {
        let given = u64::from(fallback >> index & 1);
        asm.code.assign(flag, test.clone().select(flag, given));
    }
    Ok(())
}

/// Returns the result of a shift, multiplication, division, bit-field, select or other instruction
/// that sets no flags. `operands` are those after the destination `into`.
fn non_flag_setting_result(
    asm: &mut Assembler,
    mnemonic: &str,
    into: RegisterView,
    operands: &[Operand],
) -> ParseResult<Expr> {
    let bits = into.bits;
    let signed = mnemonic.starts_with('S');
    Ok(match mnemonic {
        "MOVK" => movk_result(asm, into, operands)?,
        "LSL" | "LSR" | "ASR" | "ROR" | "LSLV" | "LSRV" | "ASRV" | "RORV" => {
            let value =
                RegisterView::from_operand(asm, &asm.exact_operands::<2>(operands)?[0])?.get();
            let amount = flexible_operand(asm, &operands[1..], bits)? & u64::from(bits - 1);
            apply_shift(&mnemonic[..3], value, amount, bits)
                .ok_or_else(|| asm.bad_operands_error())?
        }
        "MUL" | "MNEG" | "SMULL" | "UMULL" | "SMNEGL" | "UMNEGL" | "MADD" | "MSUB" | "SMADDL"
        | "UMADDL" | "SMSUBL" | "UMSUBL" => multiply_result(asm, mnemonic, operands)?,
        "UDIV" | "SDIV" => {
            let [a, b] = RegisterView::array_from_operands(asm, operands)?
                .map(|view| view.get().extended(bits, signed));
            a.quotient(b, signed)
        }
        "SMAX" | "SMIN" | "UMAX" | "UMIN" => {
            let first =
                RegisterView::from_operand(asm, &asm.exact_operands::<2>(operands)?[0])?.get();
            let second = flexible_operand(asm, &operands[1..], bits)?;
            first.min_or_max(second, bits, signed, mnemonic.ends_with("MAX"))
        }
        "EXTR" => {
            let lowest =
                u64::from(asm.immediate_below(&asm.exact_operands::<3>(operands)?[2], bits)?);
            let [high, low] = RegisterView::array_from_operands(asm, &operands[..2])?;
            (low.get() >> lowest) | (high.get() << (u64::from(bits) - lowest))
        }
        "SBFM" | "UBFM" | "BFM" | "SBFX" | "UBFX" | "BFXIL" | "SBFIZ" | "UBFIZ" | "BFI" => {
            bit_field_result(asm, mnemonic, into, operands)?
        }
        "CSEL" | "CSINC" | "CSINV" | "CSNEG" | "CSET" | "CSETM" | "CINC" | "CINV" | "CNEG" => {
            select_result(asm, mnemonic, operands)?
        }
        "ABS" | "CLZ" | "RBIT" | "REV" | "REV16" | "REV32" | "REV64" => {
            let [source] = RegisterView::array_from_operands(asm, operands)?;
            unary_result(asm, mnemonic, source.get(), bits)
        }
        _ => {
            let (from, signed) =
                decode_extension(mnemonic).ok_or_else(|| asm.unknown_mnemonic_error())?;
            let [source] = RegisterView::array_from_operands(asm, operands)?;
            source.get().extended(from, signed)
        }
    })
}

/// Returns the result of `MOVK`, which replaces 16 bits of `into` and keeps the others.
fn movk_result(asm: &mut Assembler, into: RegisterView, operands: &[Operand]) -> ParseResult<Expr> {
    let mut all_ones = vec![Operand::Number(0xffff)];
    all_ones.extend(operands.iter().skip(1).cloned());
    let replaced = flexible_operand(asm, &all_ones, into.bits)?;
    Ok((into.get() & !replaced) | flexible_operand(asm, operands, into.bits)?)
}

fn multiply_result(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let signed = mnemonic.starts_with('S');
    let accumulates = mnemonic.contains("ADD") || mnemonic.contains("SUB");
    let (factors, start) = match operands.split_last() {
        Some((last, factors)) if accumulates => {
            (factors, RegisterView::from_operand(asm, last)?.get())
        }
        _ => (operands, Expr::Const(0)),
    };
    let [a, b] = RegisterView::array_from_operands(asm, factors)?
        .map(|factor| factor.get().extended(factor.bits, signed));
    let negates = mnemonic.contains("NEG") || mnemonic.contains("SUB");
    Ok(if negates {
        start - a * b
    } else {
        start + a * b
    })
}

fn bit_field_result(
    asm: &mut Assembler,
    mnemonic: &str,
    into: RegisterView,
    operands: &[Operand],
) -> ParseResult<Expr> {
    let [source, first, second] = asm.exact_operands(operands)?;
    let bits = into.bits;
    let source = RegisterView::from_operand(asm, source)?.get();
    let first = asm.immediate_below(first, bits)?;
    let second = asm.immediate_below(second, bits + 1)?;
    let (from, to, width) = match mnemonic {
        "SBFM" | "UBFM" | "BFM" if second >= first => (first, 0, second - first + 1),
        "SBFM" | "UBFM" | "BFM" => (0, bits - first, second + 1),
        "SBFX" | "UBFX" | "BFXIL" => (first, 0, second),
        _ => (0, first, second),
    };
    let field =
        (source >> u64::from(from)).extended(width, mnemonic.starts_with('S')) << u64::from(to);
    Ok(if mnemonic.starts_with('B') {
        (into.get() & !(low_bits_mask(width) << to)) | field
    } else {
        field
    })
}

fn select_result(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let test = condition_operand(asm, operands.last())?;
    let sources = &operands[..operands.len().saturating_sub(1)];
    let (test, [kept, changed]) = match mnemonic {
        "CSET" | "CSETM" => {
            asm.exact_operands::<0>(sources)?;
            (test.equals_zero(), [Expr::Const(0), Expr::Const(0)])
        }
        "CINC" | "CINV" | "CNEG" => {
            let [only] = RegisterView::array_from_operands(asm, sources)?;
            (test.equals_zero(), [only.get(), only.get()])
        }
        _ => (
            test,
            RegisterView::array_from_operands(asm, sources)?.map(RegisterView::get),
        ),
    };
    let changed = match mnemonic {
        "CSINC" | "CSET" | "CINC" => changed + 1,
        "CSINV" | "CSETM" | "CINV" => !changed,
        "CSNEG" | "CNEG" => -changed,
        _ => changed,
    };
    Ok(test.select(kept, changed))
}

fn unary_result(asm: &mut Assembler, mnemonic: &str, mut value: Expr, bits: u32) -> Expr {
    let (smallest, container) = match mnemonic {
        "ABS" => {
            let sign = asm
                .code
                .evaluate_into_scratch(value.clone().sign_extended(bits).shift_right_signed(63));
            return (value ^ sign.clone()) - sign;
        }
        "CLZ" => return value.leading_zeros(bits),
        "RBIT" => (1, bits),
        "REV16" => (8, 16),
        "REV32" => (8, 32),
        _ => (8, bits),
    };
    // Swapping adjacent groups of 1, 2, 4, ... bits or bytes reverses their order within each field
    // of `container` bits.
    let mut width = smallest;
    while width < container {
        let lower = u64::MAX / ((1 << width) + 1);
        let by = u64::from(width);
        value = asm
            .code
            .evaluate_into_scratch(((value.clone() & lower) << by) | ((value >> by) & lower));
        width *= 2;
    }
    value
}
