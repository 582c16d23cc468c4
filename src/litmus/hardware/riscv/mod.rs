//! Lowers 64-bit RISC-V with the M and A extensions.
//!
//! This file lowers control flow and barriers, and dispatches the other instructions. The folder
//! only emits code through the assembler, and knows nothing of the other instruction sets or of
//! memory models.

mod arithmetic;
mod memory;
mod registers;

use super::assembler::Assembler;
use super::isa::Isa;
use super::operand::Operand;
use super::registers::RegisterFile;
use super::relocation::AddressPart;
use crate::base::error::ParseResult;
use crate::execution::Tag;
use crate::program::{Expr, Reg};
use memory::decode_memory_mnemonic;
use registers::{read_operand, register_by_name, write_register};

pub(crate) static ISA: Isa = Isa {
    registers: RegisterFile {
        count: 32,
        bits: 64,
        find_by_name: register_by_name,
        canonical_name: |Reg(number)| format!("x{number}"),
    },
    stack_pointer: Reg(2),
    flag_registers: 0..0,
    unsupported_feature: |mnemonic, _| {
        mnemonic
            .starts_with('V')
            .then_some("vectors")
            .or(mnemonic.starts_with("SFENCE").then_some("page tables"))
    },
    lower: lower_instruction,
};

fn lower_instruction(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    match (mnemonic, operands) {
        ("NOP" | "PAUSE", []) => {}
        // A thread without calls may use `ra` as an ordinary register, so its `ret` just ends the
        // thread.
        ("RET", []) if !asm.has_calls() => asm.jump_to_address(Expr::Const(0)),
        ("RET" | "J" | "JR" | "JAL" | "JALR" | "CALL" | "TAIL", _) => {
            lower_jump(asm, mnemonic, operands)?
        }
        ("AUIPC", [into, Operand::Relocation(AddressPart::WholeAddress, symbol)]) => {
            let address = asm.symbol_address(*symbol)?;
            write_register(asm, into, address.into())?;
        }
        ("AUIPC", [into, number]) => {
            let offset = (Expr::Const(asm.immediate(number)?) << 12).sign_extended(32);
            write_register(asm, into, offset + asm.instruction_address())?;
        }
        ("FENCE", []) => asm.code.fence(Tag::FenceRwRw),
        ("FENCE.I", []) => asm.code.fence(Tag::FenceI),
        ("FENCE.TSO", []) => asm.code.fence(Tag::FenceTso),
        ("FENCE", [Operand::Name(before), Operand::Name(after)]) => {
            let [before, after] =
                [before, after].map(|set| set.trim_start_matches(['i', 'o', 'I', 'O']));
            let barrier = Tag::barrier(&format!("Fence.{before}.{after}"))
                .ok_or_else(|| asm.bad_operands_error())?;
            asm.code.fence(barrier);
        }
        ("LI", [into, number]) => write_register(asm, into, asm.immediate(number)?.into())?,
        ("LUI", [into, number]) => {
            let upper = Expr::Const(asm.immediate(number)?) << 12;
            write_register(asm, into, upper.sign_extended(32))?;
        }
        ("LA" | "LLA", [into, Operand::Name(name)]) => {
            let address = asm.location_address(name)?;
            write_register(asm, into, address)?;
        }
        ("NOP" | "AUIPC" | "FENCE" | "FENCE.I" | "FENCE.TSO" | "LI" | "LUI" | "LA", _) => {
            return Err(asm.bad_operands_error());
        }
        _ if mnemonic.starts_with('B') => lower_branch(asm, mnemonic, operands)?,
        _ => match decode_memory_mnemonic(mnemonic) {
            Some(form) => memory::lower_instruction(asm, form, operands)?,
            None => {
                let result = arithmetic::compute_result(asm, mnemonic, operands)?;
                write_register(asm, &operands[0], result)?;
            }
        },
    }
    Ok(())
}

fn lower_jump(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    let [nowhere, link] = ["zero", "ra"].map(Operand::Name);
    let (link, target) = match (mnemonic, operands) {
        ("RET", []) => (&nowhere, &link),
        ("J" | "JR" | "TAIL", [target]) => (&nowhere, target),
        ("JAL" | "JALR" | "CALL", [target]) => (&link, target),
        ("JAL" | "JALR", [link, target]) | ("JALR", [link, target, Operand::Number(0)]) => {
            (link, target)
        }
        _ => return Err(asm.bad_operands_error()),
    };
    if !matches!(mnemonic, "RET" | "JR" | "JALR") {
        write_register(asm, link, asm.return_address().into())?;
        return asm.branch(1, target);
    }
    let address = match target {
        Operand::BaseDisplacement(offset, inside) => {
            read_operand(asm, &asm.exact_operands::<1>(inside)?[0])? + asm.immediate(offset)?
        }
        register => read_operand(asm, register)?,
    };
    let address = asm.code.evaluate_into_scratch(address);
    write_register(asm, link, asm.return_address().into())?;
    asm.jump_to_address(address);
    Ok(())
}

fn lower_branch(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<()> {
    let relation = &mnemonic[1..];
    let against_zero = relation.ends_with('Z');
    let test: fn(Expr, Expr) -> Expr = match relation.strip_suffix('Z').unwrap_or(relation) {
        "EQ" => |a, b| a.equals(b),
        "NE" => |a, b| a.differs(b),
        "LT" => |a, b| a.less_signed(b),
        "GE" => |a, b| a.less_signed(b).equals_zero(),
        "GT" => |a, b| b.less_signed(a),
        "LE" => |a, b| b.less_signed(a).equals_zero(),
        "LTU" => |a, b| a.less_unsigned(b),
        "GEU" => |a, b| a.less_unsigned(b).equals_zero(),
        "GTU" => |a, b| b.less_unsigned(a),
        "LEU" => |a, b| b.less_unsigned(a).equals_zero(),
        _ => return Err(asm.unknown_mnemonic_error()),
    };
    let (a, b, target) = match operands {
        [a, target] if against_zero => (read_operand(asm, a)?, Expr::Const(0), target),
        [a, b, target] if !against_zero => (read_operand(asm, a)?, read_operand(asm, b)?, target),
        _ => return Err(asm.bad_operands_error()),
    };
    asm.branch(test(a, b), target)
}
