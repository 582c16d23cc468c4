//! What can be asked of a session.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::base::source::Source;
use crate::execution::{Fate, Kind};
use crate::history::Criterion;

pub(crate) enum Command {
    /// Is taken only if the result gets a verdict.
    Change(Change),
    /// Edits the test by one of its repairs, counted from 1.
    Repair(usize),
    Undo,
    Redo,
    Ask(Question),
}

pub(crate) enum Change {
    /// Another test or history, perhaps from a file.
    Subject {
        source: Arc<Source>,
        file: Option<PathBuf>,
    },
    /// Another text for the same subject.
    Text(String),
    /// Only the last state has to get a verdict.
    Together(Vec<Change>),
    /// Replaces or adds a thread, or with no code removes it. Without a test, it starts an
    /// execution.
    Thread {
        number: u32,
        code: String,
    },
    /// The final values that an execution asks for.
    Final(String),
    /// The condition of a program.
    Condition(String),
    /// A model by its name or path; or the current one, read again.
    Model(Option<String>),
    EveryKind(Kind),
    Kinds(Vec<(String, Kind)>),
    /// With no fate, the transaction is left live.
    Fate {
        transaction: String,
        fate: Option<Fate>,
    },
    /// An axiom goes by its name, or by its number from 1.
    Axiom {
        name: String,
        is_on: bool,
    },
    Set(Setting),
}

pub(crate) enum Setting {
    AsPrinted(bool),
    SpontaneousAborts(bool),
    Unroll(u32),
    Timeout(Duration),
    /// The name or the path of an implementation.
    Using(Option<String>),
}

pub(crate) enum Question {
    /// The subject as a file that means what the session shows.
    Text,
    /// What that would be after a change, which is not made.
    TextAfter(Change),
    /// The same for a repair, counted from 1.
    RepairedText(usize),
    Axioms,
    /// For a history, by one criterion or by all.
    Why(Option<Criterion>),
    Matrix,
    States,
    /// Turns to the executions that end in one of the final states, counted from 1; or back to the
    /// examples of the verdict.
    Ending(Option<usize>),
    Repairs,
    /// Also makes that example the current one.
    Example(Pick),
    /// Moves the automaton on the current witness.
    Step(Direction),
    /// A cat expression on the current example.
    Inspect(String),
    /// For a history, by one criterion or by the first that fails.
    Drawing(Option<Criterion>),
    /// The current witness, with the automaton after so many steps if it has one.
    DrawingOfRun(usize),
}

#[derive(Clone, Copy)]
pub(crate) enum Pick {
    Current,
    Next,
    Previous,
    /// From 1.
    Number(usize),
}

#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Forward,
    Back,
    /// The state after so many steps.
    To(usize),
}
