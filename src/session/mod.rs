//! The state behind the interactive explorer: a subject (a test or a history), a model and options.
//! The user can change them, undo changes and ask questions.
//!
//! A typed [`Command`] goes in and a typed [`Reply`] comes out. This module does not parse
//! commands, display replies or write files.

mod browser;
mod command;
mod document;
pub(crate) mod gallery;
mod inspection;
mod matrix;
mod reply;
mod setup;
mod state;

pub(crate) use command::{Change, Command, Direction, Pick, Question, Setting};
pub(crate) use document::{Document, Objections};
pub(crate) use inspection::{AutomatonState, Inspection};
pub(crate) use matrix::Matrix;
pub(crate) use reply::{AxiomSwitch, Drawing, Example, Offers, Refusal, Reply, Standing};
pub(crate) use state::Session;
