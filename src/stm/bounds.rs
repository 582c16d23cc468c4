//! Defines the size of a system to be model-checked, and the limits on the checks.

use std::time::Instant;

use super::{Command, Thread, Variable};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::limits;

/// The resource limit that a search exceeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExceededLimit {
    States,
    Time,
}

/// The numbers of threads and variables in a system, and the maximum number of states that a check
/// may visit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub(crate) threads: u8,
    pub(crate) variables: u8,
    pub(crate) states: usize,
    /// The time at which an unfinished check gives up, if there is one.
    deadline: Option<Instant>,
}

impl Bounds {
    /// Creates bounds with the given numbers of threads and variables, each from 1 to 8.
    pub fn new(threads: usize, variables: usize) -> Result<Bounds, Error> {
        let within = |number: usize, what: &str| {
            let fitting = u8::try_from(number)
                .ok()
                .filter(|number| (1..=8).contains(number));
            fitting.ok_or_else(|| Error::usage(format!("the number of {what} must be from 1 to 8")))
        };
        Ok(Bounds {
            threads: within(threads, "threads")?,
            variables: within(variables, "variables")?,
            states: limits::STM_STATES,
            deadline: None,
        })
    }

    /// Sets the most states that a check may visit before it gives up with
    /// [`Finding::Unknown`](super::Finding::Unknown). The default is a million.
    pub fn most_states(self, states: usize) -> Bounds {
        Bounds {
            states: states.min(u32::MAX as usize / 2),
            ..self
        }
    }

    /// Sets a deadline, after which any unfinished check gives up with an unknown result.
    pub(crate) fn until(self, deadline: &Deadline) -> Bounds {
        Bounds {
            deadline: deadline.end(),
            ..self
        }
    }

    pub(super) fn check_deadline(self) -> Result<(), ExceededLimit> {
        Deadline::at(self.deadline)
            .check()
            .map_err(|_| ExceededLimit::Time)
    }

    pub(super) fn threads(self) -> impl Iterator<Item = Thread> + Clone {
        (0..self.threads).map(Thread)
    }

    /// Returns every command that a thread can issue: a read or write of each variable, and a
    /// commit.
    pub(super) fn possible_commands(self) -> impl Iterator<Item = Command> + Clone {
        (0..self.variables)
            .flat_map(|v| [Command::Read(Variable(v)), Command::Write(Variable(v))])
            .chain([Command::Commit])
    }
}
