//! Formats the results of checking a history against correctness criteria.

use itertools::Itertools;

use super::style::{BAD, BOLD, coloured_yes_no_unknown, strip_colours, styled};
use super::text::warning_line;
use crate::analysis::judgement::{CriterionResult, HistoryResults};
use crate::base::text::{count_with_noun, push_line, table};
use crate::history::{
    Action, CriterionVerdict, CriterionViolation, EarlyRelease, EventIndex, History, NeedlessAbort,
    OrderReason, Serialization, SerializationEntry, SerializationSubject, Txn,
};

/// The largest number of items that the report on a history prints from one list.
const MAX_ITEMS_SHOWN: usize = 24;

/// Joins the last `MAX_ITEMS_SHOWN` items, after a count of the items that are left out.
fn join_last_items(items: Vec<String>, separator: &str) -> String {
    let hidden = items.len().saturating_sub(MAX_ITEMS_SHOWN);
    (hidden > 0)
        .then(|| format!("... {hidden} more"))
        .into_iter()
        .chain(items.into_iter().skip(hidden))
        .join(separator)
}

/// Returns the event at position `time` as the history notation spells it.
fn event_text(history: &History, time: EventIndex) -> String {
    history.format_event(history.events[time])
}

/// Names the transaction or event for which a serial order was found, under a criterion that needs
/// a separate order for each.
pub(super) fn serialization_owner_name(history: &History, about: SerializationSubject) -> String {
    match about {
        SerializationSubject::Transaction(txn) => history.transaction_name(txn),
        SerializationSubject::Event(time) => event_text(history, time),
    }
}

/// Formats a serial order of transactions. A transaction whose writes take no effect is put in
/// brackets.
fn serialization_text(history: &History, serialization: &Serialization) -> String {
    let titles = serialization
        .order
        .iter()
        .map(|&SerializationEntry { txn, commits }| {
            if commits {
                history.transaction_name(txn)
            } else {
                format!("({})", history.transaction_name(txn))
            }
        });
    let order = if serialization.order.is_empty() {
        "none".into()
    } else {
        join_last_items(titles.collect(), " ")
    };
    serialization.subject.map_or_else(
        || order.clone(),
        |about| format!("for {}: {order}", serialization_owner_name(history, about)),
    )
}

/// Labels an edge that orders two events of a history in time. The label "real time" is used only
/// from the end of one transaction to the start of another, since the criterion TMS2 also orders
/// reads and commits.
fn time_order_label(history: &History, end: EventIndex, begin: EventIndex) -> String {
    let has_ended = matches!(history.events[end].action, Action::Commit | Action::Abort);
    let is_start = history.events[..begin]
        .iter()
        .all(|earlier| earlier.txn != history.events[begin].txn);
    match (has_ended, is_start) {
        (true, true) => "real time".into(),
        (true, false) => "commit order".into(),
        (false, _) => format!(
            "{} comes before {}",
            event_text(history, end),
            event_text(history, begin)
        ),
    }
}

pub(crate) fn fault_text(history: &History, fault: &CriterionViolation) -> String {
    let word = |time: &EventIndex| event_text(history, *time);
    match fault {
        CriterionViolation::KnownAnomaly(anomaly, how) => {
            format!("{}: {}", anomaly.name(), self::fault_text(history, how))
        }
        CriterionViolation::UncommittedRead(read, write) => format!(
            "{} returns {}, whose transaction does not commit",
            word(read),
            word(write)
        ),
        CriterionViolation::IntermediateRead(read, write) => format!(
            "{} returns {}, which its transaction overwrites",
            word(read),
            word(write)
        ),
        CriterionViolation::NoSource(read) => {
            format!("{} returns no value that it may see", word(read))
        }
        CriterionViolation::IgnoresOwnWrite(read) => {
            format!("{} does not return its transaction's own write", word(read))
        }
        CriterionViolation::StaleRead(read) => {
            format!("{} does not return the value committed last", word(read))
        }
        CriterionViolation::ReadBeforeCommit(read) => format!(
            "{} returns a value that nobody has committed yet",
            word(read)
        ),
        CriterionViolation::NoOrder => {
            "no order of the transactions makes all the reads legal".into()
        }
        CriterionViolation::UnfinishedConflict(later, earlier) => format!(
            "{} does not wait for {}, which does {}",
            word(later),
            history.transaction_name(history.events[*earlier].txn),
            word(earlier)
        ),
        CriterionViolation::ForbiddenByModel(reason, _) => reason.clone(),
        CriterionViolation::Cycle(steps) => cycle_text(history, steps),
    }
}

fn cycle_text(history: &History, steps: &[(Txn, OrderReason)]) -> String {
    let mut out = String::from("cycle ");
    for &(txn, because) in steps {
        let why = match because {
            OrderReason::RealTime(end, begin) => time_order_label(history, end, begin),
            OrderReason::ReadFrom(read) => format!("read by {}", event_text(history, read)),
            OrderReason::MissesWrite(read) => {
                format!("{} misses a write of", event_text(history, read))
            }
            OrderReason::HiddenWrite(read) => {
                format!("{} sees the write of", event_text(history, read))
            }
            OrderReason::Session => "session".into(),
            OrderReason::VersionOrder(variable) => {
                format!("writes {} before", history.variables[variable])
            }
            OrderReason::CommitsFirst(variable) => {
                format!("commits {} before", history.variables[variable])
            }
        };
        out.push_str(&format!("{} -[{why}]-> ", history.transaction_name(txn)));
    }
    out.extend(
        steps
            .first()
            .map(|&(first, _)| history.transaction_name(first)),
    );
    out
}

/// Returns "yes", "no" or "unknown", without colour codes.
pub(crate) fn plain_answer(holds: Option<bool>) -> String {
    strip_colours(&coloured_yes_no_unknown(holds))
}

/// Returns the lines that justify the answer for one criterion: the serializations, the violation,
/// or why the check stopped.
pub(crate) fn reason_lines(judgement: &HistoryResults, judged: &CriterionResult) -> Vec<String> {
    let history = judgement.history;
    match &judged.verdict {
        Err(stop) => vec![stop.to_string()],
        Ok(CriterionVerdict::Holds(all)) => join_last_items(
            all.iter()
                .map(|one| serialization_text(history, one))
                .collect(),
            "\n",
        )
        .lines()
        .map(str::to_owned)
        .collect(),
        Ok(CriterionVerdict::Fails(_, why @ CriterionViolation::ForbiddenByModel(..))) => {
            vec![fault_text(history, why)]
        }
        Ok(CriterionVerdict::Fails(length, why)) => {
            vec![format!(
                "at event {length}, {}: {}",
                event_text(history, length - 1),
                fault_text(history, why)
            )]
        }
    }
}

pub(crate) fn needless_abort_text(history: &History, abort: &NeedlessAbort) -> String {
    let culprits: Vec<String> = abort
        .caused_by
        .iter()
        .map(|&txn| history.transaction_name(txn))
        .collect();
    let cause = if culprits.is_empty() {
        String::new()
    } else {
        format!(" but for {}", culprits.join(" and "))
    };
    format!(
        "{} could have been {}{cause}",
        event_text(history, abort.time),
        history.format_event(abort.successful_response)
    )
}

fn early_release_text(history: &History, release: &EarlyRelease) -> String {
    let overwriting = release.overwritten_at.map_or_else(String::new, |time| {
        format!("; overwriting: {} follows", event_text(history, time))
    });
    format!(
        "early release: {} reads {} while its transaction is live{overwriting}",
        event_text(history, release.read),
        event_text(history, release.write)
    )
}

fn criterion_title(judgement: &HistoryResults, judged: &CriterionResult) -> String {
    let name = judged.criterion.name();
    if name.starts_with("model") {
        format!("{name} ({})", judgement.model.name())
    } else {
        name.into()
    }
}

fn warning_lines(history: &History) -> String {
    history
        .warnings()
        .iter()
        .map(|warning| warning_line(warning))
        .collect()
}

/// Lists the criteria that a history meets, fails and leaves unknown, without the reasons.
pub(crate) fn summary(judgement: &HistoryResults) -> String {
    let mut rows = Vec::new();
    for holds in [Some(true), Some(false), None] {
        let alike = judgement.criteria.iter().filter(|one| one.holds() == holds);
        let names: Vec<&str> = alike.map(|judged| judged.criterion.name()).collect();
        let mut heading = Some(coloured_yes_no_unknown(holds));
        for line in names.chunks(5) {
            rows.push(vec![heading.take().unwrap_or_default(), line.join(", ")]);
        }
    }
    let history = judgement.history;
    format!(
        "{}\n{}{}",
        styled(BOLD, &history.name),
        warning_lines(history),
        table("  ", &rows)
    )
}

pub(crate) fn text(judgement: &HistoryResults) -> String {
    let history = judgement.history;
    let events = if history.events.len() > 4 * MAX_ITEMS_SHOWN {
        count_with_noun(history.events.len(), "event")
    } else {
        history.format_events(&history.events)
    };
    let mut out = format!("{}: {events}\n", styled(BOLD, &history.name));
    out.push_str(&warning_lines(history));
    out.push_str(&criteria_table(judgement));
    for one in history.early_releases().iter().take(MAX_ITEMS_SHOWN) {
        push_line!(out, "  {}", early_release_text(history, one));
    }
    if history
        .events
        .iter()
        .any(|event| event.action == Action::Abort)
    {
        out.push_str(&permissiveness_table(judgement));
    }
    for judged in judgement.unmet_expectations() {
        let name = judged.criterion.name();
        let surprise = format!("the history expects the opposite for {name}");
        push_line!(out, "  {}", styled(BAD, surprise));
    }
    out
}

fn criteria_table(judgement: &HistoryResults) -> String {
    let mut rows = Vec::new();
    for judged in &judgement.criteria {
        let mut reasons = reason_lines(judgement, judged).into_iter();
        rows.push(vec![
            criterion_title(judgement, judged),
            coloured_yes_no_unknown(judged.holds()),
            reasons.next().unwrap_or_default(),
        ]);
        rows.extend(reasons.map(|reason| vec![String::new(), String::new(), reason]));
    }
    table("  ", &rows)
}

/// Tabulates, for each criterion, whether a history is permissive (no transaction aborts
/// needlessly) and non-interfering. Returns an empty string if the aborts were not checked.
fn permissiveness_table(judgement: &HistoryResults) -> String {
    let heading = ["its aborts, by", "permissive", "non-interfering"];
    let mut rows = vec![heading.map(String::from).to_vec()];
    for judged in &judgement.criteria {
        let title = criterion_title(judgement, judged);
        match &judged.unnecessary_aborts {
            None => {}
            Some(Err(stop)) => rows.push(vec![
                title,
                coloured_yes_no_unknown(None),
                coloured_yes_no_unknown(None),
                stop.to_string(),
            ]),
            Some(Ok(review)) => {
                let aborts = review
                    .needless_aborts
                    .iter()
                    .map(|abort| needless_abort_text(judgement.history, abort));
                rows.push(vec![
                    title,
                    coloured_yes_no_unknown(Some(review.is_permissive())),
                    coloured_yes_no_unknown(Some(review.is_non_interfering())),
                    join_last_items(aborts.collect(), "; "),
                ]);
            }
        }
    }
    if rows.len() == 1 {
        return String::new();
    }
    format!("\n{}", table("  ", &rows))
}
