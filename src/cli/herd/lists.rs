//! Reads the files of herd's `-names`, `-excl`, `-kinds` and `-conds` options, which have a line
//! for each test and select tests or change their conditions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::base::error::{Diagnostic, Error};
use crate::base::files::FileSystem;
use crate::base::source::Source;
use crate::program::Quantifier;

/// Reads a file in which each line starts with a test's name, and skips its comments. `read` parses
/// the rest of each line, and may return `None` to leave the test out of the result.
fn read_per_test_entries<T>(
    path: &str,
    read: impl Fn(&str) -> Result<Option<T>, &'static str>,
) -> Result<BTreeMap<String, T>, Error> {
    let source = Source::open(&FileSystem::Disk, Path::new(path))?;
    let mut entries = BTreeMap::new();
    for (line, span) in source.lines() {
        let line = line.trim();
        let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        if !name.is_empty() && !name.starts_with('#') {
            let value = read(rest.trim_start())
                .map_err(|why| Diagnostic::syntax(span, why).into_error(&source))?;
            entries.extend(value.map(|value| (name.into(), value)));
        }
    }
    Ok(entries)
}

pub(super) fn read_test_names(path: &str) -> Result<BTreeSet<String>, Error> {
    Ok(read_per_test_entries(path, |_| Ok(Some(())))?
        .into_keys()
        .collect())
}

pub(super) fn read_quantifier_overrides(path: &str) -> Result<BTreeMap<String, Quantifier>, Error> {
    read_per_test_entries(path, |kind| {
        if kind.starts_with("---") {
            return Ok(None);
        }
        parse_quantifier(kind)
            .map(Some)
            .ok_or("expected Allow, Forbid or Require")
    })
}

pub(super) fn read_conditions(path: &str) -> Result<BTreeMap<String, String>, Error> {
    read_per_test_entries(path, |rest| {
        let quoted = rest
            .strip_prefix('"')
            .and_then(|inside| inside.split_once('"'));
        let (condition, _) = quoted.ok_or("expected a condition in double quotes")?;
        Ok(Some(condition.into()))
    })
}

fn parse_quantifier(kind: &str) -> Option<Quantifier> {
    let kinds = [
        ("allow", Quantifier::Exists),
        ("forbid", Quantifier::NotExists),
        ("require", Quantifier::Forall),
    ];
    let kind = kind.to_ascii_lowercase();
    kinds
        .into_iter()
        .find_map(|(word, quantifier)| kind.starts_with(word).then_some(quantifier))
}
