//! `liftmus stm check`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::catalogue::Name;
use super::{Common, SYMMETRY, finding_json, remark, size};
use crate::base::error::Error;
use crate::base::text::{count, say, table};
use crate::cli::output::{Output, Status, write_file};
use crate::history::Criterion;
use crate::report::history::{fault, needless};
use crate::report::style::answer;
use crate::report::style::{BOLD, styled};

use crate::stm::bounded::{Extent, Reason, Violation};
use crate::stm::{Finding, Property};

#[derive(clap::Args)]
pub(in crate::cli) struct Arguments {
    algorithm: Name,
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
    common: Common,
}

/// What either kind of check has found.
#[derive(Default)]
struct Checked {
    heading: String,
    rows: Vec<Vec<String>>,
    caveat: String,
    fields: Value,
    properties: Map<String, Value>,
    answers: Vec<Option<bool>>,
    first_counterexample: Option<String>,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let mut checked = match arguments.algorithm.extent() {
        Some(extent) => bounded(arguments, extent)?,
        None => finite(arguments)?,
    };
    let mut text = String::new();
    say!(
        text,
        "{} {}",
        styled(BOLD, arguments.algorithm),
        checked.heading
    );
    say!(text, "{}{}", table("  ", &checked.rows), checked.caveat);
    checked.fields["algorithm"] = arguments.algorithm.to_string().into();
    checked.fields["properties"] = checked.properties.into();
    arguments.common.print(output, &text, &checked.fields);
    match (&arguments.output, checked.first_counterexample) {
        (Some(path), Some(history)) => write_file(path, &history)?,
        (Some(path), None) => output.note(&format!(
            "There is no counterexample to save in {}.\n",
            path.display()
        )),
        (None, _) => {}
    }
    let status = checked
        .answers
        .iter()
        .map(|&holds| Status::of_answer(holds, !arguments.property.is_empty()));
    Ok(status.max().unwrap_or_default())
}

fn property(name: &str) -> Result<Property, Error> {
    Property::ALL
        .iter()
        .copied()
        .find(|property| property.name() == name)
        .ok_or_else(|| {
            let names: Vec<&str> = Property::ALL
                .iter()
                .map(|property| property.name())
                .collect();
            Error::usage(format!(
                "there is no property `{name}`: expected one of {}",
                names.join(", ")
            ))
        })
}

fn finite(arguments: &Arguments) -> Result<Checked, Error> {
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
    let asked = arguments
        .property
        .iter()
        .map(|name| property(name))
        .collect::<Result<Vec<_>, _>>()?;
    let system = name.system(bounds)?;
    let states = system
        .states()
        .map_or_else(|| "too many states".into(), |states| count(states, "state"));
    let mut checked = Checked {
        heading: format!("with {}: {states}", size(bounds)),
        caveat: SYMMETRY.into(),
        fields: json!({ "threads": bounds.threads, "vars": bounds.variables, "states": system.states() }),
        ..Checked::default()
    };
    for &property in if asked.is_empty() {
        Property::ALL
    } else {
        &asked
    } {
        let finding = system.check(property);
        checked.rows.push(vec![
            property.name().into(),
            answer(finding.holds()),
            remark(&finding, bounds),
        ]);
        checked
            .properties
            .insert(property.name().into(), finding_json(&finding));
        checked.answers.push(finding.holds());
        let Finding::Fails(run) = finding else {
            continue;
        };
        if run.cycle().is_empty() && run != run.word() {
            checked.rows.push(vec![
                String::new(),
                String::new(),
                format!("step by step: {run}"),
            ]);
        }
        checked
            .first_counterexample
            .get_or_insert_with(|| run.to_history(&format!("{name}-{}", property.name())));
    }
    Ok(checked)
}

fn bounded(arguments: &Arguments, default: Extent) -> Result<Checked, Error> {
    let extent = Extent {
        transactions: arguments
            .common
            .threads
            .map_or(default.transactions, usize::from),
        operations: arguments.operations.map_or(default.operations, usize::from),
        variables: arguments.common.vars.into(),
        may_abort: arguments.program_aborts.unwrap_or(default.may_abort),
        exact_suprema: arguments.exact_suprema,
    };
    let criteria = arguments
        .property
        .iter()
        .map(|name| name.parse())
        .collect::<Result<Vec<Criterion>, _>>()?;
    let found = arguments
        .algorithm
        .explore(extent, &criteria, arguments.common.max_states);
    let mut checked = Checked {
        heading: format!(
            "on {} of {}",
            count(found.schedules, "schedule"),
            count(found.programs, "program")
        ),
        caveat: format!(
            "This is for programs of up to {}, {} in all and {}, which {} to abort.\nIt says nothing of larger ones.{}",
            count(extent.transactions, "transaction"),
            count(extent.operations, "operation"),
            count(extent.variables, "variable"),
            if extent.may_abort {
                "may ask"
            } else {
                "never ask"
            },
            arguments.algorithm.note(),
        ),
        fields: json!({
            "threads": extent.transactions, "vars": extent.variables, "operations": extent.operations,
            "program_aborts": extent.may_abort, "programs": found.programs, "schedules": found.schedules,
        }),
        ..Checked::default()
    };
    for (claim, violation) in &found.claims {
        let holds = if violation.is_some() {
            Some(false)
        } else {
            found.stopped.is_none().then_some(true)
        };
        checked.answers.push(holds);
        let Some(Violation { history, reason }) = violation else {
            let stop = found
                .stopped
                .as_ref()
                .map_or_else(String::new, ToString::to_string);
            checked.rows.push(vec![claim.name(), answer(holds), stop]);
            checked
                .properties
                .insert(claim.name(), json!({ "holds": holds }));
            continue;
        };
        let reason = match reason {
            Reason::Fault(cause) => fault(history, cause),
            Reason::Abort(abort) => needless(history, abort),
        };
        let run: Vec<String> = history
            .events
            .iter()
            .map(|&event| history.word(event))
            .collect();
        checked
            .rows
            .push(vec![claim.name(), answer(holds), run.join(" ")]);
        checked
            .rows
            .push(vec![String::new(), String::new(), reason.clone()]);
        checked
            .first_counterexample
            .get_or_insert_with(|| history.to_text(&reason));
        checked.properties.insert(
            claim.name(),
            json!({ "holds": holds, "run": run, "reason": reason }),
        );
    }
    Ok(checked)
}
