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
    Ask(Enquiry),
}

#[derive(Deserialize)]
#[serde(tag = "for", rename_all = "snake_case")]
pub(super) enum Enquiry {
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
        fate: Ending,
    },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Ending {
    Committed,
    Aborted,
    Live,
}

impl Enquiry {
    pub fn question(&self) -> Result<Question, Error> {
        Ok(match *self {
            Enquiry::Picture {
                steps: Some(steps), ..
            } => Question::DrawingOfRun(steps),
            Enquiry::Picture { ref criterion, .. } => {
                Question::Drawing(criterion.as_deref().map(FromStr::from_str).transpose()?)
            }
            Enquiry::Example { number } => Question::Example(Pick::Number(number)),
            Enquiry::Ending { number } => Question::Ending(number),
            Enquiry::States => Question::States,
            Enquiry::Matrix => Question::Matrix,
            Enquiry::Repairs => Question::Repairs,
            Enquiry::Repair { number } => Question::RepairedText(number),
            Enquiry::Kind {
                ref transaction,
                kind,
            } => Question::TextAfter(match transaction {
                Some(name) => Change::Kinds(vec![(name.clone(), kind)]),
                None => Change::EveryKind(kind),
            }),
            Enquiry::Fate {
                ref transaction,
                fate,
            } => Question::TextAfter(Change::Fate {
                transaction: transaction.clone(),
                fate: match fate {
                    Ending::Committed => Some(Fate::Committed),
                    Ending::Aborted => Some(Fate::Aborted),
                    Ending::Live => None,
                },
            }),
        })
    }
}
