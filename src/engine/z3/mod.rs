//! Contains the Z3 engine, and the Boolean encodings of executions and models that it shares with
//! the comparison of models.
//!
//! Every formula in this module admits at least the legal executions. A formula may admit illegal
//! ones too, because each candidate is judged again on concrete relations.

mod candidates;
mod decode;
mod engine;
mod formula;
mod legality;
mod lemmas;
mod refiner;
mod relations;
mod terms;
mod transactions;
mod word;

pub(super) use engine::Z3Engine;
pub(crate) use legality::LegalityEncoder;
pub(super) use refiner::is_small_test;
pub(crate) use relations::{RecursionEncoding, SymbolicExecution};
pub(crate) use transactions::{SymbolicForest, SymbolicTransaction};
