//! What a session answers, or why it does not.

use super::{AutomatonState, Inspection, Matrix};
use crate::analysis::explain::{Explanation, Failure, Inquiry, Scene};
use crate::analysis::judgement::Judgement;
use crate::api::Outcome;
use crate::base::deadline::Stop;
use crate::base::error::Error;
use crate::history::History;

pub(crate) enum Reply<'s> {
    Standing(Standing<'s>),
    Text(String),
    Axioms(Vec<AxiomSwitch>),
    Explanation(&'s Inquiry, Explanation),
    Rulings(Judgement<'s>),
    Matrix(Matrix),
    States(Box<Outcome>),
    Example(Example<'s>),
    Automaton(Scene<'s>, AutomatonState),
    Inspection(Scene<'s>, Inspection),
    Drawing(Drawing<'s>),
}

/// The verdict as things stand.
pub(crate) enum Standing<'s> {
    NoSubject { model: String },
    Test(&'s Inquiry),
    History(Judgement<'s>),
}

pub(crate) struct AxiomSwitch {
    pub name: String,
    pub text: String,
    pub is_on: bool,
}

/// A witness, or for a forbidden test a candidate that fails.
pub(crate) struct Example<'s> {
    pub scene: Scene<'s>,
    pub failure: Option<&'s Failure>,
    /// From 1.
    pub number: usize,
    /// How many have been found, and whether those are all.
    pub found: usize,
    pub is_all: bool,
}

pub(crate) enum Drawing<'s> {
    Execution(Example<'s>),
    History(&'s History),
}

/// Those that are not plain errors are best followed by advice in the user's own interface.
#[derive(Debug)]
pub(crate) enum Refusal {
    Error(Error),
    NoTest,
    /// The change is for another notation.
    WrongNotation,
    NoSuchAxiom {
        name: String,
        similar: Option<String>,
    },
    Stopped(Stop),
}

impl Refusal {
    pub(super) fn usage(message: impl Into<String>) -> Self {
        Refusal::Error(Error::usage(message))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Refusal::Error(error)
    }
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Self {
        Refusal::Stopped(stop)
    }
}
