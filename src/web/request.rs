//! How the page spells what it asks of its session.

use std::str::FromStr;

use serde::Deserialize;

use crate::base::error::Error;
use crate::execution::{Fate, Kind};
use crate::report::picture::Selection;
use crate::session::{Change, Document, Pick, Question};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Request {
    Judge(Box<Document>),
    /// About the document that was judged last.
    Ask(PageQuestion),
}

#[derive(Deserialize)]
#[serde(tag = "for", rename_all = "snake_case")]
pub(super) enum PageQuestion {
    Picture {
        selection: Selection,
        criterion: Option<String>,
        /// Of the automaton, if that is to be shown.
        steps: Option<usize>,
    },
    Example {
        number: usize,
    },
    Ending {
        number: Option<usize>,
    },
    States,
    Matrix,
    Repairs,
    /// The text of the test after this repair.
    Repair {
        number: usize,
    },
    /// The same after a change to the kind of one transaction, or of all.
    Kind {
        transaction: Option<String>,
        kind: Kind,
    },
    Fate {
        transaction: String,
        fate: RequestedFate,
    },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RequestedFate {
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
            PageQuestion::Example { number } => Question::Example(Pick::Number(number)),
            PageQuestion::Ending { number } => Question::Ending(number),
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
                    RequestedFate::Committed => Some(Fate::Committed),
                    RequestedFate::Aborted => Some(Fate::Aborted),
                    RequestedFate::Live => None,
                },
            }),
        })
    }
}
