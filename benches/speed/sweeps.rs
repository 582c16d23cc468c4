//! Measures liftmus against herd7 on folders of tests, with many tests in one process or one
//! process for each test.

use std::io::Result;
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use crate::measure::{Cost, time_arithmetic};
use crate::{Bench, families, print_cost, tests_in};

/// The number of turns in which liftmus and herd7 alternate. They take turns because a shared
/// machine changes its speed within seconds.
const TURNS: usize = 20;

/// The number of runs of liftmus in each turn. A single run is too short to see the same machine
/// speed as herd7 saw in that turn.
const RUNS_PER_TURN: usize = 5;

/// The number of tests of a folder that are timed in a process of their own.
const SAMPLED_TESTS: usize = 20;

impl Bench {
    /// Returns the mean cost of each liftmus command in `ours`, and the total cost of herd7 on
    /// `files`. The programs alternate, and herd7 takes a part of the files in each turn.
    fn measure_alternately<const N: usize>(
        &self,
        herd_options: &[&str],
        files: &[String],
        ours: [&[&str]; N],
    ) -> Result<([Cost; N], Option<Cost>)> {
        let mut own_costs = ours.map(|_| Vec::new());
        let mut herd_costs = Vec::new();
        for part in files.chunks(files.len().div_ceil(TURNS).max(1)) {
            if let Some(herd) = &self.herd {
                let part: Vec<&str> = part.iter().map(String::as_str).collect();
                herd_costs.push(herd.measure_once(&[herd_options, &part].concat())?);
            }
            for (costs, arguments) in own_costs.iter_mut().zip(ours) {
                for _ in 0..RUNS_PER_TURN {
                    costs.push(self.liftmus.measure_once(arguments)?.on_one_core());
                }
            }
        }
        let herd = self.herd.as_ref().map(|_| Cost::total(&herd_costs));
        if let Some(herd) = herd {
            print_cost("herd7", herd, None);
        }
        Ok((own_costs.map(|costs| Cost::mean(&costs)), herd))
    }

    /// Measures each engine on the tests in `folder`, and returns the paths of those tests.
    pub fn folder_sweep(&self, folder: &Path) -> Result<Vec<String>> {
        let files = tests_in(folder, 1)?;
        let folder = folder.display().to_string();
        let sweep = |engine, format| {
            [
                "run", "--jobs", "1", "--engine", engine, "--format", format, &folder,
            ]
        };
        let ([enumerated], herd) =
            self.measure_alternately(&[], &files, [&sweep("enum", "herd")])?;
        print_cost("all states, enum", enumerated, herd);
        for (work, format) in [("all states, z3", "herd"), ("verdicts, z3", "json")] {
            print_cost(
                work,
                self.liftmus.median_cost(&sweep("z3", format), 3)?,
                herd,
            );
        }
        self.one_process_per_test(&files)?;
        Ok(files)
    }

    /// Compares liftmus with herd7 on a sample of `files`, with default options and a new process
    /// for each test.
    fn one_process_per_test(&self, files: &[String]) -> Result<()> {
        let Some(herd) = &self.herd else {
            return Ok(());
        };
        let ratio = |file: &String| {
            let ours = self.liftmus.median_cost(&["run", file], 3)?;
            Ok(herd.median_cost(&[file], 3)?.time_ratio(ours))
        };
        let sample = files
            .iter()
            .step_by(files.len().div_ceil(SAMPLED_TESTS).max(1));
        let mut ratios = sample.map(ratio).collect::<Result<Vec<f64>>>()?;
        ratios.sort_by(f64::total_cmp);
        if let Some(worst) = ratios.first() {
            println!(
                "  {} of them, one to a process: {:.1} times as fast as herd7, and {worst:.1} at worst",
                ratios.len(),
                ratios[ratios.len() / 2]
            );
        }
        Ok(())
    }

    /// Measures listing all final states of the `files`, with the same cat `model` for liftmus and
    /// herd7.
    pub fn model_sweep(&self, model: &Path, files: &[String]) -> Result<()> {
        let list = self.write_list(files)?;
        let model = model.display().to_string();
        let ours = ["herd", "-j", "1", "-model", &model, &list];
        let ([cost], herd) = self.measure_alternately(&["-model", &model], files, [&ours])?;
        print_cost("all states", cost, herd);
        Ok(())
    }

    /// Measures listing all final states of the `files`, under the built-in `lkmm` and under the
    /// kernel's own model files.
    pub fn kernel_sweep(&self, configuration: &Path, files: &[String]) -> Result<()> {
        let list = self.write_list(files)?;
        let own_files = herd_options(configuration);
        let own_files = own_files.each_ref().map(String::as_str);
        let built_in = ["herd", "-j", "1", "-model", "lkmm", &list];
        let configured = [&["herd", "-j", "1"], &own_files[..], &[&list]].concat();
        let ([built_in, configured], herd) =
            self.measure_alternately(&own_files, files, [&built_in, &configured])?;
        print_cost("lkmm", built_in, herd);
        print_cost("the kernel's files", configured, herd);
        Ok(())
    }

    /// Measures the verdict of each of the `files` separately, under the built-in `lkmm`.
    pub fn kernel_tests(
        &self,
        configuration: &Path,
        files: &[String],
        time_limit: Duration,
    ) -> Result<()> {
        let options = herd_options(configuration);
        for file in files {
            let name = Path::new(file)
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy();
            let Some(ours) = self
                .liftmus
                .median_within(&["run", "--model", "lkmm", file], time_limit)?
            else {
                println!("  {name:<26} no answer in {time_limit:?}");
                continue;
            };
            let arguments: Vec<&str> = options.iter().chain([file]).map(String::as_str).collect();
            let theirs = self
                .herd
                .as_ref()
                .map(|herd| herd.median_within(&arguments, time_limit))
                .transpose()?;
            print_cost(&name, ours, theirs.flatten());
        }
        Ok(())
    }

    pub fn one_small_test(&self) -> Result<()> {
        println!("\nOne small test, whole process");
        for (name, text) in [
            ("store buffering, x86", families::store_ring(2)),
            ("message passing, AArch64", families::relay(2)),
        ] {
            let file = self.write_input("small.litmus", &text)?;
            let herd = self
                .herd
                .as_ref()
                .map(|herd| herd.median_cost(&[&file], 15))
                .transpose()?;
            print_cost(name, self.liftmus.median_cost(&["run", &file], 15)?, herd);
        }
        Ok(())
    }

    /// Measures how time and memory scale with the number of files, of cores and of shards.
    pub fn measure_scaling(&self, files: &[String]) -> Result<()> {
        let repeated =
            |count| -> Vec<String> { files.iter().cycle().take(count).cloned().collect() };
        let few = self.write_input("@few", &repeated(2000).join("\n"))?;
        let many = self.write_input("@many", &repeated(20_000).join("\n"))?;
        let sweep = |list, jobs| vec!["run", "--format", "herd", "--jobs", jobs, list];
        let count = std::thread::available_parallelism()?;
        let cores = count.to_string();
        let shards: Vec<String> = (1..=count.get())
            .map(|one| format!("{one}/{count}"))
            .collect();
        let shard = |shard| [sweep(&many, "1"), vec!["--shard", shard]].concat();
        let ways = [
            vec![sweep(&few, "1")],
            vec![sweep(&many, "1")],
            vec![sweep(&many, &cores)],
            shards.iter().map(|one| shard(one.as_str())).collect(),
        ];
        let mut costs = ways.each_ref().map(|_| Vec::new());
        let [mut alone, mut shared] = [Duration::ZERO; 2];
        for _ in 0..2 * TURNS {
            alone += time_arithmetic(NonZeroUsize::MIN);
            shared += time_arithmetic(count);
            for (costs, commands) in costs.iter_mut().zip(&ways) {
                costs.push(self.liftmus.run_concurrently(commands)?);
            }
        }
        let [few, many, parallel, apart] = costs.map(|costs| Cost::mean(&costs));
        println!("\n2,000 files {few}; 20,000 files {many}");
        println!(
            "  {:.1} times the time, {:.2} times the memory",
            many.time_ratio(few),
            many.bytes as f64 / few.bytes as f64
        );
        println!(
            "  {:.2} times as fast on {cores} cores, and {:.2} as {cores} processes with --shard",
            many.time_ratio(parallel),
            many.time_ratio(apart)
        );
        println!(
            "  {:.2} cores are busy; plain arithmetic is {:.2} times as fast on {cores} cores",
            parallel.busy_cores(),
            alone.div_duration_f64(shared)
        );
        Ok(())
    }
}

/// Returns the options that make herd7 read `configuration`. They include `-I`, because herd7 looks
/// for the files that a configuration names only in the folders that it is given.
fn herd_options(configuration: &Path) -> [String; 4] {
    let folder = configuration.parent().unwrap_or(Path::new("."));
    [
        "-I".into(),
        folder.display().to_string(),
        "-conf".into(),
        configuration.display().to_string(),
    ]
}
