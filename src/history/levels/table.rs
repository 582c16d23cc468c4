//! Tabulates the transactions that commit or may commit, with the writes that each of their reads
//! could return.

use rustc_hash::{FxHashMap, FxHashSet};

use super::level::BaseOrder;
use crate::base::id::{IdVec, id_type};
use crate::history::prefix::{Access, Prefix, Status, TxnSummary};
use crate::history::{EventIndex, History, Txn, Variable};

id_type!(
    /// The index of a transaction in a `TxnTable`. Transactions are numbered in the order of their
    /// last events.
    TableTxnId
);
id_type!(
    /// The index of a read in a `TxnTable`.
    ReadId
);
id_type!(
    /// The index of a version, which is one value of one variable, in a `TxnTable`.
    VersionId
);

/// Where a read takes its value from: the initial state, or a transaction's write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ReadSource {
    Initial,
    Writer(TableTxnId),
}

/// What the isolation levels need to know about one transaction.
#[derive(Clone)]
pub(super) struct TxnEntry {
    pub txn: Txn,
    pub begin_time: EventIndex,
    /// The time of the transaction's last event.
    pub last_event_time: EventIndex,
    /// Whether the transaction's commit has no response. Such a transaction counts as committed
    /// only if it is read from.
    pub is_commit_pending: bool,
    pub has_ended: bool,
    /// The index of the transaction's session, or `None` if sessions are ignored.
    pub session: Option<usize>,
    /// The previous transaction of the same session, if any.
    pub previous_in_session: Option<TableTxnId>,
    pub reads: Vec<ReadId>,
    pub written_variables: Vec<Variable>,
}

#[derive(Clone, Copy)]
pub(super) struct Read {
    pub reader: TableTxnId,
    pub variable: Variable,
    pub time: EventIndex,
    /// The version that the read returns. `None` marks a read that ignores its own transaction's
    /// write, which no source can explain.
    version: Option<VersionId>,
}

/// One value of one variable, with the transactions whose last write of the variable has that
/// value.
#[derive(Clone, Default)]
struct Version {
    writers: Vec<TableTxnId>,
    is_initial: bool,
}

/// A constraint stated in the history: one transaction's version of a variable precedes another's.
#[derive(Clone, Copy)]
pub(super) struct StatedVersionOrder {
    pub variable: Variable,
    pub earlier: TableTxnId,
    pub later: TableTxnId,
}

/// The transactions that an isolation level must order, with their reads and the possible sources
/// of those reads.
#[derive(Default)]
pub(super) struct TxnTable {
    pub entries: IdVec<TableTxnId, TxnEntry>,
    pub reads: IdVec<ReadId, Read>,
    pub version_orders: Vec<StatedVersionOrder>,
    versions: IdVec<VersionId, Version>,
}

impl TxnTable {
    /// Tabulates the committed and commit-pending transactions of `history`.
    pub fn from_history(history: &History, base_order: BaseOrder) -> TxnTable {
        let whole = Prefix::whole(history);
        let may_commit = |summary: &TxnSummary| {
            matches!(summary.status, Status::Committed | Status::CommitPending)
        };
        let mut members: Vec<_> = whole.transactions().collect();
        members.retain(|(_, summary)| may_commit(summary));
        members.sort_by_key(|(_, summary)| summary.last_event_time);

        let mut sessions = IdVec::filled(None, history.transactions.len());
        if base_order == BaseOrder::Sessions {
            for (session, process) in history.transactions_by_process().into_iter().enumerate() {
                for txn in process {
                    sessions[txn] = Some(session);
                }
            }
        }
        let mut table = TxnTable::default();
        let mut versions = FxHashMap::default();
        let mut member_of = IdVec::filled(None, history.transactions.len());
        for (txn, summary) in members {
            member_of[txn] =
                Some(table.add_transaction(txn, summary, sessions[txn], &mut versions));
        }
        let stated = history.version_order.iter().filter_map(|order| {
            Some(StatedVersionOrder {
                variable: order.variable,
                earlier: member_of[order.earlier]?,
                later: member_of[order.later]?,
            })
        });
        table.version_orders = stated.collect();
        table.link_sessions();
        table
    }

    /// Tabulates every transaction of `prefix`, but keeps only the writes of those that commit. A
    /// commit-pending transaction counts as committed exactly if it is read from, which loses no
    /// solution when written values are unique.
    pub fn from_all_transactions(prefix: &Prefix) -> TxnTable {
        let version = |access: &Access| (access.variable, access.value);
        let reads = prefix
            .transactions()
            .flat_map(|(_, own)| &own.external_reads);
        let read: FxHashSet<_> = reads.map(version).collect();
        let mut members: Vec<_> = prefix.transactions().collect();
        members.sort_by_key(|(_, summary)| summary.last_event_time);
        let mut table = TxnTable::default();
        let mut versions = FxHashMap::default();
        for (txn, summary) in members {
            let mut summary = summary.clone();
            let is_read = summary
                .writes
                .iter()
                .any(|write| read.contains(&version(write)));
            match summary.status {
                Status::Committed => {}
                Status::CommitPending if is_read => {}
                _ => summary.writes.clear(),
            }
            let member = table.add_transaction(txn, &summary, None, &mut versions);
            table.entries[member].is_commit_pending = false;
        }
        table
    }

    fn add_transaction(
        &mut self,
        txn: Txn,
        summary: &TxnSummary,
        session: Option<usize>,
        known: &mut FxHashMap<(Variable, i64), VersionId>,
    ) -> TableTxnId {
        let member = self.entries.next_id();
        let mut version_of = |access: &Access, versions: &mut IdVec<VersionId, Version>| {
            *known
                .entry((access.variable, access.value))
                .or_insert_with(|| {
                    versions.push(Version {
                        writers: Vec::new(),
                        is_initial: access.value == 0,
                    })
                })
        };
        for write in &summary.writes {
            let version = version_of(write, &mut self.versions);
            self.versions[version].writers.push(member);
        }
        let read = |access: &Access, version| Read {
            reader: member,
            variable: access.variable,
            time: access.time,
            version,
        };
        let mut reads = Vec::new();
        for access in &summary.external_reads {
            let version = version_of(access, &mut self.versions);
            reads.push(self.reads.push(read(access, Some(version))));
        }
        for access in &summary.reads_ignoring_own_write {
            reads.push(self.reads.push(read(access, None)));
        }
        self.entries.push(TxnEntry {
            txn,
            begin_time: summary.begin,
            last_event_time: summary.last_event_time,
            is_commit_pending: summary.status == Status::CommitPending,
            has_ended: summary.end() != EventIndex::MAX,
            session,
            previous_in_session: None,
            reads,
            written_variables: summary.writes.iter().map(|write| write.variable).collect(),
        })
    }

    fn link_sessions(&mut self) {
        let mut latest = FxHashMap::default();
        for member in self.entries.ids() {
            let entry = &mut self.entries[member];
            entry.previous_in_session = entry
                .session
                .and_then(|session| latest.insert(session, member));
        }
    }

    /// Returns the table of only the transactions `kept`, without the reads that an omitted
    /// transaction might explain. An isolation level that the result violates is also violated by
    /// the whole table.
    pub fn restricted_to(&self, kept: &[TableTxnId]) -> TxnTable {
        let mut kept = kept.to_vec();
        kept.sort_unstable();
        let renumbered = |old: TableTxnId| Some(TableTxnId(kept.binary_search(&old).ok()? as u32));
        let mut part = TxnTable::default();
        let mut versions: FxHashMap<VersionId, Option<VersionId>> = FxHashMap::default();
        for &old in &kept {
            let mut entry = self.entries[old].clone();
            for read in std::mem::take(&mut entry.reads) {
                let mut read = self.reads[read];
                read.reader = part.entries.next_id();
                if let Some(version) = read.version {
                    read.version = *versions.entry(version).or_insert_with(|| {
                        let mut copy = self.versions[version].clone();
                        for writer in &mut copy.writers {
                            *writer = renumbered(*writer)?;
                        }
                        Some(part.versions.push(copy))
                    });
                    if read.version.is_none() {
                        continue;
                    }
                }
                entry.reads.push(part.reads.push(read));
            }
            part.entries.push(entry);
        }
        let stated = self.version_orders.iter().filter_map(|overwrite| {
            Some(StatedVersionOrder {
                earlier: renumbered(overwrite.earlier)?,
                later: renumbered(overwrite.later)?,
                ..*overwrite
            })
        });
        part.version_orders = stated.collect();
        part.link_sessions();
        part
    }

    /// Returns the possible sources of `read`, likeliest first: the writers that had ended before
    /// the read, from the latest, then the initial state, then the other writers.
    pub fn possible_sources(&self, read: ReadId) -> impl Iterator<Item = ReadSource> {
        let Read { reader, time, .. } = self.reads[read];
        let version = self.reads[read].version.map(|id| &self.versions[id]);
        let writers = version.map_or(&[][..], |version| &version.writers);
        let ended = writers.partition_point(|&writer| self.entries[writer].last_event_time < time);
        let (earlier, later) = writers.split_at(ended);
        let is_initial = version.is_some_and(|version| version.is_initial);
        let earlier = earlier.iter().rev().copied().map(ReadSource::Writer);
        earlier
            .chain(is_initial.then_some(ReadSource::Initial))
            .chain(later.iter().copied().map(ReadSource::Writer))
            .filter(move |&source| source != ReadSource::Writer(reader))
    }

    /// Returns whether `read` has more than one possible source.
    pub fn has_several_sources(&self, read: ReadId) -> bool {
        self.possible_sources(read).nth(1).is_some()
    }

    pub fn ignores_own_write(&self, read: ReadId) -> bool {
        self.reads[read].version.is_none()
    }

    /// Returns the distance in events from the end of `first` to the start of `second`, or `None`
    /// unless `first` precedes `second` in real time.
    pub fn real_time_gap(&self, first: TableTxnId, second: TableTxnId) -> Option<usize> {
        let first = &self.entries[first];
        let gap = self.entries[second]
            .begin_time
            .checked_sub(first.last_event_time)?;
        (gap > 0 && first.has_ended).then_some(gap)
    }

    pub fn precedes_in_session(&self, first: TableTxnId, second: TableTxnId) -> bool {
        let session = self.entries[first].session;
        first < second && session.is_some() && session == self.entries[second].session
    }

    /// Returns a variable that both transactions write, if there is one.
    pub fn variable_written_by_both(
        &self,
        first: TableTxnId,
        second: TableTxnId,
    ) -> Option<Variable> {
        let mut writes = self.entries[first].written_variables.iter().copied();
        writes.find(|variable| self.entries[second].written_variables.contains(variable))
    }
}
