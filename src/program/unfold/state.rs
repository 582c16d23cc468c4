//! What a thread knows at one place, on all the paths that lead there.
//!
//! A merge chooses each part by the guard of the paths that it came from, so on any one path the
//! merged state equals that path's own.

use std::collections::{BTreeMap, BTreeSet};

use super::dependencies::{Dependencies, Dependency};
use super::position::{JumpCounts, Position};
use crate::base::id::IdVec;
use crate::execution::Tags;
use crate::program::term::Terms;
use crate::program::{Cond, Expr, Label, Reg, Term};

#[derive(Clone, Debug)]
pub(super) struct TrackedValue {
    pub value: Term,
    pub dependencies: Dependencies,
}

impl TrackedValue {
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

/// A transaction that the thread is running in, or a suspension.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub entered: Position,
    pub jumps: JumpCounts,
    pub transaction: Term,
    pub on_abort: Option<Label>,
    /// No other code can abort it or any of its ancestors.
    pub private: bool,
    /// It has had the chance to abort before its first effect.
    pub has_offered_abort: bool,
    /// It has made an access of its own.
    pub has_accessed: Cond,
    /// For a suspension: it has stored into the footprint of its hardware transaction.
    pub has_hit_footprint: Cond,
}

impl Frame {
    /// A suspension has the transaction 0.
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

/// What a register held before a transaction first wrote it.
#[derive(Clone, Debug)]
pub(super) struct SavedRegister {
    pub transaction: Term,
    pub register: Reg,
    pub written: Cond,
    pub before: TrackedValue,
}

/// What has happened since a thread was last at a checkpoint.
#[derive(Clone, Debug)]
pub(super) struct CheckpointVisit {
    /// It was there, and has changed no memory since.
    pub is_clean: Cond,
    /// The live registers then.
    pub registers: Vec<TrackedValue>,
    pub transaction: Term,
    pub reads: Dependencies,
    /// The tags of its events, the writes aside.
    pub events: BTreeSet<Tags>,
    /// Nothing has failed or aborted that need not have.
    pub is_fair: Cond,
    /// The address to which a read-modify-write has written back what it read, if there is one.
    pub rewritten: Term,
    /// Whether the lap before was idle, and what it rewrote.
    pub was_idle: Cond,
    pub rewritten_before: Term,
}

impl CheckpointVisit {
    /// `other` holds on the paths of `test`.
    fn merge(&mut self, test: Cond, other: CheckpointVisit, terms: &mut Terms) {
        self.is_clean = terms.choose(test, other.is_clean, self.is_clean);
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

#[derive(Clone, Debug)]
pub(super) struct ThreadState {
    pub position: Position,
    pub jumps: JumpCounts,
    pub guard: Cond,
    pub registers: IdVec<Reg, TrackedValue>,
    pub control: Dependencies,
    pub frames: Vec<Frame>,
    pub saved: Vec<SavedRegister>,
    /// By checkpoint.
    pub visits: BTreeMap<usize, CheckpointVisit>,
}

impl ThreadState {
    pub fn transaction(&self) -> Term {
        self.frames
            .last()
            .map_or(Term::ZERO, |frame| frame.transaction)
    }

    /// The innermost transaction, even while it is suspended.
    pub fn running_transaction(&self) -> Term {
        let mut transactions = self.frames.iter().map(|frame| frame.transaction);
        transactions
            .rfind(|&transaction| transaction != Term::ZERO)
            .unwrap_or(Term::ZERO)
    }

    pub fn saved_by(&mut self, transaction: Term, register: Reg) -> Option<&mut SavedRegister> {
        self.saved
            .iter_mut()
            .find(|saved| saved.transaction == transaction && saved.register == register)
    }

    /// Splits off the paths on which `cond` holds.
    pub fn split(&mut self, cond: Cond, terms: &mut Terms) -> Option<ThreadState> {
        let guard = terms.and(self.guard, cond);
        self.guard = terms.and_not(self.guard, cond);
        (guard != Cond::FALSE).then(|| ThreadState {
            guard,
            ..self.clone()
        })
    }

    /// Adds the paths of `other`, which has arrived at the same place.
    pub fn merge(&mut self, other: ThreadState, terms: &mut Terms) {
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
        self.merge_saved(test, other.saved, terms);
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
                None => own.is_clean = terms.and_not(own.is_clean, test),
            }
        }
        for (checkpoint, mut other) in theirs {
            other.is_clean = terms.and(other.is_clean, test);
            self.visits.insert(checkpoint, other);
        }
    }

    /// `theirs` hold on the paths of `test`.
    fn merge_saved(&mut self, test: Cond, mut theirs: Vec<SavedRegister>, terms: &mut Terms) {
        for own in &mut self.saved {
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
        self.saved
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
