//! `liftmus snapshot`.

use std::fs::File;
use std::path::{Component, Path, PathBuf};

use crate::analysis::snapshot::{Merge, Record, Snapshot, Whereabouts};
use crate::api::{Model, Options, Test, run};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::text::{count, say};
use crate::cli::batch::{Batch, Intake, Report};
use crate::cli::files::{self, write_file};
use crate::cli::inputs::Input;
use crate::cli::output::{Output, Status};
use crate::cli::settings::{Semantics, TextOrJson};
use crate::report::{snapshot, text};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    /// A built-in model or a .cat file [default: that of --conf]
    #[arg(
        short,
        long,
        value_name = "NAME|FILE.cat",
        required_unless_present = "conf"
    )]
    model: Option<String>,
    #[command(flatten)]
    semantics: Semantics,
    /// Where the snapshot is kept [default: the model's name with .snapshot, in the current folder]
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Take the changes into the snapshot
    #[arg(long)]
    accept: bool,
    /// Never write, and fail if there is no snapshot; for CI
    #[arg(long, conflicts_with = "accept")]
    check: bool,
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

/// The paths that this run was given.
struct Searched<'a>(&'a [PathBuf]);

impl Whereabouts for Searched<'_> {
    fn is_gone(&self, test: &str) -> bool {
        let Searched(paths) = self;
        let test = Path::new(test);
        let goes_down = |rest: &Path| {
            rest.components()
                .all(|part| matches!(part, Component::Normal(_)))
        };
        let holds_it = |folder: &PathBuf| {
            folder.is_dir()
                && test
                    .strip_prefix(key(&folder.to_string_lossy()))
                    .is_ok_and(goes_down)
        };
        paths.iter().any(holds_it) && test.try_exists().is_ok_and(|exists| !exists)
    }

    fn identity(&self, test: &str) -> Option<PathBuf> {
        Path::new(test).canonicalize().ok()
    }
}

fn judge(
    input: &Input,
    model: &Model,
    options: &Options,
) -> Result<Report<Option<(String, Record)>>, Error> {
    let outcome = run(
        &Test::from_source(&input.read()?, &options.dialect)?,
        model,
        options,
    )?;
    Ok(match Record::of(&outcome) {
        Some(record) => Report {
            err: text::warnings_about(&input.name(), &[outcome]),
            summary: Some((key(&input.name()), record)),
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
    let model = arguments.semantics.only_model(arguments.model.as_ref())?;
    let options = arguments.semantics.options()?.states(true);
    let model_file = Path::new(model.name()).file_name().unwrap_or_default();
    let named_after_model = Path::new(model_file).with_extension("snapshot");
    let file = arguments.file.as_ref().unwrap_or(&named_after_model);
    // A damaged file is refused before the tests take their time.
    if file.is_file() {
        open(file)?;
    }

    let mut results = Vec::new();
    let work = |input: &Input| judge(input, &model, &options);
    let gather = |report: Report<_>| results.extend(report.summary);
    let intake = Intake::tests(TextOrJson::Text);
    let status = arguments.batch.run(intake, output, work, gather)?;

    let may_write = arguments.accept || !(arguments.check || file.exists());
    let lock = may_write.then(|| lock(file, output)).flatten();
    // Another run may have changed the file in the meantime, so it is read only now.
    let old = open(file)?;
    let searched = Searched(&arguments.batch.paths);
    let mut merge = Merge::new(old.clone().unwrap_or_default(), searched);
    for (test, record) in results {
        merge.take_in(test, record);
    }
    let conclusion = conclude(old.as_ref(), &merge, file, arguments)?;
    // A slow reader of the output must not hold up other runs.
    drop(lock);
    output.print(&conclusion.out);
    Ok(status.max(conclusion.status))
}

/// Reads the snapshot in `file`, if there is one.
fn open(file: &Path) -> Result<Option<Snapshot>, Error> {
    let is_there = file.exists() && !files::is_output_stream(file);
    is_there
        .then(|| snapshot::read(&Source::open_own(file)?))
        .transpose()
}

/// Some file systems have no locks, and a snapshot is still written there.
fn lock(file: &Path, output: &mut Output) -> Option<File> {
    let lock = files::lock(file);
    if let Err(cause) = &lock
        && files::folder_of(file).is_dir()
    {
        output.note(&format!(
            "warning: {}: it cannot be locked against other runs: {cause}\n",
            file.display()
        ));
    }
    lock.ok()
}

/// Writes the file if it is new or the changes are accepted, and says what has changed.
fn conclude(
    old: Option<&Snapshot>,
    merge: &Merge<impl Whereabouts>,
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
    let drifts = old.drift(new);
    for (test, drift) in &drifts {
        report.out += &snapshot::drift(test, drift);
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
