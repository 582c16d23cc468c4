//! Standard output, with results that may wait a moment for company.
//!
//! A system call for each small test would take a good part of its time. A thread of its own writes
//! what waits, so that a slow test never holds back the results before it.

use std::io::{Error, ErrorKind, Result, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

const LONGEST_WAIT: Duration = Duration::from_millis(20);
const MOST_BYTES: usize = 32 << 10;

struct Spool {
    waiting: String,
    /// Part of a text may have been written before it, so nothing is tried again.
    failure: Option<Error>,
}

static SPOOL: Mutex<Spool> = Mutex::new(Spool {
    waiting: String::new(),
    failure: None,
});

fn spool() -> MutexGuard<'static, Spool> {
    SPOOL.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Spool {
    fn empty(&mut self) {
        if self.failure.is_none() && !self.waiting.is_empty() {
            self.failure = send(&self.waiting).err();
        }
        self.waiting.clear();
    }

    fn check(&self) -> Result<()> {
        match &self.failure {
            Some(cause) => Err(Error::new(cause.kind(), cause.to_string())),
            None => Ok(()),
        }
    }
}

/// A closed pipe is no failure. The run goes on without its reader, since it still owes its files
/// and a true exit status.
fn send(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    let written = stdout.write_all(text.as_bytes());
    match written.and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        sent => sent,
    }
}

/// Writes what waits, and then `text`.
pub(super) fn write_now(text: &str) -> Result<()> {
    let mut spool = spool();
    spool.empty();
    spool.check()?;
    send(text)
}

/// If writing fails after this has returned, another thread calls `give_up`.
pub(super) fn write_soon(text: &str, give_up: fn(Error) -> !) -> Result<()> {
    let Some(timer) = timer(give_up) else {
        return write_now(text);
    };
    let mut spool = spool();
    if spool.waiting.is_empty() {
        timer.unpark();
    }
    spool.waiting.push_str(text);
    if spool.waiting.len() >= MOST_BYTES {
        spool.empty();
    }
    spool.check()
}

/// Ends the process, with nothing left waiting and nothing half written. It skips the teardown of Z3
/// and of the allocator, which takes longer than a small test.
pub(super) fn exit(code: i32) -> ! {
    let mut spool = spool();
    spool.empty();
    signal_hook::low_level::exit(code)
}

fn timer(give_up: fn(Error) -> !) -> Option<&'static Thread> {
    static TIMER: OnceLock<Option<Thread>> = OnceLock::new();
    let keep_watch = move || {
        loop {
            std::thread::park();
            std::thread::sleep(LONGEST_WAIT);
            write_now("").unwrap_or_else(|cause| give_up(cause));
        }
    };
    let start = || {
        let started = std::thread::Builder::new().spawn(keep_watch).ok()?;
        Some(started.thread().clone())
    };
    TIMER.get_or_init(start).as_ref()
}
