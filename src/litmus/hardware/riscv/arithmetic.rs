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
    Ok(operation(read_operand(asm, first)?, second, bits).signed(bits))
}

fn unary_operation(mnemonic: &str) -> Option<fn(Expr) -> Expr> {
    Some(match mnemonic {
        "MV" => |a| a,
        "NOT" => |a| !a,
        "NEG" => |a| -a,
        "NEGW" => |a| (-a).signed(32),
        "SEQZ" => Expr::equals_zero,
        "SNEZ" => |a| a.differs(0),
        "SLTZ" => |a| a.less(0),
        "SGTZ" => |a| Expr::Const(0).less(a),
        "SEXT.B" => |a| a.signed(8),
        "SEXT.H" => |a| a.signed(16),
        "ZEXT.B" => |a| a.low(8),
        "ZEXT.H" => |a| a.low(16),
        "SEXT.W" => |a| a.signed(32),
        "ZEXT.W" => |a| a.low(32),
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
        "SLT" => |a, b, _| a.less(b),
        "SLTU" => |a, b, _| a.below(b),
        "SGT" => |a, b, _| b.less(a),
        "SGTU" => |a, b, _| b.below(a),
        "ANDN" => |a, b, _| a & !b,
        "ORN" => |a, b, _| a | !b,
        "XNOR" => |a, b, _| !(a ^ b),
        "SLL" => |a, b, bits| a << (b & u64::from(bits - 1)),
        "SRL" => |a, b, bits| a.low(bits) >> (b & u64::from(bits - 1)),
        "SRA" => |a, b, bits| a.signed(bits).shift_right_signed(b & u64::from(bits - 1)),
        // RISC-V's division by zero gives all ones.
        "DIV" => |a, b, bits| {
            a.signed(bits).quotient(b.clone().signed(bits), true) - b.low(bits).equals_zero()
        },
        "DIVU" => |a, b, bits| {
            a.low(bits).quotient(b.clone().low(bits), false) - b.low(bits).equals_zero()
        },
        "REM" => |a, b, bits| a.signed(bits).remainder(b.signed(bits), true),
        "REMU" => |a, b, bits| a.low(bits).remainder(b.low(bits), false),
        _ => return None,
    })
}
