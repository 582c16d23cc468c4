//! ARM's loads and stores: single, double, multiple and exclusive.

use super::registers::{flexible, get, set};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Expr, Joins, Reg};

/// The operands of a load or a store.
struct Addressed<'o, 't> {
    /// The registers that are loaded or stored, after the status of an exclusive store.
    moved: &'o [Operand<'t>],
    base: &'o Operand<'t>,
    offset: Expr,
    /// What is added to the base register afterwards.
    step: Option<Expr>,
}

fn addressed<'o, 't>(
    asm: &mut Assembler,
    name: &str,
    operands: &'o [Operand<'t>],
) -> Parsed<Addressed<'o, 't>> {
    let mut offset = Expr::Const(0);
    let mut step = None;
    let (moved, base) = match operands {
        [base, Operand::List(moved)] if name[2..].starts_with('M') => {
            if name.ends_with("IB") {
                offset = Expr::Const(4);
            }
            (&moved[..], base)
        }
        [moved @ .., Operand::Brackets(inside), after] if inside.len() == 1 => {
            step = Some(get(asm, after)?);
            (moved, &inside[0])
        }
        [moved @ .., Operand::Brackets(inside)] => {
            if inside.len() > 1 {
                offset = flexible(asm, &inside[1..])?;
            }
            (moved, &inside[0])
        }
        [moved, base @ Operand::Name(_)] => (std::slice::from_ref(moved), base),
        _ => return Err(asm.misfit()),
    };
    Ok(Addressed {
        moved,
        base,
        offset,
        step,
    })
}

fn access(name: &str, address: Expr) -> Access {
    let length = match &name[2..] {
        "RB" => 1,
        "RH" => 2,
        _ => 4,
    };
    let acquire = Tags::from(Tag::Acquire).when(name.starts_with("LDA"));
    let release = Tags::from(Tag::Release).when(name.starts_with("STL"));
    Access::new(address, length, acquire | release)
}

pub(super) fn lower(asm: &mut Assembler, name: &str, operands: &[Operand]) -> Parsed<()> {
    let Addressed {
        moved,
        base,
        offset,
        step,
    } = addressed(asm, name, operands)?;
    let address = (get(asm, base)? + offset).low(32);
    let address = asm.code.keep(address);
    let step = step.map(|step| asm.code.keep(step));
    let mut moved = moved
        .iter()
        .map(|operand| asm.register(operand))
        .collect::<Parsed<Vec<Reg>>>()?;
    let access = access(name, address.clone());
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
    if let Some(step) = step {
        set(asm, base, address + step)?;
    }
    Ok(())
}
