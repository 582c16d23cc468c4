//! `liftmus coverage`: finds the parts of a model that could be dropped without changing any test's
//! result.

use std::path::{Path, PathBuf};

use super::batch::{Batch, FileReport, InputSettings};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{SingleModelOptions, TextOrJson};
use crate::analysis::coverage::{
    CoverageChecker, CoverageStatus, PartCoverage, TestBaseline, TestSearchResult,
};
use crate::api::{Model, Options, Test};
use crate::base::error::{Error, ErrorKind};
use crate::base::limits;
use crate::report::coverage::{self, TestCounts};
use crate::report::json::{self, PartRow};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    model_options: SingleModelOptions,
    /// For each part that is not pinned, write the smallest test that would notice its loss
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// The most reads and writes in such a test; --timeout also limits each search
    #[arg(long, value_name = "N", default_value_t = 4, requires = "output")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=limits::MODEL_COMPARISON_ACCESSES))]
    events: u8,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

/// The result of running one test of the suite under the unmodified model.
#[derive(Default)]
enum BaselineResult {
    #[default]
    Unreadable,
    Refused,
    Run(Box<TestBaseline>),
}

/// Runs one test under the unmodified model. A test that the model does not support is not an
/// error, because a suite may be meant for several models.
fn run_baseline(
    input: &Input,
    model: &Model,
    options: &Options,
) -> Result<FileReport<BaselineResult>, Error> {
    let test = Test::from_source(&input.read()?, &options.dialect)?;
    let mut report = FileReport::default();
    match TestBaseline::run(test, model, options) {
        Ok(baseline) => {
            if let Some(stop) = &baseline.stop_reason {
                report.err = format!("warning: {}: the result is unknown: {stop}\n", input.name());
                report.status = Status::Unknown;
            }
            report.summary = BaselineResult::Run(Box::new(baseline));
        }
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            report.summary = BaselineResult::Refused
        }
        Err(error) => return Err(error),
    }
    Ok(report)
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let model = arguments.model_options.model()?;
    let options = arguments.model_options.semantics.options()?.states(true);
    if let Some(folder) = &arguments.output {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::io(&folder.to_string_lossy(), &cause))?;
    }
    let mut suite = Vec::new();
    let mut refused = 0;
    let gather = |report: FileReport<BaselineResult>| match report.summary {
        BaselineResult::Unreadable => {}
        BaselineResult::Refused => refused += 1,
        BaselineResult::Run(baseline) => suite.push(*baseline),
    };
    let work = |input: &Input| run_baseline(input, &model, &options);
    let mut status = arguments.batch.run(
        InputSettings::for_litmus_tests(arguments.format),
        output,
        work,
        gather,
    )?;

    let decided = suite.iter().filter(|test| test.is_decided()).count();
    let tests = TestCounts {
        decided,
        unknown: suite.len() - decided,
        refused,
    };
    let accesses = arguments.output.as_ref().map(|_| arguments.events.into());
    let coverage = CoverageChecker::new(&model, &options, suite, accesses);
    let findings = arguments
        .batch
        .map("parts", model.droppable_parts()?, |part| {
            coverage.check_part(part)
        })?;
    let findings = findings
        .into_iter()
        .collect::<Result<Vec<PartCoverage>, Error>>()?;
    for finding in &findings {
        let file = save_generated_test(finding, arguments.output.as_deref())?;
        output.print(&match arguments.format {
            TextOrJson::Text => coverage::untested_model_part_text(finding, file.as_deref()),
            TextOrJson::Json => json::sorted_line(&PartRow::new(finding, file.as_deref())),
        });
        if matches!(finding.status, CoverageStatus::Undecided(_))
            || matches!(finding.search_result, Some(TestSearchResult::Unknown(..)))
        {
            status = status.max(Status::Unknown);
        }
    }
    if arguments.format == TextOrJson::Text {
        output.print(&coverage::summary(&findings, tests));
    }
    Ok(status)
}

/// Saves the generated test that detects the removal of a part of the model, in a file of `folder`
/// that is named after the part. Returns the path, or `None` if there is no test or no folder.
fn save_generated_test(
    finding: &PartCoverage,
    folder: Option<&Path>,
) -> Result<Option<PathBuf>, Error> {
    let (Some(TestSearchResult::Test(found)), Some(folder)) = (&finding.search_result, folder)
    else {
        return Ok(None);
    };
    let part = &finding.part;
    let (line, column) = part.position();
    let stem = Path::new(&part.source.name)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let file = folder.join(format!("{stem}-{line}-{column}-{}.litmus", part.kind));
    write_file(&file, &found.text)?;
    Ok(Some(file))
}
