//! Decides an isolation level. After a failure, narrows the history to a few transactions that
//! violate the level on their own, and finds the read or the cycle that is to blame.

use super::arbitration::find_commit_order;
use super::candidate::CandidateOrder;
use super::cycle;
use super::lemmas::LemmaSolver;
use super::level::{BaseOrder, Level};
use super::table::{ReadId, TableTxnId, TxnEntry, TxnTable};
use crate::base::deadline::{Deadline, StopReason};
use crate::history::verdict::{
    Anomaly, CriterionVerdict, CriterionViolation, Serialization, SerializationEntry,
    failing_verdict_at,
};
use crate::history::{Action, Event, EventIndex, History};

/// The maximum size of the set of transactions to which a violation of an isolation level is
/// narrowed. A violation that needs more is reported without an explanation.
const MAX_CORE_TRANSACTIONS: usize = 200;

/// The number of transactions up to which the search for a commit order takes negligible time,
/// however many violations the log has.
const MAX_SHORT_LOG_TRANSACTIONS: usize = 64;

/// Decides whether the committed transactions of `history` satisfy the isolation level `level`.
pub(in crate::history) fn judge_isolation_level(
    history: &History,
    level: Level,
    base_order: BaseOrder,
    deadline: &Deadline,
) -> Result<CriterionVerdict, StopReason> {
    let table = TxnTable::from_history(history, base_order);
    let check = LevelCheck {
        history,
        table: &table,
        level,
        base_order,
        deadline,
    };
    let reader = |read: ReadId| &table.entries[table.reads[read].reader];
    if let Some(read) = reads_without_source(&table).find(|&read| !reader(read).is_commit_pending) {
        let fault = check.missing_source_fault(&table, read);
        return Ok(failing_verdict_at(reader(read).last_event_time, fault));
    }
    match check.decide() {
        // When written values repeat, snapshot isolation leaves each read fewer sources to try, and
        // a commit order that satisfies it also satisfies the weaker isolation levels.
        Err(stop @ StopReason::TooLarge(_)) if level != Level::Serializable => {
            let stronger =
                find_commit_order(&table, Level::SnapshotIsolation, base_order, deadline)?;
            stronger.as_ref().map(verdict_from_order).ok_or(stop)
        }
        verdict => verdict,
    }
}

fn verdict_from_order(candidate: &CandidateOrder) -> CriterionVerdict {
    let order = candidate
        .commit_order
        .iter()
        .map(|&member| SerializationEntry {
            txn: candidate.table.entries[member].txn,
            commits: true,
        });
    CriterionVerdict::Holds(vec![Serialization {
        subject: None,
        order: order.collect(),
    }])
}

fn reads_without_source(table: &TxnTable) -> impl Iterator<Item = ReadId> {
    let reads = table.reads.ids();
    reads.filter(|&read| table.possible_sources(read).next().is_none())
}

/// A check of one table of transactions against one isolation level.
pub(super) struct LevelCheck<'a> {
    pub history: &'a History,
    pub table: &'a TxnTable,
    pub level: Level,
    pub base_order: BaseOrder,
    pub deadline: &'a Deadline,
}

impl LevelCheck<'_> {
    fn decide(&self) -> Result<CriterionVerdict, StopReason> {
        let failing = self.find_violated_level_cheaply()?;
        if failing.is_none()
            && let Some(candidate) =
                find_commit_order(self.table, self.level, self.base_order, self.deadline)?
        {
            return Ok(verdict_from_order(&candidate));
        }
        let level = failing.unwrap_or(self.level);
        let (time, fault) = LevelCheck { level, ..*self }.explain_failure()?;
        Ok(failing_verdict_at(time, fault))
    }

    /// Explains why `read` has no source: it ignores its own transaction's write, or returns an
    /// intermediate, uncommitted or unwritten value.
    fn missing_source_fault(&self, table: &TxnTable, read: ReadId) -> CriterionViolation {
        let time = table.reads[read].time;
        if table.ignores_own_write(read) {
            return CriterionViolation::IgnoresOwnWrite(time);
        }
        let events = &self.history.events;
        let is_source = |event: &Event| match event.action {
            Action::Write {
                variable, value, ..
            } => {
                event.txn != events[time].txn
                    && events[time].action == Action::Read(variable, value)
            }
            _ => false,
        };
        let Some(write) = events.iter().position(is_source) else {
            return CriterionViolation::NoSource(time);
        };
        let commits = |entry: &TxnEntry| {
            entry.txn == events[write].txn && !entry.written_variables.is_empty()
        };
        let (anomaly, fault) = if self.table.entries.iter().any(commits) {
            (
                Anomaly::IntermediateRead,
                CriterionViolation::IntermediateRead(time, write),
            )
        } else {
            (
                Anomaly::DirtyRead,
                CriterionViolation::UncommittedRead(time, write),
            )
        };
        CriterionViolation::KnownAnomaly(anomaly, Box::new(fault))
    }

    /// Looks for a violation in a long log by checking only its prefixes and a weaker isolation
    /// level, and returns the level that is violated. The full search would be very slow on a log
    /// with violations everywhere.
    fn find_violated_level_cheaply(&self) -> Result<Option<Level>, StopReason> {
        let members: Vec<TableTxnId> = self.table.entries.ids().collect();
        if members.len() <= MAX_SHORT_LOG_TRANSACTIONS {
            return Ok(None);
        }
        let lengths =
            std::iter::successors(Some(MAX_SHORT_LOG_TRANSACTIONS), |length| Some(4 * length));
        for length in lengths.take_while(|&length| length < members.len()) {
            if self.subset_violates_level(&members[..length])? {
                return Ok(Some(self.level));
            }
            if length == MAX_SHORT_LOG_TRANSACTIONS
                && let Some(level) = self.violated_weaker_level()?
            {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// Returns `Level::Causal` if the history violates causal consistency and that is weaker than
    /// the level being checked. The test runs only when each read has one possible source, since it
    /// then needs no search.
    fn violated_weaker_level(&self) -> Result<Option<Level>, StopReason> {
        let weak = Level::Causal;
        let is_weaker = weak != self.level && self.level.implied_levels().contains(&weak);
        let mut reads = self.table.reads.ids();
        let are_unique = !reads.any(|read| self.table.has_several_sources(read));
        let fails = is_weaker
            && are_unique
            && find_commit_order(self.table, weak, self.base_order, self.deadline)?.is_none();
        Ok(fails.then_some(weak))
    }

    /// Returns whether the transactions `members` violate the isolation level even when all other
    /// transactions are removed.
    fn subset_violates_level(&self, members: &[TableTxnId]) -> Result<bool, StopReason> {
        let part = self.table.restricted_to(members);
        Ok(find_commit_order(&part, self.level, self.base_order, self.deadline)?.is_none())
    }

    /// Returns the length of the shortest prefix of the transactions `remaining` that, together
    /// with those of `core`, violates the isolation level. The whole of `remaining` must do so.
    fn shortest_failing_prefix(
        &self,
        core: &[TableTxnId],
        remaining: &[TableTxnId],
    ) -> Result<usize, StopReason> {
        let mut too_few = 0;
        let mut enough = remaining.len();
        while too_few < enough {
            // Short prefixes are cheap to check, so the prefix length at most doubles until a
            // violation is found.
            let trial = too_few.midpoint(enough).min(2 * too_few);
            if self.subset_violates_level(&[core, &remaining[..trial]].concat())? {
                enough = trial;
            } else {
                too_few = trial + 1;
            }
        }
        Ok(enough)
    }

    /// Shrinks a violation of the isolation level to a minimal set of transactions: the first
    /// transaction that completes the violation, and as few earlier ones as possible. Returns the
    /// time of that transaction's last event, and the read or cycle to blame.
    pub fn explain_failure(&self) -> Result<(EventIndex, CriterionViolation), StopReason> {
        let mut remaining: Vec<TableTxnId> = self.table.entries.ids().collect();
        let mut core = Vec::new();
        while core.len() <= MAX_CORE_TRANSACTIONS {
            remaining.truncate(self.shortest_failing_prefix(&core, &remaining)?);
            let Some(needed) = remaining.pop() else { break };
            if core.is_empty() {
                // The other transactions of the violation are probably close in time to the
                // transaction that completes it, so the nearest are tried first.
                remaining.reverse();
            }
            core.push(needed);
        }
        let fault = if remaining.is_empty() {
            self.core_fault(&self.table.restricted_to(&core))?
        } else {
            None
        };
        let time = core
            .first()
            .map_or(0, |&last| self.table.entries[last].last_event_time);
        Ok((time, fault.unwrap_or(CriterionViolation::NoOrder)))
    }

    /// Finds the read or the cycle by which the transactions of `core` violate the isolation level.
    /// Returns `None` if a read has several possible sources, since no single cycle then explains
    /// the failure.
    fn core_fault(&self, core: &TxnTable) -> Result<Option<CriterionViolation>, StopReason> {
        if let Some(read) = reads_without_source(core).next() {
            return Ok(Some(self.missing_source_fault(core, read)));
        }
        if core.reads.ids().any(|read| core.has_several_sources(read)) {
            return Ok(None);
        }
        // The anomaly is named after the weakest isolation level that is violated. Real time is
        // ignored at first, and the table already holds the session order if that matters.
        let no_base_order = BaseOrder::Empty;
        let (mut best, _) =
            CandidateOrder::build(core, &LemmaSolver::new(core, no_base_order, self.deadline));
        for level in self.level.implied_levels() {
            match find_commit_order(core, level, no_base_order, self.deadline)? {
                Some(candidate) => best = candidate,
                None => {
                    return Ok(cycle::forbidden_cycle(
                        self.history,
                        &best,
                        level,
                        no_base_order,
                    ));
                }
            }
        }
        Ok(cycle::forbidden_cycle(
            self.history,
            &best,
            self.level,
            self.base_order,
        ))
    }
}
