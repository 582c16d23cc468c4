//! `liftmus stm`: model-checks transactional memory algorithms and their implementations.

mod catalogue;
mod check;
mod common;
mod verify;

use super::output::{Output, Status};
use super::settings::TextOrJson;
use crate::base::error::Error;
use crate::report;
use crate::report::json::{self, LiberalityRow, TablesRow};
use crate::stm::CheckResult;
use crate::stm::survey::{LiberalityComparison, PaperTables};
use catalogue::AlgorithmName;
use common::CheckerOptions;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check an algorithm for safety and liveness; the exit status is 1 if it fails a --property
    Check(check::Arguments),
    /// Say which of two algorithms is more liberal
    Compare {
        first: AlgorithmName,
        second: AlgorithmName,
        #[command(flatten)]
        common: CheckerOptions,
    },
    /// Check an implementation, as code on relaxed memory, on every small client
    Verify(verify::Arguments),
    /// List the built-in implementations, or print one
    Implementations { name: Option<String> },
    /// Print Tables 2, 3 and 4 of "Model Checking Transactional Memories" afresh
    Table {
        #[command(flatten)]
        common: CheckerOptions,
    },
}

fn worst_status<'a>(findings: impl Iterator<Item = &'a CheckResult>) -> Status {
    let statuses = findings.map(|finding| Status::of_property_result(finding.holds(), false));
    statuses.max().unwrap_or_default()
}

pub(super) fn main(command: &Command, output: &mut Output) -> Result<Status, Error> {
    match command {
        Command::Check(arguments) => check::main(arguments, output),
        Command::Compare {
            first,
            second,
            common,
        } => compare_algorithms(*first, *second, common, output),
        Command::Verify(arguments) => verify::main(arguments, output),
        Command::Implementations { name } => verify::print_implementations(name.as_deref(), output),
        Command::Table { common } => print_paper_tables(common, output),
    }
}

fn compare_algorithms(
    first: AlgorithmName,
    second: AlgorithmName,
    common: &CheckerOptions,
    output: &mut Output,
) -> Result<Status, Error> {
    let bounds = common.bounds()?;
    let first = first.transition_system(bounds)?;
    let second = second.transition_system(bounds)?;
    let liberality = LiberalityComparison::compare(&first, &second, bounds);
    output.print(&match common.format {
        TextOrJson::Text => report::stm::liberality_text(&liberality),
        TextOrJson::Json => json::sorted_line(&LiberalityRow::new(&liberality)),
    });
    Ok(worst_status(liberality.check_results()))
}

fn print_paper_tables(common: &CheckerOptions, output: &mut Output) -> Result<Status, Error> {
    let bounds = common.bounds()?;
    let subjects = [
        AlgorithmName::Seq.transition_system(bounds)?,
        AlgorithmName::TwoPhaseLocking.transition_system(bounds)?,
        AlgorithmName::Dstm.transition_system(bounds)?,
        AlgorithmName::Tl2.transition_system(bounds)?,
        AlgorithmName::Occ.transition_system(bounds)?,
        AlgorithmName::Tl2Broken.transition_system(bounds)?,
    ];
    let tables = PaperTables::compute(&subjects, bounds);
    output.print(&match common.format {
        TextOrJson::Text => report::stm::paper_tables_text(&tables),
        TextOrJson::Json => json::sorted_line(&TablesRow::new(&tables)),
    });
    Ok(worst_status(tables.check_results()))
}
