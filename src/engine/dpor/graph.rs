//! An execution graph that grows and shrinks by one node at a time.
//!
//! The nodes are in the order in which they were added. Each keeps the state that its thread had,
//! so a thread is never run again from its start.

use std::sync::Arc;

use smallvec::SmallVec;

use super::point::Point;
use crate::base::id::{Id, IdVec, id_type};
use crate::execution::{CellId, Membership, ThreadId};
use crate::model::automaton::ClassSet;
use crate::program::concrete::{Place, ThreadEvent};

id_type!(
    /// The position of a node in the order in which the nodes were added.
    NodeId
);

/// For each thread, how many of its nodes a node depends on through `po` and `rf`, itself included.
pub(super) type Clock = SmallVec<[u32; 6]>;

/// Where a read takes its value from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Initial,
    Write(NodeId),
    /// The read takes this value from a write that comes after it in `po` and `rf`. Which write
    /// that is gets decided when the graph is complete.
    Promise(u64),
}

/// What a node is, with what the search has chosen for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NodeRole {
    Read(Source),
    /// The node writes this value. Its place in `co` is kept in its cell.
    Write(u64),
    /// The node is a fence, or another event that neither reads nor writes.
    Fence,
    /// The node is a free choice of its thread, and is no event.
    Choice,
}

/// An event or a free choice of one thread.
pub(super) struct Node<S> {
    pub thread: ThreadId,
    /// The node's position in its thread.
    pub index: u32,
    pub point: Arc<Point<S>>,
    /// Which of the point's variants or answers was taken.
    pub variant: u8,
    pub role: NodeRole,
    pub cell: Option<CellId>,
    /// The event's class as a set of one, or empty if automata must not pass through the node.
    pub event_class: ClassSet,
    /// The event's place in program order. Events with equal steps are not ordered.
    pub po_rank: u32,
    pub transaction_membership: Membership,
    /// Whether the variant is the first feasible one, which is the one that counts as maximal.
    pub is_default_variant: bool,
    /// Whether the node is a read that passed over a later write that was already there.
    pub is_stale_read: bool,
    /// Whether the node might raise a flag together with another.
    pub may_raise_flag: bool,
    pub clock: Clock,
}

impl<S> Clone for Node<S> {
    fn clone(&self) -> Self {
        Self {
            point: Arc::clone(&self.point),
            clock: Clock::from_slice(&self.clock),
            ..*self
        }
    }
}

impl<S> Node<S> {
    pub fn event(&self) -> Option<&ThreadEvent> {
        self.point.event(self.variant.into())
    }

    /// Returns whether this node is among those that `clock` counts.
    pub fn is_within_clock(&self, clock: &[u32]) -> bool {
        self.index < clock[self.thread.index()]
    }
}

/// A cell of memory, with the nodes that access it.
#[derive(Clone)]
pub(super) struct Cell {
    pub place: Place,
    /// The writes in coherence order, without the initial one.
    pub writes: SmallVec<[NodeId; 8]>,
    pub reads: SmallVec<[NodeId; 8]>,
}

/// One thread's nodes in program order, and what it does next.
pub(super) struct ThreadNodes<S> {
    pub nodes: Vec<NodeId>,
    pub next_point: Arc<Point<S>>,
}

/// A prefix of an execution, closed under `po` and `rf`.
pub(super) struct Graph<S> {
    pub nodes: IdVec<NodeId, Node<S>>,
    pub threads: IdVec<ThreadId, ThreadNodes<S>>,
    /// Every cell that the search has met, whether or not this graph has an access of it.
    pub cells: IdVec<CellId, Cell>,
    cells_by_address: Vec<CellId>,
}

impl<S> Graph<S> {
    /// Returns the graph with no nodes, in which each thread is at its point in `starts`.
    pub fn new(starts: impl Iterator<Item = Arc<Point<S>>>) -> Self {
        Self {
            nodes: IdVec::default(),
            threads: starts
                .map(|next| ThreadNodes {
                    nodes: Vec::new(),
                    next_point: next,
                })
                .collect(),
            cells: IdVec::default(),
            cells_by_address: Vec::new(),
        }
    }

    /// Returns the cell at `place`, or else the place of a different cell that overlaps it.
    pub fn cell_at(&mut self, place: Place) -> Result<CellId, Place> {
        let end = |place: Place| place.address + u64::from(place.length);
        let index = self
            .cells_by_address
            .partition_point(|&cell| end(self.cells[cell].place) <= place.address);
        match self
            .cells_by_address
            .get(index)
            .map(|&cell| (cell, self.cells[cell].place))
        {
            Some((cell, known)) if known == place => Ok(cell),
            Some((_, known)) if known.address < end(place) => Err(known),
            _ => {
                let cell = self.cells.push(Cell {
                    place,
                    writes: SmallVec::new(),
                    reads: SmallVec::new(),
                });
                self.cells_by_address.insert(index, cell);
                Ok(cell)
            }
        }
    }

    /// Returns the cells in the order of their addresses.
    pub fn sorted_cells(&self) -> &[CellId] {
        &self.cells_by_address
    }

    pub fn value_from(&self, cell: CellId, source: Source) -> u64 {
        match source {
            Source::Promise(value) => value,
            Source::Initial => self.cells[cell].place.initial_value,
            Source::Write(write) => match self.nodes[write].role {
                NodeRole::Write(value) => value,
                NodeRole::Read(_) | NodeRole::Fence | NodeRole::Choice => 0,
            },
        }
    }

    /// Returns the writes of `cell` that follow `source` in `co`. None follows a promise.
    pub fn writes_after(&self, cell: CellId, source: Source) -> &[NodeId] {
        let writes = &self.cells[cell].writes;
        match source {
            Source::Initial => writes,
            Source::Write(write) => {
                let position = writes.iter().rposition(|&other| other == write);
                &writes[position.map_or(writes.len(), |position| position + 1)..]
            }
            Source::Promise(_) => &[],
        }
    }

    /// Returns the last write of `cell` that is not aborted.
    pub fn final_source(&self, cell: CellId) -> Source {
        let mut writes = self.cells[cell].writes.iter();
        let last = writes.rfind(|&&write| !self.nodes[write].transaction_membership.is_aborted());
        last.map_or(Source::Initial, |&write| Source::Write(write))
    }

    /// Returns the clock that the next node of `thread` would have, if it had the given role.
    pub fn next_clock(&self, thread: ThreadId, role: NodeRole) -> Clock {
        let mut clock = match self.threads[thread].nodes.last() {
            Some(&last) => Clock::from_slice(&self.nodes[last].clock),
            None => Clock::from_elem(0, self.threads.len()),
        };
        if let NodeRole::Read(Source::Write(write)) = role {
            for (own, &theirs) in clock.iter_mut().zip(&self.nodes[write].clock) {
                *own = theirs.max(*own);
            }
        }
        clock[thread.index()] += 1;
        clock
    }

    /// Adds `node` at the end of its thread. A write still has to be given its place in its cell.
    pub fn push(&mut self, node: Node<S>) -> NodeId {
        let id = self.nodes.next_id();
        debug_assert_eq!(node.index as usize, self.threads[node.thread].nodes.len());
        self.threads[node.thread].nodes.push(id);
        if let (NodeRole::Read(_), Some(cell)) = (node.role, node.cell) {
            self.cells[cell].reads.push(id);
        }
        self.nodes.push(node)
    }

    /// Takes back the last [`Self::push`], and returns its thread to the point of the node.
    pub fn pop(&mut self) {
        let Some(node) = self.nodes.pop() else {
            return;
        };
        let own_nodes = &mut self.threads[node.thread];
        own_nodes.nodes.pop();
        own_nodes.next_point = node.point;
        if let (NodeRole::Read(_), Some(cell)) = (node.role, node.cell) {
            self.cells[cell].reads.pop();
        }
    }

    /// Returns a copy with only the nodes that are `kept`, which must be closed under `po` and
    /// `rf`.
    pub fn restricted(&self, is_kept: impl Fn(NodeId, &Node<S>) -> bool) -> Self {
        let kept = self.nodes.entries().filter(|&(id, node)| is_kept(id, node));
        self.rearranged(kept.map(|(id, _)| id))
    }

    /// Returns a copy in which the last node has moved to `position` in the order of the nodes.
    pub fn with_last_moved_to(&self, position: NodeId) -> Self {
        let last = self.nodes.len() as u32 - 1;
        self.rearranged(
            (0..position.0)
                .chain([last])
                .chain(position.0..last)
                .map(NodeId),
        )
    }

    /// Returns a copy that has the given nodes, in the given `order`.
    fn rearranged(&self, order: impl Iterator<Item = NodeId>) -> Self {
        let order: Vec<NodeId> = order.collect();
        let mut ids = IdVec::<NodeId, Option<NodeId>>::filled(None, self.nodes.len());
        for (new, &old) in order.iter().enumerate() {
            ids[old] = Some(NodeId::new(new));
        }
        let mut nodes = IdVec::with_capacity(self.nodes.len() + 8);
        for &old in &order {
            let mut node = self.nodes[old].clone();
            if let NodeRole::Read(Source::Write(write)) = &mut node.role {
                debug_assert!(ids[*write].is_some(), "a kept read has lost its write");
                *write = ids[*write].unwrap_or(*write);
            }
            nodes.push(node);
        }
        let own_nodes = |old: &ThreadNodes<S>| {
            let mut nodes = Vec::with_capacity(old.nodes.len() + 8);
            nodes.extend(old.nodes.iter().map_while(|&id| ids[id]));
            let first_deleted = old.nodes.get(nodes.len());
            let next =
                Arc::clone(first_deleted.map_or(&old.next_point, |&id| &self.nodes[id].point));
            ThreadNodes {
                nodes,
                next_point: next,
            }
        };
        let kept = |all: &[NodeId]| all.iter().filter_map(|&id| ids[id]).collect();
        let cell = |old: &Cell| Cell {
            place: old.place,
            writes: kept(&old.writes),
            reads: kept(&old.reads),
        };
        Self {
            nodes,
            threads: self.threads.iter().map(own_nodes).collect(),
            cells: self.cells.iter().map(cell).collect(),
            cells_by_address: self.cells_by_address.clone(),
        }
    }

    /// Returns the read that the next event of `thread` would complete to an update, if nothing but
    /// choices has come since that read.
    pub fn read_of_open_update(&self, thread: ThreadId) -> Option<NodeId> {
        let own = &self.threads[thread];
        self.paired_read(&own.nodes, own.next_point.event(0)?)
    }

    /// Returns the read that forms an update with `write`, if nothing but choices lies between the
    /// two.
    pub fn read_of_update(&self, write: &Node<S>) -> Option<&Node<S>> {
        let earlier = &self.threads[write.thread].nodes[..write.index as usize];
        Some(&self.nodes[self.paired_read(earlier, write.event()?)?])
    }

    fn paired_read(&self, earlier: &[NodeId], write: &ThreadEvent) -> Option<NodeId> {
        write.written_value?;
        let &read = earlier
            .iter()
            .rfind(|&&id| self.nodes[id].role != NodeRole::Choice)?;
        let event = self.nodes[read]
            .event()
            .filter(|event| event.needs_value())?;
        (event.cell == write.cell && write.paired_reads.has_direct(event.access_number))
            .then_some(read)
    }

    /// Returns the write that forms one event with the read `node`, if the graph has it.
    pub fn fused_write(&self, node: &Node<S>) -> Option<NodeId> {
        let &next = self.threads[node.thread]
            .nodes
            .get(node.index as usize + 1)?;
        let write = &self.nodes[next];
        (write.po_rank == node.po_rank && write.event()?.is_fused_with_read).then_some(next)
    }
}
