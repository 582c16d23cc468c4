//! The folder that the paths in a snapshot are relative to.
//!
//! The file does not name it. As a rule it is the file's own folder, but with `--file` it may be
//! the one where the snapshot was recorded. So it is recognised by the tests that are found there.

use std::cmp::Reverse;
use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::paths::{absolute, canonical, relative, upwards};
use super::suite::Suite;
use crate::analysis::snapshot::{Snapshot, TestFiles};
use crate::cli::files::folder_of;

/// The number of records that are looked for in each of the many folders around the tests.
const SAMPLE: usize = 100;

pub(super) struct Root<'a> {
    /// The path is canonical, as far as it exists.
    folder: PathBuf,
    suite: &'a Suite,
}

impl<'a> Root<'a> {
    /// Finds the root of the `snapshot` in `file`, or chooses one if no recorded test is found.
    /// `is_named` says that the user named the file, which may then be a copy from anywhere.
    pub fn of(snapshot: &Snapshot, file: &Path, is_named: bool, suite: &'a Suite) -> Self {
        let tests = relative_paths(snapshot);
        let own = canonical(folder_of(file));
        let is_run_from_own = |test: &&Path| suite.files.contains(&canonical(&own.join(test)));
        // A copy of the tests nearby must not win over them because many have been deleted.
        if (!is_named || own == suite.here) && tests.iter().any(is_run_from_own) {
            return Self { folder: own, suite };
        }
        let here = is_named.then(|| suite.here.clone());
        let near = std::iter::once(own.clone())
            .chain(here)
            .chain(upwards(&own));
        let folder = likeliest(near, &tests, suite)
            .or_else(|| around_tests(&tests, suite))
            .unwrap_or_else(|| {
                let only_here_holds_tests = suite.is_within(&suite.here) && !suite.is_within(&own);
                if only_here_holds_tests {
                    suite.here.clone()
                } else {
                    own
                }
            });
        Self { folder, suite }
    }

    /// Finds a root only in or above the folder of `file`.
    pub fn above(snapshot: &Snapshot, file: &Path, suite: &'a Suite) -> Self {
        let own = canonical(folder_of(file));
        let folder = likeliest(upwards(&own), &relative_paths(snapshot), suite).unwrap_or(own);
        Self { folder, suite }
    }

    /// Returns the name for the record of `file`, which is the same on every system and from every
    /// folder.
    pub fn key(&self, file: &Path) -> String {
        relative(&self.folder, &absolute(&self.suite.here, file))
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// Returns the absolute path of the test that a record names.
    pub fn path(&self, key: &str) -> PathBuf {
        absolute(&self.folder, Path::new(key))
    }
}

impl TestFiles for &Root<'_> {
    fn is_gone(&self, test: &str) -> bool {
        let file = self.path(test);
        let holds_it = |folder: &PathBuf| {
            let folder = canonical(folder);
            upwards(&file).any(|above| above == folder)
        };
        file.try_exists().is_ok_and(|exists| !exists) && self.suite.searched.iter().any(holds_it)
    }

    fn identity(&self, test: &str) -> Option<PathBuf> {
        self.path(test).canonicalize().ok()
    }
}

fn relative_paths(snapshot: &Snapshot) -> Vec<&Path> {
    let paths = snapshot.records.keys().map(Path::new);
    paths.filter(|path| path.is_relative()).collect()
}

/// Picks the first of the `folders` from which most `tests` are found, if any is. A test of this
/// run counts twice, which tells a project from a copy of it.
fn likeliest(
    folders: impl Iterator<Item = PathBuf>,
    tests: &[&Path],
    suite: &Suite,
) -> Option<PathBuf> {
    let score = |folder: &Path| -> usize {
        let found = tests
            .iter()
            .filter_map(|test| absolute(folder, test).canonicalize().ok());
        found
            .map(|file| 1 + usize::from(suite.files.contains(&file)))
            .sum()
    };
    let scored = folders.unique().map(|folder| (score(&folder), folder));
    let (best, folder) = scored.min_by_key(|&(score, _)| Reverse(score))?;
    (best > 0).then_some(folder)
}

/// Looks for the root of a snapshot that is kept away from its tests.
fn around_tests(tests: &[&Path], suite: &Suite) -> Option<PathBuf> {
    let sample = Vec::from_iter(tests.iter().copied().step_by(tests.len() / SAMPLE + 1));
    let steps_up = |test: &&Path| {
        test.components()
            .take_while(|&part| part == Component::ParentDir)
            .count()
    };
    // Paths that start with `..` show the depth of the root, but not its name. Any name will do.
    let unnamed = PathBuf::from_iter(std::iter::repeat_n("?", sample.iter().map(steps_up).max()?));
    let below = suite
        .surroundings()
        .map(|folder| absolute(&folder, &unnamed));
    likeliest(suite.surroundings().chain(below), &sample, suite)
}
