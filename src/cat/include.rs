//! Finds the file that a cat model's `include` names. No other part of `cat` searches the disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::File;
use super::library;
use crate::base::error::{Diagnostic, Error};
use crate::base::files::FileSystem;
use crate::base::limits;
use crate::base::source::{Source, Span};

/// The key that tells included cat files apart: a canonical path, or the name of an embedded file.
#[derive(PartialEq, Eq)]
pub(super) enum IncludeIdentity {
    OnDisk(PathBuf),
    Embedded(String),
}

/// Finds the included cat file `name`: beside the including file, then in `folders`, then in the
/// embedded library.
///
/// `open` is the stack of files that are being interpreted, and the `include` is at `span` of
/// `source`.
pub(super) fn find_included_file(
    name: &str,
    open: &[File],
    folders: &[PathBuf],
    span: Span,
    source: &Arc<Source>,
) -> Result<(File, IncludeIdentity), Error> {
    if open.len() > limits::INCLUDE_DEPTH {
        let error =
            Diagnostic::limit_exceeded(span, "includes inside one another", limits::INCLUDE_DEPTH);
        return Err(error.into_error(source));
    }
    let files = &source.file_system;
    let on_disk = paths_on_disk(files, name, open, folders);
    // A file that is already being interpreted is skipped, so that a user's `tso.cat` can extend
    // the embedded model of that name.
    if let Some(path) = on_disk
        .iter()
        .find(|path| !is_being_interpreted(files, path, open))
    {
        let file = File::open(files, path)?;
        return Ok((file, IncludeIdentity::OnDisk(files.canonical_path(path))));
    }
    if let Some(file) = library::find_embedded_file(name) {
        return Ok((file, IncludeIdentity::Embedded(name.into())));
    }
    let error = if on_disk.is_empty() {
        Diagnostic::invalid(span, format!("cannot find `{name}`"))
            .help("it is looked for beside this file, and in each folder given with -I")
    } else {
        Diagnostic::invalid(span, format!("`{name}` includes itself"))
    };
    Err(error.into_error(source))
}

/// Lists the files on the disk that an include of `name` may mean, in search order. The list is
/// empty for an include in an embedded file, which can include only other embedded files.
fn paths_on_disk(
    files: &FileSystem,
    name: &str,
    open: &[File],
    folders: &[PathBuf],
) -> Vec<PathBuf> {
    match open.last().and_then(|file| file.folder.as_ref()) {
        Some(including_folder) if !library::is_always_embedded(name) => {
            std::iter::once(including_folder)
                .chain(folders)
                .map(|folder| folder.join(name))
                .filter(|path| files.is_file(path))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// Returns whether `path` is one of the `open` files, which are being interpreted.
fn is_being_interpreted(files: &FileSystem, path: &Path, open: &[File]) -> bool {
    let path = files.canonical_path(path);
    open.iter()
        .any(|file| files.canonical_path(Path::new(&file.source.name)) == path)
}
