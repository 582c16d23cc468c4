//! Defines the isolation levels, and the orders that a commit order may have to respect.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::history) enum Level {
    ReadCommitted,
    ReadAtomic,
    Causal,
    Prefix,
    ParallelSnapshot,
    SnapshotIsolation,
    Serializable,
}

impl Level {
    /// Returns a chain of levels from read committed up to this level, each implied by the next.
    pub(super) fn implied_levels(self) -> Vec<Level> {
        let weaker = |level: &Level| match level {
            Level::ReadCommitted => None,
            Level::ReadAtomic => Some(Level::ReadCommitted),
            Level::Causal => Some(Level::ReadAtomic),
            Level::Prefix | Level::ParallelSnapshot => Some(Level::Causal),
            Level::SnapshotIsolation => Some(Level::ParallelSnapshot),
            Level::Serializable => Some(Level::SnapshotIsolation),
        };
        let mut implied_levels: Vec<Level> = std::iter::successors(Some(self), weaker).collect();
        implied_levels.reverse();
        implied_levels
    }

    /// Returns whether the level requires a transaction to see every transaction whose writes it
    /// overwrites.
    pub(super) fn forbids_write_conflicts(self) -> bool {
        matches!(self, Level::ParallelSnapshot | Level::SnapshotIsolation)
    }
}

/// The order that a commit order must respect, in addition to what reads and writes require.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::history) enum BaseOrder {
    Empty,
    Sessions,
    RealTime,
}
