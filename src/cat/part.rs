//! The axioms, union operands and uses of `lift` in a cat model, which can be dropped one at a time
//! to see which verdicts depend on each.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

use crate::base::source::{Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DroppablePartKind {
    Axiom,
    /// One operand of a union, which is dropped by making it empty.
    Branch,
    /// A use of `lift`, which is dropped by replacing it with its argument.
    Lift,
}

impl fmt::Display for DroppablePartKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            DroppablePartKind::Axiom => "axiom",
            DroppablePartKind::Branch => "branch",
            DroppablePartKind::Lift => "lift",
        })
    }
}

/// An axiom, an operand of a union or a use of `lift` in a model's text, which can be dropped.
#[derive(Clone, Debug)]
pub(crate) struct DroppablePart {
    pub kind: DroppablePartKind,
    pub source: Arc<Source>,
    pub span: Span,
}

/// Two model parts are equal if they have the same kind, span and file name. Files are compared by
/// name because a file is read afresh for each run of a model.
impl PartialEq for DroppablePart {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.span == other.span && self.source.name == other.source.name
    }
}

impl DroppablePart {
    /// Returns the line and column at which the axiom, union operand or use of `lift` starts in its
    /// cat file.
    pub fn position(&self) -> (usize, usize) {
        self.source.position(self.span)
    }

    /// Returns the source text of the axiom, union operand or use of `lift`, on one line.
    pub fn text(&self) -> String {
        self.source.slice(self.span).split_whitespace().join(" ")
    }
}
