//! The classes of event that a program can have, as the automata number them.

use itertools::Itertools;

use crate::execution::{Link, Membership, Tag, Tags};
use crate::model::automaton::{ClassSet, EventClass};
use crate::model::{CompiledModel, TestFeatures};
use crate::program::concrete::ThreadEvent;
use crate::program::{AccessGrouping, Op, Program};

/// The event classes of one program.
pub(super) struct Classes {
    pub list: Vec<EventClass>,
    /// For each class of write, the classes of read that it forms an atomic update with.
    atomic_reads_by_write: Vec<ClassSet>,
}

/// Returns the tags of each event that `program` can make, and whether the event has a cell.
fn possible_event_tags(program: &Program) -> Vec<(Tags, bool)> {
    let initial = Tags::of(&[Tag::Write, Tag::Initial]);
    let mut events = vec![(initial, true), (initial | Tag::Watched, true)];
    if !program.transactions.is_empty() {
        events.push((Tags::TRANSACTION_BOUNDARY, false));
    }
    for thread in program.threads.iter() {
        for (pc, (op, _)) in thread.ops.iter().enumerate() {
            events.extend(
                thread
                    .event_tags_at(pc)
                    .map(|tags| (tags, op.access().is_some())),
            );
        }
    }
    events.into_iter().unique().collect()
}

/// Returns the kinds of event and link that the executions of `program` may have.
pub(super) fn program_features(program: &Program) -> TestFeatures {
    let direct = [Link::Addr, Link::Data, Link::Ctrl, Link::AmoData, Link::Rmw];
    TestFeatures {
        events: possible_event_tags(program)
            .into_iter()
            .map(|(tags, _)| tags)
            .collect(),
        links: direct
            .into_iter()
            .flat_map(|link| [link, link.with_picks()])
            .collect(),
        has_transactions: !program.transactions.is_empty(),
    }
}

impl Classes {
    /// Returns the classes of `program`, or `None` if there are too many for the automata.
    pub fn new(program: &Program, model: &CompiledModel, features: &TestFeatures) -> Option<Self> {
        let memberships = [
            Membership::Plain,
            Membership::Committed,
            Membership::Aborted,
        ];
        let memberships = &memberships[..if features.has_transactions { 3 } else { 1 }];
        let class = |((tags, has_cell), &membership): ((Tags, bool), &Membership)| {
            let is_possible = membership == Membership::Plain || !tags.has(Tag::Initial);
            is_possible.then_some(EventClass {
                tags,
                has_memory_cell: has_cell,
                transaction_membership: membership,
            })
        };
        let list: Vec<EventClass> = possible_event_tags(program)
            .into_iter()
            .cartesian_product(memberships)
            .filter_map(class)
            .collect();
        if list.len() > ClassSet::BITS as usize {
            return None;
        }
        let with_tags = |tags: Tags| list.iter().positions(move |class| class.tags == tags);
        let mut atomic_reads = vec![0; list.len()];
        for (read, write, is_fused) in update_tag_pairs(program) {
            if model.guarantees_rmw_atomicity(read, (!is_fused).then_some(write), features) {
                for (write, read) in
                    with_tags(write).cartesian_product(with_tags(read).collect_vec())
                {
                    atomic_reads[write] |= 1 << read;
                }
            }
        }
        Some(Self {
            list,
            atomic_reads_by_write: atomic_reads,
        })
    }

    /// Returns the class of `event` as a set of one. An undone event has none.
    pub fn class_of(&self, event: &ThreadEvent) -> ClassSet {
        let class = EventClass {
            tags: event.tags,
            has_memory_cell: event.cell.is_some(),
            transaction_membership: event.transaction_membership,
        };
        let index = self.list.iter().position(|&known| known == class);
        debug_assert_eq!(
            index.is_none(),
            event.transaction_membership == Membership::Undone
        );
        index.map_or(0, |index| 1 << index)
    }

    /// Returns whether the model lets no other thread write between a read and a write of these
    /// classes that form an update.
    pub fn is_atomic_update(&self, read: ClassSet, write: ClassSet) -> bool {
        write != 0 && self.atomic_reads_by_write[write.trailing_zeros() as usize] & read != 0
    }
}

/// Returns the tags of each paired store and of the load before it, and whether they are one event.
fn update_tag_pairs(program: &Program) -> Vec<(Tags, Tags, bool)> {
    let mut updates = Vec::new();
    for thread in program.threads.iter() {
        let mut last_load = None;
        for (pc, (op, _)) in thread.ops.iter().enumerate() {
            match (op, last_load, thread.event_tags_at(pc)) {
                (Op::Load { .. }, _, tags) => last_load = tags,
                (
                    Op::Store {
                        pairs_with: Some(_),
                        access,
                        ..
                    },
                    Some(read),
                    Some(write),
                ) => {
                    updates.push((read, write, access.grouping == AccessGrouping::Fused));
                }
                _ => {}
            }
        }
    }
    updates.into_iter().unique().collect()
}
