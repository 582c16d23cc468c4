//! Lowers x86's instructions that move or change data, with their width suffixes and `LOCK` prefix.

use super::arithmetic::{
    emit_add, emit_binary, emit_unary, set_logical_flags, test_for_condition_suffix,
};
use super::bits;
use super::place::{
    Atomicity, LOCKED_ACCESS_TAGS, ResolvedOperand, memory_access, resolve_operands,
};
use super::registers::{ACCUMULATOR, FLAGS, RegisterView};
use crate::base::error::{Diagnostic, ParseResult};
use crate::execution::Tag;
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{AccessGrouping, CasFailureEffect, CompareAndSwap, Expr, ThreadCodeBuilder};

#[rustfmt::skip]
const DATA_OPERATIONS: [&str; 32] = [
    "MOV", "MOVABS", "LEA", "ADD", "SUB", "AND", "OR", "XOR", "CMP", "TEST", "INC", "DEC", "NEG",
    "NOT", "IMUL", "SHL", "SAL", "SHR", "SAR", "XCHG", "XADD", "CMPXCHG", "MOVZX", "ADC", "SBB",
    "ROL", "ROR", "BT", "BTS", "BTR", "BTC", "MOVNTI",
];

#[rustfmt::skip]
const LOCKABLE_OPERATIONS: [&str; 17] = [
    "ADD", "SUB", "AND", "OR", "XOR", "INC", "DEC", "NEG", "NOT", "XCHG", "XADD", "CMPXCHG", "ADC",
    "SBB", "BTS", "BTR", "BTC",
];

/// The operation, width and condition that the mnemonic of an x86 data instruction encodes.
struct DecodedMnemonic<'a> {
    /// The x86 mnemonic without its AT&T width suffix, such as `ADD` for `ADDL`. For `SETcc`,
    /// `CMOVcc` and most extending moves it is the whole mnemonic.
    operation: &'a str,
    /// The operand width that an AT&T suffix such as `L` or `Q` gives, if there is one.
    suffix_width_bits: Option<u32>,
    /// The condition that a `SETcc` or `CMOVcc` tests, or `None` for any other instruction.
    condition: Option<Expr>,
    /// The letters after `MOVZ` or `MOVS`, of which the first may be the source's width.
    extending_move_suffix: Option<&'a str>,
}

impl<'a> DecodedMnemonic<'a> {
    fn decode(mnemonic: &'a str) -> Option<Self> {
        let extension_suffix = mnemonic
            .strip_prefix("MOVZ")
            .or(mnemonic.strip_prefix("MOVS"))
            .filter(|sizes| sizes.is_ascii() && matches!(sizes.len(), 1 | 2));
        let condition = mnemonic
            .strip_prefix("SET")
            .or(mnemonic.strip_prefix("CMOV"))
            .and_then(|rest| {
                // A width suffix can be ignored, because the register operands give the width.
                test_for_condition_suffix(rest)
                    .or_else(|| test_for_condition_suffix(rest.strip_suffix(['B', 'W', 'L', 'Q'])?))
            });
        for operation in DATA_OPERATIONS {
            let Some(suffix) = mnemonic.strip_prefix(operation) else {
                continue;
            };
            let bits = suffix_bits(suffix);
            if suffix.is_empty() || bits.is_some() {
                return Some(Self {
                    operation,
                    suffix_width_bits: bits,
                    condition,
                    extending_move_suffix: extension_suffix,
                });
            }
        }
        (extension_suffix.is_some() || condition.is_some()).then_some(Self {
            operation: mnemonic,
            suffix_width_bits: None,
            condition,
            extending_move_suffix: extension_suffix,
        })
    }

    fn is_shift(&self) -> bool {
        matches!(
            self.operation,
            "SHL" | "SAL" | "SHR" | "SAR" | "ROL" | "ROR"
        )
    }

    /// Returns the operation's width in bits, from the suffix or else the operands, and 32 by
    /// default. A shift's amount does not count, since it has a width of its own.
    fn width(&self, places: &[ResolvedOperand]) -> u32 {
        let sized = if self.is_shift() { 1 } else { 2 };
        let of_operands = places.iter().take(sized).find_map(ResolvedOperand::bits);
        self.suffix_width_bits.or(of_operands).unwrap_or(32)
    }
}

fn suffix_bits(suffix: &str) -> Option<u32> {
    match suffix {
        "B" => Some(8),
        "W" => Some(16),
        "L" => Some(32),
        "Q" => Some(64),
        _ => None,
    }
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let decoded = DecodedMnemonic::decode(mnemonic).ok_or_else(|| asm.unknown_mnemonic_error())?;
    let mut places = resolve_operands(asm, operands)?;
    // herd7 writes the operands of `CMPXCHG` in reverse, so the memory operand is moved to the
    // front.
    if matches!(decoded.operation, "XCHG" | "CMPXCHG")
        && matches!(
            places[..],
            [ResolvedOperand::Register(_), ResolvedOperand::Memory(..)]
        )
    {
        places.reverse();
    }
    if places.len() == 1 && decoded.is_shift() {
        places.push(ResolvedOperand::Immediate(Expr::Const(1)));
    }
    let changes_memory = || {
        LOCKABLE_OPERATIONS.contains(&decoded.operation)
            && matches!(places.first(), Some(ResolvedOperand::Memory(..)))
    };
    if asm.has_lock_prefix && !changes_memory() {
        let message = "`LOCK` needs an instruction that reads and then writes memory";
        return Err(Diagnostic::invalid(asm.span, message));
    }
    if let [ResolvedOperand::Immediate(_), ..]
    | [ResolvedOperand::Memory(..), ResolvedOperand::Memory(..)] = places[..]
    {
        return Err(asm.bad_operands_error());
    }
    if let Some(condition) = &decoded.condition {
        lower_setcc_or_cmovcc(
            asm,
            mnemonic,
            condition.clone(),
            &places,
            decoded.width(&places),
        )
    } else if let Some(sizes) = decoded.extending_move_suffix {
        lower_extending_move(asm, mnemonic, sizes, &places, decoded.width(&places))
    } else {
        lower_operation(asm, &decoded, &places)
    }
}

/// Lowers `SETcc` and `CMOVcc`, which test `condition`.
fn lower_setcc_or_cmovcc(
    asm: &mut Assembler,
    mnemonic: &str,
    condition: Expr,
    places: &[ResolvedOperand],
    bits: u32,
) -> ParseResult<()> {
    let code = &mut asm.code;
    match places {
        [into] if mnemonic.starts_with("SET") => {
            into.set(code, 8, condition, AccessGrouping::Nothing)
        }
        [into @ ResolvedOperand::Register(_), from] => {
            let value =
                condition.select_with_data_dependency(from.get(code, bits), into.get(code, bits));
            into.set(code, bits, value, AccessGrouping::Nothing);
        }
        _ => return Err(asm.bad_operands_error()),
    }
    Ok(())
}

/// Lowers `MOVZX`, `MOVSX` and their AT&T spellings, such as `MOVZBL`.
fn lower_extending_move(
    asm: &mut Assembler,
    mnemonic: &str,
    sizes: &str,
    places: &[ResolvedOperand],
    bits: u32,
) -> ParseResult<()> {
    let [into @ ResolvedOperand::Register(_), from] = places else {
        return Err(asm.bad_operands_error());
    };
    let narrow = suffix_bits(&sizes[..1])
        .or(from.bits())
        .ok_or_else(|| asm.bad_operands_error())?;
    let signed = mnemonic.starts_with("MOVS");
    let value = from.get(&mut asm.code, narrow).extended(narrow, signed);
    into.set(&mut asm.code, bits, value, AccessGrouping::Nothing);
    Ok(())
}

fn lower_operation(
    asm: &mut Assembler,
    decoded: &DecodedMnemonic,
    places: &[ResolvedOperand],
) -> ParseResult<()> {
    let operation = decoded.operation;
    let bits = decoded.width(places);
    // `XCHG` is atomic with or without a `LOCK` prefix.
    let atomicity = if asm.has_lock_prefix || operation == "XCHG" {
        Atomicity::Atomic
    } else {
        Atomicity::NonAtomic
    };
    let code = &mut asm.code;
    match (operation, places) {
        ("MOV" | "MOVABS", [into, from]) => {
            let value = from.get(code, bits);
            into.set(code, bits, value, AccessGrouping::Nothing);
        }
        (
            "MOVNTI",
            [
                ResolvedOperand::Memory(address, _),
                from @ ResolvedOperand::Register(_),
            ],
        ) => {
            let value = from.get(code, bits);
            code.store(memory_access(address, bits, Tag::NonTemporal.into()), value);
        }
        (
            "BT" | "BTS" | "BTR" | "BTC",
            [
                target,
                index @ (ResolvedOperand::Register(_) | ResolvedOperand::Immediate(_)),
            ],
        ) if bits > 8 => bits::lower_bit_test(code, operation, [target, index], bits, atomicity),
        (
            "IMUL",
            [
                into @ ResolvedOperand::Register(_),
                from,
                ResolvedOperand::Immediate(factor),
            ],
        ) => {
            let value = from.get(code, bits);
            let product = emit_binary(code, operation, value, factor.clone(), bits);
            into.set(code, bits, product, AccessGrouping::Nothing);
        }
        ("LEA", [into, ResolvedOperand::Memory(address, _)]) => {
            into.set(code, bits, address.clone(), AccessGrouping::Nothing)
        }
        ("CMP" | "TEST", [a, b]) => {
            let a = a.get(code, bits);
            let b = b.get(code, bits);
            if operation == "CMP" {
                FLAGS.subtract(code, a, b, bits);
            } else {
                set_logical_flags(code, a & b, bits);
            }
        }
        ("XCHG" | "XADD", [first, second @ ResolvedOperand::Register(_)]) => {
            lower_exchange(code, operation, first, second, bits, atomicity)
        }
        ("CMPXCHG", [target, new @ ResolvedOperand::Register(_)]) => {
            lower_compare_exchange(code, target, new, bits, atomicity)
        }
        ("INC" | "DEC" | "NEG" | "NOT", [target]) => {
            target.modify(code, bits, atomicity, |code, old| {
                emit_unary(code, operation, old, bits)
            });
        }
        (
            "ADD" | "SUB" | "AND" | "OR" | "XOR" | "IMUL" | "SHL" | "SAL" | "SHR" | "SAR" | "ADC"
            | "SBB" | "ROL" | "ROR",
            [target, source],
        ) => {
            let own_bits = source.bits().filter(|_| decoded.is_shift());
            let given = source.get(code, own_bits.unwrap_or(bits));
            target.modify(code, bits, atomicity, |code, old| {
                emit_binary(code, operation, old, given, bits)
            });
        }
        _ => return Err(asm.bad_operands_error()),
    }
    Ok(())
}

/// Lowers `XCHG` and `XADD`, which leave the old value of `first` in `second`.
fn lower_exchange(
    code: &mut ThreadCodeBuilder,
    operation: &str,
    first: &ResolvedOperand,
    second: &ResolvedOperand,
    bits: u32,
    atomicity: Atomicity,
) {
    let given = second.get(code, bits);
    let old = first.modify(code, bits, atomicity, |code, old| match operation {
        "XADD" => emit_add(code, old, given, bits),
        _ => given,
    });
    // If both operands are the same register, the value written to the destination wins.
    if !matches!((first, second), (ResolvedOperand::Register(a), ResolvedOperand::Register(b)) if a == b)
    {
        second.set(code, bits, old, AccessGrouping::Nothing);
    }
}

fn lower_compare_exchange(
    code: &mut ThreadCodeBuilder,
    target: &ResolvedOperand,
    new: &ResolvedOperand,
    bits: u32,
    atomicity: Atomicity,
) {
    let accumulator = ResolvedOperand::Register(RegisterView::of_low_bits(ACCUMULATOR, bits));
    let expected = accumulator.get(code, bits);
    let expected = code.evaluate_into_scratch(expected);
    let new = new.get(code, bits);
    let old = match target {
        ResolvedOperand::Memory(address, _) if atomicity == Atomicity::Atomic => {
            let read = memory_access(address, bits, LOCKED_ACCESS_TAGS);
            let halves = vec![(expected.clone(), new)];
            code.compare_and_swap(CompareAndSwap {
                read,
                write_tags: LOCKED_ACCESS_TAGS,
                expected_and_new_values: halves,
                on_failure: CasFailureEffect::WritesBack,
            })
            .swap_remove(0)
        }
        // A register is written only on success, so a failure does not clear its upper half.
        ResolvedOperand::Register(_) => {
            let old = target.get(code, bits);
            let old = code.evaluate_into_scratch(old);
            code.emit_if(old.clone().equals(expected.clone()), |code| {
                target.set(code, bits, new, AccessGrouping::Nothing)
            });
            old
        }
        _ => target.modify(code, bits, Atomicity::NonAtomic, |_, old| {
            old.clone().equals(expected.clone()).select(new, old)
        }),
    };
    FLAGS.subtract(code, expected, old.clone(), bits);
    code.emit_if(Expr::from(FLAGS.zero).equals_zero(), |code| {
        accumulator.set(code, bits, old, AccessGrouping::Nothing)
    });
}
