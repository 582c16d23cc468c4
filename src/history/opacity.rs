//! Decides serializability and the variants of opacity that ask for a single order of transactions,
//! as Siek and Wojciechowski define them in "Last-use Opacity".

use rustc_hash::FxHashSet;

use super::levels::{self, BaseOrder, Level};
use super::prefix::{Prefix, Status, TxnSummary};
use super::problem::{AllowedOutcomes, OrderingProblem, Participant};
use super::search::OrderSearch;
use super::verdict::CriterionVerdict;
use super::window::WindowedSearch;
use super::{Action, EventIndex, History};
use crate::base::deadline::{Deadline, StopReason};

/// The number of transactions up to which checking every prefix of a history takes negligible time.
const MAX_SHORT_HISTORY_TRANSACTIONS: usize = 100;

/// Builds the problem of serially ordering the transactions of `prefix`. `role` says whether each
/// may commit, abort or be left out, and returns `None` for a transaction to ignore.
pub(super) fn problem_with_roles<'p>(
    prefix: &'p Prefix,
    role: impl Fn(&TxnSummary) -> Option<AllowedOutcomes>,
) -> OrderingProblem<'p> {
    let participants = prefix
        .transactions()
        .filter_map(|(txn, summary)| Some(Participant::new(txn, summary, role(summary)?)));
    OrderingProblem::new(prefix.history.variables.len(), participants)
        .with_version_order(prefix.history)
}

/// Builds the problem for strict serializability: the transactions that commit in some completion
/// of the prefix are legal in an order that respects real time.
pub(super) fn strict_serializability_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| match summary.status {
        Status::Committed => Some(AllowedOutcomes::Commits),
        Status::CommitPending => Some(AllowedOutcomes::CommitsOrIsLeftOut),
        Status::Live | Status::Aborted => None,
    })
}

/// Builds the problem for serializability: the transactions that commit in some completion of the
/// prefix are legal in some order, regardless of real time.
fn serializability_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    let mut problem = strict_serializability_problem(prefix);
    for participant in problem.participants.iter_mut() {
        participant.begin = 0;
        participant.end = EventIndex::MAX;
    }
    problem
}

/// Builds the problem for final-state opacity ("Last-use Opacity", Definition 7): every transaction
/// of some completion is legal in an order that respects real time.
pub(super) fn final_state_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| match summary.status {
        Status::Committed => Some(AllowedOutcomes::Commits),
        Status::CommitPending => Some(AllowedOutcomes::CommitsOrAborts),
        Status::Live | Status::Aborted => Some(AllowedOutcomes::Aborts),
    })
}

/// Builds the problem for live opacity ("Last-use Opacity", Definition 12): the committed
/// transactions are strictly serializable, and every other transaction's reads are legal at some
/// position in that serial order.
pub(super) fn live_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    problem_with_roles(prefix, |summary| {
        Some(if summary.status == Status::Committed {
            AllowedOutcomes::Commits
        } else {
            AllowedOutcomes::Aborts
        })
    })
}

/// The condition under which last-use opacity lets other transactions read a write while its
/// transaction is still live. Such a write is called a closing write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ClosingWriteRule {
    /// The transaction will not write the variable again.
    LastWrite,
    /// The transaction will neither write the variable again nor ask to abort (a β-closing write).
    LastWriteAndNoAbort,
}

/// Builds the problem for last-use opacity ("Last-use Opacity", Definitions 21 and 24). It relaxes
/// final-state opacity: an uncommitted transaction may see another's last write of a variable while
/// that transaction is still live.
pub(super) fn last_use_opacity_problem<'p>(
    prefix: &'p Prefix,
    closing: ClosingWriteRule,
) -> OrderingProblem<'p> {
    let mut problem = final_state_opacity_problem(prefix);
    for participant in &mut problem.participants {
        let keeps_promise = closing == ClosingWriteRule::LastWrite
            || !prefix.history.transactions[participant.txn].may_abort;
        participant.released_variables = prefix
            .get(participant.txn)
            .filter(|_| keeps_promise)
            .map_or(&[], |summary| &summary.closed_variables);
    }
    problem
}

/// Builds the problem for du-opacity: final-state opacity, where each read is also legal among the
/// transactions that had invoked their commit before it. See Attiya, Hans, Kuznetsov and Ravi,
/// "Safety of Deferred Update in Transactional Memory".
pub(super) fn du_opacity_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    OrderingProblem {
        requires_deferred_update: true,
        ..final_state_opacity_problem(prefix)
    }
}

/// Returns whether no variable is given the same value twice, counting its initial value.
fn has_unique_values(history: &History) -> bool {
    let mut written = FxHashSet::default();
    history.events.iter().all(|event| match event.action {
        Action::Write {
            variable, value, ..
        } => value != 0 && written.insert((variable, value)),
        _ => true,
    })
}

/// Returns whether the history is long, has unique values and states no version order. One search
/// over such a history is far quicker than a search for each prefix.
fn suits_single_search(history: &History) -> bool {
    history.transactions.len() > MAX_SHORT_HISTORY_TRANSACTIONS
        && history.version_order.is_empty()
        && has_unique_values(history)
}

/// Decides opacity: every prefix of the history is final-state opaque.
pub(super) fn opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    if suits_single_search(history) {
        levels::opacity(history, deadline)
    } else {
        solve_every_prefix(history, deadline, final_state_opacity_problem)
    }
}

/// Decides du-opacity. Attiya et al. prove that with unique values it coincides with opacity, which
/// is quicker to decide.
pub(super) fn du_opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    if has_unique_values(history) {
        opacity(history, deadline)
    } else {
        solve_every_prefix_unwindowed(history, deadline, du_opacity_problem)
    }
}

/// Checks that the ordering problem built for each prefix of `history` has a solution, reordering
/// only recent transactions where possible. Each transaction may appear at most once in a problem.
pub(super) fn solve_every_prefix(
    history: &History,
    deadline: &Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<CriterionVerdict, StopReason> {
    // A stated version order may constrain arbitrarily old transactions, so their positions in the
    // serial order cannot be fixed early.
    solve_prefixes_in_turn(
        history,
        deadline,
        build_problem,
        history.version_order.is_empty(),
    )
}

/// Checks that the ordering problem built for each prefix of `history` has a solution, keeping
/// every transaction in the search. Accepts any problem, but takes time quadratic in the length of
/// the history.
pub(super) fn solve_every_prefix_unwindowed(
    history: &History,
    deadline: &Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<CriterionVerdict, StopReason> {
    solve_prefixes_in_turn(history, deadline, build_problem, false)
}

/// Solves the ordering problem for each prefix of `history` in turn. If `may_freeze` is true, old
/// transactions are fixed in place and dropped from the search.
fn solve_prefixes_in_turn(
    history: &History,
    deadline: &Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
    may_freeze: bool,
) -> Result<CriterionVerdict, StopReason> {
    let mut window = WindowedSearch::new(history, deadline);
    while let Some(event) = window.prefix.advance() {
        // Only a read, a commit, an abort or a transaction's last write of a variable can
        // invalidate a legal serial order. A last write can because last-use opacity makes it
        // visible to the transactions that already read from its writer.
        let may_invalidate = match event.action {
            Action::Read(..) | Action::Commit | Action::Abort => true,
            Action::Write { is_closing, .. } => is_closing,
            _ => false,
        };
        let is_last = window.prefix.length == history.events.len();
        if !may_invalidate && !is_last {
            continue;
        }
        match window.order_recent_transactions(event.txn, &build_problem)? {
            Err(fault) => return Ok(CriterionVerdict::Fails(window.prefix.length, fault)),
            Ok(open) if is_last => {
                return Ok(CriterionVerdict::Holds(vec![
                    window.prepend_frozen_transactions(open),
                ]));
            }
            Ok(_) if may_freeze => window.freeze_old_transactions(&build_problem),
            Ok(_) => {}
        }
    }
    Ok(CriterionVerdict::Holds(Vec::new()))
}

/// Checks that the ordering problem built for the whole history has a solution. Solving prefix by
/// prefix is the quickest way to find one, so a direct search runs only if a proper prefix fails.
pub(super) fn solve_whole_history(
    history: &History,
    deadline: &Deadline,
    build_problem: impl for<'p> Fn(&'p Prefix) -> OrderingProblem<'p>,
) -> Result<CriterionVerdict, StopReason> {
    let by_prefixes = solve_every_prefix(history, deadline, &build_problem)?;
    if matches!(by_prefixes, CriterionVerdict::Fails(length, _) if length < history.events.len())
        && let Ok(serialization) = OrderSearch::new(deadline)
            .find_serial_order(&build_problem(&Prefix::whole(history)), None)?
    {
        return Ok(CriterionVerdict::Holds(vec![serialization]));
    }
    Ok(by_prefixes)
}

/// Decides serializability ("Last-use Opacity", Definition 6), which is strict if `base_order` is
/// real time.
pub(super) fn serializability(
    history: &History,
    base_order: BaseOrder,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    // An order that respects real time proves both plain and strict serializability, and is easier
    // to find when values repeat.
    if !suits_single_search(history)
        && let holds @ CriterionVerdict::Holds(_) =
            solve_every_prefix(history, deadline, strict_serializability_problem)?
    {
        return Ok(holds);
    }
    match levels::judge_isolation_level(history, Level::Serializable, base_order, deadline) {
        Err(StopReason::TooLarge(_)) if base_order == BaseOrder::RealTime => {
            solve_whole_history(history, deadline, strict_serializability_problem)
        }
        Err(StopReason::TooLarge(_)) => {
            solve_whole_history(history, deadline, serializability_problem)
        }
        verdict => verdict,
    }
}
