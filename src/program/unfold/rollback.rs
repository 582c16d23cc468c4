//! Saves and restores the registers that undoable transactions write (the paper's section 7).
//!
//! When a transaction writes a register, the register's *owners* are those of the transaction and
//! its ancestors that restore registers. Each owner saves the earlier value until the thread sees
//! the owner commit or abort. Until then no code outside the owner may read the register, and this
//! rule keeps the values of an undone transaction from being observed.

use super::state::{SavedRegister, ThreadState, TrackedValue};
use super::thread::ThreadRunner;
use super::transaction_log::{Action, ActionRecord, Question, any_record_applies_to};
use crate::program::pre_execution::GuardedAlternatives;
use crate::program::{Cond, Op, Reg, Term, TrapKind, transaction_identifier};

const FORBIDDEN_READ_MESSAGE: &str = "the thread is stuck: this reads a register of a live undoable \
    transaction from outside it; commit the transaction first";
const FORBIDDEN_WRITE_MESSAGE: &str =
    "the thread is stuck: an undoable transaction writes a register of another that is still live";
const LATE_ANCESTOR_NOTICE: &str =
    "this register is not restored if an ancestor that a later thread begins aborts";

/// The conditions under which a transaction discards its rollback copy of a register, and under
/// which it first restores the register from that copy.
struct SavedRegisterRelease {
    discards_saved_value: Cond,
    restores: Cond,
}

impl ThreadRunner<'_, '_> {
    /// Stops, with a `TrapKind::Stuck`, the paths on which `op` reads a register from outside an
    /// unfinished transaction that wrote it and may still roll it back.
    pub fn stop_forbidden_register_reads(&mut self, state: &mut ThreadState, op: &Op) {
        if state.saved_registers.is_empty() {
            return;
        }
        let is_owned_elsewhere =
            self.is_owned_by_other_transaction(state, |register| op.reads_register(register));
        if let Some(mut stuck) = state.split(is_owned_elsewhere, &mut self.unfolder.terms) {
            self.stop_at_trap(&mut stuck, TrapKind::Stuck, FORBIDDEN_READ_MESSAGE);
        }
    }

    /// Prepares for a write of `register`, by saving its value for the current transaction and each
    /// ancestor, if they restore registers on abort.
    pub fn save_register_before_write(&mut self, state: &mut ThreadState, register: Reg) {
        if state.saved_registers.is_empty() && state.transaction_frames.is_empty() {
            return;
        }
        let is_owned_elsewhere =
            self.is_owned_by_other_transaction(state, |other| other == register);
        let owners = self.transactions_restoring_registers(state);
        for &(owner, owns) in owners.iter().filter(|_| is_owned_elsewhere != Cond::FALSE) {
            // This transaction would save a value written by another unfinished transaction, and
            // could restore that value after the other transaction has aborted.
            let restores = self
                .unfolder
                .answer_or_guess(Question::RestoresRegisters(owner));
            let has_kept = state
                .saved_register_mut(owner, register)
                .map_or(Cond::FALSE, |saved| saved.written);
            let keeps = self
                .unfolder
                .terms
                .all(&[is_owned_elsewhere, owns, restores]);
            let keeps_now = self.unfolder.terms.and_not(keeps, has_kept);
            if let Some(mut stuck) = state.split(keeps_now, &mut self.unfolder.terms) {
                self.stop_at_trap(&mut stuck, TrapKind::Stuck, FORBIDDEN_WRITE_MESSAGE);
            }
        }
        let current = state.transaction_even_if_suspended();
        for saved in state
            .saved_registers
            .iter_mut()
            .filter(|saved| saved.register == register)
        {
            let is_inside = self
                .unfolder
                .answer_or_guess(Question::IsUnder(current, saved.transaction));
            saved.written = self.unfolder.terms.and(saved.written, is_inside);
        }
        state
            .saved_registers
            .retain(|saved| saved.written != Cond::FALSE);
        for (owner, owns) in owners {
            self.save_register(state, owner, owns, register);
        }
    }

    fn save_register(
        &mut self,
        state: &mut ThreadState,
        transaction: Term,
        when: Cond,
        register: Reg,
    ) {
        let now = state.registers[register].clone();
        match state.saved_register_mut(transaction, register) {
            Some(saved) => {
                saved.value_before_write = TrackedValue::if_then_else(
                    saved.written,
                    &saved.value_before_write,
                    &now,
                    &mut self.unfolder.terms,
                );
                saved.written = self.unfolder.terms.or(saved.written, when);
            }
            None => state.saved_registers.push(SavedRegister {
                transaction,
                register,
                written: when,
                value_before_write: now,
            }),
        }
    }

    /// Returns the condition under which some register that satisfies `is_meant` may still be
    /// rolled back by an unfinished transaction that the thread is not in.
    fn is_owned_by_other_transaction(
        &mut self,
        state: &ThreadState,
        is_meant: impl Fn(Reg) -> bool,
    ) -> Cond {
        let current = state.transaction_even_if_suspended();
        let mut ways = Vec::new();
        for saved in state
            .saved_registers
            .iter()
            .filter(|saved| saved.transaction != current && is_meant(saved.register))
        {
            let is_inside = self
                .unfolder
                .answer_or_guess(Question::IsUnder(current, saved.transaction));
            if is_inside != Cond::TRUE {
                let restores = self
                    .unfolder
                    .answer_or_guess(Question::RestoresRegisters(saved.transaction));
                // Commits are not ordered against the events of other threads, so another thread's
                // commit may already have happened.
                let is_public = self
                    .unfolder
                    .answer_or_guess(Question::IsCommittedBesides(saved.transaction, self.id));
                let is_held = self.unfolder.terms.and(saved.written, restores);
                let may_read = self.unfolder.terms.or(is_inside, is_public);
                ways.push(self.unfolder.terms.and_not(is_held, may_read));
            }
        }
        self.unfolder.terms.any(&ways)
    }

    /// Returns the transactions whose abort would restore a register written now, outermost first.
    /// A transaction whose identifier is not a constant is always included, as it might restore
    /// registers.
    fn transactions_restoring_registers(
        &mut self,
        state: &ThreadState,
    ) -> GuardedAlternatives<Term> {
        let mut owners = Vec::new();
        let mut next = state.transaction_even_if_suspended();
        while let Some(instance) = self.unfolder.known_transaction_instance(next) {
            if instance.restores_registers {
                owners.push((next, Cond::TRUE));
            }
            next = instance.parent;
        }
        if next != Term::ZERO {
            owners.push((next, Cond::TRUE));
            if self.unfolder.program.nests_begin_transactions() {
                owners.extend(self.restoring_ancestors(state, next));
            }
        }
        owners.reverse();
        for (owner, owns) in &mut owners {
            let is_own_commit = |record: &&ActionRecord| {
                record.action == Action::Commits && record.thread == self.id
            };
            let is_open = state
                .transaction_frames
                .iter()
                .any(|frame| frame.only_own_thread_can_abort && frame.transaction == *owner);
            if !is_open {
                let commits = self
                    .unfolder
                    .transaction_log
                    .action_records
                    .iter()
                    .filter(is_own_commit);
                let has_committed =
                    any_record_applies_to(commits, *owner, &mut self.unfolder.terms);
                *owns = self.unfolder.terms.and_not(*owns, has_committed);
            }
        }
        owners.retain(|&(_, owns)| owns != Cond::FALSE);
        owners
    }

    /// Returns the transactions created so far that restore registers on abort, each with the
    /// condition that it is the transaction `computed` or an ancestor of it. Adds a warning for the
    /// case that a thread processed later creates such an ancestor.
    fn restoring_ancestors(
        &mut self,
        state: &ThreadState,
        computed: Term,
    ) -> GuardedAlternatives<Term> {
        let instances = &self.unfolder.transaction_log.instances;
        let first_unknown = instances.next_id();
        let restoring: Vec<_> = instances
            .ids()
            .rev()
            .filter(|&tx| instances[tx].restores_registers)
            .collect();
        let mut owners = Vec::new();
        for tx in restoring {
            let ancestor = self.unfolder.terms.constant(transaction_identifier(tx));
            owners.push((
                ancestor,
                self.unfolder
                    .answer_or_guess(Question::IsUnder(computed, ancestor)),
            ));
        }
        let is_missed = self
            .unfolder
            .answer_or_guess(Question::HasLateRestoringAncestor(computed, first_unknown));
        let reached = self.unfolder.terms.and(state.guard, is_missed);
        self.unfolder
            .record_trap(TrapKind::Notice, self.span, LATE_ANCESTOR_NOTICE, reached);
        owners
    }

    /// Discards the register values that the transaction `committed` saved for rollback. Its
    /// ancestors keep their own saved values.
    pub fn discard_saved_registers(&mut self, state: &mut ThreadState, committed: Term) {
        self.release_saved_registers(state, |this, owner| SavedRegisterRelease {
            discards_saved_value: this.unfolder.terms.equal(owner, committed),
            restores: Cond::FALSE,
        });
    }

    /// Restores the registers saved by the transaction `aborted` and by its unfinished descendants.
    pub fn roll_back(&mut self, state: &mut ThreadState, aborted: Term) {
        self.release_saved_registers(state, |this, owner| SavedRegisterRelease {
            discards_saved_value: this
                .unfolder
                .answer_or_guess(Question::IsUnder(owner, aborted)),
            restores: this
                .unfolder
                .answer_or_guess(Question::RestoresRegisters(owner)),
        });
    }

    /// Restores the registers saved by each transaction that aborts without the thread seeing it
    /// end.
    pub fn roll_back_unfinished(&mut self, state: &mut ThreadState) {
        self.release_saved_registers(state, |this, owner| {
            this.unfolder.transaction_log.identifiers.push(owner);
            let restores = this
                .unfolder
                .answer_or_guess(Question::RestoresRegisters(owner));
            let aborts = this.unfolder.answer_or_guess(Question::Aborts(owner));
            SavedRegisterRelease {
                discards_saved_value: Cond::TRUE,
                restores: this.unfolder.terms.and(restores, aborts),
            }
        });
    }

    /// Discards or restores each register value that was saved for rollback, as `release` decides
    /// for the transaction that saved it. The latest saved value is handled first, so that the
    /// earliest restored value is the one that remains.
    fn release_saved_registers(
        &mut self,
        state: &mut ThreadState,
        release: impl Fn(&mut Self, Term) -> SavedRegisterRelease,
    ) {
        for saved in state.saved_registers.iter_mut().rev() {
            let SavedRegisterRelease {
                discards_saved_value: ownership_ends,
                restores,
            } = release(self, saved.transaction);
            let terms = &mut self.unfolder.terms;
            let is_restored = terms.all(&[saved.written, ownership_ends, restores]);
            let register = &mut state.registers[saved.register];
            *register =
                TrackedValue::if_then_else(is_restored, &saved.value_before_write, register, terms);
            saved.written = terms.and_not(saved.written, ownership_ends);
        }
        state
            .saved_registers
            .retain(|saved| saved.written != Cond::FALSE);
    }
}
