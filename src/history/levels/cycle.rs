//! Finds the shortest dependency cycle that an isolation level forbids among a few transactions,
//! and names its anomaly.
//!
//! The forbidden cycles are those of Cerone and Gotsman, "Analysing Snapshot Isolation", which the
//! models in `cat/` also use.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::candidate::CandidateOrder;
use super::level::{BaseOrder, Level};
use super::table::{ReadSource, TableTxnId};
use crate::base::id::IdVec;
use crate::history::verdict::{Anomaly, CriterionViolation, OrderReason};
use crate::history::{EventIndex, History};

/// The kinds of dependency edge that the isolation levels distinguish.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum EdgeKind {
    /// An edge whose target transaction reads from its source transaction, or follows it in a
    /// session or in real time.
    Visibility,
    /// An edge whose target transaction overwrites the source transaction's version of a variable.
    WriteWrite,
    /// An edge whose source transaction reads a version that the target transaction overwrites.
    AntiDependency,
}

#[derive(Clone, Copy)]
struct DependencyEdge {
    from: TableTxnId,
    to: TableTxnId,
    reason: OrderReason,
}

impl DependencyEdge {
    fn kind(self) -> EdgeKind {
        match self.reason {
            OrderReason::MissesWrite(_) => EdgeKind::AntiDependency,
            OrderReason::VersionOrder(_) => EdgeKind::WriteWrite,
            _ => EdgeKind::Visibility,
        }
    }
}

/// Returns the shortest dependency cycle of `candidate` that the isolation level forbids, named if
/// it is a known anomaly. The candidate order must satisfy the next weaker level, so that no
/// simpler kind of cycle exists.
pub(super) fn forbidden_cycle(
    history: &History,
    candidate: &CandidateOrder,
    level: Level,
    base_order: BaseOrder,
) -> Option<CriterionViolation> {
    let entries = &candidate.table.entries;
    let mut leaving = IdVec::filled(Vec::new(), entries.len());
    for edge in dependency_edges(candidate, level, base_order) {
        leaving[edge.from].push(edge);
    }
    let cycles = entries
        .ids()
        .filter_map(|start| shortest_cycle_from(start, &leaving, level));
    let cycle = cycles.min_by_key(Vec::len)?;
    let steps = cycle
        .iter()
        .map(|edge| (entries[edge.from].txn, edge.reason));
    let fault = CriterionViolation::Cycle(steps.collect());
    Some(match classify_anomaly(history, candidate, &cycle, level) {
        Some(anomaly) => CriterionViolation::KnownAnomaly(anomaly, Box::new(fault)),
        None => fault,
    })
}

/// Returns the dependency edges of a candidate commit order. Of two edges between the same
/// transactions, the edge that better explains a failure to the user comes first.
fn dependency_edges(
    candidate: &CandidateOrder,
    level: Level,
    base_order: BaseOrder,
) -> Vec<DependencyEdge> {
    let CandidateOrder {
        table,
        commit_positions: position,
        ..
    } = candidate;
    let mut edges = Vec::new();
    let mut add = |from: TableTxnId, to: TableTxnId, because| {
        if from != to && candidate.counts_as_committed(from) && candidate.counts_as_committed(to) {
            edges.push(DependencyEdge {
                from,
                to,
                reason: because,
            });
        }
    };
    for (id, read) in table.reads.entries() {
        let source = candidate.sources[id];
        if let Some(ReadSource::Writer(source)) = source {
            add(source, read.reader, OrderReason::ReadFrom(read.time));
        }
        for (writer, entry) in table.entries.entries() {
            let is_later = match source {
                Some(ReadSource::Writer(source)) => position[source] < position[writer],
                Some(ReadSource::Initial) | None => true,
            };
            if is_later && entry.written_variables.contains(&read.variable) {
                add(read.reader, writer, OrderReason::MissesWrite(read.time));
            }
        }
    }
    for stated in &table.version_orders {
        let because = OrderReason::VersionOrder(stated.variable);
        add(stated.earlier, stated.later, because);
    }
    for (first, earlier) in table.entries.entries() {
        for (second, later) in table.entries.entries() {
            if table.precedes_in_session(first, second) {
                add(first, second, OrderReason::Session);
            }
            if base_order == BaseOrder::RealTime && table.real_time_gap(first, second).is_some() {
                add(
                    first,
                    second,
                    OrderReason::RealTime(earlier.last_event_time, later.begin_time),
                );
            }
            // Read committed does not constrain the order of writes, so the candidate commit order
            // is arbitrary there and gives no write-write edges.
            if let Some(variable) = table.variable_written_by_both(first, second)
                && level != Level::ReadCommitted
                && position[first] < position[second]
            {
                add(first, second, OrderReason::VersionOrder(variable));
            }
        }
    }
    edges
}

/// Returns whether a cycle that `level` forbids may have an edge of kind `next` after one of kind
/// `last`. `closes` says whether the new edge completes the cycle.
fn edge_may_follow_in_cycle(level: Level, last: EdgeKind, next: EdgeKind, closes: bool) -> bool {
    match (level, next) {
        (_, EdgeKind::Visibility) => true,
        (Level::ReadAtomic | Level::Causal, EdgeKind::WriteWrite) => false,
        (_, EdgeKind::WriteWrite) => true,
        (Level::ReadCommitted, EdgeKind::AntiDependency) => false,
        (Level::ReadAtomic | Level::Causal | Level::ParallelSnapshot, EdgeKind::AntiDependency) => {
            closes
        }
        (Level::Prefix, EdgeKind::AntiDependency) => last == EdgeKind::Visibility,
        (Level::SnapshotIsolation, EdgeKind::AntiDependency) => last != EdgeKind::AntiDependency,
        (Level::Serializable, EdgeKind::AntiDependency) => true,
    }
}

/// Finds the shortest forbidden cycle through `start`. The search assumes that the edge into
/// `start` is an anti-dependency, which loses no cycle because every transaction is tried as
/// `start`.
fn shortest_cycle_from(
    start: TableTxnId,
    leaving: &IdVec<TableTxnId, Vec<DependencyEdge>>,
    level: Level,
) -> Option<Vec<DependencyEdge>> {
    let mut reached = FxHashSet::default();
    let mut paths = VecDeque::from([Vec::<DependencyEdge>::new()]);
    while let Some(path) = paths.pop_front() {
        let here = path.last().map_or(start, |edge| edge.to);
        let last = path
            .last()
            .map_or(EdgeKind::AntiDependency, |edge| edge.kind());
        for &edge in &leaving[here] {
            let closes = edge.to == start;
            if edge_may_follow_in_cycle(level, last, edge.kind(), closes)
                && reached.insert((edge.to, edge.kind()))
            {
                let longer = [&path[..], &[edge]].concat();
                if closes {
                    return Some(longer);
                }
                paths.push_back(longer);
            }
        }
    }
    None
}

/// Returns the well-known anomaly that `cycle` is an instance of, if there is one.
fn classify_anomaly(
    history: &History,
    candidate: &CandidateOrder,
    cycle: &[DependencyEdge],
    level: Level,
) -> Option<Anomaly> {
    let number = |kind| cycle.iter().filter(|edge| edge.kind() == kind).count();
    let variable = |time: EventIndex| history.events[time].action.variable();
    let writes = |member: TableTxnId| &candidate.table.entries[member].written_variables;
    let reasons: Vec<OrderReason> = cycle.iter().map(|edge| edge.reason).collect();
    let is_in_time = |because: &OrderReason| matches!(because, OrderReason::RealTime(..));
    if reasons.iter().any(is_in_time) {
        return (cycle.len() == 2 && number(EdgeKind::AntiDependency) == 1)
            .then_some(Anomaly::StaleRead);
    }
    Some(match (level, &reasons[..]) {
        (Level::ReadCommitted, _) if number(EdgeKind::Visibility) == 0 => Anomaly::DirtyWrite,
        (Level::ReadCommitted, _) => Anomaly::CircularInformationFlow,
        (
            Level::ReadAtomic,
            &[
                OrderReason::ReadFrom(seen),
                OrderReason::MissesWrite(missed),
            ],
        ) => {
            if variable(seen) == variable(missed) {
                Anomaly::NonRepeatableRead
            } else {
                Anomaly::FracturedRead
            }
        }
        (Level::ReadAtomic, _) => Anomaly::StaleSessionRead,
        (Level::Causal, _) => Anomaly::CausalityViolation,
        (Level::ParallelSnapshot, &[_, OrderReason::MissesWrite(missed)])
            if writes(cycle[1].from).contains(&variable(missed)?) =>
        {
            Anomaly::LostUpdate
        }
        (Level::Prefix | Level::SnapshotIsolation, _)
            if number(EdgeKind::AntiDependency) == 2 && number(EdgeKind::WriteWrite) == 0 =>
        {
            Anomaly::LongFork
        }
        (Level::Serializable, _) if number(EdgeKind::AntiDependency) == cycle.len() => {
            Anomaly::WriteSkew
        }
        (Level::Serializable, _) if cycle.iter().any(|edge| writes(edge.from).is_empty()) => {
            Anomaly::ReadOnly
        }
        _ => return None,
    })
}
