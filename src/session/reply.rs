//! The replies that a session gives to commands, and its reasons for refusing a command.

use super::{AutomatonState, CatExpressionValue, VerdictMatrix};
use crate::analysis::explain::{
    Explainer, Explanation, IllegalityReason, NamedExecution, RepairedTest, Repairs,
};
use crate::analysis::judgement::HistoryResults;
use crate::api::{DefectKind, Outcome};
use crate::base::deadline::StopReason;
use crate::base::error::Error;

pub(crate) enum Reply<'s> {
    Verdict(CurrentVerdict<'s>),
    Text(String),
    Axioms(Vec<AxiomState>),
    Explanation(&'s Explainer, Explanation),
    HistoryExplanation(HistoryResults<'s>),
    Repairs(&'s Explainer, &'s RepairSuggestions),
    Matrix(VerdictMatrix),
    States(Box<Outcome>),
    Example(ExampleExecution<'s>),
    Automaton(NamedExecution<'s>, AutomatonState),
    Inspection(NamedExecution<'s>, CatExpressionValue),
    Drawing(PictureContent<'s>),
}

/// The verdict on a session's current test or history, under its current model and options.
pub(crate) enum CurrentVerdict<'s> {
    NoSubject { model: String },
    Test(&'s Explainer),
    History(HistoryResults<'s>),
}

/// The repairs that are suggested for a test, with the edited test for each.
pub(crate) struct RepairSuggestions {
    pub repairs: Repairs,
    /// For each repair, the edited test, or `None` if the user must make the changes by hand.
    pub repaired_tests: Vec<Option<RepairedTest>>,
}

/// An axiom of the current model, and whether it is turned on.
pub(crate) struct AxiomState {
    pub name: String,
    pub text: String,
    pub is_on: bool,
}

/// An execution to show to the user: a witness or, for a forbidden test, an illegal candidate or an
/// execution with a defect.
pub(crate) struct ExampleExecution<'s> {
    /// The outcome of the test with its original condition.
    pub outcome: &'s Outcome,
    pub named_execution: NamedExecution<'s>,
    /// The reason why the execution is illegal, or `None` if it is legal.
    pub illegality_reason: Option<&'s IllegalityReason>,
    /// The kind of defect, such as a race or a hang, that this execution illustrates. It is `None`
    /// if the execution illustrates the test's verdict.
    pub defect: Option<DefectKind>,
    /// The position of this example among those found, counted from 1.
    pub number: usize,
    /// The number of examples that have been found so far.
    pub examples_found: usize,
    /// Whether the examples that have been found are all that exist.
    pub all_examples_found: bool,
    /// The final state that the user chose in place of the test's condition, if any.
    pub final_state: Option<&'s str>,
}

/// The content of a picture: an execution, perhaps at one step of its operational replay, or a
/// history.
pub(crate) enum PictureContent<'s> {
    Execution(ExampleExecution<'s>, Option<AutomatonState>),
    History(HistoryResults<'s>),
}

/// The reason why a session refused a command. Some reasons have variants of their own, so that
/// each user interface can add advice in its own terms.
#[derive(Debug)]
pub(crate) enum CommandError {
    Error(Error),
    /// The command needs a test, and none is loaded.
    NoTest,
    /// The requested change does not apply to the language that the current test is written in.
    WrongNotation,
    NoSuchAxiom {
        name: String,
        similar: Option<String>,
    },
    Stopped(StopReason),
}

impl CommandError {
    pub(super) fn usage(message: impl Into<String>) -> Self {
        CommandError::Error(Error::usage(message))
    }
}

impl From<Error> for CommandError {
    fn from(error: Error) -> Self {
        CommandError::Error(error)
    }
}

impl From<StopReason> for CommandError {
    fn from(stop: StopReason) -> Self {
        CommandError::Stopped(stop)
    }
}
