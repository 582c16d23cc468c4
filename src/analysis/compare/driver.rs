//! Drives a comparison of two models: applies the user's restrictions to the search space, and runs
//! a counterexample search in each direction.

use super::{Barrier, ComparisonSide, Counterexample, CounterexampleSearch, SearchSpace};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::execution::{Fate, Kind};
use crate::litmus::Notation;

/// The user's restrictions on the tests that are generated to compare two models. An empty list
/// restricts nothing.
pub(crate) struct SearchRestrictions {
    pub architecture: Option<Notation>,
    pub threads: Option<usize>,
    pub locations: Option<usize>,
    pub transactions: Option<usize>,
    pub kinds: Vec<Kind>,
    pub fates: Vec<Fate>,
    /// The barriers that generated tests may contain. `None` means no barriers, and an empty list
    /// means the default barriers.
    pub barriers: Option<Vec<Barrier>>,
    pub allows_dependencies: bool,
    /// Whether tests may contain read-modify-writes.
    pub allows_rmw: bool,
    pub allows_acquire_release: bool,
}

fn non_empty_or<T>(given: Vec<T>, default: Vec<T>) -> Vec<T> {
    if given.is_empty() { default } else { given }
}

impl SearchRestrictions {
    pub fn unrestricted() -> Self {
        Self {
            architecture: None,
            threads: None,
            locations: None,
            transactions: None,
            kinds: Vec::new(),
            fates: Vec::new(),
            barriers: Some(Vec::new()),
            allows_dependencies: true,
            allows_rmw: true,
            allows_acquire_release: true,
        }
    }

    /// Builds the space of tests to search for the two models in `sides`, with the user's
    /// restrictions applied. Fails if either model cannot be checked on such tests.
    pub fn search_space(self, sides: [&ComparisonSide; 2]) -> Result<SearchSpace, Error> {
        if let Some(side) = sides
            .iter()
            .find(|side| side.model.compiled().has_internal_events)
        {
            let message = format!(
                "{} needs the events of registers, which the search does not make",
                side.label
            );
            return Err(
                Error::usage(message).with_help("compare the models on tests, by naming those")
            );
        }
        let default = SearchSpace::default_for(sides, self.architecture);
        let speaks_of_transactions = sides.iter().any(|side| side.kind.is_some())
            || !self.kinds.is_empty()
            || !self.fates.is_empty();
        let space = SearchSpace {
            max_threads: self.threads,
            max_locations: self.locations,
            max_transactions: self.transactions.or(default.max_transactions),
            one_transaction_per_thread: false,
            shard: default.shard,
            kinds: non_empty_or(self.kinds, default.kinds),
            fates: non_empty_or(self.fates, default.fates),
            barriers: self
                .barriers
                .map_or_else(Vec::new, |given| non_empty_or(given, default.barriers)),
            allows_dependencies: default.allows_dependencies && self.allows_dependencies,
            allows_rmw: self.allows_rmw,
            allows_acquire_release: default.allows_acquire_release && self.allows_acquire_release,
            architecture: self.architecture,
        };
        if speaks_of_transactions && !space.has_transactions() {
            let error =
                Error::usage("kinds or fates are given, but this search has no transactions");
            return Err(error.with_help(
                "ARM and RISCV assembly has none, and nor has a model that never mentions them",
            ));
        }
        space.check_transaction_support(sides)?;
        Ok(space)
    }
}

/// The directions in which a comparison looks for tests that one model forbids and the other
/// allows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SearchDirections {
    /// Searches only for tests that the first model forbids and the second allows.
    OneWay,
    /// Searches both for tests that only the first model forbids, and for tests that only the
    /// second forbids.
    Both,
    /// Searches for a test that exactly one of the two models forbids, and stops at the first such
    /// test.
    Either,
}

/// The parameters of a search for tests that tell two models apart.
pub(crate) struct Comparison<'a> {
    pub sides: [&'a ComparisonSide; 2],
    pub space: &'a SearchSpace,
    pub directions: SearchDirections,
    /// The most reads and writes that a generated test may have.
    pub max_accesses: usize,
    /// Whether to find every minimal test, and not only the first.
    pub finds_all_minimal_tests: bool,
    pub deadline: Deadline,
}

impl<'a> Comparison<'a> {
    /// Searches tests in order of size, and calls `on_found` for each counterexample as soon as its
    /// size is finished. Returns the final state of the search in each direction.
    pub fn search(
        &self,
        mut on_found: impl FnMut(&Counterexample) -> Result<(), Error>,
    ) -> Result<Vec<CounterexampleSearch<'a>>, Error> {
        let [first, second] = self.sides;
        let mut searches = vec![CounterexampleSearch::new(
            first,
            second,
            self.space,
            &self.deadline,
        )];
        if self.directions != SearchDirections::OneWay {
            searches.push(CounterexampleSearch::new(
                second,
                first,
                self.space,
                &self.deadline,
            ));
        }
        for _ in 0..self.max_accesses {
            for search in &mut searches {
                let known = search.counterexamples.len();
                if search.stop_reason.is_some() || (known > 0 && !self.finds_all_minimal_tests) {
                    continue;
                }
                search.search_next_size(self.finds_all_minimal_tests)?;
                for found in &search.counterexamples[known..] {
                    on_found(found)?;
                }
                if self.directions == SearchDirections::Either && !search.counterexamples.is_empty()
                {
                    return Ok(searches);
                }
            }
        }
        Ok(searches)
    }
}
