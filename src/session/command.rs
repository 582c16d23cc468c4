//! The commands that an explorer session accepts.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::base::source::Source;
use crate::execution::{Fate, Kind};
use crate::history::Criterion;

pub(crate) enum Command {
    /// Changes the setup. The change is refused if the resulting test or model has an error.
    Change(Change),
    /// Applies the test's repair with this number, counted from 1.
    Repair(usize),
    Undo,
    Redo,
    Ask(Question),
}

/// An undoable change to a session's subject, model or options.
pub(crate) enum Change {
    /// Replaces the subject with another test or history, which may come from a file.
    Subject {
        source: Arc<Source>,
        file: Option<PathBuf>,
    },
    /// Replaces the text of the subject, and keeps its file.
    Text(String),
    /// Makes several changes as one undoable step. The test is run only after the last of them.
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
    /// Gives every transaction this kind.
    EveryKind(Kind),
    /// Gives each named transaction a kind.
    Kinds(Vec<(String, Kind)>),
    /// Sets the fate of a transaction. `None` leaves the transaction live, so either fate is
    /// possible.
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
    /// Sets whether models define `fr` as the paper prints it.
    AsPrinted(bool),
    SpontaneousAborts(bool),
    /// Sets the loop bound.
    Unroll(u32),
    Timeout(Duration),
    /// Sets the TM implementation that runs transactions, by name or path. `None` uses the model's
    /// own.
    Using(Option<String>),
}

/// A request for information from a session, which leaves its subject, model and options unchanged.
pub(crate) enum Question {
    /// Asks for the subject's source text, including the kinds that were set in the session.
    Text,
    /// Asks for the source text that the subject would have after a change, without making the
    /// change.
    TextAfter(Change),
    /// Asks for the source text that the test would have after the repair with this number, counted
    /// from 1.
    RepairedText(usize),
    Axioms,
    /// Asks for an explanation of the verdict. For a history, a criterion may be given to explain
    /// only that one.
    Why(Option<Criterion>),
    /// Asks for the verdict under every suitable model and kind, or under every criterion for a
    /// history.
    Matrix,
    /// Asks for all final states of the test.
    States,
    /// Switches to the executions that end in the final state with this number, counted from 1.
    /// `None` switches back to the examples of the verdict.
    FinalState(Option<usize>),
    Repairs,
    /// Asks for an example execution, and makes it the current example.
    Example(ExampleChoice),
    /// Steps the execution automaton through its run on the current witness.
    Step(StepDirection),
    /// Evaluates a cat expression on the current example.
    Inspect(String),
    /// Asks for a picture of the current example or history. A history is drawn for the given
    /// criterion, or else for the first that fails.
    Drawing(Option<Criterion>),
    /// Asks for a picture of the current witness, with its automaton (if any) after this many
    /// steps.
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

/// Where to move in the run of the execution automaton.
#[derive(Clone, Copy)]
pub(crate) enum StepDirection {
    Forward,
    Back,
    /// Jumps to the automaton's state after this many steps.
    To(usize),
}
