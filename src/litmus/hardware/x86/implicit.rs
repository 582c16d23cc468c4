//! Lowers x86's instructions with implicit register operands: stack operations, sign extensions,
//! `CLC`, `STC` and double-width compare-and-exchange.

use super::place::{
    LOCKED_ACCESS_TAGS, ResolvedOperand, memory_access, resolve_operands, word_bits,
};
use super::registers::{
    ACCUMULATOR, FLAGS, FRAME_POINTER, RBX, RCX, RDX, RegisterView, STACK_POINTER,
};
use crate::base::error::ParseResult;
use crate::execution::Tags;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{AccessGrouping, CasFailureEffect, CompareAndSwap, Expr, ThreadCodeBuilder};

/// Lowers a stack operation, a sign extension of the accumulator, `CLC` or `STC`. Returns `false`
/// for any other instruction.
pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<bool> {
    let bits = word_bits(asm);
    let accumulator = Expr::from(ACCUMULATOR);
    let sign = |bits| {
        Expr::from(ACCUMULATOR)
            .sign_extended(bits)
            .shift_right_signed(63)
            .low_bits(bits)
    };
    let stem = mnemonic.strip_suffix(if bits == 64 { 'Q' } else { 'L' });
    match (
        stem.filter(|stem| stem.starts_with(['P', 'L']))
            .unwrap_or(mnemonic),
        operands,
    ) {
        ("CLTQ" | "CDQE", []) => asm.code.assign(ACCUMULATOR, accumulator.sign_extended(32)),
        ("CWTL" | "CWDE", []) => asm
            .code
            .assign(ACCUMULATOR, accumulator.sign_extended(16).low_bits(32)),
        ("CLTD" | "CDQ", []) => asm.code.assign(RDX, sign(32)),
        ("CQTO" | "CQO", []) => asm.code.assign(RDX, sign(64)),
        ("CLC", []) => asm.code.assign(FLAGS.carry, 1),
        ("STC", []) => asm.code.assign(FLAGS.carry, 0),
        ("PUSH", [_]) => {
            let value = resolve_operands(asm, operands)?[0].get(&mut asm.code, bits);
            let top = Expr::from(STACK_POINTER) - u64::from(bits / 8);
            asm.code.store(memory_access(&top, bits, Tags::NONE), value);
            asm.code.assign(STACK_POINTER, top);
        }
        ("POP", [_]) => match &resolve_operands(asm, operands)?[0] {
            ResolvedOperand::Immediate(_) => return Err(asm.bad_operands_error()),
            into => emit_pop(&mut asm.code, into, bits),
        },
        ("LEAVE", []) => {
            asm.code.assign(STACK_POINTER, FRAME_POINTER);
            emit_pop(
                &mut asm.code,
                &ResolvedOperand::Register(RegisterView::of_low_bits(FRAME_POINTER, bits)),
                bits,
            );
        }
        _ => return Ok(false),
    }
    Ok(true)
}

fn emit_pop(code: &mut ThreadCodeBuilder, into: &ResolvedOperand, bits: u32) {
    let value = code.load(memory_access(&STACK_POINTER.into(), bits, Tags::NONE));
    code.assign(
        STACK_POINTER,
        Expr::from(STACK_POINTER) + u64::from(bits / 8),
    );
    into.set(code, bits, value.into(), AccessGrouping::Nothing);
}

/// Lowers `CMPXCHG8B` and `CMPXCHG16B`, which compare memory with `DX:AX` and write `CX:BX`.
pub(super) fn lower_compare_exchange_pair(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let [ResolvedOperand::Memory(address, _)] = &resolve_operands(asm, operands)?[..] else {
        return Err(asm.bad_operands_error());
    };
    let bits = if mnemonic == "CMPXCHG8B" { 32 } else { 64 };
    let code = &mut asm.code;
    let halves = [(ACCUMULATOR, RBX), (RDX, RCX)].map(|(expected, new)| {
        (
            Expr::from(expected).low_bits(bits),
            Expr::from(new).low_bits(bits),
        )
    });
    let matches = |old: &[Expr]| {
        old[0].clone().equals(halves[0].0.clone()) & old[1].clone().equals(halves[1].0.clone())
    };
    let old = if asm.has_lock_prefix {
        code.compare_and_swap(CompareAndSwap {
            read: memory_access(address, bits, LOCKED_ACCESS_TAGS),
            write_tags: LOCKED_ACCESS_TAGS,
            expected_and_new_values: halves.to_vec(),
            on_failure: CasFailureEffect::WritesBack,
        })
    } else {
        let whole = memory_access(address, bits, Tags::NONE);
        let old: Vec<Expr> = (0..2)
            .map(|index| {
                code.load(whole.register_pair_half(index, AccessGrouping::Nothing))
                    .into()
            })
            .collect();
        for (index, (_, new)) in halves.iter().enumerate() {
            code.store(
                whole.register_pair_half(index, AccessGrouping::After),
                matches(&old).select(new.clone(), old[index].clone()),
            );
        }
        old
    };
    code.assign(FLAGS.zero, matches(&old));
    code.emit_if(Expr::from(FLAGS.zero).equals_zero(), |code| {
        for (register, value) in [ACCUMULATOR, RDX].into_iter().zip(old) {
            code.assign(register, value);
        }
    });
    Ok(())
}
