//! Lowers Power's instructions that begin, end, abort and suspend transactions.

use super::registers::{register_value, set_condition_field, split_condition_field};
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::transactions::NestingLevelsToCommit;
use crate::program::{Expr, Op, TrapKind};

const TRANSACTIONAL_MNEMONICS: [&str; 12] = [
    "TCHECK",
    "TABORTWC.",
    "TABORTDC.",
    "TABORTWCI.",
    "TABORTDCI.",
    "TBEGIN.",
    "TEND.",
    "TENDALL.",
    "TABORT.",
    "TSUSPEND.",
    "TRESUME.",
    "TSR.",
];

/// Lowers a Power transactional instruction, which records the previous state in CR0: the GT bit if
/// transactional, and the EQ bit if suspended. A failed transaction sets LT and EQ, so `beq` after
/// `tbegin.` leads to the failure handler.
pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    if !TRANSACTIONAL_MNEMONICS.contains(&mnemonic) {
        return Err(asm.unknown_mnemonic_error());
    }
    let state = asm.transaction_state();
    let previous_state = [Expr::Const(0), state.is_running(), state.suspended.into()]
        .map(|bit| asm.code.evaluate_into_scratch(bit));
    match (mnemonic, operands) {
        ("TBEGIN.", [] | [Operand::Number(0)]) => return lower_tbegin(asm, previous_state),
        ("TEND.", [] | [Operand::Number(0)]) => lower_tend(asm, NestingLevelsToCommit::Innermost),
        ("TEND." | "TENDALL.", [] | [Operand::Number(0 | 1)]) => {
            lower_tend(asm, NestingLevelsToCommit::All)
        }
        ("TABORT.", [] | [_]) => asm.abort_transaction(0),
        ("TABORTWC." | "TABORTDC." | "TABORTWCI." | "TABORTDCI.", _) => {
            let holds = abort_condition(asm, mnemonic, operands)?;
            asm.emit_predicated(holds, |asm| {
                asm.abort_transaction(0);
                Ok(())
            })?;
        }
        ("TCHECK", [_]) => return lower_tcheck(asm, operands, previous_state),
        ("TSUSPEND.", []) | ("TSR.", [Operand::Number(0)]) => asm.suspend_transaction(),
        ("TRESUME.", []) | ("TSR.", [Operand::Number(1)]) => asm.resume_transaction(),
        _ => return Err(asm.bad_operands_error()),
    }
    set_condition_field(&mut asm.code, 0, previous_state);
    Ok(())
}

/// Lowers `tbegin.`. Unless the transaction fails, CR0 gets `previous_state`, the LT, GT and EQ
/// bits that describe the transactional state before the instruction.
fn lower_tbegin(asm: &mut Assembler, previous_state: [Expr; 3]) -> ParseResult<()> {
    let suspended = Expr::from(asm.transaction_state().suspended);
    let running = asm.code.new_label();
    let end = asm.code.new_label();
    asm.code.branch(suspended.equals_zero(), running);
    // A `tbegin.` in a suspended transaction does not nest, but makes the transaction fail.
    asm.abort_transaction(0);
    set_condition_field(&mut asm.code, 0, previous_state.clone());
    asm.code.jump(end);
    asm.code.place_label(running);
    asm.begin_transaction(
        0,
        |code| set_condition_field(code, 0, previous_state),
        |code, _, _| set_condition_field(code, 0, [1, 0, 1].map(Expr::Const)),
    )?;
    asm.code.place_label(end);
    Ok(())
}

fn lower_tend(asm: &mut Assembler, levels: NestingLevelsToCommit) {
    let suspended = asm.transaction_state().suspended;
    let message = "a suspended transaction cannot be committed: `tresume.` must come first";
    asm.code.emit_if(suspended.into(), |code| {
        code.emit(Op::Trap(TrapKind::Error, message))
    });
    asm.end_transaction(levels, TrapKind::Notice);
}

/// Returns the condition of a conditional abort such as `tabortwc.`. The bits of the first operand
/// select which outcomes of comparing the other two cause the abort.
fn abort_condition(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> ParseResult<Expr> {
    let [outcomes, a, b] = asm.exact_operands(operands)?;
    let outcomes = asm.immediate_below(outcomes, 32)?;
    let b = if mnemonic.ends_with("I.") {
        asm.immediate(b)?.into()
    } else {
        register_value(asm, b)?
    };
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    let [a, b] = [register_value(asm, a)?, b].map(|operand| operand.sign_extended(bits));
    let tests = [
        b.clone().less_unsigned(a.clone()),
        a.clone().less_unsigned(b.clone()),
        a.clone().equals(b.clone()),
        b.clone().less_signed(a.clone()),
        a.less_signed(b),
    ];
    let counted = tests
        .into_iter()
        .enumerate()
        .filter(|(index, _)| outcomes >> index & 1 == 1);
    Ok(counted.fold(Expr::Const(0), |any, (_, test)| any | test))
}

/// Lowers `tcheck`, which reveals whether a suspended transaction has failed. The failure may
/// happen at any time, so it is a nondeterministic choice.
fn lower_tcheck(
    asm: &mut Assembler,
    operands: &[Operand],
    [_, running, suspended]: [Expr; 3],
) -> ParseResult<()> {
    let (field, _) = split_condition_field(asm, operands, 0)?;
    let doomed = asm.transaction_state().doomed;
    let has_failed = asm.code.emit_choice(suspended.clone());
    asm.code.assign(doomed, has_failed | doomed);
    set_condition_field(&mut asm.code, field, [doomed.into(), running, suspended]);
    Ok(())
}
