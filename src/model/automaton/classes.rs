//! Classes of events and kinds of edges, and what a model's primitive relations say of them.

use crate::execution::{LayoutRelation, Link, Membership, Primitive, Tag, Tags};
use crate::model::abstraction::Truth;

/// A set of event classes, with one bit for each index in the list of classes.
pub(crate) type ClassSet = u64;

/// All that an automaton can tell about a single event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EventClass {
    pub tags: Tags,
    pub has_memory_cell: bool,
    pub transaction_membership: Membership,
}

/// What is known about a pair of events, apart from their classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeKind {
    /// The two events are the same.
    Identity,
    Po,
    PoSameCell,
    PoOtherCell,
    Rfi,
    Rfe,
    Coi,
    Coe,
    Fri,
    Fre,
    /// The pair has this link, and is in program order.
    Link(Link),
    /// Nothing is known. This kind and the following ones describe pairs, and are never followed.
    Unknown,
    /// The events are different, and in one thread.
    Internal,
    ExternalSameCell,
    ExternalOtherCell,
}

impl EdgeKind {
    pub(super) const ALL: [EdgeKind; 21] = [
        EdgeKind::Identity,
        EdgeKind::Po,
        EdgeKind::PoSameCell,
        EdgeKind::PoOtherCell,
        EdgeKind::Rfi,
        EdgeKind::Rfe,
        EdgeKind::Coi,
        EdgeKind::Coe,
        EdgeKind::Fri,
        EdgeKind::Fre,
        EdgeKind::Link(Link::Addr),
        EdgeKind::Link(Link::Data),
        EdgeKind::Link(Link::Ctrl),
        EdgeKind::Link(Link::PickAddr),
        EdgeKind::Link(Link::PickData),
        EdgeKind::Link(Link::PickCtrl),
        EdgeKind::Link(Link::Rmw),
        EdgeKind::Unknown,
        EdgeKind::Internal,
        EdgeKind::ExternalSameCell,
        EdgeKind::ExternalOtherCell,
    ];

    /// Returns whether a search can follow edges of this kind from an event.
    pub(super) fn can_be_followed(self) -> bool {
        use EdgeKind::*;
        !matches!(
            self,
            Unknown | Internal | ExternalSameCell | ExternalOtherCell
        )
    }

    /// Returns whether an edge of this kind can leave an event that is last in its thread and
    /// unread.
    pub fn is_co_or_fr(self) -> bool {
        use EdgeKind::*;
        matches!(self, Coi | Coe | Fri | Fre)
    }

    /// Returns a kind that every edge of this kind also has, and that is cheaper to follow.
    pub(super) fn generalisation(self) -> Option<EdgeKind> {
        match self {
            EdgeKind::PoSameCell | EdgeKind::PoOtherCell | EdgeKind::Link(_) => Some(EdgeKind::Po),
            _ => None,
        }
    }

    fn is_external(self) -> bool {
        use EdgeKind::*;
        matches!(self, Rfe | Coe | Fre | ExternalSameCell | ExternalOtherCell)
    }

    /// Returns whether `primitive` relates two events of the classes `from` and `to`, if an edge of
    /// this kind joins them.
    pub(super) fn primitive_truth(
        self,
        primitive: Primitive,
        from: EventClass,
        to: EventClass,
    ) -> Truth {
        use EdgeKind::*;
        let known = |yes: bool, no: bool| match (yes, no) {
            (_, true) => Truth::No,
            (true, false) => Truth::Yes,
            (false, false) => Truth::Maybe,
        };
        let is_initial = from.tags.has(Tag::Initial) || to.tags.has(Tag::Initial);
        let is_external = self.is_external() || is_initial;
        let has_cells = from.has_memory_cell && to.has_memory_cell;
        let is_same = self == Identity;
        match primitive {
            Primitive::Layout(LayoutRelation::Po) => known(
                matches!(self, Po | PoSameCell | PoOtherCell | Link(_)),
                is_same || is_external,
            ),
            Primitive::Layout(LayoutRelation::SameThread) => known(self != Unknown, is_external),
            Primitive::Layout(LayoutRelation::SameCell) => known(
                matches!(self, Identity | PoSameCell | Rfi | Rfe | ExternalSameCell)
                    || self.is_co_or_fr(),
                !has_cells || matches!(self, PoOtherCell | ExternalOtherCell),
            ),
            Primitive::Layout(LayoutRelation::SameAccess) => {
                known(is_same, !has_cells || self.is_external())
            }
            Primitive::Layout(LayoutRelation::SameInstruction) => known(is_same, is_external),
            Primitive::Rf => known(
                matches!(self, Rfi | Rfe),
                is_same || !from.tags.has(Tag::Write) || !to.tags.has(Tag::Read),
            ),
            Primitive::Co => known(
                matches!(self, Coi | Coe),
                is_same || !from.tags.has(Tag::Write) || !to.tags.has(Tag::Write),
            ),
            // The engine that uses automata takes no suspended transactions.
            Primitive::Link(link) => known(
                matches!(self, Link(own) if own == link || own.with_picks() == link),
                is_same || is_external || link == crate::execution::Link::Suspension,
            ),
            Primitive::InScope => known(!from.transaction_membership.is_aborted(), false),
            // Nor does it take a transaction that several threads share.
            Primitive::Stxn => known(
                is_same && from.transaction_membership == Membership::Committed,
                is_external
                    || !has_cells
                    || [from, to]
                        .iter()
                        .any(|end| end.transaction_membership == Membership::Plain),
            ),
            _ => Truth::Maybe,
        }
    }
}

impl EventClass {
    /// Returns whether the events of this class are in the set `primitive`, or `None` if
    /// `primitive` is not a set.
    pub(super) fn is_in(self, primitive: Primitive) -> Option<bool> {
        match primitive {
            Primitive::Events => Some(true),
            Primitive::Tagged(tag) => Some(self.tags.has(tag)),
            Primitive::Transactional => Some(self.transaction_membership != Membership::Plain),
            Primitive::Aborted => Some(self.transaction_membership.is_aborted()),
            _ => None,
        }
    }
}
