//! Lowers RISC-V's loads, stores, reservations and atomic memory operations.

use super::registers::{read_operand, register_by_name, write_register};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, AccessGrouping, Expr, Op, ThreadCodeBuilder};

pub(super) struct MemoryMnemonic<'a> {
    /// The mnemonic without its size and ordering: `L`, `S`, `LR`, `SC`, or a name such as
    /// `AMOADD`.
    operation: &'a str,
    size_in_bytes: u8,
    signed: bool,
    tags: Tags,
}

impl MemoryMnemonic<'_> {
    fn bits(&self) -> u32 {
        8 * u32::from(self.size_in_bytes)
    }
}

/// Decodes the mnemonic of a memory instruction, or returns `None` for any other instruction.
pub(super) fn decode_memory_mnemonic(mnemonic: &str) -> Option<MemoryMnemonic<'_>> {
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
    let unsigned = size.strip_suffix('U').filter(|_| operation == "L");
    let signed = unsigned.is_none();
    let size_in_bytes = match unsigned.unwrap_or(size) {
        "B" => 1,
        "H" => 2,
        "W" => 4,
        "D" => 8,
        _ => return None,
    };
    let amos = [
        "SWAP", "ADD", "AND", "OR", "XOR", "MAX", "MIN", "MAXU", "MINU", "CAS",
    ];
    // `rl` alone on a load-reserved, or `aq` alone on a store-conditional, guarantees no ordering.
    let is_ordering_ignored =
        (operation == "LR" && tags.has(Tag::Rel)) || (operation == "SC" && tags.has(Tag::Acq));
    let tags = tags.when(!is_ordering_ignored);
    let is_known = ["L", "S", "LR", "SC"].contains(&operation)
        || operation
            .strip_prefix("AMO")
            .is_some_and(|amo| amos.contains(&amo));
    is_known.then_some(MemoryMnemonic {
        operation,
        size_in_bytes,
        signed,
        tags,
    })
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    form: MemoryMnemonic,
    operands: &[Operand],
) -> ParseResult<()> {
    let (registers, address) = match operands {
        [registers @ .., Operand::BaseDisplacement(offset, inside)] => {
            let [base] = asm.exact_operands(inside)?;
            (registers, read_operand(asm, base)? + asm.immediate(offset)?)
        }
        // A pseudo-instruction may name a location. A store's last operand is then a scratch
        // register.
        [_, Operand::Name(name)] if form.operation == "L" && register_by_name(name).is_none() => {
            (&operands[..1], asm.location_address(name)?)
        }
        [_, Operand::Name(name), _]
            if form.operation == "S" && register_by_name(name).is_none() =>
        {
            (&operands[..1], asm.location_address(name)?)
        }
        _ => return Err(asm.bad_operands_error()),
    };
    let access = Access::new(address, form.size_in_bytes, form.tags);
    let (into, result) = match (form.operation, registers) {
        ("S", [source]) => {
            let value = read_operand(asm, source)?;
            asm.code.store(access, value);
            return Ok(());
        }
        ("L", [into]) => (into, asm.code.load(access).into()),
        ("LR", [into]) => (into, asm.code.load_exclusive(access, 1).swap_remove(0)),
        ("S" | "L" | "LR", _) => return Err(asm.bad_operands_error()),
        ("SC", [into, source]) => {
            let value = read_operand(asm, source)?;
            let success = asm.code.store_exclusive(access, vec![value], true);
            (into, success.equals_zero())
        }
        ("AMOCAS", [into, source]) => {
            let expected = read_operand(asm, into)?.low_bits(form.bits());
            let new = read_operand(asm, source)?;
            (into, compare_and_swap(&mut asm.code, access, expected, new))
        }
        (_, [into, source]) => {
            let given = read_operand(asm, source)?;
            (into, emit_amo(&mut asm.code, &form, access, given))
        }
        _ => return Err(asm.bad_operands_error()),
    };
    write_register(asm, into, result.extended(form.bits(), form.signed))
}

/// Emits an atomic memory operation such as `amoadd`, and returns the old value.
fn emit_amo(
    code: &mut ThreadCodeBuilder,
    form: &MemoryMnemonic,
    mut access: Access,
    given: Expr,
) -> Expr {
    access.tags = form.tags | Tag::Amo;
    code.emit_rmw(access, form.tags, AccessGrouping::Fused, |old| {
        match form.operation {
            "AMOSWAP" => given,
            "AMOADD" => old + given,
            "AMOAND" => old & given,
            "AMOOR" => old | given,
            "AMOXOR" => old ^ given,
            extreme => {
                let signed = !extreme.ends_with('U');
                let greatest = extreme.starts_with("AMOMAX");
                old.min_or_max(given, form.bits(), signed, greatest)
            }
        }
    })
}

/// Emits `amocas`, and returns the old value. Success is one event that reads and writes, and
/// failure is a read that is not a release. Success or failure is chosen nondeterministically
/// first, and the value read must agree with it.
fn compare_and_swap(
    code: &mut ThreadCodeBuilder,
    mut access: Access,
    expected: Expr,
    new: Expr,
) -> Expr {
    let acquires = access.tags.has_any(Tags::of(&[Tag::Acq, Tag::AcqRel]));
    let failed = Access {
        tags: Tags::from(Tag::Acq).when(acquires) | Tag::Amo | Tag::Exclusive,
        ..access.clone()
    };
    let write_tags = access.tags;
    access.tags = access.tags | Tag::Amo;
    let old = code.allocate_scratch();
    // A nondeterministic choice of 0 counts as a spurious failure, which fairness rules out in a
    // spin loop. A failed comparison is not spurious, so it is encoded as a choice of 1.
    let fails = code.emit_choice(Expr::Const(1));
    code.emit_if(fails.clone().equals_zero(), |code| {
        let read = code.emit_rmw(access, write_tags, AccessGrouping::Fused, |_| new);
        code.assign(old, read);
    });
    code.emit_if(fails.clone(), |code| {
        code.emit(Op::Load {
            into: old,
            access: failed,
        })
    });
    code.emit(Op::Require(Expr::from(old).differs(expected).equals(fails)));
    old.into()
}
