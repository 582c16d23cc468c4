//! A program's symbolic values as words of gates.

use std::rc::Rc;

use super::candidates::Candidates;
use super::relations::SymbolicExecution;
use super::word::{self, Word};
use crate::base::deadline::Stop;
use crate::base::id::{Id, IdVec};
use crate::execution::CellId;
use crate::program::{Cond, PreExecution, Term, TermNode, ValueSets, mask};
use crate::sat::{Circuit, Lit};

pub(super) struct EncodedTerms<'a> {
    pre: &'a PreExecution,
    /// For each cell, the bits that are set in all and in some of the values that it can hold.
    bits: &'a IdVec<CellId, (u64, u64)>,
    lits: IdVec<Term, Option<Lit>>,
    words: IdVec<Term, Option<Rc<Word>>>,
    /// Reads and final values that have their bits, and are yet to be tied to the writes.
    untied: Vec<(TermNode, CellId, Rc<Word>)>,
}

pub(super) fn bit_bounds(pre: &PreExecution) -> IdVec<CellId, (u64, u64)> {
    let sets = ValueSets::of(pre);
    let bounds = pre
        .cells
        .iter()
        .map(|cell| match sets.held(cell.address, cell.length) {
            Some(values) => values.iter().fold((u64::MAX, 0), |(all, some), value| {
                (all & value, some | value)
            }),
            None => (0, mask(pre.memory.unit_bits() * u32::from(cell.length))),
        });
    bounds.collect()
}

impl<'a> EncodedTerms<'a> {
    pub fn new(pre: &'a PreExecution, bits: &'a IdVec<CellId, (u64, u64)>) -> Self {
        let count = pre.terms.len();
        Self {
            pre,
            bits,
            lits: IdVec::filled(None, count),
            words: IdVec::filled(None, count),
            untied: Vec::new(),
        }
    }

    /// The literal of a condition that has been encoded.
    pub fn known(&self, cond: Cond) -> Lit {
        self.lits[cond.0].unwrap_or(Lit::FALSE)
    }

    pub fn cond(&mut self, cond: Cond, circuit: &mut Circuit) -> Lit {
        if let Some(lit) = self.lits[cond.0] {
            return lit;
        }
        let lit = match self.pre.terms[cond.0] {
            TermNode::Choice { reached, .. } => {
                let reached = self.cond(reached, circuit);
                let choice = circuit.input();
                circuit.and(reached, choice)
            }
            TermNode::Compare(op, a, b) => {
                let a = self.word(a, circuit);
                let b = self.word(b, circuit);
                circuit.compare(op, &a, &b)
            }
            TermNode::And(a, b) => {
                let a = self.cond(a, circuit);
                let b = self.cond(b, circuit);
                circuit.and(a, b)
            }
            TermNode::Decided(a) => self.cond(a, circuit),
            TermNode::Not(a) => !self.cond(a, circuit),
            _ => Lit::constant(cond == Cond::TRUE),
        };
        *self.lits[cond.0].insert(lit)
    }

    pub fn word(&mut self, term: Term, circuit: &mut Circuit) -> Rc<Word> {
        if let Some(word) = &self.words[term] {
            return word.clone();
        }
        let word = match self.pre.terms[term] {
            TermNode::Const(value) => Rc::new(word::constant(value)),
            // The size is checked when the words are tied; until then a formula that is too large
            // just stops growing.
            TermNode::Binary(..) if circuit.check(0).is_err() => Rc::new(word::constant(0)),
            TermNode::Loaded(access) => self.word(self.pre.accesses[access].loaded, circuit),
            node @ TermNode::Read(read) => self.fresh(
                node,
                self.pre.events[read].event.cell.unwrap_or(CellId(0)),
                circuit,
            ),
            node @ TermNode::Final(cell) => self.fresh(node, cell, circuit),
            TermNode::Binary(op, a, b) => {
                let a = self.word(a, circuit);
                let b = self.word(b, circuit);
                boxed(|| circuit.binary(op, &a, &b))
            }
            TermNode::Ite(test, a, b) => {
                let test = self.cond(test, circuit);
                let a = self.word(a, circuit);
                let b = self.word(b, circuit);
                boxed(|| circuit.choose_word(test, &a, &b))
            }
            _ => {
                let bit = self.cond(Cond(term), circuit);
                boxed(|| word::from_bit(bit))
            }
        };
        self.words[term].insert(word).clone()
    }

    fn fresh(&mut self, node: TermNode, cell: CellId, circuit: &mut Circuit) -> Rc<Word> {
        let (always, sometimes) = self.bits[cell];
        let bit = |index: usize| match (always >> index & 1, sometimes >> index & 1) {
            (0, 1) => circuit.input(),
            (fixed, _) => Lit::constant(fixed == 1),
        };
        let word = boxed(|| std::array::from_fn(bit));
        self.untied.push((node, cell, word.clone()));
        word
    }

    /// Makes each read and each final value equal to what its write wrote.
    pub fn tie(&mut self, candidates: &Candidates, circuit: &mut Circuit) -> Result<(), Stop> {
        while let Some((node, cell, word)) = self.untied.pop() {
            for (index, &write) in self.pre.cells[cell].writes.iter().enumerate() {
                let is_source = match node {
                    TermNode::Read(read) => {
                        let is_idle = if index == 0 {
                            !candidates.present()[read.index()]
                        } else {
                            Lit::FALSE
                        };
                        circuit.or(candidates.rf.get(write.index(), read.index()), is_idle)
                    }
                    _ => candidates.is_final(write, circuit),
                };
                let written = self.word(
                    self.pre.events[write].written.unwrap_or(Term::ZERO),
                    circuit,
                );
                for (&a, &b) in word.iter().zip(written.iter()).filter(|(a, b)| a != b) {
                    circuit.require_equal(is_source, a, b);
                }
            }
            circuit.check(0)?;
        }
        circuit.check(0)
    }
}

/// Keeps the 64 literals of a word out of the stack frames of the recursion over terms.
#[inline(never)]
fn boxed(build: impl FnOnce() -> Word) -> Rc<Word> {
    Rc::new(build())
}
