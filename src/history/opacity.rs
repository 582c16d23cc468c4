//! The criteria that ask for one order of transactions, as Siek and Wojciechowski define them in
//! "Last-use Opacity".

use rustc_hash::FxHashSet;

use super::levels::{self, BaseOrder, Level};
use super::prefix::{Prefix, Status, TxnSummary};
use super::problem::{OrderingProblem, Participant, Role};
use super::search::OrderSearch;
use super::verdict::Ruling;
use super::window::WindowedSearch;
use super::{Action, History, Time};
use crate::base::deadline::{Deadline, Stop};

/// Up to so many transactions, going prefix by prefix takes no time.
const SHORT_HISTORY: usize = 100;

/// The problem in which each transaction has the role that its status gives it, or takes no part.
pub(super) fn problem_with_roles<'p>(
    prefix: &'p Prefix,
    role: impl Fn(&TxnSummary) -> Option<Role>,
) -> OrderingProblem<'p> {
    let participants = prefix
        .transactions()
        .filter_map(|(txn, summary)| Some(Participant::new(txn, summary, role(summary)?)));
    OrderingProblem::new(prefix.history.variables.len(), participants)
        .with_version_order(prefix.history)
}

/// The transactions that commit in some completion are legal in an order that respects real time.
pub(super) fn strict_serializability_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| match summary.status {
        Status::Committed => Some(Role::Commits),
        Status::CommitPending => Some(Role::CommitsOrIsLeftOut),
        Status::Live | Status::Aborted => None,
    })
}

/// The same, without real time.
fn serializability_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    let mut problem = strict_serializability_problem(prefix);
    for participant in problem.participants.iter_mut() {
        participant.begin = 0;
        participant.end = Time::MAX;
    }
    problem
}

/// Definition 7: every transaction of some completion is legal in an order that respects real time.
pub(super) fn final_state_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| match summary.status {
        Status::Committed => Some(Role::Commits),
        Status::CommitPending => Some(Role::CommitsOrAborts),
        Status::Live | Status::Aborted => Some(Role::Aborts),
    })
}

/// Definition 12: the committed transactions are strictly serializable, and the reads of each other
/// one fit among them.
pub(super) fn live_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| {
        Some(if summary.status == Status::Committed {
            Role::Commits
        } else {
            Role::Aborts
        })
    })
}

/// What a closing write promises will not follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ClosingPromise {
    LastWrite,
    LastWriteAndNoAbort,
}

/// Definitions 21 and 24: as final-state opacity, but one that does not commit may see what another
/// such has decided.
pub(super) fn last_use_opacity_problem<'p>(
    prefix: &'p Prefix,
    closing: ClosingPromise,
) -> OrderingProblem<'p> {
    let mut problem = final_state_opacity_problem(prefix);
    for participant in &mut problem.participants {
        let keeps_promise = closing == ClosingPromise::LastWrite
            || !prefix.history.transactions[participant.txn].may_abort;
        participant.released_variables = prefix
            .get(participant.txn)
            .filter(|_| keeps_promise)
            .map_or(&[], |summary| &summary.closed_variables);
    }
    problem
}

/// Attiya, Hans, Kuznetsov and Ravi, "Safety of Deferred Update in Transactional Memory": as
/// final-state opacity, and each read is also legal among those that had invoked their commit by then.
pub(super) fn du_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    OrderingProblem {
        defers_updates: true,
        ..final_state_opacity_problem(prefix)
    }
}

/// Whether no variable is given a value twice, the initial one included.
fn has_unique_values(history: &History) -> bool {
    let mut written = FxHashSet::default();
    history.events.iter().all(|event| match event.action {
        Action::Write {
            variable, value, ..
        } => value != 0 && written.insert((variable, value)),
        _ => true,
    })
}

/// Whether one search for the whole is far quicker than one for each prefix.
fn suits_single_search(history: &History) -> bool {
    history.transactions.len() > SHORT_HISTORY
        && history.version_order.is_empty()
        && has_unique_values(history)
}

pub(super) fn opacity(history: &History, deadline: Deadline) -> Result<Ruling, Stop> {
    if suits_single_search(history) {
        levels::opacity(history, deadline)
    } else {
        on_every_prefix(history, deadline, final_state_opacity_problem)
    }
}

/// With unique values it is opacity, as they prove, and that is quicker to judge.
pub(super) fn du_opacity(history: &History, deadline: Deadline) -> Result<Ruling, Stop> {
    if has_unique_values(history) {
        opacity(history, deadline)
    } else {
        on_every_prefix_unwindowed(history, deadline, du_opacity_problem)
    }
}

/// For a problem with at most one participant for each transaction.
pub(super) fn on_every_prefix(
    history: &History,
    deadline: Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<Ruling, Stop> {
    // A stated order may tie a transaction to any other, however long ago.
    solve_prefixes(
        history,
        deadline,
        build_problem,
        history.version_order.is_empty(),
    )
}

/// For any problem, in a time that grows with the square of the history's length.
pub(super) fn on_every_prefix_unwindowed(
    history: &History,
    deadline: Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<Ruling, Stop> {
    solve_prefixes(history, deadline, build_problem, false)
}

fn solve_prefixes(
    history: &History,
    deadline: Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
    may_settle: bool,
) -> Result<Ruling, Stop> {
    let mut window = WindowedSearch::new(history, deadline);
    while let Some(event) = window.prefix.advance() {
        // Other events leave an order that was right as it is. A closing write adds to what a
        // borrower is shown.
        let may_invalidate = match event.action {
            Action::Read(..) | Action::Commit | Action::Abort => true,
            Action::Write { is_closing, .. } => is_closing,
            _ => false,
        };
        let is_last = window.prefix.length == history.events.len();
        if !may_invalidate && !is_last {
            continue;
        }
        match window.order(event.txn, &build_problem)? {
            Err(fault) => return Ok(Ruling::Fails(window.prefix.length, fault)),
            Ok(open) if is_last => return Ok(Ruling::Holds(vec![window.with_settled_head(open)])),
            Ok(_) if may_settle => window.settle(&build_problem),
            Ok(_) => {}
        }
    }
    Ok(Ruling::Holds(Vec::new()))
}

/// Going prefix by prefix is also the quick way to an order for the whole. Only if a prefix fails
/// does it take more.
pub(super) fn on_whole_history(
    history: &History,
    deadline: Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<Ruling, Stop> {
    let by_prefixes = on_every_prefix(history, deadline, &build_problem)?;
    if matches!(by_prefixes, Ruling::Fails(length, _) if length < history.events.len())
        && let Ok(serialization) =
            OrderSearch::new(deadline).order(&build_problem(&Prefix::whole(history)), None)?
    {
        return Ok(Ruling::Holds(vec![serialization]));
    }
    Ok(by_prefixes)
}

/// Definition 6, with real time or without.
pub(super) fn serializability(
    history: &History,
    base_order: BaseOrder,
    deadline: Deadline,
) -> Result<Ruling, Stop> {
    // An order that respects real time will do for both, and is easier to find where values repeat.
    if !suits_single_search(history)
        && let holds @ Ruling::Holds(_) =
            on_every_prefix(history, deadline, strict_serializability_problem)?
    {
        return Ok(holds);
    }
    match levels::judge(history, Level::Serializable, base_order, deadline) {
        Err(Stop::TooLarge(_)) if base_order == BaseOrder::RealTime => {
            on_whole_history(history, deadline, strict_serializability_problem)
        }
        Err(Stop::TooLarge(_)) => on_whole_history(history, deadline, serializability_problem),
        verdict => verdict,
    }
}
