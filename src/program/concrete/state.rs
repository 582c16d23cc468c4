//! All that one thread remembers between two actions.

use std::ops::Range;
use std::sync::Arc;

use super::Dependencies;
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, Membership, Site, ThreadId};
use crate::program::{DeclId, Expr, Label, Reg, TmOperationRecord, TrapKind};

/// A concrete value, with what it was computed from.
#[derive(Clone, Debug, Default)]
pub(super) struct TrackedValue {
    pub value: u64,
    pub dependencies: Dependencies,
    /// Whether any read or choice has had a part in the value.
    pub depends_on_read_or_choice: bool,
}

impl TrackedValue {
    pub fn constant(value: u64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    fn combined(self, other: Self, value: u64) -> Self {
        Self {
            value,
            dependencies: self.dependencies.union(other.dependencies),
            depends_on_read_or_choice: self.depends_on_read_or_choice
                || other.depends_on_read_or_choice,
        }
    }
}

/// A trap that a thread has reached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReachedTrap {
    pub kind: TrapKind,
    pub span: Span,
    /// The procedure call that the trap is in, if any.
    pub call: Option<Span>,
    pub message: &'static str,
    /// For an access outside its location, a declaration that would make the location large enough.
    pub suggested_declaration: Option<String>,
}

/// A transaction that a thread has begun.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransactionRecord {
    pub declaration: DeclId,
    /// The thread's number for the transaction that this one is nested in, if there is one.
    pub parent: Option<u32>,
    /// The kind that legality takes the transaction to have.
    pub kind: Kind,
    /// Whether the transaction commits or aborts. It is chosen at the start, and the thread is
    /// infeasible if the transaction then ends otherwise.
    pub fate: Fate,
}

/// A transaction that a thread is inside.
#[derive(Clone)]
pub(super) struct Frame {
    /// The index in [`ThreadState::transactions`].
    pub transaction: u32,
    pub on_abort: Option<Label>,
    pub transaction_membership: Membership,
    /// The registers at the start of the transaction, if an abort restores them.
    pub saved_registers: Option<Arc<IdVec<Reg, TrackedValue>>>,
    /// The control dependencies and the loop counts at the start, which any abort restores.
    pub saved_control_dependencies: Dependencies,
    pub saved_jump_counts: JumpCounts,
    pub has_offered_abort: bool,
    pub has_accessed: bool,
}

/// For each backward jump of the current nest of loops, its index and how often it was taken.
pub(super) type JumpCounts = Vec<(usize, u32)>;

/// A thread's last visit to a checkpoint, and what it has done since.
#[derive(Clone)]
pub(super) struct Visit {
    pub pc: usize,
    /// The values that the checkpoint's live registers had.
    pub registers: Arc<[TrackedValue]>,
    pub transaction: Option<u32>,
    /// The number of the first access after the visit.
    pub first_access: u32,
    /// How many traps the thread had reached before the visit.
    pub earlier_trap_count: usize,
    pub is_fair: bool,
    /// The address at which an update has written back the value that it read, if one has.
    pub silent_rmw_address: Option<u64>,
    /// The `rewritten` of the iteration before the visit, if that iteration was idle.
    pub previous_idle_rmw_address: Option<Option<u64>>,
}

/// The question that a thread has put to the search, which says what the reply means.
#[derive(Clone, Copy)]
pub(super) enum AwaitedReply {
    /// The thread has stopped, or has yet to start.
    Nothing,
    /// The event is the part of the current access that starts `offset` units into it. `loaded` has
    /// the parts that were read before it.
    Part { offset: u8, length: u8, loaded: u64 },
    /// The event needs no reply, and the current instruction goes on after it.
    Fence,
    /// The choice is the value of a `Choose` instruction.
    Value,
    /// The choice is 1 if the transaction that is being entered will abort.
    Fate,
    /// The choice is 1 if the current transaction aborts here.
    Abort,
    /// The choice is 1 if the thread finds a lock taken, and waits.
    Block,
}

/// How much of the current instruction is done, for an instruction that takes several actions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Progress {
    Fresh,
    /// The transaction has had its chance to abort before the instruction.
    AbortDeclined,
    /// The boundary event at the end of a transaction has been made.
    BoundaryMade,
}

/// The state of one thread that runs on concrete values.
#[derive(Clone)]
pub(crate) struct ThreadState {
    pub(super) thread: ThreadId,
    pub(super) pc: usize,
    pub(super) awaiting: AwaitedReply,
    pub(super) progress: Progress,
    pub(super) registers: IdVec<Reg, TrackedValue>,
    pub(super) control_dependencies: Dependencies,
    /// How many accesses the thread has begun.
    pub(super) begun_access_count: u32,
    /// The site of the latest access.
    pub(super) latest_access_site: Option<Site>,
    pub(super) transaction_frames: Vec<Frame>,
    /// The declaration of the transaction that was begun last, which the next `Enter` enters.
    pub(super) last_begun_declaration: Option<DeclId>,
    pub(super) backward_jump_counts: JumpCounts,
    pub(super) checkpoint_visits: Vec<Visit>,
    /// How many instructions the thread has run.
    pub(super) executed_instruction_count: usize,
    pub has_faulted: bool,
    pub transactions: Arc<Vec<TransactionRecord>>,
    pub traps: Arc<Vec<ReachedTrap>>,
    /// The operations of a software TM so far. Each `after` counts this thread's accesses only.
    pub stm_operations: Arc<Vec<TmOperationRecord<u64>>>,
    /// The stretches of code that the thread is in, in which other executions may take another way.
    pub(super) divergent_regions: Vec<Range<usize>>,
}

impl ThreadState {
    pub fn register(&self, register: Reg) -> u64 {
        self.registers[register].value
    }

    /// Returns how many accesses the thread has begun.
    pub fn access_count(&self) -> u32 {
        self.begun_access_count
    }

    /// Returns the thread's number for the innermost transaction that it is in.
    pub(super) fn innermost_transaction(&self) -> Option<u32> {
        self.transaction_frames
            .last()
            .map(|frame| frame.transaction)
    }

    pub(super) fn transaction_membership(&self) -> Membership {
        self.transaction_frames
            .last()
            .map_or(Membership::Plain, |frame| frame.transaction_membership)
    }

    pub(super) fn evaluate(&self, expr: &Expr) -> TrackedValue {
        match expr {
            Expr::Const(value) => TrackedValue::constant(*value),
            Expr::Reg(register) => self.registers[*register].clone(),
            Expr::Untracked(inner) => TrackedValue {
                dependencies: Dependencies::default(),
                ..self.evaluate(inner)
            },
            Expr::Binary(op, operands) => {
                let (a, b) = (self.evaluate(&operands[0]), self.evaluate(&operands[1]));
                let value = op.apply(a.value, b.value);
                a.combined(b, value)
            }
            Expr::Compare(op, operands) => {
                let (a, b) = (self.evaluate(&operands[0]), self.evaluate(&operands[1]));
                let value = op.apply(a.value, b.value).into();
                a.combined(b, value)
            }
            Expr::Select(operands) => {
                let test = self.evaluate(&operands[0]);
                let taken = self.evaluate(&operands[if test.value != 0 { 1 } else { 2 }]);
                let picks = TrackedValue {
                    dependencies: test.dependencies.as_select_condition(),
                    ..test
                };
                let value = taken.value;
                taken.combined(picks, value)
            }
        }
    }
}
