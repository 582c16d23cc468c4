//! Works out which transactions a reader must see under each isolation level, and finds the reads
//! that miss a visible write.
//!
//! An isolation level is violated exactly when a read returns a value that was overwritten by a
//! write visible to its transaction. The axioms take this form in Biswas and Enea, "On the
//! Complexity of Checking Transactional Consistency".

use rustc_hash::FxHashMap;

use super::candidate::{CandidateOrder, IncomingEdge};
use super::lemmas::{Lemma, Premise};
use super::level::Level;
use super::table::{ReadId, ReadSource, TableTxnId};
use crate::base::id::{Id, IdVec};
use crate::base::relation::BitSet;
use crate::history::Variable;

/// Finds the reads that miss a write which the isolation level requires them to see. Returns, for
/// each, a lemma that rules out the ordering choices responsible.
pub(super) fn missed_write_lemmas(level: Level, candidate: &CandidateOrder) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    if level == Level::ReadCommitted {
        return lemmas;
    }
    let members = candidate.commit_positions.len();
    let mut pass = VisibilityPass {
        level,
        candidate_order: candidate,
        writers: FxHashMap::default(),
        direct_edges: IdVec::filled(Vec::new(), members),
        transitively_visible: IdVec::filled(BitSet::default(), members),
    };
    for &member in &candidate.commit_order {
        pass.record_visible_transactions(member);
        let entry = &candidate.table.entries[member];
        lemmas.extend(
            entry
                .reads
                .iter()
                .filter_map(|&read| pass.missed_write_lemma(read)),
        );
        for &variable in &entry.written_variables {
            pass.writers.entry(variable).or_default().push(member);
        }
    }
    lemmas
}

/// A pass over the transactions in commit order that works out which earlier transactions must be
/// visible to each.
struct VisibilityPass<'a> {
    level: Level,
    candidate_order: &'a CandidateOrder<'a>,
    /// The writers of each variable among the transactions visited so far, in commit order.
    writers: FxHashMap<Variable, Vec<TableTxnId>>,
    /// For each transaction, the edges from the transactions that it sees directly, earliest first.
    direct_edges: IdVec<TableTxnId, Vec<IncomingEdge>>,
    /// For each transaction, all the transactions that it sees transitively. The sets are filled
    /// only for causal consistency and parallel snapshot isolation.
    transitively_visible: IdVec<TableTxnId, BitSet>,
}

impl VisibilityPass<'_> {
    fn record_visible_transactions(&mut self, member: TableTxnId) {
        let position = &self.candidate_order.commit_positions;
        let mut links: Vec<IncomingEdge> = self
            .candidate_order
            .session_and_reads_from_edges(member)
            .collect();
        if self.level.forbids_write_conflicts() {
            let writes = &self.candidate_order.table.entries[member].written_variables;
            let overwritten = writes
                .iter()
                .filter_map(|variable| self.writers.get(variable)?.last());
            links.extend(overwritten.map(|&from| IncomingEdge {
                from,
                premise: Some(Premise::Before(from, member)),
            }));
        }
        // An edge from a transaction that commits later lies on a cycle, which the topological sort
        // has already reported.
        links.retain(|link| position[link.from] < position[member]);
        links.sort_by_key(|link| position[link.from]);
        links.dedup_by_key(|link| link.from);
        if matches!(self.level, Level::Causal | Level::ParallelSnapshot) {
            let mut past = BitSet::default();
            for link in links.iter().rev() {
                if past.insert(link.from.index()) {
                    past.union_with(&self.transitively_visible[link.from]);
                }
            }
            self.transitively_visible[member] = past;
        }
        self.direct_edges[member] = links;
    }

    /// Checks whether `read` misses a visible write that is later than its source. If so, returns a
    /// lemma that rules out the ordering choices responsible.
    fn missed_write_lemma(&self, read: ReadId) -> Option<Lemma> {
        let CandidateOrder {
            table,
            commit_positions: position,
            ..
        } = self.candidate_order;
        let reader = table.reads[read].reader;
        let source = self.candidate_order.sources[read]?;
        let is_later = |writer: &&TableTxnId| match source {
            ReadSource::Initial => true,
            ReadSource::Writer(source) => position[source] < position[**writer],
        };
        let writers = self.writers.get(&table.reads[read].variable)?;
        let mut later = writers.iter().rev().take_while(is_later);
        let (missed, path) =
            later.find_map(|&writer| Some((writer, self.visibility_path(writer, reader)?)))?;

        let mut premises = vec![Premise::ReadsFrom(read, source)];
        if let ReadSource::Writer(source) = source {
            premises.push(Premise::Before(source, missed));
        }
        premises.extend(path.iter().filter_map(|link| link.premise));
        let involved = path.iter().map(|link| link.from).chain([reader]);
        Some(self.candidate_order.build_lemma(premises, involved))
    }

    /// Returns the edges, from `reader` back to the earlier `writer`, that force the reader to see
    /// the writer. Returns `None` if the isolation level lets the reader miss the writer.
    fn visibility_path(&self, writer: TableTxnId, reader: TableTxnId) -> Option<Vec<IncomingEdge>> {
        let position = &self.candidate_order.commit_positions;
        let ordered_before = |later| IncomingEdge {
            from: writer,
            premise: Some(Premise::Before(writer, later)),
        };
        match self.level {
            Level::ReadCommitted => None,
            Level::ReadAtomic => Some(vec![self.direct_edge(writer, reader)?]),
            Level::Causal | Level::ParallelSnapshot => self.transitive_path(writer, reader),
            Level::Prefix | Level::SnapshotIsolation => {
                let mut links = self.direct_edges[reader].iter().rev();
                let latest = *links.find(|link| position[writer] <= position[link.from])?;
                Some(match self.direct_edge(writer, reader) {
                    Some(link) => vec![link],
                    None => vec![latest, ordered_before(latest.from)],
                })
            }
            Level::Serializable => Some(vec![ordered_before(reader)]),
        }
    }

    /// Returns the single edge by which `reader` must see `writer`: session order, a read, or a
    /// write conflict.
    fn direct_edge(&self, writer: TableTxnId, reader: TableTxnId) -> Option<IncomingEdge> {
        let table = self.candidate_order.table;
        let link = |premise| IncomingEdge {
            from: writer,
            premise,
        };
        if table.precedes_in_session(writer, reader) {
            return Some(link(None));
        }
        let observed = self.direct_edges[reader]
            .iter()
            .find(|link| link.from == writer);
        observed.copied().or_else(|| {
            let conflicts = self.level.forbids_write_conflicts()
                && table.variable_written_by_both(writer, reader).is_some();
            conflicts.then(|| link(Some(Premise::Before(writer, reader))))
        })
    }

    /// Returns a path of direct visibility edges from `reader` back to `writer`, if there is one.
    fn transitive_path(
        &self,
        writer: TableTxnId,
        mut reader: TableTxnId,
    ) -> Option<Vec<IncomingEdge>> {
        let sees_writer =
            |member: TableTxnId| self.transitively_visible[member].contains(writer.index());
        let mut path = Vec::new();
        while sees_writer(reader) {
            let onward = || {
                self.direct_edges[reader]
                    .iter()
                    .find(|link| sees_writer(link.from))
            };
            let link = self
                .direct_edge(writer, reader)
                .or_else(|| onward().copied())?;
            path.push(link);
            reader = link.from;
        }
        (!path.is_empty()).then_some(path)
    }
}
