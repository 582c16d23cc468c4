//! Decides recoverability, avoidance of cascading aborts, strictness and rigorousness, and finds
//! early releases and overwrites, as section 3 of "Last-use Opacity" defines them.
//!
//! The definitions assume that written values are unique. Where values repeat, a read is matched
//! with the write that is most favourable to the property.

use rustc_hash::FxHashMap;

use super::verdict::{CriterionVerdict, CriterionViolation, failing_verdict_at};

use super::prefix::{Prefix, Status};
use super::{Action, Event, EventIndex, History, Txn, Variable};
use crate::base::id::IdVec;

/// A read that returns a value written by another transaction.
struct ReadDependency {
    reader: Txn,
    time: EventIndex,
    /// The writer and the time of each write that the read may have returned.
    writes: Vec<(Txn, EventIndex)>,
}

fn read_dependencies(history: &History) -> Vec<ReadDependency> {
    let mut writes: FxHashMap<(Variable, i64), Vec<(Txn, EventIndex)>> = FxHashMap::default();
    for (time, event) in history.events.iter().enumerate() {
        if let Action::Write {
            variable, value, ..
        } = event.action
        {
            writes
                .entry((variable, value))
                .or_default()
                .push((event.txn, time));
        }
    }
    let dependency = |(time, event): (EventIndex, &Event)| {
        let Action::Read(variable, value) = event.action else {
            return None;
        };
        let writes = writes.get(&(variable, value)).filter(|writes| {
            value != 0
                && writes
                    .iter()
                    .all(|&(writer, at)| writer != event.txn || at > time)
        })?;
        let writes: Vec<(Txn, EventIndex)> = writes
            .iter()
            .copied()
            .filter(|&(writer, _)| writer != event.txn)
            .collect();
        (!writes.is_empty()).then_some(ReadDependency {
            reader: event.txn,
            time,
            writes,
        })
    };
    history
        .events
        .iter()
        .enumerate()
        .filter_map(dependency)
        .collect()
}

/// Checks that each read from another transaction has a source that commits before the time that
/// `due` gives for the read. A read for which `due` gives `None` is exempt.
fn check_sources_commit_by(
    history: &History,
    due: impl Fn(&Prefix, &ReadDependency) -> Option<EventIndex>,
) -> CriterionVerdict {
    let whole = Prefix::whole(history);
    let faults = read_dependencies(history).into_iter().filter_map(|read| {
        let due = due(&whole, &read)?;
        let is_in_time = |&(writer, _): &(Txn, EventIndex)| {
            commit_time(&whole, writer).is_some_and(|committed| committed < due)
        };
        let latest = read.writes.iter().rfind(|&&(_, at)| at < read.time);
        let &(_, write) = latest.unwrap_or(&read.writes[0]);
        (!read.writes.iter().any(is_in_time)).then_some((
            due.max(write),
            CriterionViolation::UnfinishedConflict(due, write),
        ))
    });
    faults
        .min_by_key(|(time, _)| *time)
        .map_or(CriterionVerdict::Holds(Vec::new()), |(time, fault)| {
            failing_verdict_at(time, fault)
        })
}

fn commit_time(prefix: &Prefix, txn: Txn) -> Option<EventIndex> {
    prefix
        .get(txn)
        .filter(|summary| summary.status == Status::Committed)
        .map(|summary| summary.last_event_time)
}

/// Decides recoverability ("Last-use Opacity", Definition 14): a transaction commits only after the
/// transactions that it reads from.
pub(super) fn recoverability(history: &History) -> CriterionVerdict {
    check_sources_commit_by(history, |whole, read| commit_time(whole, read.reader))
}

/// Decides whether cascading aborts are avoided ("Last-use Opacity", Definition 15): a transaction
/// reads only from transactions that have already committed.
pub(super) fn avoids_cascading_aborts(history: &History) -> CriterionVerdict {
    check_sources_commit_by(history, |_, read| Some(read.time))
}

/// The kinds of access that lock a variable until their transaction ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LockingAccesses {
    /// No transaction may access a variable that another running transaction has written. This is
    /// strictness ("Last-use Opacity", Definition 16).
    Writes,
    /// Writes lock as under strictness, and no transaction may write a variable that another
    /// running transaction has read. This is rigorousness ("Last-use Opacity", Definition 17).
    ReadsAndWrites,
}

/// An access of a variable that acts as a lock until its transaction ends.
#[derive(Clone, Copy)]
struct Lock {
    txn: Txn,
    acquired_at: EventIndex,
    is_write: bool,
}

/// Decides strictness or rigorousness, according to which accesses lock their variable.
pub(super) fn strictness_or_rigorousness(
    history: &History,
    locking: LockingAccesses,
) -> CriterionVerdict {
    let mut locks: IdVec<Variable, Vec<Lock>> = IdVec::filled(Vec::new(), history.variables.len());
    let mut has_ended = IdVec::filled(false, history.transactions.len());
    for (time, &Event { txn, action }) in history.events.iter().enumerate() {
        has_ended[txn] = matches!(action, Action::Commit | Action::Abort);
        let (Action::Read(variable, _) | Action::Write { variable, .. }) = action else {
            continue;
        };
        let is_write = matches!(action, Action::Write { .. });
        let conflicts_with_reads = is_write && locking == LockingAccesses::ReadsAndWrites;
        let conflicts = |lock: &&Lock| lock.txn != txn && (lock.is_write || conflicts_with_reads);
        locks[variable].retain(|lock| !has_ended[lock.txn]);
        if let Some(lock) = locks[variable].iter().find(conflicts) {
            return failing_verdict_at(
                time,
                CriterionViolation::UnfinishedConflict(time, lock.acquired_at),
            );
        }
        locks[variable].push(Lock {
            txn,
            acquired_at: time,
            is_write,
        });
    }
    CriterionVerdict::Holds(Vec::new())
}

/// An early release: a read of a value that a live transaction has written ("Last-use Opacity",
/// Definition 2).
#[derive(Clone, Copy, Debug)]
pub(crate) struct EarlyRelease {
    pub write: EventIndex,
    pub read: EventIndex,
    /// The time at which the releasing transaction last overwrites the released value, if it does
    /// ("Last-use Opacity", Definition 4).
    pub overwritten_at: Option<EventIndex>,
}

impl History {
    /// Finds the reads that return a write of a transaction that was still live at the time.
    pub fn early_releases(&self) -> Vec<EarlyRelease> {
        let whole = Prefix::whole(self);
        let release = |read: ReadDependency| {
            let live_until = |writer: Txn| {
                whole.get(writer).map_or(0, |summary| {
                    summary.commit_invoked_at.unwrap_or(summary.end())
                })
            };
            let earlier: Vec<(Txn, EventIndex)> = read
                .writes
                .iter()
                .copied()
                .filter(|&(_, at)| at < read.time)
                .collect();
            let &(writer, write) = earlier.last().filter(|_| {
                earlier
                    .iter()
                    .all(|&(writer, _)| live_until(writer) > read.time)
            })?;
            let variable = self.events[write].action.variable()?;
            let last_write = whole
                .get(writer)?
                .writes
                .iter()
                .find(|last| last.variable == variable)?
                .time;
            Some(EarlyRelease {
                write,
                read: read.time,
                overwritten_at: (last_write > write).then_some(last_write),
            })
        };
        read_dependencies(self)
            .into_iter()
            .filter_map(release)
            .collect()
    }
}
