//! The positions of a test's parts in its source text. Each notation's parser records them as it
//! parses, so that the test can be edited later.

use crate::base::source::Span;
use crate::program::DeclId;

/// The positions of a test's header, threads and transaction ends in its text, for editing it.
#[derive(Clone, Debug, Default)]
pub(crate) struct SourceOutline {
    /// The byte offset at which the header ends and the test's body starts.
    pub body_start: usize,
    /// The source spans of each thread: its whole text, or in a table each of its non-empty cells.
    pub spans_by_thread: Vec<Vec<Span>>,
    /// The span that contains the code of all the threads.
    pub all_threads_span: Span,
    /// The end of each transaction of an `EXEC` test. If several transactions end at the same
    /// position, the innermost comes first.
    pub transaction_ends: Vec<TransactionEnd>,
}

/// The position in the text of an `EXEC` test where a transaction ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransactionEnd {
    pub transaction: DeclId,
    /// The span of a transaction's closing bracket, with any `abort` before it. For an unfinished
    /// transaction it is the empty span where the bracket would go.
    pub span: Span,
    pub bracket: char,
}
