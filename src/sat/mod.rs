//! Provides Boolean circuits, relations whose pairs are formulas, and the SAT solvers that solve
//! them.
//!
//! This module knows nothing of programs or memory models.

mod assignment;
mod backend;
mod background;
mod batsat;
mod choice;
mod circuit;
mod clauses;
mod cycle;
mod incremental;
mod matrix;
mod ordering;
mod propagation;
mod solver;
mod z3;

pub(crate) use assignment::Assignment;
pub(crate) use backend::{Backend, SatSolver};
pub(crate) use batsat::Batsat;
pub(crate) use choice::{one_hot_literals, total_order};
pub(crate) use circuit::{Circuit, Lit};
pub(crate) use matrix::{Matrix, Row, RowBuilder, literal_at};
pub(crate) use ordering::{OrderSolution, OrderSolver};
pub(crate) use solver::Solver;
pub(crate) use z3::cap_memory;
