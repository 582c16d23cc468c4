//! Boolean circuits, relations whose pairs are formulas, and the Z3 solver behind them.
//!
//! It knows nothing of programs or models.

mod assignment;
mod choice;
mod circuit;
mod cycle;
mod delegate;
mod incremental;
mod instance;
mod light;
mod matrix;
mod propagation;
mod solver;
mod translation;

pub(crate) use assignment::Assignment;
pub(crate) use choice::{one_of, total_order};
pub(crate) use circuit::{Circuit, Lit};
pub(crate) use incremental::Core;
pub(crate) use instance::{Z3Solver, cap_memory};
pub(crate) use matrix::{Matrix, Row, RowBuilder, lookup};
pub(crate) use solver::Solver;
