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
pub(super) struct Gathered {
    latest: VecDeque<Serialization>,
}

impl Gathered {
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

    pub fn ruling(self) -> Ruling {
        Ruling::Holds(self.latest.into())
    }
}

/// The ruling for a fault that shows once the event at `time` has happened.
pub(super) fn fails_at(time: Time, fault: Fault) -> Ruling {
    Ruling::Fails(time + 1, fault)
}
