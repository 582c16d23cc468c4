//! Answers as text, JSON, herd logs and pictures.
//!
//! Each function takes a typed answer and returns a string. None searches, opens a file or prints.

pub(crate) mod comparison;
mod condition;
pub(crate) mod explanation;
pub(crate) mod herd;
pub(crate) mod history;
pub(crate) mod json;
pub(crate) mod picture;
pub(crate) mod refinement;
pub(crate) mod session;
pub(crate) mod snapshot;
pub(crate) mod stm;
pub(crate) mod style;
pub(crate) mod text;
