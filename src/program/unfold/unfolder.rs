//! What one attempt to unfold a program has gathered so far. The other files add to it.
//!
//! Nothing is ever taken away: a path that cannot go on becomes a trap or a wait, and a program
//! that is too large is refused.

use std::collections::BTreeSet;

use super::deadlock::Blocking;
use super::dependencies::Dependencies;
use super::settings::Unfolding;
use super::transaction_log::TransactionLog;
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::{Diagnostic, ErrorKind, Parsed, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{AccessId, Link, Tags, ThreadId};
use crate::program::pre_execution::GuardedAccess;
use crate::program::term::Terms;
use crate::program::{Cond, Note, Program, Term, Trap, TrapKind};

pub(super) struct PendingLink {
    pub link: Link,
    pub from: AccessId,
    pub to: AccessId,
    pub cond: Cond,
    /// For a control dependency, the transaction that its branch ran in.
    pub branch_in: Term,
}

/// Paths that stop because they have made a needless lap, or are blocked.
pub(super) struct Wait {
    pub thread: ThreadId,
    pub span: Span,
    pub reached: Cond,
    /// The outermost transaction that the thread is in, or 0.
    pub transaction: Term,
    pub awaited: Awaited,
}

/// What would let a waiting thread go on.
pub(super) enum Awaited {
    /// A new value for one of the `reads` of its last lap.
    Write {
        reads: Dependencies,
        /// Nothing in the lap failed that need not have.
        is_fair: Cond,
        hidden: HiddenWrites,
    },
    /// The end of the read-side critical sections: those of RCU, or of the SRCU structure at this
    /// address.
    Readers(Option<Term>),
    /// The end of another thread's transaction.
    Turn,
}

/// The later writes that a thread never sees, as it waits in a transaction that cannot abort.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HiddenWrites {
    None,
    OfTransactions,
    All,
}

pub(super) struct Unfolder<'a> {
    pub program: &'a Program,
    pub settings: &'a Unfolding,
    pub terms: Terms,
    pub accesses: IdVec<AccessId, GuardedAccess>,
    pub links: Vec<PendingLink>,
    pub decisions: Vec<Cond>,
    pub constraints: Vec<Cond>,
    pub traps: Vec<Trap>,
    pub waits: Vec<Wait>,
    /// The tags of the events in idle laps.
    pub idle_events: BTreeSet<Tags>,
    pub notes: Vec<(Note<Term>, Cond)>,
    /// Where an assumption is false.
    pub halts: Vec<Cond>,
    /// The call that the running instruction belongs to.
    pub call: Option<Span>,
    /// Each access that runs while a transaction is suspended, with that transaction.
    pub suspended: Vec<(AccessId, Term)>,
    pub warnings: Vec<Warning>,
    pub transaction_log: TransactionLog,
    pub steps: usize,
    /// Whether an abort point was left out, and whether the progress of an aborted transaction can
    /// be seen.
    pub skipped_aborts: bool,
    pub abort_progress_visible: bool,
    pub followed: &'a FollowedLoops,
    /// Whether some loop has been followed past the bound.
    pub has_followed_loop: bool,
    pub may_block: Blocking,
    pub deadline: Deadline,
}

/// A loop, by its backward jump.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LoopId {
    pub thread: ThreadId,
    pub jump: usize,
}

/// The loops that are followed past the bound while constants decide them.
pub(super) enum FollowedLoops {
    AllBut(Vec<LoopId>),
    None,
}

impl FollowedLoops {
    pub fn includes(&self, wanted: LoopId) -> bool {
        matches!(self, FollowedLoops::AllBut(excluded) if !excluded.contains(&wanted))
    }
}

/// Why an attempt gave no pre-execution.
pub(super) enum UnfoldFailure {
    /// Abort points were left out that turn out to matter.
    AbortProgressVisible,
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
        settings: &'a Unfolding,
        followed: &'a FollowedLoops,
        deadline: Deadline,
    ) -> Self {
        Self {
            program,
            settings,
            terms: Terms::new(),
            accesses: IdVec::with_capacity(16),
            links: Vec::new(),
            decisions: Vec::new(),
            constraints: Vec::new(),
            traps: Vec::new(),
            waits: Vec::new(),
            idle_events: BTreeSet::new(),
            notes: Vec::new(),
            halts: Vec::new(),
            call: None,
            suspended: Vec::new(),
            warnings: Vec::new(),
            transaction_log: TransactionLog::default(),
            steps: 0,
            skipped_aborts: false,
            abort_progress_visible: false,
            followed,
            has_followed_loop: false,
            deadline,
            may_block: Blocking::new(program, settings),
        }
    }

    /// `None` if it cannot be reached.
    pub fn trap(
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
            .call
            .filter(|_| matches!(kind, TrapKind::Error | TrapKind::Failure));
        let is_same = |trap: &Trap| {
            trap.kind == kind && trap.span == span && trap.call == call && trap.message == message
        };
        let index = self.traps.iter().position(is_same).unwrap_or_else(|| {
            self.traps.push(Trap {
                kind,
                span,
                call,
                message,
                declaration: None,
                reached: Cond::FALSE,
            });
            self.traps.len() - 1
        });
        let trap = &mut self.traps[index];
        trap.reached = self.terms.or(trap.reached, reached);
        Some(trap)
    }

    pub fn reaches_trap(&mut self, is_meant: impl Fn(TrapKind) -> bool) -> Cond {
        let meant = self.traps.iter().filter(|trap| is_meant(trap.kind));
        let reached: Vec<Cond> = meant.map(|trap| trap.reached).collect();
        self.terms.any(&reached)
    }

    pub fn require(&mut self, when: Cond, then: Cond) {
        let constraint = self.terms.implies(when, then);
        if constraint != Cond::TRUE {
            self.constraints.push(constraint);
        }
    }

    pub fn check_time(&self) -> Parsed<()> {
        let too_late =
            |stop: Stop| Diagnostic::new(ErrorKind::Limit, Span::default(), stop.to_string());
        self.deadline.check().map_err(too_late)
    }

    #[inline]
    pub fn check_size(&self, span: Span) -> Parsed<()> {
        let sizes = [
            ("events", self.accesses.len(), limits::EVENTS),
            (
                "transactions",
                self.transaction_log.instances.len(),
                limits::TRANSACTIONS,
            ),
            (
                "steps in the unrolled code",
                self.steps,
                limits::UNFOLDED_STEPS,
            ),
            ("symbolic values", self.terms.len(), limits::TERMS),
            (
                "operations behind one value",
                self.terms.deepest as usize,
                limits::TERM_DEPTH as usize,
            ),
        ];
        for (what, size, limit) in sizes {
            if size > limit {
                return Err(Diagnostic::limit(span, what, limit));
            }
        }
        Ok(())
    }
}
