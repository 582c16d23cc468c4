//! `liftmus snapshot`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status, write_file};
use super::run::refusal;
use super::settings::Semantics;
use crate::api::{Model, Test, run};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::text::count;
use crate::report::snapshot::{Entry, Snapshot};
use crate::report::text;

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    /// A built-in model or a .cat file
    #[arg(short, long, value_name = "NAME|FILE.cat")]
    model: String,
    #[command(flatten)]
    semantics: Semantics,
    /// Where the snapshot is kept [default: the model's name with .snapshot, in the current folder]
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Take the changes into the snapshot
    #[arg(long)]
    accept: bool,
}

/// The same on every system, and however the path was typed.
fn key(name: &str) -> String {
    let path: PathBuf = Path::new(name)
        .components()
        .filter(|part| *part != Component::CurDir)
        .collect();
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// The name of a test's record, which may be another path to the same file.
fn record_name(test: String, snapshot: &Snapshot, by_file: &BTreeMap<PathBuf, String>) -> String {
    if snapshot.0.contains_key(&test) {
        return test;
    }
    Path::new(&test)
        .canonicalize()
        .ok()
        .and_then(|file| by_file.get(&file).cloned())
        .unwrap_or(test)
}

/// Whether a recorded test would be in one of these folders, and is no longer there. No other
/// record is ever dropped.
fn is_gone(test: &str, paths: &[PathBuf]) -> bool {
    let holds_it = |folder: &PathBuf| {
        let inside = Path::new(test).strip_prefix(key(&folder.to_string_lossy()));
        folder.is_dir()
            && inside.is_ok_and(|rest| {
                rest.components()
                    .all(|part| matches!(part, Component::Normal(_)))
            })
    };
    paths.iter().any(holds_it) && Path::new(test).try_exists().is_ok_and(|exists| !exists)
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let model = Model::find(&arguments.model, &arguments.semantics.cat_settings())?;
    super::settings::check_skips(std::slice::from_ref(&model))?;
    let options = arguments.semantics.options().states(true);
    let named_after_model = || {
        Path::new(Path::new(model.name()).file_name().unwrap_or_default())
            .with_extension("snapshot")
    };
    let file = arguments.file.clone().unwrap_or_else(named_after_model);
    let old = file
        .exists()
        .then(|| Snapshot::read(&Source::open_own(&file)?))
        .transpose()?;

    let work = |input: &Input| {
        let outcome = run(&Test::from_source(&input.read()?)?, &model, &options)?;
        let entry = Entry::of(&outcome);
        let (status, err) = if entry.is_some() {
            (
                Status::Done,
                text::warnings_about(&input.name(), std::slice::from_ref(&outcome)),
            )
        } else {
            (Status::Unknown, text::headline(&outcome) + "\n")
        };
        Ok(Report {
            out: String::new(),
            err,
            status,
            summary: (key(&input.name()), entry),
        })
    };
    let refuse = |file: &str, error: &Error| Report {
        summary: (key(file), None),
        ..refusal(false, file, error)
    };
    let mut new = old.clone().unwrap_or_default();
    new.0
        .retain(|test, _| !is_gone(test, &arguments.batch.paths));
    let by_file = new
        .0
        .keys()
        .filter_map(|test| Some((Path::new(test).canonicalize().ok()?, test.clone())))
        .collect();
    let mut results = BTreeSet::new();
    // A test with no result this time keeps its record.
    let gather = |(test, entry): (String, Option<Entry>)| {
        if let Some(entry) = entry {
            let test = record_name(test, &new, &by_file);
            results.insert(test.clone());
            new.0.insert(test, entry);
        }
    };
    let status = arguments
        .batch
        .run((&["litmus"], Shard::WHOLE), output, work, refuse, gather)?;

    let tests = count(results.len(), "test");
    let name = file.display();
    let Some(old) = old else {
        if !new.0.is_empty() {
            write_file(&file, &new.write())?;
            output.print(&format!("Recorded {tests} in {name}.\n"));
        }
        return Ok(status);
    };
    let changes = old.changes(&new);
    output.print(&changes.concat());
    if changes.is_empty() {
        output.print(&format!("{tests} as in {name}.\n"));
    } else if arguments.accept {
        write_file(&file, &new.write())?;
        output.print(&format!(
            "Accepted {} into {name}.\n",
            count(changes.len(), "change")
        ));
    } else {
        output.print(&format!(
            "{} since {name} was recorded; --accept takes them in.\n",
            count(changes.len(), "change")
        ));
        return Ok(status.max(Status::Differs));
    }
    Ok(status)
}
