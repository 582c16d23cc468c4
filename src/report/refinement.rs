//! Formats the output of `liftmus refine`: whether a program refines atomic transactions.

use itertools::Itertools;

use super::style::{BAD, BOLD, GOOD, UNCERTAIN, styled};
use super::text::{self, WITHIN_LOOP_BOUND_NOTE};
use crate::analysis::refinement::Refinement;
use crate::base::text::{count_with_noun, push_line};
use crate::program::TrapKind;

const MAX_STATES_SHOWN: usize = 10;

pub(crate) fn refinement_text(refinement: &Refinement) -> String {
    let concrete = &refinement.program_outcome;
    let name = styled(BOLD, concrete.test.name());
    let model = concrete.model.name();
    let mut out = format!(
        "{name} under {model}{}: {}\n",
        text::tm_implementation_suffix(concrete),
        verdict_text(refinement)
    );
    text::write_warnings(&mut out, std::slice::from_ref(concrete));
    for state in refinement.extra_states.iter().take(MAX_STATES_SHOWN) {
        push_line!(out, "  {state}");
    }
    if let Some((_, named)) = refinement
        .extra_state_outcome
        .as_ref()
        .and_then(text::deciding_execution)
    {
        push_line!(out, "  witness of the first:");
        out.push_str(&text::execution_table("    ", &named));
    }
    out
}

fn verdict_text(refinement: &Refinement) -> String {
    let sides = [&refinement.program_outcome, &refinement.specification];
    if let Some(stop) = sides
        .iter()
        .find_map(|side| side.answer.stop_reason.as_ref())
    {
        return format!("{}; {stop}", styled(UNCERTAIN, "unknown"));
    }
    let mut states = count_with_noun(
        refinement.program_outcome.states().map_or(0, <[_]>::len),
        "final state",
    );
    if refinement.hit_loop_bound() {
        states = format!("{states} {WITHIN_LOOP_BOUND_NOTE}");
    }
    if !refinement.has_transactions() {
        return verdict_without_transactions(refinement, &states);
    }
    let promised = reference_txn_kinds_text(refinement);
    if let Some(mishap) = refinement
        .traps_added_by_stm()
        .next()
        .filter(|_| refinement.extra_states.is_empty())
    {
        let place = refinement
            .program_outcome
            .test
            .source()
            .describe_line(mishap.span);
        let what = match mishap.kind {
            TrapKind::Hang => "no thread hangs".into(),
            _ => format!("the assertion on {place} does not fail"),
        };
        return format!(
            "{} {promised} transactions, with which {what}",
            styled(BAD, "does not refine")
        );
    }
    match refinement.extra_states.len() {
        0 => format!(
            "{} {promised} transactions, in all {states}",
            styled(GOOD, "refines")
        ),
        extra => format!(
            "{} {promised} transactions, which cannot reach {extra} of its {states}",
            styled(BAD, "does not refine")
        ),
    }
}

fn verdict_without_transactions(refinement: &Refinement, states: &str) -> String {
    let nothing = styled(UNCERTAIN, "has no transactions");
    if refinement
        .program_outcome
        .test
        .program()
        .compiled_transactions
        .is_some()
    {
        return format!("{nothing}, so it says nothing of the implementation");
    }
    match refinement.extra_states.len() {
        0 => format!("{nothing}; a sequentially consistent memory reaches all of its {states}"),
        extra => format!(
            "{nothing}; a sequentially consistent memory {} {extra} of its {states}",
            styled(BAD, "cannot reach")
        ),
    }
}

/// Names the transactions that a program is compared with: "atomic" or, if an STM is being checked,
/// the transaction kinds that the STM should implement.
fn reference_txn_kinds_text(refinement: &Refinement) -> String {
    if refinement
        .program_outcome
        .test
        .program()
        .compiled_transactions
        .is_none()
    {
        return "atomic".into();
    }
    let transactions = refinement.specification.pre.transactions.iter();
    transactions.map(|tx| tx.kind).unique().join(" and ")
}
