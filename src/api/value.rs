//! The value of a register or a location.

use std::fmt;

/// A value in a final state or in an event. It is displayed as herd writes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A number. It is wide enough for every signed and every unsigned value of 64 bits.
    Integer(i128),
    /// The address of a location, such as `x` or `a+1`, or the identifier of a transaction.
    Symbol(String),
    /// The address of the instruction with this label.
    Label(String),
    /// The elements of an array, in order.
    Array(Vec<Value>),
}

impl Value {
    /// Returns the number, if the value is one.
    pub fn as_integer(&self) -> Option<i128> {
        match *self {
            Value::Integer(number) => Some(number),
            Value::Symbol(_) | Value::Label(_) | Value::Array(_) => None,
        }
    }

    /// Writes the value, with its numbers in decimal or in hexadecimal.
    pub(super) fn write(&self, out: &mut dyn fmt::Write, is_hexadecimal: bool) -> fmt::Result {
        match self {
            Value::Integer(number) if is_hexadecimal => write!(out, "{number:#x}"),
            Value::Integer(number) => out.write_str(itoa::Buffer::new().format(*number)),
            Value::Symbol(name) => out.write_str(name),
            Value::Label(name) => write!(out, "label:\"{name}\""),
            Value::Array(elements) => {
                for (index, element) in elements.iter().enumerate() {
                    out.write_char(if index == 0 { '{' } else { ',' })?;
                    element.write(out, is_hexadecimal)?;
                }
                out.write_char('}')
            }
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, false)
    }
}
