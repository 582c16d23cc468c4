//! Lowers AArch64's atomic instructions: `CAS`, `SWP`, and the families of `LDADD` and `STADD`.

use super::address::{AccessSize, access_operands};
use super::registers::{RegisterView, ZERO_REGISTER};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, AccessGrouping, CasFailureEffect, CompareAndSwap, Expr};

const ATOMIC_OPERATIONS: [&str; 14] = [
    "CASP", "CAS", "SWPP", "CLRP", "SETP", "SWP", "ADD", "CLR", "EOR", "SET", "SMAX", "SMIN",
    "UMAX", "UMIN",
];

/// The operation, ordering and size that the mnemonic of an AArch64 atomic instruction encodes.
struct DecodedMnemonic {
    operation: &'static str,
    acquire: bool,
    release: bool,
    size: AccessSize,
}

fn decode_mnemonic(mnemonic: &str) -> Option<DecodedMnemonic> {
    let stem = mnemonic
        .strip_prefix("LD")
        .or(mnemonic.strip_prefix("ST"))
        .unwrap_or(mnemonic);
    ATOMIC_OPERATIONS.into_iter().find_map(|operation| {
        let suffix = stem.strip_prefix(operation)?;
        let after_acquire = suffix.strip_prefix('A').unwrap_or(suffix);
        let after_release = after_acquire.strip_prefix('L').unwrap_or(after_acquire);
        Some(DecodedMnemonic {
            operation,
            acquire: suffix.starts_with('A'),
            release: after_acquire.starts_with('L'),
            size: AccessSize::from_suffix(after_release)?,
        })
    })
}

pub(super) fn lower_instruction(
    asm: &mut Assembler,
    mnemonic: &str,
    operands: &[Operand],
) -> ParseResult<()> {
    let decoded = decode_mnemonic(mnemonic).ok_or_else(|| asm.unknown_mnemonic_error())?;
    let addressed = access_operands(asm, operands)?;
    if addressed.write_back.is_some() {
        return Err(asm.bad_operands_error());
    }
    let views = RegisterView::from_operands(asm, addressed.registers)?;
    let (results, sources) = match (decoded.operation, views.len()) {
        ("CAS", 2) | ("CASP", 4) => views.split_at(views.len() / 2),
        ("SWPP" | "CLRP" | "SETP", 2) if !mnemonic.starts_with("ST") => (&views[..], &views[..]),
        ("CAS" | "CASP" | "SWPP" | "CLRP" | "SETP", _) => return Err(asm.bad_operands_error()),
        (_, 1) if mnemonic.starts_with("ST") => (&[RegisterView::XZR][..], &views[..]),
        (_, 2) if !mnemonic.starts_with("ST") => (&views[1..], &views[..1]),
        _ => return Err(asm.bad_operands_error()),
    };
    let length = decoded.size.bytes(sources[0]);
    let bits = 8 * u32::from(length);
    // An atomic that returns no value is not an acquire, even if its mnemonic has an `A`.
    let read_tags = if results
        .iter()
        .any(|result| result.register != ZERO_REGISTER)
    {
        Tags::from(Tag::Acquire).when(decoded.acquire)
    } else {
        Tag::NoReturn.into()
    };
    let write_tags = Tags::from(Tag::Release).when(decoded.release);
    let read = Access::new(addressed.address, length, read_tags);
    let old = if decoded.operation.starts_with("CAS") {
        let halves = results
            .iter()
            .zip(sources)
            .map(|(expected, new)| (expected.get().low_bits(bits), new.get()))
            .collect();
        asm.code.compare_and_swap(CompareAndSwap {
            read,
            write_tags,
            expected_and_new_values: halves,
            on_failure: CasFailureEffect::MayWriteBack,
        })
    } else if let [low, high] = sources {
        let operation = &decoded.operation[..3];
        let change =
            |half: usize, old| value_to_write(operation, old, [low, high][half].get(), bits);
        asm.code.emit_register_pair_rmw(read, write_tags, change)
    } else {
        let change = |old| value_to_write(decoded.operation, old, sources[0].get(), bits);
        vec![
            asm.code
                .emit_rmw(read, write_tags, AccessGrouping::After, change),
        ]
    };
    for (result, old) in results.iter().zip(old) {
        result.set(asm, old);
    }
    Ok(())
}

fn value_to_write(operation: &str, old: Expr, given: Expr, bits: u32) -> Expr {
    match operation {
        "SWP" => given,
        "ADD" => old + given,
        "CLR" => old & !given,
        "EOR" => old ^ given,
        "SET" => old | given,
        _ => {
            let signed = operation.starts_with('S');
            let greatest = operation.ends_with("MAX");
            old.min_or_max(given, bits, signed, greatest)
        }
    }
}
