//! Confines the search for a serial order to the recent transactions of a long history, so that the
//! time for each event does not grow with the history.
//!
//! The oldest transactions of the last order found are frozen: their positions are fixed, and they
//! are replaced by the memory state that they produce. No solution is lost, since a failure is
//! reported only for a relaxation of the whole problem. Otherwise more transactions are unfrozen,
//! and in the end all of them.

use rustc_hash::FxHashMap;

use super::prefix::{Prefix, Status};
use super::problem::{Memory, OrderingProblem, SerialOrderEntry};
use super::search::OrderSearch;
use super::{
    Action, CriterionViolation, History, Serialization, SerializationEntry, Txn, Variable,
};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::id::{Id, IdVec};

/// The number of recent transactions that can still be reordered after older ones are fixed in
/// place. Older ones are fixed once the search holds more than twice this number.
const WINDOW_TRANSACTIONS: usize = 48;

/// An old transaction whose position in the serial order is fixed, with what is needed to return it
/// to the search.
struct FrozenTxn {
    /// The transaction's entry in the serial order, which holds each participant's `stable_id` in
    /// place of its index.
    placement: SerialOrderEntry,
    /// The transaction's entry in the serialization, or `None` if the order leaves it out.
    serialization_entry: Option<SerializationEntry>,
    /// The variables that the transaction's commit overwrote, with their previous values.
    overwritten_values: Vec<(Variable, i64)>,
}

impl FrozenTxn {
    fn txn(&self) -> Txn {
        Txn::new(self.placement.index)
    }
}

/// A search for a serial order that fixes old transactions in place, and reorders only the recent
/// ones. Each transaction may appear at most once in its ordering problems.
pub(super) struct WindowedSearch<'h> {
    pub prefix: Prefix<'h>,
    search: OrderSearch,
    deadline: Deadline,
    frozen_transactions: Vec<FrozenTxn>,
    /// For each transaction whose position in the serial order is fixed, its index in
    /// `frozen_transactions`.
    frozen_indices: IdVec<Txn, Option<usize>>,
    /// The value of each variable after the old transactions whose positions in the serial order
    /// are fixed.
    memory_after_frozen: Memory,
    /// The transactions that write each value of each variable, anywhere in the history. The map is
    /// filled on first use.
    writers_by_value: FxHashMap<(Variable, i64), Vec<Txn>>,
}

impl<'h> WindowedSearch<'h> {
    pub fn new(history: &'h History, deadline: &Deadline) -> Self {
        Self {
            prefix: Prefix::empty(history),
            search: OrderSearch::new(deadline),
            deadline: deadline.clone(),
            frozen_transactions: Vec::new(),
            frozen_indices: IdVec::filled(None, history.transactions.len()),
            memory_after_frozen: IdVec::filled(0, history.variables.len()),
            writers_by_value: FxHashMap::default(),
        }
    }

    /// Finds a serial order of the recent transactions after an event of the transaction `changed`.
    /// Older transactions, whose positions were fixed, return to the search as needed.
    pub fn order_recent_transactions(
        &mut self,
        changed: Txn,
        build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
    ) -> Result<Result<Serialization, CriterionViolation>, StopReason> {
        if let Some(place) = self.frozen_indices[changed] {
            self.unfreeze_from(place);
        }
        while !self.frozen_transactions.is_empty() {
            let mut problem = build_problem(&self.prefix);
            problem
                .initial_memory
                .copy_from_slice(&self.memory_after_frozen);
            if let Some(serialization) = self.search.order_by_repair(&problem, Some(changed))? {
                return Ok(Ok(serialization));
            }
            let open = problem.participants.len().max(WINDOW_TRANSACTIONS);
            if let Some(fault) = self.find_violation_in_window(&build_problem, 4 * open)? {
                return Ok(Err(fault));
            }
            self.unfreeze_from(self.frozen_transactions.len().saturating_sub(2 * open));
        }
        self.search
            .find_serial_order(&build_problem(&self.prefix), Some(changed))
    }

    /// Prepends the old transactions, whose positions are fixed, to a serialization of the recent
    /// transactions.
    pub fn prepend_frozen_transactions(&self, mut open: Serialization) -> Serialization {
        let head = self
            .frozen_transactions
            .iter()
            .filter_map(|frozen| frozen.serialization_entry);
        open.order.splice(0..0, head);
        open
    }

    /// Fixes the oldest transactions of the last order in place, if the search has grown large.
    /// Must be called right after `order` succeeds, before the prefix advances.
    pub fn freeze_old_transactions(
        &mut self,
        build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
    ) {
        if self
            .prefix
            .transactions()
            .nth(2 * WINDOW_TRANSACTIONS)
            .is_none()
        {
            return;
        }
        let problem = build_problem(&self.prefix);
        let participants = problem.participants.iter().enumerate();
        let index_of: FxHashMap<usize, usize> = participants
            .map(|(index, own)| (own.stable_id, index))
            .collect();
        let mut done = Vec::new();
        for placed in self.search.take_order_prefix(WINDOW_TRANSACTIONS) {
            let index = index_of[&placed.index];
            let own = &problem.participants[index];
            let here = SerialOrderEntry {
                index,
                ..placed.clone()
            };
            let commits = problem.commits(&here);
            let writes = own.writes.iter().filter(|_| commits);
            let overwritten = writes.map(|write| {
                let old =
                    std::mem::replace(&mut self.memory_after_frozen[write.variable], write.value);
                (write.variable, old)
            });
            let txn = own.txn;
            self.frozen_indices[txn] = Some(self.frozen_transactions.len());
            self.frozen_transactions.push(FrozenTxn {
                placement: placed,
                serialization_entry: problem
                    .is_included(&here)
                    .then_some(SerializationEntry { txn, commits }),
                overwritten_values: overwritten.collect(),
            });
            done.push(txn);
        }
        // An aborted transaction that the ordering problem omits will be omitted from every later
        // problem, so it is hidden along with the frozen transactions.
        for (txn, summary) in self.prefix.transactions() {
            if summary.status == Status::Aborted && !index_of.contains_key(&txn.index()) {
                done.push(txn);
            }
        }
        for txn in done {
            self.prefix.hide_transaction(txn);
        }
    }

    /// Lets the search reorder the transactions that were fixed at position `place` or later in the
    /// serial order.
    fn unfreeze_from(&mut self, place: usize) {
        let unfrozen = self.frozen_transactions.split_off(place);
        for frozen in unfrozen.iter().rev() {
            for &(variable, value) in &frozen.overwritten_values {
                self.memory_after_frozen[variable] = value;
            }
            self.frozen_indices[frozen.txn()] = None;
            self.prefix.unhide_transaction(frozen.txn());
        }
        self.search
            .restore_order_prefix(unfrozen.into_iter().map(|frozen| frozen.placement));
    }

    /// Looks for a violation among the recent transactions and the writes of the older, frozen
    /// transactions that their reads depend on. Gives up if there are more than `most` such
    /// writers.
    fn find_violation_in_window(
        &mut self,
        build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
        most: usize,
    ) -> Result<Option<CriterionViolation>, StopReason> {
        let others = self.frozen_read_sources();
        if others.len() > most {
            return Ok(None);
        }
        for &txn in &others {
            self.prefix.unhide_transaction(txn);
        }
        let mut problem = build_problem(&self.prefix);
        for participant in &mut problem.participants {
            if self.frozen_indices[participant.txn].is_some() {
                participant.reads = &[];
            }
        }
        let found = OrderSearch::new(&self.deadline).find_serial_order(&problem, None);
        for &txn in &others {
            self.prefix.hide_transaction(txn);
        }
        Ok(found?.err())
    }

    /// Returns the old, frozen transactions that a recent transaction may have read from, and the
    /// last frozen writer of each variable that a recent transaction reads.
    fn frozen_read_sources(&mut self) -> Vec<Txn> {
        if self.writers_by_value.is_empty() {
            for event in &self.prefix.history.events {
                if let Action::Write {
                    variable, value, ..
                } = event.action
                {
                    let writers = self.writers_by_value.entry((variable, value)).or_default();
                    writers.push(event.txn);
                }
            }
        }
        let mut is_read = IdVec::filled(false, self.memory_after_frozen.len());
        let mut sources = Vec::new();
        for read in self
            .prefix
            .transactions()
            .flat_map(|(_, own)| &own.external_reads)
        {
            is_read[read.variable] = true;
            sources.extend(
                self.writers_by_value
                    .get(&(read.variable, read.value))
                    .into_iter()
                    .flatten(),
            );
        }
        for frozen in self.frozen_transactions.iter().rev() {
            for &(variable, _) in &frozen.overwritten_values {
                if std::mem::take(&mut is_read[variable]) {
                    sources.push(frozen.txn());
                }
            }
        }
        sources.retain(|&txn| self.frozen_indices[txn].is_some());
        sources.sort_unstable();
        sources.dedup();
        sources
    }
}
