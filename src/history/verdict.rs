//! What a ruling on a criterion says: the orders that justify a yes, or the fault behind a no.

use std::collections::VecDeque;

use super::{Time, Txn, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Because {
    /// The first one has taken effect by the first time, and the second does not before the second
    /// time.
    RealTime(Time, Time),
    /// The read at this time returns the first one's write.
    ReadFrom(Time),
    /// The read at this time does not return the second one's write.
    Misses(Time),
    /// The read at this time returns the second one's write, and not the first one's.
    Hides(Time),
    /// Both write this variable, and the first commits first.
    CommitsFirst(Variable),
    /// The second one's version of this variable is the later.
    Overwritten(Variable),
    /// They are of one process.
    Session,
}

/// What a serialization justifies, if not the whole history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Justified {
    Transaction(Txn),
    Event(Time),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Serialized {
    pub txn: Txn,
    /// Whether its writes take effect.
    pub commits: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Serialization {
    pub about: Option<Justified>,
    pub order: Vec<Serialized>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anomaly {
    DirtyWrite,
    DirtyRead,
    IntermediateRead,
    CircularInformationFlow,
    NonRepeatableRead,
    FracturedRead,
    StaleSessionRead,
    CausalityViolation,
    LostUpdate,
    LongFork,
    WriteSkew,
    ReadOnly,
    StaleRead,
}

impl Anomaly {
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

#[derive(Clone, Debug)]
pub(crate) enum Fault {
    Named(Anomaly, Box<Fault>),
    /// The read at the first time returns the write at the second, whose transaction does not commit.
    IsUncommitted(Time, Time),
    /// The same, where that transaction writes the variable again.
    IsOverwritten(Time, Time),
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
    /// The memory model forbids it, for this reason, and by these edges.
    Forbidden(String, Vec<ModelEdge>),
}

/// An edge of a memory model's relation, between two events of the history.
#[derive(Clone, Debug)]
pub(crate) struct ModelEdge {
    pub from: Time,
    pub to: Time,
    pub relation: String,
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

    pub fn anomaly(&self) -> Option<Anomaly> {
        match self {
            Ruling::Fails(_, Fault::Named(anomaly, _)) => Some(*anomaly),
            _ => None,
        }
    }
}

/// Gathers the serializations of a criterion that has one for each transaction or read. Of a long
/// history it keeps the last few, since all of them would take space quadratic in its length.
#[derive(Default)]
pub(super) struct RecentSerializations {
    latest: VecDeque<Serialization>,
}

impl RecentSerializations {
    const MOST_ENTRIES: usize = 20_000;

    pub fn push(&mut self, about: Option<Justified>, serialization: Serialization) {
        while self.latest.len() * serialization.order.len() > Self::MOST_ENTRIES {
            self.latest.pop_front();
        }
        self.latest.push_back(Serialization {
            about,
            ..serialization
        });
    }

    pub fn into_verdict(self) -> Ruling {
        Ruling::Holds(self.latest.into())
    }
}

/// The ruling for a fault that shows once the event at `time` has happened.
pub(super) fn fails_at(time: Time, fault: Fault) -> Ruling {
    Ruling::Fails(time + 1, fault)
}
