//! The defects of a program, as the library reports them.

use std::fmt;

use itertools::Itertools;

use crate::api::{DefectEvidence, DefectKind, Outcome};

/// Something that goes wrong in some legal execution, such as a failed assertion or a data race.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Defect {
    /// What goes wrong.
    pub kind: DefectKind,
    /// The name of the file that [`Self::line`] is in, which may be one that the test includes.
    pub file: String,
    /// The line where it goes wrong, counted from 1. A flag that no event raises has none.
    pub line: Option<usize>,
}

impl fmt::Display for Defect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}: {}", self.file, self.kind),
            None => write!(out, "{}: {}", self.file, self.kind),
        }
    }
}

impl Outcome {
    /// Returns the defects that some legal execution has, sorted by kind. If the verdict is unknown
    /// or [bounded](Self::is_bounded), there may be more.
    pub fn defects(&self) -> Vec<Defect> {
        let source = self.test.source();
        let defect = |evidence: DefectEvidence| {
            let included = match evidence {
                DefectEvidence::At(_, trap) => source.included_file_at(trap.span),
                DefectEvidence::Raised(..) => None,
            };
            Defect {
                kind: evidence.kind(),
                file: included.map_or(source, |(file, _)| file).name.clone(),
                line: self.defect_source_line(evidence),
            }
        };
        self.defect_evidence().map(defect).dedup().collect()
    }
}
