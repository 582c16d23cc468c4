//! Lowers RISC-V's arithmetic, logical and move instructions, which work only on registers.

use super::registers::read_operand;
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// Returns the value that an arithmetic instruction writes to its first operand.
pub(super) fn compute_result(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<Expr> {
    if let Some(operation) = unary_operation(mnemonic) {
        let [_, source] = asm.exact_operands(operands)?;
        return Ok(operation(read_operand(asm, source)?));
    }
    let (stem, bits) = mnemonic
        .strip_suffix('W')
        .map_or((mnemonic, 64), |stem| (stem, 32));
    let immediate = if stem == "SLTIU" {
        Some("SLTU")
    } else {
        stem.strip_suffix('I')
    };
    let operation =
        binary_operation(immediate.unwrap_or(stem)).ok_or_else(|| asm.unknown_mnemonic_error())?;
    let [_, first, second] = asm.exact_operands(operands)?;
    let second = if immediate.is_some() || matches!(second, Operand::Number(_)) {
        asm.immediate(second)?.into()
    } else {
        read_operand(asm, second)?
    };
    Ok(operation(read_operand(asm, first)?, second, bits).sign_extended(bits))
}

fn unary_operation(mnemonic: &str) -> Option<fn(Expr) -> Expr> {
    Some(match mnemonic {
        "MV" => |a| a,
        "NOT" => |a| !a,
        "NEG" => |a| -a,
        "NEGW" => |a| (-a).sign_extended(32),
        "SEQZ" => Expr::equals_zero,
        "SNEZ" => |a| a.differs(0),
        "SLTZ" => |a| a.less_signed(0),
        "SGTZ" => |a| Expr::Const(0).less_signed(a),
        "SEXT.B" => |a| a.sign_extended(8),
        "SEXT.H" => |a| a.sign_extended(16),
        "ZEXT.B" => |a| a.low_bits(8),
        "ZEXT.H" => |a| a.low_bits(16),
        "SEXT.W" => |a| a.sign_extended(32),
        "ZEXT.W" => |a| a.low_bits(32),
        _ => return None,
    })
}

/// Returns the function that a RISC-V instruction with two sources computes. The function's third
/// argument is the width in bits.
fn binary_operation(stem: &str) -> Option<fn(Expr, Expr, u32) -> Expr> {
    Some(match stem {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "AND" => |a, b, _| a & b,
        "OR" => |a, b, _| a | b,
        "XOR" => |a, b, _| a ^ b,
        "MUL" => |a, b, _| a * b,
        "SLT" => |a, b, _| a.less_signed(b),
        "SLTU" => |a, b, _| a.less_unsigned(b),
        "SGT" => |a, b, _| b.less_signed(a),
        "SGTU" => |a, b, _| b.less_unsigned(a),
        "ANDN" => |a, b, _| a & !b,
        "ORN" => |a, b, _| a | !b,
        "XNOR" => |a, b, _| !(a ^ b),
        "SLL" => |a, b, bits| a << (b & u64::from(bits - 1)),
        "SRL" => |a, b, bits| a.low_bits(bits) >> (b & u64::from(bits - 1)),
        "SRA" => |a, b, bits| {
            a.sign_extended(bits)
                .shift_right_signed(b & u64::from(bits - 1))
        },
        // RISC-V's division by zero gives all ones.
        "DIV" => |a, b, bits| {
            a.sign_extended(bits)
                .quotient(b.clone().sign_extended(bits), true)
                - b.low_bits(bits).equals_zero()
        },
        "DIVU" => |a, b, bits| {
            a.low_bits(bits).quotient(b.clone().low_bits(bits), false)
                - b.low_bits(bits).equals_zero()
        },
        "REM" => |a, b, bits| a.sign_extended(bits).remainder(b.sign_extended(bits), true),
        "REMU" => |a, b, bits| a.low_bits(bits).remainder(b.low_bits(bits), false),
        _ => return None,
    })
}
