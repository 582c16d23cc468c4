//! Finds where two models differ: on a given test, or by searching for the smallest test.
//!
//! ```
//! use liftmus::Model;
//! use liftmus::compare::{SearchResult, search};
//!
//! let [sc, tso] = [Model::builtin("sc")?, Model::builtin("tso")?];
//! let SearchResult::Found { accesses, .. } = search(&sc, &tso, 4, None)? else {
//!     panic!("TSO has store buffering");
//! };
//! assert_eq!(accesses, 4);
//! # Ok::<(), liftmus::Error>(())
//! ```

use std::collections::HashSet;
use std::time::Duration;

use crate::analysis::compare::{
    self, Comparison, ComparisonSide, SearchDirections, SearchRestrictions,
};
use crate::api::{FinalState, Model, Options, Outcome, Test};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::{limits, threads};

/// How two models differ on one test.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// The outcome under each model, with all its final states and flags.
    pub outcomes: [Outcome; 2],
    /// For each model, the final states that the other model lacks. It is `None` if the states of
    /// either model are unknown.
    pub only_in: Option<[Vec<FinalState>; 2]>,
    /// Whether the models differ in a final state or, for a C or LISA test, in a flag. It is `None`
    /// if that is unknown.
    pub exists: Option<bool>,
}

/// What a [`search`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchResult {
    /// The first model forbids this test and the second allows it.
    #[non_exhaustive]
    Found {
        /// The test in the `EXEC` notation, which [`Test::parse`] reads.
        text: String,
        /// The number of its reads and writes. No smaller test was found.
        accesses: usize,
    },
    /// There is no such test among those that were searched.
    NoneWithinBound,
    /// The search ended early.
    #[non_exhaustive]
    Unknown {
        /// Why it ended, such as "the time limit was reached".
        reason: String,
        /// The number of accesses up to which there is no such test.
        searched: usize,
    },
}

fn side(model: &Model) -> ComparisonSide {
    ComparisonSide {
        label: model.name().into(),
        model: model.clone(),
        kind: None,
    }
}

/// Runs `test` under both `models`, and finds the final states that only one of them has.
///
/// # Errors
///
/// As for [`run`](crate::run), under either model.
pub fn on_test(test: &Test, models: [&Model; 2], options: &Options) -> Result<Difference, Error> {
    let sides = models.map(side);
    let difference = compare::Difference::on_test(test, sides.each_ref(), options)?;
    let only_in = [0, 1].map(|side| {
        let texts: HashSet<&String> = difference.exclusive_states_and_flags[side].iter().collect();
        let states = difference.outcomes[side]
            .states()
            .unwrap_or_default()
            .iter();
        states
            .filter(|state| texts.contains(&state.to_string()))
            .cloned()
            .collect()
    });
    Ok(Difference {
        only_in: difference.has_both_state_sets().then_some(only_in),
        exists: difference
            .has_both_state_sets()
            .then_some(difference.outcomes_differ()),
        outcomes: difference.outcomes,
    })
}

/// Searches on all cores for the smallest test that `forbids` forbids and `allows` allows, among
/// those with at most `accesses` reads and writes.
///
/// The tests are those of `liftmus compare --events`: straight-line executions with the barriers,
/// dependencies, read-modify-writes and unnested transactions that the two models speak of.
///
/// # Errors
///
/// If a model cannot be searched, as when it needs the events of registers, or if `accesses` is
/// past the limit of `--events`.
pub fn search(
    forbids: &Model,
    allows: &Model,
    accesses: usize,
    timeout: Option<Duration>,
) -> Result<SearchResult, Error> {
    if accesses > limits::MODEL_COMPARISON_ACCESSES as usize {
        let most = limits::MODEL_COMPARISON_ACCESSES;
        return Err(Error::usage(format!(
            "a search can have at most {most} accesses"
        )));
    }
    let sides = [forbids, allows].map(side);
    let comparison = Comparison {
        sides: sides.each_ref(),
        space: &SearchRestrictions::unrestricted().search_space(sides.each_ref())?,
        directions: SearchDirections::OneWay,
        max_accesses: accesses,
        finds_all_minimal_tests: false,
        deadline: Deadline::after(timeout),
    };
    let searches = threads::pool(None)?.install(|| comparison.search(|_| Ok(())))?;
    let search = &searches[0];
    Ok(
        match (search.counterexamples.first(), &search.stop_reason) {
            (Some(found), _) => SearchResult::Found {
                text: found.text.clone(),
                accesses: found.access_count,
            },
            (None, None) => SearchResult::NoneWithinBound,
            (None, Some(stop)) => SearchResult::Unknown {
                reason: stop.to_string(),
                searched: search.searched_size,
            },
        },
    )
}
