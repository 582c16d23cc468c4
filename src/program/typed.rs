//! Accesses of C through a pointer whose type is not that of the location.
//!
//! An element is one word, which every access reads or writes as a whole. So a narrower store is
//! exact only while the bytes above it are all zero, and `unfold` refuses any other.

use super::memory::Location;
use super::{Addressing, Memory, ValueType};

/// How an access lies on the element that it reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overlap {
    WholeElement,
    /// It starts inside the element.
    Misaligned,
    /// It covers only the lowest bytes, which make up this type.
    Narrower(ValueType),
    /// It goes on into the next element of an array.
    SeveralElements,
    /// It goes on past the end of a location of this type.
    Wider(ValueType),
}

impl Memory {
    /// The declared location of C that `address` is in, and the offset from its start.
    fn typed_location(&self, address: u64) -> Option<(&Location, u64)> {
        let is_declared = self.addressing == Addressing::Typed && !self.is_past_the_end(address);
        self.locate(address).filter(|_| is_declared)
    }

    /// An `access` with no type takes that of the location.
    pub(super) fn overlap(&self, address: u64, access: Option<ValueType>) -> Overlap {
        let Some((location, offset)) = self.typed_location(address) else {
            return Overlap::WholeElement;
        };
        let own = location.value_type;
        match access.unwrap_or(own) {
            _ if !offset.is_multiple_of(own.bytes.into()) => Overlap::Misaligned,
            access if access.bytes == own.bytes => Overlap::WholeElement,
            access if access.bytes < own.bytes => Overlap::Narrower(ValueType {
                signed: false,
                ..access
            }),
            _ if location.is_array => Overlap::SeveralElements,
            _ => Overlap::Wider(own),
        }
    }

    /// The type that a value is converted to as it is stored at `address`, if that can change it.
    pub(super) fn stored_as(&self, address: u64, access: Option<ValueType>) -> Option<ValueType> {
        let own = self.typed_location(address)?.0.value_type;
        match self.overlap(address, access) {
            Overlap::Narrower(low) => Some(low),
            _ => (!own.includes(access.unwrap_or(ValueType::WORD))).then_some(own),
        }
    }

    /// The type that the word at `address` is converted to as it is loaded, if that can change it.
    pub(super) fn loaded_as(&self, address: u64, access: Option<ValueType>) -> Option<ValueType> {
        let access = access?;
        let held = self.typed_location(address);
        let held = held.map_or(ValueType::WORD, |(location, _)| location.value_type);
        (!access.includes(held)).then_some(access)
    }
}
