//! The commands that an explorer session accepts.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::base::source::Source;
use crate::execution::{Fate, Kind};
use crate::history::Criterion;

pub(crate) enum Command {
    /// Changes the session's test, history, model or options. The change is refused if the
    /// resulting test or model has an error.
    Change(Change),
    /// Applies the test's repair with this number, counted from 1.
    Repair(usize),
    Undo,
    Redo,
    Ask(Question),
}

/// A change to a session's test or history, model or options, which `undo` can revert.
pub(crate) enum Change {
    /// Replaces the session's test or history with another, which may come from a file.
    Subject {
        source: Arc<Source>,
        file: Option<PathBuf>,
    },
    /// Replaces the source text of the session's test or history, and keeps the path that it was
    /// loaded from.
    Text(String),
    /// Makes several changes that one `undo` reverts together. The test is run only after the last
    /// of them.
    Batch(Vec<Change>),
    /// Replaces or adds a thread, or removes the thread if `code` is empty. If no test is loaded,
    /// starts a new `EXEC` test.
    Thread {
        number: u32,
        code: String,
    },
    /// Sets the final values that an `EXEC` test asks for.
    Final(String),
    /// Sets the condition of a test that is not in `EXEC` notation.
    Condition(String),
    /// Loads the model with this name or path. `None` reloads the current model.
    Model(Option<String>),
    /// Makes every transaction of the test relaxed, isolated or undoable, as the given kind says.
    EveryKind(Kind),
    /// Makes each named transaction relaxed, isolated or undoable, as its kind says.
    Kinds(Vec<(String, Kind)>),
    /// Sets whether a transaction commits or aborts. `None` allows both.
    Fate {
        transaction: String,
        fate: Option<Fate>,
    },
    /// Turns an axiom on or off. `name` is the axiom's name, or its number counted from 1.
    Axiom {
        name: String,
        is_on: bool,
    },
    Set(Setting),
}

/// A new value for one of a session's options.
pub(crate) enum Setting {
    /// Sets whether models use the definition of `fr` printed by Dongol, Jagadeesan and Riely,
    /// without liftmus's correction for aborted writes.
    AsPrinted(bool),
    SpontaneousAborts(bool),
    /// Sets the loop bound: how many times each loop is unrolled.
    Unroll(u32),
    Timeout(Duration),
    /// Sets the STM that transactions are compiled to, by name or path. With `None`, transactions
    /// behave as the memory model defines them.
    Using(Option<String>),
}

/// A request for information from a session, which leaves its test or history, model and options
/// unchanged.
pub(crate) enum Question {
    /// Asks for the source text of the test or history, including the transaction kinds that were
    /// set in the session.
    Text,
    /// Asks for the source text that the test or history would have after a change, without making
    /// the change.
    TextAfter(Change),
    /// Asks for the source text that the test would have after the repair with this number, counted
    /// from 1.
    RepairedText(usize),
    Axioms,
    /// Asks for an explanation of the verdict. For a history, a criterion may be given to explain
    /// only that one.
    Why(Option<Criterion>),
    /// Asks for a test's verdict under every suitable model and transaction kind, or for a
    /// history's verdict under every correctness criterion.
    Matrix,
    /// Asks for all final states of the test.
    States,
    /// Switches to browsing the executions that end in the final state with this number, counted
    /// from 1. `None` switches back to the executions that explain the test's verdict.
    FinalState(Option<usize>),
    Repairs,
    /// Asks for an example execution, and makes it the current example.
    Example(ExampleChoice),
    /// Moves forward or back in the operational replay of the current witness execution.
    Step(StepDirection),
    /// Evaluates a cat expression on the execution that is currently shown.
    Inspect(String),
    /// Asks for a picture of the current example or history. A history is drawn for the given
    /// criterion, or else for the first that fails.
    Drawing(Option<Criterion>),
    /// Asks for a picture of the current witness execution after this many steps of its operational
    /// replay, if the model gives one.
    DrawingOfRun(usize),
}

/// Which example execution to show.
#[derive(Clone, Copy)]
pub(crate) enum ExampleChoice {
    Current,
    Next,
    Previous,
    /// Selects the example with this number, counted from 1.
    Number(usize),
}

/// Where to move in the step-by-step operational replay of an execution.
#[derive(Clone, Copy)]
pub(crate) enum StepDirection {
    Forward,
    Back,
    /// Jumps to the state after this many steps of the replay.
    To(usize),
}
