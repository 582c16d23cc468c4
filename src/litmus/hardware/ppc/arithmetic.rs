//! Lowers Power's arithmetic, logical and move instructions, which work only on registers.

use super::registers::{
    CARRY, COUNT_REGISTER, FIRST_CONDITION_BIT_REGISTER, LINK_REGISTER, base_register_value,
    condition_bit_value, register_value,
};
use super::rotate;
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::flags::carry_out;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, Reg};

/// Returns the value that an arithmetic instruction writes to its first operand.
pub(super) fn compute_result(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<Expr> {
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    Ok(match mnemonic {
        "LI" => asm
            .immediate(&asm.exact_operands::<2>(operands)?[1])?
            .into(),
        "LIS" => {
            Expr::Const(asm.immediate(&asm.exact_operands::<2>(operands)?[1])?).sign_extended(16)
                << 16
        }
        "MFCR" | "MFOCRF" => {
            let fields = match (mnemonic, operands) {
                ("MFCR", [_]) => 0xff,
                (_, [_, fields]) => asm.immediate_below(fields, 256)?,
                _ => return Err(asm.bad_operands_error()),
            };
            let chosen = (0..24).filter(|bit| fields & (0x80 >> (bit / 3)) != 0);
            chosen.fold(Expr::Const(0), |all, bit| {
                all | (Expr::from(Reg(FIRST_CONDITION_BIT_REGISTER + bit))
                    << u64::from(31 - bit - bit / 3))
            })
        }
        "MR" | "NEG" | "NOT" | "EXTSB" | "EXTSH" | "EXTSW" => {
            let source = register_value(asm, &asm.exact_operands::<2>(operands)?[1])?;
            match mnemonic {
                "MR" => source,
                "NEG" => -source,
                "NOT" => !source,
                "EXTSB" => source.sign_extended(8),
                "EXTSH" => source.sign_extended(16),
                _ => source.sign_extended(32),
            }
        }
        "ADDI" | "ADDIS" | "SUBI" | "SUBIS" => add_immediate(asm, mnemonic, operands)?,
        "MFCTR" | "MFLR" => {
            asm.exact_operands::<1>(operands)?;
            (if mnemonic == "MFLR" {
                LINK_REGISTER
            } else {
                COUNT_REGISTER
            })
            .into()
        }
        "CNTLZW" | "CNTLZD" => register_value(asm, &asm.exact_operands::<2>(operands)?[1])?
            .low_bits(bits)
            .leading_zeros(bits),
        "ISEL" | "ISELLT" | "ISELGT" | "ISELEQ" => isel_result(asm, mnemonic, operands)?,
        "ADDC" | "ADDIC" | "SUBIC" | "ADDE" | "ADDZE" | "ADDME" | "SUBC" | "SUBFC" | "SUBFIC"
        | "SUBFE" | "SUBFZE" => add_carrying(asm, mnemonic, operands)?,
        _ if rotate::is_rotation(mnemonic) => rotate::compute_result(asm, mnemonic, operands)?,
        "CLRLDI" | "CLRLWI" => {
            let [_, source, cleared] = asm.exact_operands(operands)?;
            register_value(asm, source)?.low_bits(bits - asm.immediate_below(cleared, bits)?)
        }
        _ => binary_instruction_result(asm, mnemonic, operands, bits)?,
    })
}

fn add_immediate(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let [_, source, number] = asm.exact_operands(operands)?;
    let mut number = Expr::Const(asm.immediate(number)?);
    if mnemonic.starts_with("SUB") {
        number = -number;
    }
    if mnemonic.ends_with('S') {
        number = number.sign_extended(16) << 16;
    }
    Ok(base_register_value(asm, source)? + number)
}

/// Returns the result of `isel`. Its condition gives no control dependency, as there is no branch.
fn isel_result(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let (test, then, otherwise) = match (&mnemonic[4..], operands) {
        ("", [_, then, otherwise, bit]) => (condition_bit_value(asm, bit)?, then, otherwise),
        (bit, [_, then, otherwise]) => (
            condition_bit_value(asm, &Operand::Name(bit))?,
            then,
            otherwise,
        ),
        _ => return Err(asm.bad_operands_error()),
    };
    Ok(test.select(
        base_register_value(asm, then)?,
        register_value(asm, otherwise)?,
    ))
}

/// Emits an addition or subtraction that sets the carry, and returns its result. A mnemonic that
/// ends in `E` also adds the old carry.
fn add_carrying(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let first = register_value(
        asm,
        operands.get(1).ok_or_else(|| asm.bad_operands_error())?,
    )?;
    let second = match (mnemonic, &operands[2..]) {
        ("ADDZE" | "SUBFZE", []) => Expr::Const(0),
        ("ADDME", []) => Expr::Const(u64::MAX),
        ("ADDIC" | "SUBFIC", [number]) => asm.immediate(number)?.into(),
        ("SUBIC", [number]) => asm.immediate(number)?.wrapping_neg().into(),
        ("ADDC" | "ADDE" | "SUBFC" | "SUBFE", [second]) => register_value(asm, second)?,
        ("SUBC", [second]) => !register_value(asm, second)?,
        _ => return Err(asm.bad_operands_error()),
    };
    let subtracts_first = mnemonic.starts_with("SUBF");
    let first = if subtracts_first { !first } else { first };
    let carry = if mnemonic.ends_with('E') {
        CARRY.into()
    } else {
        Expr::Const((subtracts_first || mnemonic == "SUBC").into())
    };
    let sum = asm
        .code
        .evaluate_into_scratch(first.clone() + second + carry.clone());
    asm.code.assign(CARRY, carry_out(first, sum.clone(), carry));
    Ok(sum)
}

/// Returns the result of an instruction with two sources. The suffix `I` makes the second source an
/// immediate, and `IS` an immediate that is shifted left by 16.
fn binary_instruction_result(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
    bits: u32,
) -> ParseResult<Expr> {
    let immediate = mnemonic.strip_suffix("IS").or(mnemonic.strip_suffix('I'));
    let operation = binary_operation(immediate.unwrap_or(mnemonic))
        .ok_or_else(|| asm.unknown_mnemonic_error())?;
    let [_, first, second] = asm.exact_operands(operands)?;
    let second = match immediate {
        Some(_) if mnemonic.ends_with('S') => Expr::Const(asm.immediate(second)? << 16),
        Some(_) => Expr::Const(asm.immediate(second)?),
        None => register_value(asm, second)?,
    };
    let first = register_value(asm, first)?;
    let result = operation(first.clone(), second.clone(), bits);
    if mnemonic.starts_with("SRA") {
        // An algebraic shift sets the carry if it shifts a 1 out of a negative number.
        let restored = result.clone() << (second & u64::from(2 * bits - 1));
        asm.code.assign(
            CARRY,
            first.clone().bit(bits - 1) & restored.differs(first.sign_extended(bits)),
        );
    }
    Ok(result)
}

pub(super) fn binary_operation(mnemonic: &str) -> Option<fn(Expr, Expr, u32) -> Expr> {
    Some(match mnemonic {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "SUBF" => |a, b, _| b - a,
        "AND" => |a, b, _| a & b,
        "ANDC" => |a, b, _| a & !b,
        "NAND" => |a, b, _| !(a & b),
        "OR" => |a, b, _| a | b,
        "ORC" => |a, b, _| a | !b,
        "EQV" => |a, b, _| !(a ^ b),
        "NOR" => |a, b, _| !(a | b),
        "XOR" => |a, b, _| a ^ b,
        "MULL" | "MULLW" | "MULLD" => |a, b, bits| a.sign_extended(bits) * b.sign_extended(bits),
        "DIVW" | "DIVD" => |a, b, bits| a.sign_extended(bits).quotient(b.sign_extended(bits), true),
        "DIVWU" | "DIVDU" => |a, b, bits| a.low_bits(bits).quotient(b.low_bits(bits), false),
        "SLW" | "SLD" => |a, b, bits| (a << (b & u64::from(2 * bits - 1))).low_bits(bits),
        "SRW" | "SRD" => |a, b, bits| a.low_bits(bits) >> (b & u64::from(2 * bits - 1)),
        "SRAW" | "SRAD" => |a, b, bits| {
            a.sign_extended(bits)
                .shift_right_signed(b & u64::from(2 * bits - 1))
        },
        _ => return None,
    })
}
