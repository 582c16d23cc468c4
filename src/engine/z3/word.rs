//! Builds circuits for 64-bit arithmetic. Most bits of a litmus test's values are constants, which
//! need no gates.
//!
//! Each circuit computes the same result as `BinaryOp::apply` or `CompareOp::apply` on all inputs.

use crate::program::{BinaryOp, CompareOp};
use crate::sat::{Circuit, Lit};

/// A 64-bit value as one literal per bit, with the least significant bit first.
pub(super) type Word = [Lit; 64];

pub(super) fn constant(value: u64) -> Word {
    std::array::from_fn(|bit| Lit::constant(value >> bit & 1 == 1))
}

pub(super) fn from_bit(bit: Lit) -> Word {
    std::array::from_fn(|index| if index == 0 { bit } else { Lit::FALSE })
}

/// Returns the width of `word` without its sign extension, that is, without the run of top bits
/// that have the same literal as bit 63.
fn significant_bits(word: &Word) -> usize {
    word.iter()
        .rposition(|&bit| bit != word[63])
        .map_or(0, |top| top + 1)
}

impl Circuit {
    pub(super) fn apply_binary_op(&mut self, op: BinaryOp, a: &Word, b: &Word) -> Word {
        match op {
            BinaryOp::And => std::array::from_fn(|bit| self.and(a[bit], b[bit])),
            BinaryOp::Or => std::array::from_fn(|bit| self.or(a[bit], b[bit])),
            BinaryOp::Xor => std::array::from_fn(|bit| self.xor(a[bit], b[bit])),
            BinaryOp::Add => self.narrow_sum(a, b, Lit::FALSE),
            BinaryOp::Sub => self.narrow_sum(a, &b.map(|bit| !bit), Lit::TRUE),
            BinaryOp::Mul => self.product(a, b),
            BinaryOp::ShiftLeft => self.shift(a, b, Lit::FALSE, |bit, by| bit.checked_sub(by)),
            BinaryOp::ShiftRight => self.shift(a, b, Lit::FALSE, |bit, by| Some(bit + by)),
            BinaryOp::ShiftRightSigned => self.shift(a, b, a[63], |bit, by| Some(bit + by)),
            BinaryOp::Div => self.quotient(a, b),
            BinaryOp::DivSigned => {
                let dividend = self.negated_if(a[63], a);
                let divisor = self.negated_if(b[63], b);
                let quotient = self.quotient(&dividend, &divisor);
                let signs_differ = self.xor(a[63], b[63]);
                self.negated_if(signs_differ, &quotient)
            }
        }
    }

    pub(super) fn compare(&mut self, op: CompareOp, a: &Word, b: &Word) -> Lit {
        if op == CompareOp::Equal {
            let same: Word = std::array::from_fn(|bit| !self.xor(a[bit], b[bit]));
            return self.all(same);
        }
        (0..significant_bits(a).max(significant_bits(b)))
            .chain([63])
            .fold(Lit::FALSE, |less, bit| {
                let differ = self.xor(a[bit], b[bit]);
                self.if_then_else(
                    differ,
                    if bit == 63 && op == CompareOp::LessSigned {
                        a[bit]
                    } else {
                        b[bit]
                    },
                    less,
                )
            })
    }

    /// Returns the word that equals `then` if `test` is true, and `otherwise` if it is false.
    pub(super) fn choose_word(&mut self, test: Lit, then: &Word, otherwise: &Word) -> Word {
        std::array::from_fn(|bit| self.if_then_else(test, then[bit], otherwise[bit]))
    }

    /// Returns `a + b + carry`, with adders only for the significant bits. A sum is at most one bit
    /// wider than its operands, so the higher bits are copies of its sign.
    fn narrow_sum(&mut self, a: &Word, b: &Word, carry: Lit) -> Word {
        let sign = (significant_bits(a).max(significant_bits(b)) + 1).min(63);
        let cut = |word: &Word| {
            std::array::from_fn(|bit| if bit <= sign { word[bit] } else { Lit::FALSE })
        };
        let (mut sum, _) = self.sum_with_carry(&cut(a), &cut(b), carry);
        let top = sum[sign];
        sum[sign..].fill(top);
        sum
    }

    /// Returns the 64-bit sum `a + b + carry`, and the carry out of its top bit.
    fn sum_with_carry(&mut self, a: &Word, b: &Word, mut carry: Lit) -> (Word, Lit) {
        let sum = std::array::from_fn(|bit| {
            let differ = self.xor(a[bit], b[bit]);
            let digit = self.xor(differ, carry);
            carry = self.if_then_else(differ, carry, a[bit]);
            digit
        });
        (sum, carry)
    }

    fn product(&mut self, a: &Word, b: &Word) -> Word {
        let mut total = constant(0);
        for shift in (0..64).filter(|&bit| b[bit] != Lit::FALSE) {
            let partial = std::array::from_fn(|bit| match bit.checked_sub(shift) {
                Some(lower) => self.and(a[lower], b[shift]),
                None => Lit::FALSE,
            });
            (total, _) = self.sum_with_carry(&total, &partial, Lit::FALSE);
        }
        total
    }

    fn negated_if(&mut self, test: Lit, word: &Word) -> Word {
        let flipped = word.map(|bit| self.xor(bit, test));
        self.sum_with_carry(&flipped, &constant(0), test).0
    }

    /// Shifts `word` by `amount` with a barrel shifter. `source` maps a bit's index and a distance
    /// to the index that the bit comes from, and `fill` supplies the bits from outside the word.
    fn shift(
        &mut self,
        word: &Word,
        amount: &Word,
        fill: Lit,
        source: fn(usize, usize) -> Option<usize>,
    ) -> Word {
        let shifted = (0..6).fold(*word, |word, stage| {
            let moved = std::array::from_fn(|bit| {
                source(bit, 1 << stage)
                    .and_then(|at| word.get(at).copied())
                    .unwrap_or(fill)
            });
            self.choose_word(amount[stage], &moved, &word)
        });
        let too_far = self.any(amount[6..].iter().copied());
        self.choose_word(too_far, &[fill; 64], &shifted)
    }

    /// Returns the unsigned quotient by long division, or 0 if the divisor is 0. The remainder
    /// stays below the divisor, so a bit that is shifted out of the remainder means that the
    /// divisor can be subtracted.
    fn quotient(&mut self, dividend: &Word, divisor: &Word) -> Word {
        let mut quotient = constant(0);
        let mut remainder = constant(0);
        let negated = divisor.map(|bit| !bit);
        let is_defined = self.any(*divisor);
        let width = dividend
            .iter()
            .rposition(|&bit| bit != Lit::FALSE)
            .map_or(0, |top| top + 1);
        for bit in (0..width).rev() {
            let overflow = remainder[63];
            remainder.rotate_right(1);
            remainder[0] = dividend[bit];
            let (difference, no_borrow) = self.sum_with_carry(&remainder, &negated, Lit::TRUE);
            let fits = self.or(overflow, no_borrow);
            let narrow = std::array::from_fn(|index| {
                if index < width - bit {
                    difference[index]
                } else {
                    Lit::FALSE
                }
            });
            remainder = self.choose_word(fits, &narrow, &remainder);
            quotient[bit] = self.and(fits, is_defined);
        }
        quotient
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::deadline::Deadline;

    #[test]
    fn gates_compute_what_the_concrete_operators_do() {
        use BinaryOp::*;
        let samples = [
            0,
            1,
            2,
            7,
            63,
            64,
            1000,
            u64::MAX,
            u64::MAX - 6,
            1 << 63,
            (1 << 63) + 5,
            0x1234_5678_9abc_def0,
        ];
        let mut circuit = Circuit::new(Deadline::NEVER);
        for (a, b) in samples.into_iter().flat_map(|a| samples.map(|b| (a, b))) {
            for op in [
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
            ] {
                assert_eq!(
                    circuit.apply_binary_op(op, &constant(a), &constant(b)),
                    constant(op.apply(a, b)),
                    "{a} {op:?} {b}"
                );
            }
            for op in [CompareOp::Equal, CompareOp::Below, CompareOp::LessSigned] {
                assert_eq!(
                    circuit.compare(op, &constant(a), &constant(b)),
                    Lit::constant(op.apply(a, b))
                );
            }
        }
    }
}
