//! Lowers AArch64's loads and stores, including pairs and exclusives.

use super::address::{Addressed, Size, addressed};
use super::atomic;
use super::registers::View;
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Joins};

/// Whether an AArch64 load or store moves one register or two, and whether it is exclusive.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transfer {
    Single,
    Pair,
    /// A pair of accesses of which one is ordered after the other, as in `LDIAPP` and `STILP`.
    OrderedPair,
    Exclusive,
    ExclusivePair,
}

#[rustfmt::skip]
const TRANSFERS: [(&str, Transfer, Option<Tag>); 27] = [
    // With no limited ordering region set up, `LDLAR` and `STLLR` order all of memory.
    ("LDLAR", Transfer::Single, Some(Tag::Acquire)), ("STLLR", Transfer::Single, Some(Tag::Release)),
    ("LDR", Transfer::Single, None), ("LDUR", Transfer::Single, None),
    ("STR", Transfer::Single, None), ("STUR", Transfer::Single, None),
    ("LDAR", Transfer::Single, Some(Tag::Acquire)), ("STLR", Transfer::Single, Some(Tag::Release)),
    ("LDAPR", Transfer::Single, Some(Tag::AcquirePc)),
    ("LDAPUR", Transfer::Single, Some(Tag::AcquirePc)),
    ("STLUR", Transfer::Single, Some(Tag::Release)), ("LDTR", Transfer::Single, None),
    ("STTR", Transfer::Single, None), ("LDP", Transfer::Pair, None), ("STP", Transfer::Pair, None),
    ("LDNP", Transfer::Pair, None), ("STNP", Transfer::Pair, None),
    ("LDIAPP", Transfer::OrderedPair, Some(Tag::AcquirePc)),
    ("STILP", Transfer::OrderedPair, Some(Tag::Release)), ("LDXR", Transfer::Exclusive, None),
    ("LDAXR", Transfer::Exclusive, Some(Tag::Acquire)), ("STXR", Transfer::Exclusive, None),
    ("STLXR", Transfer::Exclusive, Some(Tag::Release)), ("LDXP", Transfer::ExclusivePair, None),
    ("LDAXP", Transfer::ExclusivePair, Some(Tag::Acquire)), ("STXP", Transfer::ExclusivePair, None),
    ("STLXP", Transfer::ExclusivePair, Some(Tag::Release)),
];

/// The kind, direction, ordering and size that the mnemonic of an AArch64 load or store encodes.
struct Decoded {
    transfer: Transfer,
    is_load: bool,
    tags: Tags,
    size: Size,
    signed: bool,
}

fn decode(mnemonic: &str) -> Option<Decoded> {
    TRANSFERS.iter().find_map(|&(name, transfer, tag)| {
        let suffix = mnemonic.strip_prefix(name)?;
        let is_load = name.starts_with("LD");
        let signed = suffix
            .strip_prefix('S')
            .filter(|size| is_load && !size.is_empty());
        Some(Decoded {
            transfer,
            is_load,
            tags: tag.map_or(Tags::NONE, Tags::from),
            size: Size::of(signed.unwrap_or(suffix))?,
            signed: signed.is_some(),
        })
    })
}

impl Transfer {
    fn is_exclusive(self) -> bool {
        matches!(self, Transfer::Exclusive | Transfer::ExclusivePair)
    }

    fn halves(self) -> usize {
        match self {
            Transfer::Single | Transfer::Exclusive => 1,
            _ => 2,
        }
    }

    /// Returns the access for half `index` of a pair, in which half `first` is performed first.
    fn half(self, access: &Access, index: usize, first: usize) -> Access {
        let joins = if index == first {
            Joins::Nothing
        } else if self == Transfer::OrderedPair {
            Joins::After
        } else {
            Joins::Beside
        };
        access.half(index, joins).joining(joins)
    }
}

pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let Some(decoded) = decode(mnemonic) else {
        return atomic::lower(asm, mnemonic, operands);
    };
    let transfer = decoded.transfer;
    let Addressed {
        registers,
        address,
        write_back,
    } = addressed(asm, operands)?;
    let mut views = View::each(asm, registers)?;
    let has_status = transfer.is_exclusive() && !decoded.is_load;
    if views.len() != transfer.halves() + usize::from(has_status) {
        return Err(asm.misfit());
    }
    let status = has_status.then(|| views.remove(0));
    let access = Access::new(address, decoded.size.bytes(views[0]), decoded.tags);
    if decoded.is_load {
        load(asm, &decoded, access, &views);
    } else if let Some(status) = status {
        let values = views.iter().map(|view| view.get()).collect();
        let success = asm.code.store_exclusive(access, values, false);
        status.set(asm, success.equals_zero());
    } else {
        // An ordered pair with write-back is a push, which writes its higher half first.
        let first = usize::from(transfer == Transfer::OrderedPair && write_back.is_some());
        for step in 0..views.len() {
            let index = step ^ first;
            asm.code
                .store(transfer.half(&access, index, first), views[index].get());
        }
    }
    if let Some((base, value)) = write_back {
        base.set(asm, value);
    }
    Ok(())
}

fn load(asm: &mut Assembler, decoded: &Decoded, access: Access, into: &[View]) {
    let bits = 8 * u32::from(access.length);
    let mut values = Vec::new();
    if decoded.transfer.is_exclusive() {
        values = asm.code.load_exclusive(access, into.len());
    } else {
        for index in 0..into.len() {
            let half = decoded.transfer.half(&access, index, 0);
            values.push(asm.code.load(half).into());
        }
    }
    for (view, value) in into.iter().zip(values) {
        let value = if decoded.signed {
            value.signed(bits)
        } else {
            value
        };
        view.set(asm, value);
    }
}
