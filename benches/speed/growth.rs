//! Measures how the cost grows with the size of the input, on generated tests, locks, histories and
//! TM algorithms.

use std::fs::File;
use std::io::Result;
use std::path::Path;
use std::time::Duration;

use crate::{Bench, families, locks, print_cost, tests_in};

const LOG_CRITERIA: [&str; 7] = [
    "opacity",
    "read-committed",
    "read-atomic",
    "causal",
    "prefix",
    "parallel-snapshot",
    "snapshot-isolation",
];

impl Bench {
    pub fn measure_growth(&self, time_limit: Duration) -> Result<()> {
        for (name, family, sizes) in families::ALL {
            println!("\n{name}, default options");
            let mut herd = self.herd.as_ref().filter(|_| !family(2).starts_with("TM"));
            for &size in sizes {
                let file = self.write_input("grown.litmus", &family(size))?;
                let Some(ours) = self
                    .liftmus
                    .median_within(&["run", "--jobs", "1", &file], time_limit)?
                else {
                    println!("  {size:<26} no answer in {time_limit:?}");
                    break;
                };
                let theirs = herd
                    .map(|herd| herd.median_within(&[&file], time_limit))
                    .transpose()?;
                print_cost(&size.to_string(), ours, theirs.flatten());
                if matches!(theirs, Some(None)) {
                    println!("  {:<26} herd7 gives no answer in {time_limit:?}", "");
                    herd = None;
                }
            }
        }
        Ok(())
    }

    pub fn measure_locks(&self, time_limit: Duration) -> Result<()> {
        for lock in locks::ALL {
            println!("\nThreads that take a {}, armv8", lock.name);
            for &threads in lock.threads {
                let test = self.write_input("lock.litmus", &lock.tm_test(threads))?;
                let Some(ours) = self
                    .liftmus
                    .median_within(&["run", "--model", "armv8", &test], time_limit)?
                else {
                    println!("  {threads:<26} no answer in {time_limit:?}");
                    break;
                };
                print_cost(&threads.to_string(), ours, None);
                let Some(genmc) = &self.genmc else { continue };
                let program = self.write_input("lock.c", &lock.c_program(threads))?;
                for model in ["-imm", "-rc11"] {
                    let name = format!("  GenMC {model}");
                    match genmc.median_within(&[model, &program], time_limit)? {
                        Some(theirs) => println!(
                            "  {name:<26} {theirs}  {:.1} times the time",
                            theirs.time_ratio(ours)
                        ),
                        None => println!("  {name:<26} no answer in {time_limit:?}"),
                    }
                }
            }
        }
        Ok(())
    }

    pub fn measure_algorithms(&self, time_limit: Duration) -> Result<()> {
        let measure = |name: &str, arguments: &[&str]| {
            match self.liftmus.median_within(arguments, time_limit)? {
                Some(cost) => print_cost(name, cost, None),
                None => println!("  {name:<26} no answer in {time_limit:?}"),
            }
            Result::Ok(())
        };
        println!("\nAlgorithms, under four models together");
        for file in tests_in(Path::new("litmus/algorithms"), 1)? {
            let name = Path::new(&file).file_stem().unwrap_or_default();
            measure(&name.to_string_lossy(), &["run", &file])?;
        }
        println!("\nA herd log of threads that retry a compare-and-swap");
        let counter = self.write_input("counter.litmus", &families::retrying_counter(2))?;
        measure("2", &["herd", &counter])
    }

    /// Measures the experiment of Dongol, Jagadeesan and Riely on all cores: comparing `model` with
    /// its hardware transactions, on executions of up to `events` accesses.
    pub fn measure_comparison(&self, model: &str, events: u8) -> Result<()> {
        let (hardware, events) = (format!("{model}-htm"), events.to_string());
        let arguments = [
            "compare",
            model,
            &hardware,
            "--events",
            &events,
            "--one-way",
            "--kind",
            "isolated",
            "--fates",
            "committed",
        ];
        let log = self.scratch.path().join("comparison");
        let cost = self
            .liftmus
            .measure_once_into(&arguments, File::create(&log)?.into())?;
        print_cost(&format!("{model}, up to {events} events"), cost, None);
        // A search that finds a counterexample ends early, so the result is printed with the time.
        let printed = std::fs::read_to_string(log)?;
        println!("    {}", printed.lines().last().unwrap_or_default());
        Ok(())
    }

    pub fn measure_histories_and_algorithms(&self) -> Result<()> {
        println!("\nA logged history, 8 transactions at a time, with unique values");
        let short = self.write_input("short.jsonl", &families::history_log(1000, i64::MAX))?;
        let long = self.write_input("long.jsonl", &families::history_log(10_000, i64::MAX))?;
        let judge = |criterion, file| {
            self.liftmus
                .median_cost(&["history", "-c", criterion, file], 3)
        };
        for criterion in LOG_CRITERIA {
            let cost = judge(criterion, &long)?;
            let growth = cost.time_ratio(judge(criterion, &short)?);
            println!("  {criterion:<26} {cost}  for 10,000, {growth:.1} times that for 1,000");
        }
        let repeating = self.write_input("repeating.jsonl", &families::history_log(1000, 3))?;
        print_cost(
            "opacity, 1,000, 3 values",
            judge("opacity", &repeating)?,
            None,
        );
        println!("\nTM algorithms");
        let three_threads = ["stm", "check", "dstm", "--threads", "3"];
        print_cost(
            "DSTM, 3 threads",
            self.liftmus.median_cost(&three_threads, 1)?,
            None,
        );
        print_cost(
            "stm table",
            self.liftmus.median_cost(&["stm", "table"], 3)?,
            None,
        );
        Ok(())
    }
}
