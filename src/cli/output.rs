//! Standard output and error, and the exit status. It ends the process if standard output fails.

use std::io::{ErrorKind, Write};

use anstream::{AutoStream, ColorChoice};

use crate::api::{DefectKind, Outcome, Verdict};
use crate::base::error::Error;

/// Of several, the last in this order is reported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    #[default]
    Done,
    Unknown,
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

    /// A no counts only if the user has asked that it hold.
    pub fn of_answer(holds: Option<bool>, is_required: bool) -> Status {
        match holds {
            None => Status::Unknown,
            Some(false) if is_required => Status::Differs,
            Some(_) => Status::Done,
        }
    }

    pub fn of(outcome: &Outcome) -> Status {
        match outcome.verdict() {
            _ if outcome.fails_an_assertion() => Status::Differs,
            Verdict::Unknown => Status::Unknown,
            _ if outcome.is_unexpected() => Status::Differs,
            _ => Status::Done,
        }
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(super) struct Strictness {
    /// Also exit with 1 for a race, a hang, a fault, a stuck thread, a flag of a C test, or a path that the loop bound cut
    #[arg(long)]
    strict: bool,
}

impl Strictness {
    pub fn status_of(self, outcome: &Outcome) -> Status {
        // An assertion fails a run in any case, unless the test expects just that.
        let has_defect = || {
            outcome
                .defect_evidence()
                .any(|own| own.kind() != DefectKind::Assertion)
        };
        if self.strict && (outcome.is_bounded() || has_defect()) {
            Status::Differs
        } else {
            Status::of(outcome)
        }
    }
}

pub(super) struct Output {
    coloured: bool,
}

impl Output {
    /// Colour is for terminals, and gives way to `NO_COLOR`.
    pub fn new() -> Self {
        Self {
            coloured: AutoStream::choice(&std::io::stdout()) != ColorChoice::Never,
        }
    }

    /// Writes `text` whole and at once, so that an interrupt loses nothing that was finished.
    pub fn print(&mut self, text: &str) {
        let written = if self.coloured || memchr::memchr(0x1b, text.as_bytes()).is_none() {
            write_to_stdout(text)
        } else {
            write_to_stdout(&anstream::adapter::strip_str(text).to_string())
        };
        written.unwrap_or_else(|cause| give_up(cause));
    }

    pub fn note(&mut self, text: &str) {
        // Opening the stream costs a system call.
        if !text.is_empty() {
            let _ = anstream::stderr().write_all(text.as_bytes());
        }
    }

    pub fn fail(&mut self, error: &Error) -> Status {
        self.note(&error.render());
        Status::BadInput
    }
}

/// Writes and flushes `text`. A closed pipe is no failure: the run goes on without its reader, since
/// it still owes its files and a true exit status.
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

/// Ends the process, since standard output takes no more.
fn give_up(cause: std::io::Error) -> ! {
    let status = Output::new().fail(&Error::io("standard output", &cause));
    exit_between_results(status.code().into())
}
