//! Gives each value of a variable a number, so that the initial one is 0, and keeps how it is spelt.

use std::collections::hash_map::Entry;
use std::fmt;

use rustc_hash::FxHashMap;

use crate::history::Variable;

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

#[derive(Default)]
pub(super) struct ValueCodes {
    codes: FxHashMap<(Variable, Value), i64>,
    pub spellings: FxHashMap<(Variable, i64), String>,
}

impl ValueCodes {
    /// Comes before any other value of the variable.
    pub fn set_initial(&mut self, variable: Variable, value: Value, spelling: String) {
        self.codes.insert((variable, value), 0);
        self.spellings.insert((variable, 0), spelling);
    }

    pub fn has_initial(&self, variable: Variable) -> bool {
        self.spellings.contains_key(&(variable, 0))
    }

    /// `spelling` is what stands between the brackets of an access.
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
