//! x86 in Intel syntax and x86-64 in AT&T syntax, with restricted transactional memory.

use super::assembler::Assembler;
use super::flags::Flags;
use super::operand::Operand;
use super::{Isa, numbered};
use crate::base::error::{Diagnostic, Parsed};
use crate::execution::{Tag, Tags};
use crate::litmus::Notation;
use crate::program::{Access, Code, CompareAndSwap, Expr, FailedSwap, Joins, Reg, TrapKind, mask};

const NAMES: [&str; 8] = ["ax", "bx", "cx", "dx", "si", "di", "bp", "sp"];
const ACCUMULATOR: Reg = Reg(0);
const FLAGS: Flags = Flags::at(16);

/// Bits of the status that an abort leaves in EAX.
const EXPLICIT: u64 = 1;
const RETRY: u64 = 1 << 1;
const CONFLICT: u64 = 1 << 2;
const NESTED_BIT: u64 = 5;

pub(super) static ISA_64: Isa = Isa {
    registers: 20,
    register_bits: 64,
    register: |name| Some(view(name)?.register),
    register_name: |Reg(number)| {
        NAMES
            .get(number as usize)
            .map_or_else(|| format!("r{number}"), |name| format!("r{name}"))
    },
    refuse: |_, operands| {
        ["XMM", "YMM", "ZMM"]
            .iter()
            .any(|bank| operands.contains(bank))
            .then_some("vectors")
    },
    lower,
};

pub(super) static ISA_32: Isa = Isa {
    register_bits: 32,
    register: |name| {
        view(name)
            .filter(|view| view.bits <= 32 && view.register.0 < 8)
            .map(|view| view.register)
    },
    register_name: |Reg(number)| format!("E{}", NAMES[number as usize % 8].to_ascii_uppercase()),
    ..ISA_64
};

/// Part of a register.
#[derive(Clone, Copy, PartialEq, Eq)]
struct View {
    register: Reg,
    bits: u32,
    lowest: u64,
}

fn view(name: &str) -> Option<View> {
    let name = name.strip_prefix('%').unwrap_or(name);
    let part = |number: usize, bits, lowest| View {
        register: Reg(number as u32),
        bits,
        lowest,
    };
    let is = |text: Option<&str>, wanted: &str| {
        text.is_some_and(|text| text.eq_ignore_ascii_case(wanted))
    };
    let legacy = NAMES
        .iter()
        .enumerate()
        .find_map(|(number, &base)| match () {
            () if is(name.strip_prefix(['r', 'R']), base) => Some(part(number, 64, 0)),
            () if is(name.strip_prefix(['e', 'E']), base) => Some(part(number, 32, 0)),
            () if is(Some(name), base) => Some(part(number, 16, 0)),
            () if is(name.strip_suffix(['l', 'L']), base.trim_end_matches('x')) => {
                Some(part(number, 8, 0))
            }
            () if number < 4 && is(name.strip_suffix(['h', 'H']), &base[..1]) => {
                Some(part(number, 8, 8))
            }
            () => None,
        });
    legacy.or_else(|| {
        let suffixes = [(['d', 'D'], 32), (['w', 'W'], 16), (['b', 'B'], 8)];
        let (stem, bits) = suffixes
            .into_iter()
            .find_map(|(suffix, bits)| Some((name.strip_suffix(suffix)?, bits)))
            .unwrap_or((name, 64));
        numbered(stem, "r", 16)
            .filter(|&number| number >= 8)
            .map(|number| part(number as usize, bits, 0))
    })
}

#[derive(Clone)]
enum Place {
    Immediate(Expr),
    Register(View),
    /// With the width that `DWORD PTR` and its kin give.
    Memory(Expr, Option<u32>),
}

fn address(asm: &mut Assembler, operand: &Operand) -> Parsed<Expr> {
    Ok(match operand {
        Operand::Number(number) => Expr::Const(*number),
        Operand::Name(name) if name.eq_ignore_ascii_case("%rip") => Expr::Const(0),
        Operand::Name(name)
            if name.starts_with('%') || view(name).is_some_and(|view| view.bits >= 32) =>
        {
            asm.register(operand)?.into()
        }
        Operand::Name(name) => asm.location(name)?,
        Operand::Sum(parts) => address(asm, &parts[0])? + address(asm, &parts[1])?,
        Operand::Scaled(index, scale) => address(asm, index)? * *scale,
        Operand::Displaced(displacement, parts) => {
            address(asm, displacement)?
                + match &parts[..] {
                    [base] => address(asm, base)?,
                    [base, index] => address(asm, base)? + address(asm, index)?,
                    [base, index, scale] => {
                        address(asm, base)? + address(asm, index)? * asm.number(scale)?
                    }
                    _ => return Err(asm.misfit()),
                }
        }
        _ => return Err(asm.misfit()),
    })
}

fn place(asm: &mut Assembler, operand: &Operand) -> Parsed<Place> {
    let width = if asm.notation == Notation::X86 {
        32
    } else {
        64
    };
    Ok(match operand {
        Operand::Number(number) => Place::Immediate(Expr::Const(*number)),
        Operand::AddressOf(name) => Place::Immediate(asm.location(name)?),
        Operand::Name(name) => Place::Register(View {
            register: asm.register(operand)?,
            ..view(name).unwrap_or(View {
                register: ACCUMULATOR,
                bits: width,
                lowest: 0,
            })
        }),
        Operand::Brackets(inside) => Place::Memory(
            address(asm, &asm.exactly::<1>(inside)?[0])?.low(width),
            None,
        ),
        Operand::Modified(word, inner) => {
            let size = ["BYTE", "WORD", "DWORD", "QWORD", "PTR"]
                .iter()
                .position(|known| known.eq_ignore_ascii_case(word));
            let (Some(size), Place::Memory(address, _)) = (size, place(asm, inner)?) else {
                return Err(asm.misfit());
            };
            Place::Memory(address, (size < 4).then(|| 8 << size))
        }
        other => Place::Memory(
            address(asm, other)?.low(width.min(address_bits(other))),
            None,
        ),
    })
}

/// An address that is computed from 32-bit registers wraps at 32 bits.
fn address_bits(operand: &Operand) -> u32 {
    match operand {
        Operand::Displaced(_, parts) => parts.iter().map(address_bits).min().unwrap_or(64),
        Operand::Name(name) => view(name).map_or(64, |view| view.bits.max(32)),
        _ => 64,
    }
}

impl Place {
    fn bits(&self) -> Option<u32> {
        match self {
            Place::Immediate(_) => None,
            Place::Register(view) => Some(view.bits),
            Place::Memory(_, bits) => *bits,
        }
    }

    fn get(&self, code: &mut Code, bits: u32) -> Expr {
        match self {
            Place::Immediate(value) => value.clone().low(bits),
            Place::Register(view) => (Expr::from(view.register) >> view.lowest).low(bits),
            Place::Memory(address, _) => code.load(access(address, bits, Tags::NONE)).into(),
        }
    }

    /// Writing 32 bits of a register clears the rest of it; writing fewer keeps the rest.
    fn set(&self, code: &mut Code, bits: u32, value: Expr, joins: Joins) {
        match *self {
            Place::Immediate(_) => {}
            Place::Register(View { register, .. }) if bits >= 32 => {
                code.assign(register, value.low(bits))
            }
            Place::Register(View {
                register, lowest, ..
            }) => {
                code.assign(
                    register,
                    (Expr::from(register) & !(mask(bits) << lowest)) | (value.low(bits) << lowest),
                );
            }
            Place::Memory(ref address, _) => {
                code.store(access(address, bits, Tags::NONE).joining(joins), value)
            }
        }
    }

    /// Replaces the value by `change` of it, atomically if `locked`, and returns the old one.
    fn modify(
        &self,
        code: &mut Code,
        bits: u32,
        locked: bool,
        change: impl FnOnce(&mut Code, Expr) -> Expr,
    ) -> Expr {
        if let (Place::Memory(address, _), true) = (self, locked) {
            return code.update_with(access(address, bits, LOCKED), LOCKED, Joins::After, change);
        }
        let old = self.get(code, bits);
        let old = code.keep(old);
        let new = change(code, old.clone());
        self.set(code, bits, new, Joins::After);
        old
    }
}

/// herd's models call locked accesses `A` as well as `X`.
const LOCKED: Tags = Tags::of(&[Tag::Exclusive, Tag::Acquire]);

fn access(address: &Expr, bits: u32, tags: Tags) -> Access {
    Access::new(address.clone(), (bits / 8) as u8, tags)
}

fn condition(suffix: &str) -> Option<Expr> {
    let (negated, plain) = suffix
        .strip_prefix('N')
        .map_or((false, suffix), |rest| (true, rest));
    #[rustfmt::skip]
    let names = [
        ("E", "EQ"), ("Z", "EQ"), ("B", "LO"), ("C", "LO"), ("AE", "HS"), ("A", "HI"), ("BE", "LS"), ("S", "MI"), ("O", "VS"),
        ("L", "LT"), ("LT", "LT"), ("LE", "LE"), ("G", "GT"), ("GT", "GT"), ("GE", "GE"),
    ];
    let holds = FLAGS.condition(names.iter().find(|(known, _)| *known == plain)?.1)?;
    Some(if negated { holds.equals_zero() } else { holds })
}

fn suffix_bits(suffix: &str) -> Option<Option<u32>> {
    [
        ("", None),
        ("B", Some(8)),
        ("W", Some(16)),
        ("L", Some(32)),
        ("Q", Some(64)),
    ]
    .iter()
    .find(|s| s.0 == suffix)
    .map(|s| s.1)
}

fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    asm.code.thread.registers[FLAGS.carry].initial = 1;
    match (mnemonic, operands) {
        _ if asm.locked => return on_data(asm, mnemonic, operands),
        ("NOP", []) => {}
        // None of the bits of the status describes this cause.
        ("PAUSE", []) => asm.abort_if_running(0),
        ("MFENCE", []) => asm.code.fence(Tag::Mfence),
        ("LFENCE", []) => asm.code.fence(Tag::Lfence),
        ("SFENCE", []) => asm.code.fence(Tag::Sfence),
        ("JMP", [target]) => asm.branch(1, target)?,
        ("RET" | "RETQ", []) => asm.jump_to_address(Expr::Const(0)),
        ("XBEGIN", [fallback]) => {
            let fallback = asm.target(fallback)?;
            let failed = |code: &mut Code, cause: Expr, depth: Expr| {
                code.assign(ACCUMULATOR, cause | (depth.differs(1) << NESTED_BIT));
                code.jump(fallback);
            };
            asm.begin_transaction(CONFLICT | RETRY, |_| {}, failed)?;
        }
        ("XEND", []) => asm.end_transaction(false, TrapKind::Error),
        ("XABORT", [reason]) => {
            asm.abort_transaction(EXPLICIT | u64::from(asm.number_below(reason, 256)?) << 24)
        }
        ("XTEST", []) => {
            let depth = asm.nesting().depth;
            logical(&mut asm.code, Expr::from(depth).differs(0), 32);
        }
        (
            "NOP" | "MFENCE" | "LFENCE" | "SFENCE" | "JMP" | "XBEGIN" | "XEND" | "XABORT" | "XTEST",
            _,
        ) => {
            return Err(asm.misfit());
        }
        _ => match mnemonic.strip_prefix('J').and_then(condition) {
            Some(test) => asm.branch(test, &asm.exactly::<1>(operands)?[0])?,
            None => on_data(asm, mnemonic, operands)?,
        },
    }
    Ok(())
}

fn logical(code: &mut Code, result: Expr, bits: u32) -> Expr {
    code.assign(FLAGS.carry, 1);
    code.assign(FLAGS.overflow, 0);
    FLAGS.set_from_result(code, result, bits)
}

fn add(code: &mut Code, a: Expr, b: Expr, bits: u32) -> Expr {
    let sum = FLAGS.arithmetic(code, a, b, bits, false);
    code.assign(FLAGS.carry, Expr::from(FLAGS.carry).equals_zero());
    sum
}

#[rustfmt::skip]
const OPERATIONS: [&str; 23] = [
    "MOV", "MOVABS", "LEA", "ADD", "SUB", "AND", "OR", "XOR", "CMP", "TEST", "INC", "DEC", "NEG", "NOT", "IMUL",
    "SHL", "SAL", "SHR", "SAR", "XCHG", "XADD", "CMPXCHG", "MOVZX",
];

/// The operands in Intel's order, destination first.
fn places(asm: &mut Assembler, operands: &[Operand]) -> Parsed<Vec<Place>> {
    let is_att = |operand: &Operand| {
        matches!(operand, Operand::Displaced(..))
            || matches!(operand, Operand::Name(name) if name.starts_with('%') && view(name).is_some())
    };
    let mut places = operands
        .iter()
        .map(|operand| place(asm, operand))
        .collect::<Parsed<Vec<_>>>()?;
    if operands.iter().any(is_att) {
        places.reverse();
    }
    Ok(places)
}

fn on_data(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let widening = mnemonic
        .strip_prefix("MOVZ")
        .or(mnemonic.strip_prefix("MOVS"))
        .filter(|sizes| matches!(sizes.len(), 1 | 2));
    let test = mnemonic
        .strip_prefix("SET")
        .or(mnemonic.strip_prefix("CMOV"))
        .and_then(condition);
    let sized = OPERATIONS
        .into_iter()
        .find_map(|name| Some((name, suffix_bits(mnemonic.strip_prefix(name)?)?)));
    let (operation, declared) = sized
        .or((widening.is_some() || test.is_some()).then_some((mnemonic, None)))
        .ok_or_else(|| asm.unknown())?;
    let mut places = places(asm, operands)?;
    if operation == "XCHG" && matches!(places[..], [Place::Register(_), Place::Memory(..)]) {
        places.reverse();
    }
    let lockable = [
        "ADD", "SUB", "AND", "OR", "XOR", "INC", "DEC", "NEG", "NOT", "XCHG", "XADD", "CMPXCHG",
    ]
    .contains(&operation);
    if asm.locked && !(lockable && matches!(places.first(), Some(Place::Memory(..)))) {
        return Err(Diagnostic::invalid(
            asm.span,
            "`LOCK` needs an instruction that reads and then writes memory",
        ));
    }
    let is_shift = operation.starts_with("SH") || operation.starts_with("SA");
    let bits = declared
        .or(places
            .iter()
            .take(if is_shift { 1 } else { 2 })
            .find_map(Place::bits))
        .unwrap_or(32);
    let misfit = asm.misfit();
    let locked = asm.locked;
    let code = &mut asm.code;
    match (operation, &places[..], test) {
        (_, [Place::Immediate(_), ..] | [Place::Memory(..), Place::Memory(..)], _) => {
            return Err(misfit);
        }
        (_, [into], Some(test)) if mnemonic.starts_with("SET") => {
            into.set(code, 8, test, Joins::Nothing)
        }
        (_, [into @ Place::Register(_), from], Some(test)) => {
            let value = test.blend(from.get(code, bits), into.get(code, bits));
            into.set(code, bits, value, Joins::Nothing);
        }
        (_, [into @ Place::Register(_), from], _) if widening.is_some() => {
            let narrow = widening
                .and_then(|sizes| suffix_bits(&sizes[..1]).flatten())
                .or(from.bits())
                .ok_or(misfit)?;
            let value = from
                .get(code, narrow)
                .extended(narrow, mnemonic.starts_with("MOVS"));
            into.set(code, bits, value, Joins::Nothing);
        }
        ("MOV" | "MOVABS", [into, from], _) => {
            let value = from.get(code, bits);
            into.set(code, bits, value, Joins::Nothing);
        }
        ("LEA", [into, Place::Memory(address, _)], _) => {
            into.set(code, bits, address.clone(), Joins::Nothing)
        }
        ("CMP" | "TEST", [a, b], _) => {
            let a = a.get(code, bits);
            let b = b.get(code, bits);
            _ = if operation == "CMP" {
                FLAGS.arithmetic(code, a, b, bits, true)
            } else {
                logical(code, a & b, bits)
            };
        }
        ("XCHG" | "XADD", [first, second @ Place::Register(_)], _) => {
            let given = second.get(code, bits);
            let change = |code: &mut Code, old| {
                if operation == "XCHG" {
                    given
                } else {
                    add(code, old, given, bits)
                }
            };
            let old = first.modify(code, bits, locked || operation == "XCHG", change);
            // Where both operands are one register, it ends with what the destination gets.
            if !matches!((first, second), (Place::Register(a), Place::Register(b)) if a == b) {
                second.set(code, bits, old, Joins::Nothing);
            }
        }
        ("CMPXCHG", [target, new @ Place::Register(_)], _) => {
            compare_exchange(code, target, new, bits, locked)
        }
        ("INC" | "DEC" | "NEG" | "NOT", [target], _) => {
            _ = target.modify(code, bits, locked, |code, old| {
                unary(code, operation, old, bits)
            })
        }
        (
            "ADD" | "SUB" | "AND" | "OR" | "XOR" | "IMUL" | "SHL" | "SAL" | "SHR" | "SAR",
            [target, source],
            _,
        ) => {
            let given = source.get(code, source.bits().filter(|_| is_shift).unwrap_or(bits));
            target.modify(code, bits, locked, |code, old| {
                binary(code, operation, old, given, bits)
            });
        }
        _ => return Err(misfit),
    }
    Ok(())
}

fn unary(code: &mut Code, operation: &str, old: Expr, bits: u32) -> Expr {
    match operation {
        "NOT" => !old,
        "NEG" => FLAGS.arithmetic(code, Expr::Const(0), old, bits, true),
        _ => {
            let carry = code.keep(FLAGS.carry.into());
            let result = FLAGS.arithmetic(code, old, Expr::Const(1), bits, operation == "DEC");
            code.assign(FLAGS.carry, carry);
            result
        }
    }
}

fn binary(code: &mut Code, operation: &str, old: Expr, given: Expr, bits: u32) -> Expr {
    match operation {
        "ADD" => add(code, old, given, bits),
        "SUB" => FLAGS.arithmetic(code, old, given, bits, true),
        "AND" => logical(code, old & given, bits),
        "OR" => logical(code, old | given, bits),
        "XOR" => logical(code, old ^ given, bits),
        "IMUL" => {
            let a = old.signed(bits);
            let b = given.signed(bits);
            let product = code.keep((a.clone() * b.clone()).signed(bits));
            let loses_bits =
                a.clone().differs(0) & product.clone().quotient(a.clone(), true).differs(b.clone());
            // Dividing back wraps just as the product did when the most negative number is negated.
            let overflows = loses_bits | (a.equals(u64::MAX) & b.equals(1 << 63));
            code.assign(FLAGS.overflow, overflows.clone());
            code.assign(FLAGS.carry, overflows.equals_zero());
            product
        }
        _ => shift(code, operation, old, given, bits),
    }
}

/// A shift by nothing leaves the flags alone.
fn shift(code: &mut Code, operation: &str, old: Expr, amount: Expr, bits: u32) -> Expr {
    let amount = code.keep(amount & if bits == 64 { 63 } else { 31 });
    let by = |amount: Expr| match operation {
        "SHR" => old.clone() >> amount,
        "SAR" => old.clone().signed(bits).shift_right_signed(amount),
        _ => old.clone() << amount,
    };
    let result = code.keep(by(amount.clone()));
    let is_left = matches!(operation, "SHL" | "SAL");
    let last_out = by(amount.clone() - 1).bit(if is_left { bits - 1 } else { 0 });
    let overflow = (old.clone() ^ result.clone()).bit(bits - 1);
    let flags = [
        result.clone().bit(bits - 1),
        result.clone().low(bits).equals_zero(),
        last_out.equals_zero(),
        overflow,
    ];
    for (flag, value) in FLAGS.all().into_iter().zip(flags) {
        code.assign(flag, amount.clone().select(value, flag));
    }
    result
}

fn compare_exchange(code: &mut Code, target: &Place, new: &Place, bits: u32, locked: bool) {
    let accumulator = Place::Register(View {
        register: ACCUMULATOR,
        bits,
        lowest: 0,
    });
    let expected = accumulator.get(code, bits);
    let expected = code.keep(expected);
    let new = new.get(code, bits);
    let old = match target {
        Place::Memory(address, _) if locked => {
            let read = access(address, bits, LOCKED);
            let halves = vec![(expected.clone(), new)];
            code.compare_and_swap(CompareAndSwap {
                read,
                write_tags: LOCKED,
                halves,
                on_failure: FailedSwap::WritesBack,
            })
            .swap_remove(0)
        }
        // A register is written only on success, so a failure does not clear its upper half.
        Place::Register(_) => {
            let old = target.get(code, bits);
            let old = code.keep(old);
            code.only_if(old.clone().equals(expected.clone()), |code| {
                target.set(code, bits, new, Joins::Nothing)
            });
            old
        }
        _ => target.modify(code, bits, false, |_, old| {
            old.clone().equals(expected.clone()).select(new, old)
        }),
    };
    FLAGS.arithmetic(code, expected, old.clone(), bits, true);
    code.only_if(Expr::from(FLAGS.zero).equals_zero(), |code| {
        accumulator.set(code, bits, old, Joins::Nothing)
    });
}
