//! Lowers Power's loads and stores, including those that use a reservation or update their base.

use super::registers::{
    base_register_value, general_register, register_value, set_condition_field,
};
use crate::base::error::ParseResult;
use crate::execution::Tags;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, AccessGrouping, Expr, Reg};

/// The direction, size and addressing mode that the mnemonic of a Power load or store encodes.
struct DecodedMnemonic<'a> {
    is_load: bool,
    size_in_bytes: u8,
    signed: bool,
    uses_reservation: bool,
    /// The addressing suffix, which has `U` to update the base register and `X` for an index
    /// register.
    addressing_suffix: &'a str,
}

impl<'a> DecodedMnemonic<'a> {
    fn decode(mnemonic: &'a str) -> Option<Self> {
        let is_load = mnemonic.starts_with('L');
        let sized = mnemonic.strip_prefix(if is_load { "L" } else { "ST" })?;
        let size_in_bytes = match sized.chars().next()? {
            'B' => 1,
            'H' => 2,
            'W' => 4,
            'D' => 8,
            'Q' => 16,
            _ => return None,
        };
        let form = &sized[1..];
        let uses_reservation = form == if is_load { "ARX" } else { "CX." };
        let extends = is_load && size_in_bytes < 8 && !uses_reservation;
        let addressing_suffix = match form.strip_prefix(['Z', 'A']) {
            Some(addressing_suffix) if extends => addressing_suffix,
            _ if uses_reservation => "X",
            _ => form,
        };
        Some(Self {
            is_load,
            size_in_bytes,
            signed: extends && form.starts_with('A'),
            uses_reservation,
            addressing_suffix,
        })
    }
}

struct AccessOperands {
    /// The register that a Power load writes or a store reads.
    data_register: Reg,
    base: Reg,
    address: Expr,
}

fn access_operands(
    asm: &mut Assembler,
    addressing_suffix: &str,
    operands: &[Operand],
) -> ParseResult<AccessOperands> {
    let (data_register, from, offset) = match (addressing_suffix, operands) {
        ("" | "U", [data_register, Operand::BaseDisplacement(offset, inside)])
            if inside.len() == 1 =>
        {
            (data_register, &inside[0], &**offset)
        }
        ("" | "U", [data_register, offset, from]) => (data_register, from, offset),
        (
            "X" | "UX",
            [data_register, from, index] | [data_register, from, index, Operand::Number(_)],
        ) => (data_register, from, index),
        ("" | "U" | "X" | "UX", _) => return Err(asm.bad_operands_error()),
        _ => return Err(asm.unknown_mnemonic_error()),
    };
    let start = base_register_value(asm, from)?;
    let address = if addressing_suffix.ends_with('X') {
        start + register_value(asm, offset)?
    } else {
        start + asm.immediate(offset)?
    };
    Ok(AccessOperands {
        data_register: general_register(asm, data_register)?,
        base: general_register(asm, from)?,
        address,
    })
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let transfer = DecodedMnemonic::decode(mnemonic).ok_or_else(|| asm.unknown_mnemonic_error())?;
    let AccessOperands {
        data_register,
        base,
        mut address,
    } = access_operands(asm, transfer.addressing_suffix, operands)?;
    if transfer.size_in_bytes == 16 {
        return lower_quadword_access(asm, &transfer, data_register, address);
    }
    let code = &mut asm.code;
    let updates = transfer.addressing_suffix.starts_with('U');
    if updates {
        address = code.evaluate_into_scratch(address);
    }
    let access = Access::new(address.clone(), transfer.size_in_bytes, Tags::NONE);
    if transfer.is_load {
        let loaded = if transfer.uses_reservation {
            code.load_exclusive(access, 1).swap_remove(0)
        } else {
            code.load(access).into()
        };
        let bits = 8 * u32::from(transfer.size_in_bytes);
        code.assign(data_register, loaded.extended(bits, transfer.signed));
    } else if transfer.uses_reservation {
        let success = code.store_exclusive(access, vec![data_register.into()], false);
        set_condition_field(code, 0, [Expr::Const(0), Expr::Const(0), success]);
    } else {
        code.store(access, data_register);
    }
    if updates {
        code.assign(base, address);
    }
    Ok(())
}

/// Lowers an atomic 16-byte access of the even register `high` and the odd register after it.
/// Memory is little-endian, so the odd register has the lower address.
fn lower_quadword_access(
    asm: &mut Assembler,
    transfer: &DecodedMnemonic,
    high: Reg,
    address: Expr,
) -> ParseResult<()> {
    if !high.0.is_multiple_of(2)
        || high.0 > 30
        || !(transfer.uses_reservation || transfer.addressing_suffix.is_empty())
    {
        return Err(asm.bad_operands_error());
    }
    let halves = [Reg(high.0 + 1), high];
    let code = &mut asm.code;
    let access = Access::new(address, 8, Tags::NONE);
    let half = |index| access.atomic_register_pair_half(index, AccessGrouping::Nothing);
    match (transfer.is_load, transfer.uses_reservation) {
        (true, uses_reservation) => {
            let values = if uses_reservation {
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
            set_condition_field(code, 0, [Expr::Const(0), Expr::Const(0), success]);
        }
        (false, false) => {
            for (index, register) in halves.into_iter().enumerate() {
                code.store(half(index), register);
            }
        }
    }
    Ok(())
}
