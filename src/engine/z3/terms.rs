//! Encodes a program's symbolic values as 64-bit words of gates.
//!
//! Each operation is encoded exactly. A read gets free bits only where `ValueSets` allows the
//! contents of its cell to vary. Those sets hold every value that does not come out of thin air, so
//! no execution is lost.

use std::rc::Rc;

use super::word::{self, Word};
use crate::base::id::IdVec;
use crate::execution::CellId;
use crate::program::{Cond, EventId, PreExecution, Term, TermNode, ValueSets, low_bits_mask};
use crate::sat::{Circuit, Lit};

/// The Boolean encodings of a program's symbolic values and conditions. Each is encoded when it is
/// first needed.
pub(super) struct EncodedTerms<'a> {
    pre: &'a PreExecution,
    cell_bit_bounds: Rc<IdVec<CellId, BitBounds>>,
    condition_literals: IdVec<Term, Option<Lit>>,
    term_words: IdVec<Term, Option<Rc<Word>>>,
    /// The values of reads and the final values that
    /// `SymbolicCandidates::equate_values_with_writes` has yet to equate with the values of writes.
    pub unconstrained_words: Vec<UnconstrainedWord>,
}

/// The bits of a read's value or a cell's final value, before they are constrained to equal the
/// value of a write.
pub(super) struct UnconstrainedWord {
    /// The read that returns the value, or `None` if the value is the cell's final value.
    pub read: Option<EventId>,
    pub cell: CellId,
    pub word: Rc<Word>,
}

/// What is known about the bits of the values that a memory cell can hold.
#[derive(Clone, Copy)]
pub(super) struct BitBounds {
    /// The bits that are set in every possible value of the cell.
    always_set_bits: u64,
    /// The bits that are set in at least one possible value of the cell.
    possibly_set_bits: u64,
    /// The index of the sign bit: every possible value of the cell is the sign extension of its
    /// bits `0..=sign_bit_index`.
    sign_bit_index: usize,
}

pub(super) fn bit_bounds(pre: &PreExecution) -> IdVec<CellId, BitBounds> {
    let _span = tracing::debug_span!("values").entered();
    let sets = ValueSets::for_pre_execution(pre);
    let bounds =
        pre.cells.iter().map(
            |cell| match sets.possible_contents(cell.address, cell.length) {
                Some(values) => BitBounds {
                    always_set_bits: values.iter().fold(u64::MAX, |bits, value| bits & value),
                    possibly_set_bits: values.iter().fold(0, |bits, value| bits | value),
                    sign_bit_index: values
                        .iter()
                        .map(|&value| narrowest_sign_bit(value))
                        .max()
                        .unwrap_or(0),
                },
                None => BitBounds {
                    always_set_bits: 0,
                    possibly_set_bits: low_bits_mask(
                        pre.memory.unit_bits() * u32::from(cell.length),
                    ),
                    sign_bit_index: 63,
                },
            },
        );
    bounds.collect()
}

/// Returns the smallest `n` such that `value` is the sign extension of its bits `0..=n`.
fn narrowest_sign_bit(value: u64) -> usize {
    64 - value.leading_zeros().max(value.leading_ones()) as usize
}

impl<'a> EncodedTerms<'a> {
    pub fn new(pre: &'a PreExecution, cell_bit_bounds: Rc<IdVec<CellId, BitBounds>>) -> Self {
        let count = pre.terms.len();
        Self {
            pre,
            cell_bit_bounds,
            condition_literals: IdVec::filled(None, count),
            term_words: IdVec::filled(None, count),
            unconstrained_words: Vec::new(),
        }
    }

    /// Returns the literal of `cond`, or `Lit::FALSE` if the condition has not been encoded.
    pub fn encoded_literal(&self, cond: Cond) -> Lit {
        self.condition_literals[cond.0].unwrap_or(Lit::FALSE)
    }

    /// Returns the literal of `cond`, and encodes the condition first if necessary.
    pub fn condition_literal(&mut self, cond: Cond, circuit: &mut Circuit) -> Lit {
        if let Some(lit) = self.condition_literals[cond.0] {
            return lit;
        }
        let lit = match self.pre.terms[cond.0] {
            TermNode::Choice { reached, .. } => {
                let reached = self.condition_literal(reached, circuit);
                let choice = circuit.new_input();
                circuit.and(reached, choice)
            }
            TermNode::Compare(op, a, b) => {
                let a = self.term_word(a, circuit);
                let b = self.term_word(b, circuit);
                circuit.compare(op, &a, &b)
            }
            TermNode::And(a, b) => {
                let a = self.condition_literal(a, circuit);
                let b = self.condition_literal(b, circuit);
                circuit.and(a, b)
            }
            TermNode::Decided(a) => self.condition_literal(a, circuit),
            TermNode::Not(a) => !self.condition_literal(a, circuit),
            _ => Lit::constant(cond == Cond::TRUE),
        };
        *self.condition_literals[cond.0].insert(lit)
    }

    /// Returns the bits of `term`, and encodes the term first if necessary.
    pub fn term_word(&mut self, term: Term, circuit: &mut Circuit) -> Rc<Word> {
        if let Some(word) = &self.term_words[term] {
            return word.clone();
        }
        let word = match self.pre.terms[term] {
            TermNode::Const(value) => Rc::new(word::constant(value)),
            // Once a limit is exceeded, a dummy word stops the formula from growing. The dummy is
            // never solved, because `SymbolicCandidates::equate_values_with_writes` then fails on
            // the same limit.
            TermNode::Binary(..) if circuit.check_limits(0).is_err() => Rc::new(word::constant(0)),
            TermNode::Loaded(access) => {
                self.term_word(self.pre.accesses[access].loaded_value, circuit)
            }
            TermNode::Read(read) => {
                let cell = self.pre.events[read].event.cell.unwrap_or(CellId(0));
                self.fresh_word(Some(read), cell, circuit)
            }
            TermNode::Final(cell) => self.fresh_word(None, cell, circuit),
            TermNode::Binary(op, a, b) => {
                let a = self.term_word(a, circuit);
                let b = self.term_word(b, circuit);
                boxed_word(|| circuit.apply_binary_op(op, &a, &b))
            }
            TermNode::Ite(test, a, b) => {
                let test = self.condition_literal(test, circuit);
                let a = self.term_word(a, circuit);
                let b = self.term_word(b, circuit);
                boxed_word(|| circuit.choose_word(test, &a, &b))
            }
            _ => {
                let bit = self.condition_literal(Cond(term), circuit);
                boxed_word(|| word::from_bit(bit))
            }
        };
        self.term_words[term].insert(word).clone()
    }

    /// Returns a word with a new input for each bit of `cell` that can vary, and queues it to be
    /// equated with the value of the write that supplies it. `read` is `None` for the cell's final
    /// value.
    fn fresh_word(
        &mut self,
        read: Option<EventId>,
        cell: CellId,
        circuit: &mut Circuit,
    ) -> Rc<Word> {
        let BitBounds {
            always_set_bits,
            possibly_set_bits,
            sign_bit_index,
        } = self.cell_bit_bounds[cell];
        let mut last = Lit::FALSE;
        let bit = |index: usize| {
            last = match (always_set_bits >> index & 1, possibly_set_bits >> index & 1) {
                _ if index > sign_bit_index => last,
                (0, 1) => circuit.new_input(),
                (fixed, _) => Lit::constant(fixed == 1),
            };
            last
        };
        let word = boxed_word(|| std::array::from_fn(bit));
        self.unconstrained_words.push(UnconstrainedWord {
            read,
            cell,
            word: word.clone(),
        });
        word
    }
}

/// Builds a word on the heap. This function is never inlined, which keeps the word's 64 literals
/// out of the stack frames of the recursion over terms.
#[inline(never)]
fn boxed_word(build: impl FnOnce() -> Word) -> Rc<Word> {
    Rc::new(build())
}
