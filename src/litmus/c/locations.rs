//! Tracks the memory locations of a C test, and their types.
//!
//! A location has the type that the initial state declares, or else the widest type that a thread's
//! parameter gives it.

use rustc_hash::FxHashMap;

use super::specifiers;
use super::types::{BaseType, Type};
use crate::base::error::ParseResult;
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::litmus::parts::initial::{self, InitialStateEntry};
use crate::litmus::parts::literal::{Place, Value};
use crate::program::ValueType;

#[derive(Clone, Copy, Default)]
struct Location {
    /// The type that the initial state declares for the location, if any.
    declared_type: Option<ValueType>,
    /// The widest type that a thread's parameter gives the location, if any.
    parameter_type: Option<ValueType>,
    is_array: bool,
}

#[derive(Default)]
pub(super) struct Locations<'a> {
    by_name: FxHashMap<&'a str, Location>,
    /// The names of the locations, in order of first mention.
    pub names: Vec<&'a str>,
}

/// Parses the type of an entry of the initial state, if the entry has a type.
pub(super) fn parse_entry_type(input: &mut Cursor) -> ParseResult<Option<ValueType>> {
    let mut ahead = *input;
    let ty = specifiers::take_in_declaration(&mut ahead)
        .filter(|ty| !ty.equals_base_type(BaseType::Unknown));
    match ty.filter(|_| { ahead }.name().is_some()) {
        Some(ty) => {
            *input = ahead;
            Ok(Some(ty.register_type()))
        }
        None => initial::parse_declared_type(input),
    }
}

impl<'a> Locations<'a> {
    pub fn from_initial_entries(entries: &[InitialStateEntry<'a>]) -> Self {
        let mut locations = Self::default();
        for entry in entries {
            if let Place::Memory { name, index } = entry.place {
                let is_list = entry
                    .literal
                    .as_ref()
                    .is_some_and(|literal| matches!(literal.value, Value::Array(_)));
                let location = locations.get_or_insert(name);
                location.declared_type = entry.value_type.or(location.declared_type);
                location.is_array |= index.is_some() || is_list;
            }
        }
        locations
    }

    fn get_or_insert(&mut self, name: &'a str) -> &mut Location {
        self.by_name.entry(name).or_insert_with(|| {
            self.names.push(name);
            Location::default()
        })
    }

    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// Records that a thread has a parameter `name` of type `pointee *`. If the initial state
    /// declares `name` as an array with another element size, and one of the two sizes is 4 bytes,
    /// returns the declared element type, which was probably meant.
    pub fn add_parameter(&mut self, name: &'a str, pointee: Type) -> Option<Type> {
        let location = self.get_or_insert(name);
        let given = pointee.value_type()?;
        if location
            .parameter_type
            .is_none_or(|known| known.bytes < given.bytes)
        {
            location.parameter_type = Some(given);
        }
        let declared = location.declared_type.filter(|_| location.is_array)?;
        let is_likely_mistake =
            declared.bytes != given.bytes && declared.bytes.min(given.bytes) == 4;
        is_likely_mistake
            .then(|| Type::from_base(BaseType::Integer(declared)).with_atomic(pointee.is_atomic()))
    }

    /// Returns the element size in bytes of the test's first typed array, or 8 if there is none.
    pub fn first_array_element_size(&self) -> u64 {
        let mut arrays = self
            .names
            .iter()
            .map(|name| self.by_name[name])
            .filter(|location| location.is_array);
        let value_type = arrays.find_map(|array| array.declared_type.or(array.parameter_type));
        value_type.unwrap_or(ValueType::WORD).bytes.into()
    }

    /// Returns an initial-state entry for each location that gets its type only from thread
    /// parameters. herd7 ignores those types, so with `mimics_herd` only arrays, which need a size,
    /// are declared.
    pub fn entries_from_parameter_types(
        &self,
        mimics_herd: bool,
    ) -> impl Iterator<Item = InitialStateEntry<'a>> {
        self.names.iter().filter_map(move |&name| {
            let location = self.by_name[name];
            let is_open = location.declared_type.is_none() && (location.is_array || !mimics_herd);
            Some(InitialStateEntry {
                value_type: Some(location.parameter_type.filter(|_| is_open)?),
                place: Place::Memory { name, index: None },
                literal: None,
                span: Span::default(),
            })
        })
    }
}
