//! The builder that front ends emit a thread with.
//!
//! It puts an abort point before every effect, so a transaction can stop after any prefix of what
//! it does, whichever notation it was written in.

use super::expr::Expr;
use super::ids::{Label, Reg};
use super::instruction::{AbortPoint, Access, Call, Gap, Joins, Op, Register, Thread};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// Builds the code of one thread.
#[derive(Debug, Default)]
pub(crate) struct Code {
    pub thread: Thread,
    span: Span,
    scratch: Vec<Reg>,
    scratch_in_use: usize,
    /// Those that belong to the callers of the procedure that is being emitted.
    callers_scratch: usize,
    pub(super) monitor: Option<Monitor>,
}

/// An instruction that waits for a procedure to be emitted.
pub(crate) struct CallerState {
    span: Span,
    callers_scratch: usize,
    first_op: usize,
}

/// What the latest load-exclusive has left for a store-exclusive.
#[derive(Clone, Copy, Debug)]
pub(super) struct Monitor {
    /// The address, or 0 if there is none.
    pub reserved: Reg,
    /// One for each half of a pair.
    pub reads: [Reg; 2],
}

impl Code {
    /// Code for a thread whose first `registers` registers are the architecture's.
    pub fn new(number: u32, registers: usize) -> Self {
        const USUAL_EXTRA: usize = 6;
        let mut all = IdVec::with_capacity(registers + USUAL_EXTRA);
        for _ in 0..registers {
            all.push(Register {
                initial: 0,
                restorable: true,
            });
        }
        Self {
            thread: Thread {
                number,
                registers: all,
                ..Thread::default()
            },
            ..Self::default()
        }
    }

    /// Starts the source instruction at `span`. The scratch registers of the last one are free
    /// again.
    pub fn start(&mut self, span: Span) {
        self.span = span;
        self.scratch_in_use = self.callers_scratch;
    }

    /// `room` is what the other threads leave of the limit on steps.
    pub fn check_steps(&self, room: usize) -> Parsed<()> {
        if self.thread.ops.len() > room {
            return Err(Diagnostic::limit(
                self.span,
                "steps in all threads",
                limits::LOWERED_STEPS,
            ));
        }
        Ok(())
    }

    /// That of the source instruction that is being emitted.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Starts a statement that a barrier could be put before.
    pub fn start_statement(&mut self, span: Span) {
        self.start(span);
        self.thread
            .gaps
            .push((self.thread.ops.len(), Gap::Before(span)));
    }

    /// Ends a statement that a barrier could be put after.
    pub fn end_statement(&mut self, span: Span) {
        self.start(span);
        self.thread
            .gaps
            .push((self.thread.ops.len(), Gap::After(span)));
        self.separate();
    }

    /// Keeps a barrier that is put here apart from a label that is placed next.
    pub fn separate(&mut self) {
        let unused = self.scratch();
        self.assign(unused, 0);
    }

    /// What follows is the body of a procedure, which leaves this instruction's scratch registers
    /// alone.
    pub fn enter_call(&mut self) -> CallerState {
        CallerState {
            span: self.span,
            callers_scratch: std::mem::replace(&mut self.callers_scratch, self.scratch_in_use),
            first_op: self.thread.ops.len(),
        }
    }

    /// `span` is that of the call itself.
    pub fn leave_call(&mut self, caller: CallerState, span: Span, procedure: &str, body: Span) {
        let ops = caller.first_op..self.thread.ops.len();
        self.thread.calls.push(Call {
            procedure: procedure.into(),
            body,
            ops,
            span,
        });
        self.start(caller.span);
        self.callers_scratch = caller.callers_scratch;
    }

    pub fn register(&mut self) -> Reg {
        self.thread.registers.push(Register {
            initial: 0,
            restorable: true,
        })
    }

    /// A register that keeps its value through an abort.
    pub fn lasting_register(&mut self) -> Reg {
        self.thread.registers.push(Register {
            initial: 0,
            restorable: false,
        })
    }

    pub fn scratch(&mut self) -> Reg {
        if self.scratch_in_use == self.scratch.len() {
            let register = self.lasting_register();
            self.scratch.push(register);
        }
        self.scratch_in_use += 1;
        self.scratch[self.scratch_in_use - 1]
    }

    pub fn label(&mut self) -> Label {
        self.thread.targets.push(usize::MAX)
    }

    pub fn place(&mut self, label: Label) {
        self.thread.targets[label] = self.thread.ops.len();
    }

    pub fn emit(&mut self, op: Op) {
        let starts_effect = match &op {
            Op::Load { access, .. } | Op::Store { access, .. } => access.joins == Joins::Nothing,
            Op::Fence(_) | Op::Begin { .. } | Op::Suspend => true,
            _ => false,
        };
        if starts_effect {
            self.may_abort();
        }
        self.thread.ops.push((op, self.span));
    }

    pub fn may_abort(&mut self) {
        self.emit(Op::MayAbort(AbortPoint::Effect));
    }

    pub fn assign(&mut self, register: Reg, value: impl Into<Expr>) {
        self.emit(Op::Assign(register, value.into()));
    }

    /// Computes `value` now, for use later in this instruction.
    pub fn keep(&mut self, value: Expr) -> Expr {
        if let Expr::Const(_) = value {
            return value;
        }
        let register = self.scratch();
        self.assign(register, value);
        register.into()
    }

    pub fn choose(&mut self, when: Expr) -> Expr {
        let into = self.scratch();
        self.emit(Op::Choose { into, when });
        into.into()
    }

    pub fn load(&mut self, access: Access) -> Reg {
        let into = self.scratch();
        self.emit(Op::Load { into, access });
        into
    }

    pub fn store(&mut self, access: Access, value: impl Into<Expr>) {
        self.emit(Op::Store {
            value: value.into(),
            access,
            when: None,
            pairs_with: None,
            status: None,
        });
    }

    pub fn fence(&mut self, tags: impl Into<Tags>) {
        self.emit(Op::Fence(tags.into() | Tag::Fence));
    }

    pub fn branch(&mut self, when: Expr, to: Label) {
        self.emit(Op::Branch { when, to });
    }

    pub fn jump(&mut self, to: Label) {
        self.branch(Expr::Const(1), to);
    }

    /// Runs `body` only where `when` is not zero. The test gives no control dependency.
    pub fn only_if(&mut self, when: Expr, body: impl FnOnce(&mut Self)) {
        let end = self.label();
        self.branch(when.equals_zero().untracked(), end);
        body(self);
        self.place(end);
    }
}
