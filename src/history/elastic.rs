//! Decides elastic opacity (Definition 13 of "Last-use Opacity"): the history must be opaque after
//! its elastic transactions are cut into pieces in some permitted way.

use super::opacity::{final_state_opacity_problem, solve_every_prefix};
use super::verdict::CriterionVerdict;
use super::{Action, Event, EventIndex, History, Transaction, Txn, Variable};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::id::IdVec;

/// The maximum number of ways of cutting the elastic transactions into pieces that the check of
/// elastic opacity tries before giving up.
const MAX_CUT_COMBINATIONS: usize = 20_000;
const TOO_MANY_CUTS: StopReason =
    StopReason::TooLarge("the number of ways to cut the elastic transactions");

/// A completed read or write, without its value.
#[derive(Clone, Copy)]
struct TimedAccess {
    time: EventIndex,
    variable: Variable,
    is_write: bool,
}

fn timed_accesses(history: &History, is_wanted: impl Fn(Txn) -> bool) -> Vec<TimedAccess> {
    let operation = |(time, event): (EventIndex, &Event)| match event.action {
        Action::Read(variable, _) => Some(TimedAccess {
            time,
            variable,
            is_write: false,
        }),
        Action::Write { variable, .. } => Some(TimedAccess {
            time,
            variable,
            is_write: true,
        }),
        _ => None,
    };
    history
        .events
        .iter()
        .enumerate()
        .filter(|(_, event)| is_wanted(event.txn))
        .filter_map(operation)
        .collect()
}

/// Returns the ways in which elastic opacity allows `txn` to be cut into pieces. Each cut lists the
/// times at which a piece other than the last ends. The first cut is empty, and leaves the
/// transaction whole.
fn permitted_cuts(history: &History, txn: Txn) -> Result<Vec<Vec<EventIndex>>, StopReason> {
    let own = timed_accesses(history, |other| other == txn);
    let others = timed_accesses(history, |other| other != txn);
    let is_written_between = |variable, a: &TimedAccess, b: &TimedAccess| {
        others
            .iter()
            .any(|w| w.is_write && w.variable == variable && a.time < w.time && w.time < b.time)
    };
    let can_cut_before = |at: usize| {
        let (left, right) = own.split_at(at);
        let separates = |a: &TimedAccess| {
            right.iter().any(|b| {
                is_written_between(a.variable, a, b) && is_written_between(b.variable, a, b)
            })
        };
        let both_write = left.iter().any(|op| op.is_write) && right.iter().any(|op| op.is_write);
        !both_write && !left.iter().any(separates)
    };
    let reads_before_writing = |piece: &[TimedAccess]| {
        (0..piece.len()).all(|at| {
            !piece[at].is_write
                || piece[..at]
                    .iter()
                    .any(|op| op.variable == piece[at].variable)
        })
    };
    let mut starts: Vec<Vec<usize>> = vec![vec![0]];
    for at in (2..own.len().saturating_sub(1)).filter(|&at| can_cut_before(at)) {
        let longer: Vec<Vec<usize>> = starts
            .iter()
            .filter(|cut| cut[cut.len() - 1] + 2 <= at)
            .map(|cut| [&cut[..], &[at]].concat())
            .collect();
        starts.extend(longer);
        if starts.len() > MAX_CUT_COMBINATIONS {
            return Err(TOO_MANY_CUTS);
        }
    }
    starts.retain(|cut| {
        cut.iter()
            .zip(cut[1..].iter().chain([&own.len()]))
            .skip(1)
            .all(|(&from, &to)| reads_before_writing(&own[from..to]))
    });
    Ok(starts
        .into_iter()
        .map(|cut| cut[1..].iter().map(|&at| own[at - 1].time).collect())
        .collect())
}

/// Cuts transactions after the events at the times `ends`. Each piece becomes a transaction that
/// commits or aborts as the original does. Also returns the original transaction of each piece.
fn apply_cuts(history: &History, ends: &[EventIndex]) -> (History, IdVec<Txn, Txn>) {
    let mut result = history.with_events(Vec::new());
    let mut origins: IdVec<Txn, Txn> = history.transactions.ids().collect();
    let mut piece = origins.clone();
    for (time, &Event { txn, action }) in history.events.iter().enumerate() {
        let current = &mut piece[txn];
        result.events.push(Event {
            txn: *current,
            action,
        });
        if ends.contains(&time) {
            let fate = history
                .events
                .iter()
                .rfind(|event| event.txn == txn)
                .map(|last| last.action)
                .filter(|last| matches!(last, Action::Commit | Action::Abort));
            result.events.extend(fate.map(|action| Event {
                txn: *current,
                action,
            }));
            *current = result.transactions.push(Transaction::default());
            origins.push(txn);
        }
    }
    (result, origins)
}

/// Decides elastic opacity. If no cut makes the history opaque, the fault reported is that of the
/// uncut history.
pub(super) fn elastic_opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    let uncut = solve_every_prefix(history, deadline, final_state_opacity_problem)?;
    if uncut.holds() {
        return Ok(uncut);
    }
    let elastic = history
        .transactions
        .ids()
        .filter(|&txn| history.transactions[txn].is_elastic);
    let options = elastic
        .map(|txn| permitted_cuts(history, txn))
        .collect::<Result<Vec<_>, _>>()?;
    let combinations = options
        .iter()
        .fold(1_usize, |product, cuts| product.saturating_mul(cuts.len()));
    for mut number in 1..combinations.min(MAX_CUT_COMBINATIONS) {
        let mut ends = Vec::new();
        for cuts in &options {
            ends.extend(&cuts[number % cuts.len()]);
            number /= cuts.len();
        }
        let (pieces, origins) = apply_cuts(history, &ends);
        if let CriterionVerdict::Holds(mut serializations) =
            solve_every_prefix(&pieces, deadline, final_state_opacity_problem)?
        {
            for piece in serializations.iter_mut().flat_map(|one| &mut one.order) {
                piece.txn = origins[piece.txn];
            }
            return Ok(CriterionVerdict::Holds(serializations));
        }
    }
    if combinations > MAX_CUT_COMBINATIONS {
        Err(TOO_MANY_CUTS)
    } else {
        Ok(uncut)
    }
}
