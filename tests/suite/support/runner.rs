//! Runs properties on seeded random inputs. The unit tests use this file too.
//!
//! The seed is fixed unless `LIFTMUS_SEED` gives a number, or is `fresh` to ask for a new one.

use std::io::Write;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseResult, TestRng, TestRunner};

static SEED: LazyLock<u64> = LazyLock::new(|| {
    let seed = match std::env::var("LIFTMUS_SEED").as_deref() {
        Err(_) => return 0,
        Ok("fresh") => getrandom::u64().unwrap(),
        Ok(number) => number.parse().expect("LIFTMUS_SEED is a number or `fresh`"),
    };
    // The test harness would hide the output of `eprintln!` unless this very test failed.
    let _ = writeln!(std::io::stderr(), "LIFTMUS_SEED={seed} repeats this run.");
    seed
});

/// Returns how many cases a wide property gets. `LIFTMUS_EFFORT=100` makes it a hundred times the
/// `usual`.
pub fn cases(usual: u32) -> u32 {
    usual * std::env::var("LIFTMUS_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// Returns a generator of random numbers that starts from the seed of this run.
pub fn generator() -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &SEED.to_le_bytes().repeat(4))
}

/// Returns a runner with the seed of this run, for a test that draws its inputs itself.
pub fn runner() -> TestRunner {
    TestRunner::new_with_rng(Config::default(), generator())
}

/// Checks `property` on `cases` random values, and shrinks a failure.
pub fn check<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value) -> TestCaseResult) {
    let config = Config {
        cases,
        failure_persistence: None,
        max_shrink_iters: 2000,
        ..Config::default()
    };
    if let Err(failure) = TestRunner::new_with_rng(config, generator()).run(&strategy, property) {
        panic!("with LIFTMUS_SEED={}: {failure}", *SEED);
    }
}
