//! Decides opacity for a long history in which no value is written twice.
//!
//! For such a history opacity equals du-opacity, which holds of every prefix if it holds of the
//! whole history (Attiya, Hans, Kuznetsov and Ravi, "Safety of Deferred Update in Transactional
//! Memory"). A single serial order for the whole history is therefore enough, provided that no read
//! happens before its source has invoked its commit.

use rustc_hash::FxHashMap;

use super::arbitration::find_commit_order;
use super::diagnosis::LevelCheck;
use super::level::{BaseOrder, Level};
use super::table::TxnTable;
use crate::base::deadline::{Deadline, StopReason};
use crate::history::prefix::{Access, Prefix, Status};
use crate::history::verdict::{
    CriterionVerdict, CriterionViolation, Serialization, SerializationEntry, failing_verdict_at,
};
use crate::history::{EventIndex, History};

/// Decides opacity for a history with unique written values, by one search over the whole history.
/// After a failure, binary search finds the shortest failing prefix.
pub(in crate::history) fn opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    let order_of = |length| find_serialization(&Prefix::with_length(history, length), deadline);
    let early = first_read_of_uncommitted_value(&Prefix::whole(history));
    let mut failing = early
        .as_ref()
        .map_or(history.events.len(), |(time, _)| *time);
    match (order_of(failing)?, early) {
        (Some(serialization), None) => return Ok(CriterionVerdict::Holds(vec![serialization])),
        (Some(_), Some((time, fault))) => return Ok(failing_verdict_at(time, fault)),
        (None, _) => {}
    }
    let mut opaque = 0;
    while opaque + 1 < failing {
        let length = opaque.midpoint(failing);
        match order_of(length)? {
            Some(_) => opaque = length,
            None => failing = length,
        }
    }
    let check = LevelCheck {
        history,
        table: &TxnTable::from_all_transactions(&Prefix::with_length(history, failing)),
        level: Level::Serializable,
        base_order: BaseOrder::RealTime,
        deadline,
    };
    Ok(CriterionVerdict::Fails(failing, check.explain_failure()?.1))
}

/// Finds a serial order of all the transactions of `prefix` that respects real time and makes every
/// read legal.
fn find_serialization(
    prefix: &Prefix,
    deadline: &Deadline,
) -> Result<Option<Serialization>, StopReason> {
    let table = TxnTable::from_all_transactions(prefix);
    let shown = |member| {
        let entry = &table.entries[member];
        let status = prefix.get(entry.txn).map(|summary| summary.status);
        SerializationEntry {
            txn: entry.txn,
            commits: status == Some(Status::Committed) || !entry.written_variables.is_empty(),
        }
    };
    let found = find_commit_order(&table, Level::Serializable, BaseOrder::RealTime, deadline)?;
    Ok(found.map(|candidate| Serialization {
        subject: None,
        order: candidate.commit_order.into_iter().map(shown).collect(),
    }))
}

/// Finds the first read that returns neither the initial value nor the last write of a transaction
/// that had already invoked its commit.
fn first_read_of_uncommitted_value(whole: &Prefix) -> Option<(EventIndex, CriterionViolation)> {
    let mut offered = FxHashMap::default();
    for (_, summary) in whole.transactions() {
        let writes = summary.writes.iter();
        offered.extend(
            writes.filter_map(|write| {
                Some(((write.variable, write.value), summary.commit_invoked_at?))
            }),
        );
    }
    let is_early = |read: &&Access| {
        let commit_invoked_at = offered.get(&(read.variable, read.value));
        read.value != 0
            && commit_invoked_at.is_none_or(|&commit_invoked_at| read.time < commit_invoked_at)
    };
    let reads = whole
        .transactions()
        .flat_map(|(_, own)| &own.external_reads);
    let time = reads.filter(is_early).map(|read| read.time).min()?;
    Some((time, CriterionViolation::NoSource(time)))
}
