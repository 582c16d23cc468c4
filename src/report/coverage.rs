//! Formats the results of `liftmus coverage`: the parts of a model that can be dropped without
//! changing the result of any test.

use std::path::Path;

use crate::analysis::coverage::{CoverageStatus, PartCoverage, TestSearchResult};
use crate::base::text::{count_with_noun, push_line};

/// Formats one part of a model whose removal no test is known to detect. Returns an empty string if
/// a test detects the removal, or if the part has no effect. `file` is where a new test for the
/// part was written.
pub(crate) fn untested_model_part_text(finding: &PartCoverage, file: Option<&Path>) -> String {
    let mut out = String::new();
    if !finding.may_need_test() {
        return out;
    }
    let part = &finding.part;
    let (line, column) = part.position();
    push_line!(
        out,
        "{}:{line}:{column}: {} `{}`",
        part.source.name,
        part.kind,
        part.text()
    );
    if let CoverageStatus::Undecided(test) = &finding.status {
        push_line!(out, "  unknown: {test} might notice, but has no answer");
    }
    match (&finding.search_result, file) {
        (Some(TestSearchResult::Test(found)), Some(file)) => {
            push_line!(
                out,
                "  {} would notice, with {}",
                file.display(),
                count_with_noun(found.access_count, "event")
            )
        }
        (Some(TestSearchResult::NoneUpTo(size)), _) => push_line!(
            out,
            "  no test up to {} would notice",
            count_with_noun(*size, "event")
        ),
        (Some(TestSearchResult::Unknown(size, why)), _) => {
            push_line!(
                out,
                "  whether a test would notice is unknown past {}: {why}",
                count_with_noun(*size, "event")
            )
        }
        _ => {}
    }
    out
}

/// The numbers of a suite's tests that the complete model decided, left unknown and refused as
/// unsupported.
#[derive(Clone, Copy)]
pub(crate) struct TestCounts {
    pub decided: usize,
    pub unknown: usize,
    pub refused: usize,
}

pub(crate) fn summary(findings: &[PartCoverage], tests: TestCounts) -> String {
    let number = |is_meant: fn(&CoverageStatus) -> bool| {
        findings
            .iter()
            .filter(|finding| is_meant(&finding.status))
            .count()
    };
    let inert = number(|standing| matches!(standing, CoverageStatus::Inert));
    let pinned = number(|standing| matches!(standing, CoverageStatus::Pinned(_)));
    let mut out = format!(
        "Pinned by {}: {pinned} of {}.\n",
        count_with_noun(tests.decided, "test"),
        count_with_noun(findings.len() - inert, "part")
    );
    if inert > 0 {
        push_line!(
            out,
            "Not counted, as always empty or unused: {}.",
            count_with_noun(inert, "part")
        );
    }
    for (number, why) in [
        (tests.refused, "refused by the model"),
        (tests.unknown, "unknown under the whole model"),
    ] {
        if number > 0 {
            push_line!(
                out,
                "Left out, as {why}: {}.",
                count_with_noun(number, "test")
            );
        }
    }
    out
}
