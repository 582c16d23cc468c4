//! The isolation levels, on the committed transactions of a history.
//!
//! Each asks for one order of commits in which a read returns the last write that its transaction
//! sees, and they differ in what that must be: Cerone, Bernardi and Gotsman, "A Framework for
//! Transactional Consistency Models with Atomic Visibility". `arbitration` searches for the order.

mod arbitration;
mod candidate;
mod cycle;
mod deferred;
mod diagnosis;
mod lemmas;
mod level;
mod table;
#[cfg(test)]
mod tests;
mod visibility;

pub(super) use deferred::opacity;
pub(super) use diagnosis::judge;
pub(super) use level::{BaseOrder, Level};
