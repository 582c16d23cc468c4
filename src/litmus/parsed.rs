//! A parsed litmus test: its program, its name, the verdicts that it expects, and the positions of
//! its parts in the source.

use std::sync::Arc;

use super::parts::header::ExpectedVerdict;
use super::parts::notation::Notation;
use super::parts::outline::SourceOutline;
use super::parts::prediction::KernelPredictedResult;
use crate::base::source::Source;
use crate::program::Program;

#[derive(Clone, Debug)]
pub(crate) struct Litmus {
    pub source: Arc<Source>,
    pub notation: Notation,
    pub name: String,
    pub expectations: Vec<ExpectedVerdict>,
    /// The result that the Linux kernel's `Result:` comment predicts, in a C or LISA test.
    pub kernel_predicted_result: Option<KernelPredictedResult>,
    pub program: Program,
    pub(super) source_outline: SourceOutline,
}

impl Litmus {
    /// Wraps an execution that was generated, not parsed, as an `EXEC` test. The test has no source
    /// text, so it cannot be edited.
    pub fn from_execution(name: &str, program: Program) -> Litmus {
        Litmus {
            source: Arc::new(Source::verbatim(name, "")),
            notation: Notation::Exec,
            name: name.into(),
            expectations: Vec::new(),
            kernel_predicted_result: None,
            program,
            source_outline: SourceOutline::default(),
        }
    }
}
