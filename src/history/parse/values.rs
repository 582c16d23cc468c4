//! Numbers the values of each variable so that the initial value is 0, and records how each value
//! is spelt in the source.

use std::collections::hash_map::Entry;
use std::fmt;

use rustc_hash::FxHashMap;

use crate::history::Variable;

/// A value as the source spells it, before it is given a numeric code.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Number(i64),
    Name(String),
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => number.fmt(out),
            Value::Name(name) => name.fmt(out),
        }
    }
}

/// The numeric code and the source spelling of each value of each variable.
#[derive(Default)]
pub(super) struct ValueCodes {
    codes: FxHashMap<(Variable, Value), i64>,
    pub spellings: FxHashMap<(Variable, i64), String>,
}

impl ValueCodes {
    /// Gives the initial value of `variable` the code 0. Must be called before any other value of
    /// the variable is given a code.
    pub fn set_initial(&mut self, variable: Variable, value: Value, spelling: String) {
        self.codes.insert((variable, value), 0);
        self.spellings.insert((variable, 0), spelling);
    }

    pub fn has_initial(&self, variable: Variable) -> bool {
        self.spellings.contains_key(&(variable, 0))
    }

    /// Returns the code of a value, assigning a fresh code if the value is new. `spelling` is how
    /// the source writes the variable and the value, such as `x,1`.
    pub fn code(&mut self, variable: Variable, value: Value, spelling: String) -> i64 {
        let fresh = self.codes.len() as i64 + 1;
        match self.codes.entry((variable, value)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                self.spellings.insert((variable, fresh), spelling);
                *place.insert(fresh)
            }
        }
    }
}
