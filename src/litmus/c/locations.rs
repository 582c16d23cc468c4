//! The locations of a C test, and their types.
//!
//! A location has the type that the initial state gives it, or else the widest that a parameter does.

use rustc_hash::FxHashMap;

use super::specifiers;
use super::types::{Base, Type};
use crate::base::error::Parsed;
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::litmus::parts::initial::{self, Entry};
use crate::litmus::parts::literal::{Place, Value};
use crate::program::ValueType;

#[derive(Clone, Copy, Default)]
struct Location {
    declared: Option<ValueType>,
    of_parameters: Option<ValueType>,
    is_array: bool,
}

#[derive(Default)]
pub(super) struct Locations<'a> {
    by_name: FxHashMap<&'a str, Location>,
    /// In the order in which they are first mentioned.
    pub names: Vec<&'a str>,
}

/// Takes the type of an entry of the initial state, if it has one.
pub(super) fn entry_type(input: &mut Cursor) -> Parsed<Option<ValueType>> {
    let mut ahead = *input;
    let of = specifiers::take_declared(&mut ahead).filter(|of| !of.is(Base::Unknown));
    match of.filter(|_| { ahead }.name().is_some()) {
        Some(of) => {
            *input = ahead;
            Ok(Some(of.held()))
        }
        None => initial::declared_type(input),
    }
}

impl<'a> Locations<'a> {
    pub fn of(entries: &[Entry<'a>]) -> Self {
        let mut locations = Self::default();
        for entry in entries {
            if let Place::Memory { name, index } = entry.place {
                let is_list = entry
                    .literal
                    .as_ref()
                    .is_some_and(|literal| matches!(literal.value, Value::Array(_)));
                let location = locations.entry(name);
                location.declared = entry.value_type.or(location.declared);
                location.is_array |= index.is_some() || is_list;
            }
        }
        locations
    }

    fn entry(&mut self, name: &'a str) -> &mut Location {
        self.by_name.entry(name).or_insert_with(|| {
            self.names.push(name);
            Location::default()
        })
    }

    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// Notes a parameter that leads to a `pointee`. If that is `int` and the elements of the array are
    /// declared as `long`, or the reverse, it returns the type that was probably meant.
    pub fn add_parameter(&mut self, name: &'a str, pointee: Type) -> Option<Type> {
        let location = self.entry(name);
        let given = pointee.value_type()?;
        if location
            .of_parameters
            .is_none_or(|known| known.bytes < given.bytes)
        {
            location.of_parameters = Some(given);
        }
        let declared = location.declared.filter(|_| location.is_array)?;
        let is_slip = declared.bytes != given.bytes && declared.bytes.min(given.bytes) == 4;
        is_slip.then(|| Type::of(Base::Integer(declared)).with_atomic(pointee.is_atomic()))
    }

    /// The size of the elements of the first array.
    pub fn stride(&self) -> u64 {
        let mut arrays = self
            .names
            .iter()
            .map(|name| self.by_name[name])
            .filter(|location| location.is_array);
        let value_type = arrays.find_map(|array| array.declared.or(array.of_parameters));
        value_type.unwrap_or(ValueType::WORD).bytes.into()
    }

    /// Declarations for the locations that only parameters give a type. herd7 takes none from a
    /// parameter, so `is_as_herd` leaves out all but the arrays, which need a size.
    pub fn declarations(&self, is_as_herd: bool) -> impl Iterator<Item = Entry<'a>> {
        self.names.iter().filter_map(move |&name| {
            let location = self.by_name[name];
            let is_open = location.declared.is_none() && (location.is_array || !is_as_herd);
            Some(Entry {
                value_type: Some(location.of_parameters.filter(|_| is_open)?),
                place: Place::Memory { name, index: None },
                literal: None,
                span: Span::default(),
            })
        })
    }
}
