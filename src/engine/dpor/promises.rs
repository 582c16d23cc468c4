//! Load buffering: executions in which a read takes its value from a write that comes after it in
//! `po` and `rf`.
//!
//! Every legal cycle of `po` and `rf` has a read that a later write of its thread can overtake, and
//! `overtaking` finds those reads. Such a read may take a value on promise. Once the graph is
//! complete, a write with that value becomes its source. An execution is found by exactly one set
//! of promises: that of the overtakable reads whose external `rf` edge lies on a cycle.
//!
//! The values to promise are found in rounds. At first only the initial value is promised, and each
//! round adds what it saw written. A write's value never depends on a read that it overtakes, so
//! every round gets at least one more promise of each execution right.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::graph::{Graph, Node, NodeId, NodeRole, Source};
use super::overtaking::OvertakableReads;
use super::point::Point;
use crate::base::id::Id;
use crate::base::relation::Relation;
use crate::execution::ThreadId;
use crate::program::concrete::Place;

/// For each cell, the values written to it by a thread that had read before, each with that thread.
pub(super) type WrittenValues = BTreeMap<Place, BTreeSet<(u64, ThreadId)>>;

/// The write that each promised read takes its value from.
pub(super) type PromiseFulfilment = Vec<(NodeId, NodeId)>;

/// The reads that may take a value on promise, and the values to try.
pub(super) struct Promises {
    pub overtakable_reads: OvertakableReads,
    pub values: WrittenValues,
}

impl Promises {
    /// Returns whether a read at `point` may be overtaken, in any of its variants.
    fn is_overtakable<S>(&self, thread: ThreadId, point: &Point<S>) -> bool {
        let Point::Event(variants) = point else {
            return false;
        };
        let mut events = (0..variants.len()).filter_map(|variant| point.event(variant));
        events.any(|event| self.overtakable_reads.includes(thread, event))
    }

    /// Returns the values that the read at `point` may take on promise.
    pub fn values_for<S>(&self, thread: ThreadId, point: &Point<S>) -> Vec<u64> {
        let place = point.event(0).and_then(|event| event.cell);
        let Some(place) = place.filter(|_| self.is_overtakable(thread, point)) else {
            return Vec::new();
        };
        let written = self.values.get(&place).into_iter().flatten();
        let by_others = written
            .filter(|&&(_, writer)| writer != thread)
            .map(|&(value, _)| value);
        by_others.chain([place.initial_value]).unique().collect()
    }

    /// Adds to `values` those that a read of `graph` might have been promised. Returns how many
    /// reads of `graph` may be overtaken.
    pub fn collect_promisable_values<S>(
        &self,
        graph: &Graph<S>,
        values: &mut WrittenValues,
    ) -> usize {
        if self.overtakable_reads.is_empty() {
            return 0;
        }
        let is_read = |node: &Node<S>| matches!(node.role, NodeRole::Read(_));
        let overtakable = graph
            .nodes
            .iter()
            .filter(|node| is_read(node) && self.is_overtakable(node.thread, &node.point));
        for (read, cell) in overtakable
            .clone()
            .filter_map(|read| Some((read, &graph.cells[read.cell?])))
        {
            for write in cell.writes.iter().map(|&write| &graph.nodes[write]) {
                let mut earlier = graph.threads[write.thread].nodes[..write.index as usize].iter();
                if let NodeRole::Write(value) = write.role
                    && write.thread != read.thread
                    && earlier.any(|&id| is_read(&graph.nodes[id]))
                {
                    values
                        .entry(cell.place)
                        .or_default()
                        .insert((value, write.thread));
                }
            }
        }
        overtakable.count()
    }

    /// Returns each way to give the promised reads of a complete graph their writes, such that
    /// exactly the right reads are promised.
    pub fn fulfilments<S>(&self, graph: &Graph<S>) -> Vec<PromiseFulfilment> {
        let mut alternatives = Vec::new();
        for (id, read) in graph.nodes.entries() {
            if let (NodeRole::Read(Source::Promise(value)), Some(cell)) = (read.role, read.cell) {
                let fits = |&&write: &&NodeId| {
                    graph.nodes[write].role == NodeRole::Write(value)
                        && graph.nodes[write].thread != read.thread
                };
                alternatives.push(
                    graph.cells[cell]
                        .writes
                        .iter()
                        .filter(fits)
                        .map(|&write| (id, write))
                        .collect_vec(),
                );
            }
        }
        if alternatives.is_empty() {
            return vec![PromiseFulfilment::new()];
        }
        let all = alternatives.into_iter().multi_cartesian_product();
        all.filter(|fulfilment| self.is_canonical_fulfilment(graph, fulfilment))
            .collect()
    }

    fn is_canonical_fulfilment<S>(&self, graph: &Graph<S>, fulfilment: &PromiseFulfilment) -> bool {
        let kept = graph
            .nodes
            .entries()
            .filter_map(|(read, node)| match node.role {
                NodeRole::Read(Source::Write(write)) => Some((read, write)),
                _ => None,
            });
        let po = graph
            .threads
            .iter()
            .flat_map(|thread| thread.nodes.iter().copied().tuple_windows());
        let rf = kept
            .clone()
            .chain(fulfilment.iter().copied())
            .map(|(read, write)| (write, read));
        let edges = po
            .chain(rf)
            .map(|(from, to): (NodeId, NodeId)| (from.index(), to.index()));
        let mut reaches = Relation::from_pairs(graph.nodes.len(), edges);
        reaches.close_transitively();
        let should_be_promised = |(read, write): (NodeId, NodeId)| {
            let node = &graph.nodes[read];
            reaches.contains(read.index(), write.index())
                && node.thread != graph.nodes[write].thread
                && self.is_overtakable(node.thread, &node.point)
        };
        fulfilment.iter().copied().all(should_be_promised) && !kept.clone().any(should_be_promised)
    }
}
