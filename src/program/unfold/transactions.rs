//! Runs the transactional instructions of a thread.
//!
//! An abort is a nondeterministic choice at every point where its result could be distinguished
//! from an abort at the previous point. Only the points that would show nothing new are skipped.

use super::state::{Frame, ThreadState, TrackedValue};
use super::thread::ThreadRunner;
use super::transaction_log::{Action, ActionRecord, Question};
use crate::execution::Kind;
use crate::program::{
    AbortPoint, Cond, DeclId, Expr, Label, Reg, Term, TransactionForm, Trap, TrapKind,
};

impl ThreadRunner<'_, '_> {
    fn record_action(&mut self, action: Action, transaction: Term, when: Cond) {
        self.unfolder
            .transaction_log
            .action_records
            .push(ActionRecord {
                action,
                thread: self.id,
                transaction,
                when,
            });
    }

    pub fn begin_transaction(&mut self, state: &mut ThreadState, into: Reg, declaration: DeclId) {
        self.await_transaction_turn(state);
        self.count_begin_as_progress(state, declaration);
        let private = state
            .transaction_frames
            .last()
            .is_none_or(|frame| frame.only_own_thread_can_abort);
        let identifier = self.unfolder.instantiate_transaction(
            declaration,
            state.guard,
            state.transaction(),
            private,
        );
        self.assign(state, into, TrackedValue::without_dependencies(identifier));
    }

    pub fn enter_transaction(
        &mut self,
        state: &mut ThreadState,
        transaction: &Expr,
        on_abort: Option<Label>,
    ) {
        let transaction = self.evaluate(state, transaction).value;
        self.unfolder.transaction_log.identifiers.push(transaction);
        let exists = self.unfolder.answer_or_guess(Question::Exists(transaction));
        let undefined = self.unfolder.terms.not(exists);
        if let Some(mut stuck) = state.split(undefined, &mut self.unfolder.terms) {
            self.stop_at_trap(
                &mut stuck,
                TrapKind::Stuck,
                "the thread is stuck: this value does not identify a transaction",
            );
        }
        let private = self
            .unfolder
            .known_transaction_instance(transaction)
            .is_some_and(|instance| instance.only_own_thread_can_abort);
        state
            .transaction_frames
            .push(Frame::new(state, transaction, on_abort, private));
        if !private {
            state.checkpoint_visits.clear();
        }
        self.unfolder.abort_progress_visible |= !private;
        self.add_transaction_start_barrier(state);
    }

    pub fn suspend(&mut self, state: &mut ThreadState) {
        state
            .transaction_frames
            .push(Frame::new(state, Term::ZERO, None, true));
    }

    pub fn leave_transaction_frame(&mut self, state: &mut ThreadState) {
        // A transaction of an `EXEC` test has no commit instruction and cannot abort midway, so the
        // barrier at its end is added here.
        if state
            .transaction_frames
            .last()
            .is_some_and(|frame| frame.on_abort.is_none() && frame.transaction != Term::ZERO)
        {
            self.add_transaction_end_barrier(state);
        }
        if let Some(frame) = state.transaction_frames.pop() {
            self.jump_to_abort_handler(state, frame.has_stored_to_tx_footprint);
        }
    }

    pub fn commit(&mut self, state: &mut ThreadState) {
        self.split_off_aborting_paths(state, AbortPoint::Effect);
        self.add_transaction_end_barrier(state);
        let Some(frame) = state.transaction_frames.pop() else {
            return;
        };
        self.unfolder
            .transaction_log
            .identifiers
            .push(frame.transaction);
        self.record_action(Action::Commits, frame.transaction, state.guard);
        self.discard_saved_registers(state, frame.transaction);
    }

    pub fn abort(&mut self, state: &mut ThreadState) {
        let Some(&Frame {
            transaction,
            only_own_thread_can_abort: private,
            ..
        }) = state.transaction_frames.last()
        else {
            return self.stop_at_trap(state, TrapKind::Error, Trap::NOTHING_TO_ABORT);
        };
        let form = self
            .unfolder
            .known_transaction_instance(transaction)
            .map(|instance| self.unfolder.program.transactions[instance.declaration].form);
        self.unfolder.abort_progress_visible |= !matches!(form, Some(TransactionForm::Block));
        if !private {
            let already = self.has_seen_abort_of(transaction);
            self.jump_to_abort_handler(state, already);
            let too_late = self.unfolder.terms.new_nondeterministic_choice(state.guard);
            let stuck = self.unfolder.terms.and(state.guard, too_late);
            self.record_action(Action::FindsCommitted, transaction, stuck);
            self.unfolder.record_trap(
                TrapKind::Stuck,
                self.span,
                "the thread is stuck: it aborts a committed transaction",
                stuck,
            );
            state.guard = self.unfolder.terms.and_not(state.guard, too_late);
            self.record_action(Action::Aborts, transaction, state.guard);
        }
        self.jump_to_abort_handler(state, Cond::TRUE);
    }

    /// Splits off the paths on which the current transaction aborts at this point, and sends them
    /// to its abort handler.
    pub fn split_off_aborting_paths(&mut self, state: &mut ThreadState, point: AbortPoint) {
        if self.unfolder.settings.includes_execution_prefixes && point == AbortPoint::Effect {
            self.split_off_execution_prefix(state);
        }
        let Some(&Frame {
            transaction,
            only_own_thread_can_abort: private,
            on_abort: Some(_),
            ..
        }) = state.transaction_frames.last()
        else {
            return;
        };
        if !private {
            let already = self.has_seen_abort_of(transaction);
            self.jump_to_abort_handler(state, already);
        }
        if !self.abort_is_distinguishable(state, point) {
            return;
        }
        let is_undoable = self
            .unfolder
            .known_transaction_instance(transaction)
            .is_some_and(|instance| instance.kind == Kind::Undoable);
        let is_repeated = state
            .transaction_frames
            .last()
            .is_some_and(|frame| frame.has_passed_abort_point);
        if let Some(frame) = state.transaction_frames.last_mut() {
            frame.has_passed_abort_point = true;
        }
        if is_repeated && is_undoable && !self.unfolder.settings.needs_every_execution {
            self.unfolder.skipped_aborts = true;
        } else if self.unfolder.settings.spontaneous_aborts || !private {
            let aborted = self.unfolder.terms.new_nondeterministic_choice(state.guard);
            if !private {
                self.record_action(Action::FindsAborted, transaction, aborted);
            }
            self.record_spurious_failure(state, aborted);
            self.jump_to_abort_handler(state, aborted);
        }
    }

    /// Returns whether an abort at `point` could be distinguished from an abort at the previous
    /// point where the transaction could abort.
    fn abort_is_distinguishable(&self, state: &ThreadState, point: AbortPoint) -> bool {
        match point {
            // Other code may run and see the registers before a transaction created by `begin`
            // ends, so only a block that restores registers on abort can hide an assignment.
            AbortPoint::Assignment => !state.transaction_frames.last().is_some_and(|frame| {
                frame.only_own_thread_can_abort
                    && self
                        .unfolder
                        .known_answer(Question::RestoresRegisters(frame.transaction))
                        == Some(true)
            }),
            AbortPoint::Exit => {
                !state.saved_registers.is_empty()
                    || self.unfolder.program.nests_begin_transactions()
            }
            AbortPoint::Effect | AbortPoint::Nesting => true,
        }
    }

    /// Lets the thread stop here nondeterministically, to form an execution prefix, unless that
    /// would expose half of an isolated transaction.
    ///
    /// Such a prefix is never needed to reach the loop bound: if the path to the bound saw one half
    /// of the transaction, and the other half saw events beyond the bound, the transaction's
    /// atomicity would give a cycle.
    fn split_off_execution_prefix(&mut self, state: &mut ThreadState) {
        let innermost = self
            .unfolder
            .known_transaction_instance(state.transaction());
        let mut ancestry = std::iter::successors(innermost, |child| {
            self.unfolder.known_transaction_instance(child.parent)
        });
        if ancestry.any(|instance| instance.kind != Kind::Relaxed) {
            return;
        }
        let halts = self.unfolder.terms.new_nondeterministic_choice(state.guard);
        self.record_transactions_left_live(state, halts);
        state.guard = self.unfolder.terms.and_not(state.guard, halts);
    }

    /// Records that, if `when` holds, the execution ends before the thread's open transactions have
    /// committed or aborted.
    pub fn record_transactions_left_live(&mut self, state: &ThreadState, when: Cond) {
        for frame in &state.transaction_frames {
            self.record_action(Action::LeavesLive, frame.transaction, when);
        }
    }

    /// Returns the condition under which this thread has already seen an abort that ends
    /// `transaction`.
    fn has_seen_abort_of(&mut self, transaction: Term) -> Cond {
        let is_own_abort = |r: &&ActionRecord| {
            r.thread == self.id
                && matches!(
                    r.action,
                    Action::Aborts | Action::FindsAborted | Action::KnowsAborted
                )
        };
        let aborts: Vec<_> = self
            .unfolder
            .transaction_log
            .action_records
            .iter()
            .filter(is_own_abort)
            .map(|r| (r.transaction, r.when))
            .collect();
        let covers = |(aborted, when)| {
            let mut is_affected = self
                .unfolder
                .answer_or_guess(Question::IsUnder(transaction, aborted));
            if self.unfolder.settings.hardware_transactions {
                let is_above = self
                    .unfolder
                    .answer_or_guess(Question::IsUnder(aborted, transaction));
                is_affected = self.unfolder.terms.or(is_affected, is_above);
            }
            self.unfolder.terms.and(when, is_affected)
        };
        let covering: Vec<Cond> = aborts.into_iter().map(covers).collect();
        self.unfolder.terms.any(&covering)
    }

    /// Pops the frames of nested transactions, because with flat nesting an abort runs only the
    /// outermost transaction's handler.
    fn leave_inner_frames(&mut self, state: &mut ThreadState) {
        while let [.., outer, inner] = &state.transaction_frames[..]
            && self
                .unfolder
                .known_answer(Question::IsUnder(inner.transaction, outer.transaction))
                != Some(false)
            && outer.on_abort.is_some()
            && self
                .unfolder
                .known_transaction_instance(inner.transaction)
                .is_some()
        {
            state.transaction_frames.pop();
        }
    }

    /// Sends the paths on which `cond` holds to the abort handler of the current transaction.
    fn jump_to_abort_handler(&mut self, state: &mut ThreadState, cond: Cond) {
        let Some(mut aborted) = state.split(cond, &mut self.unfolder.terms) else {
            return;
        };
        if self.unfolder.settings.hardware_transactions {
            self.leave_inner_frames(&mut aborted);
        }
        let Some(Frame {
            entry_position: entered,
            jump_counts_on_entry: jumps,
            transaction,
            on_abort: Some(handler),
            only_own_thread_can_abort: private,
            ..
        }) = aborted.transaction_frames.pop()
        else {
            return;
        };
        self.unfolder.transaction_log.identifiers.push(transaction);
        if private && self.unfolder.program.nests_begin_transactions() {
            self.record_action(Action::KnowsAborted, transaction, aborted.guard);
        }
        self.roll_back(&mut aborted, transaction);
        // The iterations run inside the transaction are forgotten, so that all its aborted paths
        // merge at the handler.
        aborted.position = entered;
        aborted.backward_jump_counts = jumps;
        self.loops.move_position_to(
            &mut aborted.position,
            &mut aborted.backward_jump_counts,
            self.code.label_targets[handler],
        );
        self.enqueue(aborted);
    }
}
