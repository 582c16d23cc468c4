//! Writes and parses the text of a snapshot file, and describes how results differ from the
//! recorded ones. The caller opens the file.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::style::{BAD, BOLD, GOOD, styled};
use super::text::WITHIN_LOOP_BOUND_NOTE;
use crate::analysis::snapshot::{RecordChange, RecordedResult, Snapshot};
use crate::api::Verdict;
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::source::{Source, Span};
use crate::base::text::push_line;

/// The start of a snapshot file's first line, which the format version follows.
const HEADER_PREFIX: &str = "liftmus snapshot ";
const VERSION_WITHOUT_FLAGS: u32 = 1;
const LATEST_VERSION: u32 = 2;

/// Returns the text of a snapshot file, in the earliest format version that can hold the snapshot.
pub(crate) fn write(snapshot: &Snapshot) -> String {
    let has_flags = snapshot
        .records
        .values()
        .any(|record| !record.flags.is_empty());
    let version = if has_flags {
        LATEST_VERSION
    } else {
        VERSION_WITHOUT_FLAGS
    };
    let mut out = format!("{HEADER_PREFIX}{version}\n");
    for (test, record) in &snapshot.records {
        let quoted = serde_json::Value::from(test.as_str());
        push_line!(out, "\n{} {quoted}", record.verdict);
        for state in &record.states {
            push_line!(out, "  state {state}");
        }
        for flag in &record.flags {
            push_line!(out, "  flag {flag}");
        }
    }
    out
}

pub(crate) fn read(source: &Arc<Source>) -> Result<Snapshot, Error> {
    let mut records = Vec::new();
    for (line, span) in source.lines() {
        let read = if span.start == 0 {
            check_header(line.trim(), span)
        } else {
            read_line(line.trim(), span, &mut records)
        };
        read.map_err(|error| error.into_error(source))?;
    }
    Ok(Snapshot {
        records: records.into_iter().collect(),
    })
}

fn check_header(line: &str, span: Span) -> ParseResult<()> {
    match line.strip_prefix(HEADER_PREFIX).map(str::parse) {
        Some(Ok(VERSION_WITHOUT_FLAGS..=LATEST_VERSION)) => Ok(()),
        Some(Ok(version)) => Err(Diagnostic::unsupported(
            span,
            format!(
                "this snapshot has format {version}, and this liftmus reads formats up to {LATEST_VERSION}"
            ),
        )),
        _ => Err(Diagnostic::syntax(
            span,
            "this is not a snapshot of liftmus",
        )),
    }
}

fn read_line(
    line: &str,
    span: Span,
    records: &mut Vec<(String, RecordedResult)>,
) -> ParseResult<()> {
    let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
    match (word, records.last_mut()) {
        ("", _) => {}
        ("state", Some((_, record))) => _ = record.states.insert(rest.into()),
        ("flag", Some((_, record))) => _ = record.flags.insert(rest.into()),
        ("allowed" | "forbidden", _) => {
            let unquoted = |_| Diagnostic::syntax(span, "expected the path of a test, in quotes");
            let record = RecordedResult {
                verdict: Verdict::from_allowed(word == "allowed"),
                hit_loop_bound: false,
                states: BTreeSet::new(),
                flags: BTreeSet::new(),
            };
            records.push((serde_json::from_str(rest).map_err(unquoted)?, record));
        }
        _ => {
            let message = "expected `allowed`, `forbidden`, `state` or `flag`";
            return Err(Diagnostic::syntax(span, message));
        }
    }
    Ok(())
}

/// Describes how a test's result differs from its record, with a diff of the final states and
/// flags.
pub(crate) fn result_diff_text(test: &str, drift: &RecordChange) -> String {
    let heading = match *drift {
        RecordChange::Added(new) => format!("new, {}", qualified_verdict(new)),
        RecordChange::Changed { old, new } if old.verdict == new.verdict => {
            format!("still {}", qualified_verdict(new))
        }
        RecordChange::Changed { old, new } => {
            format!("{} -> {}", old.verdict, qualified_verdict(new))
        }
        RecordChange::Removed => "no longer among the tests".into(),
    };
    let mut out = format!("{}: {heading}\n", styled(BOLD, test));
    if let RecordChange::Changed { old, new } = drift {
        for (label, old, new) in [
            ("", &old.states, &new.states),
            ("flag ", &old.flags, &new.flags),
        ] {
            for gone in old.difference(new) {
                push_line!(out, "{}", styled(BAD, format!("  - {label}{gone}")));
            }
            for come in new.difference(old) {
                push_line!(out, "{}", styled(GOOD, format!("  + {label}{come}")));
            }
        }
    }
    out
}

fn qualified_verdict(record: &RecordedResult) -> String {
    match record.verdict {
        Verdict::Forbidden if record.hit_loop_bound => {
            format!("forbidden {WITHIN_LOOP_BOUND_NOTE}")
        }
        verdict => verdict.to_string(),
    }
}
