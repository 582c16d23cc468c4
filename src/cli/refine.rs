//! `liftmus refine`.

use serde_json::json;

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status};
use super::run::refusal;
use super::settings::{Judges, TextOrJson};
use crate::analysis::refinement::Refinement;
use crate::api::Test;
use crate::base::error::Error;
use crate::base::text::{count, say};
use crate::report::json;
use crate::report::style::{BAD, BOLD, DOUBTFUL, GOOD, styled};
use crate::report::text;

const MOST_SHOWN: usize = 10;

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    judges: Judges,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.judges.models()?;
    let options = arguments.judges.semantics.options();
    let as_json = arguments.format == TextOrJson::Json;
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?)?.without_expectations();
        let mut report = Report::<()>::default();
        for model in models.of(&test)? {
            let refinement = Refinement::check(&test, &model, &options)?;
            report.status = report
                .status
                .max(Status::of_answer(refinement.holds(), true));
            if as_json {
                let refines = refinement.holds();
                let bounded = refinement.is_bounded();
                report.out += &json::line(
                    &json!({ "file": input.name(), "name": test.name(), "model": model.name(), "refines": refines, "bounded": bounded, "extra": refinement.extra }),
                );
            } else {
                write(&mut report.out, &refinement);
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

fn write(out: &mut String, refinement: &Refinement) {
    let concrete = &refinement.concrete;
    let extra = &refinement.extra;
    let states = count(concrete.states().map_or(0, <[_]>::len), "final state");
    let bound = if refinement.is_bounded() {
        format!(" {}", text::WITHIN_BOUND)
    } else {
        String::new()
    };
    let finding = match concrete.answer.stopped.as_ref().or(refinement
        .atomic
        .answer
        .stopped
        .as_ref())
    {
        Some(stop) => format!("{}; {stop}", styled(DOUBTFUL, "unknown")),
        None if extra.is_empty() => format!(
            "{} atomic transactions, in all {states}{bound}",
            styled(GOOD, "refines")
        ),
        None => format!(
            "{} atomic transactions, which cannot reach {} of its {states}{bound}",
            styled(BAD, "does not refine"),
            extra.len()
        ),
    };
    say!(
        out,
        "{} under {}: {finding}",
        styled(BOLD, concrete.test.name()),
        concrete.model.name()
    );
    text::warnings(out, std::slice::from_ref(concrete));
    for state in extra.iter().take(MOST_SHOWN) {
        say!(out, "  {state}");
    }
    if let Some((_, scene)) = refinement.example.as_ref().and_then(text::evidence) {
        say!(out, "  witness of the first:");
        out.push_str(&text::execution("    ", &scene));
    }
}
