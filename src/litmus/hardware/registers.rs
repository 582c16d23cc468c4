//! The registers of an instruction set, as the initial state, the instructions and the condition
//! name them.

use nom::Parser;
use nom::character::complete::u32;
use nom::combinator::all_consuming;
use nom::sequence::preceded;
use rustc_hash::FxHashMap;

use crate::base::syntax::token::tag_any_case;
use crate::program::Reg;

/// The number, width and names of an instruction set's registers.
pub(super) struct RegisterFile {
    /// The number of registers in the instruction set, including the condition flags.
    pub count: usize,
    /// The width of a general register, in bits.
    pub bits: u32,
    /// Looks up an architectural register by any of its names.
    pub find_by_name: fn(&str) -> Option<Reg>,
    /// Returns a register's canonical name, as herd's logs print it.
    pub canonical_name: fn(Reg) -> String,
}

/// One thread's symbolic registers, which are written `%name` and have no architectural number.
pub(super) type SymbolicRegisters = FxHashMap<String, Reg>;

impl RegisterFile {
    /// Looks up `name` as an architectural register, or else among the `symbolic` registers.
    pub fn look_up(&self, name: &str, symbolic: &SymbolicRegisters) -> Option<Reg> {
        (self.find_by_name)(name).or_else(|| symbolic.get(name).copied())
    }
}

/// Parses a name such as `X12`: `prefix` in either letter case, and then a number below `limit`.
pub(super) fn parse_numbered_name(text: &str, prefix: &str, limit: u32) -> Option<u32> {
    let (_, number) = all_consuming(preceded(tag_any_case(prefix), u32))
        .parse(text)
        .ok()?;
    (number < limit).then_some(number)
}

/// Returns the index of `name` in `names`, ignoring letter case.
pub(super) fn index_ignoring_case(name: &str, names: &[&str]) -> Option<u32> {
    let index = names
        .iter()
        .position(|known| known.eq_ignore_ascii_case(name))?;
    Some(index as u32)
}
