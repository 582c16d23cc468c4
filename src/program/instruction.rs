//! The common instruction set, and a thread as a list of its instructions.
//!
//! An instruction's meaning is given once, by `unfold`. Its dependencies follow from the registers
//! that its expressions read, so a front end states none.

use std::ops::Range;

use super::condition::ValueType;
use super::expr::Expr;
use super::ids::{DeclId, Label, Reg};
use super::implemented::Milestone;
use crate::base::id::{Id, IdVec};
use crate::base::relation::BitSet;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// How an access stands to the one emitted just before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Joins {
    /// It starts an instruction.
    Nothing,
    /// Same instruction, later in program order.
    After,
    /// Same instruction, not ordered with it.
    Beside,
    /// One single-copy atomic access with it.
    Together,
    /// A store that is one event with the load before it.
    Fused,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub address: Expr,
    /// In the memory's units: bytes, or words.
    pub length: u8,
    /// In C, the type that its pointer leads to, if that is known.
    pub value_type: Option<ValueType>,
    pub tags: Tags,
    pub joins: Joins,
    pub label: Option<Box<str>>,
}

impl Access {
    pub fn new(address: impl Into<Expr>, length: u8, tags: Tags) -> Self {
        Self {
            address: address.into(),
            length,
            value_type: None,
            tags,
            joins: Joins::Nothing,
            label: None,
        }
    }

    pub fn joining(self, joins: Joins) -> Self {
        Self { joins, ..self }
    }
}

/// Why a thread stops short of its end, or what the user should know when it gets here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TrapKind {
    /// The program is wrong if a legal execution gets here.
    Error,
    /// The loop bound cut the path.
    Cut,
    /// The thread is stuck (section 7), and the execution has no final state.
    Stuck,
    /// The thread waits for ever, and every other has ended or does so too.
    Hang,
    /// The thread does what has no defined result, such as a division by zero.
    Fault,
    /// An assertion fails. It only watches, so the thread goes on.
    Failure,
    /// The thread goes on.
    Notice,
}

impl TrapKind {
    /// Whether an execution that reaches it has no final state for that reason.
    pub fn ends_the_path(self) -> bool {
        matches!(self, TrapKind::Error | TrapKind::Cut | TrapKind::Stuck)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AbortPoint {
    Effect,
    /// Stopping here shows only if the abort keeps the registers.
    Assignment,
    /// The depth of a hardware transaction, which its status may report, is about to change.
    Nesting,
    /// A transaction is left without a commit. Stopping here restores registers, and skips the code
    /// of descendants.
    Exit,
}

/// An event inside an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Internal {
    /// The tags say what the value is for.
    Read(Reg, Tags),
    Write(Reg),
    /// What the instruction's selects decide.
    Selection,
    /// What a branch on this decides.
    Branch(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Assign(Reg, Expr),
    /// Either 0 or 1 where `when` is not zero, and 0 elsewhere.
    Choose {
        into: Reg,
        when: Expr,
    },
    Load {
        into: Reg,
        access: Access,
    },
    /// The reads that `pairs_with` depends on form `rmw` pairs with the write; `status` gains a
    /// dependency on it.
    Store {
        value: Expr,
        access: Access,
        when: Option<Expr>,
        pairs_with: Option<Reg>,
        status: Option<Reg>,
    },
    /// An event at a location that neither reads nor writes it.
    Touch(Access),
    /// The thread may read that this lock is taken, and get no further.
    AwaitLock(Access),
    Fence(Tags),
    /// Changes no value. No front end emits it.
    Internal(Internal, Joins),
    /// There is no execution in which this is 0.
    Require(Expr),
    /// Keeps the control dependencies so far in a register, to end the scope of later ones.
    SaveControl(Reg),
    RestoreControl(Reg),
    Branch {
        when: Expr,
        to: Label,
    },
    /// Jumps back to the test of a loop. Where constants decide that `test`, the lap does not count
    /// against the bound.
    Repeat {
        test: Expr,
        to: Label,
    },
    Trap(TrapKind, &'static str),
    Fault,
    /// An assumption is false, so this execution is not one that the test asks about.
    Halt,
    /// Makes a child of the current transaction.
    Begin {
        into: Reg,
        declaration: DeclId,
    },
    /// Runs what follows as part of `transaction`. If that aborts, the thread leaves it for
    /// `on_abort`.
    Enter {
        transaction: Expr,
        on_abort: Option<Label>,
    },
    /// Runs what follows outside every transaction.
    Suspend,
    /// Undoes the latest `Enter` or `Suspend`.
    Leave,
    /// Tries to commit the current transaction, and leaves it.
    Commit,
    Abort,
    MayAbort(AbortPoint),
    /// Has no effect, and is shown in witnesses.
    Note(Milestone<Expr>),
}

impl Op {
    pub fn reads(&self, register: Reg) -> bool {
        match self {
            Op::Assign(_, only)
            | Op::Choose { when: only, .. }
            | Op::Branch { when: only, .. }
            | Op::Enter {
                transaction: only, ..
            } => only.reads(register),
            Op::Load { access, .. } => access.address.reads(register),
            Op::Store {
                value,
                access,
                when,
                ..
            } => [value, &access.address]
                .into_iter()
                .chain(when)
                .any(|part| part.reads(register)),
            _ => false,
        }
    }

    /// Adds the registers whose values or dependencies it uses to `registers`.
    pub fn add_operands(&self, registers: &mut BitSet) {
        match self {
            Op::Assign(_, only)
            | Op::Choose { when: only, .. }
            | Op::Branch { when: only, .. }
            | Op::Repeat { test: only, .. }
            | Op::Enter {
                transaction: only, ..
            } => only.add_operands(registers),
            Op::Load { access, .. } | Op::Touch(access) | Op::AwaitLock(access) => {
                access.address.add_operands(registers)
            }
            Op::Require(only) => only.add_operands(registers),
            Op::RestoreControl(saved) => _ = registers.insert(saved.index()),
            Op::Store {
                value,
                access,
                when,
                pairs_with,
                status,
            } => {
                for part in [value, &access.address].into_iter().chain(when) {
                    part.add_operands(registers);
                }
                for register in pairs_with.iter().chain(status) {
                    registers.insert(register.index());
                }
            }
            _ => {}
        }
    }

    /// Those of the event that it makes.
    pub fn tags(&self) -> Tags {
        match self {
            Op::Load { access, .. } | Op::Store { access, .. } | Op::Touch(access) => access.tags,
            Op::Fence(tags) => *tags,
            _ => Tags::NONE,
        }
    }

    /// All the tags of the event that it makes, if it makes one.
    pub fn event_tags(&self) -> Option<Tags> {
        match self {
            Op::Load { access, .. } => Some(access.tags | Tag::Read),
            Op::Store { access, .. } => Some(access.tags | Tag::Write),
            Op::Touch(_) | Op::Fence(_) => Some(self.tags()),
            _ => None,
        }
    }

    /// The register that it sets.
    pub fn target(&self) -> Option<Reg> {
        match *self {
            Op::Assign(into, _)
            | Op::Choose { into, .. }
            | Op::Load { into, .. }
            | Op::SaveControl(into)
            | Op::Begin { into, .. } => Some(into),
            _ => None,
        }
    }

    pub fn sets(&self, register: Reg) -> bool {
        self.target() == Some(register)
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
    /// Whether rolling a transaction back restores it.
    pub restorable: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Thread {
    /// The number that the test calls it by.
    pub number: u32,
    pub ops: Vec<(Op, Span)>,
    pub registers: IdVec<Reg, Register>,
    /// The names of the first registers, where the program and not an architecture gives them.
    pub register_names: Vec<String>,
    pub targets: IdVec<Label, usize>,
    /// The procedures that have been put in line, inner ones first.
    pub calls: Vec<Call>,
    /// Where each statement starts, if one can be emitted several times.
    pub gaps: Vec<(usize, Gap)>,
    /// A processor may take some jump either way, so no loop is known to run for ever.
    pub tests_unset_flags: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub procedure: Box<str>,
    /// From the first of its statements to the last.
    pub body: Span,
    pub ops: Range<usize>,
    pub span: Span,
}

/// A place in the source where a barrier could be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Gap {
    Before(Span),
    /// The last statement of a loop or a procedure.
    After(Span),
}

impl Gap {
    pub fn span(self) -> Span {
        match self {
            Gap::Before(span) | Gap::After(span) => span,
        }
    }
}

impl Thread {
    /// Where the instruction at `pc` may jump to.
    pub fn jump_target(&self, pc: usize) -> Option<usize> {
        match self.ops[pc] {
            (Op::Branch { to, .. } | Op::Repeat { to, .. }, _) => Some(self.targets[to]),
            _ => None,
        }
    }

    /// The innermost call that the instruction at `pc` belongs to.
    pub fn call_around(&self, pc: usize) -> Option<Span> {
        let call = self.calls.iter().find(|call| call.ops.contains(&pc));
        call.map(|call| call.span)
    }
}
