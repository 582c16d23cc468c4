//! Formats the outcome of a test for people to read: the verdict first, then the witness.

use itertools::Itertools;

use super::condition::condition;
use super::style::{BAD, BOLD, GOOD, UNCERTAIN, styled};
use crate::analysis::explain::{NamedExecution, SourceLineEvents};
use crate::api::{DefectEvidence, DefectKind, Model, Outcome, Verdict};
use crate::base::text::{count_with_noun, push_line, table};
use crate::litmus::KernelPredictedResult;
use crate::litmus::Notation;
use crate::model::{Flag, FlagId, FlagKind};
use crate::program::{Quantifier, Witness};

pub(crate) fn coloured_verdict(verdict: Verdict) -> String {
    let style = match verdict {
        Verdict::Allowed => GOOD,
        Verdict::Forbidden => BAD,
        Verdict::Unknown => UNCERTAIN,
    };
    styled(style, verdict)
}

/// The qualifier that is printed after any result which a larger loop bound might overturn.
pub(crate) const WITHIN_LOOP_BOUND_NOTE: &str = "within the loop bound";

/// Returns the coloured verdict of `outcome`, qualified if "forbidden" holds only within the loop
/// bound.
pub(crate) fn qualified_verdict(outcome: &Outcome) -> String {
    if outcome.is_forbidden_within_bound() {
        styled(UNCERTAIN, format!("forbidden {WITHIN_LOOP_BOUND_NOTE}"))
    } else {
        coloured_verdict(outcome.verdict())
    }
}

/// Says whether a quantified condition holds or fails, and notes if it holds only vacuously or
/// within the loop bound.
fn condition_status(holds: bool, outcome: &Outcome) -> String {
    match (holds, outcome.is_bounded()) {
        (true, true) => format!("holds {WITHIN_LOOP_BOUND_NOTE}"),
        (true, false) if outcome.answer.has_no_final_state => "holds, but of no execution".into(),
        (true, false) => "holds".into(),
        (false, _) => "fails".into(),
    }
}

/// Describes each failed assertion, fault, hang and stuck thread. Races and other defects that the
/// model flags are left to `flag_text`.
fn defect_texts(outcome: &Outcome) -> Vec<String> {
    let source = outcome.test.source();
    let text = |defect| {
        let DefectEvidence::At(kind, trap) = defect else {
            return None;
        };
        let place = source.describe_line(trap.span);
        let claim = match kind {
            DefectKind::Race | DefectKind::Flag => return None,
            DefectKind::Assertion => format!("the assertion on {place} fails"),
            DefectKind::Fault => format!("a thread can fault on {place}"),
            DefectKind::Hang => format!("a thread can hang on {place}"),
            DefectKind::Stuck => format!("a thread can be stuck on {place}"),
        };
        let call = trap
            .call_span
            .map(|call| format!(", in the call on {}", source.describe_line(call)));
        Some(styled(BAD, claim + &call.unwrap_or_default()))
    };
    outcome
        .defect_evidence()
        .filter_map(text)
        .unique()
        .collect()
}

/// Returns "all assertions hold" if the test has assertions and no defect at all. For a program
/// with a race, a hang or another defect, that claim would mislead.
fn assertions_hold_text(outcome: &Outcome) -> Option<String> {
    let is_sound = outcome.holds().is_some() && outcome.defect_evidence().next().is_none();
    (is_sound && outcome.test.program().has_assertions()).then(|| match outcome.is_bounded() {
        true => format!("all assertions hold {WITHIN_LOOP_BOUND_NOTE}"),
        false => "all assertions hold".into(),
    })
}

/// Returns the line that states the test's final condition. Returns an empty string for an `EXEC`
/// test, or if the condition is about failed assertions.
pub(crate) fn condition_line(outcome: &Outcome) -> String {
    let test = &outcome.test;
    if test.notation() == Notation::Exec || test.program().condition.observes_failures() {
        return String::new();
    }
    format!("  condition: {}\n", condition(outcome))
}

/// Returns the remarks that follow a verdict: why the search stopped, unmet expectations, whether
/// the condition and assertions hold, defects and flags.
fn verdict_remarks(outcome: &Outcome) -> String {
    let quantifier = outcome.test.program().condition.quantifier;
    let word = match quantifier {
        Quantifier::Exists => None,
        Quantifier::NotExists => Some("~exists"),
        Quantifier::Forall => Some("forall"),
    };
    let quantified = word.zip(outcome.holds()).map(|(word, holds)| {
        format!(
            "the `{word}` condition {}",
            condition_status(holds, outcome)
        )
    });
    let unexpected = outcome
        .unmet_expectation()
        .map(|expected| styled(BAD, format!("but the test expects {expected}")));
    let mispredicted = outcome
        .contradicted_result_comment()
        .map(|predicted| styled(BAD, failed_prediction_text(outcome, predicted)));
    let reason = outcome.answer.stop_reason.as_ref().map(ToString::to_string);
    let flags = outcome
        .answer
        .flags
        .iter()
        .map(|(flag, witness)| flag_text(outcome, *flag, witness));
    reason
        .into_iter()
        .chain(unexpected)
        .chain(mispredicted)
        .chain(quantified)
        .chain(assertions_hold_text(outcome))
        .chain(defect_texts(outcome))
        .chain(flags)
        .collect::<Vec<_>>()
        .join("; ")
}

fn failed_prediction_text(outcome: &Outcome, predicted: KernelPredictedResult) -> String {
    let is_race_unforeseen = !predicted.has_race && outcome.has_race();
    let omission = if is_race_unforeseen {
        ", without DATARACE"
    } else {
        ""
    };
    format!("but the test says `Result: {predicted}`{omission}")
}

fn flag_text(outcome: &Outcome, flag: FlagId, witness: &Witness) -> String {
    let Flag { kind, check } = &outcome.model.rules().flags[flag];
    let named = NamedExecution::new(outcome, witness);
    let culprits = named
        .flagged_events(flag)
        .into_iter()
        .map(|event| named.name_with_line(event))
        .join(" and ");
    let name = if culprits.is_empty() {
        check.name.clone()
    } else {
        format!("{}, at {culprits}", check.name)
    };
    match kind {
        FlagKind::Plain => format!("flag {name}"),
        FlagKind::Undefined => styled(BAD, format!("undefined behaviour: {name}")),
        FlagKind::Assertion { .. } => {
            styled(BAD, format!("the model's assertion {} fails", check.name))
        }
    }
}

/// Returns a suffix such as `, using norec` if the transactions were compiled to a software TM, and
/// an empty string otherwise.
pub(super) fn tm_implementation_suffix(outcome: &Outcome) -> String {
    let implemented = outcome.test.program().compiled_transactions.as_ref();
    implemented
        .map(|implemented| format!(", using {}", implemented.name))
        .unwrap_or_default()
}

/// Returns the model's name with the options that modify the model, such as
/// `tso without atomicity, as printed`.
pub(crate) fn model_title(model: &Model) -> String {
    let settings = model.settings();
    let mut title = model.name().to_owned();
    let was_skipped = |name: &&String| model.rules().skipped_checks.contains(name);
    let skipped = settings
        .skipped_checks
        .iter()
        .filter(was_skipped)
        .join(", ");
    if settings.skips_every_axiom {
        title += " without its axioms";
    } else if !skipped.is_empty() {
        title += &format!(" without {skipped}");
    }
    if settings.uses_paper_fr() {
        title += ", as printed";
    }
    for variant in settings.variants_except_paper_fr() {
        title += &format!(", with the variant {variant}");
    }
    title
}

/// Returns the line `NAME: allowed under tso`, with every caveat. All output that states a verdict
/// on one line uses this function.
pub(crate) fn verdict_headline(outcome: &Outcome) -> String {
    let name = styled(BOLD, outcome.test.name());
    let remarks = verdict_remarks(outcome);
    format!(
        "{name}: {} under {}{}{}{remarks}",
        qualified_verdict(outcome),
        model_title(&outcome.model),
        tm_implementation_suffix(outcome),
        if remarks.is_empty() { "" } else { "; " }
    )
}

/// Returns the verdict and the kinds of defect, short enough for a table cell: `forbidden, race`.
pub(crate) fn verdict_with_defects(outcome: &Outcome) -> String {
    let defects = outcome.defects_beside_the_verdict().into_iter();
    let named = defects.map(|kind| styled(BAD, kind));
    [qualified_verdict(outcome)]
        .into_iter()
        .chain(named)
        .join(", ")
}

/// Appends the outcomes of one test to `text`: a headline for one model, or a table for several.
/// Unless `brief` is set, the condition and a witness follow.
pub(crate) fn write_outcomes(text: &mut String, outcomes: &[Outcome], brief: bool) {
    let Some(first) = outcomes.first() else {
        return;
    };
    if let [only] = outcomes {
        push_line!(text, "{}", verdict_headline(only));
    } else {
        push_line!(
            text,
            "{}{}",
            styled(BOLD, first.test.name()),
            tm_implementation_suffix(first)
        );
        let row = |outcome: &Outcome| {
            vec![
                model_title(&outcome.model),
                qualified_verdict(outcome),
                verdict_remarks(outcome),
            ]
        };
        text.push_str(&table("  ", &outcomes.iter().map(row).collect::<Vec<_>>()));
    }
    write_warnings(text, outcomes);
    if !brief {
        text.push_str(&condition_line(first));
    }
    if !brief && let Some((title, named)) = outcomes.iter().find_map(deciding_execution) {
        match outcomes {
            [_] => push_line!(text, "  {title}:"),
            _ => push_line!(text, "  {title} under {}:", named.outcome.model.name()),
        }
        text.push_str(&execution_table("    ", &named));
    }
    text.extend(outcomes.iter().map(final_states_table));
}

pub(crate) fn warning_line(warning: &str) -> String {
    format!("  {} {warning}\n", styled(UNCERTAIN, "warning:"))
}

pub(crate) fn write_warnings(text: &mut String, outcomes: &[Outcome]) {
    let mut seen = Vec::new();
    for warning in outcomes.iter().flat_map(Outcome::warnings) {
        if !seen.contains(&warning) {
            text.push_str(&warning_line(warning));
            seen.push(warning);
        }
    }
}

/// Returns the outcomes' warnings under the name of `file`, for commands that would not otherwise
/// name the file. Returns an empty string if there are no warnings.
pub(crate) fn file_warnings_text(file: &str, outcomes: &[Outcome]) -> String {
    let mut text = String::new();
    write_warnings(&mut text, outcomes);
    if text.is_empty() {
        text
    } else {
        format!("{file}\n{text}")
    }
}

/// Returns the execution that decides the test's final condition, with its title: the
/// counterexample if a `forall` condition has one, and otherwise the witness.
pub(crate) fn deciding_execution(outcome: &Outcome) -> Option<(&'static str, NamedExecution<'_>)> {
    let is_forall = outcome.test.program().condition.quantifier == Quantifier::Forall;
    let (title, witness) = match outcome.answer.counterexample.as_ref().filter(|_| is_forall) {
        Some(counterexample) => ("counterexample", counterexample),
        None => ("witness", outcome.answer.witness.as_ref()?),
    };
    Some((title, NamedExecution::new(outcome, witness)))
}

/// Formats an execution as a table of each thread's events, `rf`, `co`, the transactions' kinds and
/// the final state.
pub(crate) fn execution_table(indent: &str, named: &NamedExecution) -> String {
    let outcome = named.outcome;
    let is_compiled = outcome.test.program().compiled_transactions.is_some();
    let line = |thread| {
        if is_compiled {
            named.client_thread_text(thread)
        } else {
            named.thread_events_text(thread)
        }
    };
    let mut rows: Vec<Vec<String>> = named
        .threads()
        .map(|thread| vec![outcome.thread_name(thread), line(thread)])
        .collect();
    if is_compiled {
        rows.extend(stm_step_rows(named));
    }
    let mut add = |title: &str, items: Vec<String>, separator| {
        rows.extend((!items.is_empty()).then(|| vec![title.into(), items.join(separator)]))
    };
    add(
        "rf",
        named
            .rf()
            .map(|(write, read)| {
                format!(
                    "{} -> {}",
                    named.unique_name(write),
                    named.unique_name(read)
                )
            })
            .collect(),
        ", ",
    );
    let contested = named.co().filter(|(_, writes)| writes.len() > 2);
    add(
        "co",
        contested
            .map(|(_, writes)| {
                named
                    .unique_names_of(writes.into_iter().skip(1))
                    .join(" -> ")
            })
            .collect(),
        ", ",
    );
    let kind = |tx| {
        format!(
            "{} {}",
            named.transaction_name(tx),
            named.execution.transactions[tx].kind
        )
    };
    add("kinds", named.transactions().map(kind).collect(), ", ");
    add("final", Vec::from_iter(named.final_state()), "");
    table(indent, &rows)
}

/// Returns table rows that list the steps of a software TM: the thread, procedure, line and events
/// of each.
fn stm_step_rows(named: &NamedExecution) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for thread in named.threads() {
        let mut owner = named.outcome.thread_name(thread);
        for SourceLineEvents {
            procedure,
            line,
            events,
        } in named.events_by_source_line(thread)
        {
            let procedure = procedure.unwrap_or_else(|| "(client)".into());
            rows.push(vec![
                std::mem::take(&mut owner),
                procedure,
                format!("line {line}"),
                events.join(" "),
            ]);
        }
    }
    let titles = ["steps"].into_iter().chain(std::iter::repeat(""));
    let lines = table("", &rows);
    titles
        .zip(lines.lines())
        .map(|(title, line)| vec![title.into(), line.into()])
        .collect()
}

/// Formats the table of final states. Returns an empty string if the states were not enumerated.
pub(crate) fn final_states_table(outcome: &Outcome) -> String {
    let Some(states) = outcome.states() else {
        return String::new();
    };
    let title = format!(
        "  {} under {} (* satisfies the proposition):\n",
        count_with_noun(states.len(), "final state"),
        outcome.model.name()
    );
    let row = |state: &crate::api::FinalState| {
        let executions = state.executions().map_or_else(String::new, |executions| {
            count_with_noun(executions, "execution")
        });
        vec![
            format!("{} {state}", if state.satisfies() { "*" } else { " " }),
            executions,
        ]
    };
    title + &table("  ", &states.iter().map(row).collect::<Vec<_>>())
}
