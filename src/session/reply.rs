//! What a session answers, or why it does not.

use super::{AutomatonState, Inspection, Matrix};
use crate::analysis::explain::{Explanation, Failure, Inquiry, Repairs, Rewrite, Scene};
use crate::analysis::judgement::Judgement;
use crate::api::{DefectKind, Outcome};
use crate::base::deadline::Stop;
use crate::base::error::Error;

pub(crate) enum Reply<'s> {
    Standing(Standing<'s>),
    Text(String),
    Axioms(Vec<AxiomSwitch>),
    Explanation(&'s Inquiry, Explanation),
    Rulings(Judgement<'s>),
    Repairs(&'s Inquiry, &'s Offers),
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

pub(crate) struct Offers {
    pub repairs: Repairs,
    /// For each set of changes, the test with them, if they can be made for the user.
    pub rewrites: Vec<Option<Rewrite>>,
}

pub(crate) struct AxiomSwitch {
    pub name: String,
    pub text: String,
    pub is_on: bool,
}

/// A witness, or for a forbidden test a candidate that fails.
pub(crate) struct Example<'s> {
    /// That of the test as it is written.
    pub outcome: &'s Outcome,
    pub scene: Scene<'s>,
    pub failure: Option<&'s Failure>,
    /// If it is shown for this, and not for the test's outcome.
    pub defect: Option<DefectKind>,
    /// From 1.
    pub number: usize,
    /// How many have been found, and whether those are all.
    pub found: usize,
    pub is_all: bool,
    /// The final state that was asked for, in place of the test's condition.
    pub ending: Option<&'s str>,
}

pub(crate) enum Drawing<'s> {
    Execution(Example<'s>, Option<AutomatonState>),
    History(Judgement<'s>),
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
