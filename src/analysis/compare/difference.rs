//! Compares two models on one given test, by the final states and flags that only one of them
//! gives.

use std::collections::BTreeSet;

use super::ComparisonSide;
use crate::api::{Options, Outcome, Test};
use crate::base::error::Error;

/// The outcomes of one test under two models that are being compared, and how the outcomes differ.
pub(crate) struct Difference<'a> {
    pub sides: [&'a ComparisonSide; 2],
    pub outcomes: [Outcome; 2],
    /// For each of the two models, the final states and raised flags that the other model lacks.
    /// Both lists are empty if the final states under either model are unknown.
    pub exclusive_states_and_flags: [Vec<String>; 2],
}

/// Returns the final states and flags of `outcome` as text, or `None` if its states are unknown.
fn states_and_flags(outcome: &Outcome) -> Option<BTreeSet<String>> {
    let states = outcome.states()?.iter().map(ToString::to_string);
    let flags = outcome.compared_flags().map(|flag| format!("flag {flag}"));
    Some(states.chain(flags).collect())
}

impl<'a> Difference<'a> {
    pub fn on_test(
        test: &Test,
        sides: [&'a ComparisonSide; 2],
        options: &Options,
    ) -> Result<Self, Error> {
        let test = test.without_expectations();
        let options = options.clone().states(true);
        let outcomes = [
            sides[0].run(&test, &options)?,
            sides[1].run(&test, &options)?,
        ];
        let only = match outcomes.each_ref().map(states_and_flags) {
            [Some(first), Some(second)] => [
                first.difference(&second).cloned().collect(),
                second.difference(&first).cloned().collect(),
            ],
            _ => Default::default(),
        };
        Ok(Self {
            sides,
            outcomes,
            exclusive_states_and_flags: only,
        })
    }

    /// Returns whether the test's final states are known under both models.
    pub fn has_both_state_sets(&self) -> bool {
        self.outcomes.iter().all(|side| side.states().is_some())
    }

    /// Returns whether one of the two models gives a final state or raises a flag that the other
    /// does not.
    pub fn outcomes_differ(&self) -> bool {
        self.exclusive_states_and_flags
            .iter()
            .any(|states| !states.is_empty())
    }

    pub fn test(&self) -> &Test {
        &self.outcomes[0].test
    }
}
