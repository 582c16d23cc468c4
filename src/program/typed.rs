//! Handles accesses in C through a pointer whose type differs from the type of the location.
//!
//! Each element of a location is one word, which every access reads or writes as a whole. A
//! narrower store is therefore exact only while all the bytes above it are zero, and `unfold`
//! rejects any other narrower store.

use super::memory::Location;
use super::{Addressing, Memory, ValueType};

/// How a typed access overlaps the element at its address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ElementOverlap {
    WholeElement,
    /// The access starts in the middle of the element.
    Misaligned,
    /// The access covers only the element's lowest bytes, which form a value of the given type.
    Narrower(ValueType),
    /// The access extends into the next element of an array.
    SeveralElements,
    /// The access extends past the end of a scalar location, which has the given type.
    Wider(ValueType),
}

impl Memory {
    /// Returns the declared C location that contains `address`, and the offset of `address` within
    /// it.
    fn typed_location(&self, address: u64) -> Option<(&Location, u64)> {
        let is_declared = self.addressing == Addressing::Typed && !self.is_past_the_end(address);
        self.location_and_offset(address).filter(|_| is_declared)
    }

    /// Classifies how an access of type `access` overlaps the element at `address`. An access with
    /// no type is taken to have the location's type.
    pub(super) fn overlap(&self, address: u64, access: Option<ValueType>) -> ElementOverlap {
        let Some((location, offset)) = self.typed_location(address) else {
            return ElementOverlap::WholeElement;
        };
        let own = location.value_type;
        match access.unwrap_or(own) {
            _ if !offset.is_multiple_of(own.bytes.into()) => ElementOverlap::Misaligned,
            access if access.bytes == own.bytes => ElementOverlap::WholeElement,
            access if access.bytes < own.bytes => ElementOverlap::Narrower(ValueType {
                signed: false,
                ..access
            }),
            _ if location.is_array => ElementOverlap::SeveralElements,
            _ => ElementOverlap::Wider(own),
        }
    }

    /// Returns the type that a value is converted to when it is stored at `address`, or `None` if
    /// no conversion could change the value.
    pub(super) fn store_conversion_type(
        &self,
        address: u64,
        access: Option<ValueType>,
    ) -> Option<ValueType> {
        let own = self.typed_location(address)?.0.value_type;
        match self.overlap(address, access) {
            ElementOverlap::Narrower(low) => Some(low),
            _ => (!own.includes(access.unwrap_or(ValueType::WORD))).then_some(own),
        }
    }

    /// Returns the type that the word at `address` is converted to when it is loaded, or `None` if
    /// no conversion could change the value.
    pub(super) fn load_conversion_type(
        &self,
        address: u64,
        access: Option<ValueType>,
    ) -> Option<ValueType> {
        let access = access?;
        let held = self.typed_location(address);
        let held = held.map_or(ValueType::WORD, |(location, _)| location.value_type);
        (!access.includes(held)).then_some(access)
    }
}
