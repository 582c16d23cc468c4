//! RISC-V's loads, stores, reservations and atomic memory operations.

use super::registers::{get, set};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Expr, Joins};

pub(super) struct MemoryForm<'a> {
    /// `L`, `S`, `LR`, `SC`, or an AMO's name.
    operation: &'a str,
    length: u8,
    signed: bool,
    tags: Tags,
}

pub(super) fn memory_form(mnemonic: &str) -> Option<MemoryForm<'_>> {
    let orders = [
        (".AQ.RL", Tag::AcqRel),
        (".AQRL", Tag::AcqRel),
        (".AQ", Tag::Acq),
        (".RL", Tag::Rel),
    ];
    let ordered = orders
        .into_iter()
        .find_map(|(suffix, tag)| Some((mnemonic.strip_suffix(suffix)?, tag.into())));
    let (stem, tags) = ordered.unwrap_or((mnemonic, Tags::NONE));
    let (operation, size) = stem.split_once('.').or(stem.split_at_checked(1))?;
    let (size, signed) = size
        .strip_suffix('U')
        .filter(|_| operation == "L")
        .map_or((size, true), |size| (size, false));
    let length = 1
        << ["B", "H", "W", "D"]
            .iter()
            .position(|known| *known == size)?;
    let amos = [
        "SWAP", "ADD", "AND", "OR", "XOR", "MAX", "MIN", "MAXU", "MINU",
    ];
    // By themselves, `rl` on a load-reserved and `aq` on a store-conditional promise nothing.
    let is_void =
        (operation == "LR" && tags.has(Tag::Rel)) || (operation == "SC" && tags.has(Tag::Acq));
    let tags = tags.when(!is_void);
    let is_known = ["L", "S", "LR", "SC"].contains(&operation)
        || operation
            .strip_prefix("AMO")
            .is_some_and(|amo| amos.contains(&amo));
    is_known.then_some(MemoryForm {
        operation,
        length,
        signed,
        tags,
    })
}

pub(super) fn lower(
    asm: &mut Assembler,
    MemoryForm {
        operation,
        length,
        signed,
        tags,
    }: MemoryForm,
    operands: &[Operand],
) -> Parsed<()> {
    let [registers @ .., Operand::Displaced(offset, base)] = operands else {
        return Err(asm.misfit());
    };
    let access = Access::new(
        get(asm, &asm.exactly::<1>(base)?[0])? + asm.number(offset)?,
        length,
        tags,
    );
    let bits = 8 * u32::from(length);
    let (into, result) = match (operation, registers) {
        ("S", [source]) => return get(asm, source).map(|value| asm.code.store(access, value)),
        ("L", [into]) => (into, asm.code.load(access).into()),
        ("LR", [into]) => (into, asm.code.load_exclusive(access, 1).swap_remove(0)),
        ("S" | "L" | "LR", _) => return Err(asm.misfit()),
        ("SC", [into, source]) => {
            let value = get(asm, source)?;
            (
                into,
                asm.code
                    .store_exclusive(access, vec![value], true)
                    .equals_zero(),
            )
        }
        (_, [into, source]) => {
            let given = get(asm, source)?;
            let access = Access {
                tags: tags | Tag::Amo,
                ..access
            };
            let update = |old: Expr| match &operation[3..] {
                "SWAP" => given,
                "ADD" => old + given,
                "AND" => old & given,
                "OR" => old | given,
                "XOR" => old ^ given,
                extreme => old.extreme(
                    given,
                    bits,
                    !extreme.ends_with('U'),
                    extreme.starts_with("MAX"),
                ),
            };
            (into, asm.code.update(access, tags, Joins::Fused, update))
        }
        _ => return Err(asm.misfit()),
    };
    set(asm, into, result.extended(bits, signed))
}
