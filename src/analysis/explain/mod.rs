//! Why a verdict is what it is, in the test's own terms.
//!
//! An [`Inquiry`] is a verdict that can be asked further questions. Its answers name events by
//! their index in a witness, and a [`Scene`] gives those their names. Nothing here lays out text.

mod automaton;
mod change;
mod client;
mod cycle;
mod derivation;
mod explanation;
mod inquiry;
mod justification;
mod order;
mod refutation;
mod repair;
mod rewrite;
mod scene;
mod shortest;
#[cfg(test)]
mod tests;

pub(crate) use automaton::{Move, Transition};
pub(crate) use change::{Change, is_of_kernel};
pub(crate) use client::Step;
pub(crate) use derivation::Edge;
pub(crate) use explanation::{Allowance, DefectiveExecution, Explanation};
pub(crate) use inquiry::Inquiry;
pub(crate) use justification::{Justification, justify};
pub(crate) use order::TransactionOrder;
pub(crate) use refutation::{Failure, Refutation};
pub(crate) use repair::{Economy, Repairs};
pub(crate) use rewrite::Rewrite;
pub(crate) use scene::{Piece, Scene};
