//! The instruction set common to all source languages, and a thread as a list of such instructions.
//!
//! The meaning of each instruction is defined once, in `unfold`. An instruction's dependencies
//! follow from the registers that its expressions read, so a front end never states dependencies.

use std::ops::Range;

use super::condition::ValueType;
use super::expr::Expr;
use super::ids::{DeclId, Label, Reg};
use super::implemented::TmOperation;
use crate::base::id::{Id, IdVec};
use crate::base::relation::BitSet;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// How an access is related to the access emitted just before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AccessGrouping {
    /// The access starts a new instruction.
    Nothing,
    /// The access belongs to the same instruction as the previous access, and follows it in program
    /// order.
    After,
    /// The access belongs to the same instruction as the previous access, and the two are
    /// unordered.
    Beside,
    /// The access forms one single-copy atomic access with the previous access.
    Together,
    /// The access is a store that forms a single event with the load before it.
    Fused,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub address: Expr,
    /// The size of the access in the memory's units, which are bytes or words.
    pub length: u8,
    /// For an access in C, the type that its pointer points to, if known.
    pub value_type: Option<ValueType>,
    pub tags: Tags,
    pub grouping: AccessGrouping,
    /// The name that the test gives to the access, if any.
    pub label: Option<Box<str>>,
}

impl Access {
    pub fn new(address: impl Into<Expr>, length: u8, tags: Tags) -> Self {
        Self {
            address: address.into(),
            length,
            value_type: None,
            tags,
            grouping: AccessGrouping::Nothing,
            label: None,
        }
    }

    pub fn with_grouping(self, joins: AccessGrouping) -> Self {
        Self {
            grouping: joins,
            ..self
        }
    }
}

/// The kind of a trap: a point where a thread stops before its end, or that is reported to the user
/// if it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TrapKind {
    /// The program is invalid if a legal execution reaches the trap.
    Error,
    /// The path was abandoned because a loop exceeded the unrolling bound.
    Cut,
    /// The thread misuses a transaction, as by aborting one that has committed, and cannot
    /// continue. The execution has no final state.
    Stuck,
    /// The thread waits for ever, and every other thread has ended or also waits for ever.
    Hang,
    /// The thread does something with no defined result, such as a division by zero.
    Fault,
    /// An assertion fails. Assertions only observe, so the thread continues.
    Failure,
    /// The user should be warned about this point, but the thread continues.
    Notice,
}

impl TrapKind {
    /// Returns whether a trap of this kind stops its thread and leaves the execution without a
    /// final state.
    pub fn ends_the_path(self) -> bool {
        matches!(self, TrapKind::Error | TrapKind::Cut | TrapKind::Stuck)
    }
}

/// The kind of a point at which the current transaction may abort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AbortPoint {
    /// A possible abort just before an access, a fence, a commit or a similar effect.
    Effect,
    /// A possible abort just before an assignment to a register. An abort here is observable only
    /// if it does not restore registers.
    Assignment,
    /// A possible abort just before a change in the nesting depth of a hardware transaction, which
    /// the abort status may report.
    Nesting,
    /// A possible abort where the thread leaves a transaction without committing it. An abort here
    /// restores registers, and skips the code of the transaction's descendants.
    Exit,
}

/// An event inside an instruction: a register access, or the test of a branch or a conditional
/// select.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum InternalEvent {
    /// A read of a register. The tags say whether the value is used as an address or as data.
    Read(Reg, Tags),
    Write(Reg),
    /// The test of the condition in a conditional select such as `CSEL`.
    Selection,
    /// The decision made by a branch on the given expression.
    Branch(Expr),
}

/// One operation of the instruction set that all source languages are lowered to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Assign(Reg, Expr),
    /// Sets `into` to a nondeterministic choice of 0 or 1 if `when` is nonzero, and to 0 otherwise.
    Choose {
        into: Reg,
        when: Expr,
    },
    Load {
        into: Reg,
        access: Access,
    },
    /// Stores `value`, unless `when` is present and zero. The reads that `pairs_with` depends on
    /// form `rmw` pairs with the write, and the register `status` is made to depend on the write.
    Store {
        value: Expr,
        access: Access,
        when: Option<Expr>,
        pairs_with: Option<Reg>,
        status: Option<Reg>,
    },
    /// Makes an event at a location without reading or writing the location.
    Touch(Access),
    /// Adds a path on which the thread finds the given lock taken and blocks, so that deadlocks can
    /// be detected.
    AwaitLock(Access),
    /// Makes a fence event with the given tags.
    Fence(Tags),
    /// Makes an event inside an instruction, and changes no value. Only `with_internal_events` adds
    /// this operation; front ends never emit it.
    Internal(InternalEvent, AccessGrouping),
    /// Discards the executions in which the expression is 0 at this point.
    Require(Expr),
    /// Saves the current control dependencies in a register, so that `RestoreControl` can end the
    /// scope of later ones.
    SaveControl(Reg),
    RestoreControl(Reg),
    Branch {
        when: Expr,
        to: Label,
    },
    /// Jumps back to the test of a loop. If `test` evaluates to a constant, the iteration does not
    /// count against the loop bound.
    Repeat {
        test: Expr,
        to: Label,
    },
    Trap(TrapKind, &'static str),
    Fault,
    /// Stops the thread because an assumption is false, so the test does not ask about this
    /// execution.
    Halt,
    /// Creates a transaction as a child of the current transaction, if any, and puts its identifier
    /// in `into`.
    Begin {
        into: Reg,
        declaration: DeclId,
    },
    /// Runs the following code inside `transaction`. If the transaction aborts, the thread leaves
    /// it and jumps to `on_abort`.
    Enter {
        transaction: Expr,
        on_abort: Option<Label>,
    },
    /// Runs the following code outside every transaction.
    Suspend,
    /// Ends the scope of the latest `Enter` or `Suspend`, without committing.
    Leave,
    /// Tries to commit the current transaction, and leaves it.
    Commit,
    Abort,
    /// Marks a point at which the current transaction may abort.
    MayAbort(AbortPoint),
    /// Records an operation of a software TM for display in witnesses, and has no other effect.
    Note(TmOperation<Expr>),
}

impl Op {
    /// Returns whether the operation uses the value or the dependencies of `register`.
    pub fn reads_register(&self, register: Reg) -> bool {
        let mut operands = BitSet::default();
        self.collect_read_registers(&mut operands);
        operands.contains(register.index())
    }

    /// Adds to `registers` each register whose value or dependencies this operation uses.
    pub fn collect_read_registers(&self, registers: &mut BitSet) {
        match self {
            Op::Assign(_, only)
            | Op::Choose { when: only, .. }
            | Op::Branch { when: only, .. }
            | Op::Repeat { test: only, .. }
            | Op::Enter {
                transaction: only, ..
            } => only.collect_read_registers(registers),
            Op::Load { access, .. } | Op::Touch(access) | Op::AwaitLock(access) => {
                access.address.collect_read_registers(registers)
            }
            Op::Require(only) => only.collect_read_registers(registers),
            Op::RestoreControl(saved) => _ = registers.insert(saved.index()),
            Op::Store {
                value,
                access,
                when,
                pairs_with,
                status,
            } => {
                for part in [value, &access.address].into_iter().chain(when) {
                    part.collect_read_registers(registers);
                }
                for register in pairs_with.iter().chain(status) {
                    registers.insert(register.index());
                }
            }
            _ => {}
        }
    }

    /// Returns the tags that the operation gives to its event, without the implied `Read` or
    /// `Write`.
    pub fn tags(&self) -> Tags {
        match self {
            Op::Load { access, .. } | Op::Store { access, .. } | Op::Touch(access) => access.tags,
            Op::Fence(tags) => *tags,
            _ => Tags::NONE,
        }
    }

    /// Returns the tags of the operation's event, including `Read` or `Write`. Returns `None`
    /// unless the operation is a `Load`, `Store`, `Touch` or `Fence`.
    pub fn event_tags(&self) -> Option<Tags> {
        match self {
            Op::Load { access, .. } => Some(access.tags | Tag::Read),
            Op::Store { access, .. } => Some(access.tags | Tag::Write),
            Op::Touch(_) | Op::Fence(_) => Some(self.tags()),
            _ => None,
        }
    }

    /// Returns the access that the operation makes or may make, if it is at a location.
    pub fn access(&self) -> Option<&Access> {
        match self {
            Op::Load { access, .. }
            | Op::Store { access, .. }
            | Op::Touch(access)
            | Op::AwaitLock(access) => Some(access),
            _ => None,
        }
    }

    /// Returns the register that the operation sets, if any.
    pub fn destination_register(&self) -> Option<Reg> {
        match *self {
            Op::Assign(into, _)
            | Op::Choose { into, .. }
            | Op::Load { into, .. }
            | Op::SaveControl(into)
            | Op::Begin { into, .. } => Some(into),
            _ => None,
        }
    }

    pub fn sets_register(&self, register: Reg) -> bool {
        self.destination_register() == Some(register)
    }

    pub fn may_fall_through(&self) -> bool {
        !matches!(
            self,
            Op::Branch {
                when: Expr::Const(1..),
                ..
            } | Op::Repeat { .. }
                | Op::Fault
                | Op::Halt
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Register {
    pub initial: u64,
    /// Whether the register is restored when a transaction is rolled back.
    pub restorable: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Thread {
    /// The number by which the test refers to the thread.
    pub number: u32,
    pub ops: Vec<(Op, Span)>,
    pub registers: IdVec<Reg, Register>,
    /// The source names of the lowest-numbered registers, for a language in which the program
    /// declares its own variables.
    pub register_names: Vec<String>,
    /// For each label, the index in `ops` that it refers to.
    pub label_targets: IdVec<Label, usize>,
    /// The procedure calls that were inlined into the thread, inner calls first.
    pub calls: Vec<Call>,
    /// The places where a fence could be inserted, each with its index in `ops`. The list is filled
    /// only for source languages in which a statement can be emitted several times.
    pub fence_slots: Vec<(usize, FenceSlot)>,
    /// Whether some jump tests condition flags that no instruction sets. A processor may take such
    /// a jump either way, so no loop of the thread is known to run for ever.
    pub tests_unset_flags: bool,
}

/// A call of a procedure whose body was inlined into a thread.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub procedure: Box<str>,
    /// The span from the procedure's first statement to its last.
    pub body: Span,
    /// The indices of the operations that the call was expanded to.
    pub ops: Range<usize>,
    pub span: Span,
}

/// A place in the source where a fence could be inserted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum FenceSlot {
    Before(Span),
    /// The fence position after the last statement of a loop or a procedure.
    After(Span),
}

impl FenceSlot {
    pub fn span(self) -> Span {
        match self {
            FenceSlot::Before(span) | FenceSlot::After(span) => span,
        }
    }
}

impl Thread {
    /// Returns the index that the operation at `pc` may jump to, or `None` if it is not a jump.
    pub fn jump_target(&self, pc: usize) -> Option<usize> {
        match self.ops[pc] {
            (Op::Branch { to, .. } | Op::Repeat { to, .. }, _) => Some(self.label_targets[to]),
            _ => None,
        }
    }

    /// Returns the tags of the events that the instruction at `pc` makes, if it makes any. The two
    /// instructions of a one-event update both have the tags of the whole.
    pub fn event_tags_at(&self, pc: usize) -> Option<Tags> {
        let is_fused = |op: &Op| {
            op.access()
                .is_some_and(|access| access.grouping == AccessGrouping::Fused)
        };
        let is_event = |op: &&Op| op.event_tags().is_some();
        let ops = |range: std::ops::Range<usize>| self.ops[range].iter().map(|(op, _)| op);
        let (op, _) = &self.ops[pc];
        let other_half = match op {
            Op::AwaitLock(lock) => return Some(lock.tags | Tag::Read),
            Op::Load { .. } => {
                let goes_on =
                    |op: &&Op| matches!(op, Op::Require(_) | Op::Assign(..) | Op::MayAbort(_));
                ops(pc + 1..self.ops.len())
                    .find(|op| !goes_on(op))
                    .filter(|&next| is_fused(next))
            }
            _ if is_fused(op) => ops(0..pc).rfind(is_event),
            _ => None,
        };
        Some(op.event_tags()? | other_half.and_then(Op::event_tags).unwrap_or_default())
    }

    /// Returns whether the operation at `pc` may jump backwards, and so close a loop.
    pub fn jumps_back(&self, pc: usize) -> bool {
        self.jump_target(pc).is_some_and(|target| target <= pc)
    }

    /// Returns the span of the innermost procedure call that contains the operation at `pc`.
    pub fn enclosing_call_span(&self, pc: usize) -> Option<Span> {
        let call = self.calls.iter().find(|call| call.ops.contains(&pc));
        call.map(|call| call.span)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_operation_that_only_tests_a_register_reads_it() {
        let require = Op::Require(Expr::Reg(Reg(1)).equals_zero());
        assert!(require.reads_register(Reg(1)));
        assert!(!require.reads_register(Reg(0)));
    }
}
