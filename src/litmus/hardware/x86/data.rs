//! x86's instructions that move or change data: their mnemonics, widths and `LOCK`.

use super::arithmetic::{add, binary, condition, logical, unary};
use super::place::{LOCKED, Place, access, places};
use super::registers::{ACCUMULATOR, FLAGS, View};
use crate::base::error::{Diagnostic, Parsed};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Code, CompareAndSwap, Expr, FailedSwap, Joins};

#[rustfmt::skip]
const OPERATIONS: [&str; 23] = [
    "MOV", "MOVABS", "LEA", "ADD", "SUB", "AND", "OR", "XOR", "CMP", "TEST", "INC", "DEC", "NEG", "NOT", "IMUL",
    "SHL", "SAL", "SHR", "SAR", "XCHG", "XADD", "CMPXCHG", "MOVZX",
];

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

pub(super) fn on_data(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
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
