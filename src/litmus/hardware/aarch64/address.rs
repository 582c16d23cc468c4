//! The addressing modes and size suffixes that AArch64's memory instructions share.

use super::arithmetic::flexible;
use super::registers::View;
use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// The operands of an AArch64 memory instruction, with the address evaluated.
pub(super) struct Addressed<'o, 't> {
    /// The register operands that precede the address.
    pub registers: &'o [Operand<'t>],
    pub address: Expr,
    /// The base register and its new value, if the addressing mode updates the base.
    pub write_back: Option<(View, Expr)>,
}

/// Splits the operands of a memory instruction into its registers and the address at the end.
pub(super) fn addressed<'o, 't>(
    asm: &mut Assembler,
    operands: &'o [Operand<'t>],
) -> Parsed<Addressed<'o, 't>> {
    // `step` is added to the accessed address to give the base register's new value.
    let (registers, inside, step) = match operands {
        [registers @ .., Operand::Brackets(inside)] => (registers, inside, None),
        [
            registers @ ..,
            Operand::Brackets(inside),
            Operand::Number(step),
        ] => (registers, inside, Some(*step)),
        [registers @ .., Operand::WrittenBack(inner)] => match &**inner {
            Operand::Brackets(inside) => (registers, inside, Some(0)),
            _ => return Err(asm.misfit()),
        },
        _ => return Err(asm.misfit()),
    };
    let base = View::of(asm, &inside[0])?;
    let mut address = base.get();
    if inside.len() > 1 {
        address = address + flexible(asm, &inside[1..], 64)?;
    }
    let mut write_back = None;
    if let Some(step) = step {
        address = asm.code.keep(address);
        write_back = Some((base, address.clone() + step));
    }
    Ok(Addressed {
        registers,
        address,
        write_back,
    })
}

/// The size of an AArch64 access: that of its register, or what a suffix such as `B` gives.
#[derive(Clone, Copy)]
pub(super) enum Size {
    OfRegister,
    Bytes(u8),
}

impl Size {
    pub fn of(suffix: &str) -> Option<Size> {
        match suffix {
            "" => Some(Size::OfRegister),
            "B" => Some(Size::Bytes(1)),
            "H" => Some(Size::Bytes(2)),
            "W" => Some(Size::Bytes(4)),
            _ => None,
        }
    }

    pub fn bytes(self, register: View) -> u8 {
        match self {
            Size::OfRegister => (register.bits / 8) as u8,
            Size::Bytes(bytes) => bytes,
        }
    }
}
