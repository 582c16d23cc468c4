//! Explains a verdict in terms of the test's own events and source text.
//!
//! An `Explainer` holds a verdict and answers further questions about it. The answers refer to
//! events by their index in a witness, and a `NamedExecution` gives those events readable names.
//! Laying out the text is left to `report`.

mod automaton;
mod change;
mod client;
mod cycle;
mod derivation;
mod explainer;
mod explanation;
mod justification;
mod named_execution;
mod order;
mod refutation;
mod repair;
mod rewrite;
mod shortest;
#[cfg(test)]
mod tests;

pub(crate) use automaton::{Transition, TransitionKind};
pub(crate) use change::{Change, uses_kernel_model};
pub(crate) use client::SourceLineEvents;
pub(crate) use derivation::Edge;
pub(crate) use explainer::Explainer;
pub(crate) use explanation::{AllowedExplanation, DefectiveExecution, Explanation};
pub(crate) use justification::{Justification, justify};
pub(crate) use named_execution::{NamedExecution, ThreadItem};
pub(crate) use order::TransactionOrder;
pub(crate) use refutation::{IllegalityReason, Refutation};
pub(crate) use repair::{RepairMinimality, Repairs};
pub(crate) use rewrite::RepairedTest;
