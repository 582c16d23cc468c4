//! The positions of a test's parts in its source text. A notation records them as it parses, so
//! that the test can be edited later.

use crate::base::source::Span;
use crate::program::DeclId;

/// The positions of a test's header, threads and transaction ends in its text, for editing it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    /// The byte offset at which the header ends and the test's body starts.
    pub body_start: usize,
    /// The source spans of each thread: its whole text, or in a table each of its non-empty cells.
    pub threads: Vec<Vec<Span>>,
    /// The span that covers the code of all the threads.
    pub code: Span,
    /// The end of each transaction of an `EXEC` test. Of ends at one position, the innermost is
    /// first.
    pub transaction_ends: Vec<TransactionEnd>,
}

/// The place in the text where an `EXEC` transaction ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransactionEnd {
    pub transaction: DeclId,
    /// The span of the closing bracket with any `abort` before it. For a live transaction it is the
    /// empty span where the bracket would go.
    pub span: Span,
    pub bracket: char,
}
