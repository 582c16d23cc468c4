//! Writes and locks the output files of commands.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::output::write_to_stdout;
use crate::base::error::Error;

/// The maximum number of symbolic links that are followed in a row. Linux has the same limit.
const MAX_SYMLINKS: usize = 40;

/// A file descriptor that the process was started with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum InheritedDescriptor {
    Stdout,
    Stderr,
    Other,
}

impl InheritedDescriptor {
    /// Returns the file descriptor that `path` leads to, if it is a path such as `/dev/stdout` or
    /// `/dev/fd/3`.
    fn named_by(path: &Path) -> Option<InheritedDescriptor> {
        let tables = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
        let tables = tables.map(|table| Path::new(table).canonicalize().ok());
        let is_in_table = |step: &PathBuf| {
            let folder = folder_of(step).canonicalize();
            folder.is_ok_and(|folder| tables.contains(&Some(folder)))
        };
        let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
        let entry = std::iter::successors(Some(path.into()), follow)
            .take(MAX_SYMLINKS)
            .find(is_in_table)?;
        Some(match entry.file_name()?.to_str()? {
            "1" => InheritedDescriptor::Stdout,
            "2" => InheritedDescriptor::Stderr,
            _ => InheritedDescriptor::Other,
        })
    }
}

/// Returns whether `path` leads to standard output or standard error.
pub(super) fn is_output_stream(path: &Path) -> bool {
    InheritedDescriptor::named_by(path)
        .is_some_and(|descriptor| descriptor != InheritedDescriptor::Other)
}

/// Returns the folder that contains `path`, which is `.` for a bare file name.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Replaces the file at `path` with `text`. If the path names a file descriptor, the text is
/// appended instead, because the file behind it may be a log that the shell has opened.
pub(super) fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    let written = match InheritedDescriptor::named_by(path) {
        Some(InheritedDescriptor::Stdout) => write_to_stdout(text),
        Some(InheritedDescriptor::Stderr) => std::io::stderr().write_all(text.as_bytes()),
        Some(InheritedDescriptor::Other) => append(path, text),
        // A device or a pipe cannot be replaced by a rename, so it is written in place.
        None if path.exists() && !path.is_file() => std::fs::write(path, text),
        None => replace_atomically(path, text),
    };
    written.map_err(|cause| Error::io(&path.to_string_lossy(), &cause))
}

/// Locks the file at `path` against other runs of liftmus until the result is dropped. The lock is
/// taken on the folder, because the file may not exist yet and is replaced when it is written.
pub(super) fn lock(path: &Path) -> std::io::Result<File> {
    let folder = File::open(folder_of(&resolve_links(path)))?;
    fs4::FileExt::lock(&folder)?;
    Ok(folder)
}

fn resolve_links(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn append(path: &Path, text: &str) -> std::io::Result<()> {
    let mut file = File::options().append(true).open(path)?;
    file.write_all(text.as_bytes())
}

/// Replaces the file at `path` atomically, so that an interruption leaves the old file intact.
fn replace_atomically(path: &Path, text: &str) -> std::io::Result<()> {
    let target = resolve_links(path);
    let folder = folder_of(&target);
    std::fs::metadata(folder)?;
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    if let Ok(old) = std::fs::metadata(&target) {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(&target)
        .map(drop)
        .map_err(|failure| failure.error)
}
