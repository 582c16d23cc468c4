//! Where the parts of a test stand in its text. A notation fills this in as it parses, for those
//! who edit the test.

use crate::base::source::Span;
use crate::program::DeclId;

/// Where the parts of a test stand in its text, for those who edit it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    /// Where the header ends.
    pub body: usize,
    /// For each thread, its text; in a hardware test, each of its cells.
    pub threads: Vec<Vec<Span>>,
    /// All the threads.
    pub code: Span,
    pub closers: Vec<Closer>,
}

/// The end of an `EXEC` transaction. Of those at one place, the innermost comes first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Closer {
    pub transaction: DeclId,
    /// The bracket with its `abort`, or for a live transaction the empty place where it would go.
    pub span: Span,
    pub bracket: char,
}
