//! A judged history as a table.

use serde_json::{Value, json};

use super::style::{BAD, BOLD, answer, styled};
use super::text::warning_line;
use crate::analysis::judgement::{Judged, Judgement};
use crate::base::text::{count, say, table};
use crate::history::{
    Action, Because, Fault, History, Justified, NeedlessAbort, Release, Ruling, Serialization,
    Serialized, Time,
};

/// Of a longer list, the text shows only the end.
const MOST_SHOWN: usize = 24;

fn abridged(items: Vec<String>, separator: &str) -> String {
    let hidden = items.len().saturating_sub(MOST_SHOWN);
    (hidden > 0)
        .then(|| format!("... {hidden} more"))
        .into_iter()
        .chain(items.into_iter().skip(hidden))
        .collect::<Vec<_>>()
        .join(separator)
}

fn word(history: &History, time: Time) -> String {
    history.word(history.events[time])
}

fn subject(history: &History, about: Justified) -> String {
    match about {
        Justified::Transaction(txn) => history.title(txn),
        Justified::Event(time) => word(history, time),
    }
}

/// A transaction whose writes take no effect stands in brackets.
fn serialization(history: &History, serialization: &Serialization) -> String {
    let titles = serialization
        .order
        .iter()
        .map(|&Serialized { txn, commits }| {
            if commits {
                history.title(txn)
            } else {
                format!("({})", history.title(txn))
            }
        });
    let order = if serialization.order.is_empty() {
        "none".into()
    } else {
        abridged(titles.collect(), " ")
    };
    serialization.about.map_or_else(
        || order.clone(),
        |about| format!("for {}: {order}", subject(history, about)),
    )
}

/// Real time orders only the end of one transaction before the start of another. TMS2 also orders
/// reads and commits.
fn order_in_time(history: &History, end: Time, begin: Time) -> String {
    let has_ended = matches!(history.events[end].action, Action::Commit | Action::Abort);
    let is_start = history.events[..begin]
        .iter()
        .all(|earlier| earlier.txn != history.events[begin].txn);
    match (has_ended, is_start) {
        (true, true) => "real time".into(),
        (true, false) => "commit order".into(),
        (false, _) => format!(
            "{} comes before {}",
            word(history, end),
            word(history, begin)
        ),
    }
}

pub(crate) fn fault(history: &History, fault: &Fault) -> String {
    let word = |time: &Time| word(history, *time);
    match fault {
        Fault::NoSource(read) => format!("{} returns no value that it may see", word(read)),
        Fault::IgnoresOwnWrite(read) => {
            format!("{} does not return its transaction's own write", word(read))
        }
        Fault::IsStale(read) => format!("{} does not return the value committed last", word(read)),
        Fault::IsEarly(read) => format!(
            "{} returns a value that nobody has committed yet",
            word(read)
        ),
        Fault::NoOrder => "no order of the transactions makes all the reads legal".into(),
        Fault::TooSoon(later, earlier) => format!(
            "{} does not wait for {}, which does {}",
            word(later),
            history.title(history.events[*earlier].txn),
            word(earlier)
        ),
        Fault::Forbidden(reason) => reason.clone(),
        Fault::Cycle(steps) => {
            let step = |(txn, because): &(_, Because)| {
                let why = match because {
                    &Because::RealTime(end, begin) => order_in_time(history, end, begin),
                    Because::ReadFrom(read) => format!("read by {}", word(read)),
                    Because::Misses(read) => format!("{} misses a write of", word(read)),
                    Because::Hides(read) => format!("{} sees the write of", word(read)),
                    Because::CommitsFirst(variable) => {
                        format!("commits {} before", history.variables[*variable])
                    }
                };
                format!("{} -[{why}]-> ", history.title(*txn))
            };
            format!(
                "cycle {}{}",
                steps.iter().map(step).collect::<String>(),
                steps
                    .first()
                    .map_or_else(String::new, |first| history.title(first.0))
            )
        }
    }
}

fn reasons(judgement: &Judgement, judged: &Judged) -> Vec<String> {
    let history = judgement.history;
    match &judged.ruling {
        Err(stop) => vec![stop.to_string()],
        Ok(Ruling::Holds(all)) => abridged(
            all.iter().map(|one| serialization(history, one)).collect(),
            "\n",
        )
        .lines()
        .map(str::to_owned)
        .collect(),
        Ok(Ruling::Fails(_, why @ Fault::Forbidden(_))) => vec![fault(history, why)],
        Ok(Ruling::Fails(length, why)) => {
            vec![format!(
                "at event {length}, {}: {}",
                word(history, length - 1),
                fault(history, why)
            )]
        }
    }
}

pub(crate) fn needless(history: &History, abort: &NeedlessAbort) -> String {
    let culprits: Vec<String> = abort
        .caused_by
        .iter()
        .map(|&txn| history.title(txn))
        .collect();
    let cause = if culprits.is_empty() {
        String::new()
    } else {
        format!(" but for {}", culprits.join(" and "))
    };
    format!(
        "{} could have been {}{cause}",
        word(history, abort.time),
        history.word(abort.instead)
    )
}

fn release(history: &History, release: &Release) -> String {
    let overwriting = release.overwritten_at.map_or_else(String::new, |time| {
        format!("; overwriting: {} follows", word(history, time))
    });
    format!(
        "early release: {} reads {} while its transaction is live{overwriting}",
        word(history, release.read),
        word(history, release.write)
    )
}

fn title(judgement: &Judgement, judged: &Judged) -> String {
    let name = judged.criterion.name();
    if name.starts_with("model") {
        format!("{name} ({})", judgement.model.name())
    } else {
        name.into()
    }
}

fn warnings(history: &History) -> String {
    history
        .warnings()
        .iter()
        .map(|warning| warning_line(warning))
        .collect()
}

/// The answers alone.
pub(crate) fn summary(judgement: &Judgement) -> String {
    let row = |holds: Option<bool>| {
        let names: Vec<&str> = judgement
            .criteria
            .iter()
            .filter(|judged| judged.holds() == holds)
            .map(|judged| judged.criterion.name())
            .collect();
        names
            .chunks(5)
            .enumerate()
            .map(|(index, line)| {
                vec![
                    if index == 0 {
                        answer(holds)
                    } else {
                        String::new()
                    },
                    line.join(", "),
                ]
            })
            .collect::<Vec<_>>()
    };
    format!(
        "{}\n{}{}",
        styled(BOLD, &judgement.history.name),
        warnings(judgement.history),
        table("  ", &[Some(true), Some(false), None].map(row).concat())
    )
}

pub(crate) fn text(judgement: &Judgement) -> String {
    let history = judgement.history;
    let mut rows = Vec::new();
    let events = if history.events.len() > 4 * MOST_SHOWN {
        count(history.events.len(), "event")
    } else {
        history.words(&history.events)
    };
    let mut out = format!(
        "{}: {events}\n{}",
        styled(BOLD, &history.name),
        warnings(history)
    );
    for judged in &judgement.criteria {
        let mut reasons = reasons(judgement, judged).into_iter();
        rows.push(vec![
            title(judgement, judged),
            answer(judged.holds()),
            reasons.next().unwrap_or_default(),
        ]);
        rows.extend(reasons.map(|reason| vec![String::new(), String::new(), reason]));
    }
    out.push_str(&table("  ", &rows));
    for one in history.early_releases().iter().take(MOST_SHOWN) {
        say!(out, "  {}", release(history, one));
    }
    let review = |judged: &Judged| {
        let answers = match judged.aborts.as_ref()? {
            Err(stop) => vec![answer(None), answer(None), stop.to_string()],
            Ok(review) => {
                let aborts = abridged(
                    review
                        .needless
                        .iter()
                        .map(|abort| needless(history, abort))
                        .collect(),
                    "; ",
                );
                vec![
                    answer(Some(review.is_permissive())),
                    answer(Some(review.is_non_interfering())),
                    aborts,
                ]
            }
        };
        Some([vec![title(judgement, judged)], answers].concat())
    };
    let reviews: Vec<Vec<String>> = judgement.criteria.iter().filter_map(review).collect();
    if !reviews.is_empty()
        && history
            .events
            .iter()
            .any(|event| event.action == Action::Abort)
    {
        say!(out);
        out.push_str(&table(
            "  ",
            &[
                vec![
                    ["its aborts, by", "permissive", "non-interfering"]
                        .map(String::from)
                        .to_vec(),
                ],
                reviews,
            ]
            .concat(),
        ));
    }
    for judged in judgement.surprises() {
        say!(
            out,
            "  {}",
            styled(
                BAD,
                format!(
                    "the history expects the opposite for {}",
                    judged.criterion.name()
                )
            )
        )
    }
    out
}

pub(crate) fn json(judgement: &Judgement) -> Value {
    let history = judgement.history;
    let order = |one: &Serialization| {
        let entries: Vec<Value> = one
            .order
            .iter()
            .map(|&Serialized { txn, commits }| json!({ "transaction": history.title(txn), "commits": commits }))
            .collect();
        json!({ "for": one.about.map(|about| subject(history, about)), "order": entries })
    };
    let by_name = |value: &dyn Fn(&Judged) -> Option<Value>| -> serde_json::Map<_, _> {
        judgement
            .criteria
            .iter()
            .filter_map(|judged| Some((judged.criterion.name().into(), value(judged)?)))
            .collect()
    };
    let releases = history.early_releases();
    json!({
        "file": history.source.name,
        "name": history.name,
        "model": judgement.model.name(),
        "criteria": by_name(&|judged| Some(judged.holds().into())),
        "reasons": by_name(&|judged| Some(match &judged.ruling {
            Err(stop) => json!({ "unknown": stop.to_string() }),
            Ok(Ruling::Holds(all)) => json!({ "serializations": all.iter().map(order).collect::<Vec<_>>() }),
            Ok(Ruling::Fails(length, why)) => json!({ "prefix": length, "fault": fault(history, why) }),
        })),
        "aborts": by_name(&|judged| judged.aborts.as_ref()?.as_ref().ok().map(|review| json!({
            "permissive": review.is_permissive(),
            "non_interfering": review.is_non_interfering(),
            "needless": review.needless.iter().map(|abort| json!({
                "transaction": history.title(abort.instead.txn),
                "instead": history.word(abort.instead),
                "caused_by": abort.caused_by.iter().map(|&txn| history.title(txn)).collect::<Vec<_>>(),
            })).collect::<Vec<_>>(),
        }))),
        "warnings": history.warnings(),
        "early_release": !releases.is_empty(),
        "overwriting": releases.iter().any(|release| release.overwritten_at.is_some()),
    })
}
