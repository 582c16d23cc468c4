//! The criteria that ask for one order of transactions, as Siek and Wojciechowski define them in
//! "Last-use Opacity".

use super::prefix::{Prefix, Status, Summary};
use super::problem::{Participant, Problem, Role};
use super::ruling::Ruling;
use super::search::OrderSearch;
use super::{Action, History, Time};
use crate::base::deadline::{Deadline, Stop};

/// The problem in which each transaction has the role that its status gives it, or takes no part.
pub(super) fn by_status<'p>(
    prefix: &'p Prefix,
    role: impl Fn(&Summary) -> Option<Role>,
) -> Problem<'p> {
    let participants = prefix
        .transactions()
        .filter_map(|(txn, summary)| Some(Participant::new(txn, summary, role(summary)?)));
    Problem::new(prefix.history.variables.len(), participants)
}

/// The transactions that commit in some completion are legal in an order that respects real time.
pub(super) fn strictly_serializable<'p>(prefix: &'p Prefix) -> Problem<'p> {
    by_status(prefix, |summary| match summary.status {
        Status::Committed => Some(Role::Commits),
        Status::CommitPending => Some(Role::CommitsOrIsLeftOut),
        Status::Live | Status::Aborted => None,
    })
}

/// Definition 6: the same, without real time.
fn serializable<'p>(prefix: &'p Prefix) -> Problem<'p> {
    let mut problem = strictly_serializable(prefix);
    for participant in problem.participants.iter_mut() {
        participant.begin = 0;
        participant.end = Time::MAX;
    }
    problem
}

/// Definition 7: every transaction of some completion is legal in an order that respects real time.
pub(super) fn final_state_opaque<'p>(prefix: &'p Prefix) -> Problem<'p> {
    by_status(prefix, |summary| match summary.status {
        Status::Committed => Some(Role::Commits),
        Status::CommitPending => Some(Role::CommitsOrAborts),
        Status::Live | Status::Aborted => Some(Role::Aborts),
    })
}

/// Definition 12: the committed transactions are strictly serializable, and the reads of each other
/// one fit among them.
pub(super) fn live_opaque<'p>(prefix: &'p Prefix) -> Problem<'p> {
    by_status(prefix, |summary| {
        Some(if summary.status == Status::Committed {
            Role::Commits
        } else {
            Role::Aborts
        })
    })
}

/// What a closing write promises will not follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Closing {
    LastWrite,
    AndNoAbort,
}

/// Definitions 21 and 24: as final-state opacity, but one that does not commit may see what another
/// such has decided.
pub(super) fn last_use_opaque<'p>(prefix: &'p Prefix, closing: Closing) -> Problem<'p> {
    let mut problem = final_state_opaque(prefix);
    for participant in &mut problem.participants {
        let keeps_promise = closing == Closing::LastWrite
            || !prefix.history.transactions[participant.txn].may_abort;
        participant.lends = prefix
            .get(participant.txn)
            .filter(|_| keeps_promise)
            .map_or(&[], |summary| &summary.decided);
    }
    problem
}

pub(super) fn on_every_prefix(
    history: &History,
    deadline: Deadline,
    pose: impl for<'p> Fn(&'p Prefix) -> Problem<'p>,
) -> Result<Ruling, Stop> {
    let mut prefix = Prefix::empty(history);
    let mut search = OrderSearch::new(deadline);
    let mut found = Vec::new();
    while let Some(event) = prefix.advance() {
        // Other events leave an order that was right as it is. A closing write adds to what a
        // borrower is shown.
        if matches!(
            event.action,
            Action::Read(..)
                | Action::Write {
                    is_closing: true,
                    ..
                }
                | Action::Commit
                | Action::Abort
        ) || prefix.length == history.events.len()
        {
            match search.order(&pose(&prefix), Some(event.txn))? {
                Ok(serialization) => found = vec![serialization],
                Err(fault) => return Ok(Ruling::Fails(prefix.length, fault)),
            }
        }
    }
    Ok(Ruling::Holds(found))
}

/// Going prefix by prefix is also the quick way to an order for the whole. Only if a prefix fails
/// does it take more.
pub(super) fn on_the_whole(
    history: &History,
    deadline: Deadline,
    pose: impl for<'p> Fn(&'p Prefix) -> Problem<'p>,
) -> Result<Ruling, Stop> {
    let by_prefixes = on_every_prefix(history, deadline, &pose)?;
    if matches!(by_prefixes, Ruling::Fails(length, _) if length < history.events.len())
        && let Ok(serialization) =
            OrderSearch::new(deadline).order(&pose(&Prefix::whole(history)), None)?
    {
        return Ok(Ruling::Holds(vec![serialization]));
    }
    Ok(by_prefixes)
}

/// Real time makes the search far smaller, and an order that respects it will do.
pub(super) fn serializability(history: &History, deadline: Deadline) -> Result<Ruling, Stop> {
    match on_the_whole(history, deadline, strictly_serializable)? {
        Ruling::Fails(..) => on_the_whole(history, deadline, serializable),
        holds => Ok(holds),
    }
}
