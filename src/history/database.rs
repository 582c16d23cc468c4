//! The database properties, early release and overwriting, as section 3 of "Last-use Opacity"
//! defines them.
//!
//! The definitions assume that written values are unique. Where they are not, a read is given its
//! best source.

use rustc_hash::FxHashMap;

use super::verdict::{Fault, Ruling, fails_at};

use super::prefix::{Prefix, Status};
use super::{Action, Event, History, Time, Txn, Variable};
use crate::base::id::IdVec;

/// A read that returns another transaction's write, with each write that it may be.
struct ReadDependency {
    reader: Txn,
    time: Time,
    writes: Vec<(Txn, Time)>,
}

fn dependencies(history: &History) -> Vec<ReadDependency> {
    let mut writes: FxHashMap<(Variable, i64), Vec<(Txn, Time)>> = FxHashMap::default();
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
    let dependency = |(time, event): (Time, &Event)| {
        let Action::Read(variable, value) = event.action else {
            return None;
        };
        let writes = writes.get(&(variable, value)).filter(|writes| {
            value != 0
                && writes
                    .iter()
                    .all(|&(writer, at)| writer != event.txn || at > time)
        })?;
        let writes: Vec<(Txn, Time)> = writes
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

/// Each read's source must have committed by the time that `due` gives.
fn sources_commit_by(
    history: &History,
    due: impl Fn(&Prefix, &ReadDependency) -> Option<Time>,
) -> Ruling {
    let whole = Prefix::whole(history);
    let faults = dependencies(history).into_iter().filter_map(|read| {
        let due = due(&whole, &read)?;
        let is_in_time = |&(writer, _): &(Txn, Time)| {
            commit_time(&whole, writer).is_some_and(|committed| committed < due)
        };
        let latest = read.writes.iter().rfind(|&&(_, at)| at < read.time);
        let &(_, write) = latest.unwrap_or(&read.writes[0]);
        (!read.writes.iter().any(is_in_time))
            .then_some((due.max(write), Fault::TooSoon(due, write)))
    });
    faults
        .min_by_key(|(time, _)| *time)
        .map_or(Ruling::Holds(Vec::new()), |(time, fault)| {
            fails_at(time, fault)
        })
}

fn commit_time(prefix: &Prefix, txn: Txn) -> Option<Time> {
    prefix
        .get(txn)
        .filter(|summary| summary.status == Status::Committed)
        .map(|summary| summary.last)
}

/// Definition 14.
pub(super) fn recoverability(history: &History) -> Ruling {
    sources_commit_by(history, |whole, read| commit_time(whole, read.reader))
}

/// Definition 15.
pub(super) fn avoids_cascading_aborts(history: &History) -> Ruling {
    sources_commit_by(history, |_, read| Some(read.time))
}

/// The accesses that keep others off a variable until their transaction ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LockingAccesses {
    /// Strictness, Definition 16: nobody touches what a running transaction has written.
    Writes,
    /// Rigorousness, Definition 17: nor writes what it has read.
    ReadsAndWrites,
}

#[derive(Clone, Copy)]
struct Lock {
    txn: Txn,
    since: Time,
    is_write: bool,
}

pub(super) fn strictness(history: &History, locking: LockingAccesses) -> Ruling {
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
            return fails_at(time, Fault::TooSoon(time, lock.since));
        }
        locks[variable].push(Lock {
            txn,
            since: time,
            is_write,
        });
    }
    Ruling::Holds(Vec::new())
}

/// A read of what a live transaction has written (Definition 2).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Release {
    pub write: Time,
    pub read: Time,
    /// The releasing transaction's later write of the variable (Definition 4).
    pub overwritten_at: Option<Time>,
}

impl History {
    pub fn early_releases(&self) -> Vec<Release> {
        let whole = Prefix::whole(self);
        let release = |read: ReadDependency| {
            let live_until = |writer: Txn| {
                whole.get(writer).map_or(0, |summary| {
                    summary.commit_invoked_at.unwrap_or(summary.end())
                })
            };
            let earlier: Vec<(Txn, Time)> = read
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
            Some(Release {
                write,
                read: read.time,
                overwritten_at: (last_write > write).then_some(last_write),
            })
        };
        dependencies(self).into_iter().filter_map(release).collect()
    }
}
