//! Threads, variables, commands and words, and the trait of the algorithms that answer them.

use std::fmt;
use std::hash::Hash;

/// A thread. It prints as its number, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thread(pub(super) u8);

/// A shared variable. It prints as `x`, `y`, `z`, `v3`, ...
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub(super) u8);

impl Thread {
    /// Its place among the threads, from 0.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl Variable {
    /// Its place among the variables, from 0.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A set of variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variables(u8);

impl Variables {
    /// Adds a variable.
    pub fn insert(&mut self, variable: Variable) {
        self.0 |= 1 << variable.0;
    }

    /// Whether the variable is in the set.
    pub fn contains(self, variable: Variable) -> bool {
        self.0 >> variable.0 & 1 == 1
    }

    /// Whether the sets have a variable in common.
    pub fn meets(self, other: Variables) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether the set has no variable.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The variables, lowest first.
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

/// What a program asks of a transactional memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    /// Read a variable.
    Read(Variable),
    /// Write a variable.
    Write(Variable),
    /// Commit the transaction.
    Commit,
}

/// How an algorithm answers a command, in one atomic step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Response {
    /// The command is carried out.
    Done,
    /// The algorithm took a step of its own, such as `Working("lock", Some(x))`. It is asked the
    /// same command again when the thread next runs.
    Working(&'static str, Option<Variable>),
    /// The transaction aborts.
    Abort,
}

/// A transactional memory algorithm, as a deterministic transition system without values.
pub trait Algorithm {
    /// What the algorithm keeps for one thread. The default is the state of a thread between
    /// transactions, to which it is set back whenever it commits or aborts.
    type State: Clone + Default + Eq + Hash;

    /// Takes one atomic step of a thread towards `command`. `others` are the states of the other
    /// threads.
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

/// What a program sees of a statement: a command that was carried out or, for `None`, an abort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Letter(pub Thread, pub Option<Command>);

impl Statement {
    pub(super) fn letter(self) -> Option<Letter> {
        match self.response {
            Response::Done => Some(Letter(self.thread, Some(self.command))),
            Response::Abort => Some(Letter(self.thread, None)),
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

/// `r1(x)`, `w2(y)`, `c1`, `a2`, `lock1(x)`.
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
