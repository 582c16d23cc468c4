//! Runs a test and keeps what is needed to answer further questions about its verdict.

use super::shortest::shortest_witness;
use crate::api::{DefectEvidence, FinalState, Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::Error;
use crate::engine::{
    ExecutionSample, FinalStateDetail, MAX_ENUMERATED_WITNESS_EVENTS, Problem, Query,
};
use crate::program::{Comparand, Proposition, Quantifier, Witness};

/// A test that has been run under a model, with methods that find witnesses, refutations and
/// repairs.
pub(crate) struct Explainer {
    /// The outcome that is being explained. For a `forall` test it is the outcome of the negated
    /// proposition, because such a test asks whether its proposition can fail.
    pub outcome: Outcome,
    /// Whether the test is a `forall` test, whose proposition was negated to get `outcome`.
    pub is_negated: bool,
    /// The outcome of the test as written, if `outcome` is for a negated or replaced condition.
    original_outcome: Option<Box<Outcome>>,
    pub(super) options: Options,
    /// The deadline that the verdict and all later questions about it share.
    pub deadline: Deadline,
}

impl Explainer {
    pub fn new(test: &Test, model: &Model, options: &Options) -> Result<Self, Error> {
        let deadline = options.deadline();
        let is_negated = test.program().condition.quantifier == Quantifier::Forall;
        let negated = || {
            test.without_expectations().with_edited_program(|program| {
                let condition = &mut program.condition;
                condition.proposition = Proposition::Not(Box::new(condition.proposition.clone()));
                condition.quantifier = Quantifier::Exists;
            })
        };
        let options = Options {
            listing: FinalStateDetail::Nothing,
            ..options.with_unfolding_engine()
        };
        let outcome = run(
            &if is_negated { negated() } else { test.clone() },
            model,
            &options,
        )?;
        let original_outcome = is_negated
            .then(|| run(test, model, &options.with_deadline(&deadline)))
            .transpose()?;
        Ok(Self {
            outcome,
            is_negated,
            original_outcome: original_outcome.map(Box::new),
            options,
            deadline,
        })
    }

    /// Returns the outcome of the test with its original condition, which is what a headline
    /// states.
    pub fn outcome_as_written(&self) -> &Outcome {
        self.original_outcome.as_deref().unwrap_or(&self.outcome)
    }

    /// Runs the same test again, with a condition that asks for exactly the final state `state`.
    pub fn for_final_state(&self, state: &FinalState) -> Result<Self, Error> {
        let test = self
            .outcome
            .test
            .without_expectations()
            .with_edited_program(|program| {
                let condition = &mut program.condition;
                let mut values = state.numbers.iter().copied();
                let equations = condition.listed_items().into_iter().map(|id| {
                    let own = values.by_ref().take(condition.observed[id].value_count());
                    Proposition::Equal(id, Comparand::Values(own.collect()))
                });
                condition.proposition = Proposition::All(equations.collect());
                condition.quantifier = Quantifier::Exists;
            });
        Ok(Self {
            original_outcome: Some(Box::new(self.outcome_as_written().clone())),
            ..Self::new(&test, &self.outcome.model, &self.options)?
        })
    }

    /// Resets the deadline, so that later questions get the whole time limit again.
    pub fn reset_deadline(&mut self) {
        self.deadline = self.options.deadline();
    }

    pub(super) fn problem(&self) -> Problem<'_> {
        Problem {
            pre: &self.outcome.pre,
            model: self.outcome.model.compiled(),
            deadline: &self.deadline,
        }
    }

    /// Returns up to `most` legal executions that satisfy the test's proposition.
    pub fn witnesses(&self, most: usize) -> Result<ExecutionSample, StopReason> {
        if self.outcome.verdict() != Verdict::Allowed {
            return Ok(ExecutionSample {
                witnesses: Vec::new(),
                is_complete: true,
            });
        }
        self.problem().sample_executions(
            Query::for_goal(self.outcome.pre.satisfies_proposition),
            most,
        )
    }

    /// Returns the witness to show first, which has as few events as could be found.
    pub fn witness(&self) -> Option<Witness> {
        let is_small = self.outcome.pre.events.len() <= MAX_ENUMERATED_WITNESS_EVENTS;
        let first = is_small
            .then(|| self.witnesses(1).ok()?.witnesses.pop())
            .flatten();
        let known = first.or_else(|| self.outcome.answer.witness.clone())?;
        Some(shortest_witness(
            self.problem(),
            self.outcome.pre.satisfies_proposition,
            known,
        ))
    }

    /// Returns an execution that has `defect`. Its final state is cleared, because such an
    /// execution may never finish.
    pub(super) fn execution_with_defect(&self, defect: DefectEvidence) -> Option<Witness> {
        let mut witness = match defect {
            DefectEvidence::Raised(_, _, witness) => witness.clone(),
            DefectEvidence::At(_, trap) => {
                let mut sample = self
                    .problem()
                    .sample_executions(Query::for_goal(trap.reached), 1)
                    .ok()?;
                shortest_witness(self.problem(), trap.reached, sample.witnesses.pop()?)
            }
        };
        witness.final_state.clear();
        Some(witness)
    }

    /// Returns whether the outcome is allowed, or is forbidden in a program that has a defect.
    pub fn has_something_to_repair(&self) -> bool {
        match self.outcome.verdict() {
            Verdict::Allowed => true,
            Verdict::Forbidden => self.outcome.defect_evidence().next().is_some(),
            Verdict::Unknown => false,
        }
    }
}
