//! C's types, as gcc defines them on x86-64: `long` and pointers have 64 bits, and `char` is
//! signed.

use crate::program::ValueType;

/// A C type without its pointers and qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Base {
    Void,
    Bool,
    Integer(ValueType),
    /// A structure or a lock, whose contents only the built-in primitives access.
    Opaque,
    /// The type of an undeclared variable, or a type whose name liftmus does not know.
    Unknown,
}

/// A C type: a base type behind zero or more pointers, where each level may be atomic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    pub base: Base,
    /// The number of pointer levels above the base type, such as 2 for `int **`.
    pointers: u8,
    /// A bit mask of the atomic levels: bit 0 for the type itself, bit 1 for its pointee, and so
    /// on.
    atomic: u8,
}

impl Type {
    pub const INT: Type = Type::integer(4, true);
    pub const LONG: Type = Type::integer(8, true);
    /// The type `size_t`, an unsigned 64-bit integer.
    pub const SIZE: Type = Type::integer(8, false);
    pub const UNKNOWN: Type = Type::of(Base::Unknown);

    pub const fn of(base: Base) -> Type {
        Type {
            base,
            pointers: 0,
            atomic: 0,
        }
    }

    pub const fn integer(bytes: u8, signed: bool) -> Type {
        Type::of(Base::Integer(ValueType { bytes, signed }))
    }

    pub fn pointer_to(self) -> Type {
        Type {
            pointers: self.pointers.saturating_add(1),
            atomic: self.atomic << 1,
            ..self
        }
    }

    /// Returns the type that a pointer points to. For any other type the result is `UNKNOWN`, since
    /// tests for herd often keep pointers in integers.
    pub fn pointee(self) -> Type {
        match self.pointers.checked_sub(1) {
            Some(pointers) => Type {
                pointers,
                atomic: self.atomic >> 1,
                ..self
            },
            None => Type::UNKNOWN,
        }
    }

    pub fn is_pointer(self) -> bool {
        self.pointers > 0
    }

    /// Returns whether the type is `base` itself, and not a pointer to `base`.
    pub fn is(self, base: Base) -> bool {
        self.base == base && !self.is_pointer()
    }

    pub fn is_atomic(self) -> bool {
        self.atomic & 1 != 0
    }

    pub fn with_atomic(self, is_atomic: bool) -> Type {
        Type {
            atomic: self.atomic & !1 | u8::from(is_atomic),
            ..self
        }
    }

    /// Returns the width and signedness of the type, or `None` if it is void, opaque or unknown.
    pub fn value_type(self) -> Option<ValueType> {
        match self.base {
            _ if self.is_pointer() => Some(ValueType::WORD),
            Base::Bool => Some(ValueType {
                bytes: 1,
                signed: false,
            }),
            Base::Integer(value_type) => Some(value_type),
            Base::Void | Base::Opaque | Base::Unknown => None,
        }
    }

    /// Returns the width and signedness of a register of this type, by default a 64-bit word.
    pub fn held(self) -> ValueType {
        self.value_type().unwrap_or(ValueType::WORD)
    }

    /// Applies C's integer promotion, which turns a type narrower than `int` into `int`.
    pub fn promoted(self) -> Type {
        match self.held() {
            ValueType { bytes: ..4, .. } => Type::INT,
            wide => Type::of(Base::Integer(wide)),
        }
    }

    /// Returns the common type of two operands under C's usual arithmetic conversions.
    pub fn common(self, other: Type) -> Type {
        let rank = |one: &Type| (one.held().bytes, !one.held().signed);
        std::cmp::max_by_key(self.promoted(), other.promoted(), rank)
    }
}
