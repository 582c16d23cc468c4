//! The named locations of a test and their addresses.
//!
//! Each location has a range of its own with a gap after it, so an address names at most one, and
//! an access that runs off one does not reach the next.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{BinaryOp, Expr, ValueType, mask};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;

const DATA_BASE: u64 = 0x6b1d_0000;
/// Twice the largest location, so that running off the end of one does not land in the next.
const STRIDE: u64 = 2 * limits::LOCATION_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Addressing {
    /// As in hardware: little-endian bytes, and only the named locations exist.
    Bytes,
    /// As in the paper: every integer is the address of a 64-bit word.
    Words,
    /// As in C: addresses count bytes, but each element of a location is one word, which holds a
    /// value of the location's type.
    Typed,
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub name: Arc<str>,
    pub value_type: ValueType,
    pub is_array: bool,
    pub initial: SmallVec<[u64; 1]>,
    /// Some thread or initial value has its address.
    pub is_used: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub addressing: Addressing,
    locations: Vec<Location>,
    by_name: Namespace,
}

/// Locations by their names.
pub(crate) type Namespace = FxHashMap<Arc<str>, usize>;

/// Of the location that starts at `address`.
fn index_at(address: u64) -> usize {
    ((address - DATA_BASE) / STRIDE) as usize
}

impl Memory {
    pub fn new(addressing: Addressing) -> Self {
        Self {
            addressing,
            locations: Vec::new(),
            by_name: FxHashMap::default(),
        }
    }

    pub fn unit_bits(&self) -> u32 {
        if self.addressing == Addressing::Bytes {
            8
        } else {
            64
        }
    }

    /// How far apart the addresses of the elements of `location` are.
    pub fn stride(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Words => 1,
            Addressing::Bytes | Addressing::Typed => location.value_type.bytes.into(),
        }
    }

    /// The same for the location at `address`, or 1 if there is none.
    pub fn stride_at(&self, address: u64) -> u64 {
        self.locate(address)
            .map_or(1, |(location, _)| self.stride(location))
    }

    /// Whether `address` lies past the elements that its location was declared with.
    pub fn is_past_the_end(&self, address: u64) -> bool {
        self.locate(address)
            .is_some_and(|(location, offset)| offset >= self.extent(location))
    }

    /// The units that a value of this type takes.
    pub fn length_of(&self, value_type: ValueType) -> u8 {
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

    /// Makes names mean the locations of `other`, which takes the present ones.
    pub fn swap_namespace(&mut self, other: &mut Namespace) {
        std::mem::swap(&mut self.by_name, other);
    }

    /// Puts `prefix` before each name of `other` that is also taken here.
    pub fn tell_apart(&mut self, other: &Namespace, prefix: &str) {
        for (name, &index) in other {
            if self.knows(name) {
                let own = &mut self.locations[index].name;
                *own = format!("{prefix}{own}").into();
            }
        }
    }

    /// A number below `LOCATION_BYTES` for `address`. The elements of the first `locations` get
    /// different ones for as long as those last.
    pub fn hash(address: Expr, locations: usize) -> Expr {
        let offset = address - DATA_BASE;
        let element = offset.clone() & (STRIDE - 1);
        let location = offset.binary(BinaryOp::ShiftRight, u64::from(STRIDE.ilog2()));
        (location + element.binary(BinaryOp::Mul, locations as u64)) & (limits::LOCATION_BYTES - 1)
    }

    pub fn knows(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn starts_at_zero(&self, name: &str) -> bool {
        self.by_name.get(name).is_some_and(|&index| {
            self.locations[index]
                .initial
                .iter()
                .all(|&value| value == 0)
        })
    }

    /// The address of `name`, which starts to exist, as 0, when it is first mentioned.
    pub fn address(&mut self, name: &str, span: Span) -> Parsed<u64> {
        let index = match self.by_name.get(name) {
            Some(&index) => index,
            None if self.locations.len() == limits::LOCATIONS => {
                return Err(Diagnostic::limit(span, "locations", limits::LOCATIONS));
            }
            None => {
                let value_type = self.default_type();
                let name: Arc<str> = name.into();
                self.locations.push(Location {
                    name: name.clone(),
                    value_type,
                    is_array: false,
                    initial: smallvec![0],
                    is_used: false,
                });
                self.by_name.insert(name, self.locations.len() - 1);
                self.locations.len() - 1
            }
        };
        Ok(DATA_BASE + STRIDE * index as u64)
    }

    /// The address of `name`, for a program that uses it.
    pub fn refer_to(&mut self, name: &str, span: Span) -> Parsed<u64> {
        let address = self.address(name, span)?;
        self.locations[index_at(address)].is_used = true;
        Ok(address)
    }

    pub fn is_used(&self, name: &str) -> bool {
        self.by_name
            .get(name)
            .is_some_and(|&index| self.locations[index].is_used)
    }

    pub fn used_names(&self) -> impl Iterator<Item = &str> {
        self.locations
            .iter()
            .filter(|location| location.is_used)
            .map(|location| &*location.name)
    }

    /// How many elements of `location` have names. Words need no declaration.
    pub fn elements(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Bytes => location.initial.len() as u64,
            Addressing::Words | Addressing::Typed => limits::LOCATION_BYTES / self.stride(location),
        }
    }

    pub fn location_mut(&mut self, name: &str, span: Span) -> Parsed<&mut Location> {
        let index = index_at(self.address(name, span)?);
        Ok(&mut self.locations[index])
    }

    /// `start` is what [`Self::address`] has returned.
    pub fn location_at(&self, start: u64) -> &Location {
        &self.locations[index_at(start)]
    }

    /// Each named location with its address.
    pub fn locations(&self) -> impl Iterator<Item = (u64, &Location)> {
        (0..)
            .map(|index| DATA_BASE + STRIDE * index)
            .zip(&self.locations)
    }

    /// The location that `address` is in or just after, and the offset from its start.
    pub fn locate(&self, address: u64) -> Option<(&Location, u64)> {
        let offset = address.checked_sub(DATA_BASE)?;
        Some((
            self.locations.get(usize::try_from(offset / STRIDE).ok()?)?,
            offset % STRIDE,
        ))
    }

    /// The units in one element. A scalar has room for a word, because tests often leave wide
    /// locations untyped.
    fn element_length(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Bytes if !location.is_array => ValueType::WORD.bytes.into(),
            _ => self.stride(location),
        }
    }

    fn extent(&self, location: &Location) -> u64 {
        self.element_length(location) * location.initial.len() as u64
    }

    /// Whether the access stays within one location, aligned or not.
    pub fn holds(&self, address: u64, length: u8) -> bool {
        match self.addressing {
            Addressing::Words | Addressing::Typed => address != u64::MAX,
            Addressing::Bytes => self.locate(address).is_some_and(|(location, offset)| {
                offset + u64::from(length) <= self.extent(location)
            }),
        }
    }

    pub fn is_valid(&self, address: u64, length: u8) -> bool {
        address.is_multiple_of(length.into()) && self.holds(address, length)
    }

    /// The declaration under which the location just before `address` would hold the access.
    pub fn declaration_for(&self, address: u64, length: u8) -> Option<String> {
        let (location, offset) = self
            .locate(address)
            .filter(|_| !self.holds(address, length))?;
        let end = offset + u64::from(length);
        let ValueType { bytes, signed } = location.value_type;
        let sign = if signed { "" } else { "u" };
        let count = end.div_ceil(bytes.into());
        let is_declarable = end <= limits::LOCATION_BYTES && !location.name.contains('@');
        is_declarable.then(|| format!("{sign}int{}_t {}[{count}]", 8 * bytes, location.name))
    }

    /// How many addresses an access of `length` units to `location` covers.
    fn bytes_of(&self, location: &Location, length: u8) -> u64 {
        match self.addressing {
            Addressing::Typed => self.stride(location),
            Addressing::Bytes | Addressing::Words => length.into(),
        }
    }

    /// Every address within a named location at which `length` units can be accessed.
    pub fn named_addresses(&self, length: u8) -> impl Iterator<Item = u64> + '_ {
        self.locations().flat_map(move |(start, location)| {
            let step = self.bytes_of(location, length);
            (0..self.extent(location) / step).map(move |element| start + element * step)
        })
    }

    pub fn initial(&self, address: u64, length: u8) -> u64 {
        let is_zero = |location: &Location| location.initial[..] == [0];
        let starts_at_zero = |(location, offset)| offset == 0 && is_zero(location);
        if self.locate(address).is_some_and(starts_at_zero) {
            return 0;
        }
        let unit = |address: u64| {
            let (location, offset) = self.locate(address)?;
            let element = self.element_length(location);
            let value = location.initial.get((offset / element) as usize)?;
            Some(value >> (8 * (offset % element)) & mask(self.unit_bits()))
        };
        (0..u64::from(length)).fold(0, |value, index| {
            value | unit(address + index).unwrap_or(0) << (8 * index)
        })
    }

    /// The location and the index of the element that these units are, if they are a whole one.
    pub fn element_at(&self, address: u64, length: u8) -> Option<(&Location, u64)> {
        let (location, offset) = self.locate(address)?;
        let length = self.bytes_of(location, length);
        let is_whole = length == self.element_length(location) && offset % length == 0;
        (is_whole && offset / length < self.elements(location)).then(|| (location, offset / length))
    }

    /// `x` or `x+4`, if `address` belongs to a named location.
    pub fn name_of(&self, address: u64) -> Option<String> {
        let (location, offset) = self.locate(address)?;
        if offset > self.element_length(location) * self.elements(location) {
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

    /// What `x+1` adds to the address of `location`. For an array of C that is one element.
    pub fn offset_step(&self, location: &Location) -> u64 {
        match self.addressing {
            Addressing::Typed if location.is_array => self.stride(location),
            _ => 1,
        }
    }
}
