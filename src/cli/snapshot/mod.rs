//! `liftmus snapshot`: records the results of tests under a model, and shows how a later run
//! differs.

mod paths;
mod root;
mod store;
mod suite;

use std::path::{Path, PathBuf};

use super::batch::{Batch, Intake, Report};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{OneJudge, TextOrJson};
use crate::analysis::snapshot::{Merge, Record, Snapshot};
use crate::api::{Model, Options, Test, run};
use crate::base::error::Error;
use crate::base::text::{count, say};
use crate::report::{snapshot, text};
use root::Root;
use suite::Suite;

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    judge: OneJudge,
    /// Where the snapshot is kept [default: the model's name with .snapshot, in the current folder or
    /// in or above that of the model or the tests]
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Take the changes into the snapshot
    #[arg(long)]
    accept: bool,
    /// Never write, and fail if there is no snapshot; for CI
    #[arg(long, conflicts_with = "accept")]
    check: bool,
}

/// The result of one test in the current run, to be merged into the snapshot.
struct Fresh {
    /// The path of the test, as it was typed or as it was found in a folder.
    path: PathBuf,
    /// Whether the test is a regular file. Standard input and pipes are in no folder, so they are
    /// recorded under the names that they were given.
    is_file: bool,
    record: Record,
}

fn judge(input: &Input, model: &Model, options: &Options) -> Result<Report<Option<Fresh>>, Error> {
    let outcome = run(
        &Test::from_source(&input.read()?, &options.dialect)?,
        model,
        options,
    )?;
    Ok(match Record::of(&outcome) {
        Some(record) => Report {
            err: text::warnings_about(&input.name(), &[outcome]),
            summary: Some(Fresh {
                path: input.name().into(),
                is_file: !input.may_block(),
                record,
            }),
            ..Report::default()
        },
        None => Report {
            err: text::headline(&outcome) + "\n",
            status: Status::Unknown,
            ..Report::default()
        },
    })
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let model = arguments.judge.model()?;
    let options = arguments.judge.semantics.options()?.states(true);
    let default_name = store::default_name(&model);
    let likely_file = arguments.file.as_ref().unwrap_or(&default_name);
    // A damaged snapshot is refused now, before any time is spent on the tests.
    if likely_file.is_file() {
        store::open(likely_file)?;
    }

    let mut results: Vec<Fresh> = Vec::new();
    let work = |input: &Input| judge(input, &model, &options);
    let gather = |report: Report<_>| results.extend(report.summary);
    let intake = Intake::tests(TextOrJson::Text);
    let status = arguments.batch.run(intake, output, work, gather)?;

    let here = std::env::current_dir().map_err(|cause| Error::io(".", &cause))?;
    let files = results.iter().filter(|fresh| fresh.is_file);
    let suite = Suite::new(
        &here,
        &arguments.batch.paths,
        files.map(|fresh| &*fresh.path),
    );
    let file = match &arguments.file {
        Some(file) => file.clone(),
        None => store::default_file(&model, &suite)?,
    };
    let updated = update(&file, results, &suite, arguments, output)?;
    Ok(status.max(updated))
}

/// Merges `results` into the snapshot in `file`, and prints the changes. The file is read afresh,
/// because another run may have changed it meanwhile.
fn update(
    file: &Path,
    results: Vec<Fresh>,
    suite: &Suite,
    arguments: &Arguments,
    output: &mut Output,
) -> Result<Status, Error> {
    let may_write = arguments.accept || !(arguments.check || file.exists());
    let lock = may_write.then(|| store::lock(file, output)).flatten();
    let old = store::open(file)?;
    let recorded = old.clone().unwrap_or_default();
    let root = Root::of(&recorded, file, arguments.file.is_some(), suite);
    let mut merge = Merge::new(recorded, &root);
    for fresh in results {
        let key = if fresh.is_file {
            root.key(&fresh.path)
        } else {
            fresh.path.to_string_lossy().into()
        };
        merge.insert(key, fresh.record);
    }
    let conclusion = conclude(old.as_ref(), &merge, file, arguments)?;
    // The lock is released before printing, so that a slow reader of the output cannot hold up
    // other runs.
    drop(lock);
    output.print(&conclusion.out);
    Ok(conclusion.status)
}

/// Writes the snapshot file if it is new or `--accept` was given, and returns a report of what
/// changed.
fn conclude(
    old: Option<&Snapshot>,
    merge: &Merge<&Root>,
    file: &Path,
    arguments: &Arguments,
) -> Result<Report<()>, Error> {
    let new = &merge.snapshot;
    let tests = count(merge.refreshed.len(), "test");
    let name = file.display();
    let mut report = Report::default();
    let Some(old) = old else {
        if arguments.check {
            let error = Error::usage("there is no such snapshot to check against");
            return Err(error
                .in_file(&name.to_string())
                .with_help("record it with a run without --check, or name it with --file"));
        }
        if !new.records.is_empty() {
            write_file(file, &snapshot::write(new))?;
            say!(report.out, "Recorded {tests} in {name}.");
        }
        return Ok(report);
    };
    let drifts = old.changes_to(new);
    for (test, drift) in &drifts {
        report.out += &snapshot::change_text(test, drift);
    }
    let changes = count(drifts.len(), "change");
    if drifts.is_empty() {
        say!(report.out, "{tests} as in {name}.");
    } else if arguments.accept {
        write_file(file, &snapshot::write(new))?;
        say!(report.out, "Accepted {changes} into {name}.");
    } else {
        say!(
            report.out,
            "{changes} since {name} was recorded; --accept takes them in."
        );
        report.status = Status::Differs;
    }
    Ok(report)
}
