//! Sends each criterion to the module that decides it.

use super::database::LockingAccesses;
use super::levels::{BaseOrder, Level};
use super::{
    Criterion, CriterionVerdict, History, conflict, database, elastic, levels, opacity, tms,
};
use crate::base::deadline::{Deadline, StopReason};

impl History {
    /// Returns the criteria by which the history is judged when the user names none.
    pub fn default_criteria(&self) -> Vec<Criterion> {
        let mut criteria = Criterion::ALL.to_vec();
        criteria.retain(|criterion| self.has_access_times || criterion.needs_no_access_times());
        criteria
    }
}

impl Criterion {
    /// Decides whether `history` meets the criterion. Returns `None` for the two criteria that need
    /// a memory model.
    pub(crate) fn judge(
        self,
        history: &History,
        deadline: &Deadline,
    ) -> Option<Result<CriterionVerdict, StopReason>> {
        use opacity::{ClosingWriteRule, solve_every_prefix, solve_whole_history};
        let level =
            |level| levels::judge_isolation_level(history, level, BaseOrder::Sessions, deadline);
        Some(match self {
            Criterion::ModelOpaque | Criterion::ModelUndoable => return None,
            _ if !history.has_access_times && !self.needs_no_access_times() => {
                Err(StopReason::Refused(
                    "the log does not say when each read and write happened".into(),
                ))
            }
            Criterion::ReadCommitted => level(Level::ReadCommitted),
            Criterion::ReadAtomic => level(Level::ReadAtomic),
            Criterion::Causal => level(Level::Causal),
            Criterion::Prefix => level(Level::Prefix),
            Criterion::ParallelSnapshot => level(Level::ParallelSnapshot),
            Criterion::SnapshotIsolation => level(Level::SnapshotIsolation),
            Criterion::Serializability => {
                opacity::serializability(history, BaseOrder::Empty, deadline)
            }
            // A log without access times has reads only in committed transactions, and each
            // transaction may have run at a single moment. Opacity and final-state opacity then
            // reduce to strict serializability.
            _ if !history.has_access_times => levels::judge_isolation_level(
                history,
                Level::Serializable,
                BaseOrder::RealTime,
                deadline,
            ),
            Criterion::StrictSerializability => {
                opacity::serializability(history, BaseOrder::RealTime, deadline)
            }
            Criterion::DuOpacity => opacity::du_opacity(history, deadline),
            Criterion::FinalStateOpacity => {
                solve_whole_history(history, deadline, opacity::final_state_opacity_problem)
            }
            Criterion::Opacity => opacity::opacity(history, deadline),
            Criterion::LiveOpacity => {
                solve_whole_history(history, deadline, opacity::live_opacity_problem)
            }
            Criterion::LastUseOpacity => solve_every_prefix(history, deadline, |prefix| {
                opacity::last_use_opacity_problem(prefix, ClosingWriteRule::LastWrite)
            }),
            Criterion::BetaLastUseOpacity => solve_every_prefix(history, deadline, |prefix| {
                opacity::last_use_opacity_problem(prefix, ClosingWriteRule::LastWriteAndNoAbort)
            }),
            Criterion::ElasticOpacity => elastic::elastic_opacity(history, deadline),
            Criterion::LocalOpacity => conflict::local_opacity(history, deadline),
            Criterion::ConflictOpacity => Ok(conflict::conflict_opacity(history)),
            Criterion::ConflictLocalOpacity => conflict::conflict_local_opacity(history, deadline),
            Criterion::Vwc => conflict::virtual_world_consistency(history, deadline),
            Criterion::Tms1 => tms::tms1(history, deadline),
            Criterion::Tms2 => tms::tms2(history, deadline),
            Criterion::Recoverability => Ok(database::recoverability(history)),
            Criterion::Aca => Ok(database::avoids_cascading_aborts(history)),
            Criterion::Strictness => Ok(database::strictness_or_rigorousness(
                history,
                LockingAccesses::Writes,
            )),
            Criterion::Rigorousness => Ok(database::strictness_or_rigorousness(
                history,
                LockingAccesses::ReadsAndWrites,
            )),
        })
    }
}
