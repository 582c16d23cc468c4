//! The files that a test or a model may include, as a value that is passed to whatever opens one.
//!
//! The command line allows access to the disk. The web server passes a fixed set of texts, so that
//! no request can read anything else. The default has no files at all.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A map from the path of each file to its text.
pub(crate) type FileTexts = BTreeMap<PathBuf, String>;

/// The file system that includes are read from: the disk, or a fixed set of texts. It is cheap to
/// clone.
#[derive(Clone, Debug)]
pub(crate) enum FileSystem {
    Disk,
    /// The disk, with a record of the text of each file that is read. Clones share the record.
    Recording(Arc<Mutex<FileTexts>>),
    /// A fixed set of texts in layers, with no access to the disk. A file in an earlier layer hides
    /// a file of the same path in a later layer.
    InMemory(Vec<Arc<FileTexts>>),
}

impl Default for FileSystem {
    fn default() -> Self {
        FileSystem::InMemory(Vec::new())
    }
}

fn lock(texts: &Mutex<FileTexts>) -> MutexGuard<'_, FileTexts> {
    texts.lock().unwrap_or_else(PoisonError::into_inner)
}

impl FileSystem {
    pub fn recording() -> FileSystem {
        FileSystem::Recording(Arc::default())
    }

    /// Returns the files that have been read so far. The result is empty except for
    /// `FileSystem::Recording`.
    pub fn files_read(&self) -> FileTexts {
        match self {
            FileSystem::Recording(texts) => lock(texts).clone(),
            FileSystem::Disk | FileSystem::InMemory(_) => FileTexts::new(),
        }
    }

    /// Returns the text of the file at `path`. `read_disk` reads a file on the disk, and `missing`
    /// makes the error for a file that is not in memory.
    pub(super) fn read_text<E>(
        &self,
        path: &Path,
        read_disk: impl FnOnce() -> Result<String, E>,
        missing: impl FnOnce(std::io::Error) -> E,
    ) -> Result<String, E> {
        match self {
            FileSystem::Disk => read_disk(),
            FileSystem::Recording(texts) => {
                let text = read_disk()?;
                lock(texts).insert(path.into(), text.clone());
                Ok(text)
            }
            FileSystem::InMemory(layers) => {
                let why = "the page has only the built-in files and those of its command line";
                let text = layers.iter().find_map(|layer| layer.get(path)).cloned();
                text.ok_or_else(|| missing(std::io::Error::new(ErrorKind::PermissionDenied, why)))
            }
        }
    }

    pub fn exists(&self, path: &Path) -> bool {
        match self {
            FileSystem::Disk | FileSystem::Recording(_) => path.exists(),
            FileSystem::InMemory(layers) => layers.iter().any(|layer| layer.contains_key(path)),
        }
    }

    pub fn is_file(&self, path: &Path) -> bool {
        match self {
            FileSystem::Disk | FileSystem::Recording(_) => path.is_file(),
            FileSystem::InMemory(_) => self.exists(path),
        }
    }

    /// Returns the canonical form of `path`, by which two paths to one file can be recognised.
    /// Returns `path` unchanged if it cannot be resolved.
    pub fn canonical_path(&self, path: &Path) -> PathBuf {
        match self {
            FileSystem::Disk | FileSystem::Recording(_) => {
                path.canonicalize().unwrap_or_else(|_| path.into())
            }
            FileSystem::InMemory(_) => path.into(),
        }
    }
}
