//! The snapshot file: the verdict and the final states of each test, sorted and readable.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::style::{BAD, BOLD, GOOD, styled};
use super::text::WITHIN_BOUND;
use crate::api::{Outcome, Verdict};
use crate::base::error::{Diagnostic, Error};
use crate::base::source::{Source, Span};
use crate::base::text::say;

const SIGNATURE: &str = "liftmus snapshot ";
const VERSION: u32 = 1;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    verdict: Verdict,
    /// Known only of a fresh result: the file does not keep it.
    is_bounded: bool,
    states: BTreeSet<String>,
}

impl Entry {
    /// `None` if the result is unknown.
    pub fn of(outcome: &Outcome) -> Option<Entry> {
        Some(Entry {
            verdict: outcome.verdict(),
            is_bounded: outcome.is_bounded(),
            states: outcome
                .states()?
                .iter()
                .map(|state| format!("{state}"))
                .collect(),
        })
    }

    fn differs_from(&self, other: &Entry) -> bool {
        self.verdict != other.verdict || self.states != other.states
    }

    fn qualified_verdict(&self) -> String {
        match self.verdict {
            Verdict::Forbidden if self.is_bounded => format!("forbidden {WITHIN_BOUND}"),
            verdict => verdict.to_string(),
        }
    }
}

/// Entries by the path of their test.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot(pub BTreeMap<String, Entry>);

impl Snapshot {
    pub fn write(&self) -> String {
        let mut out = format!("{SIGNATURE}{VERSION}\n");
        for (path, entry) in &self.0 {
            say!(
                out,
                "\n{} {}",
                entry.verdict,
                serde_json::Value::from(path.as_str())
            );
            for state in entry.states.iter() {
                say!(out, "  state {state}");
            }
        }
        out
    }

    pub fn read(source: &Arc<Source>) -> Result<Snapshot, Error> {
        let mut entries = Vec::<(String, Entry)>::new();
        let mut offset = 0;
        for (index, whole) in source.text.split('\n').enumerate() {
            let line = whole.trim();
            let span = Span::new(offset, offset + whole.len());
            offset += whole.len() + 1;
            let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
            let fail = |diagnostic: Diagnostic| Err(diagnostic.locate(source));
            match (word, entries.last_mut()) {
                _ if index == 0 => match line.strip_prefix(SIGNATURE).map(str::parse) {
                    Some(Ok(VERSION)) => {}
                    Some(Ok(version)) => {
                        return fail(Diagnostic::unsupported(
                            span,
                            format!(
                                "this snapshot has format {version}, and this liftmus reads format {VERSION}"
                            ),
                        ));
                    }
                    _ => {
                        return fail(Diagnostic::syntax(
                            span,
                            "this is not a snapshot of liftmus",
                        ));
                    }
                },
                ("", _) => {}
                ("state", Some((_, entry))) => _ = entry.states.insert(rest.into()),
                ("allowed" | "forbidden", _) => match serde_json::from_str(rest) {
                    Ok(path) => entries.push((
                        path,
                        Entry {
                            verdict: Verdict::of(word == "allowed"),
                            is_bounded: false,
                            states: BTreeSet::new(),
                        },
                    )),
                    Err(_) => {
                        return fail(Diagnostic::syntax(
                            span,
                            "expected the path of a test, in quotes",
                        ));
                    }
                },
                _ => {
                    return fail(Diagnostic::syntax(
                        span,
                        "expected `allowed`, `forbidden` or `state`",
                    ));
                }
            }
        }
        Ok(Snapshot(entries.into_iter().collect()))
    }

    /// One report for each test that differs in `new`.
    pub fn changes(&self, new: &Snapshot) -> Vec<String> {
        let paths: BTreeSet<&String> = self.0.keys().chain(new.0.keys()).collect();
        let change = |path: &String| {
            let (heading, states) = match (self.0.get(path), new.0.get(path)) {
                (Some(old), Some(new)) if old.differs_from(new) => {
                    let verdict = if old.verdict == new.verdict {
                        format!("still {}", new.qualified_verdict())
                    } else {
                        format!("{} -> {}", old.verdict, new.qualified_verdict())
                    };
                    (verdict, state_changes(&old.states, &new.states))
                }
                (None, Some(new)) => (format!("new, {}", new.qualified_verdict()), String::new()),
                (Some(_), None) => ("no longer among the tests".into(), String::new()),
                _ => return None,
            };
            Some(format!("{}: {heading}\n{states}", styled(BOLD, path)))
        };
        paths.into_iter().filter_map(change).collect()
    }
}

fn state_changes(old: &BTreeSet<String>, new: &BTreeSet<String>) -> String {
    let gone = old
        .difference(new)
        .map(|state| styled(BAD, format!("  - {state}")));
    gone.chain(
        new.difference(old)
            .map(|state| styled(GOOD, format!("  + {state}"))),
    )
    .map(|line| line + "\n")
    .collect()
}
