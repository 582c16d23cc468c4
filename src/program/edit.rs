//! Changes to a thread's code that do what the same change to its source would.
//!
//! A statement of a procedure has a copy for each call, and all of them change.

use itertools::Itertools;

use super::{Gap, Op, Thread};
use crate::base::source::Span;
use crate::execution::{Tag, Tags};

/// What an access can be made besides plain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ordering {
    Acquire,
    Release,
}

/// The statements that access memory on either side of a place, the nearest first.
pub(crate) struct NeighbouringAccesses {
    pub reads_before: Vec<Span>,
    pub writes_before: Vec<Span>,
    pub reads_after: Vec<Span>,
    pub writes_after: Vec<Span>,
}

impl Thread {
    /// `None` if the thread does not have `gap`.
    pub fn around(&self, gap: Gap) -> Option<NeighbouringAccesses> {
        let (before, after) = self.ops.split_at(*self.positions_of(gap).first()?);
        let read = |(op, span): &(Op, Span)| matches!(op, Op::Load { .. }).then_some(*span);
        let write = |(op, span): &(Op, Span)| matches!(op, Op::Store { .. }).then_some(*span);
        Some(NeighbouringAccesses {
            reads_before: before.iter().rev().filter_map(read).dedup().collect(),
            writes_before: before.iter().rev().filter_map(write).dedup().collect(),
            reads_after: after.iter().filter_map(read).dedup().collect(),
            writes_after: after.iter().filter_map(write).dedup().collect(),
        })
    }

    /// Where the copies of `gap` are.
    fn positions_of(&self, gap: Gap) -> Vec<usize> {
        let copies = self.gaps.iter().filter(|(_, own)| *own == gap);
        let mut places: Vec<usize> = copies.map(|&(pc, _)| pc).collect();
        if self.gaps.is_empty() {
            places.extend(
                self.ops
                    .iter()
                    .position(|(_, own)| Gap::Before(*own) == gap),
            );
        }
        places
    }

    /// Whether the code at `span` is part of this thread.
    pub fn runs(&self, span: Span) -> bool {
        self.ops.iter().any(|(_, own)| *own == span)
            || self.gaps.iter().any(|(_, gap)| gap.span() == span)
    }

    /// The procedure in whose source the statement at `span` stands.
    pub fn procedure_of(&self, span: Span) -> Option<&str> {
        let call = self
            .calls
            .iter()
            .find(|call| call.body.range().contains(&span.range().start));
        call.map(|call| &*call.procedure)
    }

    pub fn insert_fence(&mut self, gap: Gap, tags: Tags) {
        for at in self.positions_of(gap).into_iter().rev() {
            self.ops
                .insert(at, (Op::Fence(tags | Tag::Fence), gap.span()));
            let gaps = self.gaps.iter_mut().map(|(pc, _)| pc);
            let bounds = self
                .calls
                .iter_mut()
                .flat_map(|call| [&mut call.ops.start, &mut call.ops.end]);
            for pc in self.targets.iter_mut().chain(gaps).chain(bounds) {
                *pc = pc.saturating_add(usize::from(*pc > at));
            }
        }
    }

    /// Gives `tags` to each read of the statement at `span` for an acquire, or to each write for a
    /// release. C's plain accesses and locks cannot be ordered.
    pub fn order_accesses(&mut self, span: Span, ordering: Ordering, tags: Tags) {
        let can_change = |op: &Op| !op.tags().has_any(Tags::LOCKING | Tag::NonAtomic);
        for (op, _) in self
            .ops
            .iter_mut()
            .filter(|(op, own)| *own == span && can_change(op))
        {
            if let (Op::Load { access, .. }, Ordering::Acquire)
            | (Op::Store { access, .. }, Ordering::Release) = (op, ordering)
            {
                // An acquire takes the place of a consume, which a model may let order nothing.
                access.tags = access.tags.without(Tag::Consume) | tags;
            }
        }
    }
}
