//! Power's instructions that begin, end, abort and suspend transactions.

use super::registers::set_field;
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Expr, Op, TrapKind};

/// Each instruction leaves the state that it found in CR0: greater if transactional, equal if
/// suspended. A failure leaves less and equal, so `beq` after `tbegin.` leads to the handler.
pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    if ![
        "TBEGIN.",
        "TEND.",
        "TENDALL.",
        "TABORT.",
        "TSUSPEND.",
        "TRESUME.",
        "TSR.",
    ]
    .contains(&mnemonic)
    {
        return Err(asm.unknown());
    }
    let state = asm.nesting();
    let found =
        [Expr::Const(0), state.is_running(), state.suspended.into()].map(|bit| asm.code.keep(bit));
    match (mnemonic, operands) {
        ("TBEGIN.", [] | [Operand::Number(0)]) => {
            // A suspended transaction cannot be nested in: it fails instead.
            let running = asm.code.label();
            let end = asm.code.label();
            asm.code
                .branch(Expr::from(state.suspended).equals_zero(), running);
            asm.abort_transaction(0);
            set_field(&mut asm.code, 0, found.clone());
            asm.code.jump(end);
            asm.code.place(running);
            asm.begin_transaction(
                0,
                |code| set_field(code, 0, found),
                |code, _, _| set_field(code, 0, [1, 0, 1].map(Expr::Const)),
            )?;
            asm.code.place(end);
            return Ok(());
        }
        ("TEND." | "TENDALL.", [] | [Operand::Number(0 | 1)]) => {
            let message = "a suspended transaction cannot be committed: `tresume.` must come first";
            asm.code.only_if(state.suspended.into(), |code| {
                code.emit(Op::Trap(TrapKind::Error, message))
            });
            asm.end_transaction(
                mnemonic == "TENDALL." || matches!(operands, [Operand::Number(1)]),
                TrapKind::Notice,
            );
        }
        ("TABORT.", [] | [_]) => asm.abort_transaction(0),
        ("TSUSPEND.", []) | ("TSR.", [Operand::Number(0)]) => asm.suspend_transaction(),
        ("TRESUME.", []) | ("TSR.", [Operand::Number(1)]) => asm.resume_transaction(),
        _ => return Err(asm.misfit()),
    }
    set_field(&mut asm.code, 0, found);
    Ok(())
}
