//! A cat file that has been read, from the disk or from the binary.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::base::source::Source;

/// The text of a cat file, and the folder that its includes are relative to.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Arc<Source>,
    /// The folder that holds the file, or `None` for an embedded file, which includes only embedded
    /// files.
    pub folder: Option<PathBuf>,
}

impl File {
    pub fn open(files: &FileSystem, path: &Path) -> Result<File, Error> {
        Ok(File {
            source: Source::open(files, path)?,
            folder: path.parent().map(Path::to_owned),
        })
    }
}
