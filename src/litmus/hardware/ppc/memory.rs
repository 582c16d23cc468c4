//! Lowers Power's loads and stores, including those that use a reservation or update their base.

use super::registers::{base_value, register, register_value, set_field};
use crate::base::error::Parsed;
use crate::execution::Tags;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, Expr, Joins, Reg};

/// The direction, size and addressing mode that the mnemonic of a Power load or store encodes.
struct DecodedMnemonic<'a> {
    is_load: bool,
    length: u8,
    signed: bool,
    is_reserving: bool,
    /// The addressing suffix, which has `U` to update the base register and `X` for an index
    /// register.
    mode: &'a str,
}

impl<'a> DecodedMnemonic<'a> {
    fn decode(mnemonic: &'a str) -> Option<Self> {
        let is_load = mnemonic.starts_with('L');
        let sized = mnemonic.strip_prefix(if is_load { "L" } else { "ST" })?;
        let length = match sized.chars().next()? {
            'B' => 1,
            'H' => 2,
            'W' => 4,
            'D' => 8,
            'Q' => 16,
            _ => return None,
        };
        let form = &sized[1..];
        let is_reserving = form == if is_load { "ARX" } else { "CX." };
        let extends = is_load && length < 8 && !is_reserving;
        let mode = match form.strip_prefix(['Z', 'A']) {
            Some(mode) if extends => mode,
            _ if is_reserving => "X",
            _ => form,
        };
        Some(Self {
            is_load,
            length,
            signed: extends && form.starts_with('A'),
            is_reserving,
            mode,
        })
    }
}

struct AccessOperands {
    /// The register that a Power load writes or a store reads.
    moved: Reg,
    base: Reg,
    address: Expr,
}

fn access_operands(
    asm: &mut Assembler,
    mode: &str,
    operands: &[Operand],
) -> Parsed<AccessOperands> {
    let (moved, from, offset) = match (mode, operands) {
        ("" | "U", [moved, Operand::Displaced(offset, inside)]) if inside.len() == 1 => {
            (moved, &inside[0], &**offset)
        }
        ("" | "U", [moved, offset, from]) => (moved, from, offset),
        ("X" | "UX", [moved, from, index] | [moved, from, index, Operand::Number(_)]) => {
            (moved, from, index)
        }
        ("" | "U" | "X" | "UX", _) => return Err(asm.bad_operands()),
        _ => return Err(asm.unknown_mnemonic()),
    };
    let start = base_value(asm, from)?;
    let address = if mode.ends_with('X') {
        start + register_value(asm, offset)?
    } else {
        start + asm.number(offset)?
    };
    Ok(AccessOperands {
        moved: register(asm, moved)?,
        base: register(asm, from)?,
        address,
    })
}

pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let transfer = DecodedMnemonic::decode(mnemonic).ok_or_else(|| asm.unknown_mnemonic())?;
    let AccessOperands {
        moved,
        base,
        mut address,
    } = access_operands(asm, transfer.mode, operands)?;
    if transfer.length == 16 {
        return lower_quadword(asm, &transfer, moved, address);
    }
    let code = &mut asm.code;
    let updates = transfer.mode.starts_with('U');
    if updates {
        address = code.compute_now(address);
    }
    let access = Access::new(address.clone(), transfer.length, Tags::NONE);
    if transfer.is_load {
        let loaded = if transfer.is_reserving {
            code.load_exclusive(access, 1).swap_remove(0)
        } else {
            code.load(access).into()
        };
        let bits = 8 * u32::from(transfer.length);
        code.assign(moved, loaded.extended(bits, transfer.signed));
    } else if transfer.is_reserving {
        let success = code.store_exclusive(access, vec![moved.into()], false);
        set_field(code, 0, [Expr::Const(0), Expr::Const(0), success]);
    } else {
        code.store(access, moved);
    }
    if updates {
        code.assign(base, address);
    }
    Ok(())
}

/// Lowers an atomic 16-byte access of the even register `high` and the odd register after it.
/// Memory is little-endian, so the odd register has the lower address.
fn lower_quadword(
    asm: &mut Assembler,
    transfer: &DecodedMnemonic,
    high: Reg,
    address: Expr,
) -> Parsed<()> {
    if !high.0.is_multiple_of(2)
        || high.0 > 30
        || !(transfer.is_reserving || transfer.mode.is_empty())
    {
        return Err(asm.bad_operands());
    }
    let halves = [Reg(high.0 + 1), high];
    let code = &mut asm.code;
    let access = Access::new(address, 8, Tags::NONE);
    let half = |index| access.atomic_half(index, Joins::Nothing);
    match (transfer.is_load, transfer.is_reserving) {
        (true, is_reserving) => {
            let values = if is_reserving {
                code.load_exclusive(access.clone(), 2)
            } else {
                (0..2).map(|index| code.load(half(index)).into()).collect()
            };
            for (register, value) in halves.into_iter().zip(values) {
                code.assign(register, value);
            }
        }
        (false, true) => {
            let success = code.store_exclusive(access, halves.map(Expr::from).into(), false);
            set_field(code, 0, [Expr::Const(0), Expr::Const(0), success]);
        }
        (false, false) => {
            for (index, register) in halves.into_iter().enumerate() {
                code.store(half(index), register);
            }
        }
    }
    Ok(())
}
