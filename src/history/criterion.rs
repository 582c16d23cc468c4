//! The criteria by name, and what a ruling on one says.

use std::str::FromStr;

use super::precedence::Because;
use super::{History, Time, Txn, conflict, database, elastic, opacity, tms};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::Error;
use crate::base::syntax::closest;

macro_rules! criteria {
    ($($criterion:ident = $name:literal),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Criterion { $($criterion),* }

        impl Criterion {
            pub const ALL: &[Criterion] = &[$(Criterion::$criterion),*];

            pub fn name(self) -> &'static str {
                match self { $(Criterion::$criterion => $name),* }
            }
        }
    };
}

criteria! {
    Serializability = "serializability",
    StrictSerializability = "strict-serializability",
    FinalStateOpacity = "final-state-opacity",
    Opacity = "opacity",
    ConflictOpacity = "conflict-opacity",
    LiveOpacity = "live-opacity",
    ElasticOpacity = "elastic-opacity",
    LastUseOpacity = "last-use-opacity",
    BetaLastUseOpacity = "beta-last-use-opacity",
    LocalOpacity = "local-opacity",
    ConflictLocalOpacity = "conflict-local-opacity",
    Vwc = "vwc",
    Tms1 = "tms1",
    Tms2 = "tms2",
    Recoverability = "recoverability",
    Aca = "aca",
    Strictness = "strictness",
    Rigorousness = "rigorousness",
    ModelOpaque = "model-opaque",
    ModelUndoable = "model-undoable",
}

impl FromStr for Criterion {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let names = || Self::ALL.iter().map(|criterion| criterion.name());
        Self::ALL
            .iter()
            .copied()
            .find(|criterion| criterion.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let hint = closest(name, names()).map_or_else(
                    || format!("expected one of {}", names().collect::<Vec<_>>().join(", ")),
                    |similar| format!("did you mean `{similar}`?"),
                );
                Error::usage(format!("there is no criterion `{name}`: {hint}"))
            })
    }
}

/// What a serialization justifies, if not the whole history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Justified {
    Transaction(Txn),
    Event(Time),
}

#[derive(Clone, Debug)]
pub(crate) struct Serialization {
    pub about: Option<Justified>,
    /// Each transaction, and whether its writes take effect.
    pub order: Vec<(Txn, bool)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// No transaction that the read at this time may see gives its value.
    NoSource(Time),
    IgnoresOwnWrite(Time),
    /// The read at this time does not return the value committed last before it.
    IsStale(Time),
    /// No transaction that had committed by then wrote what the read at this time returns.
    IsEarly(Time),
    /// Each transaction, with why it comes before the next.
    Cycle(Vec<(Txn, Because)>),
    /// Every order fails, for no one read or cycle.
    NoOrder,
    /// The operation at the first time conflicts with that at the second, whose transaction has not
    /// ended as it must.
    TooSoon(Time, Time),
    /// The memory model forbids it, for this reason.
    Forbidden(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Ruling {
    Holds(Vec<Serialization>),
    /// The shortest prefix that fails has this many events.
    Fails(usize, Fault),
}

impl Ruling {
    pub fn holds(&self) -> bool {
        matches!(self, Ruling::Holds(_))
    }
}

/// Gathers the serializations of a criterion that has one for each transaction or read. Of a long
/// history it keeps the last few, since all of them would take space quadratic in its length.
#[derive(Default)]
pub(super) struct Gathered(std::collections::VecDeque<Serialization>);

impl Gathered {
    const MOST_ENTRIES: usize = 20_000;

    pub fn push(&mut self, about: Option<Justified>, serialization: Serialization) {
        while self.0.len() * serialization.order.len() > Self::MOST_ENTRIES {
            self.0.pop_front();
        }
        self.0.push_back(Serialization {
            about,
            ..serialization
        });
    }

    pub fn ruling(self) -> Ruling {
        Ruling::Holds(self.0.into())
    }
}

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
            Criterion::Strictness => Ok(database::strictness(history, false)),
            Criterion::Rigorousness => Ok(database::strictness(history, true)),
            Criterion::ModelOpaque | Criterion::ModelUndoable => return None,
        })
    }
}
