//! Measures the program, on one core unless a line says otherwise, and prints ratios.
//!
//!     cargo bench -- [--herd PATH] [--genmc PATH] [--kernel FILE.cfg [--each] | --model FILE.cat] [--every N] [FOLDER]...

mod families;
mod growth;
mod locks;
mod measure;
mod sweeps;

use std::io::Result;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;

use measure::{Cost, Program};

#[derive(Parser)]
struct Arguments {
    /// Folders of hardware tests [default: litmus/classic]
    folders: Vec<PathBuf>,
    /// herd7, to compare with
    #[arg(long)]
    herd: Option<PathBuf>,
    /// GenMC, to compare with on locks
    #[arg(long)]
    genmc: Option<PathBuf>,
    /// Measure only the locks and the other algorithms
    #[arg(long)]
    algorithms: bool,
    /// Measure only the folders, as tests of the Linux kernel with this configuration of herd's
    #[arg(long, value_name = "FILE.cfg")]
    kernel: Option<PathBuf>,
    /// With --kernel, measure each test by itself
    #[arg(long, requires = "kernel")]
    each: bool,
    /// Measure only the folders, under this model of herd's library
    #[arg(long, value_name = "FILE.cat", conflicts_with = "kernel")]
    model: Option<PathBuf>,
    /// Measure only the comparison of tso and armv8 with their hardware transactions, up to these sizes
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    events: Vec<u8>,
    /// Measure only the folders
    #[arg(long, conflicts_with = "algorithms")]
    sweeps: bool,
    /// Take only every N-th test of a folder
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    every: u16,
    /// Seconds after which a test of a growing family is given up
    #[arg(long, default_value_t = 10)]
    patience: u64,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The programs that are measured, and a temporary folder for their inputs.
struct Bench {
    liftmus: Program,
    herd: Option<Program>,
    genmc: Option<Program>,
    scratch: tempfile::TempDir,
}

impl Bench {
    fn write_input(&self, name: &str, text: &str) -> Result<String> {
        let path = self.scratch.path().join(name);
        std::fs::write(&path, text)?;
        Ok(path.display().to_string())
    }

    fn write_list(&self, files: &[String]) -> Result<String> {
        self.write_input("@list", &(files.join("\n") + "\n"))
    }

    /// Copies `files` into a new folder without their `expect` lines, which herd7 does not know.
    fn copy_for_herd(&self, name: &str, files: &[String]) -> Result<PathBuf> {
        let folder = self.scratch.path().join(name);
        std::fs::create_dir(&folder)?;
        for (number, file) in files.iter().enumerate() {
            let text = String::from_utf8_lossy(&std::fs::read(file)?).into_owned();
            let kept: String = text
                .split_inclusive('\n')
                .filter(|line| !line.starts_with("expect "))
                .collect();
            std::fs::write(folder.join(format!("{number}.litmus")), kept)?;
        }
        Ok(folder)
    }
}

fn print_cost(work: &str, ours: Cost, herd: Option<Cost>) {
    println!(
        "  {work:<26} {ours}{}",
        herd.map_or_else(String::new, |herd| format!(
            "  {:.1} times as fast as herd7",
            herd.time_ratio(ours)
        ))
    );
}

fn tests_in(folder: &Path, every: usize) -> Result<Vec<String>> {
    let entries = walkdir::WalkDir::new(folder.canonicalize()?)
        .sort_by_file_name()
        .into_iter();
    let paths = entries
        .map(|entry| Ok(entry?.path().display().to_string()))
        .collect::<Result<Vec<_>>>()?;
    Ok(paths
        .into_iter()
        .filter(|path| path.ends_with(".litmus"))
        .step_by(every)
        .collect())
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let liftmus = Program(env!("CARGO_BIN_EXE_liftmus").into());
    let bench = Bench {
        liftmus,
        herd: arguments.herd.map(Program),
        genmc: arguments.genmc.map(Program),
        scratch: tempfile::tempdir()?,
    };
    let time_limit = Duration::from_secs(arguments.patience);
    if let Some(configuration) = &arguments.kernel {
        for folder in &arguments.folders {
            let files = tests_in(folder, arguments.every.into())?;
            println!("\n{}: {} tests", folder.display(), files.len());
            if arguments.each {
                bench.kernel_tests(configuration, &files, time_limit)?;
            } else {
                bench.kernel_sweep(configuration, &files)?;
            }
        }
        return Ok(());
    }
    if let Some(model) = &arguments.model {
        for folder in &arguments.folders {
            let files = tests_in(folder, arguments.every.into())?;
            println!("\n{}: {} tests", folder.display(), files.len());
            bench.model_sweep(model, &files)?;
        }
        return Ok(());
    }
    if !arguments.events.is_empty() {
        let mut sizes = arguments.events.iter();
        return sizes.try_for_each(|&events| {
            bench.measure_comparison("tso", events)?;
            bench.measure_comparison("armv8", events)
        });
    }
    if !arguments.sweeps {
        bench.measure_locks(time_limit)?;
        bench.measure_algorithms(time_limit)?;
    }
    if arguments.algorithms {
        return Ok(());
    }
    let mut all = Vec::new();
    for folder in if arguments.folders.is_empty() {
        vec!["litmus/classic".into()]
    } else {
        arguments.folders
    } {
        let files = tests_in(&folder, arguments.every.into())?;
        println!("\n{}: {} tests", folder.display(), files.len());
        all.extend(bench.folder_sweep(&bench.copy_for_herd(&all.len().to_string(), &files)?)?);
    }
    bench.one_small_test()?;
    bench.measure_scaling(&all)?;
    if arguments.sweeps {
        return Ok(());
    }
    bench.measure_growth(time_limit)?;
    bench.measure_histories_and_algorithms()
}
