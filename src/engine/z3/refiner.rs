//! Brings legality into the formula: what is cheap at once, and the rest as candidates break it.
//!
//! All that is required here follows from the model, so it holds for every question.

use std::rc::Rc;

use super::candidates::Candidates;
use super::legality::Legality;
use super::lemmas::{CandidateCache, LearningFailure, LemmaLearner, Lemmas};
use super::relations::{Recursion, SymbolicExecution};
use crate::base::deadline::Stop;
use crate::engine::search::Problem;
use crate::model::{AxiomId, CompiledModel, Evaluator, Violation};
use crate::program::{PreExecution, Shape};
use crate::sat::Circuit;

/// Up to this many events, or half as many with transactions, the whole of clause 1 is cheaper than
/// one more call of Z3.
const MAX_EAGER_EVENTS: usize = 20;

/// Up to this many, so are the axioms that have no closure inside. They grow with the cube.
const MAX_CLOSURE_FREE_EVENTS: usize = 64;

pub(in crate::engine) fn is_small_test(pre: &PreExecution) -> bool {
    let divisor = if pre.transactions.is_empty() { 1 } else { 2 };
    pre.events.len() <= MAX_EAGER_EVENTS / divisor
}

pub(super) struct Refiner<'a> {
    problem: Problem<'a>,
    candidates: Rc<Candidates<'a>>,
    pub legality: Legality<'a>,
    lemmas: Lemmas,
}

impl<'a> Refiner<'a> {
    pub fn new(problem: Problem<'a>, candidates: Rc<Candidates<'a>>) -> Self {
        Self {
            problem,
            legality: Legality::new(problem.model, candidates.clone(), Recursion::Equations),
            candidates,
            lemmas: Lemmas::default(),
        }
    }

    pub fn require_cheap_axioms(&mut self, circuit: &mut Circuit) -> Result<(), Stop> {
        let Problem { pre, model, .. } = self.problem;
        if is_small_test(pre) {
            let valid = self.legality.is_valid(None, circuit)?;
            circuit.require(valid);
            return Ok(());
        }
        for axiom in model.rules.axioms.ids() {
            if pre.events.len() <= MAX_CLOSURE_FREE_EVENTS && model.is_closure_free(axiom) {
                self.legality.strengthen(axiom, None, circuit)?;
            }
        }
        Ok(())
    }

    /// `values` are those with which the judge found `violation` in `shape`.
    pub fn learn(
        &mut self,
        violation: Violation,
        shape: &Shape,
        values: &Evaluator,
        circuit: &mut Circuit,
    ) -> Result<(), Stop> {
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
        let is_stronger = self.legality.strengthen(axiom, history_of, circuit)?;
        // Only the equations of a recursion are weaker than what they stand for.
        debug_assert!(
            is_stronger || model.is_recursive(),
            "the formula admits {violation:?}"
        );
        Ok(())
    }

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
            values,
            forest: self.candidates.forest(),
            legality: &mut self.legality,
            lemmas: &mut self.lemmas,
            circuit,
            cache: CandidateCache::default(),
        };
        let schedule = model.schedule(!shape.execution.transactions.is_empty());
        for (axiom, &check) in schedule.axioms.entries() {
            if supports_lemmas(model, axiom) && !check.holds(values) {
                learner.forbid(check)?;
            }
        }
        Ok(())
    }
}

/// No edge is to blame for the lack of a cycle, or for what the model might have picked otherwise.
fn supports_lemmas(model: &CompiledModel, axiom: AxiomId) -> bool {
    model.rules.choices.is_empty() && !model.rules.axioms[axiom].negated
}
