//! Defines the JSON output of `liftmus coverage`: one object for each part of a model.

use std::path::Path;

use serde::Serialize;

use crate::analysis::coverage::{CoverageStatus, PartCoverage, TestSearchResult};
use crate::cat::DroppablePartKind;

#[derive(Serialize)]
pub(crate) struct PartRow<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    kind: DroppablePartKind,
    text: String,
    status: &'static str,
    /// The test whose result changes when this part of the model is dropped or, if the status is
    /// `unknown`, the test that gave no answer.
    test: Option<&'a str>,
    search: Option<SearchRow<'a>>,
}

#[derive(Serialize)]
struct SearchRow<'a> {
    /// The number of accesses in the generated test or, if none was found, the largest number that
    /// was searched completely.
    events: usize,
    file: Option<&'a Path>,
    reason: Option<&'a str>,
}

impl<'a> PartRow<'a> {
    pub fn new(finding: &'a PartCoverage, file: Option<&'a Path>) -> Self {
        let part = &finding.part;
        let (line, column) = part.position();
        let (status, test) = match &finding.status {
            CoverageStatus::Inert => ("inert", None),
            CoverageStatus::Pinned(test) => ("pinned", Some(test.as_str())),
            CoverageStatus::Unpinned => ("unpinned", None),
            CoverageStatus::Undecided(test) => ("unknown", Some(test.as_str())),
        };
        let search = finding.search_result.as_ref().map(|remedy| {
            let (events, reason) = match remedy {
                TestSearchResult::Test(found) => (found.access_count, None),
                TestSearchResult::NoneUpTo(size) => (*size, None),
                TestSearchResult::Unknown(size, why) => (*size, Some(why.as_str())),
            };
            SearchRow {
                events,
                file,
                reason,
            }
        });
        Self {
            file: &part.source.name,
            line,
            column,
            kind: part.kind,
            text: part.text(),
            status,
            test,
            search,
        }
    }
}
