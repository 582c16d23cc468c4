//! Typed questions about tests, models and histories, each with a typed answer.
//!
//! An analysis runs tests through `api` and `engine`. It opens no file and prints nothing.

pub(crate) mod compare;
pub(crate) mod coverage;
pub(crate) mod explain;
pub(crate) mod judgement;
pub(crate) mod refinement;
pub(crate) mod snapshot;
mod untimed;
pub(crate) mod verify;
