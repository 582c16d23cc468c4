//! The interface of an engine: a problem, a query, and the executions that it shows.
//!
//! An engine must show every legal execution that meets the query, except those that the query
//! itself lets it skip, or else stop with a reason. An execution becomes a witness only through
//! [`FoundExecution::witness`], which puts it to the plain judge, whatever the engine has checked itself.

use std::ops::ControlFlow;

use crate::base::deadline::{Deadline, Stop};
use crate::base::limits;
use crate::model::{CompiledModel, FlagId, Judge};
use crate::program::{Cond, PreExecution, Shape, Valuation, Witness};

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub pre: &'a PreExecution,
    pub model: &'a CompiledModel,
    pub deadline: &'a Deadline,
}

impl Problem<'_> {
    pub(super) fn check_matrix_size(self) -> Result<(), Stop> {
        let events = self.pre.events.len();
        let bytes = self.model.rules.dag.len() * events * events.div_ceil(64) * 8;
        if bytes > limits::MATRIX_BYTES {
            Err(Stop::TooLarge("the memory for the model's relations"))
        } else {
            Ok(())
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Query {
    pub goal: Cond,
    pub raising: Option<FlagId>,
    /// An engine may then skip executions whose final state it has already shown.
    pub one_per_state: bool,
    /// The goal treats interchangeable threads alike, and an engine may skip the mirror images of
    /// an execution.
    pub symmetric: bool,
    /// Shows every candidate that meets the goal, legal or not.
    pub unjudged: bool,
}

impl Query {
    pub fn of(goal: Cond) -> Self {
        Self {
            goal,
            raising: None,
            one_per_state: false,
            symmetric: false,
            unjudged: false,
        }
    }

    pub fn symmetric(goal: Cond) -> Self {
        Self {
            symmetric: true,
            ..Self::of(goal)
        }
    }
}

/// An execution that an engine has found for a query.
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

    /// Returns those of `flags` that the execution raises.
    pub fn raised_flags(
        &mut self,
        flags: &[FlagId],
        judge: &mut Judge,
    ) -> Result<Vec<FlagId>, Stop> {
        if self.problem.model.compares_values {
            judge.raised(&self.values.execution_with_values(self.shape), flags)
        } else {
            judge.raised(&self.shape.execution, flags)
        }
    }

    /// Returns the execution with its values, once a fresh judge has found it legal and the values
    /// have borne out its path and the goal.
    pub fn witness(&mut self) -> Result<Witness, Stop> {
        let mut judge = Judge::new(self.problem.model, self.problem.deadline);
        let is_illegal = !self.query.unjudged && judge.violation(&self.shape.execution)?.is_some();
        if is_illegal || self.values.contradicts(self.shape, self.query.goal) {
            return Err(Stop::WrongWitness);
        }
        Ok(self.values.witness(self.shape))
    }
}

pub(crate) type Visitor<'v, 'a> =
    &'v mut dyn FnMut(FoundExecution<'_, 'a>) -> Result<ControlFlow<()>, Stop>;

pub(crate) trait Search<'a> {
    /// Shows `visit` each legal execution that meets `query`, once, until it breaks.
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop>;

    /// Whether a search has passed over a legal candidate because its values justify only
    /// themselves.
    fn met_thin_air(&self) -> bool;

    fn find(&mut self, query: Query) -> Result<Option<Witness>, Stop> {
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
        let legal = Query::of(outcome.pre.satisfies);
        let any = Query {
            unjudged: true,
            ..legal
        };
        // This stands for an engine that has wrongly accepted the candidate.
        let shown = problem.enumerator(u64::MAX).search(any, &mut |found| {
            FoundExecution::new(problem, legal, found.shape, found.values).witness()?;
            Ok(ControlFlow::Continue(()))
        });
        assert_eq!(shown, Err(Stop::WrongWitness));
    }
}
