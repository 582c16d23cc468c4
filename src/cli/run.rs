//! `liftmus run`: classifies litmus tests as allowed or forbidden.

use super::batch::{Batch, FileReport, InputSettings};
use super::inputs::Input;
use super::output::{ExitStatusPolicy, Output, Status};
use super::settings::{ModelSelection, MultiModelOptions, TextOrJson};
use crate::api::{Options, Outcome, Test, Verdict, run};
use crate::base::error::Error;
use crate::base::shard::Shard;
use crate::base::text::{count_with_noun, push_line};
use crate::engine::FinalStateDetail;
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
    model_options: MultiModelOptions,
    #[command(flatten)]
    strictness: ExitStatusPolicy,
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
struct VerdictCounts {
    files: usize,
    refused_files: usize,
    allowed: usize,
    forbidden: usize,
    /// The number of forbidden verdicts that hold only within the loop bound.
    forbidden_within_bound: usize,
    unknown: usize,
    unexpected_verdicts: usize,
}

impl VerdictCounts {
    fn count_outcome(&mut self, outcome: &Outcome) {
        match outcome.verdict() {
            Verdict::Allowed => self.allowed += 1,
            Verdict::Forbidden => self.forbidden += 1,
            Verdict::Unknown => self.unknown += 1,
        }
        self.forbidden_within_bound += usize::from(outcome.is_forbidden_within_bound());
        self.unexpected_verdicts += usize::from(outcome.is_unexpected());
    }

    fn add_file_report(&mut self, file: FileReport<VerdictCounts>) {
        self.files += 1;
        self.refused_files += usize::from(file.status == Status::BadInput);
        self.allowed += file.summary.allowed;
        self.forbidden += file.summary.forbidden;
        self.forbidden_within_bound += file.summary.forbidden_within_bound;
        self.unknown += file.summary.unknown;
        self.unexpected_verdicts += file.summary.unexpected_verdicts;
    }

    fn summary(&self) -> String {
        let files = count_with_noun(self.files, "file");
        let mut out = format!(
            "{files}: {} allowed, {} forbidden",
            self.allowed, self.forbidden
        );
        if self.forbidden_within_bound > 0 {
            out += &format!(
                " ({} {})",
                self.forbidden_within_bound,
                text::WITHIN_LOOP_BOUND_NOTE
            );
        }
        for (number, what) in [
            (self.unknown, "unknown"),
            (self.unexpected_verdicts, "not as expected"),
            (self.refused_files, "refused"),
        ] {
            if number > 0 {
                out += &format!(", {number} {what}");
            }
        }
        out + "\n"
    }
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.model_options.models()?;
    let mut options = arguments
        .model_options
        .semantics
        .options()?
        .states(arguments.states);
    if arguments.format == Format::Herd {
        options.listing = FinalStateDetail::Counts;
        options.dialect.mimics_herd = true;
    }
    let work = |input: &Input| classify_test(input, &models, &options, arguments);
    let refusals = match arguments.format {
        Format::Json => TextOrJson::Json,
        Format::Text | Format::Herd => TextOrJson::Text,
    };
    let input_settings = InputSettings {
        shard: arguments.shard.unwrap_or(Shard::WHOLE),
        ..InputSettings::for_litmus_tests(refusals)
    };
    let mut total = VerdictCounts::default();
    let status = arguments.batch.run(input_settings, output, work, |file| {
        total.add_file_report(file)
    })?;
    if arguments.format == Format::Text && total.files > 1 {
        output.print(&total.summary());
    }
    Ok(status)
}

fn classify_test(
    input: &Input,
    models: &ModelSelection,
    options: &Options,
    arguments: &Arguments,
) -> Result<FileReport<VerdictCounts>, Error> {
    let test = Test::from_source(&input.read()?, &options.dialect)?;
    let mut outcomes = Vec::new();
    for model in models.for_test(&test)? {
        outcomes.push(run(&test, &model, options)?);
    }
    let mut report = FileReport::<VerdictCounts>::default();
    for outcome in &outcomes {
        report.status = report.status.max(arguments.strictness.status_of(outcome));
        report.summary.count_outcome(outcome);
        match arguments.format {
            Format::Json => report.out += &json::line(&json::OutcomeRow::new(outcome)),
            Format::Herd => {
                herd::write_log(&mut report.out, outcome);
                herd::write_diagnostics(&mut report.err, outcome);
            }
            Format::Text => {}
        }
    }
    if arguments.format == Format::Text {
        text::write_outcomes(&mut report.out, &outcomes, arguments.brief);
        let is_one_of_many =
            !matches!(&arguments.batch.paths[..], [only] if only.to_string_lossy() == input.name());
        if is_one_of_many && !arguments.brief {
            push_line!(report.out);
        }
    }
    Ok(report)
}
