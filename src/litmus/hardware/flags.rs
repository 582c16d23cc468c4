//! The four condition flags of Arm and x86.

use std::ops::Range;

use crate::program::{Expr, Reg, ThreadCodeBuilder};

/// The registers that hold the four condition flags. `carry` has Arm's meaning, "no borrow" after a
/// subtraction. x86 stores its carry inverted, so that it can share Arm's conditions.
#[derive(Clone, Copy)]
pub(super) struct Flags {
    pub negative: Reg,
    pub zero: Reg,
    pub carry: Reg,
    pub overflow: Reg,
}

/// Returns the carry out of an addition, given its `first` operand, its `sum` and the `carry` in.
pub(super) fn carry_out(first: Expr, sum: Expr, carry: Expr) -> Expr {
    sum.clone().less_unsigned(first.clone()) | (sum.equals(first) & carry)
}

impl Flags {
    /// Places the four condition flags in consecutive registers, starting at number `first`.
    pub const fn starting_at(first: u32) -> Self {
        Self {
            negative: Reg(first),
            zero: Reg(first + 1),
            carry: Reg(first + 2),
            overflow: Reg(first + 3),
        }
    }

    pub const fn register_numbers(self) -> Range<usize> {
        self.negative.0 as usize..self.overflow.0 as usize + 1
    }

    /// Returns the flags' registers in the order N, Z, C, V.
    pub fn nzcv(self) -> [Reg; 4] {
        [self.negative, self.zero, self.carry, self.overflow]
    }

    /// Sets the `negative` and `zero` flags from the low `bits` of `result`, and returns those
    /// bits.
    pub fn set_negative_and_zero(
        self,
        code: &mut ThreadCodeBuilder,
        result: Expr,
        bits: u32,
    ) -> Expr {
        let result = code.evaluate_into_scratch(result.low_bits(bits));
        code.assign(self.negative, result.clone().bit(bits - 1));
        code.assign(self.zero, result.clone().equals_zero());
        result
    }

    /// Adds at a width of `bits`, sets all four flags, and returns the sum.
    pub fn add(self, code: &mut ThreadCodeBuilder, a: Expr, b: Expr, bits: u32) -> Expr {
        let a = code.evaluate_into_scratch(a.low_bits(bits));
        let b = code.evaluate_into_scratch(b.low_bits(bits));
        let sum = self.set_negative_and_zero(code, a.clone() + b.clone(), bits);
        let wrong_sign = (b ^ sum.clone()) & (a.clone() ^ sum.clone());
        code.assign(self.overflow, wrong_sign.bit(bits - 1));
        code.assign(self.carry, sum.clone().less_unsigned(a));
        sum
    }

    /// Adds `a`, `b` and `carry` at a width of `bits`, sets all four flags, and returns the sum.
    pub fn add_with_carry(
        self,
        code: &mut ThreadCodeBuilder,
        a: Expr,
        b: Expr,
        carry: Expr,
        bits: u32,
    ) -> Expr {
        let [a, b, carry] = [a.low_bits(bits), b.low_bits(bits), carry]
            .map(|part| code.evaluate_into_scratch(part));
        let sum = self.set_negative_and_zero(code, a.clone() + b.clone() + carry.clone(), bits);
        let wrong_sign = (b ^ sum.clone()) & (a.clone() ^ sum.clone());
        code.assign(self.overflow, wrong_sign.bit(bits - 1));
        code.assign(self.carry, carry_out(a, sum.clone(), carry));
        sum
    }

    /// Subtracts at a width of `bits`, sets all four flags, and returns the difference.
    pub fn subtract(self, code: &mut ThreadCodeBuilder, a: Expr, b: Expr, bits: u32) -> Expr {
        let a = code.evaluate_into_scratch(a.low_bits(bits));
        let b = code.evaluate_into_scratch(b.low_bits(bits));
        let difference = self.set_negative_and_zero(code, a.clone() - b.clone(), bits);
        let wrong_sign = (a.clone() ^ b.clone()) & (a.clone() ^ difference.clone());
        code.assign(self.overflow, wrong_sign.bit(bits - 1));
        code.assign(self.zero, a.clone().equals(b.clone()));
        code.assign(self.carry, a.less_unsigned(b).equals_zero());
        difference
    }

    /// Returns the test of the flags for an Arm condition code such as `EQ`, in either letter case.
    pub fn test_condition(self, name: &str) -> Option<Expr> {
        /// Arm's condition codes, each paired with its negation.
        const CONDITION_PAIRS: [[&str; 2]; 8] = [
            ["EQ", "NE"],
            ["CS", "CC"],
            ["HS", "LO"],
            ["MI", "PL"],
            ["VS", "VC"],
            ["HI", "LS"],
            ["GE", "LT"],
            ["GT", "LE"],
        ];
        let [negative, zero, carry, overflow] = self.nzcv().map(Expr::from);
        if name.eq_ignore_ascii_case("AL") || name.eq_ignore_ascii_case("NV") {
            return Some(Expr::Const(1));
        }
        let index = CONDITION_PAIRS
            .as_flattened()
            .iter()
            .position(|known| known.eq_ignore_ascii_case(name))?;
        let holds = match CONDITION_PAIRS[index / 2][0] {
            "EQ" => zero,
            "CS" | "HS" => carry,
            "MI" => negative,
            "VS" => overflow,
            "HI" => carry & zero.equals_zero(),
            "GE" => (negative ^ overflow).equals_zero(),
            _ => ((negative ^ overflow) | zero).equals_zero(),
        };
        Some(if index % 2 == 0 {
            holds
        } else {
            holds.equals_zero()
        })
    }
}
