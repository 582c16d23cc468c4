//! AArch64's registers, and the 32-bit and 64-bit views of them that operands name.

use crate::base::error::Parsed;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::flags::Flags;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::registers::numbered;
use crate::program::{Expr, Reg};

pub(super) const LINK: Reg = Reg(30);

pub(super) const STACK: Reg = Reg(31);

pub(super) const ZERO: Reg = Reg(32);

pub(super) const FLAGS: Flags = Flags::at(33);

pub(super) fn register(name: &str) -> Option<Reg> {
    let numbered = numbered(name, "X", 31)
        .or_else(|| numbered(name, "W", 31))
        .map(Reg);
    let named = [
        ("XZR", ZERO),
        ("WZR", ZERO),
        ("SP", STACK),
        ("WSP", STACK),
        ("LR", LINK),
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
        ZERO => "XZR".into(),
        STACK => "SP".into(),
        Reg(number) => format!("X{number}"),
    }
}

/// An AArch64 register at the width that an operand names: `W3` or `X3`, or for a symbolic register
/// `W%name` or `X%name`.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub register: Reg,
    pub bits: u32,
}

impl View {
    pub const XZR: View = View {
        register: ZERO,
        bits: 64,
    };

    pub fn of(asm: &mut Assembler, operand: &Operand) -> Parsed<View> {
        let &Operand::Name(name) = operand else {
            return Err(asm.misfit());
        };
        let is_narrow = name.starts_with(['W', 'w']);
        let symbolic = name
            .strip_prefix(['W', 'w', 'X', 'x'])
            .filter(|rest| rest.starts_with('%'));
        Ok(View {
            register: asm.register(&Operand::Name(symbolic.unwrap_or(name)))?,
            bits: if is_narrow { 32 } else { 64 },
        })
    }

    /// Resolves `operands` to registers, and fails unless there are exactly `N`.
    pub fn all<const N: usize>(asm: &mut Assembler, operands: &[Operand]) -> Parsed<[View; N]> {
        let mut views = [View::XZR; N];
        for (view, operand) in views.iter_mut().zip(asm.exactly::<N>(operands)?) {
            *view = View::of(asm, operand)?;
        }
        Ok(views)
    }

    pub fn each(asm: &mut Assembler, operands: &[Operand]) -> Parsed<Vec<View>> {
        operands
            .iter()
            .map(|operand| View::of(asm, operand))
            .collect()
    }

    pub fn get(self) -> Expr {
        if self.register == ZERO {
            Expr::Const(0)
        } else {
            Expr::from(self.register).low(self.bits)
        }
    }

    pub fn set(self, asm: &mut Assembler, value: Expr) {
        if self.register != ZERO {
            asm.code.assign(self.register, value.low(self.bits));
        }
    }
}
