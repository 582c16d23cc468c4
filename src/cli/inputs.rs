//! Expands the paths on a command line into input files. The expansion is lazy, so that memory does
//! not grow with the number of files.

use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::{Error, ErrorKind};
use crate::base::files::FileSystem;
use crate::base::limits;
use crate::base::source::Source;

/// One input of a command: a file, a stream, or a path that could not be expanded.
pub(super) enum Input {
    File(PathBuf),
    /// An input that is a pipe or a device, and not a regular file.
    Stream(PathBuf),
    Stdin,
    /// A folder or a list of files that could not be expanded, with its name and the error.
    Unreadable(String, Error),
}

impl Input {
    pub fn from_path(path: &Path) -> Input {
        if path == Path::new("-") {
            Input::Stdin
        } else {
            Input::File(path.into())
        }
    }

    pub fn name(&self) -> String {
        match self {
            Input::File(path) | Input::Stream(path) => path.to_string_lossy().into(),
            Input::Stdin => "-".into(),
            Input::Unreadable(name, _) => name.clone(),
        }
    }

    /// Returns whether reading the input may have to wait for another program, as with a pipe.
    pub fn may_block(&self) -> bool {
        matches!(self, Input::Stream(_) | Input::Stdin)
    }

    pub fn read(&self) -> Result<Arc<Source>, Error> {
        match self {
            Input::File(path) | Input::Stream(path) => Source::open(&FileSystem::Disk, path),
            Input::Stdin => Source::read("-", std::io::stdin()),
            Input::Unreadable(_, error) => Err(error.clone()),
        }
    }

    fn unreadable(path: &Path, kind: ErrorKind, message: impl ToString) -> Input {
        let name = path.to_string_lossy();
        Input::Unreadable(
            name.to_string(),
            Error::new(kind, message.to_string()).in_file(&name),
        )
    }
}

type Inputs<'a> = Box<dyn Iterator<Item = Input> + Send + 'a>;

/// Expands files, folders and `@` lists into inputs. Folders are searched recursively for files
/// that end in one of the `extensions`.
pub(super) fn expand<'a>(paths: &'a [PathBuf], extensions: &'a [&str]) -> Inputs<'a> {
    Box::new(
        paths
            .iter()
            .flat_map(|path| expand_path(path.clone(), extensions, Vec::new())),
    )
}

fn expand_path<'a>(
    path: PathBuf,
    extensions: &'a [&str],
    enclosing_lists: Vec<PathBuf>,
) -> Inputs<'a> {
    // A list is either `@tests.txt`, which names the file `tests.txt`, or as in herd a file whose
    // own name starts with `@`.
    let named_list = path
        .to_str()
        .and_then(|text| text.strip_prefix('@'))
        .map(PathBuf::from)
        .filter(|_| !path.exists());
    let is_list = path
        .file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"));
    if let Some(list) = named_list.or_else(|| is_list.then(|| path.clone())) {
        return expand_list_file(list, extensions, enclosing_lists);
    }
    match path.metadata() {
        Ok(found) if found.is_dir() => expand_folder(path, extensions),
        Ok(found) if !found.is_file() => Box::new(std::iter::once(Input::Stream(path))),
        _ => Box::new(std::iter::once(Input::from_path(&path))),
    }
}

fn expand_folder<'a>(folder: PathBuf, extensions: &'a [&str]) -> Inputs<'a> {
    let is_wanted = |path: &Path| {
        path.extension().is_some_and(|own| {
            extensions
                .iter()
                .any(|wanted| own.eq_ignore_ascii_case(wanted))
        })
    };
    let walk = walkdir::WalkDir::new(&folder)
        .follow_links(true)
        // Siblings differ only in their file names, and comparing whole paths is faster than
        // extracting the names.
        .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()))
        .into_iter();
    let visible = walk.filter_entry(|entry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    });
    let inputs = visible.filter_map(move |entry| match entry {
        Ok(entry) => (entry.file_type().is_file() && is_wanted(entry.path()))
            .then(|| Input::File(entry.into_path())),
        Err(cause) if cause.loop_ancestor().is_some() => None,
        Err(cause) => Some(Input::unreadable(
            cause.path().unwrap_or(Path::new("")),
            ErrorKind::Io,
            cause
                .io_error()
                .map_or(cause.to_string(), ToString::to_string),
        )),
    });
    let mut inputs = inputs.peekable();
    if inputs.peek().is_some() {
        return Box::new(inputs);
    }
    Box::new(std::iter::once(Input::unreadable(
        &folder,
        ErrorKind::Usage,
        format!("this folder has no .{} files", extensions[0]),
    )))
}

/// Expands a list file, which has a path on each line and comment lines that start with `#`. A path
/// is relative to the list, or else to the current folder. `enclosing_lists` are the lists that are
/// already being expanded, by which a cycle is detected.
fn expand_list_file<'a>(
    list: PathBuf,
    extensions: &'a [&str],
    mut enclosing_lists: Vec<PathBuf>,
) -> Inputs<'a> {
    let identity = list.canonicalize().unwrap_or_else(|_| list.clone());
    let source = match Source::open(&FileSystem::Disk, &list) {
        _ if enclosing_lists.contains(&identity)
            || enclosing_lists.len() == limits::INCLUDE_DEPTH =>
        {
            return Box::new(std::iter::once(Input::unreadable(
                &list,
                ErrorKind::Usage,
                "this list names itself",
            )));
        }
        Ok(source) => source,
        Err(error) => {
            return Box::new(std::iter::once(Input::Unreadable(
                list.to_string_lossy().into(),
                error,
            )));
        }
    };
    enclosing_lists.push(identity);
    let lines = std::io::Cursor::new(source.text.clone())
        .lines()
        .map_while(Result::ok);
    Box::new(
        lines
            .filter(|line| !line.trim().is_empty() && !line.trim().starts_with('#'))
            .flat_map(move |line| {
                let folder = list.parent().unwrap_or(Path::new(""));
                let line = line.trim();
                let beside = match line
                    .strip_prefix('@')
                    .filter(|_| !folder.join(line).exists())
                {
                    Some(nested) => {
                        return expand_list_file(
                            folder.join(nested),
                            extensions,
                            enclosing_lists.clone(),
                        );
                    }
                    None => folder.join(line),
                };
                let path =
                    if beside == Path::new(line) || beside.exists() || !Path::new(line).exists() {
                        beside
                    } else {
                        line.into()
                    };
                expand_path(path, extensions, enclosing_lists.clone())
            }),
    )
}
