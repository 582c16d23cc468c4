//! Implements `liftmus stm verify`, which checks a software TM on every small client program, and
//! `liftmus stm implementations`, which lists the built-in software TMs.

use std::num::NonZeroUsize;
use std::time::Duration;

use indicatif::ProgressBar;

use crate::analysis::verify::{
    ClientBounds, ClientClass, Verification, VerificationProgress, Verifier,
};
use crate::api::Model;
use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::base::text::table;
use crate::base::threads::pool;
use crate::cat::{Builtin, Settings};
use crate::cli::batch::progress_bar;
use crate::cli::output::{Output, Status};
use crate::cli::settings::TextOrJson;
use crate::cli::values::parse_duration;
use crate::execution::Kind;
use crate::litmus::StmImplementation;
use crate::report::json::{self, VerificationRow};
use crate::report::verification;

const MAX_ACCESSES: i64 = ClientBounds::MAX_ACCESSES as i64;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// lock, tml, norec, tl2, or a file; several give one table
    #[arg(value_name = "IMPLEMENTATION", required = true)]
    implementations: Vec<String>,
    /// A built-in model or a .cat file; may be repeated [default: sc, tso, armv8 and ppc]
    #[arg(short, long, value_name = "NAME|FILE.cat", value_delimiter = ',')]
    model: Vec<String>,
    /// The kinds to check it against; it must implement one
    #[arg(short, long, value_name = "KIND", value_delimiter = ',', default_values = ["isolated", "undoable", "relaxed"])]
    kind: Vec<Kind>,
    /// The most reads and writes in a client
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=MAX_ACCESSES))]
    accesses: u8,
    /// The most threads in a client
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=MAX_ACCESSES))]
    threads: u8,
    /// The most locations in a client
    #[arg(long, value_name = "K", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=MAX_ACCESSES))]
    vars: u8,
    /// Iterations of a loop beyond one for each writing transaction of another thread
    #[arg(long, value_name = "N", default_value_t = 2)]
    unroll: u32,
    /// Leave out the clients that have plain accesses
    #[arg(long)]
    transactional: bool,
    /// Also say which fences and orderings are needed, and why
    #[arg(long)]
    fences: bool,
    /// Answer "unknown" after this many seconds on one client
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// How many clients to try at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Arguments {
    fn models(&self) -> Result<Vec<Model>, Error> {
        if self.model.is_empty() {
            return Builtin::MAIN_MODELS
                .iter()
                .map(|&builtin| Model::load_builtin(builtin, Settings::default()))
                .collect();
        }
        self.model
            .iter()
            .map(|name| Model::find(name, &Settings::on_disk()))
            .collect()
    }

    /// Verifies `implementation` under `model`. Returns the result, and the text to print if the
    /// result is not part of a summary table.
    fn verify_implementation(
        &self,
        implementation: &StmImplementation,
        model: &Model,
        bar: &ProgressBar,
    ) -> Result<(Verification, String), Error> {
        let progress = |at: VerificationProgress| {
            bar.set_length(at.total_clients as u64);
            bar.set_position(at.started_clients as u64);
            bar.set_message(format!(
                "{} under {}, size {}, {}",
                implementation.name(),
                model.name(),
                at.access_count,
                verification::client_class_title(at.class)
            ));
        };
        let verifier = Verifier {
            implementation,
            model,
            client_bounds: ClientBounds {
                accesses: self.accesses.into(),
                threads: self.threads.into(),
                locations: self.vars.into(),
            },
            classes: if self.transactional {
                &[ClientClass::Transactional]
            } else {
                &[ClientClass::Transactional, ClientClass::Mixed]
            },
            kinds: &self.kind,
            timeout: self.timeout,
            extra_loop_iterations: self.unroll,
            progress: &progress,
        };
        let found = verifier.verify()?;
        let necessities = if self.fences {
            verifier.safeguard_necessities(&found)?
        } else {
            None
        };
        let text = match self.format {
            TextOrJson::Json => {
                json::sorted_line(&VerificationRow::new(&found, necessities.as_ref()))
            }
            TextOrJson::Text if self.fences => {
                verification::results_table(&found)
                    + &verification::counterexamples_text(&found)
                    + &verification::fence_report(necessities.as_ref())
            }
            TextOrJson::Text => {
                verification::results_table(&found) + &verification::counterexamples_text(&found)
            }
        };
        Ok((found, text))
    }
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let names = arguments.implementations.iter();
    let implementations = names
        .map(|name| StmImplementation::load(&FileSystem::Disk, name))
        .collect::<Result<Vec<_>, _>>()?;
    let models = arguments.models()?;
    let is_text = arguments.format == TextOrJson::Text;
    let is_one_table = is_text && implementations.len() > 1 && !arguments.fences;
    let pool = pool(arguments.jobs)?;
    let bar = progress_bar("clients", || 0);
    let mut all: Vec<Verification> = Vec::new();
    for (implementation, model) in itertools::iproduct!(&implementations, &models) {
        let checked = pool.install(|| arguments.verify_implementation(implementation, model, &bar));
        let (found, text) = checked.inspect_err(|_| bar.finish_and_clear())?;
        if !is_one_table {
            let gap = if is_text && !all.is_empty() { "\n" } else { "" };
            bar.suspend(|| output.print(&format!("{gap}{text}")));
        }
        all.push(found);
    }
    bar.finish_and_clear();
    if is_one_table {
        output.print(&verification::strongest_kinds_table(&all));
    }
    let statuses = all
        .iter()
        .map(|found| Status::of_property_result(found.implements_some_kind(), true));
    Ok(statuses.max().unwrap_or_default())
}

pub(super) fn print_implementations(
    name: Option<&str>,
    output: &mut Output,
) -> Result<Status, Error> {
    if let Some(name) = name {
        output.print(StmImplementation::load(&FileSystem::Disk, name)?.text());
        return Ok(Status::Done);
    }
    let mut rows = Vec::new();
    for name in StmImplementation::built_in_names() {
        rows.push(vec![
            name.into(),
            StmImplementation::load(&FileSystem::Disk, name)?
                .first_line_comment()
                .into(),
        ]);
    }
    output.print(&table("", &rows));
    Ok(Status::Done)
}
