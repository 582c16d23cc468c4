//! Lists the correctness criteria for histories, with their command-line names.

use std::str::FromStr;

use crate::base::error::Error;
use crate::base::syntax::closest_spelling;

/// Defines the `Criterion` enum, its list of all variants and its names from one table.
macro_rules! criteria {
    ($($criterion:ident = $name:literal),* $(,)?) => {
        /// A correctness criterion that a history may meet, such as opacity.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Criterion {
            $(
                #[doc = concat!("The criterion that the command line and the manual call `", $name, "`.")]
                $criterion
            ),*
        }

        impl Criterion {
            /// Every criterion, with the isolation levels first.
            pub const ALL: &[Criterion] = &[$(Criterion::$criterion),*];

            /// Returns the criterion's name on the command line, which `parse` reads.
            pub fn name(self) -> &'static str {
                match self { $(Criterion::$criterion => $name),* }
            }
        }
    };
}

criteria! {
    ReadCommitted = "read-committed",
    ReadAtomic = "read-atomic",
    Causal = "causal",
    Prefix = "prefix",
    ParallelSnapshot = "parallel-snapshot",
    SnapshotIsolation = "snapshot-isolation",
    Serializability = "serializability",
    StrictSerializability = "strict-serializability",
    FinalStateOpacity = "final-state-opacity",
    Opacity = "opacity",
    DuOpacity = "du-opacity",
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

impl Criterion {
    /// Returns whether deciding the criterion needs a memory model.
    pub(crate) fn needs_memory_model(self) -> bool {
        matches!(self, Criterion::ModelOpaque | Criterion::ModelUndoable)
    }

    /// Returns whether the criterion can be decided from the start and end of each transaction,
    /// without the time of each access.
    pub(crate) fn needs_no_access_times(self) -> bool {
        use Criterion::*;
        matches!(
            self,
            ReadCommitted
                | ReadAtomic
                | Causal
                | Prefix
                | ParallelSnapshot
                | SnapshotIsolation
                | Serializability
                | StrictSerializability
                | FinalStateOpacity
                | Opacity
        )
    }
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
                let hint = closest_spelling(name, names()).map_or_else(
                    || format!("expected one of {}", names().collect::<Vec<_>>().join(", ")),
                    |similar| format!("did you mean `{similar}`?"),
                );
                Error::usage(format!("there is no criterion `{name}`: {hint}"))
            })
    }
}
