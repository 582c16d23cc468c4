//! 64-bit Power, with its hardware transactional memory.
//!
//! This file lowers control flow and barriers, and hands on the rest. The folder only emits code
//! through the assembler, and knows nothing of the other instruction sets or of memory models.

mod arithmetic;
mod memory;
mod registers;
mod transactional;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::{RegisterFile, numbered};
use crate::base::error::Parsed;
use crate::execution::Tag;
use crate::program::{Expr, Reg};
use registers::{FIELDS, compare, field, register, value};

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 32 + 3 * 8,
        bits: 64,
        find: |name| numbered(name, "r", 32).map(Reg),
        name: |Reg(number)| format!("r{number}"),
    },
    refuse: |mnemonic, _| {
        ["V", "LV", "STV", "LXV", "STXV", "XX"]
            .iter()
            .any(|start| mnemonic.starts_with(start))
            .then_some("vectors")
    },
    lower,
};

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match (mnemonic, operands) {
        ("NOP", []) | ("DCBF", [_, _]) => {}
        ("SYNC" | "HWSYNC", [] | [Operand::Number(0)]) => asm.code.fence(Tag::Sync),
        ("LWSYNC", []) | ("SYNC", [Operand::Number(1)]) => asm.code.fence(Tag::Lwsync),
        ("ISYNC", []) => asm.code.fence(Tag::Isync),
        ("EIEIO", []) => asm.code.fence(Tag::Eieio),
        ("B", [target]) => asm.branch(1, target)?,
        ("BLR", []) => asm.jump_to_address(Expr::Const(0)),
        ("NOP" | "SYNC" | "HWSYNC" | "LWSYNC" | "ISYNC" | "EIEIO" | "B", _) => {
            return Err(asm.misfit());
        }
        ("BLT" | "BGT" | "BEQ" | "BGE" | "BLE" | "BNE" | "BNL" | "BNG", _) => {
            let (field, target) = field(asm, operands, 1)?;
            let (index, wanted) = match &mnemonic[1..] {
                "LT" => (0, 1),
                "GE" | "NL" => (0, 0),
                "GT" => (1, 1),
                "LE" | "NG" => (1, 0),
                other => (2, u64::from(other == "EQ")),
            };
            asm.branch(
                Expr::from(Reg(FIELDS + 3 * field + index)).equals(wanted),
                &target[0],
            )?;
        }
        ("CMPW" | "CMPWI" | "CMPD" | "CMPDI" | "CMPLW" | "CMPLWI" | "CMPLD" | "CMPLDI", _) => {
            let (field, compared) = field(asm, operands, 2)?;
            let signed = !mnemonic.contains('L');
            let second = match compared[1] {
                // An unsigned comparison takes the 16 bits that encode a negative number as they
                // are.
                Operand::Number(number)
                    if mnemonic.ends_with('I') && !signed && (number as i64) < 0 =>
                {
                    Expr::Const(number).low(16)
                }
                _ if mnemonic.ends_with('I') => asm.number(&compared[1])?.into(),
                _ => value(asm, &compared[1])?,
            };
            let [a, b] = [value(asm, &compared[0])?, second]
                .map(|side| side.extended(if mnemonic.contains('W') { 32 } else { 64 }, signed));
            compare(&mut asm.code, field, a, b, signed);
        }
        _ if mnemonic.starts_with('T') => transactional::lower(asm, mnemonic, operands)?,
        _ if mnemonic.starts_with("ST")
            || (mnemonic.starts_with('L') && !mnemonic.starts_with("LI")) =>
        {
            memory::lower(asm, mnemonic, operands)?
        }
        _ => {
            let result = arithmetic::result(asm, mnemonic.trim_end_matches('.'), operands)?;
            let into = register(asm, &operands[0])?;
            asm.code.assign(into, result);
            if mnemonic.ends_with('.') {
                compare(&mut asm.code, 0, into.into(), Expr::Const(0), true);
            }
        }
    }
    Ok(())
}
