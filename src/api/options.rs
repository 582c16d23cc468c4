//! The settings of a run.

use std::time::Duration;

use crate::base::deadline::Deadline;
use crate::base::signal::CancellationSignal;
use crate::engine::{Engine, FinalStateDetail};
use crate::execution::Kind;
use crate::litmus::{Dialect, StmCompileOptions};
use crate::program::UnfoldSettings;

/// The settings of [`run`](crate::run). The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) unfolding: UnfoldSettings,
    pub(crate) engine: Engine,
    pub(crate) listing: FinalStateDetail,
    pub(crate) timeout: Option<Duration>,
    /// The signal that interrupts the run, if it can be interrupted.
    pub(crate) cancellation: Option<CancellationSignal>,
    /// The kind that the legality check assumes for every transaction, if any. It does not change
    /// what an abort does to registers.
    pub(crate) judged_as: Option<Kind>,
    /// Whether to ask only for the verdict, and skip the search for warnings and flags. A run of a
    /// nearly identical test has already found those.
    pub(crate) wants_verdict_alone: bool,
    /// Whether the run is an internal step of another analysis, so that nobody sees its warnings.
    pub(crate) is_auxiliary: bool,
    /// Whether thousands of similar small runs follow. The `auto` engine then uses batsat, which
    /// starts faster than Z3.
    pub(crate) is_one_of_many: bool,
    /// Whether the values in final states are written in hexadecimal.
    pub(crate) is_hexadecimal: bool,
    /// The settings for parsing a C test. `run` ignores them: they are kept here for the caller
    /// that parses the test.
    pub(crate) dialect: Dialect,
    /// The software TM that the test's transactions are compiled to call, if any.
    pub(crate) compilation: Option<StmCompileOptions>,
}

impl Options {
    /// Returns the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the kind of every transaction that declares none. The default is isolated, or undoable
    /// in a hardware test.
    pub fn kind(mut self, kind: Kind) -> Self {
        self.unfolding.default_kind = Some(kind);
        self
    }

    /// Sets the kind of the transaction `name`, overriding any kind that the test declares.
    pub fn kind_of(mut self, name: &str, kind: Kind) -> Self {
        self.unfolding.named_kinds.push((name.into(), kind));
        self
    }

    /// Sets how many times each backward jump may be taken. The default is 2.
    pub fn unroll(mut self, times: u32) -> Self {
        self.unfolding.unroll = times;
        self.unfolding.is_bound_given = true;
        self
    }

    /// Sets whether a program's transactions may abort at any point, and not only where the program
    /// says so. The default is true.
    pub fn spontaneous_aborts(mut self, allowed: bool) -> Self {
        self.unfolding.spontaneous_aborts = allowed;
        self
    }

    /// Sets the engine that searches for legal executions.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Returns these options with an engine that unfolds the test, for callers that put further
    /// questions to the pre-execution of an outcome. `Engine::Dpor` builds none.
    pub(crate) fn with_unfolding_engine(&self) -> Self {
        match self.engine {
            Engine::Dpor => self.clone().engine(Engine::Auto),
            _ => self.clone(),
        }
    }

    /// Sets whether the run lists every final state, in addition to deciding the verdict.
    pub fn states(self, listed: bool) -> Self {
        Self {
            listing: if listed {
                FinalStateDetail::States
            } else {
                FinalStateDetail::Nothing
            },
            ..self
        }
    }

    /// Returns the deadline of a run that starts now.
    pub(crate) fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout).cancelled_by(self.cancellation.clone())
    }

    /// Returns a copy of the options whose time limit and cancellation come from `deadline`, so
    /// that several runs can share one deadline.
    pub(crate) fn with_deadline(&self, deadline: &Deadline) -> Self {
        Self {
            timeout: deadline.remaining(),
            cancellation: deadline.signal().cloned(),
            ..self.clone()
        }
    }

    /// Sets how long the search may take before the verdict is unknown. By default there is no
    /// limit.
    pub fn timeout(self, limit: Duration) -> Self {
        Self {
            timeout: Some(limit),
            ..self
        }
    }
}
