//! The options that the `check`, `compare` and `table` commands of `liftmus stm` share.

use std::time::Duration;

use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::limits;
use crate::cli::settings::TextOrJson;
use crate::cli::values::parse_duration;
use crate::stm::Bounds;

#[derive(clap::Args)]
pub(crate) struct CheckerOptions {
    /// Threads; for sgt and sva, transactions [default: 2; for those, 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    pub threads: Option<u8>,
    /// Variables
    #[arg(long, value_name = "K", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=8))]
    pub vars: u8,
    /// Answer "unknown" past this many states, or schedules
    #[arg(long, value_name = "N", default_value_t = limits::STM_STATES)]
    pub max_states: usize,
    /// Answer "unknown" to whatever is still open after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    pub format: TextOrJson,
}

impl CheckerOptions {
    /// Returns the bounds for the model checker. The time limit is counted from the moment of the
    /// call.
    pub fn bounds(&self) -> Result<Bounds, Error> {
        let bounds = Bounds::new(self.threads.unwrap_or(2).into(), self.vars.into())?;
        Ok(bounds
            .most_states(self.max_states)
            .until(&Deadline::after(self.timeout)))
    }
}
