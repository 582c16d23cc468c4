//! `liftmus refine`: checks whether a `TM` program can tell its transactions from atomic
//! transactions.

use super::batch::{Batch, FileReport, InputSettings};
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{MultiModelOptions, TextOrJson};
use crate::analysis::refinement::Refinement;
use crate::api::Test;
use crate::base::error::Error;
use crate::report;
use crate::report::json::{self, RefinementRow};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    model_options: MultiModelOptions,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.model_options.models()?;
    let options = arguments.model_options.semantics.options()?;
    let as_json = arguments.format == TextOrJson::Json;
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?, &options.dialect)?.without_expectations();
        let mut report = FileReport::<()>::default();
        for model in models.for_test(&test)? {
            let refinement = Refinement::check(&test, &model, &options)?;
            report.status = report
                .status
                .max(Status::of_property_result(refinement.holds(), true));
            report.out += &if as_json {
                json::sorted_line(&RefinementRow::new(&refinement))
            } else {
                report::refinement::refinement_text(&refinement)
            };
        }
        Ok(report)
    };
    let input_settings = InputSettings::for_litmus_tests(arguments.format);
    arguments.batch.run(input_settings, output, work, drop)
}
