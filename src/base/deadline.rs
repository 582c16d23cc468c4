//! Why a search may stop without an answer.

use std::fmt;
use std::time::{Duration, Instant};

use super::signal::Signal;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Timeout,
    Cancelled,
    /// Z3 needs more than this many megabytes.
    OutOfMemory(u32),
    /// The search or its formula outgrew a limit; the text names which.
    TooLarge(&'static str),
    /// Z3 gave up, for the reason that it states.
    Solver(String),
    /// An engine showed an execution that the plain judge rejects.
    WrongWitness,
    /// The loop bound cut every path that might have ended, so there is nothing to judge.
    NoPathEnds,
    /// The question cannot be put, for this reason.
    Refused(String),
}

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Timeout => out.write_str("the time limit was reached"),
            Stop::Cancelled => out.write_str("the search was interrupted"),
            Stop::OutOfMemory(megabytes) => {
                write!(out, "Z3 needs more than {megabytes} MB (--memory)")
            }
            Stop::TooLarge(what) => write!(out, "{what} grew past its limit"),
            Stop::NoPathEnds => out.write_str("no path ends within the loop bound"),
            Stop::WrongWitness => {
                out.write_str("a witness failed the concrete check, which is a fault in liftmus")
            }
            Stop::Refused(reason) => out.write_str(reason),
            Stop::Solver(reason) => write!(out, "Z3 gave up: {reason}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub const NEVER: Deadline = Deadline(None);

    pub fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    pub fn remaining(self) -> Option<Duration> {
        self.0
            .map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub fn check(self) -> Result<(), Stop> {
        if cancellation::is_requested() || Signal::says_give_up() {
            return Err(Stop::Cancelled);
        }
        if self.remaining() == Some(Duration::ZERO) {
            Err(Stop::Timeout)
        } else {
            Ok(())
        }
    }
}

/// Ctrl-C in a shell, which stops the searches of the whole process and leaves it running.
pub(crate) mod cancellation {
    use std::sync::atomic::{AtomicBool, Ordering};

    static IS_ENABLED: AtomicBool = AtomicBool::new(false);
    static IS_REQUESTED: AtomicBool = AtomicBool::new(false);

    /// Makes ready for the next command.
    pub fn reset() {
        IS_ENABLED.store(true, Ordering::Relaxed);
        IS_REQUESTED.store(false, Ordering::Relaxed);
    }

    pub fn is_enabled() -> bool {
        IS_ENABLED.load(Ordering::Relaxed)
    }

    pub fn request() {
        IS_REQUESTED.store(true, Ordering::Relaxed);
    }

    pub fn is_requested() -> bool {
        IS_REQUESTED.load(Ordering::Relaxed)
    }
}
