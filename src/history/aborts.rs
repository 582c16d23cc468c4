//! Permissiveness and non-interference (Definitions 1 and 2 of "On Non-Interference of
//! Transactions").

use super::prefix::{Prefix, Status};
use super::{Action, Criterion, Event, History, Time, Txn};
use crate::base::deadline::Stop;

/// Transactions whose every subset is tried, where leaving out more need not help more.
const MOST_SUSPECTS: usize = 12;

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
pub(crate) struct AbortReview(pub Vec<NeedlessAbort>);

impl AbortReview {
    pub fn is_permissive(&self) -> bool {
        self.0.iter().all(|abort| !abort.caused_by.is_empty())
    }

    pub fn is_non_interfering(&self) -> bool {
        self.0.is_empty()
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
                needless.extend(self.review(&prefix, event.txn, criterion, meets)?);
            }
        }
        Ok(AbortReview(needless))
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

    fn review(
        &self,
        prefix: &Prefix,
        txn: Txn,
        criterion: Criterion,
        meets: &dyn Fn(&History) -> Result<bool, Stop>,
    ) -> Result<Option<NeedlessAbort>, Stop> {
        use Criterion::*;
        let time = prefix.length - 1;
        let alternatives = self.alternatives(txn, prefix.length - 1);
        let succeeds = |without: &[Txn]| -> Result<Option<NeedlessAbort>, Stop> {
            for instead in alternatives.iter().map(|&action| Event { txn, action }) {
                let kept = self.events[..time]
                    .iter()
                    .copied()
                    .filter(|event| !without.contains(&event.txn));
                if meets(&self.with_events(kept.chain([instead]).collect()))? {
                    return Ok(Some(NeedlessAbort {
                        time,
                        instead,
                        caused_by: without.into(),
                    }));
                }
            }
            Ok(None)
        };
        let suspects = || {
            prefix
                .transactions()
                .filter(|&(other, summary)| other != txn && summary.status != Status::Committed)
        };
        let all: Vec<Txn> = suspects().map(|(other, _)| other).collect();
        if let Some(anyway) = succeeds(&[])? {
            return Ok(Some(anyway));
        }
        if let Some(mut found) = if all.is_empty() {
            None
        } else {
            succeeds(&all)?
        } {
            for spare in &all {
                found = succeeds(
                    &found
                        .caused_by
                        .iter()
                        .copied()
                        .filter(|other| other != spare)
                        .collect::<Vec<_>>(),
                )?
                .unwrap_or(found);
            }
            return Ok(Some(found));
        }
        // Keeping a transaction can only help if a read may take its value from it.
        let can_be_read = matches!(
            criterion,
            LastUseOpacity | BetaLastUseOpacity | ModelOpaque | ModelUndoable
        );
        let (sources, idle): (Vec<_>, Vec<_>) = suspects().partition(|(_, summary)| {
            !summary.writes.is_empty()
                && (can_be_read
                    || summary
                        .tried
                        .is_some_and(|tried| criterion == Tms1 || tried + 1 < summary.end()))
        });
        if sources.len() > MOST_SUSPECTS {
            return Err(Stop::TooLarge(
                "the number of transactions that could have caused an abort",
            ));
        }
        let mut subsets: Vec<usize> = (0..(1 << sources.len()) - 1).collect();
        subsets.sort_by_key(|subset| subset.count_ones());
        let without = |subset: usize| {
            sources
                .iter()
                .enumerate()
                .filter(move |(index, _)| subset >> index & 1 == 1)
                .map(|(_, source)| source)
                .chain(&idle)
                .map(|one| one.0)
        };
        subsets
            .into_iter()
            .find_map(|subset| succeeds(&without(subset).collect::<Vec<_>>()).transpose())
            .transpose()
    }
}
