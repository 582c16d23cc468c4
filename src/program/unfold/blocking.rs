//! Handles operations that may block for ever: taking a lock, waiting for an RCU grace period, and
//! starting a C transaction.
//!
//! A model describes only operations that have completed, so to a model a deadlock is just the
//! absence of an execution. To reveal deadlocks, a thread may also stop at such an operation, and
//! the `hangs` module decides whether it stays there for ever. These extra paths are left out only
//! if the `deadlock` module shows that no such wait can last for ever.

use super::dependencies::Dependencies;
use super::settings::UnfoldSettings;
use super::state::ThreadState;
use super::thread::ThreadRunner;
use super::unfolder::{AwaitedChange, HiddenWrites, Wait};
use crate::base::source::Span;
use crate::execution::{Kind, Tag, Tags, rcu};
use crate::program::{Access, Cond, Expr, Term, TermNode};

impl ThreadRunner<'_, '_> {
    /// Splits off paths on which the thread reads that `lock` is taken and blocks, if locks can
    /// deadlock.
    pub fn await_lock(&mut self, state: &mut ThreadState, lock: &Access) {
        let Some(mut refused) = self.split_off_blocked_paths(state, self.unfolder.may_block.locks)
        else {
            return;
        };
        let reached = refused.guard;
        let load = self.access(&mut refused, lock, Tag::Read.into(), reached);
        let bits = self.unfolder.program.memory.unit_bits() * u32::from(lock.length);
        let seen = self.unfolder.terms.variable(TermNode::Loaded(load), bits);
        let is_taken = self.unfolder.terms.is_nonzero(seen);
        self.unfolder.require_implication(reached, is_taken);
        let awaited = AwaitedChange::Write {
            reads: Dependencies::on(load, Cond::TRUE),
            is_fair: Cond::TRUE,
            hidden: self.hidden_writes(&refused),
        };
        self.wait_for(refused, self.span, awaited);
    }

    /// Splits off paths that block on a grace period, and must be called before an event with
    /// `tags` is added. For SRCU, `structure` is the address of the SRCU structure.
    pub fn await_grace_period(
        &mut self,
        state: &mut ThreadState,
        tags: Tags,
        structure: Option<&Expr>,
    ) {
        let may_block = self.unfolder.may_block.grace_periods && tags.has_any(*rcu::GRACE_PERIODS);
        if let Some(blocked) = self.split_off_blocked_paths(state, may_block) {
            let structure = structure.map(|address| self.evaluate(&blocked, address).value);
            self.wait_for(blocked, self.span, AwaitedChange::Readers(structure));
        }
    }

    /// Splits off paths that block until another thread's transaction ends, and must be called
    /// before a transaction begins.
    pub fn await_transaction_turn(&mut self, state: &mut ThreadState) {
        let may_block = self.unfolder.may_block.transactions && state.transaction_frames.is_empty();
        if let Some(blocked) = self.split_off_blocked_paths(state, may_block) {
            self.wait_for(blocked, self.span, AwaitedChange::TransactionEnd);
        }
    }

    fn split_off_blocked_paths(
        &mut self,
        state: &mut ThreadState,
        may_block: bool,
    ) -> Option<ThreadState> {
        let is_blocked =
            may_block.then(|| self.unfolder.terms.new_nondeterministic_choice(state.guard))?;
        state.split(is_blocked, &mut self.unfolder.terms)
    }

    /// Ends the paths of `state`, and records that they wait for `awaited` at the code in `span`.
    pub fn wait_for(&mut self, state: ThreadState, span: Span, awaited: AwaitedChange) {
        self.unfolder.branch_conditions.push(state.guard);
        self.unfolder.waits.push(Wait {
            thread: self.id,
            span,
            reached: state.guard,
            transaction: state
                .transaction_frames
                .first()
                .map_or(Term::ZERO, |frame| frame.transaction),
            awaited,
        });
        self.abandon_paths(state);
    }

    /// Returns which later writes the open transactions hide from a waiting thread.
    pub fn hidden_writes(&self, state: &ThreadState) -> HiddenWrites {
        let open = state
            .transaction_frames
            .iter()
            .filter_map(|frame| self.unfolder.known_transaction_instance(frame.transaction));
        HiddenWrites::for_strongest_kind(
            open.map(|instance| instance.kind).max(),
            self.unfolder.settings,
        )
    }
}

impl HiddenWrites {
    /// Returns which later writes are hidden from a thread that waits inside transactions, of which
    /// `strongest` is the strongest kind.
    ///
    /// No write is hidden if transactions can abort spontaneously, because a transaction that is
    /// kept from seeing a write eventually aborts. Nor is any hidden if transactions take turns,
    /// because no other transaction writes during the wait.
    pub fn for_strongest_kind(strongest: Option<Kind>, settings: &UnfoldSettings) -> Self {
        match strongest {
            _ if settings.spontaneous_aborts || settings.transactions_take_turns => {
                HiddenWrites::None
            }
            None => HiddenWrites::None,
            Some(Kind::Relaxed) => HiddenWrites::OfTransactions,
            Some(Kind::Isolated | Kind::Undoable) => HiddenWrites::All,
        }
    }
}
