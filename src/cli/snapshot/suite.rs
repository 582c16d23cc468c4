//! Records where the tests of one run of `liftmus snapshot` are on the disk.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::paths::{absolute_path, canonical, canonical_ancestors};

/// The files and folders that hold the tests of one run.
pub(super) struct SuitePaths {
    /// The current folder, in canonical form.
    pub current_folder: PathBuf,
    /// The folders that the run was told to search, as absolute paths.
    pub searched_folders: Vec<PathBuf>,
    /// The searched folders and the folders that contain a test, as absolute paths.
    pub folders: BTreeSet<PathBuf>,
    /// The files of the tests, in canonical form.
    pub files: BTreeSet<PathBuf>,
}

impl SuitePaths {
    /// Records where a run's tests are on the disk. `arguments` are the paths on the command line,
    /// and `files` are the tests that those paths led to.
    pub fn new<'a>(
        current_folder: &Path,
        arguments: &[PathBuf],
        files: impl Iterator<Item = &'a Path>,
    ) -> Self {
        let current_folder = canonical(current_folder);
        let folders = arguments.iter().filter(|path| path.is_dir());
        let searched_folders =
            Vec::from_iter(folders.map(|folder| absolute_path(&current_folder, folder)));
        let files = Vec::from_iter(files.map(|file| absolute_path(&current_folder, file)));
        let parents = files.iter().filter_map(|file| file.parent());
        Self {
            folders: parents
                .map(Path::to_owned)
                .chain(searched_folders.clone())
                .collect(),
            files: files.iter().map(|file| canonical(file)).collect(),
            searched_folders,
            current_folder,
        }
    }

    /// Returns whether every test is in or below the canonical `folder`.
    pub fn all_tests_are_under(&self, folder: &Path) -> bool {
        self.folders.iter().all(|own| {
            own.starts_with(folder) || canonical_ancestors(own).any(|above| above == folder)
        })
    }

    /// Lists the folders of the tests, the current folder and all their ancestors, with repeats.
    pub fn enclosing_folders(&self) -> impl Iterator<Item = PathBuf> {
        let folders = self.folders.iter().chain([&self.current_folder]);
        folders.flat_map(|folder| canonical_ancestors(folder))
    }
}
