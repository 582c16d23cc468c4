//! Finds the arrows and the transactions that show why a history fails a criterion.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::arrow::{Arrow, Emphasis};
use crate::history::{
    Action, CriterionViolation, EventIndex, History, ModelEdge, OrderReason, Txn, Variable,
};

/// Returns the positions in the history of a transaction's events.
pub(super) fn event_times_of(
    history: &History,
    txn: Txn,
) -> impl DoubleEndedIterator<Item = EventIndex> {
    history
        .events
        .iter()
        .positions(move |event| event.txn == txn)
}

fn last_write(history: &History, txn: Txn, wanted: Variable) -> Option<EventIndex> {
    event_times_of(history, txn).rfind(|&time| {
        matches!(history.events[time].action, Action::Write { variable, .. } if variable == wanted)
    })
}

pub(super) fn history_arrow(
    history: &History,
    from: EventIndex,
    to: EventIndex,
    relation: &str,
    emphasis: Emphasis,
) -> Arrow {
    let word = |time: EventIndex| history.format_event(history.events[time]);
    Arrow {
        from,
        to,
        relation: relation.into(),
        lift_origin: None,
        emphasis,
        description: format!("{} -{relation}-> {}", word(from), word(to)),
    }
}

pub(super) fn violation_arrows(history: &History, fault: &CriterionViolation) -> Vec<Arrow> {
    let stressed =
        |(from, to, relation)| history_arrow(history, from, to, relation, Emphasis::Stressed);
    match *fault {
        CriterionViolation::KnownAnomaly(_, ref fault) => violation_arrows(history, fault),
        CriterionViolation::UncommittedRead(read, write)
        | CriterionViolation::IntermediateRead(read, write) => {
            vec![stressed((write, read, "wr"))]
        }
        CriterionViolation::UnfinishedConflict(later, earlier) => {
            vec![stressed((earlier, later, "too soon"))]
        }
        CriterionViolation::Cycle(ref steps) => {
            let next = steps.iter().cycle().skip(1);
            let ends =
                |(&(first, because), &(second, _))| ordering_edge(history, first, because, second);
            steps
                .iter()
                .zip(next)
                .filter_map(ends)
                .map(stressed)
                .collect()
        }
        CriterionViolation::ForbiddenByModel(_, ref edges) => {
            let drawn = |edge: &ModelEdge| {
                history_arrow(
                    history,
                    edge.from,
                    edge.to,
                    &edge.relation,
                    Emphasis::Stressed,
                )
            };
            edges.iter().map(drawn).collect()
        }
        CriterionViolation::NoSource(_)
        | CriterionViolation::IgnoresOwnWrite(_)
        | CriterionViolation::StaleRead(_)
        | CriterionViolation::ReadBeforeCommit(_)
        | CriterionViolation::NoOrder => Vec::new(),
    }
}

/// Returns the transactions that are involved in a violation. The set is empty if no particular
/// transaction is to blame.
pub(super) fn transactions_at_fault(
    history: &History,
    fault: &CriterionViolation,
) -> BTreeSet<Txn> {
    let times: Vec<EventIndex> = match *fault {
        CriterionViolation::KnownAnomaly(_, ref fault) => {
            return transactions_at_fault(history, fault);
        }
        CriterionViolation::Cycle(ref steps) => return steps.iter().map(|&(txn, _)| txn).collect(),
        CriterionViolation::NoSource(read)
        | CriterionViolation::IgnoresOwnWrite(read)
        | CriterionViolation::StaleRead(read)
        | CriterionViolation::ReadBeforeCommit(read) => {
            let writes = [
                history.source_write_time(read, None),
                last_committed_write(history, read),
            ];
            writes.into_iter().flatten().chain([read]).collect()
        }
        _ => violation_arrows(history, fault)
            .iter()
            .flat_map(|arrow| [arrow.from, arrow.to])
            .collect(),
    };
    times
        .into_iter()
        .map(|time| history.events[time].txn)
        .collect()
}

/// Returns the last write to the variable of `read` that was committed before the read.
fn last_committed_write(history: &History, read: EventIndex) -> Option<EventIndex> {
    let variable = history.events[read].action.variable()?;
    let earlier = history.events[..read].iter().rev();
    earlier
        .filter(|event| event.action == Action::Commit)
        .find_map(|event| last_write(history, event.txn, variable))
}

/// Returns the two events that order transaction `first` before `second`, and the name of the
/// relation between them.
fn ordering_edge(
    history: &History,
    first: Txn,
    because: OrderReason,
    second: Txn,
) -> Option<(EventIndex, EventIndex, &'static str)> {
    let variable = |read: EventIndex| history.events[read].action.variable();
    let write = |txn, variable| last_write(history, txn, variable);
    let writes = |variable| Some((write(first, variable)?, write(second, variable)?, "ww"));
    match because {
        OrderReason::RealTime(end, begin) => Some((end, begin, "real time")),
        OrderReason::Session => Some((
            event_times_of(history, first).next_back()?,
            event_times_of(history, second).next()?,
            "session",
        )),
        OrderReason::ReadFrom(read) => Some((write(first, variable(read)?)?, read, "wr")),
        OrderReason::MissesWrite(read) => Some((read, write(second, variable(read)?)?, "rw")),
        OrderReason::HiddenWrite(read) => writes(variable(read)?),
        OrderReason::CommitsFirst(variable) | OrderReason::VersionOrder(variable) => {
            writes(variable)
        }
    }
}
