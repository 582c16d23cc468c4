//! The parts of a location's address that compilers build it from: `:lo12:x`, `%hi(x)`, `x@ha`.

use memchr::memchr3_iter;

use crate::base::syntax::Cursor;
use crate::litmus::parts::table::label_name;

#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    /// So many of the lowest bits.
    Low(u32),
    /// The rest.
    High(u32),
    /// The low bits, for an instruction that extends their sign.
    SignedLow(u32),
    /// The rest, made up for that sign.
    AdjustedHigh(u32),
    /// For `auipc`, which then takes it as it is.
    Whole,
    /// What is left after the whole.
    Nothing,
}

impl Part {
    pub fn of(self, address: u64) -> u64 {
        match self {
            Part::Low(bits) => address % (1 << bits),
            Part::High(bits) => address >> bits,
            Part::SignedLow(bits) => {
                address.wrapping_sub(Part::AdjustedHigh(bits).of(address) << bits)
            }
            Part::AdjustedHigh(bits) => address.wrapping_add(1 << (bits - 1)) >> bits,
            Part::Whole => address,
            Part::Nothing => 0,
        }
    }
}

/// What stands before the name and after it. Power's table of contents is at address 0.
const SPELLINGS: [(&str, &str, Part); 11] = [
    (":lo12:", "", Part::Low(12)),
    (":lower16:", "", Part::Low(16)),
    (":upper16:", "", Part::High(16)),
    ("%lo(", ")", Part::SignedLow(12)),
    ("%hi(", ")", Part::AdjustedHigh(12)),
    ("%pcrel_hi(", ")", Part::Whole),
    ("%pcrel_lo(", ")", Part::Nothing),
    ("", "@toc@ha", Part::AdjustedHigh(16)),
    ("", "@toc@l", Part::SignedLow(16)),
    ("", "@ha", Part::AdjustedHigh(16)),
    ("", "@l", Part::SignedLow(16)),
];

/// A location, or some bytes into it: `x+4`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol<'a> {
    pub name: &'a str,
    pub offset: u64,
}

/// Takes a part and its symbol, if they are next.
pub(super) fn take<'a>(input: &mut Cursor<'a>) -> Option<(Part, Symbol<'a>)> {
    SPELLINGS.iter().find_map(|&(before, after, part)| {
        if !input.sees(before) {
            return None;
        }
        let mut ahead = *input;
        ahead.advance(before.len());
        let name = ahead.take(label_name)?;
        let offset = if ahead.eat("+") {
            ahead.integer().ok()??
        } else {
            0
        };
        ahead.eat(after).then(|| *input = ahead)?;
        Some((part, Symbol { name, offset }))
    })
}

/// Whether operands reach a location through the global offset table.
pub(super) fn is_indirect(operands: &str) -> bool {
    let bytes = operands.as_bytes();
    memchr3_iter(b':', b'@', b'%', bytes).any(|mark| {
        let following = bytes.get(mark + 1..mark + 4);
        following.is_some_and(|word| word.eq_ignore_ascii_case(b"got"))
    })
}
