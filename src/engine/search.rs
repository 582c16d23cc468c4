//! The interface of an engine: a problem, a query, and the executions that it shows.
//!
//! An engine must show every legal execution that meets the query, except those that the query
//! itself lets it skip, or else stop with a reason. That it shows nothing else is checked on
//! concrete relations, so the one way to be wrong is to lose an execution.

use std::ops::ControlFlow;

use crate::base::deadline::{Deadline, Stop};
use crate::base::limits;
use crate::model::{CompiledModel, FlagId, Judge};
use crate::program::{Cond, PreExecution, Shape, Valuation, Witness};

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub pre: &'a PreExecution,
    pub model: &'a CompiledModel,
    pub deadline: Deadline,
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

/// A legal execution that meets a query, checked on concrete relations.
pub(crate) struct Found<'s, 'a> {
    pub shape: &'s Shape,
    pub values: &'s mut Valuation<'a>,
}

impl Found<'_, '_> {
    /// Those of `flags` that it raises.
    pub fn raised(
        &mut self,
        flags: &[FlagId],
        model: &CompiledModel,
        judge: &mut Judge,
    ) -> Result<Vec<FlagId>, Stop> {
        if model.compares_values {
            judge.raised(&self.values.valued(self.shape), flags)
        } else {
            judge.raised(&self.shape.execution, flags)
        }
    }
}

pub(crate) type Visitor<'v, 'a> = &'v mut dyn FnMut(Found<'_, 'a>) -> Result<ControlFlow<()>, Stop>;

pub(crate) trait Search<'a> {
    /// Shows `visit` each legal execution that meets `query`, once, until it breaks.
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop>;

    /// Whether a search has passed over a legal candidate because its values justify only
    /// themselves.
    fn met_thin_air(&self) -> bool;

    fn find(&mut self, query: Query) -> Result<Option<Witness>, Stop> {
        let mut witness = None;
        if query.goal != Cond::FALSE {
            self.search(query, &mut |found| {
                witness = Some(found.values.witness(found.shape));
                Ok(ControlFlow::Break(()))
            })?;
        }
        Ok(witness)
    }
}
