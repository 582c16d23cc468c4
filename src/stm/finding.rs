//! Defines the properties that a system can be checked for, and the results of the checks.

use super::Run;
use super::bounds::ExceededLimit;

/// A safety or liveness property of a transactional memory algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// The committed transactions have a serial order that respects their conflicts and real time.
    StrictSerializability,
    /// All transactions, including the aborted and the live ones, have a serial order that respects
    /// their conflicts and real time.
    AbortConsistency,
    /// A thread that runs alone does not abort for ever.
    ObstructionFreedom,
    /// Threads do not abort for ever with none of them committing.
    LivelockFreedom,
}

impl Property {
    /// All the properties: the two safety properties, then the two liveness properties.
    pub const ALL: &[Property] = &[
        Self::StrictSerializability,
        Self::AbortConsistency,
        Self::ObstructionFreedom,
        Self::LivelockFreedom,
    ];

    /// Returns the property's command-line name, such as `abort-consistency`.
    pub fn name(self) -> &'static str {
        match self {
            Property::StrictSerializability => "strict-serializability",
            Property::AbortConsistency => "abort-consistency",
            Property::ObstructionFreedom => "obstruction-freedom",
            Property::LivelockFreedom => "livelock-freedom",
        }
    }
}

/// The result of checking a system for a property, or for inclusion in another system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// The property holds for runs of any length.
    Holds,
    /// The property fails, and the run is a shortest counterexample.
    Fails(Run),
    /// The check gave up because it exceeded its limit on states.
    Unknown,
}

impl Finding {
    /// Returns whether the property holds, or `None` if the check gave up.
    pub fn holds(&self) -> Option<bool> {
        (*self != Finding::Unknown).then_some(*self == Finding::Holds)
    }

    pub(super) fn from_result(answer: CheckResult) -> Self {
        match answer {
            CheckResult::Holds => Finding::Holds,
            CheckResult::Fails(run) => Finding::Fails(run),
            CheckResult::Unknown(_) => Finding::Unknown,
        }
    }
}

/// The result of a check, like [`Finding`], but with the limit that was exceeded if it is unknown.
pub(crate) enum CheckResult {
    Holds,
    Fails(Run),
    Unknown(ExceededLimit),
}

impl CheckResult {
    /// Returns whether the property holds, or `None` if the check gave up.
    pub fn holds(&self) -> Option<bool> {
        match self {
            CheckResult::Holds => Some(true),
            CheckResult::Fails(_) => Some(false),
            CheckResult::Unknown(_) => None,
        }
    }
}

impl From<Result<Option<Run>, ExceededLimit>> for CheckResult {
    fn from(search: Result<Option<Run>, ExceededLimit>) -> Self {
        search.map_or_else(CheckResult::Unknown, |found| {
            found.map_or(CheckResult::Holds, CheckResult::Fails)
        })
    }
}
