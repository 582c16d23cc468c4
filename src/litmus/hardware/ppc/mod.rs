//! Lowers 64-bit Power, with its hardware transactional memory.
//!
//! This file lowers jumps, barriers and comparisons, and dispatches the other instructions. The
//! folder only emits code through the assembler, and knows nothing of the other instruction sets or
//! of memory models.

mod arithmetic;
mod branch;
mod memory;
mod registers;
mod rotate;
mod transactional;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::{RegisterFile, parse_numbered_name};
use crate::base::error::ParseResult;
use crate::execution::Tag;
use crate::program::{Expr, Reg};
use registers::{
    COUNT_REGISTER, LINK_REGISTER, emit_comparison, general_register, register_value,
    split_condition_field,
};

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 32 + 3 * 8 + 3,
        bits: 64,
        find_by_name: |name| parse_numbered_name(name, "r", 32).map(Reg),
        canonical_name: |Reg(number)| format!("r{number}"),
    },
    stack_pointer: Reg(1),
    flag_registers: registers::FIRST_CONDITION_BIT_REGISTER as usize..registers::CARRY.0 as usize,
    unsupported_feature: |mnemonic, _| {
        ["V", "LV", "STV", "LXV", "STXV", "XX"]
            .iter()
            .any(|start| mnemonic.starts_with(start))
            .then_some("vectors")
    },
    lower: lower_instruction,
};

fn lower_instruction(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    match (mnemonic, operands) {
        ("NOP", []) | ("DCBF" | "DCBT" | "DCBTST", [_, _]) => {}
        ("SYNC" | "HWSYNC", [] | [Operand::Number(0)]) => asm.code.fence(Tag::Sync),
        ("LWSYNC", []) | ("SYNC", [Operand::Number(1)]) => asm.code.fence(Tag::Lwsync),
        ("ISYNC", []) => asm.code.fence(Tag::Isync),
        ("EIEIO", []) => asm.code.fence(Tag::Eieio),
        ("B", [target]) => asm.branch(1, target)?,
        ("BLR", []) => asm.jump_to_address(Expr::Const(0)),
        ("NOP" | "SYNC" | "HWSYNC" | "LWSYNC" | "ISYNC" | "EIEIO" | "B", _) => {
            return Err(asm.bad_operands_error());
        }
        ("MTCTR", [from]) | ("MTLR", [from]) => {
            let value = register_value(asm, from)?;
            asm.code.assign(
                if mnemonic == "MTLR" {
                    LINK_REGISTER
                } else {
                    COUNT_REGISTER
                },
                value,
            );
        }
        _ if mnemonic.starts_with('B') => branch::lower_instruction(asm, mnemonic, operands)?,
        _ if mnemonic.starts_with("CR") => branch::lower_condition_logic(asm, mnemonic, operands)?,
        ("CMPW" | "CMPWI" | "CMPD" | "CMPDI" | "CMPLW" | "CMPLWI" | "CMPLD" | "CMPLDI", _) => {
            lower_comparison(asm, mnemonic, operands)?
        }
        _ if mnemonic.starts_with('T') => {
            transactional::lower_instruction(asm, mnemonic, operands)?
        }
        _ if mnemonic.starts_with("ST")
            || (mnemonic.starts_with('L') && !mnemonic.starts_with("LI")) =>
        {
            memory::lower_instruction(asm, mnemonic, operands)?
        }
        _ => {
            let result = arithmetic::compute_result(asm, mnemonic.trim_end_matches('.'), operands)?;
            let into = general_register(asm, &operands[0])?;
            asm.code.assign(into, result);
            if mnemonic.ends_with('.') {
                emit_comparison(
                    &mut asm.code,
                    0,
                    into.into(),
                    Expr::Const(0),
                    Expr::less_signed,
                );
            }
        }
    }
    Ok(())
}

fn lower_comparison(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    let (field, compared) = split_condition_field(asm, operands, 2)?;
    let signed = !mnemonic.contains('L');
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    let second = if mnemonic.ends_with('I') {
        let number = asm.immediate(&compared[1])?;
        // An unsigned comparison zero-extends the 16 bits that encode a negative immediate.
        if !signed && (number as i64) < 0 {
            Expr::Const(number).low_bits(16)
        } else {
            Expr::Const(number)
        }
    } else {
        register_value(asm, &compared[1])?
    };
    let a = register_value(asm, &compared[0])?.extended(bits, signed);
    let b = second.extended(bits, signed);
    let less = if signed {
        Expr::less_signed
    } else {
        Expr::less_unsigned
    };
    emit_comparison(&mut asm.code, field, a, b, less);
    Ok(())
}
