//! Permissiveness and non-interference (Definitions 1 and 2 of "On Non-Interference of
//! Transactions").

use super::prefix::{Prefix, Status, TxnSummary};
use super::{Action, Criterion, Event, History, Time, Txn};
use crate::base::deadline::Stop;

/// Transactions whose every subset is tried, where leaving out more need not help more.
const MOST_READABLE_WRITERS: usize = 12;

/// An abort that the criterion did not call for.
#[derive(Clone, Debug)]
pub(crate) struct NeedlessAbort {
    pub time: Time,
    /// What could have happened instead.
    pub instead: Event,
    /// The aborted or incomplete transactions without which it could. None if it could anyway.
    pub caused_by: Vec<Txn>,
}

/// Of a history that meets the criterion. With no needless abort it is permissive and
/// non-interfering.
#[derive(Clone, Debug)]
pub(crate) struct AbortReview {
    pub needless: Vec<NeedlessAbort>,
}

impl AbortReview {
    pub fn is_permissive(&self) -> bool {
        self.needless
            .iter()
            .all(|abort| !abort.caused_by.is_empty())
    }

    pub fn is_non_interfering(&self) -> bool {
        self.needless.is_empty()
    }
}

impl History {
    /// `meets` decides the criterion.
    pub fn review_aborts(
        &self,
        criterion: Criterion,
        meets: &dyn Fn(&History) -> Result<bool, Stop>,
    ) -> Result<AbortReview, Stop> {
        let mut prefix = Prefix::empty(self);
        let mut needless = Vec::new();
        while let Some(event) = prefix.advance() {
            if event.action == Action::Abort {
                let check = AbortCheck {
                    prefix: &prefix,
                    txn: event.txn,
                    alternatives: self.alternatives(event.txn, prefix.length - 1),
                    meets,
                };
                needless.extend(check.review(criterion)?);
            }
        }
        Ok(AbortReview { needless })
    }

    /// The responses that the abort at `time` took the place of. A bare abort is taken to refuse a
    /// commit.
    fn alternatives(&self, txn: Txn, time: Time) -> Vec<Action> {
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

/// The abort that ends a prefix, and what might have happened in its place.
struct AbortCheck<'a> {
    prefix: &'a Prefix<'a>,
    txn: Txn,
    alternatives: Vec<Action>,
    meets: &'a dyn Fn(&History) -> Result<bool, Stop>,
}

impl AbortCheck<'_> {
    fn review(&self, criterion: Criterion) -> Result<Option<NeedlessAbort>, Stop> {
        if let Some(unconditional) = self.succeeds_without(&[])? {
            return Ok(Some(unconditional));
        }
        let all: Vec<Txn> = self.other_uncommitted().map(|(other, _)| other).collect();
        if !all.is_empty()
            && let Some(mut found) = self.succeeds_without(&all)?
        {
            for dropped in all {
                let mut fewer = found.caused_by.clone();
                fewer.retain(|&other| other != dropped);
                found = self.succeeds_without(&fewer)?.unwrap_or(found);
            }
            return Ok(Some(found));
        }
        self.succeeds_keeping_sources(criterion)
    }

    fn other_uncommitted(&self) -> impl Iterator<Item = (Txn, &TxnSummary)> {
        let is_other_uncommitted = |&(other, summary): &(Txn, &TxnSummary)| {
            other != self.txn && summary.status != Status::Committed
        };
        self.prefix.transactions().filter(is_other_uncommitted)
    }

    fn succeeds_without(&self, left_out: &[Txn]) -> Result<Option<NeedlessAbort>, Stop> {
        let history = self.prefix.history;
        let time = self.prefix.length - 1;
        for &action in &self.alternatives {
            let instead = Event {
                txn: self.txn,
                action,
            };
            let mut events = history.events[..time].to_vec();
            events.retain(|event| !left_out.contains(&event.txn));
            events.push(instead);
            if (self.meets)(&history.with_events(events))? {
                return Ok(Some(NeedlessAbort {
                    time,
                    instead,
                    caused_by: left_out.into(),
                }));
            }
        }
        Ok(None)
    }

    /// Keeping a transaction can only help if a read may take its value from it.
    fn succeeds_keeping_sources(
        &self,
        criterion: Criterion,
    ) -> Result<Option<NeedlessAbort>, Stop> {
        let mut sources = Vec::new();
        let mut unreadable = Vec::new();
        for (other, summary) in self.other_uncommitted() {
            if can_be_read(summary, criterion) {
                sources.push(other);
            } else {
                unreadable.push(other);
            }
        }
        if sources.len() > MOST_READABLE_WRITERS {
            return Err(Stop::TooLarge(
                "the number of transactions that could have caused an abort",
            ));
        }
        let mut subsets: Vec<usize> = (0..(1 << sources.len()) - 1).collect();
        subsets.sort_by_key(|subset| subset.count_ones());
        for subset in subsets {
            let members = (0..sources.len()).filter(|index| subset >> index & 1 == 1);
            let mut left_out: Vec<Txn> = members.map(|index| sources[index]).collect();
            left_out.extend(&unreadable);
            if let Some(found) = self.succeeds_without(&left_out)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

/// Whether the criterion may let a read see a write of this uncommitted transaction.
fn can_be_read(summary: &TxnSummary, criterion: Criterion) -> bool {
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
