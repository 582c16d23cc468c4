//! Defines the JSON requests that the page sends to its session.

use std::str::FromStr;

use serde::Deserialize;

use crate::base::error::Error;
use crate::execution::{Fate, Kind};
use crate::report::picture::EdgeSelection;
use crate::session::{Change, Document, ExampleChoice, Question};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Request {
    /// Loads the page's test, model and options into the session, and asks for the verdict.
    Judge(Box<Document>),
    /// Asks a question about the test or history that the last `Judge` request loaded.
    Ask(PageQuestion),
}

#[derive(Deserialize)]
#[serde(tag = "for", rename_all = "snake_case")]
pub(super) enum PageQuestion {
    Picture {
        selection: EdgeSelection,
        criterion: Option<String>,
        /// The number of steps of the execution's operational replay to show, or `None` for a
        /// picture without the replay.
        steps: Option<usize>,
    },
    /// Selects the example execution with this number, counting from 1. Examples are witnesses for
    /// an allowed test, and illegal candidates for a forbidden one.
    Example {
        number: usize,
    },
    /// Selects the executions that end in the final state with this number. `None` returns to the
    /// test's own condition.
    Ending {
        number: Option<usize>,
    },
    States,
    Matrix,
    Repairs,
    /// Asks for the text of the test after the repair with this number is applied.
    Repair {
        number: usize,
    },
    /// Asks for the text of the test after one transaction's kind is changed, or every
    /// transaction's if none is named.
    Kind {
        transaction: Option<String>,
        kind: Kind,
    },
    /// Asks for the text of the test after one transaction is set to commit, to abort or to do
    /// either.
    Fate {
        transaction: String,
        fate: RequestedTransactionOutcome,
    },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RequestedTransactionOutcome {
    Committed,
    Aborted,
    Live,
}

impl PageQuestion {
    pub fn question(&self) -> Result<Question, Error> {
        Ok(match *self {
            PageQuestion::Picture {
                steps: Some(steps), ..
            } => Question::DrawingOfRun(steps),
            PageQuestion::Picture { ref criterion, .. } => {
                Question::Drawing(criterion.as_deref().map(FromStr::from_str).transpose()?)
            }
            PageQuestion::Example { number } => Question::Example(ExampleChoice::Number(number)),
            PageQuestion::Ending { number } => Question::FinalState(number),
            PageQuestion::States => Question::States,
            PageQuestion::Matrix => Question::Matrix,
            PageQuestion::Repairs => Question::Repairs,
            PageQuestion::Repair { number } => Question::RepairedText(number),
            PageQuestion::Kind {
                ref transaction,
                kind,
            } => Question::TextAfter(match transaction {
                Some(name) => Change::Kinds(vec![(name.clone(), kind)]),
                None => Change::EveryKind(kind),
            }),
            PageQuestion::Fate {
                ref transaction,
                fate,
            } => Question::TextAfter(Change::Fate {
                transaction: transaction.clone(),
                fate: match fate {
                    RequestedTransactionOutcome::Committed => Some(Fate::Committed),
                    RequestedTransactionOutcome::Aborted => Some(Fate::Aborted),
                    RequestedTransactionOutcome::Live => None,
                },
            }),
        })
    }
}
