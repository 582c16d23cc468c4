//! The symbolic state of a thread at one position, covering all the paths that lead there.
//!
//! A merge selects each part of the state by the guard of the paths that it came from, so on any
//! single path the merged state equals that path's own state.

use std::collections::{BTreeMap, BTreeSet};

use super::dependencies::{Dependencies, Dependency};
use super::position::{JumpCounts, UnrolledPosition};
use crate::base::id::IdVec;
use crate::execution::Tags;
use crate::program::term::Terms;
use crate::program::{Cond, Expr, Label, Reg, Term};

/// A symbolic value together with the accesses that it depends on.
#[derive(Clone, Debug)]
pub(super) struct TrackedValue {
    pub value: Term,
    pub dependencies: Dependencies,
}

impl TrackedValue {
    /// Wraps a value that has no dependencies.
    pub fn without_dependencies(value: Term) -> Self {
        Self {
            value,
            dependencies: Dependencies::default(),
        }
    }

    pub fn if_then_else(test: Cond, then: &Self, otherwise: &Self, terms: &mut Terms) -> Self {
        Self {
            value: terms.ite(test, then.value, otherwise.value),
            dependencies: Dependencies::if_then_else(
                test,
                &then.dependencies,
                &otherwise.dependencies,
                terms,
            ),
        }
    }
}

/// An entry in a thread's stack of open transactions: a transaction that it has entered, or a
/// suspension.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The position at which the thread entered the transaction or suspension.
    pub entry_position: UnrolledPosition,
    /// The thread's counts of backward jumps on entry, which an abort restores.
    pub jump_counts_on_entry: JumpCounts,
    pub transaction: Term,
    pub on_abort: Option<Label>,
    /// Whether only this thread's own code can abort the transaction or any of its ancestors.
    pub only_own_thread_can_abort: bool,
    /// Whether every path has already passed a point at which this transaction could abort with an
    /// observable result.
    pub has_passed_abort_point: bool,
    /// The condition under which the transaction has made an access of its own.
    pub has_accessed: Cond,
    /// For a suspension, the condition under which it has stored to memory that the suspended
    /// hardware transaction has accessed.
    pub has_stored_to_tx_footprint: Cond,
}

impl Frame {
    /// Creates a frame for entering `transaction` at the current position. A `transaction` of 0
    /// denotes a suspension.
    pub fn new(
        state: &ThreadState,
        transaction: Term,
        on_abort: Option<Label>,
        private: bool,
    ) -> Self {
        Self {
            entry_position: state.position,
            jump_counts_on_entry: state.backward_jump_counts.clone(),
            transaction,
            on_abort,
            only_own_thread_can_abort: private,
            has_passed_abort_point: false,
            has_accessed: Cond::FALSE,
            has_stored_to_tx_footprint: Cond::FALSE,
        }
    }
}

/// The value that a register held before a transaction first wrote it, kept for rollback.
#[derive(Clone, Debug)]
pub(super) struct SavedRegister {
    pub transaction: Term,
    pub register: Reg,
    /// The condition under which the transaction has written the register and may still roll it
    /// back.
    pub written: Cond,
    pub value_before_write: TrackedValue,
}

/// A record of a thread's last visit to a position in a loop where progress is checked, and of what
/// the thread has done since.
#[derive(Clone, Debug)]
pub(super) struct CheckpointVisit {
    /// The condition under which the thread passed this position of the loop and has changed no
    /// memory since.
    pub memory_unchanged: Cond,
    /// The values that the live registers had when the thread last passed this position of the
    /// loop.
    pub registers: Vec<TrackedValue>,
    pub transaction: Term,
    /// The loads that the thread has made since it last passed this position of the loop.
    pub loads_since_visit: Dependencies,
    /// The tags of the events since the thread last passed this position of the loop, other than
    /// writes.
    pub event_tags_since_visit: BTreeSet<Tags>,
    /// The condition under which nothing has failed or aborted spuriously since the thread last
    /// passed this position of the loop.
    pub has_no_spurious_failure: Cond,
    /// The address at which a read-modify-write in the current loop iteration wrote back the value
    /// that it read, or `NO_ADDRESS` if there is none.
    pub silent_rmw_address: Term,
    /// The condition under which the previous loop iteration changed no memory and no live
    /// register.
    pub previous_iteration_idle: Cond,
    /// The address at which a read-modify-write in the previous loop iteration wrote back the value
    /// that it read, or `NO_ADDRESS` if there is none.
    pub previous_silent_rmw_address: Term,
}

impl CheckpointVisit {
    /// Merges in `other`, which applies on the paths where `test` holds.
    fn merge(&mut self, test: Cond, other: CheckpointVisit, terms: &mut Terms) {
        debug_assert_eq!(self.registers.len(), other.registers.len());
        self.memory_unchanged = terms.ite_cond(test, other.memory_unchanged, self.memory_unchanged);
        for (own, theirs) in self.registers.iter_mut().zip(&other.registers) {
            *own = TrackedValue::if_then_else(test, theirs, own, terms);
        }
        self.transaction = terms.ite(test, other.transaction, self.transaction);
        self.loads_since_visit = Dependencies::if_then_else(
            test,
            &other.loads_since_visit,
            &self.loads_since_visit,
            terms,
        );
        self.event_tags_since_visit
            .extend(other.event_tags_since_visit);
        self.has_no_spurious_failure = terms.ite_cond(
            test,
            other.has_no_spurious_failure,
            self.has_no_spurious_failure,
        );
        self.silent_rmw_address =
            terms.ite(test, other.silent_rmw_address, self.silent_rmw_address);
        self.previous_iteration_idle = terms.ite_cond(
            test,
            other.previous_iteration_idle,
            self.previous_iteration_idle,
        );
        self.previous_silent_rmw_address = terms.ite(
            test,
            other.previous_silent_rmw_address,
            self.previous_silent_rmw_address,
        );
    }
}

/// The symbolic state of a thread at one position, on all the paths where `guard` holds.
#[derive(Clone, Debug)]
pub(super) struct ThreadState {
    pub position: UnrolledPosition,
    pub backward_jump_counts: JumpCounts,
    pub guard: Cond,
    pub registers: IdVec<Reg, TrackedValue>,
    /// The accesses on which the thread's next event has a control dependency.
    pub control_dependencies: Dependencies,
    /// The transactions and suspensions that the thread is inside, outermost first.
    pub transaction_frames: Vec<Frame>,
    /// The register values that unfinished transactions have saved for rollback.
    pub saved_registers: Vec<SavedRegister>,
    /// The thread's latest visit to each position in a loop where progress is checked, keyed by
    /// instruction index.
    pub checkpoint_visits: BTreeMap<usize, CheckpointVisit>,
}

impl ThreadState {
    /// Returns the identifier of the current transaction, or 0 outside transactions and during a
    /// suspension.
    pub fn transaction(&self) -> Term {
        self.transaction_frames
            .last()
            .map_or(Term::ZERO, |frame| frame.transaction)
    }

    /// Returns the identifier of the innermost transaction even if it is suspended, or 0 if there
    /// is none.
    pub fn transaction_even_if_suspended(&self) -> Term {
        let mut transactions = self
            .transaction_frames
            .iter()
            .map(|frame| frame.transaction);
        transactions
            .rfind(|&transaction| transaction != Term::ZERO)
            .unwrap_or(Term::ZERO)
    }

    pub fn saved_register_mut(
        &mut self,
        transaction: Term,
        register: Reg,
    ) -> Option<&mut SavedRegister> {
        self.saved_registers
            .iter_mut()
            .find(|saved| saved.transaction == transaction && saved.register == register)
    }

    /// Removes the paths on which `cond` holds, and returns them as a new state. Returns `None` if
    /// their guard simplifies to false.
    pub fn split(&mut self, cond: Cond, terms: &mut Terms) -> Option<ThreadState> {
        let guard = terms.and(self.guard, cond);
        self.guard = terms.and_not(self.guard, cond);
        (guard != Cond::FALSE).then(|| ThreadState {
            guard,
            ..self.clone()
        })
    }

    /// Adds the paths of `other`, which must be at the same position as this state.
    pub fn merge(&mut self, other: ThreadState, terms: &mut Terms) {
        debug_assert_eq!(
            self.transaction_frames.len(),
            other.transaction_frames.len()
        );
        let test = other.guard;
        self.guard = terms.or(self.guard, test);
        for (own, theirs) in self.registers.iter_mut().zip(other.registers.iter()) {
            *own = TrackedValue::if_then_else(test, theirs, own, terms);
        }
        self.control_dependencies = Dependencies::if_then_else(
            test,
            &other.control_dependencies,
            &self.control_dependencies,
            terms,
        );
        for (own, theirs) in self
            .transaction_frames
            .iter_mut()
            .zip(other.transaction_frames)
        {
            own.transaction = terms.ite(test, theirs.transaction, own.transaction);
            own.only_own_thread_can_abort &= theirs.only_own_thread_can_abort;
            own.has_passed_abort_point &= theirs.has_passed_abort_point;
            own.has_accessed = terms.ite_cond(test, theirs.has_accessed, own.has_accessed);
            own.has_stored_to_tx_footprint = terms.ite_cond(
                test,
                theirs.has_stored_to_tx_footprint,
                own.has_stored_to_tx_footprint,
            );
            own.jump_counts_on_entry
                .merge(test, theirs.jump_counts_on_entry, terms);
        }
        self.backward_jump_counts
            .merge(test, other.backward_jump_counts, terms);
        self.merge_saved_registers(test, other.saved_registers, terms);
        self.merge_visits(test, other.checkpoint_visits, terms);
    }

    fn merge_visits(
        &mut self,
        test: Cond,
        mut theirs: BTreeMap<usize, CheckpointVisit>,
        terms: &mut Terms,
    ) {
        for (checkpoint, own) in &mut self.checkpoint_visits {
            match theirs.remove(checkpoint) {
                Some(other) => own.merge(test, other, terms),
                None => own.memory_unchanged = terms.and_not(own.memory_unchanged, test),
            }
        }
        for (checkpoint, mut other) in theirs {
            other.memory_unchanged = terms.and(other.memory_unchanged, test);
            self.checkpoint_visits.insert(checkpoint, other);
        }
    }

    /// Merges in the saved registers `theirs`, which apply on the paths where `test` holds.
    fn merge_saved_registers(
        &mut self,
        test: Cond,
        mut theirs: Vec<SavedRegister>,
        terms: &mut Terms,
    ) {
        for own in &mut self.saved_registers {
            match theirs.iter().position(|saved| {
                (saved.transaction, saved.register) == (own.transaction, own.register)
            }) {
                Some(index) => {
                    let saved = theirs.remove(index);
                    own.written = terms.ite_cond(test, saved.written, own.written);
                    own.value_before_write = TrackedValue::if_then_else(
                        test,
                        &saved.value_before_write,
                        &own.value_before_write,
                        terms,
                    );
                }
                None => own.written = terms.and_not(own.written, test),
            }
        }
        self.saved_registers
            .extend(theirs.into_iter().map(|saved| SavedRegister {
                written: terms.and(test, saved.written),
                ..saved
            }));
    }

    pub fn evaluate(
        &self,
        expr: &Expr,
        terms: &mut Terms,
        decisions: &mut Vec<Cond>,
    ) -> TrackedValue {
        let mut operand = |operand: &Expr| self.evaluate(operand, terms, decisions);
        match expr {
            Expr::Const(value) => TrackedValue::without_dependencies(terms.constant(*value)),
            Expr::Reg(register) => self.registers[*register].clone(),
            Expr::Untracked(inner) => TrackedValue::without_dependencies(operand(inner).value),
            Expr::Binary(op, operands) => {
                let [a, b] = operands.each_ref().map(operand);
                TrackedValue {
                    value: terms.binary(*op, a.value, b.value),
                    dependencies: a.dependencies.union(b.dependencies, terms),
                }
            }
            Expr::Compare(op, operands) => {
                let [a, b] = operands.each_ref().map(operand);
                TrackedValue {
                    value: terms.compare(*op, a.value, b.value).0,
                    dependencies: a.dependencies.union(b.dependencies, terms),
                }
            }
            Expr::Select(operands) => {
                let [test, a, b] = operands.each_ref().map(operand);
                let cond = terms.is_nonzero(test.value);
                decisions.push(terms.and(self.guard, cond));
                let TrackedValue {
                    value,
                    dependencies,
                } = TrackedValue::if_then_else(cond, &a, &b, terms);
                let picks = test.dependencies.map(|dependency| Dependency {
                    direct_guard: Cond::FALSE,
                    ..dependency
                });
                TrackedValue {
                    value,
                    dependencies: dependencies.union(picks, terms),
                }
            }
        }
    }
}
