//! herd7's log format.

use super::{condition, say};
use crate::api::Outcome;
use crate::program::Quantifier;

/// Writes nothing for an unknown verdict, for which the format has no place.
pub(crate) fn log(text: &mut String, outcome: &Outcome) {
    let (Some(states), Some(holds)) = (outcome.states(), outcome.holds()) else { return };
    let (name, quantifier) = (outcome.test.name(), outcome.test.0.program.condition.quantifier);
    let executions =
        |wanted| states.iter().filter(|state| state.satisfies() == wanted).filter_map(|s| s.executions()).sum::<u64>();
    let (satisfying, refuting) = (executions(true), executions(false));
    let (kind, positive, negative) = match quantifier {
        Quantifier::Exists => ("Allowed", satisfying, refuting),
        Quantifier::NotExists => ("Forbidden", refuting, satisfying),
        Quantifier::Forall => ("Required", satisfying, refuting),
    };
    say!(text, "Test {name} {kind}\nStates {}", states.len());
    states.iter().for_each(|state| say!(text, "{state}"));
    say!(text, "{}{}", if outcome.is_bounded() { "Loop " } else { "" }, if holds { "Ok" } else { "No" });
    say!(text, "Witnesses\nPositive: {positive} Negative: {negative}");
    outcome.flags().for_each(|flag| say!(text, "Flag {flag}"));
    let frequency = if satisfying == 0 {
        "Never"
    } else if refuting == 0 {
        "Always"
    } else {
        "Sometimes"
    };
    say!(text, "Condition {}\nObservation {name} {frequency} {satisfying} {refuting}\n", condition(outcome));
}
