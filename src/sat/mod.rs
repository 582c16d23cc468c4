//! Boolean circuits, relations whose pairs are formulas, and the Z3 solver behind them.
//!
//! It knows nothing of programs or models.

mod choice;
mod circuit;
mod delegate;
mod instance;
mod matrix;
mod solver;
mod translation;

pub(crate) use choice::{one_of, total_order};
pub(crate) use circuit::{Circuit, Lit};
pub(crate) use instance::{Instance, cap_memory};
pub(crate) use matrix::{Matrix, Row, RowBuilder, lookup};
pub(crate) use solver::{Assignment, Solver};
