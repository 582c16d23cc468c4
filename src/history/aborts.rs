//! Finds the aborts that a criterion did not require, to decide permissiveness and non-interference
//! (Definitions 1 and 2 of "On Non-Interference of Transactions").

use super::prefix::{Prefix, Status, TxnSummary};
use super::{Action, Criterion, Event, EventIndex, History, Txn};
use crate::base::deadline::StopReason;

/// The maximum number of uncommitted writers for which every subset is tried as the cause of an
/// abort. Every subset is needed because removing a writer can also invalidate a read.
const MAX_READABLE_WRITERS: usize = 12;

/// An abort that could have been a successful response without violating the correctness criterion
/// being checked.
#[derive(Clone, Debug)]
pub(crate) struct NeedlessAbort {
    pub time: EventIndex,
    /// The successful response that could have replaced the abort.
    pub successful_response: Event,
    /// The aborted or incomplete transactions that must be removed for the operation to succeed.
    /// The list is empty if the operation could have succeeded with none removed.
    pub caused_by: Vec<Txn>,
}

/// The aborts of a history that a correctness criterion did not require. A history with no such
/// abort is both permissive and non-interfering.
#[derive(Clone, Debug)]
pub(crate) struct AbortReview {
    pub needless_aborts: Vec<NeedlessAbort>,
}

impl AbortReview {
    /// Returns whether every abort was necessary, in that a successful response in its place would
    /// have violated the criterion. No other transaction is removed for this test.
    pub fn is_permissive(&self) -> bool {
        self.needless_aborts
            .iter()
            .all(|abort| !abort.caused_by.is_empty())
    }

    /// Returns whether no aborted operation could have succeeded, even with other aborted or
    /// incomplete transactions removed.
    pub fn is_non_interfering(&self) -> bool {
        self.needless_aborts.is_empty()
    }
}

impl History {
    /// Finds the aborts that `criterion` did not require. The callback `meets_criterion` decides
    /// whether a modified history meets the criterion.
    pub fn review_aborts(
        &self,
        criterion: Criterion,
        meets_criterion: &dyn Fn(&History) -> Result<bool, StopReason>,
    ) -> Result<AbortReview, StopReason> {
        let mut prefix = Prefix::empty(self);
        let mut needless = Vec::new();
        while let Some(event) = prefix.advance() {
            if event.action == Action::Abort {
                let check = AbortCheck {
                    prefix: &prefix,
                    txn: event.txn,
                    successful_responses: self.successful_responses(event.txn, prefix.length - 1),
                    meets_criterion,
                };
                needless.extend(check.find_needless_abort(criterion)?);
            }
        }
        Ok(AbortReview {
            needless_aborts: needless,
        })
    }

    /// Returns the successful responses that could replace the abort of `txn` at `time`. An abort
    /// with no pending invocation is treated as a refused commit.
    fn successful_responses(&self, txn: Txn, time: EventIndex) -> Vec<Action> {
        match self.events[..time]
            .iter()
            .rfind(|event| event.txn == txn)
            .map(|event| event.action)
        {
            Some(Action::TryAbort) => Vec::new(),
            Some(Action::InvokeWrite(variable, value)) => vec![Action::write(variable, value)],
            Some(Action::InvokeRead(wanted)) => {
                let written = self.events[..time]
                    .iter()
                    .filter_map(|event| match event.action {
                        Action::Write {
                            variable, value, ..
                        } if variable == wanted => Some(value),
                        _ => None,
                    });
                written
                    .chain([0])
                    .collect::<std::collections::BTreeSet<i64>>()
                    .into_iter()
                    .map(|value| Action::Read(wanted, value))
                    .collect()
            }
            _ => vec![Action::Commit],
        }
    }
}

/// A test of whether the abort at the end of a prefix could have been a successful response.
struct AbortCheck<'a> {
    prefix: &'a Prefix<'a>,
    txn: Txn,
    /// The successful responses that could replace the abort.
    successful_responses: Vec<Action>,
    /// The callback that decides whether a modified history meets the criterion.
    meets_criterion: &'a dyn Fn(&History) -> Result<bool, StopReason>,
}

impl AbortCheck<'_> {
    /// Checks whether the aborted operation could have succeeded, perhaps after other uncommitted
    /// transactions are removed. Returns the successful response and the removed transactions if
    /// so.
    fn find_needless_abort(
        &self,
        criterion: Criterion,
    ) -> Result<Option<NeedlessAbort>, StopReason> {
        if let Some(unconditional) = self.try_without_transactions(&[])? {
            return Ok(Some(unconditional));
        }
        let all: Vec<Txn> = self
            .other_uncommitted_transactions()
            .map(|(other, _)| other)
            .collect();
        if !all.is_empty()
            && let Some(mut found) = self.try_without_transactions(&all)?
        {
            for dropped in all {
                let mut fewer = found.caused_by.clone();
                fewer.retain(|&other| other != dropped);
                found = self.try_without_transactions(&fewer)?.unwrap_or(found);
            }
            return Ok(Some(found));
        }
        self.try_each_subset_of_writers(criterion)
    }

    /// Returns the uncommitted transactions of the prefix, except the aborting transaction.
    fn other_uncommitted_transactions(&self) -> impl Iterator<Item = (Txn, &TxnSummary)> {
        let is_other_uncommitted = |&(other, summary): &(Txn, &TxnSummary)| {
            other != self.txn && summary.status != Status::Committed
        };
        self.prefix.transactions().filter(is_other_uncommitted)
    }

    /// Checks whether replacing the abort by a successful response meets the criterion once the
    /// transactions `left_out` are removed. Returns that response if so.
    fn try_without_transactions(
        &self,
        left_out: &[Txn],
    ) -> Result<Option<NeedlessAbort>, StopReason> {
        let history = self.prefix.history;
        let time = self.prefix.length - 1;
        for &action in &self.successful_responses {
            let instead = Event {
                txn: self.txn,
                action,
            };
            let mut events = history.events[..time].to_vec();
            events.retain(|event| !left_out.contains(&event.txn));
            events.push(instead);
            if (self.meets_criterion)(&history.with_events(events))? {
                return Ok(Some(NeedlessAbort {
                    time,
                    successful_response: instead,
                    caused_by: left_out.into(),
                }));
            }
        }
        Ok(None)
    }

    /// Checks whether the aborted operation could have succeeded with only some subset of the
    /// uncommitted transactions whose writes can be read. Keeping any other uncommitted transaction
    /// cannot help it to succeed.
    fn try_each_subset_of_writers(
        &self,
        criterion: Criterion,
    ) -> Result<Option<NeedlessAbort>, StopReason> {
        let mut sources = Vec::new();
        let mut unreadable = Vec::new();
        for (other, summary) in self.other_uncommitted_transactions() {
            if has_readable_writes(summary, criterion) {
                sources.push(other);
            } else {
                unreadable.push(other);
            }
        }
        if sources.len() > MAX_READABLE_WRITERS {
            return Err(StopReason::TooLarge(
                "the number of transactions that could have caused an abort",
            ));
        }
        let mut subsets: Vec<usize> = (0..(1 << sources.len()) - 1).collect();
        subsets.sort_by_key(|subset| subset.count_ones());
        for subset in subsets {
            let members = (0..sources.len()).filter(|index| subset >> index & 1 == 1);
            let mut left_out: Vec<Txn> = members.map(|index| sources[index]).collect();
            left_out.extend(&unreadable);
            if let Some(found) = self.try_without_transactions(&left_out)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

/// Returns whether `criterion` may let a read see a write of the uncommitted transaction that
/// `summary` describes.
fn has_readable_writes(summary: &TxnSummary, criterion: Criterion) -> bool {
    use Criterion::*;
    let is_visible = match criterion {
        LastUseOpacity | BetaLastUseOpacity | ModelOpaque | ModelUndoable => true,
        Tms1 => summary.commit_invoked_at.is_some(),
        _ => summary
            .commit_invoked_at
            .is_some_and(|commit_invoked_at| commit_invoked_at + 1 < summary.end()),
    };
    is_visible && !summary.writes.is_empty()
}
