//! Searches for the smallest tests that tell two models apart.
//!
//! Z3 picks an execution that one model forbids and the other allows. Such an execution is not yet
//! a counterexample, because a different `co` may give the same outcome legally. Each execution is
//! therefore written out as a test and run under both models, and only then shrunk and reported.

mod assembly;
mod candidate;
mod containment;
mod cube;
mod difference;
mod driver;
mod instance;
mod search;
mod side;
mod space;
mod symmetry;
mod template;
#[cfg(test)]
mod tests;

pub(crate) use difference::Difference;
pub(crate) use driver::{Comparison, SearchDirections, SearchRestrictions};
pub(crate) use search::{Counterexample, CounterexampleSearch};
pub(crate) use side::ComparisonSide;
pub(crate) use space::{Barrier, NoTransactionsReason, SearchSpace};
