//! Adds the conditions of legality to the formula: the cheap ones at the start, and the others when
//! a candidate execution breaks them.
//!
//! Every constraint that this file adds follows from the model, so it is valid for every query.

use std::rc::Rc;

use super::candidates::SymbolicCandidates;
use super::legality::LegalityEncoder;
use super::lemmas::{CandidateCache, LearningFailure, LemmaLearner, Lemmas};
use super::relations::{RecursionEncoding, SymbolicExecution};
use crate::base::deadline::StopReason;
use crate::engine::search::Problem;
use crate::model::{AxiomId, CompiledModel, Evaluator, Violation};
use crate::program::{PreExecution, Shape};
use crate::sat::Circuit;

/// The largest number of events for which encoding all the axioms before the first solver call is
/// cheaper than refining the formula with a further call. The limit is halved for a test with
/// transactions.
const MAX_EAGER_EVENTS: usize = 20;

/// The largest number of events for which the axioms without a closure or a recursion are encoded
/// at the start. Their encoding grows with the cube of the number of events.
const MAX_CLOSURE_FREE_EVENTS: usize = 64;

/// Returns whether a test has so few events that all the axioms are encoded at the start.
pub(in crate::engine) fn is_small_test(pre: &PreExecution) -> bool {
    let divisor = if pre.transactions.is_empty() { 1 } else { 2 };
    pre.events.len() <= MAX_EAGER_EVENTS / divisor
}

/// The state of counterexample-guided refinement: the axioms and lemmas that the formula has so
/// far.
pub(super) struct Refiner<'a> {
    problem: Problem<'a>,
    candidates: Rc<SymbolicCandidates<'a>>,
    pub legality: LegalityEncoder<'a>,
    lemmas: Lemmas,
}

impl<'a> Refiner<'a> {
    pub fn new(problem: Problem<'a>, candidates: Rc<SymbolicCandidates<'a>>) -> Self {
        Self {
            problem,
            legality: LegalityEncoder::new(
                problem.model,
                candidates.clone(),
                RecursionEncoding::Equations,
            ),
            candidates,
            lemmas: Lemmas::default(),
        }
    }

    /// Adds the axioms that are worth encoding before the first solver call, given the test's size.
    pub fn require_cheap_axioms(&mut self, circuit: &mut Circuit) -> Result<(), StopReason> {
        let Problem { pre, model, .. } = self.problem;
        if is_small_test(pre) {
            let valid = self.legality.axioms_hold_literal(None, circuit)?;
            circuit.require(valid);
            return Ok(());
        }
        for axiom in model.rules.axioms.ids() {
            if pre.events.len() <= MAX_CLOSURE_FREE_EVENTS && model.is_closure_free(axiom) {
                self.legality.strengthen_axiom(axiom, None, circuit)?;
            }
        }
        Ok(())
    }

    /// Strengthens the formula against `violation`, with lemmas if possible and otherwise by
    /// encoding the broken axiom. `values` must be the relations with which the `LegalityChecker`
    /// found the violation in `shape`.
    pub fn learn_from_violation(
        &mut self,
        violation: Violation,
        shape: &Shape,
        values: &Evaluator,
        circuit: &mut Circuit,
    ) -> Result<(), StopReason> {
        let Violation::Axiom { axiom, history_of } = violation else {
            debug_assert!(false, "the formula admits {violation:?}");
            return Ok(());
        };
        let model = self.problem.model;
        if history_of.is_none() && supports_lemmas(model, axiom) {
            match self.learn_lemmas(shape, values, circuit) {
                Ok(()) => return Ok(()),
                Err(LearningFailure::Stop(stop)) => return Err(stop),
                Err(LearningFailure::Untraceable) => {}
            }
        }
        let _span = tracing::debug_span!("add", axiom = model.rules.axioms[axiom].name).entered();
        let is_stronger = self.legality.strengthen_axiom(axiom, history_of, circuit)?;
        // A fully encoded axiom can still be broken only through a recursion, whose equations also
        // have solutions other than the least one.
        debug_assert!(
            is_stronger || model.is_recursive(),
            "the formula admits {violation:?}"
        );
        Ok(())
    }

    /// Adds clauses that forbid the offending edges of each axiom that the execution `shape`
    /// breaks, for the axioms that `supports_lemmas` accepts.
    fn learn_lemmas(
        &mut self,
        shape: &Shape,
        values: &Evaluator,
        circuit: &mut Circuit,
    ) -> Result<(), LearningFailure> {
        let model = self.problem.model;
        let mut learner = LemmaLearner {
            model,
            shape,
            relation_values: values,
            forest: self.candidates.forest(),
            legality: &mut self.legality,
            lemmas: &mut self.lemmas,
            circuit,
            cache: CandidateCache::default(),
        };
        let schedule = model.schedule(!shape.execution.transactions.is_empty());
        for (axiom, &check) in schedule.axioms.entries() {
            if supports_lemmas(model, axiom) && !check.holds(values) {
                learner.forbid_violations(check)?;
            }
        }
        Ok(())
    }
}

/// Returns whether a violation of `axiom` can be blamed on particular edges. That is impossible for
/// a negated axiom, which fails for lack of edges, and in a model with a `with ... from`, where
/// another option might satisfy the axiom.
fn supports_lemmas(model: &CompiledModel, axiom: AxiomId) -> bool {
    model.rules.choices.is_empty() && !model.rules.axioms[axiom].negated
}
