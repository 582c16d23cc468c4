//! The common instruction set, and the builder that front ends emit it with.

use super::{DeclId, Expr};
use crate::base::id::{IdVec, id_type};
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

id_type!(Reg);
id_type!(Label);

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
    pub tags: Tags,
    pub joins: Joins,
    pub label: Option<Box<str>>,
}

impl Access {
    pub fn new(address: impl Into<Expr>, length: u8, tags: Tags) -> Self {
        Self {
            address: address.into(),
            length,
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
    /// The thread goes on.
    Notice,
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
    Fence(Tags),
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

    pub fn sets(&self, register: Reg) -> bool {
        match *self {
            Op::Assign(into, _)
            | Op::Choose { into, .. }
            | Op::Load { into, .. }
            | Op::Begin { into, .. } => into == register,
            _ => false,
        }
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
}

impl Thread {
    /// Puts a fence before the source instruction at `span`, after any label of it.
    pub fn insert_fence(&mut self, span: Span, tags: Tags) {
        let Some(at) = self.ops.iter().position(|(_, own)| *own == span) else {
            return;
        };
        self.ops.insert(at, (Op::Fence(tags | Tag::Fence), span));
        for target in self.targets.iter_mut().filter(|target| **target > at) {
            *target = target.saturating_add(1);
        }
    }
}

/// Builds the code of one thread.
#[derive(Debug, Default)]
pub(crate) struct Code {
    pub thread: Thread,
    span: Span,
    scratch: Vec<Reg>,
    scratch_in_use: usize,
    /// The address reserved by the latest load-exclusive, 0 if none, and a register for each of its
    /// reads.
    pub(super) monitor: Option<(Reg, [Reg; 2])>,
}

impl Code {
    /// Code for a thread whose first `registers` registers are the architecture's.
    pub fn new(number: u32, registers: usize) -> Self {
        let registers = IdVec::filled(
            Register {
                initial: 0,
                restorable: true,
            },
            registers,
        );
        Self {
            thread: Thread {
                number,
                registers,
                ..Thread::default()
            },
            ..Self::default()
        }
    }

    /// Starts the source instruction at `span`. The scratch registers of the last one are free
    /// again.
    pub fn start(&mut self, span: Span) {
        (self.span, self.scratch_in_use) = (span, 0);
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
