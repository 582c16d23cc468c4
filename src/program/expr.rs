//! Expressions over registers, evaluated on 64-bit words.
//!
//! Every operation is total. An operation is folded only if both operands are constants, because
//! mentioning a register creates a dependency even if the result does not vary with its value.

use super::Reg;
use crate::base::id::Id;
use crate::base::relation::BitSet;

/// An arithmetic or bitwise operation on two words. All are total: `x / 0` is 0, so `x % 0` is `x`,
/// and a shift by 64 or more shifts every bit out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Div,
    DivSigned,
}

impl BinaryOp {
    pub fn apply(self, a: u64, b: u64) -> u64 {
        match self {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Sub => a.wrapping_sub(b),
            BinaryOp::Mul => a.wrapping_mul(b),
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight if b >= 64 => 0,
            BinaryOp::ShiftLeft => a << b,
            BinaryOp::ShiftRight => a >> b,
            BinaryOp::ShiftRightSigned => (a as i64 >> b.min(63)) as u64,
            BinaryOp::Div | BinaryOp::DivSigned if b == 0 => 0,
            BinaryOp::Div => a / b,
            BinaryOp::DivSigned => (a as i64).wrapping_div(b as i64) as u64,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CompareOp {
    Equal,
    /// Compares the operands with `<` as unsigned numbers.
    Below,
    LessSigned,
}

impl CompareOp {
    pub fn apply(self, a: u64, b: u64) -> bool {
        match self {
            CompareOp::Equal => a == b,
            CompareOp::Below => a < b,
            CompareOp::LessSigned => (a as i64) < b as i64,
        }
    }
}

/// Returns the word in which exactly the lowest `bits` bits are set.
pub(crate) fn low_bits_mask(bits: u32) -> u64 {
    u64::MAX
        .checked_shr(64_u32.saturating_sub(bits))
        .unwrap_or(0)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expr {
    Const(u64),
    Reg(Reg),
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// A comparison, whose value is 1 if it holds and 0 otherwise.
    Compare(CompareOp, Box<[Expr; 2]>),
    /// A conditional, whose value is the second operand if the first is nonzero, and otherwise the
    /// third. As with Arm's `CSEL`, the result has only a pick dependency on the first operand, and
    /// no ordinary data dependency.
    Select(Box<[Expr; 3]>),
    /// An expression with the value of its operand, but none of the operand's dependencies.
    Untracked(Box<Expr>),
}

impl From<u64> for Expr {
    fn from(value: u64) -> Self {
        Expr::Const(value)
    }
}

impl From<Reg> for Expr {
    fn from(register: Reg) -> Self {
        Expr::Reg(register)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<Expr>> std::ops::$trait<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.binary(BinaryOp::$op, other)
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Sub, Mul mul Mul);
operators!(BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
operators!(Shl shl ShiftLeft, Shr shr ShiftRight);

impl std::ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        self ^ u64::MAX
    }
}

impl std::ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        Expr::Const(0) - self
    }
}

impl Expr {
    /// Adds to `registers` each register that the expression reads.
    pub fn collect_read_registers(&self, registers: &mut BitSet) {
        let parts: &[Expr] = match self {
            Expr::Const(_) => &[],
            Expr::Reg(own) => {
                registers.insert(own.index());
                &[]
            }
            Expr::Binary(_, operands) | Expr::Compare(_, operands) => &operands[..],
            Expr::Select(operands) => &operands[..],
            Expr::Untracked(inner) => std::slice::from_ref(inner),
        };
        for part in parts {
            part.collect_read_registers(registers);
        }
    }

    /// Returns the value of the expression, if computing it needs no register.
    pub fn as_constant(&self) -> Option<u64> {
        match self {
            Expr::Const(value) => Some(*value),
            Expr::Reg(_) => None,
            Expr::Binary(op, operands) => {
                Some(op.apply(operands[0].as_constant()?, operands[1].as_constant()?))
            }
            Expr::Compare(op, operands) => Some(
                op.apply(operands[0].as_constant()?, operands[1].as_constant()?)
                    .into(),
            ),
            Expr::Select(operands) => {
                let [test, then, otherwise] = operands.each_ref().map(Expr::as_constant);
                if test? != 0 { then } else { otherwise }
            }
            Expr::Untracked(inner) => inner.as_constant(),
        }
    }

    pub fn binary(self, op: BinaryOp, other: impl Into<Expr>) -> Expr {
        match (self, other.into()) {
            (Expr::Const(a), Expr::Const(b)) => Expr::Const(op.apply(a, b)),
            (a, b) => Expr::Binary(op, Box::new([a, b])),
        }
    }

    fn compare(self, op: CompareOp, other: impl Into<Expr>) -> Expr {
        Expr::Compare(op, Box::new([self, other.into()]))
    }

    pub fn equals(self, other: impl Into<Expr>) -> Expr {
        self.compare(CompareOp::Equal, other)
    }

    pub fn differs(self, other: impl Into<Expr>) -> Expr {
        self.equals(other).equals_zero()
    }

    pub fn less_unsigned(self, other: impl Into<Expr>) -> Expr {
        self.compare(CompareOp::Below, other)
    }

    pub fn less_signed(self, other: impl Into<Expr>) -> Expr {
        self.compare(CompareOp::LessSigned, other)
    }

    pub fn equals_zero(self) -> Expr {
        self.equals(0)
    }

    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
        Expr::Select(Box::new([self, then.into(), otherwise.into()]))
    }

    /// Builds a conditional expression whose result has an ordinary data dependency on the
    /// condition and on both alternatives, as the result of arithmetic does.
    pub fn select_with_data_dependency(
        self,
        then: impl Into<Expr>,
        otherwise: impl Into<Expr>,
    ) -> Expr {
        let then = then.into();
        let otherwise = otherwise.into();
        self.clone()
            .select(then.clone(), otherwise.clone())
            .with_dependency_on(self)
            .with_dependency_on(then)
            .with_dependency_on(otherwise)
    }

    /// Returns an expression whose value is 0, but which keeps this expression's dependencies.
    pub fn into_dependency(self) -> Expr {
        self & Expr::from(0)
    }

    /// Returns an expression with the same value that also depends on `other`.
    pub fn with_dependency_on(self, other: impl Into<Expr>) -> Expr {
        self + other.into().into_dependency()
    }

    pub fn without_dependencies(self) -> Expr {
        Expr::Untracked(Box::new(self))
    }

    /// Returns the lowest `bits` bits of the value, zero-extended.
    pub fn low_bits(self, bits: u32) -> Expr {
        if bits >= 64 {
            self
        } else {
            self & low_bits_mask(bits)
        }
    }

    /// Returns the lowest `bits` bits of the value, sign-extended.
    pub fn sign_extended(self, bits: u32) -> Expr {
        let spare = u64::from(64_u32.saturating_sub(bits));
        if spare == 0 {
            self
        } else {
            (self << spare).shift_right_signed(spare)
        }
    }

    pub fn extended(self, bits: u32, signed: bool) -> Expr {
        if signed {
            self.sign_extended(bits)
        } else {
            self.low_bits(bits)
        }
    }

    pub fn shift_right_signed(self, amount: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::ShiftRightSigned, amount)
    }

    /// Rotates the lowest `bits` bits of the value right by `amount`.
    pub fn rotate_right(self, amount: impl Into<Expr>, bits: u32) -> Expr {
        let value = self.low_bits(bits);
        let amount = amount.into() & u64::from(bits - 1);
        ((value.clone() >> amount.clone()) | (value << (Expr::Const(bits.into()) - amount)))
            .low_bits(bits)
    }

    /// Returns an expression that is 1 if bit `index` of the value is set, and 0 otherwise.
    pub fn bit(self, index: u32) -> Expr {
        (self & (1 << index)).differs(0)
    }

    /// Counts the leading zeros of the value as a `bits`-bit number. The value must fit in `bits`
    /// bits.
    pub fn leading_zeros(self, bits: u32) -> Expr {
        (0..bits).fold(Expr::Const(0), |count, bit| {
            count + self.clone().less_unsigned(1 << bit)
        })
    }

    pub fn quotient(self, divisor: impl Into<Expr>, signed: bool) -> Expr {
        self.binary(
            if signed {
                BinaryOp::DivSigned
            } else {
                BinaryOp::Div
            },
            divisor,
        )
    }

    pub fn remainder(self, divisor: impl Into<Expr>, signed: bool) -> Expr {
        let divisor = divisor.into();
        self.clone() - self.quotient(divisor.clone(), signed) * divisor
    }

    /// Returns the minimum of two `bits`-bit values, or their maximum if `greatest` is set.
    pub fn min_or_max(self, other: Expr, bits: u32, signed: bool, greatest: bool) -> Expr {
        let a = self.extended(bits, signed);
        let b = other.extended(bits, signed);
        let first_is_less = if signed {
            a.clone().less_signed(b.clone())
        } else {
            a.clone().less_unsigned(b.clone())
        };
        if greatest {
            first_is_less.select_with_data_dependency(b, a)
        } else {
            first_is_less.select_with_data_dependency(a, b)
        }
    }
}
