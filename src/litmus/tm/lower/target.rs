//! The software TM that transactions are compiled for, and what is kept about it while the threads
//! of a client are lowered.

use crate::base::id::IdVec;
use crate::execution::{Kind, ThreadId};
use crate::litmus::tm::syntax::File;
use crate::program::{DeclId, FateRegister, Namespace, Ordering, Thread};

/// A procedure by which the client calls the implementation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entrance {
    Begin,
    Read,
    Write,
    Commit,
    Rollback,
}

impl Entrance {
    pub const ALL: [Entrance; 5] = [
        Entrance::Begin,
        Entrance::Read,
        Entrance::Write,
        Entrance::Commit,
        Entrance::Rollback,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Entrance::Begin => "begin",
            Entrance::Read => "read",
            Entrance::Write => "write",
            Entrance::Commit => "commit",
            Entrance::Rollback => "rollback",
        }
    }

    pub fn parameters(self) -> usize {
        match self {
            Entrance::Begin | Entrance::Commit | Entrance::Rollback => 0,
            Entrance::Read => 1,
            Entrance::Write => 2,
        }
    }
}

/// A way in which code asks for order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precaution {
    Fence,
    Ordering(Ordering),
}

pub(crate) struct Target<'a> {
    pub file: File<'a>,
    /// As they are with their transactions.
    pub client_threads: IdVec<ThreadId, Thread>,
    pub client_locations: usize,
    pub kinds: IdVec<DeclId, Kind>,
    /// What is left out, by where it starts in the text.
    pub omitted: Vec<(Precaution, u32)>,
    pub may_give_up: bool,
}

/// What changes as one thread after another is lowered.
pub(crate) struct Ledger {
    /// The names of the locations of whichever side is not being lowered.
    pub namespace: Namespace,
    /// They are met in the order in which they were declared.
    pub declarations_met: usize,
    pub fates: Vec<FateRegister>,
}
