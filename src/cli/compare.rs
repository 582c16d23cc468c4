//! `liftmus compare`: finds where two models differ, on given tests or on all executions up to a
//! size.

use std::path::PathBuf;

use super::batch::{Batch, FileReport, InputSettings};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{SemanticsOptions, TextOrJson};
use crate::analysis::compare::{
    Barrier, Comparison, ComparisonSide, Counterexample, Difference, NoTransactionsReason,
    SearchDirections, SearchRestrictions, SearchSpace,
};
use crate::api::{Model, Test, check_skipped_axioms_exist};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::limits;
use crate::base::shard::Shard;
use crate::base::text::count_with_noun;
use crate::base::threads::pool;
use crate::execution::{Fate, Kind};
use crate::litmus::Notation;
use crate::report::json::{self, CounterexampleSearchRow, DifferenceRow};
use crate::report::{comparison, text};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum TransactionFateArg {
    Committed,
    Aborted,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum SearchFeature {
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
    semantics: SemanticsOptions,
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
    #[arg(value_parser = clap::value_parser!(u8).range(1..=limits::MODEL_COMPARISON_ACCESSES))]
    events: Option<u8>,
    /// Find every minimal test that tells the models apart, up to symmetry
    #[arg(long, conflicts_with = "paths")]
    all: bool,
    /// From six events on, search only the i-th of n shares, counting from 1
    #[arg(long, value_name = "i/n", conflicts_with = "paths")]
    shard: Option<Shard>,
    /// Only look for what A forbids and B allows
    #[arg(long, conflicts_with = "paths")]
    one_way: bool,
    /// Write each test into this folder
    #[arg(short, long, value_name = "FOLDER", conflicts_with = "paths")]
    output: Option<PathBuf>,
    /// Write the tests in assembly: X86_64, AArch64, PPC, ARM or RISCV
    #[arg(long, value_name = "ARCHITECTURE", value_parser = parse_architecture, conflicts_with = "paths")]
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
    fates: Vec<TransactionFateArg>,
    /// The barriers that may be used: fence, lwfence, cfence, or names such as DMB.ST
    #[arg(long, value_name = "NAME", value_parser = parse_barrier, value_delimiter = ',', conflicts_with = "paths")]
    barriers: Vec<Barrier>,
    /// What to leave out
    #[arg(long, value_enum, value_delimiter = ',', conflicts_with = "paths")]
    without: Vec<SearchFeature>,
}

fn parse_architecture(name: &str) -> Result<Notation, &'static str> {
    Notation::from_name(name)
        .filter(|notation| notation.is_hardware())
        .ok_or("expected X86_64, AArch64, PPC, ARM or RISCV")
}

fn parse_barrier(name: &str) -> Result<Barrier, &'static str> {
    Barrier::named(name)
        .ok_or("expected fence, lwfence, cfence, or the name of a set of barriers such as DMB.ST")
}

/// Loads one side of a comparison from a `label` such as `tso:relaxed:as-printed`.
fn load_comparison_side(
    label: &str,
    semantics: &SemanticsOptions,
) -> Result<ComparisonSide, Error> {
    let mut name = label;
    let mut kind = None;
    let mut settings = semantics.cat_settings()?;
    while let Some((rest, suffix)) = name
        .rsplit_once(':')
        .filter(|(_, suffix)| !suffix.contains(['/', '\\', '.']))
    {
        match suffix {
            "as-printed" => settings = settings.with_paper_fr(true),
            _ => {
                kind = Some(suffix.parse::<Kind>().map_err(|error| {
                    error.with_help("a model may be followed by a kind, and by :as-printed")
                })?)
            }
        }
        name = rest;
    }
    Ok(ComparisonSide {
        label: label.into(),
        model: Model::find(name, &settings)?,
        kind,
    })
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let first = load_comparison_side(&arguments.first, &arguments.semantics)?;
    let second = load_comparison_side(&arguments.second, &arguments.semantics)?;
    check_skipped_axioms_exist(&[first.model.clone(), second.model.clone()])?;
    match arguments.search.events {
        Some(events) => {
            search_for_counterexamples(arguments, [&first, &second], events.into(), output)
        }
        None => compare_on_tests(arguments, [&first, &second], output),
    }
}

#[derive(Default)]
struct ComparisonCounts {
    compared: usize,
    differing: usize,
}

fn compare_on_tests(
    arguments: &Arguments,
    sides: [&ComparisonSide; 2],
    output: &mut Output,
) -> Result<Status, Error> {
    let options = arguments.semantics.options()?;
    let as_json = arguments.format == TextOrJson::Json;
    let work = |input: &Input| {
        let difference = Difference::on_test(
            &Test::from_source(&input.read()?, &options.dialect)?,
            sides,
            &options,
        )?;
        let out = if difference.has_both_state_sets() && !difference.outcomes_differ() {
            String::new()
        } else if as_json {
            json::sorted_line(&DifferenceRow::new(&difference))
        } else {
            comparison::difference_text(&difference)
        };
        Ok(FileReport {
            out,
            err: text::file_warnings_text(&input.name(), &difference.outcomes),
            status: if difference.has_both_state_sets() {
                Status::Done
            } else {
                Status::Unknown
            },
            summary: ComparisonCounts {
                compared: 1,
                differing: usize::from(difference.outcomes_differ()),
            },
        })
    };
    let mut total = ComparisonCounts::default();
    let gather = |report: FileReport<ComparisonCounts>| {
        total.compared += report.summary.compared;
        total.differing += report.summary.differing;
    };
    let input_settings = InputSettings::for_litmus_tests(arguments.format);
    let status = arguments.batch.run(input_settings, output, work, gather)?;
    if !as_json {
        let tests = count_with_noun(total.compared, "test");
        output.print(&format!(
            "The models differ on {} of {tests}.\n",
            total.differing
        ));
    }
    Ok(status)
}

fn search_restrictions(
    search: &SearchArguments,
    semantics: &SemanticsOptions,
) -> Result<SearchRestrictions, Error> {
    if semantics.kind.iter().any(|one| one.transaction.is_some()) {
        return Err(Error::usage(
            "a search has no named transactions: give --kind the kinds that they may have",
        ));
    }
    let has = |feature| !search.without.contains(&feature);
    let fates = [
        (TransactionFateArg::Committed, Fate::Committed),
        (TransactionFateArg::Aborted, Fate::Aborted),
    ];
    let asked = |(name, fate)| search.fates.contains(&name).then_some(fate);
    Ok(SearchRestrictions {
        architecture: search.arch,
        threads: search.threads.map(Into::into),
        locations: search.locations.map(Into::into),
        transactions: if has(SearchFeature::Transactions) {
            search.transactions
        } else {
            Some(0)
        },
        kinds: semantics.kind.iter().map(|setting| setting.kind).collect(),
        fates: fates.into_iter().filter_map(asked).collect(),
        barriers: has(SearchFeature::Barriers).then(|| search.barriers.clone()),
        allows_dependencies: has(SearchFeature::Dependencies),
        allows_rmw: has(SearchFeature::Rmw),
        allows_acquire_release: has(SearchFeature::AcquireRelease),
    })
}

fn search_for_counterexamples(
    arguments: &Arguments,
    sides: [&ComparisonSide; 2],
    accesses: usize,
    output: &mut Output,
) -> Result<Status, Error> {
    let search = &arguments.search;
    let space = &SearchSpace {
        shard: search.shard.unwrap_or(Shard::WHOLE),
        ..search_restrictions(search, &arguments.semantics)?.search_space(sides)?
    };
    let as_json = arguments.format == TextOrJson::Json;
    let folder = search.output.as_deref();
    if let Some(folder) = folder {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::io(&folder.to_string_lossy(), &cause))?;
    }
    if !as_json {
        output.print(&comparison::search_space_text(space, accesses));
        if let Some(why) = NoTransactionsReason::for_sides(sides, search.arch) {
            output.print(&comparison::no_transactions_note(why));
        }
    }
    let comparison = Comparison {
        sides,
        space,
        directions: if search.one_way {
            SearchDirections::OneWay
        } else {
            SearchDirections::Both
        },
        max_accesses: accesses,
        finds_all_minimal_tests: search.all,
        deadline: Deadline::after(arguments.semantics.timeout()?),
    };
    let show = |found: &Counterexample| {
        if let Some(folder) = folder {
            write_file(&folder.join(format!("{}.litmus", found.name)), &found.text)?;
        } else if !as_json {
            output.print(&format!("\n{}", found.text));
        }
        Ok(())
    };
    let searches = pool(arguments.batch.jobs)?.install(|| comparison.search(show))?;
    output.print(&if as_json {
        searches
            .iter()
            .map(|search| json::sorted_line(&CounterexampleSearchRow::new(search)))
            .collect()
    } else {
        comparison::search_summary(&searches, search.all, folder)
    });
    let is_known = searches.iter().all(|search| search.stop_reason.is_none());
    Ok(if is_known {
        Status::Done
    } else {
        Status::Unknown
    })
}
