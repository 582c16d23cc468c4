//! Writes to standard output and standard error, and defines the exit status. A failure to write to
//! standard output ends the process.

use std::io::{ErrorKind, Write};

use anstream::{AutoStream, ColorChoice};

use crate::api::{DefectKind, Outcome, Verdict};
use crate::base::error::Error;

/// The exit status of a command. The variants are in order of severity, and a run exits with the
/// most severe status of its files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    #[default]
    Done,
    Unknown,
    /// A result differs from what was expected or required, or an assertion fails.
    Differs,
    BadInput,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Status::Done => 0,
            Status::Differs => 1,
            Status::BadInput => 2,
            Status::Unknown => 3,
        }
    }

    /// Returns the status for a property that holds, fails or is unknown (`None`). A failure counts
    /// only if `is_required` says that the user asked for the property to hold.
    pub fn of_property_result(holds: Option<bool>, is_required: bool) -> Status {
        match holds {
            None => Status::Unknown,
            Some(false) if is_required => Status::Differs,
            Some(_) => Status::Done,
        }
    }

    pub fn of_outcome(outcome: &Outcome) -> Status {
        match outcome.verdict() {
            _ if outcome.fails_assertion_unexpectedly() => Status::Differs,
            Verdict::Unknown => Status::Unknown,
            _ if outcome.is_unexpected() => Status::Differs,
            _ => Status::Done,
        }
    }
}

// This struct holds the `--strict` option, which makes a run fail on a defect such as a race or a
// hang, or when the loop bound cuts off an execution.
#[derive(Clone, Copy, clap::Args)]
pub(super) struct ExitStatusPolicy {
    /// Also exit with 1 for a race, a hang, a fault, a stuck thread, a flag of a C test, or a path
    /// that the loop bound cut
    #[arg(long)]
    strict: bool,
}

impl ExitStatusPolicy {
    pub fn status_of(self, outcome: &Outcome) -> Status {
        // `Status::of_outcome` already fails a run for a failed assertion, unless the test expects
        // the failure.
        let has_defect = || {
            outcome
                .defect_evidence()
                .any(|own| own.kind() != DefectKind::Assertion)
        };
        if self.strict && (outcome.is_bounded() || has_defect()) {
            Status::Differs
        } else {
            Status::of_outcome(outcome)
        }
    }
}

/// The writer of results to standard output and of notes to standard error.
pub(super) struct Output {
    coloured: bool,
}

impl Output {
    /// Creates the writer. Output is coloured only on a terminal, and not if `NO_COLOR` is set.
    pub fn new() -> Self {
        Self {
            coloured: AutoStream::choice(&std::io::stdout()) != ColorChoice::Never,
        }
    }

    /// Writes `text` to standard output in one piece and flushes it, so that an interrupt loses no
    /// finished result.
    pub fn print(&mut self, text: &str) {
        let written = if self.coloured || memchr::memchr(0x1b, text.as_bytes()).is_none() {
            write_to_stdout(text)
        } else {
            write_to_stdout(&anstream::adapter::strip_str(text).to_string())
        };
        written.unwrap_or_else(|cause| exit_on_write_error(cause));
    }

    /// Writes `text` to standard error.
    pub fn print_to_stderr(&mut self, text: &str) {
        // Empty text is skipped, because opening standard error costs a system call.
        if !text.is_empty() {
            let _ = anstream::stderr().write_all(text.as_bytes());
        }
    }

    /// Prints `error` to standard error, and returns the exit status for bad input.
    pub fn report_error(&mut self, error: &Error) -> Status {
        self.print_to_stderr(&error.render());
        Status::BadInput
    }
}

/// Writes `text` to standard output and flushes it. A closed pipe is not an error: the run goes on
/// without its reader, because it must still write its files and give a true exit status.
pub(super) fn write_to_stdout(text: &str) -> std::io::Result<()> {
    let mut stdout = std::io::stdout().lock();
    let written = stdout.write_all(text.as_bytes());
    match written.and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

/// Ends the process from any thread, at a moment when no result is half written.
pub(super) fn exit_between_results(code: i32) -> ! {
    let _stdout = std::io::stdout().lock();
    std::process::exit(code)
}

/// Reports that standard output cannot be written, and ends the process.
fn exit_on_write_error(cause: std::io::Error) -> ! {
    let status = Output::new().report_error(&Error::io("standard output", &cause));
    exit_between_results(status.code().into())
}
