//! Power's loads and stores, reserving and updating ones included.

use super::registers::{base, register, set_field, value};
use crate::base::error::Parsed;
use crate::execution::Tags;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Expr};

pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let (is_load, rest) = mnemonic
        .strip_prefix("ST")
        .map_or((true, &mnemonic[1..]), |rest| (false, rest));
    let size = ["B", "H", "W", "D"]
        .iter()
        .position(|size| rest.starts_with(size))
        .ok_or_else(|| asm.unknown())?;
    let length = 1_u8 << size;
    let form = &rest[1..];
    let is_reserving = form == if is_load { "ARX" } else { "CX." };
    let (signed, mode) = match form.strip_prefix(['Z', 'A']) {
        Some(mode) if is_load && size < 3 && !is_reserving => (form.starts_with('A'), mode),
        _ => (false, if is_reserving { "X" } else { form }),
    };
    let (moved, updated, address) = match (mode, operands) {
        ("" | "U", [moved, Operand::Displaced(offset, inside)]) if inside.len() == 1 => (
            moved,
            &inside[0],
            base(asm, &inside[0])? + asm.number(offset)?,
        ),
        ("" | "U", [moved, offset, from]) => (moved, from, base(asm, from)? + asm.number(offset)?),
        ("X" | "UX", [moved, from, index] | [moved, from, index, Operand::Number(_)]) => {
            (moved, from, base(asm, from)? + value(asm, index)?)
        }
        ("" | "U" | "X" | "UX", _) => return Err(asm.misfit()),
        _ => return Err(asm.unknown()),
    };
    let moved = register(asm, moved)?;
    let updated = register(asm, updated)?;
    let code = &mut asm.code;
    let address = if mode.starts_with('U') {
        code.keep(address)
    } else {
        address
    };
    let access = Access::new(address.clone(), length, Tags::NONE);
    match (is_load, is_reserving) {
        (true, _) => {
            let loaded = if is_reserving {
                code.load_exclusive(access, 1).swap_remove(0)
            } else {
                code.load(access).into()
            };
            code.assign(moved, loaded.extended(8 * u32::from(length), signed));
        }
        (false, true) => {
            let success = code.store_exclusive(access, vec![moved.into()], false);
            set_field(code, 0, [Expr::Const(0), Expr::Const(0), success]);
        }
        (false, false) => code.store(access, moved),
    }
    if mode.starts_with('U') {
        code.assign(updated, address);
    }
    Ok(())
}
