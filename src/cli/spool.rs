//! Standard output, with results that may wait a moment for company.
//!
//! A system call for each small test would take a good part of its time. A thread of its own writes
//! what waits, so that a slow test never holds back the results before it.

use std::io::{Result, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

const LONGEST_WAIT: Duration = Duration::from_millis(20);
const MOST_BYTES: usize = 32 << 10;

static WAITING: Mutex<String> = Mutex::new(String::new());

fn waiting() -> MutexGuard<'static, String> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Text that cannot be written stays, so the next write fails too.
fn empty(waiting: &mut String) -> Result<()> {
    if !waiting.is_empty() {
        send(waiting)?;
        waiting.clear();
    }
    Ok(())
}

fn send(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    stdout.write_all(text.as_bytes())?;
    stdout.flush()
}

/// Writes what waits, and then `text`.
pub(super) fn write_now(text: &str) -> Result<()> {
    let mut waiting = waiting();
    empty(&mut waiting)?;
    send(text)
}

pub(super) fn write_soon(text: &str) -> Result<()> {
    let Some(timer) = timer() else {
        return write_now(text);
    };
    let mut waiting = waiting();
    if waiting.is_empty() {
        timer.unpark();
    }
    waiting.push_str(text);
    if waiting.len() >= MOST_BYTES {
        empty(&mut waiting)?;
    }
    Ok(())
}

/// Ends the process, with nothing left waiting and nothing half written.
pub(super) fn exit(code: i32) -> ! {
    let mut waiting = waiting();
    let _ = empty(&mut waiting);
    std::process::exit(code)
}

fn timer() -> Option<&'static Thread> {
    static TIMER: OnceLock<Option<Thread>> = OnceLock::new();
    let keep_watch = || {
        loop {
            std::thread::park();
            std::thread::sleep(LONGEST_WAIT);
            let _ = empty(&mut waiting());
        }
    };
    let start = || {
        let started = std::thread::Builder::new().spawn(keep_watch).ok()?;
        Some(started.thread().clone())
    };
    TIMER.get_or_init(start).as_ref()
}
