//! Formats the results of model checking TM algorithms.

use super::history::{fault_text, needless_abort_text};
use super::style::{BOLD, coloured_yes_no_unknown, styled};
use crate::base::deadline::StopReason;
use crate::base::text::{count_with_noun, push_line, table};
use crate::stm::bounded::{Exploration, Violation, ViolationReason};
use crate::stm::survey::{LiberalityComparison, PaperTables, PropertyChecks, ResultTable};
use crate::stm::{Bounds, CheckResult, ExceededLimit};

const SYMMETRY_CAVEAT: &str = "\
A result for 2 threads and 2 variables carries over to more only for algorithms with the symmetry \
properties P1 to P7
of \"Model Checking Transactional Memories\", which are not checked.
";

fn bounds_text(bounds: Bounds) -> String {
    let threads = count_with_noun(bounds.threads, "thread");
    format!(
        "{threads} and {}",
        count_with_noun(bounds.variables, "variable")
    )
}

/// Returns the counterexample of a failed property, or the limit that left the answer unknown.
/// Returns an empty string if the property holds.
fn counterexample_or_limit_text(finding: &CheckResult, bounds: Bounds) -> String {
    match finding {
        CheckResult::Holds => String::new(),
        CheckResult::Fails(run) if run.cycle().is_empty() => run.word().to_string(),
        CheckResult::Fails(run) => run.to_string(),
        CheckResult::Unknown(ExceededLimit::Time) => StopReason::Timeout.to_string(),
        CheckResult::Unknown(ExceededLimit::States) => format!(
            "stopped at {} (--max-states)",
            count_with_noun(bounds.states, "state")
        ),
    }
}

/// Returns a table row that only continues the last column of the row above.
fn continuation_row(remark: String) -> Vec<String> {
    vec![String::new(), String::new(), remark]
}

pub(crate) fn property_checks_text(checks: &PropertyChecks) -> String {
    let states = match checks.algorithm.system.count_states() {
        Ok(states) => count_with_noun(states, "state"),
        Err(ExceededLimit::States) => "too many states".into(),
        Err(ExceededLimit::Time) => "its states were not all found in time".into(),
    };
    let mut rows = Vec::new();
    for (property, finding) in &checks.results {
        rows.push(vec![
            property.name().into(),
            coloured_yes_no_unknown(finding.holds()),
            counterexample_or_limit_text(finding, checks.bounds),
        ]);
        if let CheckResult::Fails(run) = finding
            && run.cycle().is_empty()
            && *run != run.word()
        {
            rows.push(continuation_row(format!("step by step: {run}")));
        }
    }
    let name = styled(BOLD, &checks.algorithm.name);
    let size = bounds_text(checks.bounds);
    format!(
        "{name} with {size}: {states}\n{}{SYMMETRY_CAVEAT}",
        table("  ", &rows)
    )
}

pub(crate) fn violation_reason(Violation { history, reason }: &Violation) -> String {
    match reason {
        ViolationReason::Fault(cause) => fault_text(history, cause),
        ViolationReason::Abort(abort) => needless_abort_text(history, abort),
    }
}

/// Formats the results of a bounded exploration of an algorithm. `note` is the algorithm's own
/// caveat, which is printed last.
pub(crate) fn exploration_text(name: &str, found: &Exploration, note: &str) -> String {
    let mut rows = Vec::new();
    for (claim, violation) in &found.claims {
        let remark = match (violation, &found.stop_reason) {
            (Some(Violation { history, .. }), _) => history.format_events(&history.events),
            (None, Some(stop)) => stop.to_string(),
            (None, None) => String::new(),
        };
        let holds = found.claim_holds(violation.as_ref());
        rows.push(vec![claim.name(), coloured_yes_no_unknown(holds), remark]);
        rows.extend(
            violation
                .as_ref()
                .map(violation_reason)
                .map(continuation_row),
        );
    }
    let extent = found.program_bounds;
    format!(
        "{} on {} of {}\n{}\
         This is for programs of up to {}, {} in all and {}, which {} to abort.\n\
         It says nothing of larger ones.{note}\n",
        styled(BOLD, name),
        count_with_noun(found.schedule_count, "schedule"),
        count_with_noun(found.program_count, "program"),
        table("  ", &rows),
        count_with_noun(extent.transactions, "transaction"),
        count_with_noun(extent.max_operations, "operation"),
        count_with_noun(extent.variables, "variable"),
        if extent.may_abort {
            "may ask"
        } else {
            "never ask"
        },
    )
}

/// Formats which of two TM algorithms is more liberal (admits more histories), with the language
/// inclusions that decide the question.
pub(crate) fn liberality_text(liberality: &LiberalityComparison) -> String {
    let LiberalityComparison {
        first,
        second,
        bounds,
        without_aborts,
        with_aborts,
    } = liberality;
    let deciding = [
        &without_aborts.first_in_second,
        &without_aborts.second_in_first,
    ];
    let conclusion = match deciding.map(CheckResult::holds) {
        [Some(true), Some(true)] => format!("{first} and {second} are equally liberal"),
        [Some(true), Some(false)] => format!("{second} is more liberal than {first}"),
        [Some(false), Some(true)] => format!("{first} is more liberal than {second}"),
        [Some(false), Some(false)] => format!("neither of {first} and {second} is more liberal"),
        _ => format!("it is unknown which of {first} and {second} is more liberal"),
    };
    let mut rows = Vec::new();
    for (words, both) in [
        ("without aborts", without_aborts),
        ("with aborts", with_aborts),
    ] {
        let row = |one: &str, other: &str, finding: &CheckResult| {
            let question = format!("words of {one} {words} are words of {other}");
            vec![
                question,
                coloured_yes_no_unknown(finding.holds()),
                counterexample_or_limit_text(finding, *bounds),
            ]
        };
        rows.push(row(first, second, &both.first_in_second));
        rows.push(row(second, first, &both.second_in_first));
    }
    format!(
        "With {}, {conclusion}.\n{}{SYMMETRY_CAVEAT}",
        bounds_text(*bounds),
        table("  ", &rows)
    )
}

fn state_count_text(states: Result<usize, ExceededLimit>) -> String {
    match states {
        Ok(states) => states.to_string(),
        Err(ExceededLimit::States) => "too many".into(),
        Err(ExceededLimit::Time) => "uncounted".into(),
    }
}

fn table_text(title: &str, grid: &ResultTable, bounds: Bounds) -> String {
    let headings = ["", "states"].iter().chain(&grid.columns);
    let mut rows = vec![headings.map(ToString::to_string).collect()];
    for (subject, findings) in &grid.rows {
        let mut row = vec![
            subject.name.clone(),
            state_count_text(subject.system.count_states()),
        ];
        for finding in findings {
            let answer = coloured_yes_no_unknown(finding.holds());
            row.push(format!(
                "{answer} {}",
                counterexample_or_limit_text(finding, bounds)
            ));
        }
        rows.push(row);
    }
    format!("{}\n{}", styled(BOLD, title), table("  ", &rows))
}

pub(crate) fn paper_tables_text(tables: &PaperTables) -> String {
    const LIBERALITY: &str =
        "Table 3. Is each word of the row that has no abort a word of the column?";
    let bounds = tables.bounds;
    let [strict, consistent] = tables.reference_state_counts.map(state_count_text);
    let mut out = format!("With {}.\n\n", bounds_text(bounds));
    out += &table_text("Table 2. Safety", &tables.safety, bounds);
    push_line!(
        out,
        "  The reference automata have {strict} and {consistent} states.\n"
    );
    push_line!(
        out,
        "{}",
        table_text(LIBERALITY, &tables.liberality, bounds)
    );
    push_line!(
        out,
        "{}",
        table_text("Table 4. Liveness", &tables.liveness, bounds)
    );
    out + SYMMETRY_CAVEAT
}
