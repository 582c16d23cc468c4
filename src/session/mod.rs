//! The explorer: a subject, a model and options that can be changed, undone and asked about.
//!
//! A typed [`Command`] goes in and a typed [`Reply`] comes out. Nothing here knows how commands
//! are spelt or who shows the replies, and no file is written.

mod command;
mod document;
pub(crate) mod gallery;
mod inspection;
mod matrix;
mod reply;
mod setup;
mod state;
mod tour;

pub(crate) use command::{Change, Command, Direction, Pick, Question, Setting};
pub(crate) use document::{Document, Objections};
pub(crate) use inspection::{AutomatonState, Inspection};
pub(crate) use matrix::Matrix;
pub(crate) use reply::{AxiomSwitch, Drawing, Example, Offers, Refusal, Reply, Standing};
pub(crate) use state::Session;
