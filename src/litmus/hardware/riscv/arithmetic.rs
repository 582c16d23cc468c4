//! RISC-V's instructions on registers.

use super::registers::get;
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

pub(super) fn result(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let unary: Option<fn(Expr) -> Expr> = match mnemonic {
        "MV" => Some(|a| a),
        "NOT" => Some(|a| !a),
        "NEG" => Some(|a| -a),
        "NEGW" => Some(|a| (-a).signed(32)),
        "SEQZ" => Some(Expr::equals_zero),
        "SNEZ" => Some(|a| a.differs(0)),
        "SEXT.W" => Some(|a| a.signed(32)),
        "ZEXT.W" => Some(|a| a.low(32)),
        _ => None,
    };
    if let Some(unary) = unary {
        return get(asm, &asm.exactly::<2>(operands)?[1]).map(unary);
    }
    let (stem, bits) = mnemonic
        .strip_suffix('W')
        .map_or((mnemonic, 64), |stem| (stem, 32));
    let immediate = if stem == "SLTIU" {
        Some("SLTU")
    } else {
        stem.strip_suffix('I')
    };
    let operation: fn(Expr, Expr, u32) -> Expr = match immediate.unwrap_or(stem) {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "AND" => |a, b, _| a & b,
        "OR" => |a, b, _| a | b,
        "XOR" => |a, b, _| a ^ b,
        "MUL" => |a, b, _| a * b,
        "SLT" => |a, b, _| a.less(b),
        "SLTU" => |a, b, _| a.below(b),
        "SLL" => |a, b, bits| a << (b & u64::from(bits - 1)),
        "SRL" => |a, b, bits| a.low(bits) >> (b & u64::from(bits - 1)),
        "SRA" => |a, b, bits| a.signed(bits).shift_right_signed(b & u64::from(bits - 1)),
        // Division by zero gives all ones.
        "DIV" => |a, b, bits| {
            a.signed(bits).quotient(b.clone().signed(bits), true) - b.low(bits).equals_zero()
        },
        "DIVU" => |a, b, bits| {
            a.low(bits).quotient(b.clone().low(bits), false) - b.low(bits).equals_zero()
        },
        "REM" => |a, b, bits| a.signed(bits).remainder(b.signed(bits), true),
        "REMU" => |a, b, bits| a.low(bits).remainder(b.low(bits), false),
        _ => return Err(asm.unknown()),
    };
    let [_, first, second] = asm.exactly(operands)?;
    let second = if immediate.is_some() {
        asm.number(second)?.into()
    } else {
        get(asm, second)?
    };
    Ok(operation(get(asm, first)?, second, bits).signed(bits))
}
