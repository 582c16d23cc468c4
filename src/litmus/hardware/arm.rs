//! 32-bit ARM.

use super::assembler::Assembler;
use super::flags::Flags;
use super::operand::Operand;
use super::{Isa, numbered};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::program::{Access, Expr, Joins, Reg};

const LINK: Reg = Reg(14);
const FLAGS: Flags = Flags::at(15);

pub(super) static ISA: Isa = Isa {
    registers: 19,
    register_bits: 32,
    register,
    register_name: |Reg(number)| {
        if number < 13 {
            format!("R{number}")
        } else {
            ["SP", "LR"][number as usize - 13].into()
        }
    },
    refuse: |mnemonic, _| mnemonic.starts_with('V').then_some("vectors"),
    lower,
};

fn register(name: &str) -> Option<Reg> {
    let named = || {
        (11..)
            .zip(["FP", "IP", "SP", "LR"])
            .find(|(_, known)| known.eq_ignore_ascii_case(name))
            .map(|found| found.0)
    };
    numbered(name, "R", 15).or_else(named).map(Reg)
}

#[rustfmt::skip]
const DATA: [&str; 15] = ["MOV", "MVN", "ADD", "SUB", "RSB", "AND", "ORR", "EOR", "BIC", "MUL", "LSL", "LSR", "ASR", "ROR", "CMP"];

#[rustfmt::skip]
const OTHERS: [&str; 35] = [
    "NOP", "DMB", "DSB", "ISB", "CLREX", "B", "BL", "BX", "CBZ", "CBNZ", "CMN", "TST", "TEQ", "MOVW", "MOVT",
    "LDR", "LDRB", "LDRH", "LDRD", "STR", "STRB", "STRH", "STRD", "LDM", "LDMIA", "LDMIB", "STM", "STMIA", "STMIB",
    "LDREX", "STREX", "LDA", "STL", "LDAEX", "STLEX",
];

/// Any instruction may end in a condition, and one on data in `S`.
fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let parts = |name: &'static str, can_set_flags: bool| {
        let suffix = mnemonic.strip_prefix(name)?;
        let flagged = suffix.strip_prefix('S').filter(|_| can_set_flags);
        let condition = flagged.unwrap_or(suffix);
        Some((
            name,
            flagged.is_some(),
            if condition.is_empty() {
                None
            } else {
                Some(FLAGS.condition(condition)?)
            },
        ))
    };
    let parsed = DATA
        .into_iter()
        .find_map(|name| parts(name, true))
        .or_else(|| OTHERS.into_iter().find_map(|name| parts(name, false)));
    let (name, sets_flags, condition) = parsed.ok_or_else(|| asm.unknown())?;
    if name == "B" {
        return asm.branch(
            condition.unwrap_or(Expr::Const(1)),
            &asm.exactly::<1>(operands)?[0],
        );
    }
    let end = asm.code.label();
    if let Some(condition) = condition {
        // As in herd, predication gives no dependency.
        asm.code.branch(condition.equals_zero().untracked(), end);
    }
    unconditional(asm, name, sets_flags, operands)?;
    asm.code.place(end);
    Ok(())
}

fn get(asm: &mut Assembler, operand: &Operand) -> Parsed<Expr> {
    if let Operand::Number(number) = operand {
        Ok(Expr::Const(*number).low(32))
    } else {
        asm.register(operand).map(Expr::from)
    }
}

fn set(asm: &mut Assembler, operand: &Operand, value: Expr) -> Parsed<()> {
    asm.register(operand)
        .map(|register| asm.code.assign(register, value.low(32)))
}

fn shifted(shift: &str, value: Expr, amount: Expr) -> Option<Expr> {
    Some(match shift.to_ascii_uppercase().as_str() {
        "LSL" => (value << amount.low(8)).low(32),
        "LSR" => value >> amount.low(8),
        "ASR" => value.signed(32).shift_right_signed(amount.low(8)).low(32),
        "ROR" => value.rotate_right(amount, 32),
        _ => return None,
    })
}

fn flexible(asm: &mut Assembler, operands: &[Operand]) -> Parsed<Expr> {
    match operands {
        [value] => get(asm, value),
        [value, Operand::Modified(shift, amount)] => {
            shifted(shift, get(asm, value)?, get(asm, amount)?).ok_or_else(|| asm.misfit())
        }
        _ => Err(asm.misfit()),
    }
}

/// The last bit that a shift moves out. A shift by nothing leaves the carry as it is.
fn shifted_out(shift: &str, value: Expr, amount: Expr) -> Option<Expr> {
    let amount = amount.low(8);
    let last = match shift.to_ascii_uppercase().as_str() {
        "LSL" => (value << amount.clone()).bit(32),
        _ => shifted(shift, value, amount.clone() - 1)?.bit(0),
    };
    Some(amount.blend(last, FLAGS.carry))
}

/// The carry that a logical instruction takes from its last operand, if that changes it.
fn shifter_carry(
    asm: &mut Assembler,
    name: &str,
    a: &Expr,
    last: &[Operand],
) -> Parsed<Option<Expr>> {
    Ok(match (name, last) {
        ("LSL" | "LSR" | "ASR" | "ROR", _) => shifted_out(name, a.clone(), flexible(asm, last)?),
        ("ADD" | "CMN" | "SUB" | "CMP" | "RSB" | "MUL", _) => None,
        (_, [value, Operand::Modified(shift, amount)]) => {
            shifted_out(shift, get(asm, value)?, get(asm, amount)?)
        }
        (_, &[Operand::Number(number)]) => {
            // An immediate is a rotated byte. Assemblers get others from the opposite instruction,
            // `MVN` for `MOV`.
            let is_rotated_byte =
                |word: u32| (0..32).step_by(2).any(|by| word.rotate_left(by) < 256);
            let encoded = [number as u32, !number as u32]
                .into_iter()
                .find(|&word| is_rotated_byte(word));
            encoded
                .filter(|&word| word >= 256)
                .map(|word| Expr::Const((word >> 31).into()))
        }
        _ => None,
    })
}

/// The result of an instruction on data, whose first source is `a` and whose second is the operands
/// `last`.
fn on_data(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    a: Expr,
    last: &[Operand],
) -> Parsed<Expr> {
    let b = flexible(asm, last)?;
    if sets_flags && let Some(carry) = shifter_carry(asm, name, &a, last)? {
        asm.code.assign(FLAGS.carry, carry);
    }
    compute(asm, name, sets_flags, a, b)
}

fn unconditional(
    asm: &mut Assembler,
    name: &str,
    sets_flags: bool,
    operands: &[Operand],
) -> Parsed<()> {
    match (name, operands) {
        ("NOP", []) => {}
        ("CLREX", []) => asm.code.clear_monitor(),
        ("ISB", [] | [_]) => asm.code.fence(Tag::Isb),
        ("DMB" | "DSB", [] | [Operand::Name(_)]) => {
            let full_name = match operands {
                [Operand::Name(option)] if !option.eq_ignore_ascii_case("SY") => {
                    format!("{name}.{option}")
                }
                _ => name.into(),
            };
            let barrier = Tag::barrier(&full_name)
                .filter(|barrier| !barrier.name().ends_with("LD"))
                .ok_or_else(|| asm.misfit())?;
            asm.code.fence(barrier);
        }
        ("BL", [target]) => {
            asm.code.assign(LINK, asm.return_address());
            asm.branch(1, target)?;
        }
        ("BX", [target]) => get(asm, target).map(|address| asm.jump_to_address(address))?,
        ("CBZ" | "CBNZ", [tested, target]) => {
            let tested = get(asm, tested)?;
            asm.branch(
                if name == "CBZ" {
                    tested.equals_zero()
                } else {
                    tested
                },
                target,
            )?;
        }
        ("MOVW", [into, number]) => set(asm, into, Expr::Const(asm.number(number)?).low(16))?,
        ("MOVT", [into, number]) => get(asm, into)
            .and_then(|old| set(asm, into, old.low(16) | (asm.number(number)? << 16)))?,
        ("CMP" | "CMN" | "TST" | "TEQ", [first, rest @ ..]) => {
            let first = get(asm, first)?;
            on_data(asm, name, true, first, rest)?;
        }
        _ if name.starts_with("LD") || name.starts_with("ST") => memory(asm, name, operands)?,
        (_, [into, rest @ ..]) if DATA.contains(&name) => {
            let (first, last) = match rest {
                [first, last @ ..] if !last.is_empty() && !matches!(name, "MOV" | "MVN") => {
                    (first, last)
                }
                _ => (into, rest),
            };
            let first = get(asm, first)?;
            let result = on_data(asm, name, sets_flags, first, last)?;
            set(asm, into, result)?;
        }
        _ => return Err(asm.misfit()),
    }
    Ok(())
}

fn compute(asm: &mut Assembler, name: &str, sets_flags: bool, a: Expr, b: Expr) -> Parsed<Expr> {
    let (a, b) = if name == "RSB" { (b, a) } else { (a, b) };
    let result = match name {
        "ADD" | "CMN" | "SUB" | "CMP" | "RSB" if sets_flags => {
            return Ok(FLAGS.arithmetic(&mut asm.code, a, b, 32, !matches!(name, "ADD" | "CMN")));
        }
        "ADD" => a + b,
        "SUB" | "RSB" => a - b,
        "MOV" => b,
        "MVN" => !b,
        "AND" | "TST" => a & b,
        "BIC" => a & !b,
        "ORR" => a | b,
        "EOR" | "TEQ" => a ^ b,
        "MUL" => a * b,
        shift => shifted(shift, a, b).ok_or_else(|| asm.unknown())?,
    };
    Ok(if sets_flags {
        FLAGS.set_from_result(&mut asm.code, result, 32)
    } else {
        result
    })
}

fn memory(asm: &mut Assembler, name: &str, operands: &[Operand]) -> Parsed<()> {
    let (moved, base, offset, step): (&[Operand], &Operand, Expr, Option<Expr>) = match operands {
        [base, Operand::List(moved)] if name[2..].starts_with('M') => (
            moved,
            base,
            Expr::Const(if name.ends_with('B') { 4 } else { 0 }),
            None,
        ),
        [moved @ .., Operand::Brackets(inside), step] if inside.len() == 1 => {
            (moved, &inside[0], Expr::Const(0), Some(get(asm, step)?))
        }
        [moved @ .., Operand::Brackets(inside)] if inside.len() == 1 => {
            (moved, &inside[0], Expr::Const(0), None)
        }
        [moved @ .., Operand::Brackets(inside)] => {
            (moved, &inside[0], flexible(asm, &inside[1..])?, None)
        }
        [moved, base @ Operand::Name(_)] => {
            (std::slice::from_ref(moved), base, Expr::Const(0), None)
        }
        _ => return Err(asm.misfit()),
    };
    let address = (get(asm, base)? + offset).low(32);
    let address = asm.code.keep(address);
    let step = step.map(|step| asm.code.keep(step));
    let mut moved = moved
        .iter()
        .map(|operand| asm.register(operand))
        .collect::<Parsed<Vec<Reg>>>()?;
    let length = [("RB", 1), ("RH", 2)]
        .into_iter()
        .find(|(size, _)| name[2..] == **size)
        .map_or(4, |(_, length)| length);
    let tags = Tags::from(Tag::Acquire).when(name.starts_with("LDA"))
        | Tags::from(Tag::Release).when(name.starts_with("STL"));
    let access = Access::new(address.clone(), length, tags);
    match (&name[2..], &moved[..]) {
        ("REX" | "AEX", &[into]) if name.starts_with("LD") => {
            let loaded = asm.code.load_exclusive(access, 1).swap_remove(0);
            asm.code.assign(into, loaded);
            return Ok(());
        }
        ("REX" | "LEX", &[status, source]) if name.starts_with("ST") => {
            let success = asm.code.store_exclusive(access, vec![source.into()], false);
            asm.code.assign(status, success.equals_zero());
            return Ok(());
        }
        ("RD", &[Reg(first)]) if first < 14 => moved.push(Reg(first + 1)),
        ("RD", [_, _]) | ("R" | "RB" | "RH" | "A" | "L", [_]) => {}
        ("M" | "MIA" | "MIB", _) => moved.sort_unstable(),
        _ => return Err(asm.misfit()),
    }
    for (index, &register) in moved.iter().enumerate() {
        if name.starts_with("LD") {
            let loaded = asm.code.load(access.half(index, Joins::Nothing));
            asm.code.assign(register, loaded);
        } else {
            asm.code.store(access.half(index, Joins::Nothing), register);
        }
    }
    step.map_or(Ok(()), |step| set(asm, base, address + step))
}
