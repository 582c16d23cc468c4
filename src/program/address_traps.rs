//! Decides whether an access may use an address, and which trap it reaches if it does.

use super::typed::ElementOverlap;
use super::unfold::UnfoldSettings;
use super::{Memory, TrapKind, ValueType};
use crate::execution::{Tag, Tags};

/// The tags of the exclusive, acquire and release accesses, which may never be misaligned.
const ALIGNMENT_REQUIRED_TAGS: Tags = Tags::of(&[
    Tag::Exclusive,
    Tag::Acquire,
    Tag::AcquirePc,
    Tag::Release,
    Tag::Acq,
    Tag::Rel,
    Tag::AcqRel,
]);

const NULL_ADDRESS_MESSAGE: &str =
    "this can access address 0; is there a `*` too many, or a pointer that was never set?";
const PAST_THE_END_MESSAGE: &str =
    "this can go past the end of a location; an array is declared in the initial state";
const NUMBER_AS_ADDRESS_MESSAGE: &str =
    "this can use a plain number as an address; is there a `*` too many?";
const MISALIGNED_MESSAGE: &str = "this can access the middle of a value, as through a pointer with a tag bit; \
mixed sizes are not supported in C";
const PARTIAL_STORE_MESSAGE: &str =
    "this can store into a part of a wider value; mixed sizes are not supported in C";
const SEVERAL_ELEMENTS_MESSAGE: &str =
    "this can access several elements at once; mixed sizes are not supported in C";
const ACCESS_TOO_WIDE_MESSAGE: &str =
    "this access is wider than its location, whose type the value is converted to";

/// One access at one address.
#[derive(Clone, Copy)]
pub(super) struct AddressUse {
    pub address: u64,
    /// Whether the address comes from a value that was read.
    pub is_address_from_read: bool,
    /// For an access in C, the type that its pointer points to, if known.
    pub value_type: Option<ValueType>,
    pub is_store: bool,
}

/// A question about values that decides whether a C access of the wrong type does harm.
pub(super) enum ValueFitQuery {
    /// Whether every value that the location may hold fits this type.
    Contents(ValueType),
    /// Whether every value that the access may store fits this type.
    Stored(ValueType),
}

/// Returns whether an access with `tags` may use the `length` units at `address`. Only a plain
/// access may be misaligned. For any other, hardware faults or leaves the behaviour unspecified.
pub(super) fn is_accessible(
    memory: &Memory,
    settings: &UnfoldSettings,
    tags: Tags,
    address: u64,
    length: u8,
) -> bool {
    let may_tear = settings.allows_misaligned_accesses && !tags.has_any(ALIGNMENT_REQUIRED_TAGS);
    memory.is_valid_access(address, length) || (may_tear && memory.contains_range(address, length))
}

/// Returns the kind and message of the trap, if any, for an address that exists but is probably
/// unintended or is not allowed.
pub(super) fn trap_for_existing_address(
    memory: &Memory,
    settings: &UnfoldSettings,
    usage: AddressUse,
    fits: impl FnOnce(ValueFitQuery) -> bool,
) -> Option<(TrapKind, &'static str)> {
    undeclared_address_trap(memory, settings, usage)
        .or_else(|| mistyped_access_trap(memory, usage, fits))
}

/// Returns the trap for an address that belongs to no named location, or lies past a location's
/// end.
fn undeclared_address_trap(
    memory: &Memory,
    settings: &UnfoldSettings,
    usage: AddressUse,
) -> Option<(TrapKind, &'static str)> {
    let is_undefined = settings.undeclared_access_faults;
    let message = match memory.location_and_offset(usage.address) {
        Some(_) if is_undefined && memory.is_past_the_end(usage.address) => PAST_THE_END_MESSAGE,
        None if usage.address == 0 => NULL_ADDRESS_MESSAGE,
        None if is_undefined || usage.is_address_from_read => NUMBER_AS_ADDRESS_MESSAGE,
        _ => return None,
    };
    let kind = if is_undefined {
        TrapKind::Fault
    } else {
        TrapKind::Notice
    };
    Some((kind, message))
}

/// Returns the trap for a C access that cannot be treated as an access to one whole element.
fn mistyped_access_trap(
    memory: &Memory,
    usage: AddressUse,
    fits: impl FnOnce(ValueFitQuery) -> bool,
) -> Option<(TrapKind, &'static str)> {
    match memory.overlap(usage.address, usage.value_type) {
        ElementOverlap::WholeElement => None,
        ElementOverlap::Misaligned => Some((TrapKind::Error, MISALIGNED_MESSAGE)),
        ElementOverlap::SeveralElements => Some((TrapKind::Error, SEVERAL_ELEMENTS_MESSAGE)),
        ElementOverlap::Narrower(low) => (usage.is_store && !fits(ValueFitQuery::Contents(low)))
            .then_some((TrapKind::Error, PARTIAL_STORE_MESSAGE)),
        // Tests written for herd keep pointers in an `int`, which is wide enough for any of
        // liftmus's addresses.
        ElementOverlap::Wider(own) => {
            let is_harmless =
                own.bytes >= 4 && (!usage.is_store || fits(ValueFitQuery::Stored(own)));
            (!is_harmless).then_some((TrapKind::Notice, ACCESS_TOO_WIDE_MESSAGE))
        }
    }
}
