//! Snapshots: the recorded results of tests under a model, with merging of fresh results and
//! comparison of two snapshots.
//!
//! Tests are identified by their paths, but all access to the disk is left to the caller.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use crate::api::{Outcome, Verdict};

/// The result of one test as a snapshot records it.
#[derive(Clone, Debug)]
pub(crate) struct RecordedResult {
    pub verdict: Verdict,
    /// Whether the loop bound cut off some execution of the test. Snapshot files do not store this
    /// field, so it is meaningful only in a result of the current run.
    pub hit_loop_bound: bool,
    pub states: BTreeSet<String>,
    pub flags: BTreeSet<String>,
}

impl RecordedResult {
    /// Returns the record of `outcome`, or `None` if its final states are unknown.
    pub fn of(outcome: &Outcome) -> Option<RecordedResult> {
        Some(RecordedResult {
            verdict: outcome.verdict(),
            hit_loop_bound: outcome.is_bounded(),
            states: outcome.states()?.iter().map(ToString::to_string).collect(),
            flags: outcome.compared_flags().map(Into::into).collect(),
        })
    }

    pub fn differs_from(&self, other: &RecordedResult) -> bool {
        self.verdict != other.verdict || self.states != other.states || self.flags != other.flags
    }
}

/// The recorded results of a suite of tests under one model, against which later runs are compared.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// The record of each test, keyed by the test's path.
    pub records: BTreeMap<String, RecordedResult>,
}

/// How the record of one test differs between an old snapshot and a new one.
pub(crate) enum RecordChange<'a> {
    Added(&'a RecordedResult),
    Changed {
        old: &'a RecordedResult,
        new: &'a RecordedResult,
    },
    Removed,
}

impl Snapshot {
    /// Returns the path of each test whose record is added, changed or removed in `new`, with the
    /// change.
    pub fn changes_to<'a>(&'a self, new: &'a Snapshot) -> Vec<(&'a str, RecordChange<'a>)> {
        let tests: BTreeSet<&String> = self.records.keys().chain(new.records.keys()).collect();
        let drift = |test: &String| match (self.records.get(test), new.records.get(test)) {
            (Some(old), Some(new)) if old.differs_from(new) => {
                Some(RecordChange::Changed { old, new })
            }
            (None, Some(new)) => Some(RecordChange::Added(new)),
            (Some(_), None) => Some(RecordChange::Removed),
            _ => None,
        };
        tests
            .into_iter()
            .filter_map(|test| Some((test.as_str(), drift(test)?)))
            .collect()
    }
}

/// The file-system queries that are needed to merge new test results into a snapshot.
pub(crate) trait TestFiles {
    /// Returns whether the file of `test` was looked for and no longer exists. A merge drops the
    /// records of such tests only.
    fn is_deleted(&self, test: &str) -> bool;

    /// Returns a canonical path for the file of `test`, which is the same for every path to that
    /// file.
    fn canonical_path(&self, test: &str) -> Option<PathBuf>;
}

/// A snapshot that is being updated with the results of the current run. A test that was not run
/// keeps its recorded result.
pub(crate) struct SnapshotMerge<W> {
    pub snapshot: Snapshot,
    /// The paths of the tests whose results come from the current run.
    pub refreshed_tests: BTreeSet<String>,
    files: W,
    /// For the canonical path of each test in the old snapshot, the path that its record is stored
    /// under.
    key_by_canonical_path: BTreeMap<PathBuf, String>,
}

impl<W: TestFiles> SnapshotMerge<W> {
    pub fn new(mut snapshot: Snapshot, files: W) -> Self {
        snapshot.records.retain(|test, _| !files.is_deleted(test));
        let identified = |test: &String| Some((files.canonical_path(test)?, test.clone()));
        Self {
            key_by_canonical_path: snapshot.records.keys().filter_map(identified).collect(),
            refreshed_tests: BTreeSet::new(),
            snapshot,
            files,
        }
    }

    /// Stores the new result `record` for `test`. If the same file already has a result under
    /// another path, that path remains the key.
    pub fn insert(&mut self, mut test: String, record: RecordedResult) {
        if !self.snapshot.records.contains_key(&test)
            && let Some(canonical_path) = self.files.canonical_path(&test)
            && let Some(known) = self.key_by_canonical_path.get(&canonical_path)
        {
            test = known.clone();
        }
        self.refreshed_tests.insert(test.clone());
        self.snapshot.records.insert(test, record);
    }
}
