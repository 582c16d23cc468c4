//! Processes many files on all cores, and delivers the results in input order.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rayon::prelude::*;

use super::inputs::{self, Input};
use super::output::{self, Output, Status};
use super::settings::TextOrJson;

use crate::base::error::{Error, ErrorKind};
use crate::base::shard::Shard;
use crate::base::threads::{pool, worker_thread_count};
use crate::report::json::{self, ErrorRow};

/// How long a run lasts before its progress bar appears.
const PROGRESS_BAR_DELAY: Duration = Duration::from_secs(1);

/// The number of finished reports that may wait for a slow reader of the output before the workers
/// pause.
const MAX_PENDING_REPORTS: usize = 256;

#[derive(clap::Args, Clone)]
pub(super) struct Batch {
    /// Files, folders (searched recursively), @lists of them, or - for standard input
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// How many files to work on at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

/// The result of processing one input file.
#[derive(Default)]
pub(super) struct FileReport<T> {
    /// The text for standard output.
    pub out: String,
    /// The text for standard error.
    pub err: String,
    pub status: Status,
    /// This file's contribution to the totals that the command collects over all files, such as
    /// counts of verdicts.
    pub summary: T,
}

impl<T: Default> FileReport<T> {
    /// Returns the report for a `file` that was refused with `error`.
    pub fn for_refused_file(format: TextOrJson, file: &str, error: &Error) -> Self {
        let out = match format {
            TextOrJson::Text => String::new(),
            TextOrJson::Json => json::line(&ErrorRow::new(file, error)),
        };
        FileReport {
            out,
            err: error.render(),
            status: Status::BadInput,
            summary: T::default(),
        }
    }
}

/// The settings that say which files a command takes, and in which format it reports a refused
/// file.
#[derive(Clone, Copy)]
pub(super) struct InputSettings {
    /// The extensions of the files that are taken from a folder.
    pub extensions: &'static [&'static str],
    pub shard: Shard,
    pub format: TextOrJson,
}

impl InputSettings {
    /// Returns the settings that take every `.litmus` file.
    pub fn for_litmus_tests(format: TextOrJson) -> Self {
        Self {
            extensions: &["litmus"],
            shard: Shard::WHOLE,
            format,
        }
    }
}

/// A handle through which the work on one file shows its progress and its partial output.
pub(super) struct ProgressHandle<'b> {
    bar: &'b ProgressBar,
    /// Whether the reports of all earlier files have been printed, so that the current file may
    /// print at once.
    may_print_now: bool,
}

impl ProgressHandle<'_> {
    /// Prints and clears the output that `report` has so far, unless an earlier file may still have
    /// output to print.
    pub fn flush<T>(&self, report: &mut FileReport<T>) {
        if self.may_print_now {
            self.bar
                .suspend(|| Output::new().print(&std::mem::take(&mut report.out)));
        }
    }

    /// Shows the message `doing`, which describes the current work, beside the progress bar.
    pub fn show_message(&self, doing: String) {
        self.bar.set_message(doing);
    }
}

impl Batch {
    /// Runs `work` on each input, prints its report in input order, and then passes the report to
    /// `gather`. Returns the worst status.
    pub fn run<T: Default + Send>(
        &self,
        input_settings: InputSettings,
        output: &mut Output,
        work: impl Fn(&Input) -> Result<FileReport<T>, Error> + Sync,
        gather: impl FnMut(FileReport<T>),
    ) -> Result<Status, Error> {
        self.run_with_progress(input_settings, output, |input, _| work(input), gather)
    }

    /// Processes the inputs as `Batch::run` does, and also lets `work` show progress and partial
    /// output.
    pub fn run_with_progress<T: Default + Send>(
        &self,
        input_settings: InputSettings,
        output: &mut Output,
        work: impl Fn(&Input, &ProgressHandle) -> Result<FileReport<T>, Error> + Sync,
        mut gather: impl FnMut(FileReport<T>),
    ) -> Result<Status, Error> {
        let inputs = || {
            input_settings
                .shard
                .select(inputs::expand(&self.paths, input_settings.extensions))
        };
        let is_single = self.has_single_input_file(input_settings);
        let bar = progress_bar("files", || if is_single { 1 } else { inputs().count() });
        let jobs = if is_single {
            1
        } else {
            worker_thread_count(self.jobs)
        };
        let progress = ProgressHandle {
            bar: &bar,
            may_print_now: jobs == 1,
        };
        let report = |input: Input| {
            let _span = tracing::info_span!("file", name = input.name()).entered();
            catch_panic(&input, || work(&input, &progress)).unwrap_or_else(|error| {
                FileReport::for_refused_file(input_settings.format, &input.name(), &error)
            })
        };
        let mut status = Status::Done;
        let deliver = |report: FileReport<T>| {
            bar.suspend(|| {
                output.print(&report.out);
                output.print_to_stderr(&report.err);
            });
            bar.inc(1);
            status = status.max(report.status);
            gather(report);
        };
        if jobs == 1 {
            inputs().map(report).for_each(deliver);
        } else {
            map_in_order(&pool(self.jobs)?, inputs(), report, deliver);
        }
        bar.finish_and_clear();
        Ok(status)
    }

    /// Applies `work` to each of the `items` in parallel, and returns the results in order. `unit`
    /// is the plural noun for the items in the progress bar.
    pub fn map<I: Send, R: Send>(
        &self,
        unit: &str,
        items: Vec<I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Result<Vec<R>, Error> {
        let bar = progress_bar(unit, || items.len());
        let counted = |item| {
            let result = work(item);
            bar.inc(1);
            result
        };
        let results = pool(self.jobs)?
            .install(|| items.into_par_iter().with_max_len(1).map(counted).collect());
        bar.finish_and_clear();
        Ok(results)
    }

    fn has_single_input_file(&self, input_settings: InputSettings) -> bool {
        let [only] = &self.paths[..] else {
            return false;
        };
        only.is_file() && only.extension() == Some(input_settings.extensions[0].as_ref())
    }
}

/// Turns a panic in `work` into an error about `input`, so that the other inputs are still
/// processed.
fn catch_panic<T>(input: &Input, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let message = "liftmus failed on this file; please report it";
        Err(Error::new(ErrorKind::Internal, message).in_file(&input.name()))
    })
}

/// Applies `work` to the `inputs` on `pool`, and gives each result to `deliver` as soon as all
/// earlier results have been given.
fn map_in_order<I: Send, R: Send>(
    pool: &rayon::ThreadPool,
    inputs: impl Iterator<Item = I> + Send,
    work: impl Fn(I) -> R + Sync,
    deliver: impl FnMut(R),
) {
    let (sender, results) = ordered_channel::bounded(MAX_PENDING_REPORTS);
    pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            let numbered = inputs.enumerate().par_bridge();
            // Sending fails only if the receiver is gone, and then the remaining results are not
            // needed.
            let _ = numbered.try_for_each_with(sender, |sender, (index, input)| {
                sender.send(index, work(input))
            });
        });
        results.for_each(deliver);
    });
}

/// Creates a progress bar that appears on a terminal once the run has lasted a second. Also makes
/// Ctrl-C clear the bar and exit without cutting a result short.
pub(super) fn progress_bar(unit: &str, length: impl FnOnce() -> usize) -> ProgressBar {
    let bar = ProgressBar::hidden();
    if std::io::stderr().is_terminal() {
        bar.set_length(length() as u64);
        bar.set_style(
            ProgressStyle::with_template(&format!(
                "{{bar:30}} {{pos}}/{{len}} {unit}, {{elapsed}} {{msg}}"
            ))
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let shown = bar.clone();
        std::thread::spawn(move || {
            std::thread::sleep(PROGRESS_BAR_DELAY);
            if !shown.is_finished() {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.enable_steady_tick(Duration::from_millis(200));
            }
        });
    }
    let interrupted = bar.clone();
    let _ = ctrlc::set_handler(move || {
        interrupted.finish_and_clear();
        output::exit_between_results(130);
    });
    bar
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn results_keep_their_order_when_the_first_input_ends_last() {
        let first_and_last = Barrier::new(2);
        let work = |input: usize| {
            if input == 0 || input == 999 {
                first_and_last.wait();
            }
            input * 2
        };
        let mut results = Vec::new();
        let pool = pool(NonZeroUsize::new(3)).unwrap();
        map_in_order(&pool, 0..1000, work, |result| results.push(result));
        assert_eq!(results, Vec::from_iter((0..1000).map(|input| input * 2)));
    }

    #[test]
    fn a_panic_becomes_an_error_about_its_file() {
        let input = Input::File("odd.litmus".into());
        let error = catch_panic::<()>(&input, || panic!("on purpose")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Internal);
        assert!(error.render().contains("odd.litmus"));
    }
}
