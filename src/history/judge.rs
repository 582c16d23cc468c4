//! Which file decides each criterion.

use super::database::Held;
use super::{Criterion, History, Ruling, conflict, database, elastic, opacity, tms};
use crate::base::deadline::{Deadline, Stop};

impl Criterion {
    /// `None` for the two criteria that a memory model decides.
    pub fn judge(self, history: &History, deadline: Deadline) -> Option<Result<Ruling, Stop>> {
        use opacity::{Closing, on_every_prefix, on_the_whole};
        Some(match self {
            Criterion::Serializability => opacity::serializability(history, deadline),
            Criterion::StrictSerializability => {
                on_the_whole(history, deadline, opacity::strictly_serializable)
            }
            Criterion::FinalStateOpacity => {
                on_the_whole(history, deadline, opacity::final_state_opaque)
            }
            Criterion::Opacity => on_every_prefix(history, deadline, opacity::final_state_opaque),
            Criterion::LiveOpacity => on_the_whole(history, deadline, opacity::live_opaque),
            Criterion::LastUseOpacity => on_every_prefix(history, deadline, |prefix| {
                opacity::last_use_opaque(prefix, Closing::LastWrite)
            }),
            Criterion::BetaLastUseOpacity => on_every_prefix(history, deadline, |prefix| {
                opacity::last_use_opaque(prefix, Closing::AndNoAbort)
            }),
            Criterion::ElasticOpacity => elastic::opacity(history, deadline),
            Criterion::LocalOpacity => conflict::local_opacity(history, deadline),
            Criterion::ConflictOpacity => Ok(conflict::opacity(history)),
            Criterion::ConflictLocalOpacity => conflict::conflict_local_opacity(history, deadline),
            Criterion::Vwc => conflict::virtual_world_consistency(history, deadline),
            Criterion::Tms1 => tms::tms1(history, deadline),
            Criterion::Tms2 => tms::tms2(history, deadline),
            Criterion::Recoverability => Ok(database::recoverability(history)),
            Criterion::Aca => Ok(database::avoids_cascading_aborts(history)),
            Criterion::Strictness => Ok(database::strictness(history, Held::Writes)),
            Criterion::Rigorousness => Ok(database::strictness(history, Held::ReadsAndWrites)),
            Criterion::ModelOpaque | Criterion::ModelUndoable => return None,
        })
    }
}
