//! Defines threads, variables, commands and statements, and the `Algorithm` trait.

use std::fmt;
use std::hash::Hash;

/// A thread of a system. Threads print as numbers, starting from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thread(pub(super) u8);

/// A shared variable. Variables print as `x`, `y`, `z`, `v3` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub(super) u8);

impl Thread {
    /// Returns the thread's index, starting from 0.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl Variable {
    /// Returns the variable's index, starting from 0.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A set of variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variables(u8);

impl Variables {
    /// Adds `variable` to the set.
    pub fn insert(&mut self, variable: Variable) {
        self.0 |= 1 << variable.0;
    }

    /// Returns whether `variable` is in the set.
    pub fn contains(self, variable: Variable) -> bool {
        self.0 >> variable.0 & 1 == 1
    }

    /// Returns whether the two sets have a variable in common.
    pub fn meets(self, other: Variables) -> bool {
        self.0 & other.0 != 0
    }

    /// Returns whether the set has no variables.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Returns the variables of the set in order of index.
    pub fn iter(self) -> impl Iterator<Item = Variable> {
        (0..8)
            .map(Variable)
            .filter(move |&variable| self.contains(variable))
    }
}

impl std::ops::BitOr for Variables {
    type Output = Variables;

    fn bitor(self, other: Variables) -> Variables {
        Variables(self.0 | other.0)
    }
}

/// A request that a program makes to a transactional memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    /// Reads the given variable.
    Read(Variable),
    /// Writes the given variable.
    Write(Variable),
    /// Commits the thread's current transaction.
    Commit,
}

/// An algorithm's response to a command, given in one atomic step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Response {
    /// The algorithm has carried out the command.
    Done,
    /// The algorithm took an internal step, such as `Working("lock", Some(x))`, and is given the
    /// same command again when the thread next runs.
    Working(&'static str, Option<Variable>),
    /// The algorithm aborts the thread's current transaction.
    Abort,
}

/// A transactional memory algorithm, as a deterministic transition system without values.
pub trait Algorithm {
    /// The state that the algorithm keeps for one thread. A thread is reset to the default state
    /// whenever its transaction commits or aborts.
    type State: Clone + Default + Eq + Hash;

    /// Takes one atomic step towards carrying out `command` for the thread whose state is `own`.
    /// `others` holds the states of the other threads.
    fn step(&self, command: Command, own: &mut Self::State, others: &mut [Self::State])
    -> Response;
}

/// One step of a run: a thread, its command and the algorithm's response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    pub(super) thread: Thread,
    pub(super) command: Command,
    pub(super) response: Response,
}

/// A step as a program sees it: a thread, and either the command that was carried out or `None` for
/// an abort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct VisibleStep(pub Thread, pub Option<Command>);

impl Statement {
    /// Returns the step as a program sees it, or `None` for an internal step of the algorithm.
    pub(super) fn visible_step(self) -> Option<VisibleStep> {
        match self.response {
            Response::Done => Some(VisibleStep(self.thread, Some(self.command))),
            Response::Abort => Some(VisibleStep(self.thread, None)),
            Response::Working(..) => None,
        }
    }

    pub(super) fn commits(self) -> bool {
        (self.command, self.response) == (Command::Commit, Response::Done)
    }
}

impl fmt::Display for Thread {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.0 + 1)
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match ["x", "y", "z"].get(self.index()) {
            Some(name) => out.write_str(name),
            None => write!(out, "v{}", self.0),
        }
    }
}

/// Formats a statement as, for example, `r1(x)`, `w2(y)`, `c1`, `a2` or `lock1(x)`.
impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, variable) = match (self.response, self.command) {
            (Response::Working(name, variable), _) => (name, variable),
            (Response::Abort, _) => ("a", None),
            (Response::Done, Command::Read(variable)) => ("r", Some(variable)),
            (Response::Done, Command::Write(variable)) => ("w", Some(variable)),
            (Response::Done, Command::Commit) => ("c", None),
        };
        write!(out, "{name}{}", self.thread)?;
        variable.map_or(Ok(()), |variable| write!(out, "({variable})"))
    }
}
