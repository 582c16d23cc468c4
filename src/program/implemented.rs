//! What a program remembers of its transactions once they have been compiled into calls of a
//! software TM.
//!
//! None of it affects which executions there are: fates are ordinary registers, and notes only watch.

use super::{DeclId, Reg};
use crate::base::source::Span;
use crate::execution::{Fate, ThreadId};

#[derive(Clone, Debug)]
pub(crate) struct Implemented {
    /// That of the implementation.
    pub name: String,
    /// Where its source starts, after all of the client's.
    pub start: u32,
    pub fates: Vec<FateRegister>,
}

/// Holds the fate of the last transaction of one name, or 0 if none has begun.
#[derive(Clone, Debug)]
pub(crate) struct FateRegister {
    pub transaction: String,
    pub thread: ThreadId,
    pub register: Reg,
}

impl FateRegister {
    pub fn code(fate: Fate) -> u64 {
        match fate {
            Fate::Committed => 1,
            Fate::Aborted => 2,
        }
    }
}

impl Implemented {
    pub fn has_code_at(&self, span: Span) -> bool {
        span.start >= self.start
    }
}

/// What the client sees of a call of the implementation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Milestone<V> {
    Begin(DeclId),
    Read { address: V, value: V },
    Write { address: V, value: V },
    End(Fate),
}

impl<V> Milestone<V> {
    pub fn map<W>(&self, mut change: impl FnMut(&V) -> W) -> Milestone<W> {
        match self {
            Milestone::Begin(declaration) => Milestone::Begin(*declaration),
            Milestone::Read { address, value } => Milestone::Read {
                address: change(address),
                value: change(value),
            },
            Milestone::Write { address, value } => Milestone::Write {
                address: change(address),
                value: change(value),
            },
            Milestone::End(fate) => Milestone::End(*fate),
        }
    }
}

/// A milestone at its place in an unrolled thread.
#[derive(Clone, Debug)]
pub(crate) struct Note<V> {
    pub thread: ThreadId,
    /// How many accesses of the pre-execution come before it.
    pub after: usize,
    pub milestone: Milestone<V>,
}
