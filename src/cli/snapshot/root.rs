//! Finds the root of a snapshot: the folder that its test paths are relative to.
//!
//! The snapshot file does not name its root. The root is usually the file's own folder, but with
//! `--file` it may be the folder where the snapshot was recorded. So the root is recognised by the
//! recorded tests that are found in it.

use std::cmp::Reverse;
use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::paths::{absolute_path, canonical, canonical_ancestors, relative};
use super::suite::SuitePaths;
use crate::analysis::snapshot::{Snapshot, TestFiles};
use crate::cli::files::folder_of;

/// The maximum number of recorded tests that are looked for in a folder, to decide whether a
/// snapshot's paths are relative to that folder.
const MAX_TESTS_PROBED_PER_FOLDER: usize = 100;

/// The folder that the test paths in a snapshot are relative to.
pub(super) struct SnapshotRoot<'a> {
    /// The path of the root folder, in canonical form if the folder exists.
    folder: PathBuf,
    suite: &'a SuitePaths,
}

impl<'a> SnapshotRoot<'a> {
    /// Finds the folder that the test paths of the `snapshot` in `file` are relative to, or chooses
    /// one if no recorded test is found. `is_named` says that `--file` named the snapshot, which
    /// may then be a copy from anywhere.
    pub fn find(snapshot: &Snapshot, file: &Path, is_named: bool, suite: &'a SuitePaths) -> Self {
        let tests = relative_paths(snapshot);
        let own = canonical(folder_of(file));
        let is_run_from_own_folder =
            |test: &&Path| suite.files.contains(&canonical(&own.join(test)));
        // Choose the snapshot file's own folder if a test of this run is recorded relative to it.
        // Otherwise, after many tests were deleted, a nearby copy of the tests could match more
        // records and be chosen.
        if (!is_named || own == suite.current_folder) && tests.iter().any(is_run_from_own_folder) {
            return Self { folder: own, suite };
        }
        let current_folder = is_named.then(|| suite.current_folder.clone());
        let near = std::iter::once(own.clone())
            .chain(current_folder)
            .chain(canonical_ancestors(&own));
        let folder = best_matching_root(near, &tests, suite)
            .or_else(|| root_near_tests(&tests, suite))
            .unwrap_or_else(|| {
                let only_here_holds_tests = suite.all_tests_are_under(&suite.current_folder)
                    && !suite.all_tests_are_under(&own);
                if only_here_holds_tests {
                    suite.current_folder.clone()
                } else {
                    own
                }
            });
        Self { folder, suite }
    }

    /// Finds the folder that the test paths of the `snapshot` in `file` are relative to, looking
    /// only at the file's folder and its ancestors.
    pub fn find_in_ancestors(snapshot: &Snapshot, file: &Path, suite: &'a SuitePaths) -> Self {
        let own = canonical(folder_of(file));
        let folder =
            best_matching_root(canonical_ancestors(&own), &relative_paths(snapshot), suite)
                .unwrap_or(own);
        Self { folder, suite }
    }

    /// Returns the key under which the test in `file` is recorded. The key is the same on every
    /// system and from every current folder.
    pub fn key_for_test(&self, file: &Path) -> String {
        relative(
            &self.folder,
            &absolute_path(&self.suite.current_folder, file),
        )
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// Returns the absolute path of the test that is recorded under `key`.
    pub fn test_path_for_key(&self, key: &str) -> PathBuf {
        absolute_path(&self.folder, Path::new(key))
    }
}

impl TestFiles for &SnapshotRoot<'_> {
    fn is_deleted(&self, test: &str) -> bool {
        let file = self.test_path_for_key(test);
        let holds_it = |folder: &PathBuf| {
            let folder = canonical(folder);
            canonical_ancestors(&file).any(|above| above == folder)
        };
        file.try_exists().is_ok_and(|exists| !exists)
            && self.suite.searched_folders.iter().any(holds_it)
    }

    fn canonical_path(&self, test: &str) -> Option<PathBuf> {
        self.test_path_for_key(test).canonicalize().ok()
    }
}

fn relative_paths(snapshot: &Snapshot) -> Vec<&Path> {
    let paths = snapshot.records.keys().map(Path::new);
    paths.filter(|path| path.is_relative()).collect()
}

/// Returns the first of the `folders` in which the most `tests` exist, or `None` if no test exists
/// in any. A test of the current run counts twice, so that the project being tested wins over a
/// copy of it.
fn best_matching_root(
    folders: impl Iterator<Item = PathBuf>,
    tests: &[&Path],
    suite: &SuitePaths,
) -> Option<PathBuf> {
    let score = |folder: &Path| -> usize {
        let found = tests
            .iter()
            .filter_map(|test| absolute_path(folder, test).canonicalize().ok());
        found
            .map(|file| 1 + usize::from(suite.files.contains(&file)))
            .sum()
    };
    let scored = folders.unique().map(|folder| (score(&folder), folder));
    let (best, folder) = scored.min_by_key(|&(score, _)| Reverse(score))?;
    (best > 0).then_some(folder)
}

/// Looks near the tests of the run for the folder that a snapshot's paths are relative to. This
/// serves a snapshot file that is kept away from its tests.
fn root_near_tests(tests: &[&Path], suite: &SuitePaths) -> Option<PathBuf> {
    let sample = Vec::from_iter(
        tests
            .iter()
            .copied()
            .step_by(tests.len() / MAX_TESTS_PROBED_PER_FOLDER + 1),
    );
    let steps_up = |test: &&Path| {
        test.components()
            .take_while(|&part| part == Component::ParentDir)
            .count()
    };
    // Recorded paths that start with `..` show how deep their base folder is, but not its name, so
    // `?` stands for each unknown folder.
    let unnamed = PathBuf::from_iter(std::iter::repeat_n("?", sample.iter().map(steps_up).max()?));
    let below = suite
        .enclosing_folders()
        .map(|folder| absolute_path(&folder, &unnamed));
    best_matching_root(suite.enclosing_folders().chain(below), &sample, suite)
}
