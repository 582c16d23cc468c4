//! A cat file that has been read, from the disk or from the binary.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::Error;
use crate::base::source::Source;

/// The text of a model, and the folder that its includes are relative to.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Arc<Source>,
    /// `None` for the embedded files, which include only each other.
    pub folder: Option<PathBuf>,
}

impl File {
    pub fn open(path: &Path) -> Result<File, Error> {
        Ok(File {
            source: Source::open(path)?,
            folder: path.parent().map(Path::to_owned),
        })
    }
}
