//! The engines by name, and side questions put to them: whether a query is met, a sample, thin air.
//!
//! Both show the same executions, so the choice affects only the cost. Past the enumerator's
//! budget, Z3 samples afresh and thin air is assumed.

use std::ops::ControlFlow;

use super::enumerate::{Enumerator, OVER_BUDGET};
use super::search::{Problem, Query, Search};
use super::z3::Z3Engine;
use crate::base::deadline::Stop;
use crate::program::{Cond, Witness};
use crate::sat::Backend;

/// Partial choices that the enumerator gets through in a moment.
const SMALL_SEARCH_BUDGET: u64 = 200_000;

/// Up to this many events, a witness is the enumerator's, which does not vary with Z3.
pub(crate) const FEW_EVENTS: usize = 32;

/// How legal executions are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// The enumerator for a small search and to list states, and otherwise Z3. If that takes more
    /// than a moment, the other runs beside it, and the first answer counts.
    #[default]
    Auto,
    /// Z3 chooses paths, fates, `rf` and `co`, and solves for values.
    Z3,
    /// A backtracking search on bit matrices.
    Enum,
    /// The formula of [`Engine::Z3`], solved by the batsat crate. It starts sooner than Z3, and has
    /// no limit on its memory.
    Batsat,
}

/// The first executions that meet a query.
pub(crate) struct Sample {
    pub witnesses: Vec<Witness>,
    pub is_all: bool,
}

impl<'a> Problem<'a> {
    pub fn z3(self) -> impl Search<'a> {
        Z3Engine::new(self, Backend::Z3)
    }

    /// Returns the search of [`Self::z3`], with batsat in Z3's place.
    pub fn batsat(self) -> impl Search<'a> {
        Z3Engine::new(self, Backend::Batsat)
    }

    /// An enumerator that stops with [`OVER_BUDGET`] after `budget` partial choices.
    pub fn enumerator(self, budget: u64) -> impl Search<'a> {
        Enumerator::new(self, budget)
    }

    /// Whether some legal execution meets `query`.
    pub fn is_met(self, engine: Engine, query: Query) -> Result<bool, Stop> {
        self.check_matrix_size()?;
        let witness = match engine {
            Engine::Enum => self.enumerator(u64::MAX).find(query)?,
            Engine::Batsat => self.batsat().find(query)?,
            Engine::Auto | Engine::Z3 => self.z3().find(query)?,
        };
        Ok(witness.is_some())
    }

    /// Whether the model admits a candidate with a value out of thin air, or the search is too
    /// large to rule that out. It is always enumerated: Z3 would see only the cycles that have a
    /// solution within the bounds on values.
    pub fn may_have_thin_air(self) -> Result<bool, Stop> {
        let mut enumerator = Enumerator::new(self, SMALL_SEARCH_BUDGET).until_thin_air();
        let query = Query::of(self.pre.finishes);
        match enumerator.search(query, &mut |_| Ok(ControlFlow::Continue(()))) {
            Ok(()) => Ok(enumerator.met_thin_air()),
            Err(OVER_BUDGET) => Ok(true),
            Err(stop) => Err(stop),
        }
    }

    /// Replaces `best` by an execution that meets the goal of beating it, until there is none or the
    /// search stops.
    pub fn improve(self, mut best: Witness, beats: impl Fn(&Witness) -> Cond) -> Witness {
        let mut improve_with = |search: &mut dyn Search<'a>| {
            while let Some(better) = search.find(Query::symmetric(beats(&best)))? {
                best = better;
            }
            Ok(())
        };
        if self.pre.events.len() > FEW_EVENTS
            || improve_with(&mut self.enumerator(SMALL_SEARCH_BUDGET)) == Err(OVER_BUDGET)
        {
            let _ = improve_with(&mut self.z3());
        }
        best
    }

    /// At most `most` executions. Small searches are enumerated.
    pub fn collect(self, query: Query, most: usize) -> Result<Sample, Stop> {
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
            Ok(Sample { witnesses, is_all })
        };
        // A large test has so many shapes that the enumerator seldom gets anywhere.
        let divisor = if self.pre.events.len() > 2 * FEW_EVENTS {
            20
        } else {
            1
        };
        match gather(&mut self.enumerator(SMALL_SEARCH_BUDGET / divisor)) {
            Err(OVER_BUDGET) => gather(&mut self.z3()),
            outcome => outcome,
        }
    }
}
