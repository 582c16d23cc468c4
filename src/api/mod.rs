//! The public interface: a test and a model in, an outcome out.
//!
//! It joins the front ends to the engines, and adds the caveats that a verdict must carry. Whatever
//! is `pub` here has been promised to users.

mod caveats;
mod defects;
mod follow;
mod model;
mod options;
mod outcome;
mod prepare;
mod reductions;
#[cfg(test)]
mod reference;
mod run;
mod standards;
mod states;
mod test;
#[cfg(test)]
mod tests;
mod value;
mod vocabulary;

pub use defects::DefectKind;
pub use model::Model;
pub use options::Options;
pub use outcome::{Outcome, Verdict};
pub use states::FinalState;
pub use test::Test;
pub use value::Value;

pub(crate) use defects::DefectEvidence;
pub(crate) use model::check_skipped_axioms_exist;
pub(crate) use prepare::prepare;

pub use run::run;
