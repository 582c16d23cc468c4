//! A verdict, with the witnesses and the time that further questions about it need.

use super::shortest::shortest;
use crate::api::{Defect, FinalState, Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::Error;
use crate::engine::{FEW_EVENTS, Listing, Problem, Query, Sample};
use crate::program::{Comparand, Proposition, Quantifier, Witness};

/// A test under a model, ready to be asked why.
pub(crate) struct Inquiry {
    /// What a `forall` test asks is whether its proposition can fail, so here that proposition is
    /// negated.
    pub outcome: Outcome,
    pub is_negated: bool,
    /// The outcome of the test as it is written, if `outcome` is that of another question.
    written: Option<Box<Outcome>>,
    pub(super) options: Options,
    /// For the verdict and all that is then asked about it.
    pub(super) deadline: Deadline,
}

impl Inquiry {
    pub fn new(test: &Test, model: &Model, options: &Options) -> Result<Self, Error> {
        let deadline = Deadline::after(options.timeout);
        let is_negated = test.program().condition.quantifier == Quantifier::Forall;
        let negated = || {
            test.without_expectations().edited(|program| {
                let condition = &mut program.condition;
                condition.proposition = Proposition::Not(Box::new(condition.proposition.clone()));
                condition.quantifier = Quantifier::Exists;
            })
        };
        let options = Options {
            listing: Listing::Nothing,
            ..options.clone()
        };
        let outcome = run(
            &if is_negated { negated() } else { test.clone() },
            model,
            &options,
        )?;
        let written = is_negated
            .then(|| run(test, model, &options.until(deadline)))
            .transpose()?;
        Ok(Self {
            outcome,
            is_negated,
            written: written.map(Box::new),
            options,
            deadline,
        })
    }

    /// What `run` gives for the test, and so what a headline states.
    pub fn as_written(&self) -> &Outcome {
        self.written.as_deref().unwrap_or(&self.outcome)
    }

    /// The same test, asking for this one of its final states.
    pub fn about(&self, state: &FinalState) -> Result<Self, Error> {
        let test = self.outcome.test.without_expectations().edited(|program| {
            let condition = &mut program.condition;
            let mut values = state.numbers.iter().copied();
            let equations = condition.listed().into_iter().map(|id| {
                let own = values.by_ref().take(condition.observed[id].width());
                Proposition::Equal(id, Comparand::Values(own.collect()))
            });
            condition.proposition = Proposition::All(equations.collect());
            condition.quantifier = Quantifier::Exists;
        });
        Ok(Self {
            written: Some(Box::new(self.as_written().clone())),
            ..Self::new(&test, &self.outcome.model, &self.options)?
        })
    }

    /// Gives the next questions the whole time limit again.
    pub fn restart_clock(&mut self) {
        self.deadline = Deadline::after(self.options.timeout);
    }

    pub(super) fn problem(&self) -> Problem<'_> {
        Problem {
            pre: &self.outcome.pre,
            model: self.outcome.model.compiled(),
            deadline: self.deadline,
        }
    }

    /// The first `most` legal executions that satisfy the proposition.
    pub fn witnesses(&self, most: usize) -> Result<Sample, Stop> {
        if self.outcome.verdict() != Verdict::Allowed {
            return Ok(Sample {
                witnesses: Vec::new(),
                is_all: true,
            });
        }
        self.problem()
            .collect(Query::of(self.outcome.pre.satisfies), most)
    }

    /// The witness that is shown first: a shortest one.
    pub fn witness(&self) -> Option<Witness> {
        let is_small = self.outcome.pre.events.len() <= FEW_EVENTS;
        let first = is_small
            .then(|| self.witnesses(1).ok()?.witnesses.pop())
            .flatten();
        let known = first.or_else(|| self.outcome.answer.witness.clone())?;
        Some(shortest(self.problem(), self.outcome.pre.satisfies, known))
    }

    /// An execution that has `defect`. It may have no final state, so none is given.
    pub(super) fn execution_with(&self, defect: Defect) -> Option<Witness> {
        let mut witness = match defect {
            Defect::Raised(_, _, witness) => witness.clone(),
            Defect::At(_, trap) => {
                let mut sample = self.problem().collect(Query::of(trap.reached), 1).ok()?;
                shortest(self.problem(), trap.reached, sample.witnesses.pop()?)
            }
        };
        witness.state.clear();
        Some(witness)
    }

    /// Whether the outcome is allowed, or is forbidden in a program with a defect.
    pub fn has_something_to_repair(&self) -> bool {
        match self.outcome.verdict() {
            Verdict::Allowed => true,
            Verdict::Forbidden => self.outcome.defects().next().is_some(),
            Verdict::Unknown => false,
        }
    }
}
