//! A parsed test: its program, and what else its text said.

use std::sync::Arc;

use super::parts::header::Expectation;
use super::parts::notation::Notation;
use super::parts::outline::Outline;
use super::parts::prediction::Prediction;
use crate::base::source::Source;
use crate::program::Program;

#[derive(Clone, Debug)]
pub(crate) struct Litmus {
    pub source: Arc<Source>,
    pub notation: Notation,
    pub name: String,
    pub expectations: Vec<Expectation>,
    pub prediction: Option<Prediction>,
    pub program: Program,
    pub(super) outline: Outline,
}

impl Litmus {
    /// An execution that was built and not read. It has no text, so it cannot be edited.
    pub fn of_execution(name: &str, program: Program) -> Litmus {
        Litmus {
            source: Arc::new(Source::plain(name, "")),
            notation: Notation::Exec,
            name: name.into(),
            expectations: Vec::new(),
            prediction: None,
            program,
            outline: Outline::default(),
        }
    }
}
