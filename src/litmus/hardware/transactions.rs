//! Lowers hardware transactions, with flat nesting, abort status and suspension, to liftmus's
//! intermediate instructions.

use super::assembler::{Assembler, TransactionState};
use crate::base::error::ParseResult;
use crate::litmus::parts::transaction_names::default_transaction_name;
use crate::program::{
    AbortPoint, Expr, Op, ThreadCodeBuilder, TransactionDeclaration, TransactionForm, TrapKind,
};

const ABORT_OUTSIDE_TRANSACTION_MESSAGE: &str =
    "this abort is outside a transaction, where the hardware ignores it";

/// Whether a hardware commit instruction ends only the innermost nested transaction, or all of
/// them.
#[derive(Clone, Copy)]
pub(super) enum NestingLevelsToCommit {
    Innermost,
    All,
}

impl Assembler<'_> {
    /// Returns the thread's transactional state, and allocates its registers on the first call.
    pub fn transaction_state(&mut self) -> TransactionState {
        *self.transaction_state.get_or_insert_with(|| {
            let [depth, abort_status, suspended, doomed] =
                [(); 4].map(|()| self.code.allocate_unrestored_register());
            TransactionState {
                depth,
                abort_status,
                suspended,
                doomed,
                begin_instruction_count: 0,
            }
        })
    }

    /// Emits code that starts a hardware transaction, or increments the nesting depth of the open
    /// one, and then runs `started`. After an abort the registers are restored, and `failed` runs
    /// with the abort's status and nesting depth. `conflict` is the status of an abort that no
    /// instruction caused.
    pub fn begin_transaction(
        &mut self,
        conflict: u64,
        started: impl FnOnce(&mut ThreadCodeBuilder),
        failed: impl FnOnce(&mut ThreadCodeBuilder, Expr, Expr),
    ) -> ParseResult<()> {
        let state = self.transaction_state();
        self.transaction_state = Some(TransactionState {
            begin_instruction_count: state.begin_instruction_count + 1,
            ..state
        });
        let name = default_transaction_name(self.code.thread.number, state.begin_instruction_count);
        let declaration = self.program.declare_transaction(
            TransactionDeclaration {
                name,
                kind: None,
                form: TransactionForm::Hardware,
            },
            self.span,
        )?;
        let code = &mut self.code;
        let [inside, handler, end] = [(); 3].map(|()| code.new_label());
        let into = code.allocate_scratch();
        code.emit(Op::MayAbort(AbortPoint::Nesting));
        code.branch(state.depth.into(), inside);
        code.clear_monitor();
        code.assign(state.abort_status, conflict);
        code.emit(Op::Begin { into, declaration });
        code.emit(Op::Enter {
            transaction: into.into(),
            on_abort: Some(handler),
        });
        code.jump(inside);
        code.place_label(handler);
        let depth = code.evaluate_into_scratch(state.depth.into());
        code.assign(state.depth, 0);
        code.assign(state.doomed, 0);
        code.clear_monitor();
        failed(code, state.abort_status.into(), depth);
        code.jump(end);
        code.place_label(inside);
        code.assign(state.depth, Expr::from(state.depth) + 1);
        started(code);
        code.place_label(end);
        Ok(())
    }

    /// Emits a commit of the innermost nested transaction or of all of them. `unmatched` says how
    /// to report a commit outside any transaction.
    pub fn end_transaction(&mut self, levels: NestingLevelsToCommit, unmatched: TrapKind) {
        let TransactionState { depth, .. } = self.transaction_state();
        let code = &mut self.code;
        let was = code.evaluate_into_scratch(depth.into());
        code.emit_if(was.clone().equals_zero(), |code| {
            code.emit(Op::Trap(unmatched, "this commit has no transaction to end"))
        });
        let is_last = match levels {
            NestingLevelsToCommit::All => was.clone().differs(0),
            NestingLevelsToCommit::Innermost => was.clone().equals(1),
        };
        let is_inner = was.clone().differs(0) & is_last.clone().equals_zero();
        code.emit_if(is_inner, |code| {
            code.emit_abort_point();
            code.assign(depth, was - 1);
        });
        code.emit_if(is_last, |code| {
            code.emit(Op::Commit);
            code.assign(depth, 0);
            code.clear_monitor();
        });
    }

    /// Emits an explicit abort with `status`. A suspended transaction aborts only when it resumes.
    pub fn abort_transaction(&mut self, status: u64) {
        let state = self.transaction_state();
        let code = &mut self.code;
        code.emit_if(Expr::from(state.depth).equals_zero(), |code| {
            code.emit(Op::Trap(
                TrapKind::Notice,
                ABORT_OUTSIDE_TRANSACTION_MESSAGE,
            ))
        });
        code.emit_if(state.suspended.into(), |code| code.assign(state.doomed, 1));
        self.abort_if_running(status);
    }

    /// Emits an abort with `status` if a transaction is running, as is needed for an instruction
    /// such as `PAUSE` that always aborts a transaction.
    pub fn abort_if_running(&mut self, status: u64) {
        if self.transaction_state.is_none() && !self.has_transaction_start() {
            return;
        }
        let state = self.transaction_state();
        self.code.emit_if(state.is_running(), |code| {
            code.emit_abort_point();
            code.assign(state.abort_status, status);
            code.emit(Op::Abort);
        });
    }

    pub fn suspend_transaction(&mut self) {
        let state = self.transaction_state();
        self.code.emit_if(state.is_running(), |code| {
            code.emit(Op::Suspend);
            code.assign(state.suspended, 1);
            code.clear_monitor();
        });
    }

    pub fn resume_transaction(&mut self) {
        let state = self.transaction_state();
        self.code.emit_if(state.suspended.into(), |code| {
            code.assign(state.suspended, 0);
            code.emit(Op::Leave);
            code.clear_monitor();
            code.emit_if(state.doomed.into(), |code| code.emit(Op::Abort));
        });
    }

    /// Emits a check that reports the thread as stuck if it ends inside a hardware transaction.
    pub(super) fn emit_open_transaction_check(&mut self) {
        if let Some(state) = self.transaction_state {
            let message = "the thread ends inside a transaction that it never commits";
            self.code.emit_if(state.depth.into(), |code| {
                code.emit(Op::Trap(TrapKind::Stuck, message))
            });
        }
    }
}
