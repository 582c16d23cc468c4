//! x86's registers, and the parts of them that names such as `EAX` and `AH` stand for.

use crate::litmus::hardware::flags::Flags;
use crate::litmus::hardware::registers::numbered;
use crate::program::Reg;

pub(super) const NAMES: [&str; 8] = ["ax", "bx", "cx", "dx", "si", "di", "bp", "sp"];

pub(super) const ACCUMULATOR: Reg = Reg(0);

pub(super) const FLAGS: Flags = Flags::at(16);

/// Part of a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct View {
    pub register: Reg,
    pub bits: u32,
    pub lowest: u64,
}

pub(super) fn view(name: &str) -> Option<View> {
    let name = name.strip_prefix('%').unwrap_or(name);
    let part = |number: usize, bits, lowest| View {
        register: Reg(number as u32),
        bits,
        lowest,
    };
    let is = |text: Option<&str>, wanted: &str| {
        text.is_some_and(|text| text.eq_ignore_ascii_case(wanted))
    };
    let legacy = NAMES
        .iter()
        .enumerate()
        .find_map(|(number, &base)| match () {
            () if is(name.strip_prefix(['r', 'R']), base) => Some(part(number, 64, 0)),
            () if is(name.strip_prefix(['e', 'E']), base) => Some(part(number, 32, 0)),
            () if is(Some(name), base) => Some(part(number, 16, 0)),
            () if is(name.strip_suffix(['l', 'L']), base.trim_end_matches('x')) => {
                Some(part(number, 8, 0))
            }
            () if number < 4 && is(name.strip_suffix(['h', 'H']), &base[..1]) => {
                Some(part(number, 8, 8))
            }
            () => None,
        });
    legacy.or_else(|| {
        let suffixes = [(['d', 'D'], 32), (['w', 'W'], 16), (['b', 'B'], 8)];
        let (stem, bits) = suffixes
            .into_iter()
            .find_map(|(suffix, bits)| Some((name.strip_suffix(suffix)?, bits)))
            .unwrap_or((name, 64));
        numbered(stem, "r", 16)
            .filter(|&number| number >= 8)
            .map(|number| part(number as usize, bits, 0))
    })
}
