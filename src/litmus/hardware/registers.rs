//! The registers of an instruction set, as the initial state, the instructions and the condition
//! name them.

use crate::program::Reg;

pub(super) struct RegisterFile {
    /// How many registers there are, flags included.
    pub count: usize,
    pub bits: u32,
    pub find: fn(&str) -> Option<Reg>,
    /// The name that logs use.
    pub name: fn(Reg) -> String,
}

/// `text` without `prefix`, in either letter case, as a number below `limit`.
pub(super) fn numbered(text: &str, prefix: &str, limit: u32) -> Option<u32> {
    let (start, digits) = text.split_at_checked(prefix.len())?;
    digits.parse().ok().filter(|&number| {
        start.eq_ignore_ascii_case(prefix) && number < limit && !digits.starts_with('+')
    })
}
