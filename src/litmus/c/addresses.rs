//! Detects C code that would lose the upper half of an address on x86-64. The addresses in a test
//! are so small that the loss would otherwise go unnoticed.

use super::types::Type;
use super::typing::TypedExpression;

pub(super) const TRUNCATED_ADDRESS_MESSAGE: &str =
    "on x86-64 this would keep only a part of an address, but here every address fits in 32 bits";

fn width_in_bytes(ty: Type) -> Option<u8> {
    ty.value_type().map(|own| own.bytes)
}

/// Returns whether casting `value` to `to` converts between a pointer and a narrower integer.
pub(super) fn truncates_address(value: &TypedExpression, to: Type) -> bool {
    let is_narrow = |ty: Type| {
        !ty.is_pointer() && width_in_bytes(ty).is_some_and(|bytes| (2..8).contains(&bytes))
    };
    let from = value.ty;
    value.as_number().is_none()
        && (to.is_pointer() && is_narrow(from) || from.is_pointer() && is_narrow(to))
}

/// Returns whether `value & mask` is like `address & ~1u`, where a 32-bit mask that is meant to
/// clear the low bits also clears the upper half.
pub(super) fn mask_truncates_address(value: &TypedExpression, mask: &TypedExpression) -> bool {
    let clears_low_bits = |mask: u64| (0xffff_0000..0xffff_ffff).contains(&mask);
    width_in_bytes(value.ty) == Some(8)
        && width_in_bytes(mask.ty) == Some(4)
        && mask.as_number().is_some_and(clears_low_bits)
}
