//! Checks algorithms that carry values and counters, and so have no finite state space. Every
//! schedule of every small program is run, and the resulting histories are checked.

mod claim;
mod explore;
mod machine;
mod program;
mod sgt;
mod sva;

pub(crate) use claim::{ClaimedProperty, Violation, ViolationReason};
pub(crate) use explore::{Exploration, explore};
pub(crate) use program::ProgramBounds;
pub(crate) use sgt::Sgt;
pub(crate) use sva::Sva;
