//! `liftmus compare`: where two models differ, on given tests or on all executions up to a size.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::json;

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status, write_file};
use super::run::refusal;
use super::settings::{Semantics, TextOrJson};
use crate::analysis::compare::{Barrier, Hunt, Side, Space};
use crate::api::{Model, Outcome, Test};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::limits;
use crate::base::text::{count, say};
use crate::execution::{Fate, Kind};
use crate::litmus::Notation;
use crate::report::style::{BOLD, styled};
use crate::report::text;
use crate::report::{comparison, json};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum FateName {
    Committed,
    Aborted,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Feature {
    Barriers,
    Dependencies,
    Rmw,
    AcquireRelease,
    Transactions,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A model, perhaps followed by :relaxed, :isolated or :undoable for all its transactions, and
    /// by :as-printed
    #[arg(value_name = "A")]
    first: String,
    /// The model to compare it with
    #[arg(value_name = "B")]
    second: String,
    #[command(flatten)]
    batch: Batch,
    #[command(flatten)]
    semantics: Semantics,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
    #[command(flatten)]
    search: SearchArguments,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Searching")]
struct SearchArguments {
    /// Search all executions of up to N reads and writes, smallest first; --timeout then limits the
    /// whole search
    #[arg(
        long,
        value_name = "N",
        required_unless_present = "paths",
        conflicts_with = "paths"
    )]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=limits::COMPARED_ACCESSES))]
    events: Option<u8>,
    /// Find every minimal test that tells the models apart, up to symmetry
    #[arg(long, conflicts_with = "paths")]
    all: bool,
    /// Only look for what A forbids and B allows
    #[arg(long, conflicts_with = "paths")]
    one_way: bool,
    /// Write each test into this folder
    #[arg(short, long, value_name = "FOLDER", conflicts_with = "paths")]
    output: Option<PathBuf>,
    /// Write the tests in assembly: X86_64, AArch64, PPC, ARM or RISCV
    #[arg(long, value_name = "ARCHITECTURE", value_parser = architecture, conflicts_with = "paths")]
    arch: Option<Notation>,
    /// At most this many threads
    #[arg(long, value_name = "N", conflicts_with = "paths")]
    threads: Option<std::num::NonZeroUsize>,
    /// At most this many locations
    #[arg(long, value_name = "N", conflicts_with = "paths")]
    locations: Option<std::num::NonZeroUsize>,
    /// At most this many transactions
    #[arg(long, value_name = "N", conflicts_with = "paths")]
    transactions: Option<usize>,
    /// The fates that transactions may have
    #[arg(long, value_enum, value_delimiter = ',', conflicts_with = "paths")]
    fates: Vec<FateName>,
    /// The barriers that may be used: fence, lwfence, cfence, or names such as DMB.ST
    #[arg(long, value_name = "NAME", value_parser = barrier, value_delimiter = ',', conflicts_with = "paths")]
    barriers: Vec<Barrier>,
    /// What to leave out
    #[arg(long, value_enum, value_delimiter = ',', conflicts_with = "paths")]
    without: Vec<Feature>,
}

fn architecture(name: &str) -> Result<Notation, &'static str> {
    Notation::named(name)
        .filter(|notation| !matches!(notation, Notation::Exec | Notation::Tm))
        .ok_or("expected X86_64, AArch64, PPC, ARM or RISCV")
}

fn barrier(name: &str) -> Result<Barrier, &'static str> {
    Barrier::named(name)
        .ok_or("expected fence, lwfence, cfence, or the name of a set of barriers such as DMB.ST")
}

fn side(label: &str, semantics: &Semantics) -> Result<Side, Error> {
    let mut name = label;
    let mut kind = None;
    let mut settings = semantics.cat_settings();
    while let Some((rest, suffix)) = name
        .rsplit_once(':')
        .filter(|(_, suffix)| !suffix.contains(['/', '\\', '.']))
    {
        match suffix {
            "as-printed" => settings = settings.with_printed_fr(true),
            _ => {
                kind = Some(suffix.parse::<Kind>().map_err(|error| {
                    error.with_help("a model may be followed by a kind, and by :as-printed")
                })?)
            }
        }
        name = rest;
    }
    Ok(Side {
        label: label.into(),
        model: Model::find(name, &settings)?,
        kind,
    })
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let first = side(&arguments.first, &arguments.semantics)?;
    let second = side(&arguments.second, &arguments.semantics)?;
    super::settings::check_skips(&[first.model.clone(), second.model.clone()])?;
    match arguments.search.events {
        Some(events) => search(arguments, [&first, &second], events.into(), output),
        None => on_tests(arguments, [&first, &second], output),
    }
}

fn on_tests(
    arguments: &Arguments,
    sides: [&Side; 2],
    output: &mut Output,
) -> Result<Status, Error> {
    let options = arguments.semantics.options().states(true);
    let as_json = arguments.format == TextOrJson::Json;
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?)?.without_expectations();
        let outcomes = [
            sides[0].run(&test, &options)?,
            sides[1].run(&test, &options)?,
        ];
        let states = |outcome: &Outcome| {
            outcome.states().map(|states| {
                states
                    .iter()
                    .map(ToString::to_string)
                    .collect::<BTreeSet<_>>()
            })
        };
        let (only, status): ([Vec<String>; 2], _) = match outcomes.each_ref().map(states) {
            [Some(a), Some(b)] => (
                [
                    a.difference(&b).cloned().collect(),
                    b.difference(&a).cloned().collect(),
                ],
                Status::Done,
            ),
            _ => (Default::default(), Status::Unknown),
        };
        let differs = only.iter().any(|states| !states.is_empty());
        let err = text::warnings_about(&input.name(), &outcomes);
        let summary = (1_usize, usize::from(differs));
        let mut report = Report {
            out: String::new(),
            err,
            status,
            summary,
        };
        if as_json && (differs || status == Status::Unknown) {
            let row = |index: usize| json!({ "model": sides[index].label, "verdict": outcomes[index].verdict(), "bounded": outcomes[index].is_bounded(), "only": only[index] });
            report.out += &json::line(
                &json!({ "file": input.name(), "name": test.name(), "sides": [row(0), row(1)] }),
            );
        } else if differs || status == Status::Unknown {
            let verdicts = [0, 1].map(|index| {
                format!(
                    "{} under {}",
                    text::verdict_of(&outcomes[index]),
                    sides[index].label
                )
            });
            say!(
                report.out,
                "{}: {}",
                styled(BOLD, input.name()),
                verdicts.join(", ")
            );
            for (side, states) in sides.iter().zip(&only) {
                for state in states.iter() {
                    say!(report.out, "  only {}: {state}", side.label);
                }
            }
        }
        Ok(report)
    };
    let mut compared = 0;
    let mut differing = 0;
    let gather = |(tests, differ): (usize, usize)| {
        (compared, differing) = (compared + tests, differing + differ)
    };
    let status = arguments.batch.run(
        (&["litmus"], Shard::WHOLE),
        output,
        work,
        |file, error| refusal(as_json, file, error),
        gather,
    )?;
    if !as_json {
        output.print(&format!(
            "The models differ on {differing} of {}.\n",
            count(compared, "test")
        ));
    }
    Ok(status)
}

fn space(arguments: &Arguments, sides: [&Side; 2]) -> Result<Space, Error> {
    fn given_or<T>(given: Vec<T>, natural: Vec<T>) -> Vec<T> {
        if given.is_empty() { natural } else { given }
    }
    let search = &arguments.search;
    let natural = Space::natural(sides, arguments.search.arch);
    let has = |feature| !search.without.contains(&feature);
    let fates = [
        (FateName::Committed, Fate::Committed),
        (FateName::Aborted, Fate::Aborted),
    ]
    .into_iter()
    .filter(|fate| search.fates.contains(&fate.0));
    if arguments
        .semantics
        .kind
        .iter()
        .any(|setting| setting.0.is_some())
    {
        return Err(Error::usage(
            "a search has no named transactions: give --kind the kinds that they may have",
        ));
    }
    let space = Space {
        threads: search.threads.map(Into::into),
        locations: search.locations.map(Into::into),
        transactions: if has(Feature::Transactions) {
            search.transactions.or(natural.transactions)
        } else {
            Some(0)
        },
        kinds: given_or(
            arguments
                .semantics
                .kind
                .iter()
                .map(|setting| setting.1)
                .collect(),
            natural.kinds,
        ),
        fates: given_or(fates.map(|fate| fate.1).collect(), natural.fates),
        barriers: if has(Feature::Barriers) {
            given_or(search.barriers.clone(), natural.barriers)
        } else {
            Vec::new()
        },
        dependencies: natural.dependencies && has(Feature::Dependencies),
        updates: has(Feature::Rmw),
        acquire_release: natural.acquire_release && has(Feature::AcquireRelease),
        architecture: search.arch,
    };
    let names_kinds =
        sides.iter().any(|side| side.kind.is_some()) || !arguments.semantics.kind.is_empty();
    if (names_kinds || !search.fates.is_empty()) && !space.has_transactions() {
        let help = "ARM and RISCV assembly has none, and nor has a model that never mentions them";
        return Err(
            Error::usage("kinds or fates are given, but this search has no transactions")
                .with_help(help),
        );
    }
    space.check(sides).map(|()| space)
}

fn search(
    arguments: &Arguments,
    sides: [&Side; 2],
    events: usize,
    output: &mut Output,
) -> Result<Status, Error> {
    let search = &arguments.search;
    let space = space(arguments, sides)?;
    let as_json = arguments.format == TextOrJson::Json;
    if let Some(folder) = &search.output {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::io(&folder.to_string_lossy(), &cause))?;
    }
    if !as_json {
        output.print(&comparison::space(&space, events));
    }
    let deadline = Deadline::after(arguments.semantics.timeout);
    let directions = [(sides[0], sides[1]), (sides[1], sides[0])]
        .into_iter()
        .take(if search.one_way { 1 } else { 2 });
    let mut hunts: Vec<Hunt> = directions
        .map(|(forbids, allows)| Hunt::new(forbids, allows, &space, deadline))
        .collect();
    for _ in 0..events {
        for hunt in hunts
            .iter_mut()
            .filter(|hunt| hunt.stopped.is_none() && (search.all || hunt.found.is_empty()))
        {
            let known = hunt.found.len();
            hunt.grow(search.all)?;
            for found in &hunt.found[known..] {
                match &search.output {
                    Some(folder) => {
                        write_file(&folder.join(format!("{}.litmus", found.name)), &found.text)?
                    }
                    None if as_json => {}
                    None => output.print(&format!("\n{}", found.text)),
                }
            }
        }
    }
    output.print(&if as_json {
        comparison::json(&hunts)
    } else {
        comparison::conclusion(&hunts, search.all, search.output.as_deref())
    });
    Ok(if hunts.iter().any(|hunt| hunt.stopped.is_some()) {
        Status::Unknown
    } else {
        Status::Done
    })
}
