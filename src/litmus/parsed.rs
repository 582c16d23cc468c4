//! A parsed test: its program, and what else its text said.

use std::sync::Arc;

use super::parts::header::Expectation;
use super::parts::notation::Notation;
use super::parts::outline::Outline;
use crate::base::source::Source;
use crate::program::Program;

#[derive(Clone, Debug)]
pub(crate) struct Litmus {
    pub source: Arc<Source>,
    pub notation: Notation,
    pub name: String,
    pub expectations: Vec<Expectation>,
    pub program: Program,
    pub(super) outline: Outline,
}
