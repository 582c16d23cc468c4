//! ARM's loads and stores: single, double, multiple and exclusive.

use super::registers::{flexible, get, set};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Expr, Joins, Reg};

pub(super) fn lower(asm: &mut Assembler, name: &str, operands: &[Operand]) -> Parsed<()> {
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
