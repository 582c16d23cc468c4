//! RV64 with the M and A extensions.

use super::assembler::Assembler;
use super::operand::Operand;
use super::{Isa, numbered};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::program::{Access, Expr, Joins, Reg};

#[rustfmt::skip]
const ABI_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5",
    "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

pub(super) static ISA: Isa = Isa {
    registers: 32,
    register_bits: 64,
    register,
    register_name: |Reg(number)| format!("x{number}"),
    refuse: |mnemonic, _| {
        mnemonic
            .starts_with('V')
            .then_some("vectors")
            .or(mnemonic.starts_with("SFENCE").then_some("page tables"))
    },
    lower,
};

fn register(name: &str) -> Option<Reg> {
    let name = if name.eq_ignore_ascii_case("fp") {
        "s0"
    } else {
        name
    };
    numbered(name, "x", 32)
        .or_else(|| {
            (0..)
                .zip(ABI_NAMES)
                .find(|(_, known)| known.eq_ignore_ascii_case(name))
                .map(|found| found.0)
        })
        .map(Reg)
}

fn get(asm: &mut Assembler, operand: &Operand) -> Parsed<Expr> {
    asm.register(operand).map(|register| {
        if register == Reg(0) {
            Expr::Const(0)
        } else {
            register.into()
        }
    })
}

fn set(asm: &mut Assembler, operand: &Operand, value: Expr) -> Parsed<()> {
    let register = asm.register(operand)?;
    if register != Reg(0) {
        asm.code.assign(register, value);
    }
    Ok(())
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match (mnemonic, operands) {
        ("NOP", []) => {}
        ("RET", []) => asm.jump_to_address(Expr::Const(0)),
        ("J", [target]) => asm.branch(1, target)?,
        ("FENCE", []) => asm.code.fence(Tag::FenceRwRw),
        ("FENCE.I", []) => asm.code.fence(Tag::FenceI),
        ("FENCE.TSO", []) => asm.code.fence(Tag::FenceTso),
        ("FENCE", [Operand::Name(before), Operand::Name(after)]) => {
            let [before, after] =
                [before, after].map(|set| set.trim_start_matches(['i', 'o', 'I', 'O']));
            let barrier =
                Tag::barrier(&format!("Fence.{before}.{after}")).ok_or_else(|| asm.misfit())?;
            asm.code.fence(barrier);
        }
        ("LI", [into, number]) => set(asm, into, asm.number(number)?.into())?,
        ("LUI", [into, number]) => set(
            asm,
            into,
            (Expr::Const(asm.number(number)?) << 12).signed(32),
        )?,
        ("LA", [into, Operand::Name(name)]) => asm
            .location(name)
            .and_then(|address| set(asm, into, address))?,
        ("NOP" | "J" | "FENCE" | "FENCE.I" | "FENCE.TSO" | "LI" | "LUI" | "LA", _) => {
            return Err(asm.misfit());
        }
        _ if mnemonic.starts_with('B') => branch(asm, mnemonic, operands)?,
        _ => match memory_form(mnemonic) {
            Some(form) => memory(asm, form, operands)?,
            None => {
                let result = arithmetic(asm, mnemonic, operands)?;
                set(asm, &operands[0], result)?;
            }
        },
    }
    Ok(())
}

fn branch(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let (relation, against_zero) = mnemonic[1..]
        .strip_suffix('Z')
        .map_or((&mnemonic[1..], false), |relation| (relation, true));
    let test: fn(Expr, Expr) -> Expr = match relation {
        "EQ" => |a, b| a.equals(b),
        "NE" => |a, b| a.differs(b),
        "LT" => |a, b| a.less(b),
        "GE" => |a, b| a.less(b).equals_zero(),
        "GT" => |a, b| b.less(a),
        "LE" => |a, b| b.less(a).equals_zero(),
        "LTU" => |a, b| a.below(b),
        "GEU" => |a, b| a.below(b).equals_zero(),
        "GTU" => |a, b| b.below(a),
        "LEU" => |a, b| b.below(a).equals_zero(),
        _ => return Err(asm.unknown()),
    };
    let (a, b, target) = match (against_zero, operands) {
        (true, [a, target]) => (get(asm, a)?, Expr::Const(0), target),
        (false, [a, b, target]) => (get(asm, a)?, get(asm, b)?, target),
        _ => return Err(asm.misfit()),
    };
    asm.branch(test(a, b), target)
}

struct MemoryForm<'a> {
    /// `L`, `S`, `LR`, `SC`, or an AMO's name.
    operation: &'a str,
    length: u8,
    signed: bool,
    tags: Tags,
}

fn memory_form(mnemonic: &str) -> Option<MemoryForm<'_>> {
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

fn memory(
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

fn arithmetic(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let unary: Option<fn(Expr) -> Expr> = match mnemonic {
        "MV" => Some(|a| a),
        "NOT" => Some(|a| !a),
        "NEG" => Some(|a| -a),
        "NEGW" => Some(|a| (-a).signed(32)),
        "SEQZ" => Some(Expr::equals_zero),
        "SNEZ" => Some(|a| a.differs(0)),
        "SEXT.W" => Some(|a| a.signed(32)),
        "ZEXT.W" => Some(|a| a.low(32)),
        _ => None,
    };
    if let Some(unary) = unary {
        return get(asm, &asm.exactly::<2>(operands)?[1]).map(unary);
    }
    let (stem, bits) = mnemonic
        .strip_suffix('W')
        .map_or((mnemonic, 64), |stem| (stem, 32));
    let immediate = if stem == "SLTIU" {
        Some("SLTU")
    } else {
        stem.strip_suffix('I')
    };
    let operation: fn(Expr, Expr, u32) -> Expr = match immediate.unwrap_or(stem) {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "AND" => |a, b, _| a & b,
        "OR" => |a, b, _| a | b,
        "XOR" => |a, b, _| a ^ b,
        "MUL" => |a, b, _| a * b,
        "SLT" => |a, b, _| a.less(b),
        "SLTU" => |a, b, _| a.below(b),
        "SLL" => |a, b, bits| a << (b & u64::from(bits - 1)),
        "SRL" => |a, b, bits| a.low(bits) >> (b & u64::from(bits - 1)),
        "SRA" => |a, b, bits| a.signed(bits).shift_right_signed(b & u64::from(bits - 1)),
        // Division by zero gives all ones.
        "DIV" => |a, b, bits| {
            a.signed(bits).quotient(b.clone().signed(bits), true) - b.low(bits).equals_zero()
        },
        "DIVU" => |a, b, bits| {
            a.low(bits).quotient(b.clone().low(bits), false) - b.low(bits).equals_zero()
        },
        "REM" => |a, b, bits| a.signed(bits).remainder(b.signed(bits), true),
        "REMU" => |a, b, bits| a.low(bits).remainder(b.low(bits), false),
        _ => return Err(asm.unknown()),
    };
    let [_, first, second] = asm.exactly(operands)?;
    let second = if immediate.is_some() {
        asm.number(second)?.into()
    } else {
        get(asm, second)?
    };
    Ok(operation(get(asm, first)?, second, bits).signed(bits))
}
