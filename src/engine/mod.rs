//! The search for legal executions: two engines behind one interface, and the questions that are
//! put to them.

mod answer;
mod enumerate;
pub(crate) mod z3;

use std::ops::ControlFlow;

pub(crate) use answer::{Answer, Listing, Tally, answer};

use crate::base::deadline::{Deadline, Stop};
use crate::base::limits;
use crate::model::{CompiledModel, FlagId};
use crate::program::{Cond, PreExecution, Shape, Valuation, Witness};

/// Partial choices that the enumerator gets through in a moment.
const SMALL_SEARCH: u64 = 200_000;

/// How legal executions are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Z3 for a verdict. To list states, the enumerator, which hands over to Z3 when the search is
    /// too large.
    #[default]
    Auto,
    /// Z3 chooses paths, fates, `rf` and `co`, and solves for values.
    Z3,
    /// A backtracking search on bit matrices.
    Enum,
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub pre: &'a PreExecution,
    pub model: &'a CompiledModel,
    pub deadline: Deadline,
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

impl<'a> Problem<'a> {
    pub fn z3(self) -> impl Search<'a> {
        z3::Z3Engine::new(self)
    }

    /// An enumerator that stops with [`enumerate::OVER_BUDGET`] after `budget` partial choices.
    pub fn enumerator(self, budget: u64) -> impl Search<'a> {
        enumerate::Enumerator::new(self, budget)
    }

    /// Whether some legal execution meets `query`.
    pub fn is_met(self, engine: Engine, query: Query) -> Result<bool, Stop> {
        self.check_matrix_size()?;
        let witness = match engine {
            Engine::Enum => self.enumerator(u64::MAX).find(query)?,
            Engine::Auto | Engine::Z3 => self.z3().find(query)?,
        };
        Ok(witness.is_some())
    }

    /// Whether the model admits a candidate with a value out of thin air, or the search is too
    /// large to rule that out. It is always enumerated: Z3 would see only the cycles that have a
    /// solution within the bounds on values.
    pub fn may_have_thin_air(self) -> Result<bool, Stop> {
        let mut enumerator = enumerate::Enumerator::new(self, SMALL_SEARCH).until_thin_air();
        match enumerator.search(Query::of(self.pre.finishes), &mut |_| {
            Ok(ControlFlow::Continue(()))
        }) {
            Ok(()) => Ok(enumerator.met_thin_air()),
            Err(enumerate::OVER_BUDGET) => Ok(true),
            Err(stop) => Err(stop),
        }
    }

    /// The first `most` executions that meet `query`, and whether those are all. Small searches are
    /// enumerated.
    pub fn collect(self, query: Query, most: usize) -> Result<(Vec<Witness>, bool), Stop> {
        self.check_matrix_size()?;
        let gather = |search: &mut dyn Search<'a>| {
            let mut witnesses = Vec::new();
            search.search(query, &mut |found| {
                witnesses.push(found.values.witness(found.shape));
                Ok(if witnesses.len() > most {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                })
            })?;
            let is_all = witnesses.len() <= most;
            witnesses.truncate(most);
            Ok((witnesses, is_all))
        };
        match gather(&mut self.enumerator(SMALL_SEARCH)) {
            Err(enumerate::OVER_BUDGET) => gather(&mut self.z3()),
            outcome => outcome,
        }
    }

    fn check_matrix_size(self) -> Result<(), Stop> {
        let events = self.pre.events.len();
        let bytes = self.model.rules.dag.len() * events * events.div_ceil(64) * 8;
        if bytes > limits::MATRIX_BYTES {
            Err(Stop::TooLarge("the memory for the model's relations"))
        } else {
            Ok(())
        }
    }
}
