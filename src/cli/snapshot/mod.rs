//! `liftmus snapshot`.

use std::path::{Component, Path, PathBuf};

use super::batch::{Batch, Intake, Report};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{Semantics, TextOrJson};
use crate::analysis::snapshot::{Merge, Record, Snapshot, Whereabouts};
use crate::api::{Model, Options, Test, run};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::text::count;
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
    let old = file
        .exists()
        .then(|| snapshot::read(&Source::open_own(file)?))
        .transpose()?;

    let searched = Searched(&arguments.batch.paths);
    let mut merge = Merge::new(old.clone().unwrap_or_default(), searched);
    let work = |input: &Input| judge(input, &model, &options);
    let gather = |report: Report<_>| {
        if let Some((test, record)) = report.summary {
            merge.take_in(test, record);
        }
    };
    let intake = Intake::tests(TextOrJson::Text);
    let status = arguments.batch.run(intake, output, work, gather)?;
    let concluded = conclude(old.as_ref(), &merge, file, arguments, output)?;
    Ok(status.max(concluded))
}

/// Says what has changed, and writes the file if it is new or the changes are accepted.
fn conclude(
    old: Option<&Snapshot>,
    merge: &Merge<Searched>,
    file: &Path,
    arguments: &Arguments,
    output: &mut Output,
) -> Result<Status, Error> {
    let new = &merge.snapshot;
    let tests = count(merge.refreshed.len(), "test");
    let name = file.display();
    let Some(old) = old else {
        if !new.records.is_empty() {
            write_file(file, &snapshot::write(new))?;
            output.print(&format!("Recorded {tests} in {name}.\n"));
        }
        return Ok(Status::Done);
    };
    let drifts = old.drift(new);
    for (test, drift) in &drifts {
        output.print(&snapshot::drift(test, drift));
    }
    let changes = count(drifts.len(), "change");
    if drifts.is_empty() {
        output.print(&format!("{tests} as in {name}.\n"));
    } else if arguments.accept {
        write_file(file, &snapshot::write(new))?;
        output.print(&format!("Accepted {changes} into {name}.\n"));
    } else {
        output.print(&format!(
            "{changes} since {name} was recorded; --accept takes them in.\n"
        ));
        return Ok(Status::Differs);
    }
    Ok(Status::Done)
}
