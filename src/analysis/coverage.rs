//! Measures how well a suite of tests covers a memory model, by mutation testing: it finds the
//! parts of the model that could be dropped without changing the result of any test.
//!
//! A test's result is its verdict, final states and raised flags. A test pins a part if dropping
//! the part changes its result. A part counts as unpinned only if every test was decided both with
//! the part and without it.

use std::time::{Duration, Instant};

use super::compare::{
    Comparison, ComparisonSide, Counterexample, SearchDirections, SearchRestrictions,
};
use super::snapshot::RecordedResult;
use crate::api::{Model, Options, Test, run};
use crate::base::deadline::StopReason;
use crate::base::error::Error;
use crate::cat::DroppablePart;

/// The base time limit of a test under a model with one part dropped, which can allow far more
/// executions than the complete model. A limit given by the user takes precedence.
const BASE_MUTANT_TIMEOUT: Duration = Duration::from_secs(5);
/// Under a model with one part dropped, a test gets this multiple of its time under the complete
/// model, on top of `BASE_MUTANT_TIMEOUT`.
const MUTANT_TIMEOUT_FACTOR: u32 = 20;

/// A test with its result under the complete model, to compare with its results when parts of the
/// model are dropped.
pub(crate) struct TestBaseline {
    test: Test,
    /// The test's result under the complete model, or `None` if that result is unknown.
    recorded_result: Option<RecordedResult>,
    /// The reason why the test's result is unknown, if it is.
    pub stop_reason: Option<StopReason>,
    /// How long the test took under the complete model.
    time: Duration,
}

impl TestBaseline {
    pub fn run(test: Test, model: &Model, options: &Options) -> Result<TestBaseline, Error> {
        let start = Instant::now();
        let outcome = run(&test, model, options)?;
        Ok(TestBaseline {
            test,
            recorded_result: RecordedResult::of(&outcome),
            stop_reason: outcome.answer.stop_reason,
            time: start.elapsed(),
        })
    }

    pub fn is_decided(&self) -> bool {
        self.recorded_result.is_some()
    }
}

/// Whether some test of a suite changes its result when one part of the model is dropped.
pub(crate) enum CoverageStatus {
    /// Dropping this part of the model cannot change any result, because the part is unused or
    /// always empty.
    Inert,
    /// The test in the named file changes its result when this part of the model is dropped.
    Pinned(String),
    /// Every test has the same result with and without this part of the model.
    Unpinned,
    /// No known result changes when this part of the model is dropped, but the test in the named
    /// file had no answer with the part or without it.
    Undecided(String),
}

/// The result of searching for a new test whose verdict changes when one part of the model is
/// dropped.
pub(crate) enum TestSearchResult {
    /// The search found a test whose verdict changes when the part of the model is dropped.
    Test(Counterexample),
    /// No generated test with up to this many accesses changes its verdict when the part of the
    /// model is dropped.
    NoneUpTo(usize),
    /// The search stopped early. Holds the largest number of accesses that was searched completely,
    /// and the reason for stopping.
    Unknown(usize, String),
}

/// How well a suite covers one part of a model.
pub(crate) struct PartCoverage {
    pub part: DroppablePart,
    pub status: CoverageStatus,
    /// The result of the search for a new test that detects the removal of this part of the model,
    /// if such a search was run.
    pub search_result: Option<TestSearchResult>,
}

impl PartCoverage {
    /// Returns whether no test of the suite is known to detect the removal of this part of the
    /// model, although the removal could matter.
    pub fn may_need_test(&self) -> bool {
        matches!(
            self.status,
            CoverageStatus::Unpinned | CoverageStatus::Undecided(_)
        )
    }
}

/// Checks the parts of a model, one at a time, against a suite of tests.
pub(crate) struct CoverageChecker<'a> {
    model: &'a Model,
    options: &'a Options,
    /// The tests of the suite, smallest first, because small tests run fastest and make the
    /// clearest evidence.
    suite: Vec<TestBaseline>,
    /// The maximum number of accesses in a generated test, or `None` if no new tests are to be
    /// generated.
    max_accesses: Option<usize>,
}

impl<'a> CoverageChecker<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        mut suite: Vec<TestBaseline>,
        max_accesses: Option<usize>,
    ) -> Self {
        let size = |test: &Test| {
            test.program()
                .threads
                .iter()
                .map(|thread| thread.ops.len())
                .sum::<usize>()
        };
        suite.sort_by_cached_key(|baseline| size(&baseline.test));
        Self {
            model,
            options,
            suite,
            max_accesses,
        }
    }

    /// Runs the suite with `part` dropped from the model. If no result changes and new tests are
    /// wanted, searches for a test whose verdict does change.
    pub fn check_part(&self, part: DroppablePart) -> Result<PartCoverage, Error> {
        let mutant = self.model.without_part(&part)?;
        let mut finding = PartCoverage {
            part,
            status: self.coverage_status(&mutant),
            search_result: None,
        };
        if let Some(max_accesses) = self.max_accesses.filter(|_| finding.may_need_test()) {
            let remedy = self.search_for_test(&finding.part, mutant, max_accesses);
            finding.search_result = Some(
                remedy.unwrap_or_else(|error| TestSearchResult::Unknown(0, error.message().into())),
            );
        }
        Ok(finding)
    }

    /// Runs the suite under `mutant`, the model with one part dropped, until some result changes.
    fn coverage_status(&self, mutant: &Model) -> CoverageStatus {
        if mutant.rules().fingerprint() == self.model.rules().fingerprint() {
            return CoverageStatus::Inert;
        }
        let mut standing = CoverageStatus::Unpinned;
        for TestBaseline {
            test,
            recorded_result: record,
            time,
            ..
        } in &self.suite
        {
            let file = || test.source().name.clone();
            let Some(record) = record else {
                standing = CoverageStatus::Undecided(file());
                continue;
            };
            let timeout = self
                .options
                .timeout
                .unwrap_or(BASE_MUTANT_TIMEOUT + *time * MUTANT_TIMEOUT_FACTOR);
            match run(test, mutant, &self.options.clone().timeout(timeout))
                .map(|outcome| RecordedResult::of(&outcome))
            {
                Ok(Some(new)) if !new.differs_from(record) => {}
                Ok(None) => standing = CoverageStatus::Undecided(file()),
                // An error under the weakened model counts as a changed result too.
                Ok(Some(_)) | Err(_) => return CoverageStatus::Pinned(file()),
            }
        }
        standing
    }

    /// Searches for a test of up to `accesses` accesses that tells `mutant` from the complete
    /// model.
    fn search_for_test(
        &self,
        part: &DroppablePart,
        mutant: Model,
        max_accesses: usize,
    ) -> Result<TestSearchResult, Error> {
        let (line, column) = part.position();
        let side = |label, model| ComparisonSide {
            label,
            model,
            kind: None,
        };
        let whole = side(self.model.name().into(), self.model.clone());
        let reduced = side(format!("without-{}-{line}-{column}", part.kind), mutant);
        let sides = [&whole, &reduced];
        let comparison = Comparison {
            sides,
            space: &SearchRestrictions::unrestricted().search_space(sides)?,
            directions: SearchDirections::Either,
            max_accesses,
            finds_all_minimal_tests: false,
            deadline: self.options.deadline(),
        };
        let mut searches = comparison.search(|_| Ok(()))?;
        if let Some(found) = searches
            .iter_mut()
            .find_map(|search| search.counterexamples.pop())
        {
            return Ok(TestSearchResult::Test(found));
        }
        let stopped = searches
            .iter()
            .filter_map(|search| Some((search.searched_size, search.stop_reason.as_ref()?)));
        Ok(match stopped.min_by_key(|&(searched, _)| searched) {
            Some((searched, stop)) => TestSearchResult::Unknown(searched, stop.to_string()),
            None => TestSearchResult::NoneUpTo(max_accesses),
        })
    }
}
