//! Decides conflict opacity, local opacity and virtual world consistency, as Kuznetsov and Peri
//! define them in "On Non-Interference of Transactions". A commit takes effect at its response, and
//! an incomplete transaction counts as aborted.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::opacity::problem_with_roles;
use super::precedence::{Lifetime, PrecedenceGraph};
use super::verdict::{
    CriterionVerdict, CriterionViolation, OrderReason, RecentSerializations, Serialization,
    SerializationEntry, SerializationSubject, failing_verdict_at,
};

use super::prefix::{Access, Prefix, Status, TxnSummary};
use super::problem::{AllowedOutcomes, InclusionConstraint, OrderingProblem, Participant};
use super::search::OrderSearch;
use super::{EventIndex, History, Txn, Variable};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::id::IdVec;

/// A committed value of a variable, with its writer and the time of the commit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Version {
    commit_time: EventIndex,
    writer: Txn,
    value: i64,
}

/// The committed versions of each variable, in commit order.
struct CommittedVersions {
    by_variable: IdVec<Variable, Vec<Version>>,
}

impl CommittedVersions {
    fn from_prefix(prefix: &Prefix) -> Self {
        let mut by_variable = IdVec::filled(Vec::new(), prefix.history.variables.len());
        for (writer, summary) in prefix.committed() {
            for write in &summary.writes {
                by_variable[write.variable].push(Version {
                    commit_time: summary.last_event_time,
                    writer,
                    value: write.value,
                });
            }
        }
        for versions in by_variable.iter_mut() {
            versions.sort_unstable();
        }
        Self { by_variable }
    }

    /// Splits the versions of the variable that `read` reads into those committed before the read
    /// and those committed after it.
    fn split_at_read(&self, read: &Access) -> (&[Version], &[Version]) {
        let all = &self.by_variable[read.variable];
        all.split_at(all.partition_point(|version| version.commit_time < read.time))
    }

    /// Returns the transactions that committed the value of `read` before the read happened.
    fn possible_writers(&self, read: &Access) -> impl Iterator<Item = Txn> {
        let (earlier, _) = self.split_at_read(read);
        earlier
            .iter()
            .filter(|version| version.value == read.value)
            .map(|version| version.writer)
    }

    /// Finds a transaction's first read that ignores its own write, or whose value comes neither
    /// from an earlier commit nor from the initial state.
    fn first_invalid_read(&self, summary: &TxnSummary) -> Option<(EventIndex, CriterionViolation)> {
        let early = summary
            .external_reads
            .iter()
            .find(|read| read.value != 0 && self.possible_writers(read).next().is_none());
        let read_ignoring_own_write = summary
            .reads_ignoring_own_write
            .first()
            .map(|read| (read.time, CriterionViolation::IgnoresOwnWrite(read.time)));
        early
            .map(|read| (read.time, CriterionViolation::ReadBeforeCommit(read.time)))
            .into_iter()
            .chain(read_ignoring_own_write)
            .min_by_key(|(time, _)| *time)
    }
}

/// Decides a criterion that judges each transaction separately, such as local opacity, by calling
/// `judge` on each transaction at its last event. After a failure, earlier events are judged too,
/// to find the shortest failing prefix.
fn check_each_transaction(
    history: &History,
    mut judge: impl FnMut(
        &Prefix,
        Txn,
        &TxnSummary,
    ) -> Result<Result<Serialization, CriterionViolation>, StopReason>,
) -> Result<CriterionVerdict, StopReason> {
    let whole = Prefix::whole(history);
    let mut serializations = RecentSerializations::default();
    let mut prefix = Prefix::empty(history);
    while let Some(event) = prefix.advance() {
        let Some(own) = prefix.get(event.txn).filter(|own| {
            whole
                .get(event.txn)
                .is_some_and(|all| all.last_event_time == own.last_event_time)
        }) else {
            continue;
        };
        match judge(&prefix, event.txn, own)? {
            Ok(serialization) => serializations.push(
                Some(SerializationSubject::Transaction(event.txn)),
                serialization,
            ),
            Err(fault) => {
                let earlier = shorter_failing_prefix(&whole, prefix.length, judge)?;
                return Ok(earlier.unwrap_or(CriterionVerdict::Fails(prefix.length, fault)));
            }
        }
    }
    Ok(serializations.into_verdict())
}

/// Finds the shortest failing prefix with fewer than `length` events. Only the transactions that
/// had not finished before the last of those `length` events are judged, since the others have
/// already passed.
fn shorter_failing_prefix(
    whole: &Prefix,
    length: usize,
    mut judge: impl FnMut(
        &Prefix,
        Txn,
        &TxnSummary,
    ) -> Result<Result<Serialization, CriterionViolation>, StopReason>,
) -> Result<Option<CriterionVerdict>, StopReason> {
    let mut shorter = Prefix::empty(whole.history);
    while let Some(event) = shorter.advance().filter(|_| shorter.length < length) {
        let still_runs = whole
            .get(event.txn)
            .is_some_and(|all| all.last_event_time + 1 >= length);
        if let Some(own) = shorter.get(event.txn).filter(|_| still_runs)
            && let Err(fault) = judge(&shorter, event.txn, own)?
        {
            return Ok(Some(CriterionVerdict::Fails(shorter.length, fault)));
        }
    }
    Ok(None)
}

fn role_by_status(summary: &TxnSummary) -> AllowedOutcomes {
    if summary.status == Status::Committed {
        AllowedOutcomes::Commits
    } else {
        AllowedOutcomes::Aborts
    }
}

/// Decides local opacity (Kuznetsov and Peri, Definition 4): each transaction, together with the
/// transactions that committed before its last event, forms an opaque history.
pub(super) fn local_opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    let versions = CommittedVersions::from_prefix(&Prefix::whole(history));
    let mut search = OrderSearch::new(deadline);
    check_each_transaction(history, |prefix, txn, own| {
        match versions.first_invalid_read(own) {
            Some((_, fault)) => Ok(Err(fault)),
            None => search.find_serial_order(
                &problem_with_roles(prefix, |other| {
                    (other.status == Status::Committed || other.begin == own.begin)
                        .then(|| role_by_status(other))
                }),
                Some(txn),
            ),
        }
    })
}

/// Orders the transactions that `is_in` selects by real time and conflicts (Kuznetsov and Peri,
/// section 5.1). Fails on a cycle, or on a read that misses the latest committed value.
fn conflict_order(
    prefix: &Prefix,
    is_in: impl Fn(Txn, &TxnSummary) -> bool,
) -> Result<Serialization, CriterionViolation> {
    let versions = CommittedVersions::from_prefix(prefix);
    let members: Vec<(Txn, &TxnSummary)> = prefix
        .transactions()
        .filter(|&(txn, summary)| is_in(txn, summary))
        .collect();
    let index: FxHashMap<Txn, usize> = members
        .iter()
        .enumerate()
        .map(|(index, &(txn, _))| (txn, index))
        .collect();
    let lifetime = |&(txn, summary): &(Txn, &TxnSummary)| Lifetime {
        txn,
        begin: summary.begin,
        end: summary.end(),
    };
    let mut graph = PrecedenceGraph::new(members.iter().map(lifetime).collect());
    for (variable, versions) in versions.by_variable.entries() {
        for (first, second) in versions.iter().tuple_windows() {
            graph.add_precedence_edge(
                index[&first.writer],
                index[&second.writer],
                OrderReason::CommitsFirst(variable),
            );
        }
    }
    for stated in &prefix.history.version_order {
        let committed = |txn: Txn| {
            let place = *index.get(&txn)?;
            (members[place].1.status == Status::Committed).then_some(place)
        };
        if let (Some(earlier), Some(later)) = (committed(stated.earlier), committed(stated.later)) {
            graph.add_precedence_edge(earlier, later, OrderReason::VersionOrder(stated.variable));
        }
    }
    for (reader, &(_, summary)) in members.iter().enumerate() {
        if let Some(read_ignoring_own_write) = summary.reads_ignoring_own_write.first() {
            return Err(CriterionViolation::IgnoresOwnWrite(
                read_ignoring_own_write.time,
            ));
        }
        for read in &summary.external_reads {
            let (earlier, later) = versions.split_at_read(read);
            if earlier.last().map_or(0, |version| version.value) != read.value {
                return Err(CriterionViolation::StaleRead(read.time));
            }
            if let Some(version) = earlier.last() {
                graph.add_precedence_edge(
                    index[&version.writer],
                    reader,
                    OrderReason::ReadFrom(read.time),
                )
            }
            if let Some(version) = later.first() {
                graph.add_precedence_edge(
                    reader,
                    index[&version.writer],
                    OrderReason::MissesWrite(read.time),
                )
            }
        }
    }
    let order = graph
        .topological_order()
        .map_err(CriterionViolation::Cycle)?;
    let entry = |txn: Txn| SerializationEntry {
        txn,
        commits: prefix
            .get(txn)
            .is_some_and(|own| own.status == Status::Committed),
    };
    Ok(Serialization {
        subject: None,
        order: order.into_iter().map(entry).collect(),
    })
}

/// Decides conflict opacity (Kuznetsov and Peri, Definition 5). A violation persists in every
/// longer prefix, so binary search finds the shortest failing prefix.
pub(super) fn conflict_opacity(history: &History) -> CriterionVerdict {
    let judge = |length: usize| {
        conflict_order(
            &Prefix::whole(&history.with_events(history.events[..length].into())),
            |_, _| true,
        )
    };
    let lengths: Vec<usize> = (0..history.events.len()).collect();
    let length = if judge(lengths.len()).is_ok() {
        lengths.len()
    } else {
        lengths.partition_point(|&length| judge(length).is_ok())
    };
    judge(length).map_or_else(
        |fault| CriterionVerdict::Fails(length, fault),
        |serialization| CriterionVerdict::Holds(vec![serialization]),
    )
}

/// Decides conflict local opacity: each transaction, together with the transactions that committed
/// before its last event, forms a conflict-opaque history.
pub(super) fn conflict_local_opacity(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    check_each_transaction(history, |prefix, txn, _| {
        deadline.check().map(|()| {
            conflict_order(prefix, |other, summary| {
                other == txn || summary.status == Status::Committed
            })
        })
    })
}

/// Decides virtual world consistency (Kuznetsov and Peri, section 4.2): the committed transactions
/// form an opaque history, and so does the causal past of each transaction.
pub(super) fn virtual_world_consistency(
    history: &History,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    let whole = Prefix::whole(history);
    let mut previous = IdVec::filled(None, history.transactions.len());
    let versions = CommittedVersions::from_prefix(&whole);
    for pair in history
        .transactions_by_process()
        .iter()
        .flat_map(|process| process.windows(2))
    {
        previous[pair[1]] = Some(pair[0]);
    }
    let mut committed_search = OrderSearch::new(deadline);
    let mut past_search = OrderSearch::new(deadline);
    let invalid = whole
        .transactions()
        .filter_map(|(_, summary)| versions.first_invalid_read(summary))
        .min_by_key(|(time, _)| *time);
    let valid_length = invalid
        .as_ref()
        .map_or(history.events.len(), |(time, _)| *time);
    let valid_part = history.with_events(history.events[..valid_length].into());
    let verdict = check_each_transaction(&valid_part, |prefix, txn, own| {
        if own.status == Status::Committed {
            let committed = committed_search.find_serial_order(
                &problem_with_roles(prefix, |other| {
                    (other.status == Status::Committed).then_some(AllowedOutcomes::Commits)
                }),
                Some(txn),
            )?;
            if committed.is_err() {
                return Ok(committed);
            }
        }
        past_search.find_serial_order(
            &causal_past_problem(prefix, txn, &previous, &versions),
            Some(txn),
        )
    })?;
    Ok(invalid
        .filter(|_| verdict.holds())
        .map_or(verdict, |(time, fault)| failing_verdict_at(time, fault)))
}

/// Whether a transaction belongs to the causal past of another. The answer is `Possibly` for each
/// of several possible sources of a read, and for the pasts of those sources.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CausalPastMembership {
    No,
    Possibly,
    Certainly,
}

/// Marks the causal past of `txn`, by following reads to their sources and each transaction to its
/// `previous` one in the same process.
fn mark_causal_past(
    prefix: &Prefix,
    txn: Txn,
    previous: &IdVec<Txn, Option<Txn>>,
    versions: &CommittedVersions,
) -> IdVec<Txn, CausalPastMembership> {
    let mut past = IdVec::filled(CausalPastMembership::No, previous.len());
    let mut pending = vec![(txn, CausalPastMembership::Certainly)];
    while let Some((next, how)) = pending.pop() {
        if past[next] >= how {
            continue;
        }
        past[next] = how;
        pending.extend(previous[next].map(|earlier| (earlier, how)));
        for read in prefix
            .get(next)
            .iter()
            .flat_map(|summary| &summary.external_reads)
        {
            let is_only = versions.possible_writers(read).count() == 1 && read.value != 0;
            let how = if is_only {
                how
            } else {
                CausalPastMembership::Possibly
            };
            pending.extend(versions.possible_writers(read).map(|source| (source, how)));
        }
    }
    past
}

/// Builds the problem of ordering `txn` and the transactions of its causal past.
fn causal_past_problem<'p>(
    prefix: &'p Prefix,
    txn: Txn,
    previous: &IdVec<Txn, Option<Txn>>,
    versions: &CommittedVersions,
) -> OrderingProblem<'p> {
    let past = mark_causal_past(prefix, txn, previous, versions);
    let participant = |(other, summary): (Txn, &'p TxnSummary)| {
        let role = match (past[other], summary.status) {
            (CausalPastMembership::No, _) => return None,
            (CausalPastMembership::Certainly, _) => role_by_status(summary),
            (CausalPastMembership::Possibly, Status::Committed) => {
                AllowedOutcomes::CommitsOrIsLeftOut
            }
            (CausalPastMembership::Possibly, _) => AllowedOutcomes::AbortsOrIsLeftOut,
        };
        Some(Participant::new(other, summary, role))
    };
    let participants = prefix.transactions().filter_map(participant);
    let mut problem = OrderingProblem::new(prefix.history.variables.len(), participants);
    for (given, one) in problem.participants.iter().enumerate() {
        if let Some(earlier) = previous[one.txn]
            && past[earlier] == CausalPastMembership::Possibly
            && let Ok(other) = problem
                .participants
                .binary_search_by_key(&earlier, |one| one.txn)
        {
            problem.inclusion_constraints.push(InclusionConstraint {
                premise_index: given,
                constrained_index: other,
                must_be_included: true,
            });
        }
    }
    problem
}
