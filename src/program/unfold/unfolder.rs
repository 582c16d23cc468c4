//! The state that accumulates during one attempt to unfold a program, that is, to unroll and
//! symbolically execute its threads. The other files of `unfold` add to it.
//!
//! No path is ever discarded: a path that cannot continue becomes a trap or a wait, and a program
//! that is too large is rejected.

use std::collections::BTreeSet;

use super::deadlock::PossibleBlockers;
use super::dependencies::Dependencies;
use super::settings::UnfoldSettings;
use super::transaction_log::TransactionLog;
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::{Diagnostic, ErrorKind, ParseResult, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{AccessId, Link, Tags, ThreadId};
use crate::program::pre_execution::GuardedAccess;
use crate::program::term::Terms;
use crate::program::{Cond, Program, Term, TmOperationRecord, Trap, TrapKind};

/// A conditional edge between two accesses, which becomes edges between their events once memory
/// has been divided into cells.
pub(super) struct PendingLink {
    pub link: Link,
    pub from: AccessId,
    pub to: AccessId,
    pub cond: Cond,
    /// For a control dependency, the transaction in which the branch ran. It is 0 for other links
    /// and outside transactions.
    pub branch_transaction: Term,
}

/// A set of paths on which a thread stops, because it has run a redundant loop iteration or is
/// blocked.
pub(super) struct Wait {
    pub thread: ThreadId,
    pub span: Span,
    pub reached: Cond,
    /// The outermost transaction that the waiting thread is in, or 0 if there is none.
    pub transaction: Term,
    pub awaited: AwaitedChange,
}

/// The change that would let a waiting thread continue.
pub(super) enum AwaitedChange {
    /// The thread waits for one of the `reads` of its last iteration to return a new value.
    Write {
        reads: Dependencies,
        /// The condition under which no operation in the iteration failed spuriously.
        is_fair: Cond,
        hidden: HiddenWrites,
    },
    /// The thread waits for read-side critical sections to end: those of the SRCU structure at the
    /// given address, or those of RCU if there is no address.
    Readers(Option<Term>),
    /// The thread waits for another thread's transaction to end.
    TransactionEnd,
}

/// The later writes that a thread can never see, because it waits inside a transaction that cannot
/// abort.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum HiddenWrites {
    None,
    OfTransactions,
    All,
}

/// The state of one attempt to unroll and symbolically execute a program, shared by all its
/// threads.
pub(super) struct Unfolder<'a> {
    pub program: &'a Program,
    pub settings: &'a UnfoldSettings,
    pub terms: Terms,
    pub accesses: IdVec<AccessId, GuardedAccess>,
    pub links: Vec<PendingLink>,
    pub branch_conditions: Vec<Cond>,
    pub constraints: Vec<Cond>,
    pub traps: Vec<Trap>,
    pub waits: Vec<Wait>,
    /// The tags of the events that occur in spin-loop iterations that make no progress.
    pub idle_iteration_tags: BTreeSet<Tags>,
    pub tm_operations: Vec<(TmOperationRecord<Term>, Cond)>,
    /// The guards of the paths that stop because an assumption is false.
    pub failed_assumption_guards: Vec<Cond>,
    /// The span of the procedure call that contains the trap instruction being run, if any.
    pub current_call_span: Option<Span>,
    /// The accesses that run while a transaction is suspended, each with that transaction's
    /// identifier.
    pub suspended_accesses: Vec<(AccessId, Term)>,
    pub warnings: Vec<Warning>,
    pub transaction_log: TransactionLog,
    /// The number of operations executed symbolically so far, weighted by the number of registers.
    pub weighted_step_count: usize,
    /// Whether some possible abort of a transaction was left out, on the assumption that it cannot
    /// be told apart from an earlier abort.
    pub skipped_aborts: bool,
    /// Whether an execution can reveal how far an aborted transaction ran. If so, no possible abort
    /// may be left out.
    pub abort_progress_visible: bool,
    pub loops_exempt_from_bound: &'a LoopsAllowedPastBound,
    /// Whether some loop whose tests are constants has been allowed to run past the loop bound.
    pub has_run_loop_past_bound: bool,
    pub may_block: PossibleBlockers,
    pub deadline: Deadline,
}

/// Identifies a loop by its thread and the position of its backward jump.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LoopId {
    pub thread: ThreadId,
    pub jump: usize,
}

/// The set of loops that may run past the loop bound for as long as their tests evaluate to
/// constants.
pub(super) enum LoopsAllowedPastBound {
    AllBut(Vec<LoopId>),
    None,
}

impl LoopsAllowedPastBound {
    pub fn includes(&self, wanted: LoopId) -> bool {
        matches!(self, LoopsAllowedPastBound::AllBut(excluded) if !excluded.contains(&wanted))
    }
}

/// The reason why an attempt to unroll and symbolically execute a program failed.
pub(super) enum UnfoldFailure {
    /// Some possible aborts of a transaction were left out as redundant, but the program can
    /// observe how far an aborted transaction ran.
    AbortProgressVisible,
    /// A loop with constant tests was unrolled past the loop bound, and did not end within
    /// `limits::COUNTED_ITERATIONS`.
    EndlessLoop(LoopId),
    Refused(Diagnostic),
}

impl From<Diagnostic> for UnfoldFailure {
    fn from(error: Diagnostic) -> Self {
        UnfoldFailure::Refused(error)
    }
}

impl<'a> Unfolder<'a> {
    pub fn new(
        program: &'a Program,
        settings: &'a UnfoldSettings,
        followed: &'a LoopsAllowedPastBound,
        deadline: &Deadline,
    ) -> Self {
        Self {
            program,
            settings,
            terms: Terms::new(),
            accesses: IdVec::with_capacity(16),
            links: Vec::new(),
            branch_conditions: Vec::new(),
            constraints: Vec::new(),
            traps: Vec::new(),
            waits: Vec::new(),
            idle_iteration_tags: BTreeSet::new(),
            tm_operations: Vec::new(),
            failed_assumption_guards: Vec::new(),
            current_call_span: None,
            suspended_accesses: Vec::new(),
            warnings: Vec::new(),
            transaction_log: TransactionLog::default(),
            weighted_step_count: 0,
            skipped_aborts: false,
            abort_progress_visible: false,
            loops_exempt_from_bound: followed,
            has_run_loop_past_bound: false,
            deadline: deadline.clone(),
            may_block: PossibleBlockers::new(program, settings),
        }
    }

    /// Records that a thread reaches an error, a hang or another trap when `reached` holds, merging
    /// it with an identical trap if there is one. Returns the trap, or `None` if `reached` is the
    /// constant false.
    pub fn record_trap(
        &mut self,
        kind: TrapKind,
        span: Span,
        message: &'static str,
        reached: Cond,
    ) -> Option<&mut Trap> {
        if reached == Cond::FALSE {
            return None;
        }
        let call = self
            .current_call_span
            .filter(|_| matches!(kind, TrapKind::Error | TrapKind::Failure));
        let is_same = |trap: &Trap| {
            trap.kind == kind
                && trap.span == span
                && trap.call_span == call
                && trap.message == message
        };
        let index = self.traps.iter().position(is_same).unwrap_or_else(|| {
            self.traps.push(Trap {
                kind,
                span,
                call_span: call,
                message,
                suggested_declaration: None,
                reached: Cond::FALSE,
            });
            self.traps.len() - 1
        });
        let trap = &mut self.traps[index];
        trap.reached = self.terms.or(trap.reached, reached);
        Some(trap)
    }

    /// Returns the condition under which some trap is reached whose kind satisfies `is_meant`.
    pub fn reaches_trap(&mut self, is_meant: impl Fn(TrapKind) -> bool) -> Cond {
        let meant = self.traps.iter().filter(|trap| is_meant(trap.kind));
        let reached: Vec<Cond> = meant.map(|trap| trap.reached).collect();
        self.terms.any(&reached)
    }

    /// Adds the constraint that `when` implies `then` in every execution.
    pub fn require_implication(&mut self, when: Cond, then: Cond) {
        let constraint = self.terms.implies(when, then);
        if constraint != Cond::TRUE {
            self.constraints.push(constraint);
        }
    }

    pub fn check_time(&self) -> ParseResult<()> {
        let too_late =
            |stop: StopReason| Diagnostic::new(ErrorKind::Limit, Span::default(), stop.to_string());
        self.deadline.check().map_err(too_late)
    }

    #[inline]
    pub fn check_size(&self, span: Span) -> ParseResult<()> {
        let sizes = [
            ("events", self.accesses.len(), limits::EVENTS),
            (
                "transactions",
                self.transaction_log.instances.len(),
                limits::TRANSACTIONS,
            ),
            (
                "steps in the unrolled code",
                self.weighted_step_count,
                limits::UNROLLED_OPERATIONS,
            ),
            ("symbolic values", self.terms.len(), limits::TERMS),
            (
                "operations behind one value",
                self.terms.max_depth as usize,
                limits::TERM_DEPTH as usize,
            ),
        ];
        for (what, size, limit) in sizes {
            if size > limit {
                return Err(Diagnostic::limit_exceeded(span, what, limit));
            }
        }
        Ok(())
    }
}
