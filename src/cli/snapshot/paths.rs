//! Converts between absolute and relative paths. Symbolic links keep the names that the user gave
//! them.

use std::path::{Component, Path, PathBuf};

/// Resolves `path` against the absolute folder `from`. The result has no `.` or `..` components.
pub(super) fn absolute_path(from: &Path, path: &Path) -> PathBuf {
    let mut whole = from.to_owned();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => {
                // After a symbolic link, `..` means the parent of the link's target.
                whole = canonical(&whole);
                whole.pop();
            }
            _ => whole.push(part),
        }
    }
    whole
}

/// Resolves the symbolic links in `path`. Returns `path` unchanged if it does not exist.
pub(super) fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// Lists `folder` and the folders above it, nearest first and in canonical form.
pub(super) fn canonical_ancestors(folder: &Path) -> impl Iterator<Item = PathBuf> {
    folder.ancestors().map(canonical)
}

/// Returns the absolute `path` relative to the canonical folder `from`. If the two share only the
/// root of the file system they are unlikely to move together, so the path stays absolute.
pub(super) fn relative(from: &Path, path: &Path) -> PathBuf {
    if let Ok(rest) = path.strip_prefix(from) {
        return rest.into();
    }
    let way_through = |folder: &Path| {
        let spelling = canonical(folder).join(path.strip_prefix(folder).ok()?);
        let mut shared = from.ancestors().filter(|above| above.parent().is_some());
        let steps_up = shared.position(|above| spelling.starts_with(above))?;
        let rest = spelling
            .strip_prefix(from.ancestors().nth(steps_up)?)
            .ok()?;
        Some((steps_up, rest.to_owned()))
    };
    // Among relative paths with equally few `..` steps, the path that resolves the fewest symbolic
    // links is chosen.
    let folders = Vec::from_iter(path.ancestors().skip(1));
    let ways = folders.into_iter().rev().filter_map(way_through);
    match ways.min_by_key(|&(steps_up, _)| steps_up) {
        Some((steps_up, rest)) => {
            PathBuf::from_iter(std::iter::repeat_n("..", steps_up)).join(rest)
        }
        None => path.into(),
    }
}
