//! The named locations of a test, and their addresses.
//!
//! Each location has its own range of addresses, followed by a gap. An address therefore belongs to
//! at most one location, and an access that overruns a location does not reach the next.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{BinaryOp, Expr, ValueType, low_bits_mask};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;

const FIRST_LOCATION_ADDRESS: u64 = 0x6b1d_0000;
/// The distance between the starts of consecutive locations. It is twice the largest location's
/// size, so that overrunning one location does not reach the next.
const LOCATION_STRIDE: u64 = 2 * limits::LOCATION_BYTES;

/// How a source language maps addresses to units of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Addressing {
    /// Memory consists of little-endian bytes, as in hardware, and only the named locations exist.
    Bytes,
    /// Every integer is the address of a separate 64-bit word.
    Words,
    /// Addresses count bytes, as in C, but each element of a location is one word that holds a
    /// value of the location's type.
    Typed,
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub name: Arc<str>,
    pub value_type: ValueType,
    pub is_array: bool,
    pub initial_values: SmallVec<[u64; 1]>,
    /// Whether some thread or initial value refers to the location's address.
    pub is_used: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub addressing: Addressing,
    locations: Vec<Location>,
    index_by_name: Namespace,
}

/// A map from the name of each location to its index.
pub(crate) type Namespace = FxHashMap<Arc<str>, usize>;

/// Returns the index of the location that starts at `address`.
fn location_index_at(address: u64) -> usize {
    ((address - FIRST_LOCATION_ADDRESS) / LOCATION_STRIDE) as usize
}

impl Memory {
    pub fn new(addressing: Addressing) -> Self {
        Self {
            addressing,
            locations: Vec::new(),
            index_by_name: FxHashMap::default(),
        }
    }

    pub fn unit_bits(&self) -> u32 {
        if self.addressing == Addressing::Bytes {
            8
        } else {
            64
        }
    }

    /// Returns the distance between the addresses of consecutive elements of `location`.
    pub fn stride(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Words => 1,
            Addressing::Bytes | Addressing::Typed => location.value_type.bytes.into(),
        }
    }

    /// Returns the distance between consecutive elements of the location at `address`, or 1 if
    /// there is no location there.
    pub fn stride_at(&self, address: u64) -> u64 {
        self.location_and_offset(address)
            .map_or(1, |(location, _)| self.stride(location))
    }

    /// Returns whether `address` lies after the declared elements of its location.
    pub fn is_past_the_end(&self, address: u64) -> bool {
        self.location_and_offset(address)
            .is_some_and(|(location, offset)| offset >= self.declared_extent(location))
    }

    /// Returns the number of memory units that a value of `value_type` occupies.
    pub fn units_of_type(&self, value_type: ValueType) -> u8 {
        if self.addressing == Addressing::Bytes {
            value_type.bytes
        } else {
            1
        }
    }

    pub fn default_type(&self) -> ValueType {
        if self.addressing == Addressing::Bytes {
            ValueType::INT
        } else {
            ValueType::WORD
        }
    }

    /// Exchanges the current namespace with `other`, so that names refer to the locations in
    /// `other`.
    pub fn swap_namespace(&mut self, other: &mut Namespace) {
        std::mem::swap(&mut self.index_by_name, other);
    }

    /// Adds `prefix` to the name of each location in `other` whose name is also in the current
    /// namespace.
    pub fn prefix_clashing_names(&mut self, other: &Namespace, prefix: &str) {
        for (name, &index) in other {
            if self.has_location(name) {
                let own = &mut self.locations[index].name;
                *own = format!("{prefix}{own}").into();
            }
        }
    }

    /// Returns an expression that hashes `address` to a number below `LOCATION_BYTES`. Elements of
    /// the first `locations` locations get distinct numbers until the numbers run out.
    pub fn address_hash_expr(address: Expr, locations: usize) -> Expr {
        let offset = address - FIRST_LOCATION_ADDRESS;
        let element = offset.clone() & (LOCATION_STRIDE - 1);
        let location = offset.binary(BinaryOp::ShiftRight, u64::from(LOCATION_STRIDE.ilog2()));
        (location + element.binary(BinaryOp::Mul, locations as u64)) & (limits::LOCATION_BYTES - 1)
    }

    pub fn has_location(&self, name: &str) -> bool {
        self.index_by_name.contains_key(name)
    }

    pub fn starts_at_zero(&self, name: &str) -> bool {
        self.index_by_name.get(name).is_some_and(|&index| {
            self.locations[index]
                .initial_values
                .iter()
                .all(|&value| value == 0)
        })
    }

    /// Returns the address of the location `name`. The first mention of a name creates the
    /// location, with the initial value 0.
    pub fn address_or_create(&mut self, name: &str, span: Span) -> ParseResult<u64> {
        let index = match self.index_by_name.get(name) {
            Some(&index) => index,
            None if self.locations.len() == limits::LOCATIONS => {
                return Err(Diagnostic::limit_exceeded(
                    span,
                    "locations",
                    limits::LOCATIONS,
                ));
            }
            None => {
                let value_type = self.default_type();
                let name: Arc<str> = name.into();
                self.locations.push(Location {
                    name: name.clone(),
                    value_type,
                    is_array: false,
                    initial_values: smallvec![0],
                    is_used: false,
                });
                self.index_by_name.insert(name, self.locations.len() - 1);
                self.locations.len() - 1
            }
        };
        Ok(FIRST_LOCATION_ADDRESS + LOCATION_STRIDE * index as u64)
    }

    /// Returns the address of the location `name`, and marks the location as used by the program.
    pub fn address_marking_used(&mut self, name: &str, span: Span) -> ParseResult<u64> {
        let address = self.address_or_create(name, span)?;
        self.locations[location_index_at(address)].is_used = true;
        Ok(address)
    }

    pub fn is_location_used(&self, name: &str) -> bool {
        self.index_by_name
            .get(name)
            .is_some_and(|&index| self.locations[index].is_used)
    }

    pub fn used_names(&self) -> impl Iterator<Item = &str> {
        self.locations
            .iter()
            .filter(|location| location.is_used)
            .map(|location| &*location.name)
    }

    /// Returns how many elements of `location` can be named. Unless memory consists of bytes,
    /// elements need not be declared.
    pub fn nameable_element_count(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Bytes => location.initial_values.len() as u64,
            Addressing::Words | Addressing::Typed => limits::LOCATION_BYTES / self.stride(location),
        }
    }

    pub fn location_mut(&mut self, name: &str, span: Span) -> ParseResult<&mut Location> {
        let index = location_index_at(self.address_or_create(name, span)?);
        Ok(&mut self.locations[index])
    }

    /// Returns the location at `start`, which must be a result of [`Self::address_or_create`].
    pub fn location_at(&self, start: u64) -> &Location {
        &self.locations[location_index_at(start)]
    }

    /// Returns each named location with its address.
    pub fn locations(&self) -> impl Iterator<Item = (u64, &Location)> {
        (0..)
            .map(|index| FIRST_LOCATION_ADDRESS + LOCATION_STRIDE * index)
            .zip(&self.locations)
    }

    /// Returns the location that `address` lies in or in the gap after, and the offset of `address`
    /// from the location's start.
    pub fn location_and_offset(&self, address: u64) -> Option<(&Location, u64)> {
        let offset = address.checked_sub(FIRST_LOCATION_ADDRESS)?;
        Some((
            self.locations
                .get(usize::try_from(offset / LOCATION_STRIDE).ok()?)?,
            offset % LOCATION_STRIDE,
        ))
    }

    /// Returns the number of addresses that one element of `location` covers. A scalar in byte
    /// memory has room for a word, because tests often leave wide locations untyped.
    fn element_length(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Bytes if !location.is_array => ValueType::WORD.bytes.into(),
            _ => self.stride(location),
        }
    }

    /// Returns the number of addresses that the declared elements of `location` cover.
    fn declared_extent(&self, location: &Location) -> u64 {
        self.element_length(location) * location.initial_values.len() as u64
    }

    /// Returns whether `length` units at `address` exist, aligned or not. In byte memory they must
    /// lie within one location.
    pub fn contains_range(&self, address: u64, length: u8) -> bool {
        match self.addressing {
            Addressing::Words | Addressing::Typed => address != u64::MAX,
            Addressing::Bytes => {
                self.location_and_offset(address)
                    .is_some_and(|(location, offset)| {
                        offset + u64::from(length) <= self.declared_extent(location)
                    })
            }
        }
    }

    /// Returns whether `length` units at `address` exist and are aligned.
    pub fn is_valid_access(&self, address: u64, length: u8) -> bool {
        address.is_multiple_of(length.into()) && self.contains_range(address, length)
    }

    /// For an access that overruns a location, returns an array declaration that would make the
    /// location large enough.
    pub fn declaration_to_fit_access(&self, address: u64, length: u8) -> Option<String> {
        let (location, offset) = self
            .location_and_offset(address)
            .filter(|_| !self.contains_range(address, length))?;
        let end = offset + u64::from(length);
        let ValueType { bytes, signed } = location.value_type;
        let sign = if signed { "" } else { "u" };
        let count = end.div_ceil(bytes.into());
        let is_declarable = end <= limits::LOCATION_BYTES && !location.name.contains('@');
        is_declarable.then(|| format!("{sign}int{}_t {}[{count}]", 8 * bytes, location.name))
    }

    /// Returns the number of addresses that an access of `length` units to `location` covers.
    fn covered_address_count(&self, location: &Location, length: u8) -> u64 {
        match self.addressing {
            Addressing::Typed => self.stride(location),
            Addressing::Bytes | Addressing::Words => length.into(),
        }
    }

    /// Returns every aligned address within a named location at which `length` units can be
    /// accessed.
    pub fn named_addresses(&self, length: u8) -> impl Iterator<Item = u64> + '_ {
        self.locations().flat_map(move |(start, location)| {
            let step = self.covered_address_count(location, length);
            (0..self.declared_extent(location) / step).map(move |element| start + element * step)
        })
    }

    pub fn initial_value(&self, address: u64, length: u8) -> u64 {
        let is_zero = |location: &Location| location.initial_values[..] == [0];
        let starts_at_zero = |(location, offset)| offset == 0 && is_zero(location);
        if self
            .location_and_offset(address)
            .is_some_and(starts_at_zero)
        {
            return 0;
        }
        let unit = |address: u64| {
            let (location, offset) = self.location_and_offset(address)?;
            let element = self.element_length(location);
            let value = location.initial_values.get((offset / element) as usize)?;
            Some(value >> (8 * (offset % element)) & low_bits_mask(self.unit_bits()))
        };
        (0..u64::from(length)).fold(0, |value, index| {
            value | unit(address + index).unwrap_or(0) << (8 * index)
        })
    }

    /// Returns the location and the element's index, if the `length` units at `address` are exactly
    /// one element.
    pub fn element_at(&self, address: u64, length: u8) -> Option<(&Location, u64)> {
        let (location, offset) = self.location_and_offset(address)?;
        let length = self.covered_address_count(location, length);
        let is_whole = length == self.element_length(location) && offset % length == 0;
        (is_whole && offset / length < self.nameable_element_count(location))
            .then(|| (location, offset / length))
    }

    /// Returns a name such as `x` or `x+4` for `address`, if it belongs to a named location.
    pub fn name_of(&self, address: u64) -> Option<String> {
        let (location, offset) = self.location_and_offset(address)?;
        if offset > self.element_length(location) * self.nameable_element_count(location) {
            return None;
        }
        let name = &location.name;
        let step = self.offset_step(location);
        Some(match offset {
            0 => name.to_string(),
            _ if offset.is_multiple_of(step) => format!("{name}+{}", offset / step),
            _ => format!("(char *){name}+{offset}"),
        })
    }

    /// Returns the amount that `x+1` adds to the address of `location`: the size of an element for
    /// a C array, and otherwise 1.
    pub fn offset_step(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Typed if location.is_array => self.stride(location),
            _ => 1,
        }
    }
}
