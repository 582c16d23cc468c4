//! Searches for legal executions. This module has two engines behind one interface, the enumerator
//! and the Z3 engine, and the queries that a run puts to them.
//!
//! An engine takes a pre-execution and a compiled model. It knows no instruction set, assumes no
//! axiom (not even coherence), and prints nothing.

mod answer;
pub(crate) mod dpor;
mod enumerate;
mod portfolio;
mod search;
mod selection;
mod shapes;
mod states;
pub(crate) mod z3;

pub(crate) use answer::{Answer, FinalStateDetail, Question};
pub(crate) use portfolio::answer;
pub(crate) use search::{Problem, Query};
pub use selection::Engine;
pub(crate) use selection::{ExecutionSample, MAX_ENUMERATED_WITNESS_EVENTS};
pub(crate) use states::{StateId, StateTable, StateTally};
