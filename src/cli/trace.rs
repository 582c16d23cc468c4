//! Implements `--verbose`, which prints a line on standard error as each step ends, with the time
//! that the step took.

use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::time::Uptime;

pub(super) fn init_tracing(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::INFO,
        _ => Level::DEBUG,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_span_events(FmtSpan::CLOSE)
        .with_timer(Uptime::default())
        .with_level(false)
        .with_target(false)
        .with_writer(std::io::stderr)
        // The tracing library would report a closed pipe on that same pipe, and panic.
        .log_internal_errors(false)
        .init();
}
