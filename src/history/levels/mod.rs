//! Decides the isolation levels on the committed transactions of a history.
//!
//! Each level asks for one commit order in which every read returns the last write that its
//! transaction sees. The levels differ in what a transaction must see (Cerone, Bernardi and
//! Gotsman, "A Framework for Transactional Consistency Models with Atomic Visibility"). The
//! `arbitration` module searches for the order.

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
pub(super) use diagnosis::judge_isolation_level;
pub(super) use level::{BaseOrder, Level};
