//! `liftmus explain`.

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status};
use super::run::refusal;
use super::settings::{Judges, TextOrJson};
use crate::analysis::explain::{Explanation, Inquiry};
use crate::api::Test;
use crate::base::error::Error;
use crate::base::text::say;
use crate::report::explanation;
use crate::report::json;

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    judges: Judges,
    /// Write out every reason for which candidates fail, and not only the first few
    #[arg(long)]
    all: bool,
    /// How explanations are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.judges.models()?;
    let options = arguments.judges.semantics.options();
    let as_json = arguments.format == TextOrJson::Json;
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?)?;
        let mut report = Report::<()>::default();
        for model in models.of(&test)? {
            let inquiry = Inquiry::new(&test, &model, &options)?;
            let explanation = Explanation::of(&inquiry, None);
            report.status = report.status.max(Status::of(&inquiry.outcome));
            match as_json {
                true => json::line(&mut report.out, &explanation::json(&inquiry, &explanation)),
                false => say!(
                    report.out,
                    "{}",
                    explanation::text(&inquiry, &explanation, arguments.all)
                ),
            }
        }
        Ok(report)
    };
    arguments.batch.run(
        (&["litmus"], Shard::WHOLE),
        output,
        work,
        |file, error| refusal(as_json, file, error),
        drop,
    )
}
