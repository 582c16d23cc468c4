//! 64-bit Power, with its hardware transactional memory.

use super::assembler::Assembler;
use super::operand::Operand;
use super::{Isa, numbered};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::program::{Access, Code, Expr, Op, Reg, TrapKind, mask};

/// The less, greater and equal bits of each of the eight condition fields follow the general
/// registers.
const FIELDS: u32 = 32;

pub(super) static ISA: Isa = Isa {
    registers: 32 + 3 * 8,
    register_bits: 64,
    register: |name| numbered(name, "r", 32).map(Reg),
    register_name: |Reg(number)| format!("r{number}"),
    refuse: |mnemonic, _| {
        ["V", "LV", "STV", "LXV", "STXV", "XX"]
            .iter()
            .any(|start| mnemonic.starts_with(start))
            .then_some("vectors")
    },
    lower,
};

fn set_field(code: &mut Code, field: u32, bits: [Expr; 3]) {
    let bits = bits.map(|bit| code.keep(bit));
    for (index, bit) in (0..).zip(bits) {
        code.assign(Reg(FIELDS + 3 * field + index), bit);
    }
}

fn compare(code: &mut Code, field: u32, a: Expr, b: Expr, signed: bool) {
    let less = |a: &Expr, b: &Expr| {
        if signed {
            a.clone().less(b.clone())
        } else {
            a.clone().below(b.clone())
        }
    };
    set_field(
        code,
        field,
        [less(&a, &b), less(&b, &a), a.clone().equals(b.clone())],
    );
}

/// Assemblers also take a bare number for a register.
fn register(asm: &mut Assembler, operand: &Operand) -> Parsed<Reg> {
    if let Operand::Number(_) = operand {
        asm.number_below(operand, 32).map(Reg)
    } else {
        asm.register(operand)
    }
}

fn value(asm: &mut Assembler, operand: &Operand) -> Parsed<Expr> {
    register(asm, operand).map(Expr::from)
}

/// As a base, `r0` stands for 0.
fn base(asm: &mut Assembler, operand: &Operand) -> Parsed<Expr> {
    register(asm, operand).map(|register| {
        if register == Reg(0) {
            Expr::Const(0)
        } else {
            register.into()
        }
    })
}

/// The condition field that the operands start with, 0 if none, and the `count` others.
fn field<'o, 't>(
    asm: &Assembler,
    operands: &'o [Operand<'t>],
    count: usize,
) -> Parsed<(u32, &'o [Operand<'t>])> {
    match operands {
        _ if operands.len() == count => Ok((0, operands)),
        [Operand::Name(name), rest @ ..] if rest.len() == count => {
            Ok((numbered(name, "cr", 8).ok_or_else(|| asm.misfit())?, rest))
        }
        [first, rest @ ..] if rest.len() == count => Ok((asm.number_below(first, 8)?, rest)),
        _ => Err(asm.misfit()),
    }
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    match (mnemonic, operands) {
        ("NOP", []) | ("DCBF", [_, _]) => {}
        ("SYNC" | "HWSYNC", [] | [Operand::Number(0)]) => asm.code.fence(Tag::Sync),
        ("LWSYNC", []) | ("SYNC", [Operand::Number(1)]) => asm.code.fence(Tag::Lwsync),
        ("ISYNC", []) => asm.code.fence(Tag::Isync),
        ("EIEIO", []) => asm.code.fence(Tag::Eieio),
        ("B", [target]) => asm.branch(1, target)?,
        ("BLR", []) => asm.jump_to_address(Expr::Const(0)),
        ("NOP" | "SYNC" | "HWSYNC" | "LWSYNC" | "ISYNC" | "EIEIO" | "B", _) => {
            return Err(asm.misfit());
        }
        ("BLT" | "BGT" | "BEQ" | "BGE" | "BLE" | "BNE" | "BNL" | "BNG", _) => {
            let (field, target) = field(asm, operands, 1)?;
            let (index, wanted) = match &mnemonic[1..] {
                "LT" => (0, 1),
                "GE" | "NL" => (0, 0),
                "GT" => (1, 1),
                "LE" | "NG" => (1, 0),
                other => (2, u64::from(other == "EQ")),
            };
            asm.branch(
                Expr::from(Reg(FIELDS + 3 * field + index)).equals(wanted),
                &target[0],
            )?;
        }
        ("CMPW" | "CMPWI" | "CMPD" | "CMPDI" | "CMPLW" | "CMPLWI" | "CMPLD" | "CMPLDI", _) => {
            let (field, compared) = field(asm, operands, 2)?;
            let signed = !mnemonic.contains('L');
            let second = match compared[1] {
                // An unsigned comparison takes the 16 bits that encode a negative number as they
                // are.
                Operand::Number(number)
                    if mnemonic.ends_with('I') && !signed && (number as i64) < 0 =>
                {
                    Expr::Const(number).low(16)
                }
                _ if mnemonic.ends_with('I') => asm.number(&compared[1])?.into(),
                _ => value(asm, &compared[1])?,
            };
            let [a, b] = [value(asm, &compared[0])?, second]
                .map(|side| side.extended(if mnemonic.contains('W') { 32 } else { 64 }, signed));
            compare(&mut asm.code, field, a, b, signed);
        }
        _ if mnemonic.starts_with('T') => transactional(asm, mnemonic, operands)?,
        _ if mnemonic.starts_with("ST")
            || (mnemonic.starts_with('L') && !mnemonic.starts_with("LI")) =>
        {
            memory(asm, mnemonic, operands)?
        }
        _ => {
            let result = arithmetic(asm, mnemonic.trim_end_matches('.'), operands)?;
            let into = register(asm, &operands[0])?;
            asm.code.assign(into, result);
            if mnemonic.ends_with('.') {
                compare(&mut asm.code, 0, into.into(), Expr::Const(0), true);
            }
        }
    }
    Ok(())
}

fn memory(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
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

/// Bits `first` to `last` of a word, which Power counts from the top, wrapping around.
fn word_mask(first: u32, last: u32) -> u64 {
    let from_first = mask(32 - first);
    let after_last = mask(31 - last);
    if first <= last {
        from_first & !after_last
    } else {
        from_first | !after_last
    }
}

fn arithmetic(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<Expr> {
    let bits = if mnemonic.contains('W') { 32 } else { 64 };
    Ok(match mnemonic {
        "LI" => asm.number(&asm.exactly::<2>(operands)?[1])?.into(),
        "LIS" => Expr::Const(asm.number(&asm.exactly::<2>(operands)?[1])?).signed(16) << 16,
        "MFCR" => {
            asm.exactly::<1>(operands)?;
            (0..24).fold(Expr::Const(0), |all, bit| {
                all | (Expr::from(Reg(FIELDS + bit)) << u64::from(31 - bit - bit / 3))
            })
        }
        "MR" | "NEG" | "NOT" | "EXTSB" | "EXTSH" | "EXTSW" => {
            let source = value(asm, &asm.exactly::<2>(operands)?[1])?;
            match mnemonic {
                "MR" => source,
                "NEG" => -source,
                "NOT" => !source,
                _ => source.signed(if mnemonic == "EXTSB" {
                    8
                } else if mnemonic == "EXTSH" {
                    16
                } else {
                    32
                }),
            }
        }
        "ADDI" | "ADDIS" | "SUBI" | "SUBIS" => {
            let [_, source, number] = asm.exactly(operands)?;
            let number = Expr::Const(asm.number(number)?);
            let number = if mnemonic.starts_with("SUB") {
                -number
            } else {
                number
            };
            base(asm, source)?
                + if mnemonic.ends_with('S') {
                    number.signed(16) << 16
                } else {
                    number
                }
        }
        "RLWINM" | "RLWIMI" => {
            let [into, source, by, first, last] = asm.exactly(operands)?;
            let rotated =
                value(asm, source)?.rotate_right(u64::from(32 - asm.number_below(by, 32)?), 32);
            let kept = word_mask(asm.number_below(first, 32)?, asm.number_below(last, 32)?);
            let field = (rotated.clone() | (rotated << 32)) & kept;
            if mnemonic == "RLWIMI" {
                field | (value(asm, into)? & !kept)
            } else {
                field
            }
        }
        "RLDICL" => {
            let [_, source, by, first] = asm.exactly(operands)?;
            value(asm, source)?
                .rotate_right(u64::from(64 - asm.number_below(by, 64)?), 64)
                .low(64 - asm.number_below(first, 64)?)
        }
        "CLRLDI" | "CLRLWI" => {
            let [_, source, cleared] = asm.exactly(operands)?;
            value(asm, source)?.low(bits - asm.number_below(cleared, bits)?)
        }
        _ => {
            let (stem, shift) = mnemonic
                .strip_suffix("IS")
                .map_or((mnemonic.strip_suffix('I'), 0), |stem| (Some(stem), 16));
            let operation = binary(stem.unwrap_or(mnemonic)).ok_or_else(|| asm.unknown())?;
            let [_, first, second] = asm.exactly(operands)?;
            let second = if stem.is_some() {
                Expr::Const(asm.number(second)? << shift)
            } else {
                value(asm, second)?
            };
            operation(value(asm, first)?, second, bits)
        }
    })
}

fn binary(mnemonic: &str) -> Option<fn(Expr, Expr, u32) -> Expr> {
    Some(match mnemonic {
        "ADD" => |a, b, _| a + b,
        "SUB" => |a, b, _| a - b,
        "SUBF" => |a, b, _| b - a,
        "AND" => |a, b, _| a & b,
        "ANDC" => |a, b, _| a & !b,
        "NAND" => |a, b, _| !(a & b),
        "OR" => |a, b, _| a | b,
        "NOR" => |a, b, _| !(a | b),
        "XOR" => |a, b, _| a ^ b,
        "MULL" | "MULLW" | "MULLD" => |a, b, bits| a.signed(bits) * b.signed(bits),
        "DIVW" | "DIVD" => |a, b, bits| a.signed(bits).quotient(b.signed(bits), true),
        "DIVWU" | "DIVDU" => |a, b, bits| a.low(bits).quotient(b.low(bits), false),
        "SLW" | "SLD" => |a, b, bits| (a << (b & u64::from(2 * bits - 1))).low(bits),
        "SRW" | "SRD" => |a, b, bits| a.low(bits) >> (b & u64::from(2 * bits - 1)),
        "SRAW" | "SRAD" => |a, b, bits| {
            a.signed(bits)
                .shift_right_signed(b & u64::from(2 * bits - 1))
        },
        _ => return None,
    })
}

/// Each instruction leaves the state that it found in CR0: greater if transactional, equal if
/// suspended. A failure leaves less and equal, so `beq` after `tbegin.` leads to the handler.
fn transactional(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    if ![
        "TBEGIN.",
        "TEND.",
        "TENDALL.",
        "TABORT.",
        "TSUSPEND.",
        "TRESUME.",
        "TSR.",
    ]
    .contains(&mnemonic)
    {
        return Err(asm.unknown());
    }
    let state = asm.nesting();
    let found =
        [Expr::Const(0), state.is_running(), state.suspended.into()].map(|bit| asm.code.keep(bit));
    match (mnemonic, operands) {
        ("TBEGIN.", [] | [Operand::Number(0)]) => {
            // A suspended transaction cannot be nested in: it fails instead.
            let running = asm.code.label();
            let end = asm.code.label();
            asm.code
                .branch(Expr::from(state.suspended).equals_zero(), running);
            asm.abort_transaction(0);
            set_field(&mut asm.code, 0, found.clone());
            asm.code.jump(end);
            asm.code.place(running);
            asm.begin_transaction(
                0,
                |code| set_field(code, 0, found),
                |code, _, _| set_field(code, 0, [1, 0, 1].map(Expr::Const)),
            )?;
            asm.code.place(end);
            return Ok(());
        }
        ("TEND." | "TENDALL.", [] | [Operand::Number(0 | 1)]) => {
            let message = "a suspended transaction cannot be committed: `tresume.` must come first";
            asm.code.only_if(state.suspended.into(), |code| {
                code.emit(Op::Trap(TrapKind::Error, message))
            });
            asm.end_transaction(
                mnemonic == "TENDALL." || matches!(operands, [Operand::Number(1)]),
                TrapKind::Notice,
            );
        }
        ("TABORT.", [] | [_]) => asm.abort_transaction(0),
        ("TSUSPEND.", []) | ("TSR.", [Operand::Number(0)]) => asm.suspend_transaction(),
        ("TRESUME.", []) | ("TSR.", [Operand::Number(1)]) => asm.resume_transaction(),
        _ => return Err(asm.misfit()),
    }
    set_field(&mut asm.code, 0, found);
    Ok(())
}
