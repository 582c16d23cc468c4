//! `liftmus explain`: says why each test is allowed or forbidden, and suggests repairs.

use super::batch::{Batch, FileReport, InputSettings, ProgressHandle};
use super::inputs::Input;
use super::output::{ExitStatusPolicy, Output, Status};
use super::settings::{MultiModelOptions, TextOrJson};
use crate::analysis::explain::{Explainer, Explanation};
use crate::api::Test;
use crate::base::error::Error;
use crate::report::explanation::{self, ReasonsShown};
use crate::report::json::{self, ExplanationRow};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    model_options: MultiModelOptions,
    #[command(flatten)]
    strictness: ExitStatusPolicy,
    /// Write out every reason for which candidates fail, and not only the first few
    #[arg(long)]
    all: bool,
    /// How explanations are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.model_options.models()?;
    let options = arguments.model_options.semantics.options()?;
    let as_json = arguments.format == TextOrJson::Json;
    let reasons = if arguments.all {
        ReasonsShown::All
    } else {
        ReasonsShown::FirstFew("--all")
    };
    let work = |input: &Input, progress: &ProgressHandle| {
        let test = Test::from_source(&input.read()?, &options.dialect)?;
        let mut report = FileReport::<()>::default();
        for model in models.for_test(&test)? {
            let explainer = Explainer::new(&test, &model, &options)?;
            report.status = report
                .status
                .max(arguments.strictness.status_of(&explainer.outcome));
            let mut explanation = Explanation::without_repairs(&explainer, None);
            if !as_json {
                report.out +=
                    &explanation::verdict_and_evidence_text(&explainer, &explanation, reasons);
                progress.flush(&mut report);
            }
            explanation.find_repairs(&explainer, &mut |trial| {
                progress.show_message(format!("looking for repairs, trial {trial}"))
            });
            progress.show_message(String::new());
            report.out += &if as_json {
                json::sorted_line(&ExplanationRow::new(&explainer, &explanation))
            } else {
                explanation::repairs_and_automaton_run(&explainer, &explanation) + "\n"
            };
            progress.flush(&mut report);
        }
        Ok(report)
    };
    let input_settings = InputSettings::for_litmus_tests(arguments.format);
    arguments
        .batch
        .run_with_progress(input_settings, output, work, drop)
}
