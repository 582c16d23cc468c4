//! Finds, opens and locks the snapshot file of a run.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::paths::{absolute_path, canonical, canonical_ancestors, relative};
use super::root::SnapshotRoot;
use super::suite::SuitePaths;
use crate::analysis::snapshot::Snapshot;
use crate::api::Model;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::cli::files::{self, folder_of};
use crate::cli::output::Output;
use crate::report::snapshot;

/// Reads the snapshot in `file`. Returns `None` if the file does not exist or is an output stream.
pub(super) fn open(file: &Path) -> Result<Option<Snapshot>, Error> {
    let is_there = file.exists() && !files::is_output_stream(file);
    is_there
        .then(|| snapshot::read(&Source::open_verbatim(file)?))
        .transpose()
}

/// Locks the snapshot `file` against other runs. Some file systems have no locks, so a failure only
/// gives a warning and returns `None`.
pub(super) fn lock(file: &Path, output: &mut Output) -> Option<File> {
    let lock = files::lock(file);
    if let Err(cause) = &lock
        && files::folder_of(file).is_dir()
    {
        output.print_to_stderr(&format!(
            "warning: {}: it cannot be locked against other runs: {cause}\n",
            file.display()
        ));
    }
    lock.ok()
}

/// Returns the default name of the snapshot file for `model`, such as `my.snapshot` for
/// `models/my.cat`.
pub(super) fn default_name(model: &Model) -> PathBuf {
    Path::new(Path::new(model.name()).file_name().unwrap_or_default()).with_extension("snapshot")
}

/// Finds the snapshot file for `model` and the tests of `suite`, from any current folder. If there
/// is none, returns a path for a new file that later runs will find.
pub(super) fn default_file(model: &Model, suite: &SuitePaths) -> Result<PathBuf, Error> {
    let name = default_name(model);
    let current_folder = &suite.current_folder;
    let file_in = |folder: &Path| relative(current_folder, &folder.join(&name));
    let model_file = Path::new(model.name());
    let beside_model = (model.as_builtin().is_none() && model_file.is_file())
        .then(|| absolute_path(current_folder, folder_of(model_file)));
    let above_model = Vec::from_iter(
        beside_model
            .iter()
            .flat_map(|folder| canonical_ancestors(folder)),
    );

    let folders = std::iter::once(current_folder.clone())
        .chain(above_model.iter().cloned())
        .chain(suite.enclosing_folders());
    for file in folders.unique().map(|folder| file_in(&folder)) {
        if open(&file)?.is_some_and(|snapshot| records_test_of_suite(&snapshot, &file, suite)) {
            return Ok(file);
        }
    }

    let is_found_here =
        above_model.contains(current_folder) || suite.all_tests_are_under(current_folder);
    Ok(match above_model.first().map(|folder| file_in(folder)) {
        Some(beside) if !name.exists() && (beside.exists() || !is_found_here) => beside,
        _ => name,
    })
}

/// Returns whether the `snapshot` in `file` records a test from one of the folders of `suite`. If
/// not, the file may belong to another project whose model has the same name.
fn records_test_of_suite(snapshot: &Snapshot, file: &Path, suite: &SuitePaths) -> bool {
    let root = SnapshotRoot::find_in_ancestors(snapshot, file, suite);
    let own = BTreeSet::from_iter(suite.folders.iter().map(|folder| canonical(folder)));
    let mut recorded = snapshot
        .records
        .keys()
        .map(|key| root.test_path_for_key(key));
    recorded.any(|test| own.contains(&canonical(folder_of(&test))))
}
