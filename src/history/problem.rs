//! Defines the ordering problem behind most criteria: is there a serial order of some transactions
//! in which the reads of every included transaction are legal? This module only checks a given
//! order; `search` finds one.

use super::prefix::{Access, TxnSummary};
use super::{EventIndex, History, Txn, Variable};
use crate::base::id::{Id, IdVec};

/// The outcomes that a transaction may be given in a serial order. Other transactions see its
/// writes if it commits, and its reads must be legal unless it is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AllowedOutcomes {
    Commits,
    Aborts,
    CommitsOrAborts,
    CommitsOrIsLeftOut,
    AbortsOrIsLeftOut,
}

/// Which of its two allowed outcomes a transaction is given in a serial order. For
/// `AllowedOutcomes::CommitsOrAborts`, `First` commits and `Second` aborts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OutcomeChoice {
    First,
    Second,
}

impl OutcomeChoice {
    pub fn other(self) -> Self {
        match self {
            OutcomeChoice::First => OutcomeChoice::Second,
            OutcomeChoice::Second => OutcomeChoice::First,
        }
    }
}

impl AllowedOutcomes {
    pub fn has_alternatives(self) -> bool {
        !matches!(self, AllowedOutcomes::Commits | AllowedOutcomes::Aborts)
    }

    pub fn may_commit(self) -> bool {
        !matches!(
            self,
            AllowedOutcomes::Aborts | AllowedOutcomes::AbortsOrIsLeftOut
        )
    }

    pub fn must_commit(self) -> bool {
        self == AllowedOutcomes::Commits
    }

    pub fn may_be_left_out(self) -> bool {
        matches!(
            self,
            AllowedOutcomes::CommitsOrIsLeftOut | AllowedOutcomes::AbortsOrIsLeftOut
        )
    }
}

/// An item to be placed in a serial order: a whole transaction or, under TMS2, a single read or
/// commit.
#[derive(Clone, Copy)]
pub(super) struct Participant<'p> {
    /// An identifier of the transaction, or of the read under TMS2, that is the same in every
    /// ordering problem about one history.
    pub stable_id: usize,
    pub txn: Txn,
    pub role: AllowedOutcomes,
    pub begin: EventIndex,
    /// The time at which the transaction (or, under TMS2, the read) completes, or `EventIndex::MAX`
    /// if it does not.
    pub end: EventIndex,
    /// The time at which the transaction invoked its commit, or `EventIndex::MAX` if it has not.
    pub commit_invoked_at: EventIndex,
    pub reads: &'p [Access],
    pub writes: &'p [Access],
    /// The reads that did not return the transaction's own latest write of their variable.
    pub reads_ignoring_own_write: &'p [Access],
    /// The variables that the transaction has written for the last time and so released early,
    /// under last-use opacity. Even if it does not commit, its accesses of them may be visible to
    /// other transactions that do not commit.
    pub released_variables: &'p [Variable],
}

impl<'p> Participant<'p> {
    pub fn new(txn: Txn, summary: &'p TxnSummary, role: AllowedOutcomes) -> Self {
        let begin = summary.begin;
        let end = summary.end();
        let TxnSummary {
            external_reads: reads,
            writes,
            reads_ignoring_own_write,
            ..
        } = summary;
        Self {
            stable_id: txn.index(),
            txn,
            role,
            begin,
            end,
            commit_invoked_at: summary.commit_invoked_at.unwrap_or(EventIndex::MAX),
            reads,
            writes,
            reads_ignoring_own_write,
            released_variables: &[],
        }
    }

    /// Returns whether all the transaction's reads return the right values if it starts in the
    /// state `memory`.
    fn reads_are_legal_in_memory(&self, memory: &Memory) -> bool {
        let is_legal = |read: &Access| memory[read.variable] == read.value;
        self.reads_ignoring_own_write.is_empty() && self.reads.iter().all(is_legal)
    }

    /// Returns whether this transaction completes before `other` begins in real time.
    pub fn precedes(&self, other: &Participant) -> bool {
        self.end < other.begin
    }
}

/// A constraint on which transactions a serial order includes: if the one at index `premise_index`
/// is included, then the one at index `constrained` is included exactly if `must_be_included` is
/// true.
#[derive(Clone, Copy)]
pub(super) struct InclusionConstraint {
    pub premise_index: usize,
    pub constrained_index: usize,
    pub must_be_included: bool,
}

/// A constraint that the transaction at index `earlier` precedes the transaction at index `later`
/// in the serial order, if both commit.
#[derive(Clone, Copy)]
pub(super) struct CommitOrderConstraint {
    pub earlier: usize,
    pub later: usize,
    /// The variable whose stated version order gives rise to the constraint.
    pub variable: Variable,
}

/// The value of each shared variable at one point of a serial order.
pub(super) type Memory = IdVec<Variable, i64>;

/// The problem of finding a serial order of some transactions that respects real time and makes
/// every read legal.
#[derive(Clone)]
pub(super) struct OrderingProblem<'p> {
    pub participants: Vec<Participant<'p>>,
    pub inclusion_constraints: Vec<InclusionConstraint>,
    pub commit_orders: Vec<CommitOrderConstraint>,
    /// Whether each read must also be legal among only the transactions that had invoked their
    /// commit before the read, as du-opacity requires.
    pub requires_deferred_update: bool,
    pub initial_memory: Memory,
}

/// The index in an ordering problem of a transaction that writes some variable, with the last value
/// that it writes there.
#[derive(Clone, Copy)]
pub(super) struct Writer {
    pub index: usize,
    pub value: i64,
}

/// One entry of a serial order: a transaction's index in the ordering problem, the outcome chosen
/// for it, and the uncommitted writers that it sees.
#[derive(Clone, Debug)]
pub(super) struct SerialOrderEntry {
    pub index: usize,
    pub outcome_choice: OutcomeChoice,
    /// The indices of the uncommitted transactions whose early-released writes are visible to this
    /// transaction, under last-use opacity.
    pub visible_uncommitted_writers: Vec<usize>,
}

impl SerialOrderEntry {
    /// Replaces every transaction index in this entry of a serial order by its image under `new`.
    pub fn renumber(&mut self, new: impl Fn(usize) -> usize) {
        self.index = new(self.index);
        for releaser in &mut self.visible_uncommitted_writers {
            *releaser = new(*releaser);
        }
    }
}

impl<'p> OrderingProblem<'p> {
    pub fn new(variables: usize, participants: impl IntoIterator<Item = Participant<'p>>) -> Self {
        Self {
            participants: participants.into_iter().collect(),
            inclusion_constraints: Vec::new(),
            commit_orders: Vec::new(),
            requires_deferred_update: false,
            initial_memory: IdVec::filled(0, variables),
        }
    }

    /// Constrains the problem by the version order that `history` states.
    pub fn with_version_order(mut self, history: &History) -> Self {
        let writer = |txn: Txn| {
            let mut participants = self.participants.iter();
            participants.position(|own| own.txn == txn && !own.writes.is_empty())
        };
        let commit_orders = history.version_order.iter().filter_map(|order| {
            Some(CommitOrderConstraint {
                earlier: writer(order.earlier)?,
                later: writer(order.later)?,
                variable: order.variable,
            })
        });
        self.commit_orders = commit_orders.collect();
        self
    }

    /// Returns whether `reader` may see the early-released writes of `releaser`. The two must
    /// overlap in real time, and neither may be required to commit.
    pub fn may_see_released_writes(&self, reader: usize, releaser: usize) -> bool {
        let to = &self.participants[reader];
        let from = &self.participants[releaser];
        let may_abort = |one: &Participant| !one.role.must_commit();
        reader != releaser
            && !from.released_variables.is_empty()
            && may_abort(to)
            && may_abort(from)
            && !from.precedes(to)
            && !to.precedes(from)
    }

    /// Returns, for each variable, the transactions that write it and the values that they write.
    pub fn writers(&self) -> IdVec<Variable, Vec<Writer>> {
        let mut writers = IdVec::filled(Vec::new(), self.initial_memory.len());
        for (index, own) in self.participants.iter().enumerate() {
            for write in own.writes {
                writers[write.variable].push(Writer {
                    index,
                    value: write.value,
                });
            }
        }
        writers
    }

    /// Returns `false` if the entry `placed` marks its transaction as left out of the serial order,
    /// and `true` if the transaction commits or aborts.
    pub fn is_included(&self, placed: &SerialOrderEntry) -> bool {
        let role = self.participants[placed.index].role;
        placed.outcome_choice == OutcomeChoice::First || !role.may_be_left_out()
    }

    pub fn commits(&self, placed: &SerialOrderEntry) -> bool {
        let role = self.participants[placed.index].role;
        match placed.outcome_choice {
            OutcomeChoice::First => role.may_commit(),
            OutcomeChoice::Second => role.must_commit(),
        }
    }

    /// Runs on `memory` the transactions of `order` that commit, and the early-released accesses of
    /// the uncommitted transactions in `releasers`. Returns `false` if a read is illegal.
    pub fn replay(
        &self,
        order: &[SerialOrderEntry],
        releasers: &[usize],
        memory: &mut Memory,
    ) -> bool {
        for placed in order {
            let own = &self.participants[placed.index];
            let commits = self.commits(placed);
            let is_seen_releaser = releasers.contains(&placed.index);
            let is_shown = |access: &&Access| {
                commits || (is_seen_releaser && own.released_variables.contains(&access.variable))
            };
            let mut reads = own.reads.iter().filter(is_shown);
            let is_legal = reads.all(|read| memory[read.variable] == read.value);
            for write in own.writes.iter().filter(is_shown) {
                memory[write.variable] = write.value;
            }
            if !is_legal
                || own
                    .reads_ignoring_own_write
                    .iter()
                    .any(|read_ignoring_own_write| is_shown(&read_ignoring_own_write))
            {
                return false;
            }
        }
        true
    }

    /// Returns the first position at which `order` violates the problem, or the length of `order`
    /// if it breaks only a constraint on which transactions are included. Returns `None` if the
    /// order is a solution.
    pub fn first_violation(&self, order: &[SerialOrderEntry]) -> Option<usize> {
        let mut memory = self.initial_memory.clone();
        let mut latest_begin = 0;
        for (position, placed) in order.iter().enumerate() {
            let own = &self.participants[placed.index];
            let earlier = &order[..position];
            if !self.has_legal_reads(placed, earlier, &memory)
                || own.end < latest_begin
                || self.breaks_commit_order(placed, earlier)
                || (self.requires_deferred_update && !self.satisfies_deferred_update(own, earlier))
            {
                return Some(position);
            }
            latest_begin = latest_begin.max(own.begin);
            if self.commits(placed) {
                for write in own.writes {
                    memory[write.variable] = write.value;
                }
            }
        }
        self.breaks_an_inclusion_constraint(order)
            .then_some(order.len())
    }

    /// Returns whether the reads of the transaction `placed` are legal after the transactions
    /// `earlier`, whose committed writes have produced `memory`.
    fn has_legal_reads(
        &self,
        placed: &SerialOrderEntry,
        earlier: &[SerialOrderEntry],
        memory: &Memory,
    ) -> bool {
        let own = &self.participants[placed.index];
        if !self.is_included(placed) {
            return true;
        }
        if placed.visible_uncommitted_writers.is_empty() || self.commits(placed) {
            return own.reads_are_legal_in_memory(memory);
        }
        let mut view = self.initial_memory.clone();
        let may_see_releases =
            |&releaser: &usize| self.may_see_released_writes(placed.index, releaser);
        placed
            .visible_uncommitted_writers
            .iter()
            .all(may_see_releases)
            && self.replay(earlier, &placed.visible_uncommitted_writers, &mut view)
            && own.reads_are_legal_in_memory(&view)
    }

    /// Returns whether the transaction `placed` commits after one of the transactions `earlier`,
    /// although the history's stated version order requires the opposite.
    fn breaks_commit_order(&self, placed: &SerialOrderEntry, earlier: &[SerialOrderEntry]) -> bool {
        let has_committed = |index: usize| {
            let mut earlier = earlier.iter();
            earlier.any(|other| other.index == index && self.commits(other))
        };
        self.commit_orders.iter().any(|rule| {
            rule.earlier == placed.index && self.commits(placed) && has_committed(rule.later)
        })
    }

    /// Returns whether each read of `own` is legal among the `earlier` transactions that commit and
    /// had invoked their commit before the read.
    fn satisfies_deferred_update(&self, own: &Participant, earlier: &[SerialOrderEntry]) -> bool {
        own.reads.iter().all(|read| {
            let committed = earlier.iter().rev().filter(|other| self.commits(other));
            let latest = committed
                .map(|other| &self.participants[other.index])
                .filter(|other| other.commit_invoked_at < read.time)
                .flat_map(|other| other.writes)
                .find(|write| write.variable == read.variable);
            latest.map_or(self.initial_memory[read.variable], |write| write.value) == read.value
        })
    }

    fn breaks_an_inclusion_constraint(&self, order: &[SerialOrderEntry]) -> bool {
        if self.inclusion_constraints.is_empty() {
            return false;
        }
        let mut is_in = vec![false; order.len()];
        for placed in order {
            is_in[placed.index] = self.is_included(placed);
        }
        let is_broken = |rule: &InclusionConstraint| {
            is_in[rule.premise_index] && is_in[rule.constrained_index] != rule.must_be_included
        };
        self.inclusion_constraints.iter().any(is_broken)
    }
}
