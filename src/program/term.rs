//! Symbolic values: a shared DAG of terms over the values that reads return and the
//! nondeterministic choices that threads make.
//!
//! Every simplification preserves a term's value for all inputs. Dependencies are tracked
//! separately from terms, so folding `x & 0` to 0 removes no dependency edge.

use std::hash::BuildHasher;
use std::ops::RangeInclusive;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{BinaryOp, CompareOp, EventId, ValueType, low_bits_mask};
use crate::base::id::{IdVec, id_type};
use crate::execution::{AccessId, CellId};

id_type!(
    /// A symbolic 64-bit value, as an index into `Terms`.
    Term
);

/// A Boolean term, with the value 0 or 1. It is built only from constants, choices, comparisons,
/// `Decided`, `And` and `Not`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cond(pub Term);

impl Term {
    pub const ZERO: Term = Term(0);
}

impl Cond {
    pub const FALSE: Cond = Cond(Term(0));
    pub const TRUE: Cond = Cond(Term(1));

    pub fn constant(holds: bool) -> Cond {
        if holds { Cond::TRUE } else { Cond::FALSE }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TermNode {
    Const(u64),
    /// A nondeterministic Boolean choice if `reached` holds, and false otherwise.
    Choice {
        number: u32,
        reached: Cond,
    },
    /// The value that a load returns. It is assembled from read events once memory has been divided
    /// into cells.
    Loaded(AccessId),
    /// The value that a read event returns, or the cell's initial value if the read is not
    /// executed.
    Read(EventId),
    /// The final value of a cell.
    Final(CellId),
    Binary(BinaryOp, Term, Term),
    Compare(CompareOp, Term, Term),
    And(Cond, Cond),
    Not(Cond),
    /// A comparison that controls a branch, a conditional select or an address. Its outcome is
    /// fixed before `rf` and `co` are chosen, so values that follow from it are known even before
    /// the compared values are.
    Decided(Cond),
    Ite(Cond, Term, Term),
}

#[derive(Clone, Copy, Debug)]
struct TermEntry {
    node: TermNode,
    /// The number of low bits of the term that can be nonzero.
    significant_bits: u32,
    depth: u32,
    /// Whether the outcomes of branches and nondeterministic choices alone determine the term's
    /// value, because reads affect it only through `Decided` nodes.
    is_shaped: bool,
}

/// The hash-consed store of all the symbolic values and conditions of a program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    entries: IdVec<Term, TermEntry>,
    /// A table of all terms by the hash of their nodes, through which equal nodes share one term.
    terms_by_node: HashTable<Term>,
    /// A cache of the results of `Terms::mark_decided_early`.
    decided_cache: FxHashMap<Cond, Cond>,
    pub choices: Vec<Cond>,
    /// The depth of the deepest term.
    pub max_depth: u32,
}

impl std::ops::Index<Term> for Terms {
    type Output = TermNode;

    fn index(&self, term: Term) -> &TermNode {
        &self.entries[term].node
    }
}

impl Terms {
    pub fn new() -> Self {
        const USUAL_TERMS: usize = 56;
        let mut terms = Self {
            terms_by_node: HashTable::with_capacity(USUAL_TERMS),
            entries: IdVec::with_capacity(USUAL_TERMS),
            ..Self::default()
        };
        terms.intern(TermNode::Const(0), 0, &[]);
        terms.intern(TermNode::Const(1), 1, &[]);
        terms
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Returns the term for `node`, and adds it if it is new. Inlining specialises the hash and the
    /// comparison to the caller's kind of node.
    #[inline(always)]
    fn intern(&mut self, node: TermNode, bits: u32, operands: &[Term]) -> Term {
        let hash = FxBuildHasher.hash_one(node);
        let known = self
            .terms_by_node
            .find(hash, |&term| self[term] == node)
            .copied();
        known.unwrap_or_else(|| self.add(node, hash, bits, operands))
    }

    #[inline(never)]
    fn add(&mut self, node: TermNode, hash: u64, bits: u32, operands: &[Term]) -> Term {
        let operands = || operands.iter().map(|&operand| &self.entries[operand]);
        let depth = operands().fold(0, |depth, operand| depth.max(operand.depth + 1));
        let is_shaped = match node {
            TermNode::Choice { .. } | TermNode::Decided(_) => true,
            TermNode::Loaded(_) | TermNode::Read(_) | TermNode::Final(_) => false,
            _ => operands().all(|operand| operand.is_shaped),
        };
        self.max_depth = self.max_depth.max(depth);
        let term = self.entries.push(TermEntry {
            node,
            significant_bits: bits.min(64),
            depth,
            is_shaped,
        });
        let hash_again = |&term: &Term| FxBuildHasher.hash_one(self.entries[term].node);
        self.terms_by_node.insert_unique(hash, term, hash_again);
        term
    }

    #[inline]
    pub fn constant(&mut self, value: u64) -> Term {
        match value {
            0 | 1 => Cond::constant(value == 1).0,
            _ => self.intern(TermNode::Const(value), 64 - value.leading_zeros(), &[]),
        }
    }

    pub fn as_constant(&self, term: Term) -> Option<u64> {
        if let TermNode::Const(value) = self[term] {
            Some(value)
        } else {
            None
        }
    }

    pub fn variable(&mut self, node: TermNode, bits: u32) -> Term {
        self.intern(node, bits, &[])
    }

    pub fn new_nondeterministic_choice(&mut self, reached: Cond) -> Cond {
        if reached == Cond::FALSE {
            return Cond::FALSE;
        }
        let choice = Cond(self.intern(
            TermNode::Choice {
                number: self.choices.len() as u32,
                reached,
            },
            1,
            &[reached.0],
        ));
        self.choices.push(choice);
        choice
    }

    /// Returns whether the outcomes of branches and nondeterministic choices alone determine the
    /// value of `term`, whatever `rf` and `co` are.
    pub fn is_fixed_by_branches(&self, term: Term) -> bool {
        self.entries[term].is_shaped
    }

    /// Returns `cond` with its comparisons marked to be decided before `rf` and `co` are chosen,
    /// for use in a branch, a conditional select or an address. See [`TermNode::Decided`].
    pub fn mark_decided_early(&mut self, cond: Cond) -> Cond {
        if self.is_fixed_by_branches(cond.0) {
            return cond;
        }
        if let Some(&known) = self.decided_cache.get(&cond) {
            return known;
        }
        let decided = match self[cond.0] {
            TermNode::Not(inner) => {
                let inner = self.mark_decided_early(inner);
                self.not(inner)
            }
            TermNode::And(a, b) => {
                let a = self.mark_decided_early(a);
                let b = self.mark_decided_early(b);
                self.and(a, b)
            }
            _ => Cond(self.intern(TermNode::Decided(cond), 1, &[cond.0])),
        };
        debug_assert!(self.is_fixed_by_branches(decided.0));
        self.decided_cache.insert(cond, decided);
        decided
    }

    fn as_cond(&self, term: Term) -> Option<Cond> {
        use TermNode::*;
        matches!(
            self[term],
            Const(0 | 1) | Choice { .. } | Compare(..) | And(..) | Not(_) | Decided(_)
        )
        .then_some(Cond(term))
    }

    /// Returns the condition that `term` is nonzero, marked to be decided before `rf` and `co` are
    /// chosen, as a branch condition is.
    pub fn is_nonzero(&mut self, term: Term) -> Cond {
        let zero = self.equal(term, Term::ZERO);
        let zero = self.mark_decided_early(zero);
        self.not(zero)
    }

    pub fn binary(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        match self
            .fold_arithmetic(op, a, b)
            .or_else(|| self.fold_logic(op, a, b))
        {
            Some(simpler) => simpler,
            None => self.intern(
                TermNode::Binary(op, a, b),
                self.result_width(op, a, b),
                &[a, b],
            ),
        }
    }

    fn fold_arithmetic(&mut self, op: BinaryOp, a: Term, b: Term) -> Option<Term> {
        use BinaryOp::*;
        let a_bits = self.entries[a].significant_bits;
        Some(match (op, self.as_constant(a), self.as_constant(b)) {
            (_, Some(x), Some(y)) => self.constant(op.apply(x, y)),
            (Add | Mul | And | Or | Xor, Some(_), None) => self.binary(op, b, a),
            (Add | Sub | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned, _, Some(0)) => a,
            (Mul | Div | DivSigned, _, Some(1)) => a,
            (Mul, _, Some(0)) => Term::ZERO,
            (And, _, Some(kept)) if kept & low_bits_mask(a_bits) == 0 => Term::ZERO,
            (And, _, Some(kept)) if !kept & low_bits_mask(a_bits) == 0 => a,
            (Sub | Xor, ..) if a == b => Term::ZERO,
            (And | Or, ..) if a == b => a,
            (ShiftRight, _, Some(amount)) if amount >= a_bits.into() => Term::ZERO,
            // Sign extension does not change a value whose sign bit is known to be clear.
            (ShiftRightSigned, ..) => match self[a] {
                TermNode::Binary(ShiftLeft, value, by) if by == b && a_bits < 64 => value,
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Rewrites a bitwise `And`, `Or` or `Xor` of two conditions as a condition. Returns `None` for
    /// any other operation or operands.
    fn fold_logic(&mut self, op: BinaryOp, a: Term, b: Term) -> Option<Term> {
        let a = self.as_cond(a)?;
        let b = self.as_cond(b)?;
        let folded = match op {
            BinaryOp::And => self.and(a, b),
            BinaryOp::Or => self.or(a, b),
            BinaryOp::Xor => {
                let opposite = self.not(b);
                self.ite_cond(a, opposite, b)
            }
            _ => return None,
        };
        Some(folded.0)
    }

    /// Returns an upper bound on the number of significant bits in the result of `op` on `a` and
    /// `b`.
    fn result_width(&self, op: BinaryOp, a: Term, b: Term) -> u32 {
        use BinaryOp::*;
        let a_bits = self.entries[a].significant_bits;
        let b_bits = self.entries[b].significant_bits;
        let amount = self.as_constant(b).map(|amount| amount.min(64) as u32);
        match op {
            Add => a_bits.max(b_bits) + 1,
            Mul => a_bits + b_bits,
            And => a_bits.min(b_bits),
            Or | Xor => a_bits.max(b_bits),
            ShiftLeft => a_bits + amount.unwrap_or(64),
            ShiftRight => a_bits - amount.unwrap_or(0),
            Div | ShiftRightSigned => a_bits,
            Sub | DivSigned => 64,
        }
    }

    pub fn binary_with_constant(&mut self, op: BinaryOp, a: Term, b: u64) -> Term {
        let b = self.constant(b);
        self.binary(op, a, b)
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Cond {
        self.compare(CompareOp::Equal, a, b)
    }

    pub fn equal_to(&mut self, term: Term, value: u64) -> Cond {
        let value = self.constant(value);
        self.equal(term, value)
    }

    /// Returns the condition that `now` equals `before`. Unlike [`Self::equal`], it looks inside
    /// conditions and if-then-else terms, so the result simplifies on paths that left the value
    /// unchanged.
    pub fn is_unchanged(&mut self, now: Term, before: Term) -> Cond {
        self.is_unchanged_to_depth(4, now, before)
    }

    fn is_unchanged_to_depth(&mut self, merges: u32, now: Term, before: Term) -> Cond {
        match (self[now], self.as_cond(now), self.as_cond(before)) {
            _ if now == before => Cond::TRUE,
            (_, Some(now), Some(before)) => {
                let opposite = self.not(before);
                self.ite_cond(now, before, opposite)
            }
            (TermNode::Ite(test, then, otherwise), ..) if merges > 0 => {
                let then = self.is_unchanged_to_depth(merges - 1, then, before);
                let otherwise = self.is_unchanged_to_depth(merges - 1, otherwise, before);
                self.ite_cond(test, then, otherwise)
            }
            _ => self.equal(now, before),
        }
    }

    pub fn compare(&mut self, op: CompareOp, a: Term, b: Term) -> Cond {
        match (op, self[a], self[b]) {
            (_, TermNode::Const(x), TermNode::Const(y)) => return Cond::constant(op.apply(x, y)),
            _ if a == b => return Cond::constant(op == CompareOp::Equal),
            (CompareOp::Equal, TermNode::Const(_), _) => return self.equal(b, a),
            (CompareOp::Equal, _, TermNode::Const(value))
                if value > low_bits_mask(self.entries[a].significant_bits) =>
            {
                return Cond::FALSE;
            }
            (CompareOp::Equal, _, TermNode::Const(value)) if self.as_cond(a).is_some() => {
                return if value == 1 {
                    Cond(a)
                } else {
                    self.not(Cond(a))
                };
            }
            (CompareOp::LessSigned, ..) if self.less_than_by_ranges(a, b).is_some() => {
                return Cond::constant(self.less_than_by_ranges(a, b) == Some(true));
            }
            // Requiring one constant arm makes the recursion follow a chain and never a whole tree.
            (_, TermNode::Ite(test, x, y), TermNode::Const(_))
                if self.as_constant(x).or(self.as_constant(y)).is_some() =>
            {
                let then = self.compare(op, x, b);
                let otherwise = self.compare(op, y, b);
                return self.ite_cond(test, then, otherwise);
            }
            _ => {}
        }
        Cond(self.intern(TermNode::Compare(op, a, b), 1, &[a, b]))
    }

    /// Returns the outcome of the signed comparison `a < b`, if the ranges of the two terms make it
    /// the same on every path.
    fn less_than_by_ranges(&self, a: Term, b: Term) -> Option<bool> {
        let a = self.signed_bounds(a)?;
        let b = self.signed_bounds(b)?;
        if a.end() < b.start() {
            Some(true)
        } else {
            (a.start() >= b.end()).then_some(false)
        }
    }

    /// Returns bounds on the signed value of `term`, if it is built only from constants,
    /// conditions, sums and if-then-else terms, as a loop counter is. Returns `None` for other
    /// terms and for very large ones.
    pub fn signed_bounds(&self, term: Term) -> Option<RangeInclusive<i64>> {
        const MAX_RANGE_STEPS: usize = 512;
        self.signed_bounds_with_budget(term, &mut { MAX_RANGE_STEPS })
    }

    fn signed_bounds_with_budget(
        &self,
        term: Term,
        steps: &mut usize,
    ) -> Option<RangeInclusive<i64>> {
        *steps = steps.checked_sub(1)?;
        match self[term] {
            TermNode::Const(value) => Some(value as i64..=value as i64),
            TermNode::Ite(_, a, b) => {
                let a = self.signed_bounds_with_budget(a, steps)?;
                let b = self.signed_bounds_with_budget(b, steps)?;
                Some(*a.start().min(b.start())..=*a.end().max(b.end()))
            }
            TermNode::Binary(BinaryOp::Add, a, b) => {
                let a = self.signed_bounds_with_budget(a, steps)?;
                let b = self.signed_bounds_with_budget(b, steps)?;
                Some(a.start().checked_add(*b.start())?..=a.end().checked_add(*b.end())?)
            }
            _ => self.as_cond(term).map(|_| 0..=1),
        }
    }

    pub fn not(&mut self, cond: Cond) -> Cond {
        match self[cond.0] {
            TermNode::Const(0) => Cond::TRUE,
            TermNode::Const(_) => Cond::FALSE,
            TermNode::Not(inner) => inner,
            _ => Cond(self.intern(TermNode::Not(cond), 1, &[cond.0])),
        }
    }

    fn are_opposite(&self, a: Cond, b: Cond) -> bool {
        self[a.0] == TermNode::Not(b) || self[b.0] == TermNode::Not(a)
    }

    pub fn and(&mut self, a: Cond, b: Cond) -> Cond {
        let (a, b) = if a.0 <= b.0 { (a, b) } else { (b, a) };
        match self[b.0] {
            _ if a == Cond::FALSE || self.are_opposite(a, b) => Cond::FALSE,
            _ if a == Cond::TRUE || a == b => b,
            TermNode::And(x, y) if a == x || a == y => b,
            TermNode::And(x, y) if self.are_opposite(a, x) || self.are_opposite(a, y) => {
                Cond::FALSE
            }
            _ => Cond(self.intern(TermNode::And(a, b), 1, &[a.0, b.0])),
        }
    }

    pub fn and_not(&mut self, a: Cond, b: Cond) -> Cond {
        let opposite = self.not(b);
        self.and(a, opposite)
    }

    pub fn or(&mut self, a: Cond, b: Cond) -> Cond {
        // When the two sides of a branch merge, `(g & c) | (g & !c)` simplifies to `g`.
        if let (TermNode::And(a1, a2), TermNode::And(b1, b2)) = (self[a.0], self[b.0]) {
            for (shared, x, other, y) in [
                (a1, a2, b1, b2),
                (a1, a2, b2, b1),
                (a2, a1, b1, b2),
                (a2, a1, b2, b1),
            ] {
                if shared == other && self.are_opposite(x, y) {
                    return shared;
                }
            }
        }
        let not_a = self.not(a);
        let neither = self.and_not(not_a, b);
        self.not(neither)
    }

    pub fn implies(&mut self, a: Cond, b: Cond) -> Cond {
        let counterexample = self.and_not(a, b);
        self.not(counterexample)
    }

    /// Returns the conjunction of `conds`, as a balanced tree so that a long list gives a shallow
    /// term.
    pub fn all(&mut self, conds: &[Cond]) -> Cond {
        match conds {
            [] => Cond::TRUE,
            [only] => *only,
            _ => {
                let (left, right) = conds.split_at(conds.len() / 2);
                let left = self.all(left);
                let right = self.all(right);
                self.and(left, right)
            }
        }
    }

    pub fn any(&mut self, conds: &[Cond]) -> Cond {
        let opposites: SmallVec<[Cond; 8]> = conds.iter().map(|&cond| self.not(cond)).collect();
        let none = self.all(&opposites);
        self.not(none)
    }

    /// Returns the condition that equals `then` if `test` holds, and `otherwise` if it does not.
    pub fn ite_cond(&mut self, test: Cond, then: Cond, otherwise: Cond) -> Cond {
        if then == otherwise {
            return then;
        }
        let then = self.and(test, then);
        let otherwise = self.and_not(otherwise, test);
        self.or(then, otherwise)
    }

    pub fn ite(&mut self, test: Cond, then: Term, otherwise: Term) -> Term {
        match (test, self.as_cond(then), self.as_cond(otherwise)) {
            (Cond::FALSE, ..) => otherwise,
            _ if test == Cond::TRUE || then == otherwise => then,
            (_, Some(x), Some(y)) => self.ite_cond(test, x, y).0,
            _ => {
                let bits = self.entries[then]
                    .significant_bits
                    .max(self.entries[otherwise].significant_bits);
                self.intern(
                    TermNode::Ite(test, then, otherwise),
                    bits,
                    &[test.0, then, otherwise],
                )
            }
        }
    }

    /// Truncates `term` to `value_type` and extends it to 64 bits again. Returns `term` unchanged
    /// if there is no type.
    pub fn convert_to_type(&mut self, term: Term, value_type: Option<ValueType>) -> Term {
        match value_type {
            None => term,
            Some(unsigned @ ValueType { signed: false, .. }) => {
                self.binary_with_constant(BinaryOp::And, term, unsigned.mask())
            }
            Some(ValueType { bytes, .. }) => {
                let spare = 64 - 8 * u64::from(bytes);
                let raised = self.binary_with_constant(BinaryOp::ShiftLeft, term, spare);
                self.binary_with_constant(BinaryOp::ShiftRightSigned, raised, spare)
            }
        }
    }

    /// Returns the `bits` bits of `term` that start at bit `lowest`.
    pub fn extract(&mut self, term: Term, lowest: u32, bits: u32) -> Term {
        let shifted = self.binary_with_constant(BinaryOp::ShiftRight, term, lowest.into());
        self.binary_with_constant(BinaryOp::And, shifted, low_bits_mask(bits))
    }
}
