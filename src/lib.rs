//! Classifies litmus tests, with and without transactions, under relaxed memory models.
//!
//! A [`Test`] and a [`Model`] go into [`run`], and an [`Outcome`] comes out.
//!
//! ```
//! use liftmus::{Kind, Model, Options, Test, Verdict, run};
//!
//! // Can a plain read see a value that a transaction overwrites before it commits?
//! let test = Test::parse(
//!     "EXEC containment
//!      Thread 1: < Wx1 Wx2 >
//!      Thread 2: Rx1",
//! )?;
//! let tso = Model::builtin("tso")?;
//!
//! let isolated = run(&test, &tso, &Options::new().kind(Kind::Isolated))?;
//! assert_eq!(isolated.verdict(), Verdict::Forbidden);
//!
//! let relaxed = run(&test, &tso, &Options::new().kind(Kind::Relaxed))?;
//! assert_eq!(relaxed.verdict(), Verdict::Allowed);
//! # Ok::<(), liftmus::Error>(())
//! ```
//!
//! | to | use | example |
//! |---|---|---|
//! | get an execution, with its values | [`Outcome::witness`], [`FinalState::get`] | `witness` |
//! | find failed assertions, races and hangs | [`Outcome::defects`] | `defects` |
//! | learn why, and how to repair a test | [`explain`] | `explain` |
//! | draw an execution or a history | [`Explanation::draw`], [`Judgement::draw`] | `draw` |
//! | find where two models differ | [`compare`] | `compare` |
//! | check a history or a database log | [`History`] | `history` |
//! | model-check a TM algorithm | [`stm`] | `own_algorithm` |
//!
//! Each example is in the folder `examples`, and runs with `cargo run --example NAME`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod api;
mod base;
mod cat;
#[doc(hidden)]
pub mod cli;
mod engine;
mod execution;
mod history;
mod library;
mod litmus;
mod model;
mod program;
mod report;
mod sat;
mod session;
pub mod stm;
mod web;

pub use api::{DefectKind, FinalState, Model, Options, Outcome, Test, Value, Verdict, run};
pub use base::error::{Error, ErrorKind};
pub use engine::Engine;
pub use execution::Kind;
pub use history::{Anomaly, Criterion};
pub use library::{
    Defect, Edge, Event, EventKind, Explanation, History, Judgement, Reason, Repair, Transaction,
    Witness, compare, explain,
};
pub use report::picture::PictureFormat;

/// The generators of random inputs, which the unit tests share with the integration tests.
#[cfg(test)]
#[path = "../tests/suite/support"]
#[allow(dead_code, reason = "only the integration tests use every item")]
mod random {
    pub mod executions;
    pub mod models;
    pub mod programs;
    pub mod runner;
    pub mod wide;
}
