//! The smallest tests that tell two models apart.
//!
//! Z3 picks an execution that one model forbids and the other allows. That is not yet a test:
//! another `co` may give the same outcome. So each one is written out and run under both models,
//! and only then shrunk and believed.

mod assembly;
mod containment;
mod cube;
mod difference;
mod driver;
mod hunt;
mod instance;
mod side;
mod sketch;
mod space;
mod symmetry;
mod template;
#[cfg(test)]
mod tests;

pub(crate) use difference::Difference;
pub(crate) use driver::{Comparison, Directions, Restrictions};
pub(crate) use hunt::{Counterexample, Hunt};
pub(crate) use side::Side;
pub(crate) use space::{Barrier, NoTransactions, Space};
