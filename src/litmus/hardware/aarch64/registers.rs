//! AArch64's registers, and the 32-bit and 64-bit views of them that operands name.

use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::flags::Flags;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::registers::parse_numbered_name;
use crate::program::{Expr, Reg};

pub(super) const LINK_REGISTER: Reg = Reg(30);

pub(super) const STACK_POINTER: Reg = Reg(31);

pub(super) const ZERO_REGISTER: Reg = Reg(32);

pub(super) const FLAGS: Flags = Flags::starting_at(33);

pub(super) fn register_by_name(name: &str) -> Option<Reg> {
    let numbered = parse_numbered_name(name, "X", 31)
        .or_else(|| parse_numbered_name(name, "W", 31))
        .map(Reg);
    let named = [
        ("XZR", ZERO_REGISTER),
        ("WZR", ZERO_REGISTER),
        ("SP", STACK_POINTER),
        ("WSP", STACK_POINTER),
        ("LR", LINK_REGISTER),
        ("FP", Reg(29)),
    ];
    numbered.or_else(|| {
        named
            .into_iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, register)| register)
    })
}

pub(super) fn register_name(register: Reg) -> String {
    match register {
        ZERO_REGISTER => "XZR".into(),
        STACK_POINTER => "SP".into(),
        Reg(number) => format!("X{number}"),
    }
}

/// An AArch64 register at the width that an operand names: `W3` or `X3`, or for a symbolic register
/// `W%name` or `X%name`.
#[derive(Clone, Copy)]
pub(super) struct RegisterView {
    pub register: Reg,
    pub bits: u32,
}

impl RegisterView {
    pub const XZR: RegisterView = RegisterView {
        register: ZERO_REGISTER,
        bits: 64,
    };

    pub fn from_operand(asm: &mut Assembler, operand: &Operand) -> ParseResult<RegisterView> {
        let &Operand::Name(name) = operand else {
            return Err(asm.bad_operands_error());
        };
        let is_narrow = name.starts_with(['W', 'w']);
        let symbolic = name
            .strip_prefix(['W', 'w', 'X', 'x'])
            .filter(|rest| rest.starts_with('%'));
        Ok(RegisterView {
            register: asm.resolve_register(&Operand::Name(symbolic.unwrap_or(name)))?,
            bits: if is_narrow { 32 } else { 64 },
        })
    }

    /// Resolves `operands` to AArch64 registers, and fails unless there are exactly `N`.
    pub fn array_from_operands<const N: usize>(
        asm: &mut Assembler,
        operands: &[Operand],
    ) -> ParseResult<[RegisterView; N]> {
        let mut views = [RegisterView::XZR; N];
        for (view, operand) in views.iter_mut().zip(asm.exact_operands::<N>(operands)?) {
            *view = RegisterView::from_operand(asm, operand)?;
        }
        Ok(views)
    }

    pub fn from_operands(
        asm: &mut Assembler,
        operands: &[Operand],
    ) -> ParseResult<Vec<RegisterView>> {
        operands
            .iter()
            .map(|operand| RegisterView::from_operand(asm, operand))
            .collect()
    }

    pub fn get(self) -> Expr {
        if self.register == ZERO_REGISTER {
            Expr::Const(0)
        } else {
            Expr::from(self.register).low_bits(self.bits)
        }
    }

    pub fn set(self, asm: &mut Assembler, value: Expr) {
        if self.register != ZERO_REGISTER {
            asm.code.assign(self.register, value.low_bits(self.bits));
        }
    }
}
