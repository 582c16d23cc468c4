//! `liftmus stm check`: checks a TM algorithm for safety and liveness.

use std::path::PathBuf;

use itertools::Itertools;

use super::catalogue::AlgorithmName;
use super::common::CheckerOptions;
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::cli::files::write_file;
use crate::cli::output::{Output, Status};
use crate::cli::settings::TextOrJson;
use crate::history::Criterion;
use crate::report;
use crate::report::json::{self, ExplorationRow, PropertyChecksRow};
use crate::stm::bounded::{ProgramBounds, Violation};
use crate::stm::survey::PropertyChecks;
use crate::stm::{CheckResult, Property};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    algorithm: AlgorithmName,
    /// Check only these: strict-serializability, abort-consistency, obstruction-freedom,
    /// livelock-freedom; or, for sgt and sva, criteria of `liftmus history`
    #[arg(short, long, value_name = "NAME", value_delimiter = ',')]
    property: Vec<String>,
    /// For sgt and sva, the most reads and writes in a program [default: 4 for sgt, 3 for sva]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=12))]
    operations: Option<u8>,
    /// For sgt and sva, whether transactions may ask to abort [default: false for sgt, true for
    /// sva]
    #[arg(long, value_name = "BOOL")]
    program_aborts: Option<bool>,
    /// For sva, leave out the programs that do not say how often they use each variable
    #[arg(long)]
    exact_suprema: bool,
    /// Save the first counterexample as a HISTORY
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: CheckerOptions,
}

/// The results of checking a TM algorithm, whether on its finite automaton or on bounded programs.
struct CheckSummary {
    report: String,
    /// For each property that was checked, whether it holds, or `None` if that is unknown.
    property_results: Vec<Option<bool>>,
    first_counterexample: Option<String>,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let checked = match arguments.algorithm.default_program_bounds() {
        Some(extent) => check_bounded_programs(arguments, extent)?,
        None => check_automaton(arguments)?,
    };
    output.print(&checked.report);
    match (&arguments.output, checked.first_counterexample) {
        (Some(path), Some(history)) => write_file(path, &history)?,
        (Some(path), None) => output.print_to_stderr(&format!(
            "There is no counterexample to save in {}.\n",
            path.display()
        )),
        (None, _) => {}
    }
    let status = |&holds| Status::of_property_result(holds, !arguments.property.is_empty());
    Ok(checked
        .property_results
        .iter()
        .map(status)
        .max()
        .unwrap_or_default())
}

fn parse_property(name: &str) -> Result<Property, Error> {
    let all = || Property::ALL.iter().copied();
    all().find(|known| known.name() == name).ok_or_else(|| {
        let names = all().map(Property::name).join(", ");
        Error::usage(format!(
            "there is no property `{name}`: expected one of {names}"
        ))
    })
}

fn check_automaton(arguments: &Arguments) -> Result<CheckSummary, Error> {
    let name = arguments.algorithm;
    let bounds = arguments.common.bounds()?;
    if arguments.operations.is_some()
        || arguments.program_aborts.is_some()
        || arguments.exact_suprema
    {
        return Err(Error::usage(format!(
            "{name} is checked for all programs: the options for sgt and sva do not apply"
        )));
    }
    let asked = arguments.property.iter().map(|name| parse_property(name));
    let mut properties = asked.collect::<Result<Vec<_>, _>>()?;
    if properties.is_empty() {
        properties = Property::ALL.into();
    }
    let subject = name.transition_system(bounds)?;
    let checks = PropertyChecks::run(&subject, bounds, &properties);
    let counterexample = |(property, finding): &(Property, CheckResult)| match finding {
        CheckResult::Fails(run) => Some(run.to_history(&format!("{name}-{}", property.name()))),
        _ => None,
    };
    Ok(CheckSummary {
        report: match arguments.common.format {
            TextOrJson::Text => report::stm::property_checks_text(&checks),
            TextOrJson::Json => json::sorted_line(&PropertyChecksRow::new(&checks)),
        },
        property_results: checks.results.iter().map(|(_, one)| one.holds()).collect(),
        first_counterexample: checks.results.iter().find_map(counterexample),
    })
}

fn check_bounded_programs(
    arguments: &Arguments,
    default: ProgramBounds,
) -> Result<CheckSummary, Error> {
    let Arguments {
        algorithm, common, ..
    } = arguments;
    let extent = ProgramBounds {
        transactions: common.threads.map_or(default.transactions, usize::from),
        max_operations: arguments
            .operations
            .map_or(default.max_operations, usize::from),
        variables: common.vars.into(),
        may_abort: arguments.program_aborts.unwrap_or(default.may_abort),
        requires_access_counts: arguments.exact_suprema,
    };
    let asked = arguments.property.iter().map(|name| name.parse());
    let criteria = asked.collect::<Result<Vec<Criterion>, _>>()?;
    let deadline = Deadline::after(common.timeout);
    let found = algorithm.explore_bounded_programs(extent, &criteria, common.max_states, &deadline);
    let name = algorithm.to_string();
    let violations = || found.claims.iter().map(|(_, violation)| violation.as_ref());
    let as_file = |first: &Violation| first.history.to_text(&report::stm::violation_reason(first));
    Ok(CheckSummary {
        report: match common.format {
            TextOrJson::Text => report::stm::exploration_text(&name, &found, algorithm.note()),
            TextOrJson::Json => json::sorted_line(&ExplorationRow::new(&name, &found)),
        },
        property_results: violations().map(|one| found.claim_holds(one)).collect(),
        first_counterexample: violations().flatten().next().map(as_file),
    })
}
