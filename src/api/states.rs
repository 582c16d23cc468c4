//! How values and final states are written and sorted.

use std::cmp::Ordering;
use std::fmt::Write;

use super::Test;
use crate::engine::{StateId, StateTable};
use crate::program::{PreExecution, ValueType};

/// How values are written.
#[derive(Clone, Copy)]
pub(super) struct ValueFormat<'a> {
    pub test: &'a Test,
    pub pre: &'a PreExecution,
    pub is_hexadecimal: bool,
}

impl ValueFormat<'_> {
    fn is_digit(self, value: u64) -> bool {
        value < 10 && !self.is_hexadecimal
    }

    /// A number, or the name of the location, label or transaction that it stands for.
    pub fn write(self, text: &mut String, value: u64, signed: bool) {
        if self.is_digit(value) {
            text.push(char::from(b'0' + value as u8));
        } else {
            self.write_any(text, value, signed);
        }
    }

    fn write_any(self, text: &mut String, value: u64, signed: bool) {
        let label = || {
            let mut labels = self.test.program().labels.iter();
            let (_, name) = labels.find(|(address, _)| *address == value)?;
            Some(format!("label:\"{name}\""))
        };
        let _ = match self.pre.symbol(value).or_else(label) {
            Some(symbol) => text.write_str(&symbol),
            None if self.is_hexadecimal => write!(text, "{value:#x}"),
            None if signed => write!(text, "{}", value as i64),
            None => write!(text, "{value}"),
        };
    }
}

/// One of the numbers of a state.
struct Column {
    /// Where its digit stands in the template.
    place: usize,
    value_type: ValueType,
}

pub(super) struct StateFormat<'a> {
    values: ValueFormat<'a>,
    /// The text of a state in which every number is 0.
    template: String,
    columns: Vec<Column>,
}

impl<'a> StateFormat<'a> {
    pub fn new(values: ValueFormat<'a>) -> Self {
        let condition = &values.test.program().condition;
        let mut columns = Vec::with_capacity(condition.observed.len());
        let mut template = String::with_capacity(16 * condition.observed.len());
        for id in condition.listed() {
            let observed = &condition.observed[id];
            let is_array = observed.width() > 1;
            if !template.is_empty() {
                template.push(' ');
            }
            template.push_str(&observed.name);
            template.push('=');
            for element in 0..observed.width() {
                if is_array {
                    template.push(if element == 0 { '{' } else { ',' });
                }
                columns.push(Column {
                    place: template.len(),
                    value_type: observed.value_type,
                });
                template.push('0');
            }
            if is_array {
                template.push('}');
            }
            template.push(';');
        }
        Self {
            values,
            template,
            columns,
        }
    }

    pub fn text(&self, state: &[u64]) -> String {
        let mut text = String::with_capacity(self.template.len());
        let mut copied = 0;
        for (&Column { place, value_type }, &value) in self.columns.iter().zip(state) {
            text.push_str(&self.template[copied..place]);
            copied = place + 1;
            let shown = if self.values.is_hexadecimal {
                value
            } else {
                value_type.widen(value)
            };
            self.values.write(&mut text, shown, value_type.signed);
        }
        text + &self.template[copied..]
    }

    /// The text of each state on a line of its own. Most need only their digits filled in.
    pub fn lines(&self, table: &StateTable, order: &[StateId]) -> String {
        let mut lines = Vec::with_capacity(order.len() * (self.template.len() + 1));
        for &id in order {
            let state = table.state(id);
            if state.iter().all(|&value| self.values.is_digit(value)) {
                let start = lines.len();
                lines.extend_from_slice(self.template.as_bytes());
                for (column, &digit) in self.columns.iter().zip(state) {
                    lines[start + column.place] += digit as u8;
                }
            } else {
                lines.extend_from_slice(self.text(state).as_bytes());
            }
            lines.push(b'\n');
        }
        String::from_utf8(lines).unwrap_or_default()
    }

    pub fn sorted(&self, table: &StateTable) -> Vec<StateId> {
        // Numbers this small have no sign and no name in any type.
        const MOST_BITS: u32 = 7;
        let all_ones = table.numbers().iter().fold(0, |all, number| all | number);
        let bits = u64::BITS - all_ones.leading_zeros();
        let mut order: Vec<StateId> = table.tallies.ids().collect();
        if bits <= MOST_BITS && bits as usize * self.columns.len() <= 64 {
            let pack = |packed: u64, number: &u64| packed << bits | number;
            order.sort_by_cached_key(|&id| table.state(id).iter().fold(0, pack));
        } else {
            order.sort_unstable_by(|&a, &b| self.compare(table.state(a), table.state(b)));
        }
        order
    }

    /// In C, as in herd, addresses come after numbers and in the order of their names.
    fn compare(&self, a: &[u64], b: &[u64]) -> Ordering {
        let Some(column) = a.iter().zip(b).position(|(a, b)| a != b) else {
            return Ordering::Equal;
        };
        let number = |state: &[u64]| self.columns[column].value_type.widen(state[column]) as i64;
        let name = |state: &[u64]| self.values.pre.memory.name_of(state[column]);
        let by_number = number(a).cmp(&number(b));
        if self.values.test.notation().is_c_or_lisa() {
            name(a).cmp(&name(b)).then(by_number)
        } else {
            by_number
        }
    }
}
