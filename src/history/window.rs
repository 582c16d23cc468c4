//! Keeps the search for an order to the recent transactions of a long history, so that an event takes
//! a time that does not grow with it.
//!
//! The head of the last order is settled, and stands for the memory that it leaves. Nothing is lost,
//! since a no is given only for a problem that asks less than the whole does. Otherwise more of the
//! head is taken up again, in the end all.

use rustc_hash::FxHashMap;

use super::prefix::{Prefix, Status};
use super::problem::{Memory, OrderingProblem, Placement};
use super::search::OrderSearch;
use super::{Action, Fault, History, Serialization, Serialized, Txn, Variable};
use crate::base::deadline::{Deadline, Stop};
use crate::base::id::{Id, IdVec};

/// How many stay open, once there are twice as many.
const OPEN_TRANSACTIONS: usize = 48;

struct SettledTxn {
    /// With keys in place of indices.
    placed: Placement,
    /// `None` if it is left out.
    shown: Option<Serialized>,
    overwritten: Vec<(Variable, i64)>,
}

impl SettledTxn {
    fn txn(&self) -> Txn {
        Txn::new(self.placed.index)
    }
}

/// For problems with at most one participant for each transaction.
pub(super) struct WindowedSearch<'h> {
    pub prefix: Prefix<'h>,
    search: OrderSearch,
    deadline: Deadline,
    settled: Vec<SettledTxn>,
    settled_indices: IdVec<Txn, Option<usize>>,
    memory: Memory,
    /// Who writes each value, at any time.
    writers: FxHashMap<(Variable, i64), Vec<Txn>>,
}

impl<'h> WindowedSearch<'h> {
    pub fn new(history: &'h History, deadline: Deadline) -> Self {
        Self {
            prefix: Prefix::empty(history),
            search: OrderSearch::new(deadline),
            deadline,
            settled: Vec::new(),
            settled_indices: IdVec::filled(None, history.transactions.len()),
            memory: IdVec::filled(0, history.variables.len()),
            writers: FxHashMap::default(),
        }
    }

    /// The order of those that are open, now that `changed` has taken a step.
    pub fn order(
        &mut self,
        changed: Txn,
        build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
    ) -> Result<Result<Serialization, Fault>, Stop> {
        if let Some(place) = self.settled_indices[changed] {
            self.reopen_from(place);
        }
        while !self.settled.is_empty() {
            let mut problem = build_problem(&self.prefix);
            problem.initial.copy_from_slice(&self.memory);
            if let Some(serialization) = self.search.order_by_repair(&problem, Some(changed))? {
                return Ok(Ok(serialization));
            }
            let open = problem.participants.len().max(OPEN_TRANSACTIONS);
            if let Some(fault) = self.find_local_fault(&build_problem, 4 * open)? {
                return Ok(Err(fault));
            }
            self.reopen_from(self.settled.len().saturating_sub(2 * open));
        }
        self.search
            .order(&build_problem(&self.prefix), Some(changed))
    }

    /// With the settled head before it.
    pub fn with_settled_head(&self, mut open: Serialization) -> Serialization {
        let head = self.settled.iter().filter_map(|settled| settled.shown);
        open.order.splice(0..0, head);
        open
    }

    /// To be called just after `order` has found one, while that still holds.
    pub fn settle(&mut self, build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>) {
        if self
            .prefix
            .transactions()
            .nth(2 * OPEN_TRANSACTIONS)
            .is_none()
        {
            return;
        }
        let problem = build_problem(&self.prefix);
        let participants = problem.participants.iter().enumerate();
        let index_of: FxHashMap<usize, usize> =
            participants.map(|(index, own)| (own.key, index)).collect();
        let mut done = Vec::new();
        for placed in self.search.take_head(OPEN_TRANSACTIONS) {
            let index = index_of[&placed.index];
            let own = &problem.participants[index];
            let here = Placement {
                index,
                ..placed.clone()
            };
            let commits = problem.commits(&here);
            let writes = own.writes.iter().filter(|_| commits);
            let overwritten = writes.map(|write| {
                let old = std::mem::replace(&mut self.memory[write.variable], write.value);
                (write.variable, old)
            });
            let txn = own.txn;
            self.settled_indices[txn] = Some(self.settled.len());
            self.settled.push(SettledTxn {
                placed,
                shown: problem
                    .is_included(&here)
                    .then_some(Serialized { txn, commits }),
                overwritten: overwritten.collect(),
            });
            done.push(txn);
        }
        // One that has aborted and takes no part never will.
        for (txn, summary) in self.prefix.transactions() {
            if summary.status == Status::Aborted && !index_of.contains_key(&txn.index()) {
                done.push(txn);
            }
        }
        for txn in done {
            self.prefix.hide(txn);
        }
    }

    fn reopen_from(&mut self, place: usize) {
        let reopened = self.settled.split_off(place);
        for settled in reopened.iter().rev() {
            for &(variable, value) in &settled.overwritten {
                self.memory[variable] = value;
            }
            self.settled_indices[settled.txn()] = None;
            self.prefix.show(settled.txn());
        }
        self.search
            .restore_head(reopened.into_iter().map(|settled| settled.placed));
    }

    /// Looks for a fault among the open transactions, with the writes of at most `most` others: all
    /// that they may have read, and the last of each variable that they read.
    fn find_local_fault(
        &mut self,
        build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
        most: usize,
    ) -> Result<Option<Fault>, Stop> {
        let others = self.settled_sources();
        if others.len() > most {
            return Ok(None);
        }
        for &txn in &others {
            self.prefix.show(txn);
        }
        let mut problem = build_problem(&self.prefix);
        for participant in &mut problem.participants {
            if self.settled_indices[participant.txn].is_some() {
                participant.reads = &[];
            }
        }
        let found = OrderSearch::new(self.deadline).order(&problem, None);
        for &txn in &others {
            self.prefix.hide(txn);
        }
        Ok(found?.err())
    }

    fn settled_sources(&mut self) -> Vec<Txn> {
        if self.writers.is_empty() {
            for event in &self.prefix.history.events {
                if let Action::Write {
                    variable, value, ..
                } = event.action
                {
                    let writers = self.writers.entry((variable, value)).or_default();
                    writers.push(event.txn);
                }
            }
        }
        let mut is_read = IdVec::filled(false, self.memory.len());
        let mut sources = Vec::new();
        for read in self.prefix.transactions().flat_map(|(_, own)| &own.reads) {
            is_read[read.variable] = true;
            sources.extend(
                self.writers
                    .get(&(read.variable, read.value))
                    .into_iter()
                    .flatten(),
            );
        }
        for settled in self.settled.iter().rev() {
            for &(variable, _) in &settled.overwritten {
                if std::mem::take(&mut is_read[variable]) {
                    sources.push(settled.txn());
                }
            }
        }
        sources.retain(|&txn| self.settled_indices[txn].is_some());
        sources.sort_unstable();
        sources.dedup();
        sources
    }
}
