//! C's types, as gcc defines them on x86-64: `long` and pointers have 64 bits, and `char` is
//! signed.

use crate::program::ValueType;

/// A C type without its pointers and qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BaseType {
    Void,
    Bool,
    Integer(ValueType),
    /// A structure or lock type, whose contents only built-in functions such as `spin_lock` access.
    Opaque,
    /// The type of an undeclared variable, or a type whose name liftmus does not know.
    Unknown,
}

/// A C type: a base type and zero or more levels of pointer, where each level may be atomic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    pub base: BaseType,
    /// The number of pointer levels above the base type, such as 2 for `int **`.
    pointer_depth: u8,
    /// A bit mask of the pointer levels that are `_Atomic`: bit 0 for the type itself, bit 1 for
    /// its pointee, and so on.
    atomic_level_mask: u8,
}

impl Type {
    pub const INT: Type = Type::integer(4, true);
    pub const LONG: Type = Type::integer(8, true);
    /// The type `size_t`, an unsigned 64-bit integer.
    pub const SIZE_T: Type = Type::integer(8, false);
    pub const UNKNOWN: Type = Type::from_base(BaseType::Unknown);

    pub const fn from_base(base: BaseType) -> Type {
        Type {
            base,
            pointer_depth: 0,
            atomic_level_mask: 0,
        }
    }

    pub const fn integer(bytes: u8, signed: bool) -> Type {
        Type::from_base(BaseType::Integer(ValueType { bytes, signed }))
    }

    pub fn pointer_to(self) -> Type {
        Type {
            pointer_depth: self.pointer_depth.saturating_add(1),
            atomic_level_mask: self.atomic_level_mask << 1,
            ..self
        }
    }

    /// Returns the type that a pointer points to. For any other type the result is `UNKNOWN`, since
    /// tests for herd often keep pointers in integers.
    pub fn pointee(self) -> Type {
        match self.pointer_depth.checked_sub(1) {
            Some(pointer_depth) => Type {
                pointer_depth,
                atomic_level_mask: self.atomic_level_mask >> 1,
                ..self
            },
            None => Type::UNKNOWN,
        }
    }

    pub fn is_pointer(self) -> bool {
        self.pointer_depth > 0
    }

    /// Returns whether the type is `base` itself, and not a pointer to `base`.
    pub fn equals_base_type(self, base: BaseType) -> bool {
        self.base == base && !self.is_pointer()
    }

    pub fn is_atomic(self) -> bool {
        self.atomic_level_mask & 1 != 0
    }

    pub fn with_atomic(self, is_atomic: bool) -> Type {
        Type {
            atomic_level_mask: self.atomic_level_mask & !1 | u8::from(is_atomic),
            ..self
        }
    }

    /// Returns the width and signedness of the type, or `None` if it is void, opaque or unknown.
    pub fn value_type(self) -> Option<ValueType> {
        match self.base {
            _ if self.is_pointer() => Some(ValueType::WORD),
            BaseType::Bool => Some(ValueType {
                bytes: 1,
                signed: false,
            }),
            BaseType::Integer(value_type) => Some(value_type),
            BaseType::Void | BaseType::Opaque | BaseType::Unknown => None,
        }
    }

    /// Returns the width and signedness of a register of this type, by default a 64-bit word.
    pub fn register_type(self) -> ValueType {
        self.value_type().unwrap_or(ValueType::WORD)
    }

    /// Applies C's integer promotion, which turns a type narrower than `int` into `int`.
    pub fn promoted(self) -> Type {
        match self.register_type() {
            ValueType { bytes: ..4, .. } => Type::INT,
            wide => Type::from_base(BaseType::Integer(wide)),
        }
    }

    /// Returns the common type of two operands under C's usual arithmetic conversions.
    pub fn common_type(self, other: Type) -> Type {
        let rank = |one: &Type| (one.register_type().bytes, !one.register_type().signed);
        std::cmp::max_by_key(self.promoted(), other.promoted(), rank)
    }
}
