//! Represents histories of transactions in real time, and decides the classical criteria on them.
//!
//! The `judge` module sends each criterion to the module that decides it. Most criteria become an
//! ordering problem (`problem`), which `search` solves. This module knows no memory model, opens no
//! file and prints nothing.

mod aborts;
mod conflict;
mod criterion;
mod database;
mod elastic;
mod forced;
mod judge;
mod levels;
mod opacity;
mod parse;
mod precedence;
mod prefix;
mod problem;
mod record;
mod search;
mod solve;
mod sources;
#[cfg(test)]
mod tests;
mod tms;
mod verdict;
mod warnings;
mod window;

pub(crate) use aborts::{AbortReview, NeedlessAbort};
pub use criterion::Criterion;
pub(crate) use database::EarlyRelease;
pub(crate) use parse::NumberedNames;
pub(crate) use record::{Action, Event, History, Time, Transaction, Txn, Variable};
pub use verdict::Anomaly;
pub(crate) use verdict::{
    CriterionVerdict, Fault, ModelEdge, OrderReason, Serialization, SerializationEntry,
    SerializationSubject,
};
