//! Formats the differences between two models, as found on a given test or by a search for tests.

use std::path::Path;

use itertools::Itertools;

use super::style::{BOLD, styled};
use super::text::qualified_verdict;
use crate::analysis::compare::{
    CounterexampleSearch, Difference, NoTransactionsReason, SearchSpace,
};
use crate::base::shard::Shard;
use crate::base::text::{count_with_noun, push_line};
use crate::execution::Fate;

/// Formats a test's verdict under each of two models, and the final states that only one model has.
pub(crate) fn difference_text(difference: &Difference) -> String {
    let file = styled(BOLD, &difference.test().source().name);
    let verdicts = (difference.outcomes.iter().zip(difference.sides))
        .map(|(outcome, side)| format!("{} under {}", qualified_verdict(outcome), side.label))
        .join(", ");
    let mut out = format!("{file}: {verdicts}\n");
    for (side, states) in difference
        .sides
        .iter()
        .zip(&difference.exclusive_states_and_flags)
    {
        for state in states {
            push_line!(out, "  only {}: {state}", side.label);
        }
    }
    out
}

/// Describes the size bounds and features of the tests that a model comparison searches, so that a
/// reader knows what was ruled out if no counterexample is found.
pub(crate) fn search_space_text(space: &SearchSpace, events: usize) -> String {
    let limits = [
        (Some(events), "event"),
        (space.max_threads, "thread"),
        (space.max_locations, "location"),
        (
            space.max_transactions.filter(|&most| most > 0),
            "transaction",
        ),
    ];
    let limits = limits
        .into_iter()
        .filter_map(|(most, what)| Some(count_with_noun(most?, what)))
        .join(", ");
    let mut features = feature_names(space);
    if features.is_empty() {
        features.push("nothing between them".into());
    }
    format!("Searching up to {limits}, with {}.\n", features.join(", "))
}

/// Says why a search leaves transactions out. Returns an empty string if neither model mentions
/// transactions.
pub(crate) fn no_transactions_note(why: NoTransactionsReason) -> String {
    let reason = match why {
        NoTransactionsReason::NeitherModel => return String::new(),
        NoTransactionsReason::OneModel(side) => format!("{} never mentions them", side.label),
        NoTransactionsReason::Architecture(own) => {
            format!("{} has no instructions for them", own.name())
        }
    };
    format!("Transactions are left out, as {reason}.\n")
}

fn feature_names(space: &SearchSpace) -> Vec<String> {
    let mut features = Vec::new();
    for (is_there, feature) in [
        (space.allows_dependencies, "dependencies"),
        (space.allows_rmw, "read-modify-writes"),
        (space.allows_acquire_release, "acquire and release"),
    ] {
        features.extend(is_there.then(|| feature.into()));
    }
    if !space.barriers.is_empty() {
        let barriers = space.barriers.iter().map(|barrier| barrier.name).join(", ");
        features.push(format!("barriers ({barriers})"));
    }
    if space.has_transactions() {
        let kinds = space.kinds.iter().join(", ");
        let word = |&fate: &Fate| {
            if fate == Fate::Aborted {
                "aborted"
            } else {
                "committed"
            }
        };
        let fates = space.fates.iter().map(word).join(", ");
        features.push(format!("contiguous transactions ({kinds}; {fates})"));
    }
    features
}

/// Summarises, in one line each, the searches for tests that one model forbids and the other
/// allows. `all` says whether every minimal test was asked for, and `folder` is where the tests
/// were written.
pub(crate) fn search_summary(
    searches: &[CounterexampleSearch],
    all: bool,
    folder: Option<&Path>,
) -> String {
    let mut out = String::from("\n");
    for search in searches {
        let searched = count_with_noun(search.searched_size, "event");
        let tests = count_with_noun(search.counterexamples.len(), "minimal test");
        let result = match (&search.stop_reason, search.counterexamples.first()) {
            (Some(stop), None) => format!("unknown past {searched} ({stop})"),
            (Some(stop), Some(_)) => format!("{tests} so far; unknown past {searched} ({stop})"),
            (None, None) => format!("none up to {searched}"),
            (None, Some(_)) if all => format!("{tests} up to {searched}"),
            (None, Some(found)) => format!(
                "a counterexample with {}, {}",
                count_with_noun(found.access_count, "event"),
                found.name
            ),
        };
        let share = match search.space.shard {
            Shard::WHOLE => String::new(),
            shard => format!(", in shard {shard}"),
        };
        push_line!(
            out,
            "Forbidden by {} and allowed by {}{share}: {result}.",
            search.forbidding_side.label,
            search.allowing_side.label
        );
    }
    if let Some(folder) = folder
        && searches
            .iter()
            .any(|search| !search.counterexamples.is_empty())
    {
        push_line!(out, "The tests are in {}.", folder.display());
    }
    out
}
