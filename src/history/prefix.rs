//! Summarizes what each transaction has done in a prefix of a history.

use std::collections::BTreeSet;

use super::{Action, Event, EventIndex, History, Txn, Variable};
use crate::base::id::IdVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Live,
    CommitPending,
    Committed,
    Aborted,
}

/// A completed read or write, with the value read or written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    pub variable: Variable,
    pub value: i64,
    pub time: EventIndex,
}

/// What one transaction has done in a prefix of a history.
#[derive(Clone, Debug)]
pub(super) struct TxnSummary {
    pub status: Status,
    pub begin: EventIndex,
    /// The time of the transaction's latest event in the prefix.
    pub last_event_time: EventIndex,
    /// The time at which the transaction invoked its commit, if it has.
    pub commit_invoked_at: Option<EventIndex>,
    /// The transaction's reads of variables that it had not yet written.
    pub external_reads: Vec<Access>,
    /// The transaction's last write of each variable.
    pub writes: Vec<Access>,
    /// The variables on which the transaction has made its closing write, after which its program
    /// never writes the variable again.
    pub closed_variables: Vec<Variable>,
    /// The reads that did not return the transaction's own latest write of their variable.
    pub reads_ignoring_own_write: Vec<Access>,
}

impl TxnSummary {
    /// Returns the time at which the transaction committed or aborted. An incomplete transaction
    /// gets `EventIndex::MAX`, so that it precedes no other in real time.
    pub fn end(&self) -> EventIndex {
        if matches!(self.status, Status::Committed | Status::Aborted) {
            self.last_event_time
        } else {
            EventIndex::MAX
        }
    }

    /// Returns the last value that the transaction wrote to `variable`, if any.
    pub fn last_value_written(&self, variable: Variable) -> Option<i64> {
        self.writes
            .iter()
            .find(|write| write.variable == variable)
            .map(|write| write.value)
    }
}

/// The first `length` events of a history, summarized by transaction.
pub(super) struct Prefix<'h> {
    pub history: &'h History,
    pub length: usize,
    summaries: IdVec<Txn, Option<TxnSummary>>,
    /// The transactions that have started and have not been hidden with `hide`.
    unhidden_transactions: BTreeSet<Txn>,
}

impl<'h> Prefix<'h> {
    pub fn empty(history: &'h History) -> Self {
        Self {
            history,
            length: 0,
            summaries: IdVec::filled(None, history.transactions.len()),
            unhidden_transactions: BTreeSet::new(),
        }
    }

    pub fn whole(history: &'h History) -> Self {
        Self::with_length(history, history.events.len())
    }

    pub fn with_length(history: &'h History, length: usize) -> Self {
        let mut prefix = Self::empty(history);
        while prefix.length < length && prefix.advance().is_some() {}
        prefix
    }

    /// Extends the prefix by the next event of the history, and returns that event.
    pub fn advance(&mut self) -> Option<Event> {
        let event = *self.history.events.get(self.length)?;
        let time = self.length;
        self.length += 1;
        if self.summaries[event.txn].is_none() {
            self.unhide_transaction(event.txn);
        }
        let own = self.summaries[event.txn].get_or_insert_with(|| TxnSummary {
            status: Status::Live,
            begin: time,
            last_event_time: time,
            commit_invoked_at: None,
            external_reads: Vec::new(),
            writes: Vec::new(),
            closed_variables: Vec::new(),
            reads_ignoring_own_write: Vec::new(),
        });
        own.last_event_time = time;
        match event.action {
            Action::Read(variable, value) => match own.last_value_written(variable) {
                None => own.external_reads.push(Access {
                    variable,
                    value,
                    time,
                }),
                Some(written) => own
                    .reads_ignoring_own_write
                    .extend((written != value).then_some(Access {
                        variable,
                        value,
                        time,
                    })),
            },
            Action::Write {
                variable,
                value,
                is_closing,
            } => {
                own.writes.retain(|write| write.variable != variable);
                own.writes.push(Access {
                    variable,
                    value,
                    time,
                });
                own.closed_variables.extend(is_closing.then_some(variable));
            }
            Action::TryCommit => {
                own.status = Status::CommitPending;
                own.commit_invoked_at = Some(time);
            }
            Action::Commit => {
                own.status = Status::Committed;
                own.commit_invoked_at.get_or_insert(time);
            }
            Action::Abort => own.status = Status::Aborted,
            Action::Start | Action::InvokeRead(_) | Action::InvokeWrite(..) | Action::TryAbort => {}
        }
        Some(event)
    }

    /// Returns the transactions that have started and have not been hidden with `hide`.
    pub fn transactions(&self) -> impl Iterator<Item = (Txn, &TxnSummary)> + Clone {
        let shown = self.unhidden_transactions.iter();
        shown.filter_map(|&txn| Some((txn, self.get(txn)?)))
    }

    /// Omits `txn` from `transactions`, and so from the ordering problems that are built for the
    /// prefix.
    pub fn hide_transaction(&mut self, txn: Txn) {
        self.unhidden_transactions.remove(&txn);
    }

    /// Makes `txn` appear in `transactions`, undoing any `hide`.
    pub fn unhide_transaction(&mut self, txn: Txn) {
        self.unhidden_transactions.insert(txn);
    }

    pub fn get(&self, txn: Txn) -> Option<&TxnSummary> {
        self.summaries[txn].as_ref()
    }

    pub fn committed(&self) -> impl Iterator<Item = (Txn, &TxnSummary)> + Clone {
        self.transactions()
            .filter(|(_, summary)| summary.status == Status::Committed)
    }
}
