//! Names the engines, and answers single queries with them: whether a query is met, a sample of its
//! executions, and whether values may come out of thin air.
//!
//! All the engines find the same executions, so the choice among them affects only the cost. If the
//! enumerator exceeds its budget, Z3 takes the sample from the start, and thin air is assumed to be
//! possible.

use std::ops::ControlFlow;

use super::enumerate::{Enumerator, OVER_BUDGET};
use super::search::{Problem, Query, Search};
use super::z3::Z3Engine;
use crate::base::deadline::StopReason;
use crate::program::{Cond, Witness};
use crate::sat::Backend;

/// How many partial choices the enumerator may try on a single query. It gets through this many in
/// a moment.
const SMALL_SEARCH_BUDGET: u64 = 200_000;

/// The largest number of events for which the enumerator is preferred as the source of a witness,
/// so that the witness does not depend on Z3's choices.
pub(crate) const MAX_ENUMERATED_WITNESS_EVENTS: usize = 32;

/// The method that is used to search for legal executions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Starts with the enumerator for a small test or a list of states, and otherwise with Z3. If a
    /// large test or a list takes more than a moment, both engines run and the first answer is
    /// used.
    #[default]
    Auto,
    /// Has Z3 choose the paths, fates, `rf` and `co`, and solve for the values.
    Z3,
    /// Enumerates executions by a backtracking search on bit matrices.
    Enum,
    /// Solves the formula of [`Engine::Z3`] with the batsat crate, which starts faster than Z3 but
    /// has no limit on its memory.
    Batsat,
    /// Runs the threads on concrete values, and adds one event at a time to an execution graph.
    /// Loops need no bound. The verdict is unknown for a test or a model that it declines.
    Dpor,
}

/// The first few executions that a search found for a query.
pub(crate) struct ExecutionSample {
    pub witnesses: Vec<Witness>,
    /// Whether the sample holds every execution that meets the query.
    pub is_complete: bool,
}

impl<'a> Problem<'a> {
    pub fn z3_search(self) -> impl Search<'a> {
        Z3Engine::new(self, Backend::Z3)
    }

    /// Returns a search that builds the same formula as [`Self::z3_search`], but solves it with
    /// batsat.
    pub fn batsat_search(self) -> impl Search<'a> {
        Z3Engine::new(self, Backend::Batsat)
    }

    /// Returns an enumerating search that stops with [`OVER_BUDGET`] once its work exceeds `budget`
    /// partial choices.
    pub fn enumerator(self, budget: u64) -> impl Search<'a> {
        Enumerator::new(self, budget)
    }

    /// Returns whether some legal execution meets `query`. `Engine::Auto` means Z3 here.
    pub fn has_execution_meeting(self, engine: Engine, query: Query) -> Result<bool, StopReason> {
        self.check_matrix_size()?;
        let witness = match engine {
            Engine::Enum => self.enumerator(u64::MAX).find(query)?,
            Engine::Batsat => self.batsat_search().find(query)?,
            Engine::Auto | Engine::Z3 | Engine::Dpor => self.z3_search().find(query)?,
        };
        Ok(witness.is_some())
    }

    /// Returns whether the model admits a candidate with a value out of thin air, or the search is
    /// too large to rule that out. This always uses the enumerator, because Z3 would see only the
    /// value cycles that have a solution within the bounds on values.
    pub fn may_have_thin_air(self) -> Result<bool, StopReason> {
        let mut enumerator = Enumerator::new(self, SMALL_SEARCH_BUDGET).stopping_at_thin_air();
        let query = Query::for_goal(self.pre.has_final_state);
        match enumerator.search(query, &mut |_| Ok(ControlFlow::Continue(()))) {
            Ok(()) => Ok(enumerator.met_thin_air()),
            Err(OVER_BUDGET) => Ok(true),
            Err(stop) => Err(stop),
        }
    }

    /// Repeatedly replaces `best` by an execution that satisfies the condition `beats(&best)`,
    /// until there is none or the search stops. Returns the last execution found.
    pub fn improve_witness(self, mut best: Witness, beats: impl Fn(&Witness) -> Cond) -> Witness {
        let mut improve_with = |search: &mut dyn Search<'a>| {
            while let Some(better) = search.find(Query::symmetric(beats(&best)))? {
                best = better;
            }
            Ok(())
        };
        if self.pre.events.len() > MAX_ENUMERATED_WITNESS_EVENTS
            || improve_with(&mut self.enumerator(SMALL_SEARCH_BUDGET)) == Err(OVER_BUDGET)
        {
            let _ = improve_with(&mut self.z3_search());
        }
        best
    }

    /// Returns at most `most` executions that meet `query`. Uses the enumerator if the search is
    /// small, and Z3 otherwise.
    pub fn sample_executions(
        self,
        query: Query,
        most: usize,
    ) -> Result<ExecutionSample, StopReason> {
        self.check_matrix_size()?;
        let gather = |search: &mut dyn Search<'a>| {
            let mut witnesses = Vec::new();
            search.search(query, &mut |mut found| {
                witnesses.push(found.witness()?);
                Ok(if witnesses.len() > most {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                })
            })?;
            let is_all = witnesses.len() <= most;
            witnesses.truncate(most);
            Ok(ExecutionSample {
                witnesses,
                is_complete: is_all,
            })
        };
        // A large test has so many shapes that the enumerator seldom finishes, so it gives up
        // sooner.
        let divisor = if self.pre.events.len() > 2 * MAX_ENUMERATED_WITNESS_EVENTS {
            20
        } else {
            1
        };
        match gather(&mut self.enumerator(SMALL_SEARCH_BUDGET / divisor)) {
            Err(OVER_BUDGET) => gather(&mut self.z3_search()),
            outcome => outcome,
        }
    }
}
