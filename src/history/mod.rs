//! Represents histories of transactions in real time, and decides the classical criteria on them.
//!
//! The `judge` module sends each criterion to the module that decides it. Most criteria ask for a
//! serial order in which all reads are legal: `problem` states that question, and `search` answers
//! it. This module does not depend on memory models, and does no input or output.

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
pub(crate) use parse::NameSuffixMeaning;
pub(crate) use record::{Action, Event, EventIndex, History, Transaction, Txn, Variable};
pub use verdict::Anomaly;
pub(crate) use verdict::{
    CriterionVerdict, CriterionViolation, ModelEdge, OrderReason, Serialization,
    SerializationEntry, SerializationSubject,
};
