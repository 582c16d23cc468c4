//! `liftmus snapshot`: records the results of tests under a model, and shows how a later run
//! differs.

mod paths;
mod root;
mod store;
mod suite;

use std::path::{Path, PathBuf};

use super::batch::{Batch, FileReport, InputSettings};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{SingleModelOptions, TextOrJson};
use crate::analysis::snapshot::{RecordedResult, Snapshot, SnapshotMerge};
use crate::api::{Model, Options, Test, run};
use crate::base::error::Error;
use crate::base::text::{count_with_noun, push_line};
use crate::report::{snapshot, text};
use root::SnapshotRoot;
use suite::SuitePaths;

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    model_options: SingleModelOptions,
    /// Where the snapshot is kept [default: the model's name with .snapshot, in the current folder
    /// or in or above that of the model or the tests]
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
struct TestResult {
    /// The path of the test, as it was typed or as it was found in a folder.
    path: PathBuf,
    /// Whether the test is a regular file. Standard input and pipes are in no folder, so they are
    /// recorded under the names that they were given.
    is_file: bool,
    record: RecordedResult,
}

fn run_test(
    input: &Input,
    model: &Model,
    options: &Options,
) -> Result<FileReport<Option<TestResult>>, Error> {
    let outcome = run(
        &Test::from_source(&input.read()?, &options.dialect)?,
        model,
        options,
    )?;
    Ok(match RecordedResult::of(&outcome) {
        Some(record) => FileReport {
            err: text::file_warnings_text(&input.name(), &[outcome]),
            summary: Some(TestResult {
                path: input.name().into(),
                is_file: !input.may_block(),
                record,
            }),
            ..FileReport::default()
        },
        None => FileReport {
            err: text::verdict_headline(&outcome) + "\n",
            status: Status::Unknown,
            ..FileReport::default()
        },
    })
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let model = arguments.model_options.model()?;
    let options = arguments.model_options.semantics.options()?.states(true);
    let default_name = store::default_name(&model);
    let likely_file = arguments.file.as_ref().unwrap_or(&default_name);
    // A damaged snapshot is refused now, before any time is spent on the tests.
    if likely_file.is_file() {
        store::open(likely_file)?;
    }

    let mut results: Vec<TestResult> = Vec::new();
    let work = |input: &Input| run_test(input, &model, &options);
    let gather = |report: FileReport<_>| results.extend(report.summary);
    let input_settings = InputSettings::for_litmus_tests(TextOrJson::Text);
    let status = arguments.batch.run(input_settings, output, work, gather)?;

    let current_folder = std::env::current_dir().map_err(|cause| Error::io(".", &cause))?;
    let files = results.iter().filter(|result| result.is_file);
    let suite = SuitePaths::new(
        &current_folder,
        &arguments.batch.paths,
        files.map(|result| &*result.path),
    );
    let file = match &arguments.file {
        Some(file) => file.clone(),
        None => store::default_file(&model, &suite)?,
    };
    let updated = update_snapshot(&file, results, &suite, arguments, output)?;
    Ok(status.max(updated))
}

/// Merges `results` into the snapshot in `file`, and prints the changes. The file is read afresh,
/// because another run may have changed it meanwhile.
fn update_snapshot(
    file: &Path,
    results: Vec<TestResult>,
    suite: &SuitePaths,
    arguments: &Arguments,
    output: &mut Output,
) -> Result<Status, Error> {
    let may_write = arguments.accept || !(arguments.check || file.exists());
    let lock = may_write.then(|| store::lock(file, output)).flatten();
    let old = store::open(file)?;
    let recorded = old.clone().unwrap_or_default();
    let root = SnapshotRoot::find(&recorded, file, arguments.file.is_some(), suite);
    let mut merge = SnapshotMerge::new(recorded, &root);
    for result in results {
        let key = if result.is_file {
            root.key_for_test(&result.path)
        } else {
            result.path.to_string_lossy().into()
        };
        merge.insert(key, result.record);
    }
    let report = write_and_report(old.as_ref(), &merge, file, arguments)?;
    // The lock is released before printing, so that a slow reader of the output cannot hold up
    // other runs.
    drop(lock);
    output.print(&report.out);
    Ok(report.status)
}

/// Writes the snapshot file if it is new or `--accept` was given, and returns a report of what
/// changed.
fn write_and_report(
    old: Option<&Snapshot>,
    merge: &SnapshotMerge<&SnapshotRoot>,
    file: &Path,
    arguments: &Arguments,
) -> Result<FileReport<()>, Error> {
    let new = &merge.snapshot;
    let tests = count_with_noun(merge.refreshed_tests.len(), "test");
    let name = file.display();
    let mut report = FileReport::default();
    let Some(old) = old else {
        if arguments.check {
            let error = Error::usage("there is no such snapshot to check against");
            return Err(error
                .in_file(&name.to_string())
                .with_help("record it with a run without --check, or name it with --file"));
        }
        if !new.records.is_empty() {
            write_file(file, &snapshot::write(new))?;
            push_line!(report.out, "Recorded {tests} in {name}.");
        }
        return Ok(report);
    };
    let differences = old.changes_to(new);
    for (test, difference) in &differences {
        report.out += &snapshot::result_diff_text(test, difference);
    }
    let changes = count_with_noun(differences.len(), "change");
    if differences.is_empty() {
        push_line!(report.out, "{tests} as in {name}.");
    } else if arguments.accept {
        write_file(file, &snapshot::write(new))?;
        push_line!(report.out, "Accepted {changes} into {name}.");
    } else {
        push_line!(
            report.out,
            "{changes} since {name} was recorded; --accept takes them in."
        );
        report.status = Status::Differs;
    }
    Ok(report)
}
