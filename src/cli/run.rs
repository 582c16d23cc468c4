//! `liftmus run`.

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status};
use super::settings::{Judges, Models};
use crate::api::{Options, Outcome, Test, Verdict, run};
use crate::base::error::Error;
use crate::base::text::{count, say};
use crate::engine::Listing;
use crate::report::{herd, json, text};

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    /// For people: the verdict, then a witness
    #[default]
    Text,
    /// One object per line, for each test and model
    Json,
    /// herd7's log, with every final state
    Herd,
}

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    judges: Judges,
    /// List every final state, with its count of executions
    #[arg(long)]
    states: bool,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Leave the conditions and witnesses out of the text
    #[arg(short, long)]
    brief: bool,
    /// Take only the i-th of every n files, counting from 1
    #[arg(long, value_name = "i/n")]
    shard: Option<Shard>,
}

#[derive(Default)]
struct Tally {
    files: usize,
    bad: usize,
    unexpected: usize,
    verdicts: [usize; 3],
    /// Those of the forbidden that are so only within the loop bound.
    bounded: usize,
}

impl Tally {
    fn add(&mut self, other: Tally) {
        (self.files, self.bad, self.unexpected) = (
            self.files + other.files,
            self.bad + other.bad,
            self.unexpected + other.unexpected,
        );
        self.bounded += other.bounded;
        for (total, more) in self.verdicts.iter_mut().zip(other.verdicts) {
            *total += more;
        }
    }

    fn summary(&self) -> String {
        let [allowed, forbidden, unknown] = self.verdicts;
        let extras = [
            (unknown, "unknown"),
            (self.unexpected, "not as expected"),
            (self.bad, "refused"),
        ];
        let extras: String = extras
            .into_iter()
            .filter(|extra| extra.0 > 0)
            .map(|(number, what)| format!(", {number} {what}"))
            .collect();
        let bounded = if self.bounded > 0 {
            format!(" ({} {})", self.bounded, text::WITHIN_BOUND)
        } else {
            String::new()
        };
        format!(
            "{}: {allowed} allowed, {forbidden} forbidden{bounded}{extras}\n",
            count(self.files, "file")
        )
    }
}

/// The report of a file that was refused.
pub(super) fn refusal<T: Default>(as_json: bool, file: &str, error: &Error) -> Report<T> {
    let mut report = Report {
        status: Status::BadInput,
        err: error.render(),
        ..Report::default()
    };
    if as_json {
        report.out += &json::line(&json::ErrorRow::of(file, error));
    }
    report
}

/// What a herd log has no place for.
pub(super) fn remarks_beside_log(err: &mut String, outcome: &Outcome) {
    let file = &outcome.test.source().name;
    for warning in outcome.warnings() {
        say!(err, "warning: {file}: {warning}");
    }
    if Status::of(outcome) != Status::Done {
        say!(err, "{file}: {}", text::headline(outcome));
    }
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.judges.models()?;
    let mut options = arguments
        .judges
        .semantics
        .options()
        .states(arguments.states);
    if arguments.format == Format::Herd {
        options.listing = Listing::Counts;
    }
    let work = |input: &Input| classify(input, &models, &options, arguments);
    let refuse = |file: &str, error: &Error| Report {
        summary: Tally {
            files: 1,
            bad: 1,
            ..Tally::default()
        },
        ..refusal(arguments.format == Format::Json, file, error)
    };
    let mut total = Tally::default();
    let selection = (&["litmus"][..], arguments.shard.unwrap_or(Shard::WHOLE));
    let status = arguments
        .batch
        .run(selection, output, work, refuse, |tally| total.add(tally))?;
    if arguments.format == Format::Text && total.files > 1 {
        output.print(&total.summary());
    }
    Ok(status)
}

fn classify(
    input: &Input,
    models: &Models,
    options: &Options,
    arguments: &Arguments,
) -> Result<Report<Tally>, Error> {
    let test = Test::from_source(&input.read()?)?;
    let outcomes = models
        .of(&test)?
        .iter()
        .map(|model| run(&test, model, options))
        .collect::<Result<Vec<_>, _>>()?;
    let mut report = Report {
        summary: Tally {
            files: 1,
            ..Tally::default()
        },
        ..Report::default()
    };
    for outcome in &outcomes {
        report.status = report.status.max(Status::of(outcome));
        report.summary.unexpected += usize::from(outcome.is_unexpected());
        report.summary.bounded += usize::from(outcome.is_forbidden_within_bound());
        report.summary.verdicts[match outcome.verdict() {
            Verdict::Allowed => 0,
            Verdict::Forbidden => 1,
            Verdict::Unknown => 2,
        }] += 1;
        match arguments.format {
            Format::Json => report.out += &json::line(&json::Row::of(outcome)),
            Format::Herd => {
                herd::log(&mut report.out, outcome);
                remarks_beside_log(&mut report.err, outcome);
            }
            Format::Text => {}
        }
    }
    if arguments.format == Format::Text {
        text::outcomes(&mut report.out, &outcomes, arguments.brief);
        let is_one_of_many =
            !matches!(&arguments.batch.paths[..], [only] if only.to_string_lossy() == input.name());
        if is_one_of_many && !arguments.brief {
            say!(report.out);
        }
    }
    Ok(report)
}
