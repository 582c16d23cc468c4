//! The builder with which front ends emit the code of a thread.
//!
//! The builder marks a possible abort before every access, fence or other effect, so a transaction
//! can stop after any prefix of its effects, whichever source language it was written in.

use super::expr::Expr;
use super::ids::{Label, Reg};
use super::instruction::{
    AbortPoint, Access, AccessGrouping, Call, FenceSlot, Op, Register, Thread,
};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// A builder for the code of one thread.
#[derive(Debug, Default)]
pub(crate) struct ThreadCodeBuilder {
    pub thread: Thread,
    span: Span,
    scratch_registers: Vec<Reg>,
    scratch_in_use: usize,
    /// The number of scratch registers that belong to the callers of the procedure being emitted.
    callers_scratch_count: usize,
    pub(super) exclusive_monitor: Option<ExclusiveMonitor>,
}

/// The builder's state at a call, which is restored once the procedure's body has been emitted.
pub(crate) struct CallerState {
    span: Span,
    callers_scratch_count: usize,
    first_op: usize,
}

/// The exclusive monitor: the registers in which the latest load-exclusive leaves its reservation
/// for a store-exclusive.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExclusiveMonitor {
    /// The register that holds the reserved address and size, or 0 if nothing is reserved.
    pub reservation_register: Reg,
    /// The registers that hold the values loaded, one for each half of a register pair such as
    /// `LDXP` loads.
    pub loaded_value_registers: [Reg; 2],
}

impl ThreadCodeBuilder {
    /// Creates a builder for a thread whose first `registers` registers are architectural.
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

    /// Starts the source instruction at `span`, and frees the previous instruction's scratch
    /// registers.
    pub fn start_instruction(&mut self, span: Span) {
        self.span = span;
        self.scratch_in_use = self.callers_scratch_count;
    }

    /// Fails if the thread has more than `room` operations, where `room` is the part of the
    /// program's limit on operations that the other threads have not used.
    pub fn check_op_limit(&self, room: usize) -> ParseResult<()> {
        if self.thread.ops.len() > room {
            return Err(Diagnostic::limit_exceeded(
                self.span,
                "steps in all threads",
                limits::LOWERED_OPERATIONS,
            ));
        }
        Ok(())
    }

    /// Returns the span of the source instruction being emitted.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Starts a statement, and records that a fence could be inserted before it.
    pub fn start_statement(&mut self, span: Span) {
        self.start_instruction(span);
        self.thread
            .fence_slots
            .push((self.thread.ops.len(), FenceSlot::Before(span)));
    }

    /// Ends a statement, and records that a fence could be inserted after it.
    pub fn end_statement(&mut self, span: Span) {
        self.start_instruction(span);
        self.thread
            .fence_slots
            .push((self.thread.ops.len(), FenceSlot::After(span)));
        self.emit_label_separator();
    }

    /// Emits an operation with no effect, so that a fence inserted here stays before a label that
    /// is placed next.
    pub fn emit_label_separator(&mut self) {
        let unused = self.allocate_scratch();
        self.assign(unused, 0);
    }

    /// Starts the inlined body of a procedure. The body will not reuse the calling instruction's
    /// scratch registers.
    pub fn enter_call(&mut self) -> CallerState {
        CallerState {
            span: self.span,
            callers_scratch_count: std::mem::replace(
                &mut self.callers_scratch_count,
                self.scratch_in_use,
            ),
            first_op: self.thread.ops.len(),
        }
    }

    /// Ends the inlined body of a procedure, and records the call. `span` is the span of the call.
    pub fn leave_call(&mut self, caller: CallerState, span: Span, procedure: &str, body: Span) {
        let ops = caller.first_op..self.thread.ops.len();
        self.thread.calls.push(Call {
            procedure: procedure.into(),
            body,
            ops,
            span,
        });
        self.start_instruction(caller.span);
        self.callers_scratch_count = caller.callers_scratch_count;
    }

    /// Allocates a register that is restored when a transaction is rolled back.
    pub fn allocate_register(&mut self) -> Reg {
        self.thread.registers.push(Register {
            initial: 0,
            restorable: true,
        })
    }

    /// Allocates a register that keeps its value when a transaction is rolled back.
    pub fn allocate_unrestored_register(&mut self) -> Reg {
        self.thread.registers.push(Register {
            initial: 0,
            restorable: false,
        })
    }

    /// Allocates a temporary register, which is free again when the next source instruction starts.
    pub fn allocate_scratch(&mut self) -> Reg {
        if self.scratch_in_use == self.scratch_registers.len() {
            let register = self.allocate_unrestored_register();
            self.scratch_registers.push(register);
        }
        self.scratch_in_use += 1;
        self.scratch_registers[self.scratch_in_use - 1]
    }

    pub fn new_label(&mut self) -> Label {
        self.thread.label_targets.push(usize::MAX)
    }

    /// Makes `label` refer to the next operation to be emitted.
    pub fn place_label(&mut self, label: Label) {
        self.thread.label_targets[label] = self.thread.ops.len();
    }

    /// Appends `op` to the thread, after a point at which the current transaction may abort if `op`
    /// starts an access, a fence, a transaction or a suspension.
    pub fn emit(&mut self, op: Op) {
        let starts_effect = match &op {
            Op::Load { access, .. } | Op::Store { access, .. } => {
                access.grouping == AccessGrouping::Nothing
            }
            Op::Fence(_) | Op::Begin { .. } | Op::Suspend => true,
            _ => false,
        };
        if starts_effect {
            self.emit_abort_point();
        }
        self.thread.ops.push((op, self.span));
    }

    pub fn emit_abort_point(&mut self) {
        self.emit(Op::MayAbort(AbortPoint::Effect));
    }

    pub fn assign(&mut self, register: Reg, value: impl Into<Expr>) {
        self.emit(Op::Assign(register, value.into()));
    }

    /// Evaluates `value` into a scratch register now, and returns an expression for the result that
    /// is valid until the end of the source instruction.
    pub fn evaluate_into_scratch(&mut self, value: Expr) -> Expr {
        if let Expr::Const(_) = value {
            return value;
        }
        let register = self.allocate_scratch();
        self.assign(register, value);
        register.into()
    }

    /// Emits a nondeterministic choice, and returns its result: 0 or 1 if `when` is nonzero, and
    /// otherwise 0.
    pub fn emit_choice(&mut self, when: Expr) -> Expr {
        let into = self.allocate_scratch();
        self.emit(Op::Choose { into, when });
        into.into()
    }

    pub fn load(&mut self, access: Access) -> Reg {
        let into = self.allocate_scratch();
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

    /// Emits `body` so that it runs only if `when` is nonzero. The test creates no control
    /// dependency.
    pub fn emit_if(&mut self, when: Expr, body: impl FnOnce(&mut Self)) {
        let end = self.new_label();
        self.branch(when.equals_zero().without_dependencies(), end);
        body(self);
        self.place_label(end);
    }
}
