//! Parses C's memory orders, and gives the tags of an access with each order.

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::syntax::{Cursor, closest_spelling};
use crate::execution::{Tag, Tags};
use crate::litmus::tm::primitive::RmwEvents;

/// The standard name and the gcc name of each memory order, with its tag.
const MEMORY_ORDERS: [([&str; 2], Tag); 6] = [
    (["memory_order_relaxed", "__ATOMIC_RELAXED"], Tag::Relaxed),
    (["memory_order_consume", "__ATOMIC_CONSUME"], Tag::Consume),
    (["memory_order_acquire", "__ATOMIC_ACQUIRE"], Tag::Acq),
    (["memory_order_release", "__ATOMIC_RELEASE"], Tag::Rel),
    (["memory_order_acq_rel", "__ATOMIC_ACQ_REL"], Tag::AcqRel),
    (["memory_order_seq_cst", "__ATOMIC_SEQ_CST"], Tag::SeqCst),
];

/// The tag that puts every C11 atomic access in the cat set `A`. Arm's models use the same set for
/// acquires, which gives the tag its name.
pub(super) const C11_ATOMIC_TAG: Tag = Tag::Acquire;

/// Parses a memory order, if one is next.
pub(super) fn take_memory_order(input: &mut Cursor) -> ParseResult<Option<Tag>> {
    if !input.next_starts_with("memory_order") && !input.next_starts_with("__ATOMIC_") {
        return Ok(None);
    }
    let (name, span) = input.expect_name("a memory order")?;
    match MEMORY_ORDERS
        .into_iter()
        .find(|(names, _)| names.contains(&name))
    {
        Some((_, order)) => Ok(Some(order)),
        None => {
            let known = MEMORY_ORDERS.into_iter().flat_map(|(names, _)| names);
            Err(
                Diagnostic::invalid(span, format!("`{name}` is no memory order"))
                    .suggest(closest_spelling(name, known)),
            )
        }
    }
}

/// Returns the event tags of a C11 atomic operation with the given success and failure orders.
pub(super) fn c11_event_tags(success: Tag, failure: Tag) -> RmwEvents {
    let tags = Tags::from(C11_ATOMIC_TAG) | success;
    RmwEvents {
        read_tags: tags,
        write_tags: tags,
        failed_read_tags: Tags::from(C11_ATOMIC_TAG) | failure,
        is_one_event: true,
        surrounding_fence_tags: None,
    }
}

/// Returns the event tags of a `seq_cst` operation, which is the default when no order is named.
pub(super) fn seq_cst_event_tags() -> RmwEvents {
    c11_event_tags(Tag::SeqCst, Tag::SeqCst)
}
