//! Resolves x86 operands in Intel or AT&T syntax, and reads and writes them.

use smallvec::SmallVec;

use super::registers::{RegisterView, view_by_name};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::litmus::parts::notation::Notation;
use crate::program::{Access, AccessGrouping, Expr, ThreadCodeBuilder, low_bits_mask};

/// A resolved x86 operand: an immediate, a part of a register, or a memory address.
#[derive(Clone)]
pub(super) enum ResolvedOperand {
    Immediate(Expr),
    Register(RegisterView),
    /// A memory address, with the width in bits if a prefix such as `DWORD PTR` gives one.
    Memory(Expr, Option<u32>),
}

/// Whether the read and the write of an x86 instruction form one atomic step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Atomicity {
    Atomic,
    NonAtomic,
}

impl ResolvedOperand {
    pub fn bits(&self) -> Option<u32> {
        match self {
            ResolvedOperand::Immediate(_) => None,
            ResolvedOperand::Register(view) => Some(view.bits),
            ResolvedOperand::Memory(_, bits) => *bits,
        }
    }

    pub fn get(&self, code: &mut ThreadCodeBuilder, bits: u32) -> Expr {
        match self {
            ResolvedOperand::Immediate(value) => value.clone().low_bits(bits),
            ResolvedOperand::Register(view) => {
                (Expr::from(view.register) >> view.lowest_bit).low_bits(bits)
            }
            ResolvedOperand::Memory(address, _) => {
                code.load(memory_access(address, bits, Tags::NONE)).into()
            }
        }
    }

    /// Writes `value` to the operand. A 32-bit write to a register clears the upper half, and a
    /// narrower write keeps the other bits.
    pub fn set(&self, code: &mut ThreadCodeBuilder, bits: u32, value: Expr, joins: AccessGrouping) {
        match *self {
            ResolvedOperand::Immediate(_) => {}
            ResolvedOperand::Register(RegisterView { register, .. }) if bits >= 32 => {
                code.assign(register, value.low_bits(bits))
            }
            ResolvedOperand::Register(RegisterView {
                register,
                lowest_bit,
                ..
            }) => {
                let rest = Expr::from(register) & !(low_bits_mask(bits) << lowest_bit);
                code.assign(register, rest | (value.low_bits(bits) << lowest_bit));
            }
            ResolvedOperand::Memory(ref address, _) => code.store(
                memory_access(address, bits, Tags::NONE).with_grouping(joins),
                value,
            ),
        }
    }

    /// Reads the operand, writes back the result of `change`, and returns the old value.
    pub fn modify(
        &self,
        code: &mut ThreadCodeBuilder,
        bits: u32,
        atomicity: Atomicity,
        change: impl FnOnce(&mut ThreadCodeBuilder, Expr) -> Expr,
    ) -> Expr {
        if atomicity == Atomicity::Atomic
            && let ResolvedOperand::Memory(address, _) = self
        {
            return code.emit_rmw_with_code(
                memory_access(address, bits, LOCKED_ACCESS_TAGS),
                LOCKED_ACCESS_TAGS,
                AccessGrouping::After,
                change,
            );
        }
        let old = self.get(code, bits);
        let old = code.evaluate_into_scratch(old);
        let new = change(code, old.clone());
        self.set(code, bits, new, AccessGrouping::After);
        old
    }
}

/// The tags of a locked x86 access, which herd's models expect in both of the sets `A` and `X`.
pub(super) const LOCKED_ACCESS_TAGS: Tags = Tags::of(&[Tag::Exclusive, Tag::Acquire]);

pub(super) fn memory_access(address: &Expr, bits: u32, tags: Tags) -> Access {
    Access::new(address.clone(), (bits / 8) as u8, tags)
}

/// Resolves an instruction's operands, and returns them in Intel's order, destination first.
pub(super) fn resolve_operands(
    asm: &mut Assembler,
    operands: &[Operand],
) -> ParseResult<SmallVec<[ResolvedOperand; 3]>> {
    let mut places = SmallVec::new();
    for operand in operands {
        places.push(resolve_operand(asm, operand)?);
    }
    if operands.iter().any(is_att_syntax) {
        places.reverse();
    }
    Ok(places)
}

/// Returns whether `operand` has a form that only AT&T syntax has.
fn is_att_syntax(operand: &Operand) -> bool {
    match operand {
        Operand::BaseDisplacement(..) => true,
        Operand::Sum(parts) => is_att_syntax(&parts[1]),
        Operand::Name(name) => name.starts_with('%') && view_by_name(name).is_some(),
        _ => false,
    }
}

pub(super) fn word_bits(asm: &Assembler) -> u32 {
    if asm.notation == Notation::X86 {
        32
    } else {
        64
    }
}

fn resolve_operand(asm: &mut Assembler, operand: &Operand) -> ParseResult<ResolvedOperand> {
    let width = word_bits(asm);
    Ok(match operand {
        // The immediate `$+4` is parsed as a relative address, which is what it means on Power.
        Operand::Number(number) | Operand::RelativeOffset(number) => {
            ResolvedOperand::Immediate(Expr::Const(*number))
        }
        Operand::AddressOf(name) => ResolvedOperand::Immediate(asm.location_address(name)?),
        Operand::Name(name) => {
            let register = asm.resolve_register(operand)?;
            // A symbolic register such as `%name` has the machine's full word width.
            ResolvedOperand::Register(
                view_by_name(name).unwrap_or(RegisterView::of_low_bits(register, width)),
            )
        }
        Operand::Brackets(inside) => {
            let [inside] = asm.exact_operands(inside)?;
            ResolvedOperand::Memory(evaluate_address(asm, inside)?.low_bits(width), None)
        }
        Operand::WithModifier(word, inner) => {
            let ResolvedOperand::Memory(address, _) = resolve_operand(asm, inner)? else {
                return Err(asm.bad_operands_error());
            };
            let bits = match word.to_ascii_uppercase().as_str() {
                "BYTE" => Some(8),
                "WORD" => Some(16),
                "DWORD" => Some(32),
                "QWORD" => Some(64),
                "PTR" => None,
                _ => return Err(asm.bad_operands_error()),
            };
            ResolvedOperand::Memory(address, bits)
        }
        other => {
            let width = width.min(address_bits(other));
            ResolvedOperand::Memory(evaluate_address(asm, other)?.low_bits(width), None)
        }
    })
}

fn evaluate_address(asm: &mut Assembler, operand: &Operand) -> ParseResult<Expr> {
    Ok(match operand {
        Operand::Number(number) => Expr::Const(*number),
        Operand::Name(name) if name.eq_ignore_ascii_case("%rip") => Expr::Const(0),
        Operand::Name(name)
            if name.starts_with('%') || view_by_name(name).is_some_and(|view| view.bits >= 32) =>
        {
            asm.resolve_register(operand)?.into()
        }
        Operand::Name(name) => asm.location_address(name)?,
        Operand::Sum(parts) => {
            evaluate_address(asm, &parts[0])? + evaluate_address(asm, &parts[1])?
        }
        Operand::Scaled(index, scale) => evaluate_address(asm, index)? * *scale,
        Operand::BaseDisplacement(displacement, parts) => {
            evaluate_address(asm, displacement)?
                + match &parts[..] {
                    [base] => evaluate_address(asm, base)?,
                    [base, index] => evaluate_address(asm, base)? + evaluate_address(asm, index)?,
                    [base, index, scale] => {
                        evaluate_address(asm, base)?
                            + evaluate_address(asm, index)? * asm.immediate(scale)?
                    }
                    _ => return Err(asm.bad_operands_error()),
                }
        }
        _ => return Err(asm.bad_operands_error()),
    })
}

/// Returns the width at which an address wraps: 32 bits if a 32-bit register is in it, or else 64.
fn address_bits(operand: &Operand) -> u32 {
    match operand {
        Operand::BaseDisplacement(_, parts) => parts.iter().map(address_bits).min().unwrap_or(64),
        Operand::Name(name) => view_by_name(name).map_or(64, |view| view.bits.max(32)),
        _ => 64,
    }
}
