//! The addressing modes and size suffixes that AArch64's memory instructions share.

use super::arithmetic::flexible_operand;
use super::registers::RegisterView;
use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::Expr;

/// The operands of an AArch64 memory instruction, with the address evaluated.
pub(super) struct AccessOperands<'o, 't> {
    /// The register operands that precede the address.
    pub registers: &'o [Operand<'t>],
    pub address: Expr,
    /// The base register and its new value, if the addressing mode updates the base.
    pub write_back: Option<(RegisterView, Expr)>,
}

/// Splits the operands of a memory instruction into its registers and the address at the end.
pub(super) fn access_operands<'o, 't>(
    asm: &mut Assembler,
    operands: &'o [Operand<'t>],
) -> ParseResult<AccessOperands<'o, 't>> {
    // `step` is added to the accessed address to give the base register's new value.
    let (registers, inside, step) = match operands {
        [registers @ .., Operand::Brackets(inside)] => (registers, inside, None),
        [
            registers @ ..,
            Operand::Brackets(inside),
            Operand::Number(step),
        ] => (registers, inside, Some(*step)),
        [registers @ .., Operand::WithWriteBack(inner)] => match &**inner {
            Operand::Brackets(inside) => (registers, inside, Some(0)),
            _ => return Err(asm.bad_operands_error()),
        },
        _ => return Err(asm.bad_operands_error()),
    };
    let base = RegisterView::from_operand(asm, &inside[0])?;
    let mut address = base.get();
    if inside.len() > 1 {
        address = address + flexible_operand(asm, &inside[1..], 64)?;
    }
    let mut write_back = None;
    if let Some(step) = step {
        address = asm.code.evaluate_into_scratch(address);
        write_back = Some((base, address.clone() + step));
    }
    Ok(AccessOperands {
        registers,
        address,
        write_back,
    })
}

/// The size of an AArch64 access, which is either the width of its register or set by a suffix such
/// as `B`.
#[derive(Clone, Copy)]
pub(super) enum AccessSize {
    OfRegister,
    Bytes(u8),
}

impl AccessSize {
    pub fn from_suffix(suffix: &str) -> Option<AccessSize> {
        match suffix {
            "" => Some(AccessSize::OfRegister),
            "B" => Some(AccessSize::Bytes(1)),
            "H" => Some(AccessSize::Bytes(2)),
            "W" => Some(AccessSize::Bytes(4)),
            _ => None,
        }
    }

    pub fn bytes(self, register: RegisterView) -> u8 {
        match self {
            AccessSize::OfRegister => (register.bits / 8) as u8,
            AccessSize::Bytes(bytes) => bytes,
        }
    }
}
