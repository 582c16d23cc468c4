//! Pools of worker threads whose stacks are large enough for any input within the limits.

use std::num::NonZeroUsize;
use std::thread::available_parallelism;

use super::error::Error;
use super::limits;

const MAX_JOBS: usize = 512;

/// Returns the number of worker threads to use: as many as were `asked` for, or one for each core.
pub(crate) fn worker_thread_count(asked: Option<NonZeroUsize>) -> usize {
    let jobs = asked.or_else(|| available_parallelism().ok());
    jobs.map_or(1, NonZeroUsize::get).min(MAX_JOBS)
}

/// Creates a pool of `jobs` worker threads, or by default one thread for each core.
pub(crate) fn pool(jobs: Option<NonZeroUsize>) -> Result<rayon::ThreadPool, Error> {
    let jobs = worker_thread_count(jobs);
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs)
        .stack_size(limits::STACK_BYTES);
    builder
        .build()
        .map_err(|cause| Error::usage(format!("cannot start {jobs} threads: {cause}")))
}
