//! RISC-V's registers, by number and by ABI name. `x0` is always 0.

use crate::base::error::ParseResult;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::hardware::registers::{index_ignoring_case, parse_numbered_name};
use crate::program::{Expr, Reg};

#[rustfmt::skip]
const ABI_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4",
    "a5", "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4",
    "t5", "t6",
];

pub(super) fn register_by_name(name: &str) -> Option<Reg> {
    let name = if name.eq_ignore_ascii_case("fp") {
        "s0"
    } else {
        name
    };
    parse_numbered_name(name, "x", 32)
        .or_else(|| index_ignoring_case(name, &ABI_NAMES))
        .map(Reg)
}

pub(super) fn read_operand(asm: &mut Assembler, operand: &Operand) -> ParseResult<Expr> {
    asm.resolve_register(operand).map(|register| {
        if register == Reg(0) {
            Expr::Const(0)
        } else {
            register.into()
        }
    })
}

pub(super) fn write_register(
    asm: &mut Assembler,
    operand: &Operand,
    value: Expr,
) -> ParseResult<()> {
    let register = asm.resolve_register(operand)?;
    if register != Reg(0) {
        asm.code.assign(register, value);
    }
    Ok(())
}
