//! The parts of a test that all notations share: the header, the initial state, the condition, and
//! the `SourceOutline` that records source positions.
//!
//! A notation is a function from the text and its parsed `Header` to a `Program` and an
//! `SourceOutline`. It parses the initial state with `initial`, lowers its own threads, and passes
//! the remaining text to `condition`, with a `NameResolver` for its registers. This folder knows
//! nothing of any notation's threads.

pub(super) mod boundary;
pub(super) mod condition;
pub(super) mod header;
pub(super) mod initial;
pub(super) mod lint;
pub(super) mod literal;
pub(super) mod notation;
pub(super) mod outline;
pub(super) mod prediction;
pub(super) mod semicolon;
pub(super) mod subject;
pub(super) mod table;
pub(super) mod transaction_names;
pub(super) mod variants;
