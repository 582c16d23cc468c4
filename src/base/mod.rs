//! The utilities that every other module may use: ids, limits, deadlines, source text, errors and
//! bit relations.
//!
//! This module knows nothing of memory models.

pub(crate) mod deadline;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod id;
mod input;
pub(crate) mod limits;
pub(crate) mod relation;
pub(crate) mod shard;
pub(crate) mod signal;
pub(crate) mod source;
pub(crate) mod syntax;
pub(crate) mod text;
pub(crate) mod threads;
