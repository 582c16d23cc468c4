//! The public face of the analyses: witnesses, defects, explanations, pictures, comparisons and
//! histories, as plain values.
//!
//! It only converts what `analysis` and `report` find. Whatever is `pub` here has been promised to
//! users, so each type can gain fields or variants later.

pub mod compare;
mod defect;
mod explanation;
mod history;
mod witness;

pub use defect::Defect;
pub use explanation::{Edge, Explanation, Reason, Repair, explain};
pub use history::{History, Judgement};
pub use witness::{Event, EventKind, Transaction, Witness};
