//! Encodes the candidate executions of a program as a formula, and adds the constraints of a query.
//!
//! Only one constraint of a query excludes executions that satisfy its goal: the `co` order imposed
//! on the writes of interchangeable threads. A query asks for that order only if swapping those
//! threads gives an execution that answers the query equally well.

use std::rc::Rc;

use itertools::chain;

use super::candidates::SymbolicCandidates;
use super::relations::SymbolicExecution;
use super::terms::EncodedTerms;
use crate::base::deadline::StopReason;
use crate::base::id::Id;
use crate::engine::search::Query;
use crate::program::{CycleStep, PreExecution, State};
use crate::sat::{Circuit, Lit};

/// The literals that encode a program's terms and candidate executions, by which a solver's
/// assignment is decoded.
pub(super) struct ProgramEncoding<'a> {
    pre: &'a PreExecution,
    pub terms: EncodedTerms<'a>,
    pub candidates: Rc<SymbolicCandidates<'a>>,
}

impl<'a> ProgramEncoding<'a> {
    /// Adds the constraints under which each assignment of `circuit` describes a candidate
    /// execution of `pre`, legal or not.
    pub fn encode(
        pre: &'a PreExecution,
        mut terms: EncodedTerms<'a>,
        circuit: &mut Circuit,
    ) -> Result<Self, StopReason> {
        let candidates = Rc::new(SymbolicCandidates::encode(pre, &mut terms, circuit)?);
        for &cond in &pre.constraints {
            let lit = terms.condition_literal(cond, circuit);
            circuit.require(lit);
        }
        encode_shape_conditions(pre, &mut terms, circuit);
        candidates.equate_values_with_writes(&mut terms, circuit)?;
        Ok(Self {
            pre,
            terms,
            candidates,
        })
    }

    /// Requires the goal of `query`, and its symmetry breaking if any, whenever `activation` is
    /// true.
    pub fn require_query(
        &mut self,
        query: Query,
        activation: Lit,
        circuit: &mut Circuit,
    ) -> Result<(), StopReason> {
        let goal = self.terms.condition_literal(query.goal, circuit);
        circuit.require_any([!activation, goal]);
        if query.symmetric {
            for &(first, second) in &self.pre.symmetric_writes {
                let is_present = self.candidates.present()[second.index()];
                let is_in_order = self.candidates.co.get(first.index(), second.index());
                circuit.require_any([!activation, !is_present, is_in_order]);
            }
        }
        if query.one_per_final_state {
            for &term in &self.pre.observed_terms {
                self.terms.term_word(term, circuit);
            }
        }
        self.candidates
            .equate_values_with_writes(&mut self.terms, circuit)
    }

    /// Excludes every execution in which all the `steps` apply, because a value there would depend
    /// on itself.
    pub fn forbid_value_cycle(
        &mut self,
        steps: &[CycleStep],
        circuit: &mut Circuit,
    ) -> Result<(), StopReason> {
        let lacks = |step: &CycleStep| match *step {
            CycleStep::Always => Lit::FALSE,
            CycleStep::ReadsFrom { read, write } => {
                !self.candidates.rf.get(write.index(), read.index())
            }
            CycleStep::When(cond, holds) => self
                .terms
                .condition_literal(cond, circuit)
                .negated_unless(!holds),
        };
        let clause: Vec<Lit> = steps.iter().map(lacks).collect();
        circuit.require_any(clause);
        self.candidates
            .equate_values_with_writes(&mut self.terms, circuit)
    }

    /// Returns literals that are all true exactly in the executions that end in `state`.
    pub fn final_state_literals(&mut self, state: &State, circuit: &mut Circuit) -> Vec<Lit> {
        let mut literals = Vec::new();
        for (&term, value) in self.pre.observed_terms.iter().zip(state) {
            let word = self.terms.term_word(term, circuit);
            let bits = word.iter().enumerate();
            literals.extend(bits.map(|(index, bit)| bit.negated_unless(value >> index & 1 == 1)));
        }
        literals
    }
}

/// Encodes every condition that `Shape::resolve` may evaluate, so that each has a literal when an
/// assignment is decoded. These are the nondeterministic choices, the branch conditions, and the
/// conditions for reaching a trap or beginning a transaction.
fn encode_shape_conditions(pre: &PreExecution, terms: &mut EncodedTerms, circuit: &mut Circuit) {
    let traps = pre.traps.iter().map(|trap| &trap.reached);
    let beginnings = pre.transactions.iter().map(|tx| &tx.begun);
    for &cond in chain!(
        &pre.terms.choices,
        &pre.branch_conditions,
        traps,
        beginnings
    ) {
        terms.condition_literal(cond, circuit);
    }
}
