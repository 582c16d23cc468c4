//! The command line. It is not part of the library's interface.

mod batch;
mod inputs;
mod models;
mod output;
mod run;
mod settings;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Error;
use output::{Output, Status};

/// Explore transactions on relaxed memory: classify litmus tests under SC, TSO, ARMv8, PPC and your own models.
#[derive(Parser)]
#[command(name = "liftmus", version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 done, 1 an expectation or snapshot differs, 2 bad input or usage, 3 some result is unknown.";

#[derive(Subcommand)]
enum Command {
    /// Classify litmus tests as allowed or forbidden
    Run(run::Arguments),
    /// List the built-in models, or print one
    Models(models::Arguments),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let worker = std::thread::Builder::new().stack_size(crate::limits::STACK_BYTES).spawn(|| {
        let mut output = Output::new();
        let status = dispatch(&mut output).unwrap_or_else(|error| output.fail(&error));
        // Leaving from here skips the teardown of Z3, which takes longer than a small test.
        std::process::exit(status.code().into())
    });
    match worker {
        Ok(worker) => _ = worker.join(),
        Err(cause) => _ = Output::new().fail(&Error::io("cannot start a thread", &cause)),
    }
    ExitCode::from(Status::BadInput.code())
}

fn dispatch(output: &mut Output) -> Result<Status, Error> {
    match Arguments::parse().command {
        Command::Run(arguments) => run::main(&arguments, output),
        Command::Models(arguments) => models::main(&arguments, output),
    }
}
