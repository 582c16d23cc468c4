//! All that the library learns of the disk passes through here, so that a server can shut it off.
//!
//! Files are recorded while the command line is obeyed. Once the disk is sealed, those are the only
//! files that there are, and nothing is opened again. A thread can be lent further files, which
//! exist only as text.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::error::Error;
use super::source::Source;

type Files = BTreeMap<PathBuf, Arc<Source>>;

enum Disk {
    Open,
    Recording(Files),
    Sealed(Files),
}

static DISK: RwLock<Disk> = RwLock::new(Disk::Open);

thread_local! {
    static LENT: RefCell<Files> = const { RefCell::new(Files::new()) };
}

fn by_name(files: impl IntoIterator<Item = Arc<Source>>) -> Files {
    files
        .into_iter()
        .map(|file| (file.name.clone().into(), file))
        .collect()
}

/// On this thread, `files` come before all others of their names, until others are lent.
pub(crate) fn lend(files: impl IntoIterator<Item = Arc<Source>>) {
    LENT.set(by_name(files));
}

fn lent(path: &Path) -> Option<Arc<Source>> {
    LENT.with_borrow(|files| files.get(path).cloned())
}

fn disk() -> RwLockReadGuard<'static, Disk> {
    DISK.read().unwrap_or_else(PoisonError::into_inner)
}

fn disk_mut() -> RwLockWriteGuard<'static, Disk> {
    DISK.write().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn record() {
    *disk_mut() = Disk::Recording(Files::new());
}

/// Those that have been read since [`record`].
pub(crate) fn recorded() -> Vec<Arc<Source>> {
    match &*disk() {
        Disk::Recording(files) => files.values().cloned().collect(),
        Disk::Open | Disk::Sealed(_) => Vec::new(),
    }
}

/// `built_in` are files too from now on, under their names.
pub(crate) fn seal(built_in: impl IntoIterator<Item = Arc<Source>>) {
    let mut files = by_name(built_in);
    let mut disk = disk_mut();
    if let Disk::Recording(recorded) = &mut *disk {
        files.append(recorded);
    }
    *disk = Disk::Sealed(files);
}

/// `read` is called unless the disk is sealed.
pub(super) fn open(
    path: &Path,
    read: impl FnOnce() -> Result<Arc<Source>, Error>,
) -> Result<Arc<Source>, Error> {
    if let Some(file) = lent(path) {
        return Ok(file);
    }
    let is_recording = match &*disk() {
        Disk::Open => false,
        Disk::Recording(_) => true,
        Disk::Sealed(files) => {
            let why = "the page has only the built-in files and those of its command line";
            let cause = std::io::Error::new(ErrorKind::PermissionDenied, why);
            let file = files.get(path).cloned();
            return file.ok_or_else(|| Error::io(&path.to_string_lossy(), &cause));
        }
    };
    let source = read()?;
    if is_recording && let Disk::Recording(files) = &mut *disk_mut() {
        files.insert(path.into(), source.clone());
    }
    Ok(source)
}

fn ask(path: &Path, question: fn(&Path) -> bool) -> bool {
    lent(path).is_some()
        || match &*disk() {
            Disk::Sealed(files) => files.contains_key(path),
            Disk::Open | Disk::Recording(_) => question(path),
        }
}

pub(crate) fn exists(path: &Path) -> bool {
    ask(path, Path::exists)
}

pub(crate) fn is_file(path: &Path) -> bool {
    ask(path, Path::is_file)
}

/// The same for two paths to one file, as far as that can be told.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let canonical = match &*disk() {
        Disk::Sealed(_) => None,
        Disk::Open | Disk::Recording(_) => path.canonicalize().ok(),
    };
    canonical.unwrap_or_else(|| path.into())
}
