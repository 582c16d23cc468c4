//! `liftmus history`: checks histories of transactions against correctness criteria.

use std::path::PathBuf;
use std::time::Duration;

use super::batch::{Batch, FileReport, InputSettings};
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::TextOrJson;
use super::values::parse_duration;
use crate::analysis::judgement::HistoryChecker;
use crate::api::Model;
use crate::base::error::Error;
use crate::cat::Settings;
use crate::history::{Criterion, History, NameSuffixMeaning};
use crate::report;
use crate::report::json::{self, HistoryResultsRow};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    /// Judge only by these criteria; the exit status is then 1 unless they all hold
    #[arg(short, long, value_name = "NAME", value_delimiter = ',')]
    criterion: Vec<Criterion>,
    /// The model for model-opaque and model-undoable, which forget real time
    #[arg(short, long, value_name = "NAME|FILE.cat", default_value = "sc")]
    model: String,
    /// A folder to look for cat files in
    #[arg(short = 'I', long = "include", value_name = "FOLDER")]
    include: Vec<PathBuf>,
    /// Read names such as x0 and x1 as versions of x
    #[arg(long)]
    versions: bool,
    /// Say whether the history is permissive and non-interfering, however long it is
    #[arg(long)]
    review_aborts: bool,
    /// Answer "unknown" after this many seconds on one criterion
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let model = Model::find(
        &arguments.model,
        &Settings {
            include_folders: arguments.include.clone(),
            ..Settings::on_disk()
        },
    )?;
    let is_selected = !arguments.criterion.is_empty();
    let as_json = arguments.format == TextOrJson::Json;
    let numbered = if arguments.versions {
        NameSuffixMeaning::Versions
    } else {
        NameSuffixMeaning::Inferred
    };
    let work = |input: &Input| {
        let history = History::parse_with_suffix_meaning(&input.read()?, numbered)?;
        let criteria = if is_selected {
            &arguments.criterion
        } else {
            &history.default_criteria()
        };
        let checker = HistoryChecker {
            model: &model,
            timeout: arguments.timeout,
            cancellation: None,
            always_finds_needless_aborts: arguments.review_aborts,
        };
        let judgement = checker.check(&history, criteria);
        let status = judgement
            .criteria
            .iter()
            .map(|judged| Status::of_property_result(judged.holds(), is_selected));
        let status = status
            .chain(judgement.unmet_expectations().map(|_| Status::Differs))
            .max()
            .unwrap_or_default();
        let mut report = FileReport::<()> {
            status,
            ..FileReport::default()
        };
        report.out = if as_json {
            json::sorted_line(&HistoryResultsRow::new(&judgement))
        } else {
            report::history::text(&judgement) + "\n"
        };
        Ok(report)
    };
    let input_settings = InputSettings {
        extensions: &["history", "jsonl", "litmus"],
        ..InputSettings::for_litmus_tests(arguments.format)
    };
    arguments.batch.run(input_settings, output, work, drop)
}
