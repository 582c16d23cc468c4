//! What a system can be checked for, and what a check finds.

use super::Run;
use super::bounds::Limit;

/// What an algorithm can be checked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// The committed transactions have a serial order that keeps their conflicts and real time.
    StrictSerializability,
    /// So have all transactions together, the aborted and the live ones too.
    AbortConsistency,
    /// A thread that runs alone does not abort for ever.
    ObstructionFreedom,
    /// Threads do not abort for ever with none of them committing.
    LivelockFreedom,
}

impl Property {
    /// Safety first, then liveness.
    pub const ALL: &[Property] = &[
        Self::StrictSerializability,
        Self::AbortConsistency,
        Self::ObstructionFreedom,
        Self::LivelockFreedom,
    ];

    /// As in `abort-consistency`.
    pub fn name(self) -> &'static str {
        match self {
            Property::StrictSerializability => "strict-serializability",
            Property::AbortConsistency => "abort-consistency",
            Property::ObstructionFreedom => "obstruction-freedom",
            Property::LivelockFreedom => "livelock-freedom",
        }
    }
}

/// The result of a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// For runs of any length.
    Holds,
    /// With a shortest run that shows it.
    Fails(Run),
    /// The check passed its limit on states.
    Unknown,
}

impl Finding {
    /// `None` if it is unknown.
    pub fn holds(&self) -> Option<bool> {
        (*self != Finding::Unknown).then_some(*self == Finding::Holds)
    }

    pub(super) fn from_result(answer: Answer) -> Self {
        match answer {
            Answer::Holds => Finding::Holds,
            Answer::Fails(run) => Finding::Fails(run),
            Answer::Unknown(_) => Finding::Unknown,
        }
    }
}

/// A [`Finding`] that also says why it is unknown.
pub(crate) enum Answer {
    Holds,
    Fails(Run),
    Unknown(Limit),
}

impl Answer {
    /// `None` if it is unknown.
    pub fn holds(&self) -> Option<bool> {
        match self {
            Answer::Holds => Some(true),
            Answer::Fails(_) => Some(false),
            Answer::Unknown(_) => None,
        }
    }
}

impl From<Result<Option<Run>, Limit>> for Answer {
    fn from(search: Result<Option<Run>, Limit>) -> Self {
        search.map_or_else(Answer::Unknown, |found| {
            found.map_or(Answer::Holds, Answer::Fails)
        })
    }
}
