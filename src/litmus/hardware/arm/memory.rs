//! Lowers 32-bit ARM's loads and stores: single, double, exclusive and multiple.

use super::registers::{STACK_POINTER, flexible_operand, read_operand};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, AccessGrouping, Expr, Reg};

#[rustfmt::skip]
pub(super) const SINGLE_TRANSFER_MNEMONICS: [&str; 32] = [
    "LDR", "LDRB", "LDRH", "LDRD", "LDRSB", "LDRSH", "STR", "STRB", "STRH", "STRD",
    "LDA", "LDAB", "LDAH", "STL", "STLB", "STLH",
    "LDREX", "LDREXB", "LDREXH", "LDREXD", "STREX", "STREXB", "STREXH", "STREXD",
    "LDAEX", "LDAEXB", "LDAEXH", "LDAEXD", "STLEX", "STLEXB", "STLEXH", "STLEXD",
];

#[rustfmt::skip]
pub(super) const MULTIPLE_TRANSFER_MNEMONICS: [&str; 12] = [
    "LDM", "LDMIA", "LDMIB", "LDMDB", "LDMFD", "STM", "STMIA", "STMIB", "STMDB", "STMFD", "PUSH", "POP",
];

/// The operands of a 32-bit ARM load or store, with the address evaluated.
struct AccessOperands<'o, 't> {
    /// The registers to load or store, preceded by the status register in an exclusive store.
    data_registers: &'o [Operand<'t>],
    address: Expr,
    /// The base register and its new value, if the addressing mode updates the base.
    write_back: Option<(Reg, Expr)>,
}

fn access_operands<'o, 't>(
    asm: &mut Assembler,
    operands: &'o [Operand<'t>],
) -> ParseResult<AccessOperands<'o, 't>> {
    // `step` is added to the accessed address to give the base register's new value.
    let (data_registers, inside, step) = match operands {
        [data_registers @ .., Operand::Brackets(inside), after] if inside.len() == 1 => {
            (data_registers, &inside[..], Some(read_operand(asm, after)?))
        }
        [data_registers @ .., Operand::Brackets(inside)] => (data_registers, &inside[..], None),
        [data_registers @ .., Operand::WithWriteBack(inner)] => match &**inner {
            Operand::Brackets(inside) => (data_registers, &inside[..], Some(Expr::Const(0))),
            _ => return Err(asm.bad_operands_error()),
        },
        [_, Operand::Name(_)] => (&operands[..1], &operands[1..], None),
        _ => return Err(asm.bad_operands_error()),
    };
    let mut address = read_operand(asm, &inside[0])?;
    if inside.len() > 1 {
        address = address + flexible_operand(asm, &inside[1..])?;
    }
    let address = asm.code.evaluate_into_scratch(address.low_bits(32));
    let mut write_back = None;
    if let Some(step) = step {
        write_back = Some((
            asm.resolve_register(&inside[0])?,
            asm.code
                .evaluate_into_scratch((address.clone() + step).low_bits(32)),
        ));
    }
    Ok(AccessOperands {
        data_registers,
        address,
        write_back,
    })
}

/// Returns whether `operand` is `PC`. A load into `PC` is treated as a return from a function.
fn is_program_counter(operand: &Operand) -> bool {
    matches!(operand, Operand::Name(name) if name.eq_ignore_ascii_case("PC"))
}

/// Lowers a load or store of one register or a pair, such as `LDR`, `STRD` or `LDREX`.
pub(super) fn lower_single_transfer(
    asm: &mut Assembler,
    name: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let AccessOperands {
        data_registers,
        address,
        write_back,
    } = access_operands(asm, operands)?;
    let destination = (name == "LDR"
        && matches!(data_registers, [only] if is_program_counter(only)))
    .then(|| asm.code.allocate_scratch());
    let mut data_registers = match destination {
        Some(destination) => vec![destination],
        None => data_registers
            .iter()
            .map(|operand| asm.resolve_register(operand))
            .collect::<ParseResult<Vec<Reg>>>()?,
    };
    let (stem, form) = name.split_at(3);
    let is_load = stem.starts_with("LD");
    let is_exclusive = form.starts_with("EX");
    let status =
        (is_exclusive && !is_load && !data_registers.is_empty()).then(|| data_registers.remove(0));
    match (form.ends_with('D'), &data_registers[..]) {
        (true, &[Reg(first)]) if first < 14 => data_registers.push(Reg(first + 1)),
        (true, [_, _]) | (false, [_]) => {}
        _ => return Err(asm.bad_operands_error()),
    }
    let length = match form.chars().next_back() {
        Some('B') => 1,
        Some('H') => 2,
        _ => 4,
    };
    let tags =
        Tags::from(Tag::Acquire).when(stem == "LDA") | Tags::from(Tag::Release).when(stem == "STL");
    let access = Access::new(address, length, tags);
    let code = &mut asm.code;
    if let Some(status) = status {
        let success = code.store_exclusive(
            access,
            data_registers.into_iter().map(Expr::from).collect(),
            false,
        );
        code.assign(status, success.equals_zero());
    } else if is_exclusive {
        let values = code.load_exclusive(access, data_registers.len());
        for (register, value) in data_registers.into_iter().zip(values) {
            code.assign(register, value);
        }
    } else {
        load_or_store_registers(asm, is_load, &access, &data_registers);
        if form.starts_with('S') {
            asm.code.assign(
                data_registers[0],
                Expr::from(data_registers[0])
                    .sign_extended(8 * u32::from(length))
                    .low_bits(32),
            );
        }
    }
    if let Some((base, value)) = write_back {
        asm.code.assign(base, value);
    }
    if let Some(destination) = destination {
        asm.emit_return_to_address(destination.into());
    }
    Ok(())
}

/// Loads or stores `registers` at consecutive addresses from `first` on. The accesses are not
/// ordered with each other.
fn load_or_store_registers(asm: &mut Assembler, is_load: bool, first: &Access, registers: &[Reg]) {
    for (index, &register) in registers.iter().enumerate() {
        let access = first.register_pair_half(index, AccessGrouping::Nothing);
        if is_load {
            let loaded = asm.code.load(access);
            asm.code.assign(register, loaded);
        } else {
            asm.code.store(access, register);
        }
    }
}

/// Lowers a load or store of a register list, such as `LDM`, `STMDB`, `PUSH` or `POP`.
pub(super) fn lower_multiple_transfer(
    asm: &mut Assembler,
    name: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let (base, writes_back, list) = match (name, operands) {
        ("PUSH" | "POP", [Operand::RegisterList(list)]) => (STACK_POINTER, true, list),
        ("PUSH" | "POP", _) => return Err(asm.bad_operands_error()),
        (_, [Operand::WithWriteBack(base), Operand::RegisterList(list)]) => {
            (asm.resolve_register(base)?, true, list)
        }
        (_, [base, Operand::RegisterList(list)]) => (asm.resolve_register(base)?, false, list),
        _ => return Err(asm.bad_operands_error()),
    };
    let is_load = name.starts_with("LD") || name == "POP";
    let others = list
        .iter()
        .filter(|operand| !(is_load && is_program_counter(operand)));
    let mut data_registers = others
        .map(|operand| asm.resolve_register(operand))
        .collect::<ParseResult<Vec<Reg>>>()?;
    data_registers.sort_unstable();
    let destination = (data_registers.len() < list.len()).then(|| asm.code.allocate_scratch());
    data_registers.extend(destination);
    let size = 4 * data_registers.len() as u64;
    let (offset, step) = match name {
        "PUSH" | "STMFD" | "STMDB" | "LDMDB" => (size.wrapping_neg(), size.wrapping_neg()),
        "LDMIB" | "STMIB" => (4, size),
        _ => (0, size),
    };
    let [first, end] = [offset, step].map(|by| {
        asm.code
            .evaluate_into_scratch((Expr::from(base) + by).low_bits(32))
    });
    load_or_store_registers(
        asm,
        is_load,
        &Access::new(first, 4, Tags::NONE),
        &data_registers,
    );
    if writes_back {
        asm.code.assign(base, end);
    }
    if let Some(destination) = destination {
        asm.emit_return_to_address(destination.into());
    }
    Ok(())
}
