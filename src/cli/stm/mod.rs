//! `liftmus stm`.

mod catalogue;
mod check;
mod tables;

use serde_json::json;

use super::output::{Output, Status};
use super::settings::TextOrJson;
use crate::base::error::Error;
use crate::base::limits;
use crate::base::text::{count, say, table};
use crate::report::json;
use crate::report::style::answer;
use crate::stm::{Bounds, Finding};
use catalogue::Name;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check an algorithm for safety and liveness; the exit status is 1 if it fails a --property
    Check(check::Arguments),
    /// Say which of two algorithms is more liberal
    Compare {
        first: Name,
        second: Name,
        #[command(flatten)]
        common: Common,
    },
    /// Print Tables 2, 3 and 4 of "Model Checking Transactional Memories" afresh
    Table {
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
pub(super) struct Common {
    /// Threads; for sgt and sva, transactions [default: 2; for those, 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    threads: Option<u8>,
    /// Variables
    #[arg(long, value_name = "K", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=8))]
    vars: u8,
    /// Answer "unknown" past this many states, or schedules
    #[arg(long, value_name = "N", default_value_t = limits::STM_STATES)]
    max_states: usize,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

const SYMMETRY: &str = "A result for 2 threads and 2 variables carries over to more only for algorithms with the symmetry \
properties P1 to P7\nof \"Model Checking Transactional Memories\", which are not checked.";

impl Common {
    fn bounds(&self) -> Result<Bounds, Error> {
        Ok(
            Bounds::new(self.threads.unwrap_or(2).into(), self.vars.into())?
                .most_states(self.max_states),
        )
    }

    fn print(&self, output: &mut Output, text: &str, value: &serde_json::Value) {
        let line = json::line(value);
        output.print(if self.format == TextOrJson::Json {
            &line
        } else {
            text
        });
    }
}

fn size(bounds: Bounds) -> String {
    format!(
        "{} and {}",
        count(bounds.threads, "thread"),
        count(bounds.variables, "variable")
    )
}

/// The word of a counterexample, or why there is no answer.
fn remark(finding: &Finding, bounds: Bounds) -> String {
    match finding {
        Finding::Holds => String::new(),
        Finding::Fails(run) if run.cycle().is_empty() => run.word().to_string(),
        Finding::Fails(run) => run.to_string(),
        Finding::Unknown => format!(
            "stopped at {} (--max-states)",
            count(bounds.states, "state")
        ),
    }
}

fn finding_json(finding: &Finding) -> serde_json::Value {
    let steps =
        |steps: &[crate::stm::Statement]| steps.iter().map(ToString::to_string).collect::<Vec<_>>();
    match finding {
        Finding::Fails(run) => {
            json!({ "holds": false, "run": steps(run.stem()), "loop": steps(run.cycle()) })
        }
        _ => json!({ "holds": finding.holds() }),
    }
}

fn status<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Status {
    findings
        .into_iter()
        .map(|finding| Status::of_answer(finding.holds(), false))
        .max()
        .unwrap_or_default()
}

pub(super) fn main(command: &Command, output: &mut Output) -> Result<Status, Error> {
    match command {
        Command::Check(arguments) => check::main(arguments, output),
        Command::Compare {
            first,
            second,
            common,
        } => compare(*first, *second, common, output),
        Command::Table { common } => tables::main(common, output),
    }
}

fn compare(a: Name, b: Name, common: &Common, output: &mut Output) -> Result<Status, Error> {
    let bounds = common.bounds()?;
    let first = a.system(bounds)?;
    let second = b.system(bounds)?;
    let liberal = [
        first.is_at_most_as_liberal_as(&second),
        second.is_at_most_as_liberal_as(&first),
    ];
    let exact = [first.is_included_in(&second), second.is_included_in(&first)];
    let conclusion = match liberal.each_ref().map(Finding::holds) {
        [Some(true), Some(true)] => format!("{a} and {b} are equally liberal"),
        [Some(true), Some(false)] => format!("{b} is more liberal than {a}"),
        [Some(false), Some(true)] => format!("{a} is more liberal than {b}"),
        [Some(false), Some(false)] => format!("neither of {a} and {b} is more liberal"),
        _ => format!("it is unknown which of {a} and {b} is more liberal"),
    };
    let mut rows = Vec::new();
    for (words, findings) in [("without aborts", &liberal), ("with aborts", &exact)] {
        for ((one, other), finding) in [(a, b), (b, a)].into_iter().zip(findings) {
            rows.push(vec![
                format!("words of {one} {words} are words of {other}"),
                answer(finding.holds()),
                remark(finding, bounds),
            ]);
        }
    }
    let mut text = String::new();
    say!(
        text,
        "With {}, {conclusion}.\n{}{SYMMETRY}",
        size(bounds),
        table("  ", &rows)
    );
    let both = |findings: &[Finding; 2]| json!({ "first_in_second": finding_json(&findings[0]), "second_in_first": finding_json(&findings[1]) });
    let value = json!({
        "first": a.to_string(), "second": b.to_string(), "threads": bounds.threads, "vars": bounds.variables,
        "without_aborts": both(&liberal), "with_aborts": both(&exact),
    });
    common.print(output, &text, &value);
    Ok(status(liberal.iter().chain(&exact)))
}
