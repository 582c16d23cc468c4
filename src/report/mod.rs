//! Formats the results of tests and analyses as text, JSON, herd logs and pictures.
//!
//! A report takes a result and returns a string. No report runs a search or prints anything, though
//! a picture asks the model for the relations that it draws.

pub(crate) mod comparison;
mod condition;
pub(crate) mod coverage;
pub(crate) mod explanation;
pub(crate) mod glossary;
pub(crate) mod herd;
pub(crate) mod history;
pub(crate) mod json;
pub(crate) mod matrix;
pub(crate) mod picture;
pub(crate) mod refinement;
pub(crate) mod repairs;
pub(crate) mod session;
pub(crate) mod snapshot;
pub(crate) mod stm;
pub(crate) mod style;
pub(crate) mod text;
pub(crate) mod verification;
