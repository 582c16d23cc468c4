//! Measures the time and the peak memory of a process.

use std::hint::black_box;
use std::io::{Error, Result};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use wait4::Wait4;

/// The wall-clock time, processor time and peak memory of a run.
#[derive(Clone, Copy)]
pub struct Cost {
    pub time: Duration,
    /// The processor time of all the threads of the process together.
    processor_time: Duration,
    pub bytes: u64,
}

impl Cost {
    /// Returns the cost that the run would have if all its threads shared one core.
    pub fn on_one_core(self) -> Cost {
        Cost {
            time: self.time.max(self.processor_time),
            ..self
        }
    }

    /// Returns the cost of doing the runs one after another: the sum of the times, and the highest
    /// peak memory.
    pub fn total(costs: &[Cost]) -> Cost {
        Cost {
            time: costs.iter().map(|cost| cost.time).sum(),
            processor_time: costs.iter().map(|cost| cost.processor_time).sum(),
            bytes: costs.iter().map(|cost| cost.bytes).max().unwrap_or(0),
        }
    }

    /// Returns the mean times and the highest peak memory of `costs`, which must not be empty.
    pub fn mean(costs: &[Cost]) -> Cost {
        let total = Cost::total(costs);
        Cost {
            time: total.time / costs.len() as u32,
            processor_time: total.processor_time / costs.len() as u32,
            ..total
        }
    }

    pub fn busy_cores(self) -> f64 {
        self.processor_time.div_duration_f64(self.time)
    }

    pub fn time_ratio(self, other: Cost) -> f64 {
        self.time.div_duration_f64(other.time)
    }
}

impl std::fmt::Display for Cost {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{:8.3} s {:4} MB",
            self.time.as_secs_f64(),
            self.bytes >> 20
        )
    }
}

/// Times a fixed amount of arithmetic, split evenly over `threads`, with no locks or system calls.
/// The result shows the best parallel speed-up that the machine itself allows.
pub fn time_arithmetic(threads: NonZeroUsize) -> Duration {
    const STEPS: usize = 400_000_000;
    let work = || (0..STEPS / threads).fold(0_usize, |sum, step| sum ^ black_box(step));
    let start = Instant::now();
    std::thread::scope(|scope| {
        for _ in 0..threads.get() {
            scope.spawn(|| black_box(work()));
        }
    });
    start.elapsed()
}

/// The path of an executable whose runs are measured.
pub struct Program(pub PathBuf);

impl Program {
    fn start(&self, arguments: &[&str], output: Stdio) -> Result<Child> {
        Command::new(&self.0)
            .args(arguments)
            .stdout(output)
            .stderr(Stdio::null())
            .spawn()
    }

    pub fn measure_once(&self, arguments: &[&str]) -> Result<Cost> {
        self.measure_once_into(arguments, Stdio::null())
    }

    /// Measures one run, with its standard output sent to `output`. A run that fails is an error,
    /// because its time means nothing.
    pub fn measure_once_into(&self, arguments: &[&str], output: Stdio) -> Result<Cost> {
        let start = Instant::now();
        let usage = self.start(arguments, output)?.wait4()?;
        let failure = || {
            Error::other(format!(
                "{} {}: {}",
                self.0.display(),
                arguments.join(" "),
                usage.status
            ))
        };
        usage
            .status
            .success()
            .then(|| Cost {
                time: start.elapsed(),
                processor_time: usage.rusage.utime + usage.rusage.stime,
                bytes: usage.rusage.maxrss,
            })
            .ok_or_else(failure)
    }

    /// Runs a process for each command line at the same time, and returns the cost of the slowest.
    pub fn run_concurrently(&self, commands: &[Vec<&str>]) -> Result<Cost> {
        let costs = std::thread::scope(|scope| {
            let start = |arguments| scope.spawn(move || self.measure_once(arguments));
            let running: Vec<_> = commands.iter().map(|words| start(&words[..])).collect();
            let costs = running.into_iter().filter_map(|run| run.join().ok());
            costs.collect::<Result<Vec<_>>>()
        })?;
        let slowest = costs.into_iter().max_by_key(|cost| cost.time);
        slowest.ok_or_else(|| Error::other("nothing was run"))
    }

    pub fn median_cost(&self, arguments: &[&str], repeats: usize) -> Result<Cost> {
        let mut costs = (0..repeats)
            .map(|_| self.measure_once(arguments))
            .collect::<Result<Vec<_>>>()?;
        costs.sort_by_key(|cost| cost.time);
        Ok(costs[repeats / 2])
    }

    /// Returns the median cost of a command on one core, or `None` if a first run does not end
    /// within `time_limit`.
    pub fn median_within(&self, arguments: &[&str], time_limit: Duration) -> Result<Option<Cost>> {
        let start = Instant::now();
        let mut trial = self.start(arguments, Stdio::null())?;
        while trial.try_wait()?.is_none() {
            if start.elapsed() > time_limit {
                return trial.kill().and_then(|()| trial.wait()).map(|_| None);
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        let repeats = if start.elapsed() < Duration::from_secs(1) {
            5
        } else {
            1
        };
        Ok(Some(self.median_cost(arguments, repeats)?.on_one_core()))
    }
}
