//! `liftmus matrix`: prints a table of verdicts, by test, by model and by kind of transaction.

use super::batch::{Batch, FileReport, InputSettings};
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{ModelSelection, MultiModelOptions, TextOrJson};
use crate::api::{Options, Test, run};
use crate::base::error::Error;
use crate::execution::Kind;
use crate::litmus::Notation;
use crate::report::matrix::{Cell, table};

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    model_options: MultiModelOptions,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let models = arguments.model_options.models()?;
    let options = arguments.model_options.semantics.options()?;
    let is_by_kind = arguments.model_options.semantics.kind.is_empty();
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?, &options.dialect)?;
        let cells = run_test_under_each_model(&test, &models, &options, is_by_kind)?;
        let statuses = cells.iter().map(|cell| Status::of_outcome(&cell.outcome));
        Ok(FileReport {
            status: statuses
                .filter(|&status| status == Status::Unknown)
                .max()
                .unwrap_or_default(),
            summary: cells,
            ..FileReport::default()
        })
    };
    let mut columns = Vec::new();
    let gather = |report: FileReport<Vec<Cell>>| columns.push(report.summary);
    let input_settings = InputSettings::for_litmus_tests(TextOrJson::Text);
    let status = arguments.batch.run(input_settings, output, work, gather)?;
    columns.retain(|cells| !cells.is_empty());
    output.print(&table(&columns));
    Ok(status)
}

/// Runs `test` under each model to fill its column of the verdict table. If `is_by_kind` is set,
/// each model is also run once for each transaction kind.
fn run_test_under_each_model(
    test: &Test,
    models: &ModelSelection,
    options: &Options,
    is_by_kind: bool,
) -> Result<Vec<Cell>, Error> {
    let has_kinds = !test.program().transactions.is_empty() && test.notation() != Notation::C;
    let mut cells = Vec::new();
    for model in models.for_test(test)? {
        let kinds = if is_by_kind && has_kinds && !model.rules().all_transactions_undoable {
            Kind::ALL.map(Some).to_vec()
        } else {
            vec![None]
        };
        for kind in kinds {
            let mut options = options.clone();
            options.unfolding.forced_kind = kind;
            let outcome = run(test, &model, &options)?;
            cells.push(Cell {
                forced_transaction_kind: kind,
                outcome,
            });
        }
    }
    Ok(cells)
}
