//! A cat file that has been read, from the disk or from the binary.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::source::Source;

/// The text of a model, and the folder that its includes are relative to.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Arc<Source>,
    /// `None` for the embedded files, which include only each other.
    pub folder: Option<PathBuf>,
}
