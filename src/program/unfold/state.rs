//! The symbolic state of a thread at one position, covering all the paths that lead there.
//!
//! A merge selects each part of the state by the guard of the paths that it came from, so on any
//! single path the merged state equals that path's own state.

use std::collections::{BTreeMap, BTreeSet};

use super::dependencies::{Dependencies, Dependency};
use super::position::{JumpCounts, Position};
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
    pub fn plain(value: Term) -> Self {
        Self {
            value,
            dependencies: Dependencies::default(),
        }
    }

    pub fn choose(test: Cond, then: &Self, otherwise: &Self, terms: &mut Terms) -> Self {
        Self {
            value: terms.ite(test, then.value, otherwise.value),
            dependencies: Dependencies::choose(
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
    pub entered: Position,
    /// The thread's counts of backward jumps on entry, which an abort restores.
    pub jumps: JumpCounts,
    pub transaction: Term,
    pub on_abort: Option<Label>,
    /// Whether only this thread's own code can abort the transaction or any of its ancestors.
    pub private: bool,
    /// Whether every path has already passed a point at which this transaction could abort with an
    /// observable result.
    pub has_offered_abort: bool,
    /// The condition under which the transaction has made an access of its own.
    pub has_accessed: Cond,
    /// For a suspension, the condition under which it has stored to memory that the suspended
    /// hardware transaction has accessed.
    pub has_hit_footprint: Cond,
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
            entered: state.position,
            jumps: state.jumps.clone(),
            transaction,
            on_abort,
            private,
            has_offered_abort: false,
            has_accessed: Cond::FALSE,
            has_hit_footprint: Cond::FALSE,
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
    pub before: TrackedValue,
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
    pub reads: Dependencies,
    /// The tags of the events since the thread last passed this position of the loop, other than
    /// writes.
    pub events: BTreeSet<Tags>,
    /// The condition under which nothing has failed or aborted spuriously since the thread last
    /// passed this position of the loop.
    pub is_fair: Cond,
    /// The address at which a read-modify-write in the current loop iteration wrote back the value
    /// that it read, or `NO_ADDRESS` if there is none.
    pub rewritten: Term,
    /// The condition under which the previous loop iteration changed no memory and no live
    /// register.
    pub was_idle: Cond,
    /// The address at which a read-modify-write in the previous loop iteration wrote back the value
    /// that it read, or `NO_ADDRESS` if there is none.
    pub rewritten_before: Term,
}

impl CheckpointVisit {
    /// Merges in `other`, which applies on the paths where `test` holds.
    fn merge(&mut self, test: Cond, other: CheckpointVisit, terms: &mut Terms) {
        debug_assert_eq!(self.registers.len(), other.registers.len());
        self.memory_unchanged = terms.choose(test, other.memory_unchanged, self.memory_unchanged);
        for (own, theirs) in self.registers.iter_mut().zip(&other.registers) {
            *own = TrackedValue::choose(test, theirs, own, terms);
        }
        self.transaction = terms.ite(test, other.transaction, self.transaction);
        self.reads = Dependencies::choose(test, &other.reads, &self.reads, terms);
        self.events.extend(other.events);
        self.is_fair = terms.choose(test, other.is_fair, self.is_fair);
        self.rewritten = terms.ite(test, other.rewritten, self.rewritten);
        self.was_idle = terms.choose(test, other.was_idle, self.was_idle);
        self.rewritten_before = terms.ite(test, other.rewritten_before, self.rewritten_before);
    }
}

/// The symbolic state of a thread at one position, on all the paths where `guard` holds.
#[derive(Clone, Debug)]
pub(super) struct ThreadState {
    pub position: Position,
    pub jumps: JumpCounts,
    pub guard: Cond,
    pub registers: IdVec<Reg, TrackedValue>,
    /// The accesses on which the thread's next event has a control dependency.
    pub control: Dependencies,
    /// The transactions and suspensions that the thread is inside, outermost first.
    pub frames: Vec<Frame>,
    /// The register values that unfinished transactions have saved for rollback.
    pub saved_registers: Vec<SavedRegister>,
    /// The thread's latest visit to each position in a loop where progress is checked, keyed by
    /// instruction index.
    pub visits: BTreeMap<usize, CheckpointVisit>,
}

impl ThreadState {
    /// Returns the identifier of the current transaction, or 0 outside transactions and during a
    /// suspension.
    pub fn transaction(&self) -> Term {
        self.frames
            .last()
            .map_or(Term::ZERO, |frame| frame.transaction)
    }

    /// Returns the identifier of the innermost transaction even if it is suspended, or 0 if there
    /// is none.
    pub fn running_transaction(&self) -> Term {
        let mut transactions = self.frames.iter().map(|frame| frame.transaction);
        transactions
            .rfind(|&transaction| transaction != Term::ZERO)
            .unwrap_or(Term::ZERO)
    }

    pub fn saved_by(&mut self, transaction: Term, register: Reg) -> Option<&mut SavedRegister> {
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
        debug_assert_eq!(self.frames.len(), other.frames.len());
        let test = other.guard;
        self.guard = terms.or(self.guard, test);
        for (own, theirs) in self.registers.iter_mut().zip(other.registers.iter()) {
            *own = TrackedValue::choose(test, theirs, own, terms);
        }
        self.control = Dependencies::choose(test, &other.control, &self.control, terms);
        for (own, theirs) in self.frames.iter_mut().zip(other.frames) {
            own.transaction = terms.ite(test, theirs.transaction, own.transaction);
            own.private &= theirs.private;
            own.has_offered_abort &= theirs.has_offered_abort;
            own.has_accessed = terms.choose(test, theirs.has_accessed, own.has_accessed);
            own.has_hit_footprint =
                terms.choose(test, theirs.has_hit_footprint, own.has_hit_footprint);
            own.jumps.merge(test, theirs.jumps, terms);
        }
        self.jumps.merge(test, other.jumps, terms);
        self.merge_saved(test, other.saved_registers, terms);
        self.merge_visits(test, other.visits, terms);
    }

    fn merge_visits(
        &mut self,
        test: Cond,
        mut theirs: BTreeMap<usize, CheckpointVisit>,
        terms: &mut Terms,
    ) {
        for (checkpoint, own) in &mut self.visits {
            match theirs.remove(checkpoint) {
                Some(other) => own.merge(test, other, terms),
                None => own.memory_unchanged = terms.and_not(own.memory_unchanged, test),
            }
        }
        for (checkpoint, mut other) in theirs {
            other.memory_unchanged = terms.and(other.memory_unchanged, test);
            self.visits.insert(checkpoint, other);
        }
    }

    /// Merges in the saved registers `theirs`, which apply on the paths where `test` holds.
    fn merge_saved(&mut self, test: Cond, mut theirs: Vec<SavedRegister>, terms: &mut Terms) {
        for own in &mut self.saved_registers {
            match theirs.iter().position(|saved| {
                (saved.transaction, saved.register) == (own.transaction, own.register)
            }) {
                Some(index) => {
                    let saved = theirs.remove(index);
                    own.written = terms.choose(test, saved.written, own.written);
                    own.before = TrackedValue::choose(test, &saved.before, &own.before, terms);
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
            Expr::Const(value) => TrackedValue::plain(terms.constant(*value)),
            Expr::Reg(register) => self.registers[*register].clone(),
            Expr::Untracked(inner) => TrackedValue::plain(operand(inner).value),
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
                } = TrackedValue::choose(cond, &a, &b, terms);
                let picks = test.dependencies.map(|dependency| Dependency {
                    direct: Cond::FALSE,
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
