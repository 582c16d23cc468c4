//! What is asked of a history.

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
    /// This level, after a chain of those that it implies.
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

    /// Whether a transaction sees those whose writes it overwrites.
    pub(super) fn forbids_write_conflicts(self) -> bool {
        matches!(self, Level::ParallelSnapshot | Level::SnapshotIsolation)
    }
}

/// What orders transactions, besides their reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::history) enum BaseOrder {
    Empty,
    Sessions,
    RealTime,
}
