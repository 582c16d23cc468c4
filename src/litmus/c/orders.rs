//! C's memory orders: their spellings, and the tags of an access that has one.

use crate::base::error::{Diagnostic, Parsed};
use crate::base::syntax::{Cursor, closest};
use crate::execution::{Tag, Tags};
use crate::litmus::tm::primitive::Atomicity;

/// The standard's name of each, and GCC's.
const ORDERS: [([&str; 2], Tag); 6] = [
    (["memory_order_relaxed", "__ATOMIC_RELAXED"], Tag::Relaxed),
    (["memory_order_consume", "__ATOMIC_CONSUME"], Tag::Consume),
    (["memory_order_acquire", "__ATOMIC_ACQUIRE"], Tag::Acq),
    (["memory_order_release", "__ATOMIC_RELEASE"], Tag::Rel),
    (["memory_order_acq_rel", "__ATOMIC_ACQ_REL"], Tag::AcqRel),
    (["memory_order_seq_cst", "__ATOMIC_SEQ_CST"], Tag::SeqCst),
];

/// Models know the atomic accesses as `A`, which on Arm is the acquires.
pub(super) const ATOMIC: Tag = Tag::Acquire;

/// Takes a memory order, if one is next.
pub(super) fn take(input: &mut Cursor) -> Parsed<Option<Tag>> {
    if !input.sees("memory_order") && !input.sees("__ATOMIC_") {
        return Ok(None);
    }
    let (name, span) = input.expect_name("a memory order")?;
    match ORDERS.into_iter().find(|(names, _)| names.contains(&name)) {
        Some((_, order)) => Ok(Some(order)),
        None => {
            let known = ORDERS.into_iter().flat_map(|(names, _)| names);
            Err(
                Diagnostic::invalid(span, format!("`{name}` is no memory order"))
                    .suggest(closest(name, known)),
            )
        }
    }
}

pub(super) fn atomicity(success: Tag, failure: Tag) -> Atomicity {
    let tags = Tags::from(ATOMIC) | success;
    Atomicity {
        read: tags,
        write: tags,
        failed_read: Tags::from(ATOMIC) | failure,
        is_one_event: true,
        fence: None,
    }
}

/// That of an operation which names no order.
pub(super) fn sequential() -> Atomicity {
    atomicity(Tag::SeqCst, Tag::SeqCst)
}
