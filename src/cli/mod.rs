//! Implements the command-line interface: arguments, files and the terminal. This module is not
//! part of the library's interface.
//!
//! Each command reads its files, asks `api`, `analysis` or `session`, and prints the answer as
//! `report` formats it.

mod batch;
mod compare;
mod configuration;

mod coverage;
mod documentation;
mod draw;
mod explain;
mod explore;
mod files;
mod herd;
mod history;
mod inputs;
mod matrix;
mod models;
mod output;
mod refine;

mod run;
mod settings;
mod snapshot;

mod stm;
mod trace;
mod values;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::base::error::Error;
use output::{Output, Status};

/// Explore transactions on relaxed memory: classify litmus tests under SC, TSO, ARMv8, PPC and your
/// own models.
#[derive(Parser)]
#[command(name = "liftmus", version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Answer "unknown" when Z3 needs more than this many megabytes, over all jobs together
    #[arg(long, global = true, value_name = "MB", default_value_t = crate::base::limits::Z3_MEGABYTES, display_order = 100)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
    /// Say on standard error where the time goes; twice, also within Z3's searches
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    verbose: u8,
}

const EXIT_STATUS: &str = "Exit status: 0 done, 1 an expectation or snapshot differs or an assertion fails, 2 bad input or usage, 3 some result is unknown.";

// With `defer`, clap builds the options of only the subcommand that is given, which saves start-up
// time.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Classify litmus tests as allowed or forbidden
    Run(run::Arguments),
    /// Show the verdicts of some tests in one table, by model and by kind of transaction
    Matrix(matrix::Arguments),
    /// Say why a test is allowed or forbidden
    Explain(explain::Arguments),
    /// Draw an execution, or a history, as SVG, TikZ or DOT
    Draw(draw::Arguments),
    /// Change a test, its model or its transactions in a shell, and see each verdict at once
    Explore(explore::Arguments),
    /// Record the results of a model, and show what a later edit of it changes
    Snapshot(snapshot::Arguments),
    /// Say which parts of a model could be dropped without changing any test
    Coverage(coverage::Arguments),
    /// Find where two models differ: on given tests, or by searching for the smallest test
    Compare(compare::Arguments),
    /// Judge histories of transactions against the classical correctness criteria
    History(history::Arguments),
    /// Say whether a TM program can tell its transactions from atomic ones
    Refine(refine::Arguments),
    /// Model-check transactional memory algorithms
    #[command(subcommand)]
    Stm(stm::Command),
    /// Take herd7's options and print its log; so does this program when it is called herd7
    #[command(disable_help_flag = true)]
    Herd {
        /// herd's options and tests; -help lists the options
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        words: Vec<OsString>,
    },
    /// List the built-in models, or print one
    Models(models::Arguments),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Man,
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let worker = std::thread::Builder::new()
        .stack_size(crate::base::limits::STACK_BYTES)
        .spawn(|| {
            let mut output = Output::new();
            dispatch(&mut output).unwrap_or_else(|error| output.report_error(&error))
        });
    let status = match worker {
        Ok(worker) => worker.join().unwrap_or(Status::BadInput),
        Err(cause) => Output::new().report_error(&Error::io("cannot start a thread", &cause)),
    };
    ExitCode::from(status.code())
}

fn dispatch(output: &mut Output) -> Result<Status, Error> {
    let words: Vec<OsString> = std::env::args_os().collect();
    if words
        .first()
        .and_then(|program| Path::new(program).file_stem())
        .is_some_and(|name| name == "herd7" || name == "herd")
    {
        return herd::main(&words[1..], output);
    }
    let arguments = Arguments::parse_from(words);
    trace::init_tracing(arguments.verbose);
    crate::sat::cap_memory(arguments.memory);
    match arguments.command {
        Command::Run(arguments) => run::main(&arguments, output),
        Command::Matrix(arguments) => matrix::main(&arguments, output),
        Command::Explain(arguments) => explain::main(&arguments, output),
        Command::Draw(arguments) => draw::main(&arguments, output),
        Command::Explore(arguments) => explore::main(arguments, output),
        Command::Snapshot(arguments) => snapshot::main(&arguments, output),
        Command::Completions { shell } => {
            documentation::completions(Arguments::command(), shell, output)
        }
        Command::Man => documentation::manual(Arguments::command(), output),
        Command::Coverage(arguments) => coverage::main(&arguments, output),
        Command::Compare(arguments) => compare::main(&arguments, output),
        Command::History(arguments) => history::main(&arguments, output),
        Command::Refine(arguments) => refine::main(&arguments, output),
        Command::Stm(command) => stm::main(&command, output),
        Command::Herd { words } => herd::main(&words, output),
        Command::Models(arguments) => models::main(&arguments, output),
    }
}
