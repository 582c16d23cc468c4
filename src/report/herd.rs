//! Prints outcomes in herd7's log format.

use std::collections::BTreeSet;

use super::condition::write_condition;
use super::text::verdict_headline;
use crate::api::{Outcome, Verdict};
use crate::base::deadline::StopReason;
use crate::base::text::push_line;
use crate::model::FlagKind;
use crate::program::{Quantifier, TrapKind};

/// Appends the herd7 log of an outcome to `text`. Appends nothing for an unfinished search, which
/// the format cannot express.
pub(crate) fn write_log(text: &mut String, outcome: &Outcome) {
    let tallies = match outcome.final_state_tallies() {
        Some(tallies) => tallies,
        // When the loop bound cuts off every execution, herd7 reports zero executions, and only the
        // word `Loop` shows why.
        None if outcome.answer.stop_reason == Some(StopReason::NoPathEnds) => &[],
        None => return,
    };
    let answer = match (
        outcome.has_undefined_behaviour(),
        outcome.holds_of_what_was_found(),
    ) {
        (true, _) => "Undef",
        (false, true) => "Ok",
        (false, false) => "No",
    };
    let name = outcome.test.name();
    let quantifier = outcome.test.program().condition.quantifier;
    let executions = |wanted| {
        let meant = tallies
            .iter()
            .filter(|tally| tally.satisfies_proposition == wanted);
        meant.map(|tally| tally.execution_count).sum::<u64>()
    };
    let satisfying = executions(true);
    let refuting = executions(false);
    let (kind, positive, negative) = match quantifier {
        Quantifier::Exists => ("Allowed", satisfying, refuting),
        Quantifier::NotExists => ("Forbidden", refuting, satisfying),
        Quantifier::Forall => ("Required", satisfying, refuting),
    };
    let lines = outcome.state_lines();
    text.reserve(512 + lines.len());
    push_line!(text, "Test {name} {kind}\nStates {}", tallies.len());
    text.push_str(&lines);
    if outcome.answer.has_trap(TrapKind::Cut) {
        text.push_str("Loop ");
    }
    push_line!(text, "{answer}");
    push_line!(text, "Witnesses\nPositive: {positive} Negative: {negative}");
    let flags = outcome.raised_flags().map(|flag| {
        if flag.kind == FlagKind::Undefined {
            "*undef*"
        } else {
            &flag.check.name
        }
    });
    for flag in flags.collect::<BTreeSet<&str>>() {
        push_line!(text, "Flag {flag}");
    }
    let frequency = if satisfying == 0 {
        "Never"
    } else if refuting == 0 {
        "Always"
    } else {
        "Sometimes"
    };
    text.push_str("Condition ");
    write_condition(text, outcome);
    push_line!(
        text,
        "\nObservation {name} {frequency} {satisfying} {refuting}\n"
    );
}

/// Appends to `err` what a herd7 log cannot express: warnings, and the headline of an unknown or
/// unexpected verdict or a failed assertion.
pub(crate) fn write_diagnostics(err: &mut String, outcome: &Outcome) {
    let file = &outcome.test.source().name;
    for warning in outcome.warnings() {
        push_line!(err, "warning: {file}: {warning}");
    }
    if outcome.verdict() == Verdict::Unknown
        || outcome.is_unexpected()
        || outcome.fails_assertion_unexpectedly()
    {
        push_line!(err, "{file}: {}", verdict_headline(outcome));
    }
}
