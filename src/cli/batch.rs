//! Works through many files on all cores, and hands the results over in input order.

use std::collections::VecDeque;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::inputs::{self, Input, Shard};
use super::output::{Output, Status};
use crate::base::error::{Error, ErrorKind};
use crate::base::limits;

/// Results that may wait, for each worker, behind one slow file.
const WINDOW: usize = 64;
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args, Clone)]
pub(super) struct Batch {
    /// Files, folders (searched recursively), @lists of them, or - for standard input
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// How many files to work on at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

/// What one file adds to the output.
#[derive(Default)]
pub(super) struct Report<T> {
    pub out: String,
    pub err: String,
    pub status: Status,
    pub summary: T,
}

impl Batch {
    /// Prints the report of each input, and gives its summary to `gather`. `on_error` words the
    /// report of a bad file.
    pub fn run<T: Default + Send>(
        &self,
        (extensions, shard): (&[&str], Shard),
        output: &mut Output,
        work: impl Fn(&Input) -> Result<Report<T>, Error> + Sync,
        on_error: impl Fn(&str, &Error) -> Report<T> + Sync,
        mut gather: impl FnMut(T),
    ) -> Result<Status, Error> {
        let inputs = || shard.of(inputs::expand(&self.paths, extensions));
        let report = |input: &Input| {
            let crashed = |_| {
                Err(Error::new(
                    ErrorKind::Internal,
                    "liftmus failed on this file; please report it",
                )
                .in_file(&input.name()))
            };
            catch_unwind(AssertUnwindSafe(|| work(input)))
                .unwrap_or_else(crashed)
                .unwrap_or_else(|error| on_error(&input.name(), &error))
        };
        let is_single = matches!(&self.paths[..], [only] if only.is_file() && only.extension().is_some_and(|e| e == extensions[0]));
        let bar = progress_bar(|| if is_single { 1 } else { inputs().count() });
        let mut status = Status::Done;
        let mut deliver = |report: Report<T>| {
            bar.suspend(|| {
                output.print(&report.out);
                output.note(&report.err);
            });
            bar.inc(1);
            status = status.max(report.status);
            gather(report.summary);
        };
        let jobs = if is_single {
            None
        } else {
            self.jobs
                .or_else(|| std::thread::available_parallelism().ok())
        };
        match jobs.map_or(1, NonZeroUsize::get) {
            1 => {
                for input in inputs() {
                    deliver(report(&input));
                }
            }
            jobs => in_parallel(jobs.min(512), inputs(), &report, deliver)?,
        }
        bar.finish_and_clear();
        Ok(status)
    }
}

fn in_parallel<R: Send>(
    jobs: usize,
    inputs: impl Iterator<Item = Input>,
    work: &(impl Fn(&Input) -> R + Sync),
    mut deliver: impl FnMut(R),
) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs)
        .stack_size(limits::STACK_BYTES)
        .build();
    let pool =
        pool.map_err(|cause| Error::usage(format!("cannot start {jobs} threads: {cause}")))?;
    pool.in_place_scope_fifo(|scope| {
        let mut pending: VecDeque<Receiver<R>> = VecDeque::new();
        for input in inputs {
            let (sender, receiver) = sync_channel(1);
            scope.spawn_fifo(move |_| _ = sender.send(work(&input)));
            pending.push_back(receiver);
            if pending.len() > WINDOW * jobs {
                pending
                    .pop_front()
                    .and_then(|oldest| oldest.recv().ok())
                    .into_iter()
                    .for_each(&mut deliver);
            }
        }
        pending
            .into_iter()
            .filter_map(|receiver| receiver.recv().ok())
            .for_each(deliver);
    });
    // The workers are left to end with the process: tearing down their Z3 contexts would only take
    // time.
    std::mem::forget(pool);
    Ok(())
}

/// A bar that shows itself, on a terminal, once the run has proved long. Ctrl-C clears it, and
/// waits for a result that is being written.
fn progress_bar(length: impl FnOnce() -> usize) -> ProgressBar {
    let bar = ProgressBar::hidden();
    if std::io::stderr().is_terminal() {
        bar.set_length(length() as u64);
        bar.set_style(
            ProgressStyle::with_template("{bar:30} {pos}/{len} files, {elapsed}")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let shown = bar.clone();
        std::thread::spawn(move || {
            std::thread::sleep(PATIENCE);
            if !shown.is_finished() {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.enable_steady_tick(Duration::from_millis(200));
            }
        });
    }
    let interrupted = bar.clone();
    let _ = ctrlc::set_handler(move || {
        interrupted.finish_and_clear();
        let _no_result_half_written = std::io::stdout().lock();
        std::process::exit(130);
    });
    bar
}
