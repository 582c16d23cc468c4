//! Final states: their values, their text and their order.

use std::cmp::Ordering;
use std::fmt;

use super::{Test, Value};
use crate::engine::{StateId, StateTable};
use crate::program::{PreExecution, State, ValueType};

/// One final state. It is displayed as herd writes it: `0:X1=1; [x]=2;`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FinalState {
    observations: Vec<Observation>,
    pub(crate) numbers: State,
    executions: Option<u64>,
    satisfies: bool,
}

/// One register, location or fact of a final state.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Observation {
    name: String,
    value: Value,
    /// The value as it is printed, which depends on the options of the run.
    text: String,
}

impl FinalState {
    /// Returns the registers, locations and facts that the test observes, each with its value as
    /// text. [`Self::observed`] gives typed values.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        self.observations
            .iter()
            .map(|own| (own.name.as_str(), own.text.as_str()))
    }

    /// Returns the registers, locations and facts that the test observes, each with its value.
    pub fn observed(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.observations
            .iter()
            .map(|own| (own.name.as_str(), &own.value))
    }

    /// Returns the value of a register such as `0:X1`, or of a location such as `x` or `[x]`, if
    /// the test observes it.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let is_meant = |own: &str| {
            own == name || own.strip_prefix('[').and_then(|own| own.strip_suffix(']')) == Some(name)
        };
        self.observed()
            .find_map(|(own, value)| is_meant(own).then_some(value))
    }

    /// Returns how many legal executions end in this state, unless they were not counted.
    pub fn executions(&self) -> Option<u64> {
        self.executions
    }

    /// Returns whether the test's proposition holds in this state.
    pub fn satisfies(&self) -> bool {
        self.satisfies
    }
}

impl fmt::Display for FinalState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items = self
            .values()
            .map(|(name, value)| format!("{name}={value};"));
        out.pad(&items.collect::<Vec<_>>().join(" "))
    }
}

/// Turns the numbers of one test into values and text.
#[derive(Clone, Copy)]
pub(super) struct ValueFormat<'a> {
    pub test: &'a Test,
    pub pre: &'a PreExecution,
    pub is_hexadecimal: bool,
}

impl ValueFormat<'_> {
    /// Returns the location, label or transaction that `bits` stands for, or else the number.
    pub fn value(self, bits: u64, signed: bool) -> Value {
        let mut labels = self.test.program().labels.iter();
        if let Some(symbol) = self.pre.symbolic_name_of_value(bits) {
            Value::Symbol(symbol)
        } else if let Some((_, name)) = labels.find(|(address, _)| *address == bits) {
            Value::Label(name.to_string())
        } else if signed && !self.is_hexadecimal {
            Value::Integer((bits as i64).into())
        } else {
            Value::Integer(bits.into())
        }
    }

    pub fn write(self, text: &mut String, value: &Value) {
        // Writing to a string cannot fail.
        let _ = value.write(text, self.is_hexadecimal);
    }
}

/// One register, location or fact that the final states of a test list.
struct Column<'a> {
    name: &'a str,
    value_type: ValueType,
    /// Where its numbers are in a state. An array has several.
    positions_in_state: std::ops::Range<usize>,
}

/// Turns the final states of one test into values and text, and sorts them.
pub(super) struct StateFormat<'a> {
    values: ValueFormat<'a>,
    columns: Vec<Column<'a>>,
}

impl<'a> StateFormat<'a> {
    pub fn new(values: ValueFormat<'a>) -> Self {
        let condition = &values.test.program().condition;
        let mut columns: Vec<Column> = Vec::new();
        for id in condition.listed_items() {
            let observed = &condition.observed[id];
            let start = columns.last().map_or(0, |last| last.positions_in_state.end);
            columns.push(Column {
                name: &observed.name,
                value_type: observed.value_type,
                positions_in_state: start..start + observed.value_count(),
            });
        }
        Self { values, columns }
    }

    fn value(&self, column: &Column, state: &[u64]) -> Value {
        let scalar = |&bits: &u64| {
            let widened = if self.values.is_hexadecimal {
                bits
            } else {
                column.value_type.truncate_and_extend(bits)
            };
            self.values.value(widened, column.value_type.signed)
        };
        match &state[column.positions_in_state.clone()] {
            [only] => scalar(only),
            several => Value::Array(several.iter().map(scalar).collect()),
        }
    }

    pub fn final_state(
        &self,
        state: &[u64],
        executions: Option<u64>,
        satisfies: bool,
    ) -> FinalState {
        let observation = |column: &Column| {
            let value = self.value(column, state);
            let mut text = String::new();
            self.values.write(&mut text, &value);
            Observation {
                name: column.name.into(),
                value,
                text,
            }
        };
        FinalState {
            observations: self.columns.iter().map(observation).collect(),
            numbers: state.into(),
            executions,
            satisfies,
        }
    }

    /// Appends `state` to `text`, as herd writes it.
    pub fn write(&self, text: &mut String, state: &[u64]) {
        for (index, column) in self.columns.iter().enumerate() {
            if index > 0 {
                text.push(' ');
            }
            text.push_str(column.name);
            text.push('=');
            self.values.write(text, &self.value(column, state));
            text.push(';');
        }
    }

    pub fn sorted(&self, table: &StateTable) -> Vec<StateId> {
        let mut order: Vec<StateId> = table.tallies.ids().collect();
        order.sort_unstable_by(|&a, &b| self.compare(table.state(a), table.state(b)));
        order
    }

    /// Orders states by their first differing number. In C, as in herd, addresses come after
    /// numbers and in the order of their names.
    fn compare(&self, a: &[u64], b: &[u64]) -> Ordering {
        let Some(index) = a.iter().zip(b).position(|(a, b)| a != b) else {
            return Ordering::Equal;
        };
        let column = self
            .columns
            .partition_point(|column| column.positions_in_state.end <= index);
        let number = |state: &[u64]| {
            self.columns[column]
                .value_type
                .truncate_and_extend(state[index]) as i64
        };
        let name = |state: &[u64]| self.values.pre.memory.name_of(state[index]);
        let by_number = number(a).cmp(&number(b));
        if self.values.test.notation().is_c_or_lisa() {
            name(a).cmp(&name(b)).then(by_number)
        } else {
            by_number
        }
    }
}
