//! Operations that may never end: taking a lock, a grace period of RCU, and starting a transaction
//! of C.
//!
//! A model knows only of those that have ended, so on its own a deadlock is just no execution. To
//! show it, a thread may also stop at the operation, and `hangs` decides whether that is for ever.
//! These extra paths are left out only where `deadlock` shows that none is.

use super::dependencies::Dependencies;
use super::state::ThreadState;
use super::thread::ThreadRunner;
use super::unfolder::{Awaited, HiddenWrites, Wait};
use crate::base::source::Span;
use crate::execution::{Kind, Tag, Tags, rcu};
use crate::program::{Access, Cond, Expr, Term, TermNode};

impl ThreadRunner<'_, '_> {
    pub fn await_lock(&mut self, state: &mut ThreadState, lock: &Access) {
        let Some(mut refused) = self.split_blocked(state, self.unfolder.may_block.locks) else {
            return;
        };
        let reached = refused.guard;
        let load = self.access(&mut refused, lock, Tag::Read.into(), reached);
        let bits = self.unfolder.program.memory.unit_bits() * u32::from(lock.length);
        let seen = self.unfolder.terms.variable(TermNode::Loaded(load), bits);
        let is_taken = self.unfolder.terms.is_nonzero(seen);
        self.unfolder.require(reached, is_taken);
        let awaited = Awaited::Write {
            reads: Dependencies::on(load, Cond::TRUE),
            is_fair: Cond::TRUE,
            hidden: self.hidden_writes(&refused),
        };
        self.wait_for(refused, self.span, awaited);
    }

    /// To be called before an event with `tags`. For SRCU, `structure` is its address.
    pub fn await_readers(&mut self, state: &mut ThreadState, tags: Tags, structure: Option<&Expr>) {
        let may_block = self.unfolder.may_block.grace_periods && tags.has_any(*rcu::GRACE_PERIODS);
        if let Some(blocked) = self.split_blocked(state, may_block) {
            let structure = structure.map(|address| self.evaluate(&blocked, address).value);
            self.wait_for(blocked, self.span, Awaited::Readers(structure));
        }
    }

    /// To be called before a transaction begins.
    pub fn await_turn(&mut self, state: &mut ThreadState) {
        let may_block = self.unfolder.may_block.transactions && state.frames.is_empty();
        if let Some(blocked) = self.split_blocked(state, may_block) {
            self.wait_for(blocked, self.span, Awaited::Turn);
        }
    }

    fn split_blocked(&mut self, state: &mut ThreadState, may_block: bool) -> Option<ThreadState> {
        let is_blocked = may_block.then(|| self.unfolder.terms.choice(state.guard))?;
        state.split(is_blocked, &mut self.unfolder.terms)
    }

    /// Ends these paths at the code of `span`.
    pub fn wait_for(&mut self, state: ThreadState, span: Span, awaited: Awaited) {
        self.unfolder.decisions.push(state.guard);
        self.unfolder.waits.push(Wait {
            thread: self.id,
            span,
            reached: state.guard,
            transaction: state
                .frames
                .first()
                .map_or(Term::ZERO, |frame| frame.transaction),
            awaited,
        });
        self.abandon(state);
    }

    /// A transaction that can abort does so in the end, if it is kept from seeing a write. Where
    /// transactions take turns, no other one writes while this one waits.
    pub fn hidden_writes(&self, state: &ThreadState) -> HiddenWrites {
        let settings = self.unfolder.settings;
        if settings.spontaneous_aborts || settings.transactions_take_turns {
            return HiddenWrites::None;
        }
        let open = state
            .frames
            .iter()
            .filter_map(|frame| self.unfolder.instance(frame.transaction));
        match open.map(|instance| instance.kind).max() {
            None => HiddenWrites::None,
            Some(Kind::Relaxed) => HiddenWrites::OfTransactions,
            Some(Kind::Isolated | Kind::Undoable) => HiddenWrites::All,
        }
    }
}
