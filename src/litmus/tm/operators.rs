//! The binary operators of `TM` and C, and their meaning on 64-bit words.

use crate::program::Expr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equal,
    Differ,
    Less,
    AtMost,
    Greater,
    AtLeast,
    ShiftLeft,
    ShiftRight,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    /// A logical right shift. Like `DivUnsigned` and `RemUnsigned`, it has no token of its own, and
    /// C selects it for unsigned operands.
    ShiftRightUnsigned,
    DivUnsigned,
    RemUnsigned,
}

impl Operator {
    pub fn divides(self) -> bool {
        matches!(
            self,
            Self::Div | Self::Rem | Self::DivUnsigned | Self::RemUnsigned
        )
    }

    /// Returns whether the operator always yields 0 or 1.
    pub fn yields_boolean(self) -> bool {
        use Operator::*;
        matches!(
            self,
            Or | And | Equal | Differ | Less | AtMost | Greater | AtLeast
        )
    }

    /// Applies the operator to two constants. Returns `None` for a division by zero.
    pub fn apply(self, a: u64, b: u64) -> Option<u64> {
        apply_operator(self, a.into(), b.into())
            .as_constant()
            .filter(|_| b != 0 || !self.divides())
    }
}

/// Builds `a operator b`, with no short-circuiting and no check for division by zero.
pub(super) fn apply_operator(operator: Operator, a: Expr, b: Expr) -> Expr {
    match operator {
        Operator::Or => a.differs(0) | b.differs(0),
        Operator::And => a.differs(0) & b.differs(0),
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        Operator::BitAnd => a & b,
        Operator::Equal => a.equals(b),
        Operator::Differ => a.differs(b),
        Operator::Less => a.less_signed(b),
        Operator::AtMost => b.less_signed(a).equals_zero(),
        Operator::Greater => b.less_signed(a),
        Operator::AtLeast => a.less_signed(b).equals_zero(),
        Operator::ShiftLeft => a << b,
        Operator::ShiftRight => a.shift_right_signed(b),
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Mul => a * b,
        Operator::Div => a.quotient(b, true),
        Operator::Rem => a.remainder(b, true),
        Operator::ShiftRightUnsigned => a >> b,
        Operator::DivUnsigned => a.quotient(b, false),
        Operator::RemUnsigned => a.remainder(b, false),
    }
}
