//! Parses and evaluates relocations such as `:lo12:x`, `%hi(x)` and `x@ha`, with which compilers
//! build a location's address from its parts.

use memchr::memchr3_iter;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::char;
use nom::combinator::{cut, opt, value};
use nom::sequence::{delimited, preceded, separated_pair};

use crate::base::syntax::token::integer;
use crate::base::syntax::{IResult, after_whitespace};
use crate::litmus::parts::table::label_name;

/// The part of an address that a relocation selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AddressPart {
    /// The given number of low bits of the address, as an unsigned number.
    Low(u32),
    /// The address shifted right by the given number of bits.
    High(u32),
    /// The given number of low bits of the address, sign-extended.
    SignedLow(u32),
    /// The address shifted right by the given number of bits, plus 1 if the bits shifted out are
    /// negative when sign-extended, as for Power's `@ha`.
    AdjustedHigh(u32),
    /// The whole address, which RISC-V's `auipc` loads unchanged for `%pcrel_hi(x)`.
    WholeAddress,
    /// The value 0, for RISC-V's `%pcrel_lo`, since `auipc` has already loaded the whole address.
    Zero,
}

impl AddressPart {
    /// Returns the selected part of `address`.
    pub fn extract(self, address: u64) -> u64 {
        match self {
            AddressPart::Low(bits) => address % (1 << bits),
            AddressPart::High(bits) => address >> bits,
            AddressPart::SignedLow(bits) => {
                address.wrapping_sub(AddressPart::AdjustedHigh(bits).extract(address) << bits)
            }
            AddressPart::AdjustedHigh(bits) => address.wrapping_add(1 << (bits - 1)) >> bits,
            AddressPart::WholeAddress => address,
            AddressPart::Zero => 0,
        }
    }
}

/// A location's name and an offset in bytes from the location's start, as in `x+4`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol<'a> {
    pub name: &'a str,
    pub offset: u64,
}

/// Parses a symbol with an optional offset in bytes: `x` or `x+4`.
fn symbol(input: &str) -> IResult<&str, Symbol<'_>> {
    let offset = preceded(after_whitespace(char('+')), cut(after_whitespace(integer)));
    (after_whitespace(label_name), opt(offset))
        .map(|(name, offset)| Symbol {
            name,
            offset: offset.unwrap_or(0),
        })
        .parse(input)
}

/// Parses a relocation of AArch64 or ARM, such as `:lo12:x`.
fn arm_relocation(input: &str) -> IResult<&str, (AddressPart, Symbol<'_>)> {
    let part = alt((
        value(AddressPart::Low(12), tag("lo12")),
        value(AddressPart::Low(16), tag("lower16")),
        value(AddressPart::High(16), tag("upper16")),
    ));
    (delimited(char(':'), part, char(':')), symbol).parse(input)
}

/// Parses a relocation of RISC-V, such as `%hi(x)`.
fn riscv_relocation(input: &str) -> IResult<&str, (AddressPart, Symbol<'_>)> {
    let part = alt((
        value(AddressPart::SignedLow(12), tag("lo")),
        value(AddressPart::AdjustedHigh(12), tag("hi")),
        value(AddressPart::WholeAddress, tag("pcrel_hi")),
        value(AddressPart::Zero, tag("pcrel_lo")),
    ));
    let argument = delimited(char('('), symbol, after_whitespace(char(')')));
    (preceded(char('%'), part), argument).parse(input)
}

/// Parses a relocation of Power, such as `x@ha` or `x@toc@l`. The table of contents is taken to be
/// at address 0, so `@toc` changes nothing.
fn power_relocation(input: &str) -> IResult<&str, (AddressPart, Symbol<'_>)> {
    let part = alt((
        value(AddressPart::AdjustedHigh(16), tag("ha")),
        value(AddressPart::SignedLow(16), tag("l")),
    ));
    separated_pair(
        symbol,
        (after_whitespace(char('@')), opt(tag("toc@"))),
        part,
    )
    .map(|(symbol, part)| (part, symbol))
    .parse(input)
}

/// Parses a relocation in the spelling of any architecture, and returns the part of the address
/// that it selects together with its symbol.
pub(super) fn relocation(input: &str) -> IResult<&str, (AddressPart, Symbol<'_>)> {
    match input.chars().next() {
        Some(':') => arm_relocation(input),
        Some('%') => riscv_relocation(input),
        _ => power_relocation(input),
    }
}

/// Returns whether `operands` reach a location through the global offset table, as `:got:x` and
/// `x@GOTPCREL` do.
pub(super) fn uses_global_offset_table(operands: &str) -> bool {
    let bytes = operands.as_bytes();
    memchr3_iter(b':', b'@', b'%', bytes).any(|mark| {
        let following = bytes.get(mark + 1..mark + 4);
        following.is_some_and(|word| word.eq_ignore_ascii_case(b"got"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_architecture_has_its_spelling() {
        for (text, part, offset) in [
            (":lo12:x", AddressPart::Low(12), 0),
            (":upper16: x + 4", AddressPart::High(16), 4),
            ("%hi(x+8)", AddressPart::AdjustedHigh(12), 8),
            ("x@toc@l", AddressPart::SignedLow(16), 0),
            ("x+4@ha", AddressPart::AdjustedHigh(16), 4),
        ] {
            let (rest, (found, symbol)) = relocation(text).unwrap();
            assert_eq!((rest, found), ("", part));
            assert_eq!((symbol.name, symbol.offset), ("x", offset));
        }
    }

    #[test]
    fn other_operands_are_not_relocations() {
        for text in ["x", "%lo", "%lo(x", ":lo12:x+y", "x@toc"] {
            assert!(relocation(text).is_err(), "{text}");
        }
    }
}
