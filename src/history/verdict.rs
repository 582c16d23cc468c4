//! Defines the verdict on a criterion: the serializations that show that the criterion holds, or
//! the reason why it fails.

use std::collections::VecDeque;

use super::{EventIndex, Txn, Variable};

/// The reason why one transaction must be ordered before another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderReason {
    /// Real time orders the two transactions: the earlier has taken effect by the first given time,
    /// and the later cannot take effect before the second given time.
    RealTime(EventIndex, EventIndex),
    /// The later transaction's read at the given time returns the earlier transaction's write.
    ReadFrom(EventIndex),
    /// The earlier transaction's read at the given time does not see the later transaction's write.
    MissesWrite(EventIndex),
    /// The read at the given time returns the later transaction's write, although the earlier
    /// transaction also writes the variable and precedes the reader.
    HiddenWrite(EventIndex),
    /// Both transactions write the given variable, and the earlier transaction commits first.
    CommitsFirst(Variable),
    /// The later transaction's version of the given variable follows the earlier transaction's.
    VersionOrder(Variable),
    /// The two transactions run one after the other in the same process.
    Session,
}

/// The transaction or event that a serialization justifies, for criteria that have more than one
/// serialization for a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SerializationSubject {
    Transaction(Txn),
    Event(EventIndex),
}

/// One transaction in a serialization.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SerializationEntry {
    pub txn: Txn,
    /// Whether the transaction's writes take effect in the serialization.
    pub commits: bool,
}

/// A serial order of transactions that shows that a criterion holds.
#[derive(Clone, Debug)]
pub(crate) struct Serialization {
    /// The transaction or event that the order justifies, or `None` for the whole history.
    pub subject: Option<SerializationSubject>,
    pub order: Vec<SerializationEntry>,
}

/// An isolation anomaly that has a name in the database literature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Anomaly {
    /// Two transactions overwrite each other's writes, in opposite orders.
    DirtyWrite,
    /// A transaction reads a write of a transaction that does not commit.
    DirtyRead,
    /// A transaction reads a write that its own writer later overwrites.
    IntermediateRead,
    /// Transactions read each other's writes in a cycle.
    CircularInformationFlow,
    /// A transaction reads one variable twice, and gets two versions.
    NonRepeatableRead,
    /// A transaction sees some writes of another transaction, and misses others.
    FracturedRead,
    /// A transaction misses a write of an earlier transaction of its own session.
    StaleSessionRead,
    /// A transaction sees a write, and misses a write that caused it.
    CausalityViolation,
    /// Two transactions read the same version of a variable, and both overwrite it.
    LostUpdate,
    /// Two readers see two independent writes in opposite orders.
    LongFork,
    /// Two transactions each miss the other's write, and they write different variables.
    WriteSkew,
    /// A read-only transaction sees a state that no serial order of the writers explains.
    ReadOnly,
    /// A transaction misses a write that was committed before it began.
    StaleRead,
}

impl Anomaly {
    /// Returns the anomaly's name in the literature, such as "write skew".
    pub fn name(self) -> &'static str {
        match self {
            Anomaly::DirtyWrite => "dirty write",
            Anomaly::DirtyRead => "dirty read",
            Anomaly::IntermediateRead => "intermediate read",
            Anomaly::CircularInformationFlow => "circular information flow",
            Anomaly::NonRepeatableRead => "non-repeatable read",
            Anomaly::FracturedRead => "fractured read",
            Anomaly::StaleSessionRead => "stale read in a session",
            Anomaly::CausalityViolation => "causality violation",
            Anomaly::LostUpdate => "lost update",
            Anomaly::LongFork => "long fork",
            Anomaly::WriteSkew => "write skew",
            Anomaly::ReadOnly => "read-only anomaly",
            Anomaly::StaleRead => "stale read",
        }
    }
}

/// The reason why a history fails a criterion.
#[derive(Clone, Debug)]
pub(crate) enum CriterionViolation {
    /// A well-known anomaly such as write skew, with the read or cycle that is an instance of it.
    KnownAnomaly(Anomaly, Box<CriterionViolation>),
    /// The read at the first given time returns the write at the second, whose transaction does not
    /// commit.
    UncommittedRead(EventIndex, EventIndex),
    /// The read at the first given time returns the write at the second, whose transaction later
    /// writes the variable again.
    IntermediateRead(EventIndex, EventIndex),
    /// The read at the given time returns a value that no transaction visible to it wrote.
    NoSource(EventIndex),
    /// The read at the given time does not return its own transaction's latest write.
    IgnoresOwnWrite(EventIndex),
    /// The read at the given time does not return the value that was committed last before it.
    StaleRead(EventIndex),
    /// The read at the given time returns a value that no transaction had committed by then.
    ReadBeforeCommit(EventIndex),
    /// A cycle of transactions, each with the reason why it must precede the next.
    Cycle(Vec<(Txn, OrderReason)>),
    /// No order of the transactions is legal, but no single read or cycle is to blame.
    NoOrder,
    /// The operation at the first given time depends on or conflicts with the operation at the
    /// second, whose transaction has not yet committed or ended. This violates recoverability,
    /// strictness or a similar criterion.
    UnfinishedConflict(EventIndex, EventIndex),
    /// A memory model forbids the history. The fields are the reason and the edges that show it.
    ForbiddenByModel(String, Vec<ModelEdge>),
}

/// An edge of a memory model's relation, between two events of the history.
#[derive(Clone, Debug)]
pub(crate) struct ModelEdge {
    pub from: EventIndex,
    pub to: EventIndex,
    pub relation: String,
}

/// The verdict on whether a history meets one criterion, with the evidence.
#[derive(Clone, Debug)]
pub(crate) enum CriterionVerdict {
    /// The criterion holds, as the serializations show. Some criteria give no serialization.
    Holds(Vec<Serialization>),
    /// The criterion fails. The fields are the number of events in the shortest failing prefix, and
    /// the fault in that prefix.
    Fails(usize, CriterionViolation),
}

impl CriterionVerdict {
    pub fn holds(&self) -> bool {
        matches!(self, CriterionVerdict::Holds(_))
    }

    pub fn anomaly(&self) -> Option<Anomaly> {
        match self {
            CriterionVerdict::Fails(_, CriterionViolation::KnownAnomaly(anomaly, _)) => {
                Some(*anomaly)
            }
            _ => None,
        }
    }
}

/// Collects the serializations of a criterion that has one for each transaction or read. Only the
/// latest are kept, since all of them would take space quadratic in the history's length.
#[derive(Default)]
pub(super) struct RecentSerializations {
    serializations: VecDeque<Serialization>,
}

impl RecentSerializations {
    /// The approximate limit on the total length of the serializations that are kept.
    const MAX_TOTAL_ENTRIES: usize = 20_000;

    pub fn push(&mut self, about: Option<SerializationSubject>, serialization: Serialization) {
        while self.serializations.len() * serialization.order.len() > Self::MAX_TOTAL_ENTRIES {
            self.serializations.pop_front();
        }
        self.serializations.push_back(Serialization {
            subject: about,
            ..serialization
        });
    }

    pub fn into_verdict(self) -> CriterionVerdict {
        CriterionVerdict::Holds(self.serializations.into())
    }
}

/// Returns a failing verdict with the reason `fault`, whose shortest failing prefix ends with the
/// event at `time`.
pub(super) fn failing_verdict_at(time: EventIndex, fault: CriterionViolation) -> CriterionVerdict {
    CriterionVerdict::Fails(time + 1, fault)
}
