//! Defines the interface of an engine: a problem, a query, and the executions found for the query.
//!
//! An engine must either visit every legal execution that meets the query, except those that the
//! query allows it to skip, or stop with a reason. An execution becomes a witness only through
//! [`FoundExecution::witness`], which has a fresh `LegalityChecker` check it, whatever the engine
//! has checked.

use std::ops::ControlFlow;

use crate::base::deadline::{Deadline, StopReason};
use crate::base::limits;
use crate::model::{CompiledModel, FlagId, LegalityChecker};
use crate::program::{Cond, PreExecution, Shape, Valuation, Witness};

/// The input of an engine: a test's symbolic executions, the memory model to judge them by, and a
/// deadline.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub pre: &'a PreExecution,
    pub model: &'a CompiledModel,
    pub deadline: &'a Deadline,
}

impl Problem<'_> {
    /// Fails if one bit matrix for each subexpression of the model would exceed the memory limit.
    pub(super) fn check_matrix_size(self) -> Result<(), StopReason> {
        let events = self.pre.events.len();
        let bytes = self.model.rules.dag.len() * events * events.div_ceil(64) * 8;
        if bytes > limits::MATRIX_BYTES {
            Err(StopReason::TooLarge("the memory for the model's relations"))
        } else {
            Ok(())
        }
    }
}

/// A description of the executions that a search must visit, and of those that it may skip.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    /// The condition that each visited execution must satisfy.
    pub goal: Cond,
    /// A flag of the model that each visited execution must raise, if any.
    pub required_flag: Option<FlagId>,
    /// Whether the engine may skip executions whose final state it has already visited.
    pub one_per_final_state: bool,
    /// Whether the engine may skip executions that differ from a visited one only by swapping
    /// interchangeable threads. This is sound only if the goal treats those threads alike.
    pub symmetric: bool,
    /// Whether to visit every candidate execution that meets the goal, including illegal ones.
    pub includes_illegal: bool,
}

impl Query {
    /// Returns a query for all the legal executions that satisfy `goal`.
    pub fn for_goal(goal: Cond) -> Self {
        Self {
            goal,
            required_flag: None,
            one_per_final_state: false,
            symmetric: false,
            includes_illegal: false,
        }
    }

    /// Returns a query for the legal executions that satisfy `goal`, up to swaps of interchangeable
    /// threads. The goal must treat those threads alike.
    pub fn symmetric(goal: Cond) -> Self {
        Self {
            symmetric: true,
            ..Self::for_goal(goal)
        }
    }
}

/// An execution that an engine has found for a query, before it is checked again as a witness.
pub(crate) struct FoundExecution<'s, 'a> {
    problem: Problem<'a>,
    query: Query,
    pub shape: &'s Shape,
    pub values: &'s mut Valuation<'a>,
}

impl<'s, 'a> FoundExecution<'s, 'a> {
    pub fn new(
        problem: Problem<'a>,
        query: Query,
        shape: &'s Shape,
        values: &'s mut Valuation<'a>,
    ) -> Self {
        Self {
            problem,
            query,
            shape,
            values,
        }
    }

    /// Returns the members of `flags` that the execution raises.
    pub fn raised_flags(
        &mut self,
        flags: &[FlagId],
        judge: &mut LegalityChecker,
    ) -> Result<Vec<FlagId>, StopReason> {
        if self.problem.model.compares_values {
            judge.raised_flags(&self.values.execution_with_values(self.shape), flags)
        } else {
            judge.raised_flags(&self.shape.execution, flags)
        }
    }

    /// Returns the execution with its values as a witness. Fails if the values contradict its
    /// branch outcomes or the query's goal, or if the query wants legal executions and an
    /// independent check finds it illegal.
    pub fn witness(&mut self) -> Result<Witness, StopReason> {
        let mut judge = LegalityChecker::new(self.problem.model, self.problem.deadline);
        let is_illegal =
            !self.query.includes_illegal && judge.first_violation(&self.shape.execution)?.is_some();
        if is_illegal
            || self
                .values
                .refutes_goal_or_assumptions(self.shape, self.query.goal)
        {
            return Err(StopReason::WrongWitness);
        }
        Ok(self.values.witness(self.shape))
    }
}

/// A callback that receives each execution that a search finds, and can end the search by returning
/// `Break`.
pub(crate) type Visitor<'v, 'a> =
    &'v mut dyn FnMut(FoundExecution<'_, 'a>) -> Result<ControlFlow<()>, StopReason>;

/// An engine's search for the executions of one test under one model.
pub(crate) trait Search<'a> {
    /// Calls `visit` once on each legal execution that meets `query`, until `visit` returns
    /// `Break`.
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), StopReason>;

    /// Returns whether any search so far has skipped a legal candidate execution because its values
    /// come out of thin air, that is, they justify only themselves.
    fn met_thin_air(&self) -> bool;

    /// Returns a checked witness that meets `query`, or `None` if no execution meets it.
    fn find(&mut self, query: Query) -> Result<Option<Witness>, StopReason> {
        let mut witness = None;
        if query.goal != Cond::FALSE {
            self.search(query, &mut |mut found| {
                witness = Some(found.witness()?);
                Ok(ControlFlow::Break(()))
            })?;
        }
        Ok(witness)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Model, Options, Test, run};

    #[test]
    fn an_illegal_execution_does_not_become_a_witness() {
        let test = Test::parse("EXEC stale\nThread 1: Wx1 Rx0").unwrap();
        let model = Model::builtin("sc").unwrap();
        let outcome = run(&test, &model, &Options::new()).unwrap();
        let problem = Problem {
            pre: &outcome.pre,
            model: model.compiled(),
            deadline: Deadline::NEVER,
        };
        let legal = Query::for_goal(outcome.pre.satisfies_proposition);
        let any = Query {
            includes_illegal: true,
            ..legal
        };
        // Including illegal executions in the search simulates an engine that wrongly accepts one.
        let shown = problem.enumerator(u64::MAX).search(any, &mut |found| {
            FoundExecution::new(problem, legal, found.shape, found.values).witness()?;
            Ok(ControlFlow::Continue(()))
        });
        assert_eq!(shown, Err(StopReason::WrongWitness));
    }
}
