//! Defines the JSON output of `liftmus compare` and `liftmus refine`.

use serde::Serialize;

use crate::analysis::compare::{Counterexample, CounterexampleSearch, Difference};
use crate::analysis::refinement::Refinement;
use crate::api::Verdict;

#[derive(Serialize)]
pub(crate) struct DifferenceRow<'a> {
    file: &'a str,
    name: &'a str,
    sides: [SideRow<'a>; 2],
}

#[derive(Serialize)]
struct SideRow<'a> {
    model: &'a str,
    verdict: Verdict,
    /// Whether the loop bound cut off some execution of the test.
    bounded: bool,
    /// The final states that this model allows and the other model does not.
    only: &'a [String],
}

impl<'a> DifferenceRow<'a> {
    pub fn new(difference: &'a Difference) -> Self {
        let side = |index: usize| SideRow {
            model: &difference.sides[index].label,
            verdict: difference.outcomes[index].verdict(),
            bounded: difference.outcomes[index].is_bounded(),
            only: &difference.exclusive_states_and_flags[index],
        };
        Self {
            file: &difference.test().source().name,
            name: difference.test().name(),
            sides: [0, 1].map(side),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct CounterexampleSearchRow<'a> {
    /// The label of the model that forbids the tests that were searched for.
    forbids: &'a str,
    /// The label of the model that allows the tests that were searched for.
    allows: &'a str,
    /// The largest test size, in accesses, that was searched completely.
    searched: usize,
    /// Whether the search for counterexamples included tests with transactions.
    transactions: bool,
    /// The reason why the search stopped early, if it did.
    reason: Option<String>,
    seconds: f64,
    tests: Vec<TestRow<'a>>,
}

#[derive(Serialize)]
struct TestRow<'a> {
    name: &'a str,
    events: usize,
    text: &'a str,
}

impl<'a> CounterexampleSearchRow<'a> {
    pub fn new(search: &'a CounterexampleSearch) -> Self {
        let test = |found: &'a Counterexample| TestRow {
            name: &found.name,
            events: found.access_count,
            text: &found.text,
        };
        Self {
            forbids: &search.forbidding_side.label,
            allows: &search.allowing_side.label,
            searched: search.searched_size,
            transactions: search.space.has_transactions(),
            reason: search.stop_reason.as_ref().map(ToString::to_string),
            seconds: search.time.as_secs_f64(),
            tests: search.counterexamples.iter().map(test).collect(),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct RefinementRow<'a> {
    file: &'a str,
    name: &'a str,
    model: &'a str,
    refines: Option<bool>,
    /// Whether the program that was checked for refinement has any transaction.
    transactions: bool,
    bounded: bool,
    /// The final states that the program reaches and its specification does not.
    extra: &'a [String],
}

impl<'a> RefinementRow<'a> {
    pub fn new(refinement: &'a Refinement) -> Self {
        let concrete = &refinement.program_outcome;
        Self {
            file: &concrete.test.source().name,
            name: concrete.test.name(),
            model: concrete.model.name(),
            refines: refinement.holds(),
            transactions: refinement.has_transactions(),
            bounded: refinement.hit_loop_bound(),
            extra: &refinement.extra_states,
        }
    }
}
