//! Lowers AArch64's loads and stores, including pairs and exclusives.

use super::address::{AccessOperands, AccessSize, access_operands};
use super::atomic;
use super::registers::RegisterView;
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, AccessGrouping};

/// Whether an AArch64 load or store moves one register or two, and whether it is exclusive.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TransferKind {
    Single,
    Pair,
    /// A pair of accesses of which one is ordered after the other, as in `LDIAPP` and `STILP`.
    OrderedPair,
    Exclusive,
    ExclusivePair,
}

#[rustfmt::skip]
const LOAD_STORE_MNEMONICS: [(&str, TransferKind, Option<Tag>); 27] = [
    // With no limited ordering region set up, `LDLAR` and `STLLR` order all of memory.
    ("LDLAR", TransferKind::Single, Some(Tag::Acquire)), ("STLLR", TransferKind::Single, Some(Tag::Release)),
    ("LDR", TransferKind::Single, None), ("LDUR", TransferKind::Single, None),
    ("STR", TransferKind::Single, None), ("STUR", TransferKind::Single, None),
    ("LDAR", TransferKind::Single, Some(Tag::Acquire)), ("STLR", TransferKind::Single, Some(Tag::Release)),
    ("LDAPR", TransferKind::Single, Some(Tag::AcquirePc)),
    ("LDAPUR", TransferKind::Single, Some(Tag::AcquirePc)),
    ("STLUR", TransferKind::Single, Some(Tag::Release)), ("LDTR", TransferKind::Single, None),
    ("STTR", TransferKind::Single, None), ("LDP", TransferKind::Pair, None), ("STP", TransferKind::Pair, None),
    ("LDNP", TransferKind::Pair, None), ("STNP", TransferKind::Pair, None),
    ("LDIAPP", TransferKind::OrderedPair, Some(Tag::AcquirePc)),
    ("STILP", TransferKind::OrderedPair, Some(Tag::Release)), ("LDXR", TransferKind::Exclusive, None),
    ("LDAXR", TransferKind::Exclusive, Some(Tag::Acquire)), ("STXR", TransferKind::Exclusive, None),
    ("STLXR", TransferKind::Exclusive, Some(Tag::Release)), ("LDXP", TransferKind::ExclusivePair, None),
    ("LDAXP", TransferKind::ExclusivePair, Some(Tag::Acquire)), ("STXP", TransferKind::ExclusivePair, None),
    ("STLXP", TransferKind::ExclusivePair, Some(Tag::Release)),
];

/// The kind, direction, ordering and size that the mnemonic of an AArch64 load or store encodes.
struct DecodedMnemonic {
    transfer: TransferKind,
    is_load: bool,
    tags: Tags,
    size: AccessSize,
    signed: bool,
}

fn decode_mnemonic(mnemonic: &str) -> Option<DecodedMnemonic> {
    LOAD_STORE_MNEMONICS
        .iter()
        .find_map(|&(name, transfer, tag)| {
            let suffix = mnemonic.strip_prefix(name)?;
            let is_load = name.starts_with("LD");
            let signed = suffix
                .strip_prefix('S')
                .filter(|size| is_load && !size.is_empty());
            Some(DecodedMnemonic {
                transfer,
                is_load,
                tags: tag.map_or(Tags::NONE, Tags::from),
                size: AccessSize::from_suffix(signed.unwrap_or(suffix))?,
                signed: signed.is_some(),
            })
        })
}

impl TransferKind {
    fn is_exclusive(self) -> bool {
        matches!(self, TransferKind::Exclusive | TransferKind::ExclusivePair)
    }

    fn register_count(self) -> usize {
        match self {
            TransferKind::Single | TransferKind::Exclusive => 1,
            _ => 2,
        }
    }

    /// Returns the access for register `index` (0 or 1) of a load or store pair. `first` is the
    /// index of the register whose access is performed first.
    fn access_for_pair_register(self, access: &Access, index: usize, first: usize) -> Access {
        let joins = if index == first {
            AccessGrouping::Nothing
        } else if self == TransferKind::OrderedPair {
            AccessGrouping::After
        } else {
            AccessGrouping::Beside
        };
        access.register_pair_half(index, joins).with_grouping(joins)
    }
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let Some(decoded) = decode_mnemonic(mnemonic) else {
        return atomic::lower_instruction(asm, mnemonic, operands);
    };
    let transfer = decoded.transfer;
    let AccessOperands {
        registers,
        address,
        write_back,
    } = access_operands(asm, operands)?;
    let mut views = RegisterView::from_operands(asm, registers)?;
    let has_status = transfer.is_exclusive() && !decoded.is_load;
    if views.len() != transfer.register_count() + usize::from(has_status) {
        return Err(asm.bad_operands_error());
    }
    let status = has_status.then(|| views.remove(0));
    let access = Access::new(address, decoded.size.bytes(views[0]), decoded.tags);
    if decoded.is_load {
        emit_load(asm, &decoded, access, &views);
    } else if let Some(status) = status {
        let values = views.iter().map(|view| view.get()).collect();
        let success = asm.code.store_exclusive(access, values, false);
        status.set(asm, success.equals_zero());
    } else {
        // An ordered pair with write-back is a push, which writes its higher half first.
        let first = usize::from(transfer == TransferKind::OrderedPair && write_back.is_some());
        for step in 0..views.len() {
            let index = step ^ first;
            asm.code.store(
                transfer.access_for_pair_register(&access, index, first),
                views[index].get(),
            );
        }
    }
    if let Some((base, value)) = write_back {
        base.set(asm, value);
    }
    Ok(())
}

fn emit_load(
    asm: &mut Assembler,
    decoded: &DecodedMnemonic,
    access: Access,
    into: &[RegisterView],
) {
    let bits = 8 * u32::from(access.length);
    let mut values = Vec::new();
    if decoded.transfer.is_exclusive() {
        values = asm.code.load_exclusive(access, into.len());
    } else {
        for index in 0..into.len() {
            let half = decoded.transfer.access_for_pair_register(&access, index, 0);
            values.push(asm.code.load(half).into());
        }
    }
    for (view, value) in into.iter().zip(values) {
        let value = if decoded.signed {
            value.sign_extended(bits)
        } else {
            value
        };
        view.set(asm, value);
    }
}
