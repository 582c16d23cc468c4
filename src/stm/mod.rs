//! Model checking of transactional memory algorithms, after Guerraoui, Henzinger, Jobstmann and
//! Singh, "Model Checking Transactional Memories".
//!
//! An [`Algorithm`] is run against the most general program, in which any thread may give any
//! command at any time. The resulting [`System`] is checked for safety, on words of any length, and
//! for liveness.
//!
//! ```
//! use liftmus::stm::{Bounds, Dstm, Finding, Property, System};
//!
//! let dstm = System::new(&Dstm, Bounds::new(2, 2)?);
//! assert_eq!(dstm.check(Property::AbortConsistency), Finding::Holds);
//! assert!(matches!(dstm.check(Property::LivelockFreedom), Finding::Fails(_)));
//! # Ok::<(), liftmus::Error>(())
//! ```
//!
//! A result for two threads and two variables carries over to more only if the algorithm has the
//! symmetry properties P1 to P7 of that paper, which are not checked.

mod algorithms;
pub(crate) mod bounded;
mod inclusion;
mod liveness;
mod reference;
mod run;
mod system;
#[cfg(test)]
mod tests;
mod vocabulary;

use std::hash::Hash;

pub use algorithms::{BrokenTl2, Dstm, Occ, Sequential, Tl2, TwoPhaseLocking};
pub use run::Run;
pub use system::{Bounds, System};
pub use vocabulary::{Command, Response, Statement, Thread, Variable, Variables};

/// A transactional memory algorithm, as a deterministic transition system without values.
pub trait Algorithm {
    /// What the algorithm keeps for one thread. The default is the state of a thread between
    /// transactions, to which it is set back whenever it commits or aborts.
    type State: Clone + Default + Eq + Hash;

    /// Takes one atomic step of a thread towards `command`. `others` are the states of the other
    /// threads.
    fn step(&self, command: Command, own: &mut Self::State, others: &mut [Self::State])
    -> Response;
}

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
}

/// A search passed its limit on states.
#[derive(Clone, Copy, Debug)]
struct TooManyStates;

impl From<Result<Option<Run>, TooManyStates>> for Finding {
    fn from(search: Result<Option<Run>, TooManyStates>) -> Self {
        search.map_or(Finding::Unknown, |found| {
            found.map_or(Finding::Holds, Finding::Fails)
        })
    }
}
