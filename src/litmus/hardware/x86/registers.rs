//! x86's registers, and the parts of them that names such as `EAX` and `AH` stand for.

use crate::litmus::hardware::flags::Flags;
use crate::litmus::hardware::registers::parse_numbered_name;
use crate::program::Reg;

pub(super) const LEGACY_REGISTER_NAMES: [&str; 8] =
    ["ax", "bx", "cx", "dx", "si", "di", "bp", "sp"];

pub(super) const ACCUMULATOR: Reg = Reg(0);
pub(super) const RBX: Reg = Reg(1);
pub(super) const RCX: Reg = Reg(2);
pub(super) const RDX: Reg = Reg(3);
pub(super) const FRAME_POINTER: Reg = Reg(6);
pub(super) const STACK_POINTER: Reg = Reg(7);

pub(super) const FLAGS: Flags = Flags::starting_at(16);

/// The part of an x86 register that a name such as `EAX` or `AH` refers to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct RegisterView {
    pub register: Reg,
    pub bits: u32,
    /// The index of the lowest bit that the x86 register name refers to: 8 for a name such as `AH`,
    /// or else 0.
    pub lowest_bit: u64,
}

impl RegisterView {
    /// Returns the view of the low `bits` of `register`.
    pub fn of_low_bits(register: Reg, bits: u32) -> RegisterView {
        RegisterView {
            register,
            bits,
            lowest_bit: 0,
        }
    }
}

pub(super) fn view_by_name(name: &str) -> Option<RegisterView> {
    let name = name.strip_prefix('%').unwrap_or(name);
    legacy_register_view(name).or_else(|| numbered_register_view(name))
}

/// Resolves a name of one of the eight original registers, such as `rax`, `eax`, `ax`, `ah` or
/// `sil`.
fn legacy_register_view(name: &str) -> Option<RegisterView> {
    let lower = u8::to_ascii_lowercase;
    let (base, bits, lowest_bit) = match name.as_bytes() {
        [b'r' | b'R', first, second] => ([lower(first), lower(second)], 64, 0),
        [b'e' | b'E', first, second] => ([lower(first), lower(second)], 32, 0),
        [first, b'l' | b'L'] => ([lower(first), b'x'], 8, 0),
        [first, b'h' | b'H'] => ([lower(first), b'x'], 8, 8),
        [first, second] => ([lower(first), lower(second)], 16, 0),
        [_, b'x' | b'X', _] => return None,
        [first, second, b'l' | b'L'] => ([lower(first), lower(second)], 8, 0),
        _ => return None,
    };
    let number = LEGACY_REGISTER_NAMES
        .iter()
        .position(|known| known.as_bytes() == base)?;
    Some(RegisterView {
        register: Reg(number as u32),
        bits,
        lowest_bit,
    })
}

/// Resolves a name from `r8` to `r15`, with an optional width suffix `d`, `w` or `b`.
fn numbered_register_view(name: &str) -> Option<RegisterView> {
    let suffixes = [(['d', 'D'], 32), (['w', 'W'], 16), (['b', 'B'], 8)];
    let (stem, bits) = suffixes
        .into_iter()
        .find_map(|(suffix, bits)| Some((name.strip_suffix(suffix)?, bits)))
        .unwrap_or((name, 64));
    let number = parse_numbered_name(stem, "r", 16).filter(|&number| number >= 8)?;
    Some(RegisterView::of_low_bits(Reg(number), bits))
}
