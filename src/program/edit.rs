//! Edits to a thread's code that have the same effect as the corresponding edits to its source.
//!
//! A statement of a procedure has one copy for each call, and an edit changes all the copies.

use itertools::Itertools;

use super::{FenceSlot, Op, Thread};
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// The memory ordering that an edit can add to an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ordering {
    Acquire,
    Release,
}

/// The statements that read or write memory before and after a place in a thread. Each list has the
/// nearest statement first.
pub(crate) struct NeighbouringAccesses {
    pub reads_before: Vec<Span>,
    pub writes_before: Vec<Span>,
    pub reads_after: Vec<Span>,
    pub writes_after: Vec<Span>,
}

impl Thread {
    /// Returns the accesses before and after the possible fence position `gap`, or `None` if that
    /// position is not in this thread.
    pub fn accesses_around(&self, gap: FenceSlot) -> Option<NeighbouringAccesses> {
        let (before, after) = self.ops.split_at(*self.fence_slot_positions(gap).first()?);
        let read = |(op, span): &(Op, Span)| matches!(op, Op::Load { .. }).then_some(*span);
        let write = |(op, span): &(Op, Span)| matches!(op, Op::Store { .. }).then_some(*span);
        Some(NeighbouringAccesses {
            reads_before: before.iter().rev().filter_map(read).dedup().collect(),
            writes_before: before.iter().rev().filter_map(write).dedup().collect(),
            reads_after: after.iter().filter_map(read).dedup().collect(),
            writes_after: after.iter().filter_map(write).dedup().collect(),
        })
    }

    /// Returns the index in `ops` of each inlined copy of the possible fence position `gap`.
    fn fence_slot_positions(&self, gap: FenceSlot) -> Vec<usize> {
        let copies = self.fence_slots.iter().filter(|(_, own)| *own == gap);
        let mut places: Vec<usize> = copies.map(|&(pc, _)| pc).collect();
        if self.fence_slots.is_empty() {
            places.extend(
                self.ops
                    .iter()
                    .position(|(_, own)| FenceSlot::Before(*own) == gap),
            );
        }
        places
    }

    /// Returns whether the code at `span` is part of this thread.
    pub fn has_code_at(&self, span: Span) -> bool {
        self.ops.iter().any(|(_, own)| *own == span)
            || self.fence_slots.iter().any(|(_, gap)| gap.span() == span)
    }

    /// Returns the name of the procedure whose body contains the statement at `span`.
    pub fn procedure_of(&self, span: Span) -> Option<&str> {
        let call = self
            .calls
            .iter()
            .find(|call| call.body.range().contains(&span.range().start));
        call.map(|call| &*call.procedure)
    }

    pub fn insert_fence(&mut self, gap: FenceSlot, tags: Tags) {
        for at in self.fence_slot_positions(gap).into_iter().rev() {
            self.ops
                .insert(at, (Op::Fence(tags | Tag::Fence), gap.span()));
            let gaps = self.fence_slots.iter_mut().map(|(pc, _)| pc);
            let bounds = self
                .calls
                .iter_mut()
                .flat_map(|call| [&mut call.ops.start, &mut call.ops.end]);
            for pc in self.label_targets.iter_mut().chain(gaps).chain(bounds) {
                *pc = pc.saturating_add(usize::from(*pc > at));
            }
        }
    }

    /// Adds `tags` to the reads (for an acquire) or the writes (for a release) of the statement at
    /// `span`. C's non-atomic accesses and lock operations are left unchanged.
    pub fn add_ordering_tags(&mut self, span: Span, ordering: Ordering, tags: Tags) {
        let can_change = |op: &Op| !op.tags().has_any(Tags::LOCKING | Tag::NonAtomic);
        for (op, _) in self
            .ops
            .iter_mut()
            .filter(|(op, own)| *own == span && can_change(op))
        {
            if let (Op::Load { access, .. }, Ordering::Acquire)
            | (Op::Store { access, .. }, Ordering::Release) = (op, ordering)
            {
                // The consume tag is removed, because some models give no ordering to an access
                // that has it.
                access.tags = access.tags.without(Tag::Consume) | tags;
            }
        }
    }
}
