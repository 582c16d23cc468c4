//! Describes the software TM that transactions are compiled for, and the state that is shared while
//! a client's threads are lowered.

use crate::base::id::IdVec;
use crate::execution::{Kind, ThreadId};
use crate::litmus::tm::syntax::ParsedFile;
use crate::program::{DeclId, FateRegister, Namespace, Ordering, Thread};

/// One of the five procedures through which a client calls a software TM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EntryPoint {
    Begin,
    Read,
    Write,
    Commit,
    Rollback,
}

impl EntryPoint {
    pub const ALL: [EntryPoint; 5] = [
        EntryPoint::Begin,
        EntryPoint::Read,
        EntryPoint::Write,
        EntryPoint::Commit,
        EntryPoint::Rollback,
    ];

    pub fn name(self) -> &'static str {
        match self {
            EntryPoint::Begin => "begin",
            EntryPoint::Read => "read",
            EntryPoint::Write => "write",
            EntryPoint::Commit => "commit",
            EntryPoint::Rollback => "rollback",
        }
    }

    pub fn parameter_count(self) -> usize {
        match self {
            EntryPoint::Begin | EntryPoint::Commit | EntryPoint::Rollback => 0,
            EntryPoint::Read => 1,
            EntryPoint::Write => 2,
        }
    }
}

/// The form of a safeguard in a software TM: a fence, or an acquire or release on an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SafeguardKind {
    Fence,
    Ordering(Ordering),
}

/// The software TM that a client's transactions are compiled for, with facts about the client.
pub(crate) struct StmTarget<'a> {
    /// The parsed source of the software TM.
    pub file: ParsedFile<'a>,
    /// The client's threads as first lowered, with built-in transactions.
    pub client_threads: IdVec<ThreadId, Thread>,
    /// The number of memory locations that the client has.
    pub client_location_count: usize,
    pub transaction_kinds: IdVec<DeclId, Kind>,
    /// The fences and orderings to leave out, each with its start offset in the text.
    pub omitted_safeguards: Vec<(SafeguardKind, u32)>,
    /// Whether each transaction may also abort just before its commit.
    pub may_abort_explicitly: bool,
}

/// The state of compilation for a software TM that carries over from one thread to the next.
pub(crate) struct CompilationProgress {
    /// The location names of the side, client or software TM, that is not being lowered.
    pub namespace: Namespace,
    /// The number of transactions compiled so far. Transactions are compiled in the order of their
    /// declarations, so the count is also the index of the next declaration.
    pub declarations_compiled: usize,
    pub fates: Vec<FateRegister>,
}
