//! Whether a suite of tests pins a model: which parts could be dropped without changing any result.
//!
//! A result is what a snapshot records. A part counts as unpinned only if every test was decided
//! both with it and without it.

use std::time::{Duration, Instant};

use super::compare::{Comparison, Counterexample, Directions, Restrictions, Side};
use super::snapshot::Record;
use crate::api::{Model, Options, Test, run};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::Error;
use crate::cat::Part;

/// A weaker model can have far more executions. Unless a limit is given, a test gets this long, and
/// so many times what it took under the whole model.
const LEAST_PATIENCE: Duration = Duration::from_secs(5);
const PATIENCE_FACTOR: u32 = 20;

/// A test with its result under the whole model.
pub(crate) struct Baseline {
    test: Test,
    /// The record is `None` if the result is unknown.
    record: Option<Record>,
    /// The reason why the result is unknown, if it is.
    pub stopped: Option<Stop>,
    time: Duration,
}

impl Baseline {
    pub fn of(test: Test, model: &Model, options: &Options) -> Result<Baseline, Error> {
        let start = Instant::now();
        let outcome = run(&test, model, options)?;
        Ok(Baseline {
            test,
            record: Record::of(&outcome),
            stopped: outcome.answer.stopped,
            time: start.elapsed(),
        })
    }

    pub fn is_decided(&self) -> bool {
        self.record.is_some()
    }
}

pub(crate) enum Standing {
    /// The model is the same without it: it is empty in every test, or nothing uses it.
    Inert,
    /// By the test in this file.
    Pinned(String),
    Unpinned,
    /// No test changes, but that in this file had no answer, with the part or without it.
    Undecided(String),
}

/// What a search for a test that would notice has found.
pub(crate) enum Remedy {
    Test(Counterexample),
    NoneUpTo(usize),
    /// With the size that was searched, and why no more.
    Unknown(usize, String),
}

pub(crate) struct Finding {
    pub part: Part,
    pub standing: Standing,
    pub remedy: Option<Remedy>,
}

impl Finding {
    pub fn is_open(&self) -> bool {
        matches!(self.standing, Standing::Unpinned | Standing::Undecided(_))
    }
}

pub(crate) struct Coverage<'a> {
    model: &'a Model,
    options: &'a Options,
    /// The smallest first, as they are quickest and the best to be pointed to.
    suite: Vec<Baseline>,
    /// Up to how many accesses a test is searched for, if one is.
    accesses: Option<usize>,
}

impl<'a> Coverage<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        mut suite: Vec<Baseline>,
        accesses: Option<usize>,
    ) -> Self {
        let size = |test: &Test| {
            test.program()
                .threads
                .iter()
                .map(|thread| thread.ops.len())
                .sum::<usize>()
        };
        suite.sort_by_cached_key(|baseline| size(&baseline.test));
        Self {
            model,
            options,
            suite,
            accesses,
        }
    }

    pub fn examine(&self, part: Part) -> Result<Finding, Error> {
        let mutant = self.model.without(&part)?;
        let mut finding = Finding {
            part,
            standing: self.standing(&mutant),
            remedy: None,
        };
        if let Some(accesses) = self.accesses.filter(|_| finding.is_open()) {
            let remedy = self.search(&finding.part, mutant, accesses);
            finding.remedy =
                Some(remedy.unwrap_or_else(|error| Remedy::Unknown(0, error.message().into())));
        }
        Ok(finding)
    }

    fn standing(&self, mutant: &Model) -> Standing {
        if mutant.rules().fingerprint() == self.model.rules().fingerprint() {
            return Standing::Inert;
        }
        let mut standing = Standing::Unpinned;
        for Baseline {
            test, record, time, ..
        } in &self.suite
        {
            let file = || test.source().name.clone();
            let Some(record) = record else {
                standing = Standing::Undecided(file());
                continue;
            };
            let patience = self
                .options
                .timeout
                .unwrap_or(LEAST_PATIENCE + *time * PATIENCE_FACTOR);
            match run(test, mutant, &self.options.clone().timeout(patience))
                .map(|outcome| Record::of(&outcome))
            {
                Ok(Some(new)) if !new.differs_from(record) => {}
                Ok(None) => standing = Standing::Undecided(file()),
                // A test that is now refused has changed too.
                Ok(Some(_)) | Err(_) => return Standing::Pinned(file()),
            }
        }
        standing
    }

    fn search(&self, part: &Part, mutant: Model, accesses: usize) -> Result<Remedy, Error> {
        let (line, column) = part.position();
        let side = |label, model| Side {
            label,
            model,
            kind: None,
        };
        let whole = side(self.model.name().into(), self.model.clone());
        let reduced = side(format!("without-{}-{line}-{column}", part.kind), mutant);
        let sides = [&whole, &reduced];
        let comparison = Comparison {
            sides,
            space: &Restrictions::none().space(sides)?,
            directions: Directions::Either,
            accesses,
            finds_all: false,
            deadline: Deadline::after(self.options.timeout),
        };
        let mut hunts = comparison.search(|_| Ok(()))?;
        if let Some(found) = hunts.iter_mut().find_map(|hunt| hunt.found.pop()) {
            return Ok(Remedy::Test(found));
        }
        let stopped = hunts
            .iter()
            .filter_map(|hunt| Some((hunt.searched, hunt.stopped.as_ref()?)));
        Ok(match stopped.min_by_key(|&(searched, _)| searched) {
            Some((searched, stop)) => Remedy::Unknown(searched, stop.to_string()),
            None => Remedy::NoneUpTo(accesses),
        })
    }
}
