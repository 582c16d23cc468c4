//! Analyses that build on running tests: explaining verdicts, comparing models, measuring coverage,
//! checking histories and refinement, and verifying software TMs.
//!
//! An analysis runs tests through `api` and `engine`, and returns data. It opens no file and prints
//! nothing.

pub(crate) mod compare;
pub(crate) mod coverage;
pub(crate) mod explain;
pub(crate) mod judgement;
pub(crate) mod refinement;
pub(crate) mod snapshot;
mod untimed;
pub(crate) mod verify;
