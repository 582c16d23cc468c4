//! Decides TMS1, as Attiya, Gotsman, Hans and Rinetzky define it, and TMS2, as Doherty, Groves,
//! Luchangco and Moir define it.

use super::opacity::{
    problem_with_roles, solve_every_prefix, solve_every_prefix_unwindowed,
    strict_serializability_problem,
};
use super::prefix::{Prefix, Status, TxnSummary};
use super::problem::{AllowedOutcomes, InclusionConstraint, OrderingProblem, Participant};
use super::search::OrderSearch;
use super::verdict::{CriterionVerdict, RecentSerializations, Serialization, SerializationSubject};
use super::{Action, EventIndex, History};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::id::Id;
use crate::base::relation::BitSet;

/// Decides TMS1 (Attiya et al., Definition 6): the committed transactions are strictly
/// serializable, and each response is explained by a legal serial order of some of the transactions
/// that have invoked their commit.
pub(super) fn tms1(history: &History, deadline: &Deadline) -> Result<CriterionVerdict, StopReason> {
    let committed = solve_every_prefix(history, deadline, strict_serializability_problem)?;
    let checked = if let CriterionVerdict::Fails(length, _) = committed {
        length
    } else {
        history.events.len()
    };
    let mut prefix = Prefix::empty(history);
    let mut search = OrderSearch::new(deadline);
    let mut pasts = RecentSerializations::default();
    while let Some(event) = prefix.advance().filter(|_| prefix.length <= checked) {
        let Some(own) = prefix.get(event.txn) else {
            continue;
        };
        // A serial order that explains a transaction's earlier responses also explains a write, so
        // a write needs a new check only if it is the first response of its transaction.
        let is_read = matches!(event.action, Action::Read(..));
        if is_read
            || (own.begin == own.last_event_time
                && matches!(event.action, Action::Start | Action::Write { .. }))
        {
            match search.find_serial_order(&possible_past_problem(&prefix, own), Some(event.txn))? {
                Ok(mut past) if is_read => {
                    let reader = past.order.iter().position(|one| one.txn == event.txn);
                    past.order.truncate(reader.unwrap_or(0));
                    pasts.push(Some(SerializationSubject::Event(own.last_event_time)), past);
                }
                Ok(_) => {}
                Err(fault) => return Ok(CriterionVerdict::Fails(prefix.length, fault)),
            }
        }
    }
    let CriterionVerdict::Holds(serializations) = committed else {
        return Ok(committed);
    };
    for serialization in serializations {
        pasts.push(None, serialization);
    }
    Ok(pasts.into_verdict())
}

/// Builds the TMS1 problem of explaining the reads of the transaction `own` (a "possible past" in
/// Attiya et al., Definition 4) by a set of transactions that have invoked their commit, all
/// treated as committed. Among the real-time predecessors of an included transaction, exactly the
/// committed ones are included.
fn possible_past_problem<'p>(prefix: &'p Prefix, own: &TxnSummary) -> OrderingProblem<'p> {
    let mut problem = problem_with_roles(prefix, |other| match other.status {
        _ if other.begin == own.begin => Some(AllowedOutcomes::Aborts),
        Status::Committed if other.end() < own.begin => Some(AllowedOutcomes::Commits),
        _ if other.end() < own.begin => None,
        _ => other
            .commit_invoked_at
            .map(|_| AllowedOutcomes::CommitsOrIsLeftOut),
    });
    let optional: Vec<_> = problem
        .participants
        .iter()
        .enumerate()
        .filter(|(_, one)| one.role == AllowedOutcomes::CommitsOrIsLeftOut)
        .collect();
    let is_committed = |one: &Participant| {
        prefix
            .get(one.txn)
            .is_some_and(|summary| summary.status == Status::Committed)
    };
    let mut inclusion_constraints = Vec::new();
    for &(given, later) in &optional {
        for &(other, earlier) in &optional {
            if earlier.precedes(later) {
                inclusion_constraints.push(InclusionConstraint {
                    premise_index: given,
                    constrained_index: other,
                    must_be_included: is_committed(earlier),
                });
            }
        }
    }
    problem.inclusion_constraints = inclusion_constraints;
    problem
}

/// Decides TMS2, by ordering the moments at which reads and commits take effect.
pub(super) fn tms2(history: &History, deadline: &Deadline) -> Result<CriterionVerdict, StopReason> {
    let mut verdict = solve_every_prefix_unwindowed(history, deadline, tms2_problem)?;
    if let CriterionVerdict::Holds(serializations) = &mut verdict {
        let whole = Prefix::whole(history);
        let committed: BitSet = whole.committed().map(|(txn, _)| txn.index()).collect();
        for Serialization { order, .. } in serializations {
            // TMS2 orders each read and each commit separately, so a transaction can appear several
            // times. Only its last appearance is reported.
            let mut seen = BitSet::default();
            order.reverse();
            order.retain(|moment| seen.insert(moment.txn.index()));
            order.reverse();
            for last in order {
                last.commits |= committed.contains(last.txn.index());
            }
        }
    }
    Ok(verdict)
}

/// Builds the ordering problem for TMS2, which orders individual reads and commits. A writer takes
/// effect at one moment during its commit, when all that it read is still current. Each read, with
/// the transaction's earlier reads, must have been current at some moment since the transaction
/// began.
fn tms2_problem<'p>(prefix: &'p Prefix) -> OrderingProblem<'p> {
    let first_free_key = prefix.history.transactions.len();
    let mut problem = OrderingProblem::new(prefix.history.variables.len(), []);
    for (txn, summary) in prefix.transactions() {
        let whole = Participant::new(txn, summary, AllowedOutcomes::Aborts);
        let snapshots = summary
            .external_reads
            .iter()
            .enumerate()
            .map(|(index, read)| Participant {
                stable_id: first_free_key + read.time,
                end: read.time,
                reads: &summary.external_reads[..=index],
                writes: &[],
                ..whole
            });
        problem.participants.extend(snapshots);
        let role = match summary.status {
            _ if !summary.reads_ignoring_own_write.is_empty() => AllowedOutcomes::Aborts,
            Status::Committed if !summary.writes.is_empty() => AllowedOutcomes::Commits,
            Status::CommitPending if !summary.writes.is_empty() => {
                AllowedOutcomes::CommitsOrIsLeftOut
            }
            _ => continue,
        };
        let begin: EventIndex = summary.commit_invoked_at.unwrap_or(summary.begin);
        problem.participants.push(Participant {
            role,
            begin,
            ..whole
        });
    }
    problem.with_version_order(prefix.history)
}
