//! C's types, as gcc has them on x86-64: `long` and pointers have 64 bits, and `char` is signed.

use crate::program::ValueType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Base {
    Void,
    Bool,
    Integer(ValueType),
    /// A structure or a lock, whose contents only the primitives look at.
    Opaque,
    /// The type of a variable that is never declared, or one whose name liftmus does not know.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    pub base: Base,
    /// How many pointers lead to the base.
    pointers: u8,
    /// Bit 0 says whether the type is atomic, bit 1 whether what it points to is, and so on.
    atomic: u8,
}

impl Type {
    pub const INT: Type = Type::integer(4, true);
    pub const LONG: Type = Type::integer(8, true);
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

    /// Tests for herd keep pointers in integers, and what those lead to is unknown.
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

    /// The width and the sign of its values, if it says what they are.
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

    /// What a register of this type holds.
    pub fn held(self) -> ValueType {
        self.value_type().unwrap_or(ValueType::WORD)
    }

    /// The type that it has as an operand: `int`, if it is narrower.
    pub fn promoted(self) -> Type {
        match self.held() {
            ValueType { bytes: ..4, .. } => Type::INT,
            wide => Type::of(Base::Integer(wide)),
        }
    }

    /// The type in which two operands meet, by the usual arithmetic conversions.
    pub fn common(self, other: Type) -> Type {
        let rank = |one: &Type| (one.held().bytes, !one.held().signed);
        std::cmp::max_by_key(self.promoted(), other.promoted(), rank)
    }
}
