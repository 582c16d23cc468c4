//! The settings of a run.

use std::time::Duration;

use crate::base::deadline::Deadline;
use crate::base::signal::Signal;
use crate::engine::{Engine, Listing};
use crate::execution::Kind;
use crate::litmus::{Compilation, Dialect};
use crate::program::UnfoldSettings;

/// The settings of [`run`](crate::run). The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) unfolding: UnfoldSettings,
    pub(crate) engine: Engine,
    pub(crate) listing: Listing,
    pub(crate) timeout: Option<Duration>,
    /// The signal that interrupts the run, if it can be interrupted.
    pub(crate) cancellation: Option<Signal>,
    /// The kind that legality takes every transaction to have, whatever an abort does to its
    /// registers.
    pub(crate) judged_as: Option<Kind>,
    /// No warning or flag is looked for, as they are known from a run of much the same test.
    pub(crate) wants_verdict_alone: bool,
    /// The run serves another one, and nobody sees its warnings.
    pub(crate) is_trial: bool,
    pub(crate) is_one_of_many: bool,
    /// How final states are written.
    pub(crate) is_hexadecimal: bool,
    /// How a C test is read. It is for whoever parses one.
    pub(crate) dialect: Dialect,
    /// The software TM that transactions are compiled for.
    pub(crate) using: Option<Compilation>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The kind of every transaction that declares none. Otherwise it is isolated, or in a hardware
    /// test undoable.
    pub fn kind(mut self, kind: Kind) -> Self {
        self.unfolding.default_kind = Some(kind);
        self
    }

    /// The kind of the transaction `name`, whatever the test declares.
    pub fn kind_of(mut self, name: &str, kind: Kind) -> Self {
        self.unfolding.named_kinds.push((name.into(), kind));
        self
    }

    /// How many times each backward jump may be taken. The default is 2.
    pub fn unroll(mut self, times: u32) -> Self {
        self.unfolding.unroll = times;
        self
    }

    /// Whether a program's transactions may abort at any point, and not only where they say so. The
    /// default is true.
    pub fn spontaneous_aborts(mut self, allowed: bool) -> Self {
        self.unfolding.spontaneous_aborts = allowed;
        self
    }

    /// How legal executions are found.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Whether to list every final state, and not only to decide the verdict.
    pub fn states(self, listed: bool) -> Self {
        Self {
            listing: if listed {
                Listing::States
            } else {
                Listing::Nothing
            },
            ..self
        }
    }

    /// Returns the deadline of a run that starts now.
    pub(crate) fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout).cancelled_by(self.cancellation.clone())
    }

    /// The same options, for one of several runs that share `deadline`.
    pub(crate) fn until(&self, deadline: &Deadline) -> Self {
        Self {
            timeout: deadline.remaining(),
            cancellation: deadline.signal().cloned(),
            ..self.clone()
        }
    }

    /// How long the search may take before the verdict is unknown. By default there is no limit.
    pub fn timeout(self, limit: Duration) -> Self {
        Self {
            timeout: Some(limit),
            ..self
        }
    }
}
