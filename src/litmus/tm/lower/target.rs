//! Describes the software TM that transactions are compiled for, and the state that is shared while
//! a test's threads are lowered.

use crate::base::id::IdVec;
use crate::execution::{Kind, ThreadId};
use crate::litmus::tm::syntax::ParsedFile;
use crate::program::{DeclId, FateRegister, Namespace, Ordering, Thread};

/// One of the five procedures through which a transaction calls a software TM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StmEntryPoint {
    Begin,
    Read,
    Write,
    Commit,
    Rollback,
}

impl StmEntryPoint {
    pub const ALL: [StmEntryPoint; 5] = [
        StmEntryPoint::Begin,
        StmEntryPoint::Read,
        StmEntryPoint::Write,
        StmEntryPoint::Commit,
        StmEntryPoint::Rollback,
    ];

    pub fn name(self) -> &'static str {
        match self {
            StmEntryPoint::Begin => "begin",
            StmEntryPoint::Read => "read",
            StmEntryPoint::Write => "write",
            StmEntryPoint::Commit => "commit",
            StmEntryPoint::Rollback => "rollback",
        }
    }

    pub fn parameter_count(self) -> usize {
        match self {
            StmEntryPoint::Begin | StmEntryPoint::Commit | StmEntryPoint::Rollback => 0,
            StmEntryPoint::Read => 1,
            StmEntryPoint::Write => 2,
        }
    }
}

/// How a software TM orders memory at one point: by a fence, or by an acquire or release on an
/// access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FenceOrOrderingKind {
    Fence,
    Ordering(Ordering),
}

/// The software TM that a test's transactions are compiled for, with the options and the facts
/// about the test that compilation needs.
pub(crate) struct StmTarget<'a> {
    /// The parsed source of the software TM.
    pub file: ParsedFile<'a>,
    /// The test's threads as they were lowered before their transactions were compiled to software
    /// TM calls.
    pub client_threads: IdVec<ThreadId, Thread>,
    /// The number of memory locations that the test has, without those of the software TM.
    pub client_location_count: usize,
    pub transaction_kinds: IdVec<DeclId, Kind>,
    /// The software TM's fences, acquires and releases to leave out, each with its byte offset in
    /// the source text.
    pub omitted_fences_and_orderings: Vec<(FenceOrOrderingKind, u32)>,
    /// Whether each transaction may also abort just before its commit.
    pub may_abort_explicitly: bool,
}

/// The state of compilation for a software TM that carries over from one thread to the next.
pub(crate) struct CompilationProgress {
    /// The location names that are currently out of scope: the software TM's while the test's code
    /// is lowered, and the test's while the TM's code is.
    pub out_of_scope_location_names: Namespace,
    /// The number of transactions compiled so far. Transactions are compiled in the order of their
    /// declarations, so the count is also the index of the next declaration.
    pub compiled_transaction_count: usize,
    /// The registers that record whether each compiled transaction committed or aborted.
    pub outcome_registers: Vec<FateRegister>,
}
