//! The size of a system, and the limits on a check of it.

use super::{Command, Thread, Variable};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::limits;

/// The limit that a search has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    States,
    Time,
}

/// How many threads and variables there are, and how many states a check may visit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub(crate) threads: u8,
    pub(crate) variables: u8,
    pub(crate) states: usize,
    deadline: Deadline,
}

impl Bounds {
    /// From 1 to 8 of each.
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
            deadline: Deadline::NEVER,
        })
    }

    /// Past this many states a check is [`Finding::Unknown`](super::Finding::Unknown). The default is a million.
    pub fn most_states(self, states: usize) -> Bounds {
        Bounds {
            states: states.min(u32::MAX as usize / 2),
            ..self
        }
    }

    /// Makes every check that is not done by `deadline` unknown.
    pub(crate) fn until(self, deadline: Deadline) -> Bounds {
        Bounds { deadline, ..self }
    }

    pub(super) fn check_time(self) -> Result<(), Limit> {
        self.deadline.check().map_err(|_| Limit::Time)
    }

    pub(super) fn threads(self) -> impl Iterator<Item = Thread> + Clone {
        (0..self.threads).map(Thread)
    }

    pub(super) fn commands(self) -> impl Iterator<Item = Command> + Clone {
        (0..self.variables)
            .flat_map(|v| [Command::Read(Variable(v)), Command::Write(Variable(v))])
            .chain([Command::Commit])
    }
}
