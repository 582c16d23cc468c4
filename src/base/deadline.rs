//! Deadlines, and the reasons why a search may stop without an answer.

use std::fmt;
use std::time::{Duration, Instant};

use super::signal::CancellationSignal;

/// The reason why a search stopped without an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Timeout,
    Cancelled,
    /// Z3 needs more memory than its limit, which is given in megabytes.
    OutOfMemory(u32),
    /// The search or its formula outgrew a limit. The string names what grew too large.
    TooLarge(&'static str),
    /// Z3 gave up. The string is the reason that Z3 reported.
    Solver(String),
    /// An engine returned a witness that the concrete legality check rejects, which is a bug in
    /// liftmus.
    WrongWitness,
    /// The loop bound cut every path that might have ended, so there is no complete execution to
    /// check.
    NoPathEnds,
    /// The query cannot be run at all. The string says why.
    Refused(String),
    /// The engine that follows executions cannot take the test or the model, for this reason.
    Declined(String),
}

impl fmt::Display for StopReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            StopReason::Timeout => out.write_str("the time limit was reached"),
            StopReason::Cancelled => out.write_str("the search was interrupted"),
            StopReason::OutOfMemory(megabytes) => {
                write!(out, "Z3 needs more than {megabytes} MB (--memory)")
            }
            StopReason::TooLarge(what) => write!(out, "{what} grew past its limit"),
            StopReason::NoPathEnds => out.write_str("no path ends within the loop bound"),
            StopReason::WrongWitness => {
                out.write_str("a witness failed the concrete check, which is a fault in liftmus")
            }
            StopReason::Declined(reason) => write!(out, "the dpor engine declines: {reason}"),
            StopReason::Refused(reason) => out.write_str(reason),
            StopReason::Solver(reason) => write!(out, "Z3 gave up: {reason}"),
        }
    }
}

/// The moment at which a search must give up: at a point in time, when a signal is raised, or
/// never.
#[derive(Clone, Debug, Default)]
pub(crate) struct Deadline {
    end: Option<Instant>,
    signal: Option<CancellationSignal>,
}

impl Deadline {
    pub const NEVER: &Deadline = &Deadline::at(None);

    pub const fn at(end: Option<Instant>) -> Self {
        Self { end, signal: None }
    }

    pub fn after(timeout: Option<Duration>) -> Self {
        Self::at(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// Returns a deadline that passes at the same time, or as soon as `signal` is raised.
    pub fn cancelled_by(self, signal: Option<CancellationSignal>) -> Self {
        Self { signal, ..self }
    }

    /// Returns a copy of the deadline, and a new signal that cancels only the copy.
    pub fn with_own_signal(&self) -> (Self, CancellationSignal) {
        let signal = CancellationSignal::child_of(self.signal.clone());
        (
            Self::at(self.end).cancelled_by(Some(signal.clone())),
            signal,
        )
    }

    /// Returns a copy of the deadline that passes no later than `most` from now.
    pub fn no_later_than(&self, most: Duration) -> Self {
        let time = self.remaining().map_or(most, |left| left.min(most));
        Self::after(Some(time)).cancelled_by(self.signal.clone())
    }

    pub fn end(&self) -> Option<Instant> {
        self.end
    }

    pub fn signal(&self) -> Option<&CancellationSignal> {
        self.signal.as_ref()
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.end
            .map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// Fails if the deadline's cancellation signal has been raised. The time limit is ignored.
    pub fn check_not_cancelled(&self) -> Result<(), StopReason> {
        if self
            .signal
            .as_ref()
            .is_some_and(CancellationSignal::is_raised)
        {
            Err(StopReason::Cancelled)
        } else {
            Ok(())
        }
    }

    /// Fails if the deadline's cancellation signal has been raised or its time is up.
    pub fn check(&self) -> Result<(), StopReason> {
        self.check_not_cancelled()?;
        if self.remaining() == Some(Duration::ZERO) {
            Err(StopReason::Timeout)
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_cancels_the_deadlines_made_from_its_own_and_no_others() {
        let (outer, outer_signal) = Deadline::NEVER.with_own_signal();
        let (first, first_signal) = outer.with_own_signal();
        let second = outer.no_later_than(Duration::from_secs(3600));
        let passed = || [&outer, &first, &second].map(|deadline| deadline.check().is_err());
        first_signal.raise();
        assert_eq!(passed(), [false, true, false]);
        first_signal.lower();
        outer_signal.raise();
        assert_eq!(passed(), [true; 3]);
        assert_eq!(Deadline::NEVER.check(), Ok(()));
    }
}
