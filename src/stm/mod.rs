//! Model-checks transactional memory algorithms, following Guerraoui, Henzinger, Jobstmann and
//! Singh, "Model Checking Transactional Memories".
//!
//! An [`Algorithm`] is run against the most general program, in which any thread may give any
//! command at any time. The resulting [`System`] is checked for safety, on traces (that paper's
//! "words") of any length, and for liveness.
//!
//! ```
//! use liftmus::stm::{Bounds, Dstm, Finding, Property, System};
//!
//! let dstm = System::new(&Dstm, Bounds::new(2, 2)?);
//! assert_eq!(dstm.check(Property::AbortConsistency), Finding::Holds);
//! assert!(matches!(dstm.check(Property::LivelockFreedom), Finding::Fails(_)));
//! # Ok::<(), liftmus::Error>(())
//! ```
//!
//! A result for two threads and two variables carries over to more only if the algorithm has the
//! symmetry properties P1 to P7 of that paper, which are not checked.

mod algorithms;
pub(crate) mod bounded;
mod bounds;
mod finding;
mod future_actions;
mod graph;
mod inclusion;
mod liveness;
mod reference;
mod run;
pub(crate) mod survey;
mod system;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use algorithms::{BrokenTl2, Dstm, Occ, Sequential, Tl2, TwoPhaseLocking};
pub use bounds::Bounds;
pub(crate) use bounds::ExceededLimit;
pub(crate) use finding::CheckResult;
pub use finding::{Finding, Property};
pub use run::Run;
pub use system::System;
pub use vocabulary::{Algorithm, Command, Response, Statement, Thread, Variable, Variables};
