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

pub(crate) use command::{Change, Command, ExampleChoice, Question, Setting, StepDirection};
pub(crate) use document::{Document, DocumentErrors};
pub(crate) use inspection::{AutomatonState, CatExpressionValue};
pub(crate) use matrix::VerdictMatrix;
pub(crate) use reply::{
    AxiomState, CommandError, CurrentVerdict, ExampleExecution, PictureContent, RepairSuggestions,
    Reply,
};
pub(crate) use state::Session;
