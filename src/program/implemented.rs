//! What a program records about its transactions after they have been compiled into calls of a
//! software TM.
//!
//! These records do not affect which executions exist: commits and aborts are recorded in ordinary
//! registers, and the markers of TM operations have no effect.

use super::{DeclId, Reg};
use crate::base::source::Span;
use crate::execution::{Fate, ThreadId};

/// The record of how a program's transactions were compiled into calls of a software TM.
#[derive(Clone, Debug)]
pub(crate) struct CompiledTransactions {
    /// The name of the TM implementation.
    pub name: String,
    /// The source offset at which the TM implementation starts. All the source of the test that
    /// calls the TM comes before it.
    pub tm_source_offset: u32,
    pub fate_registers: Vec<FateRegister>,
}

/// A register that records whether the latest STM transaction with a given name committed or
/// aborted. It holds 0 if no such transaction has begun.
#[derive(Clone, Debug)]
pub(crate) struct FateRegister {
    pub transaction: String,
    pub thread: ThreadId,
    pub register: Reg,
}

impl FateRegister {
    /// Returns the value that a `FateRegister` holds after a commit or after an abort.
    pub fn value_for_fate(fate: Fate) -> u64 {
        match fate {
            Fate::Committed => 1,
            Fate::Aborted => 2,
        }
    }
}

impl CompiledTransactions {
    pub fn has_code_at(&self, span: Span) -> bool {
        span.start >= self.tm_source_offset
    }
}

/// An operation of a software TM, as the program that calls the TM sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TmOperation<V> {
    Begin(DeclId),
    Read { address: V, value: V },
    Write { address: V, value: V },
    End(Fate),
}

impl<V> TmOperation<V> {
    pub fn map<W>(&self, mut change: impl FnMut(&V) -> W) -> TmOperation<W> {
        match self {
            TmOperation::Begin(declaration) => TmOperation::Begin(*declaration),
            TmOperation::Read { address, value } => TmOperation::Read {
                address: change(address),
                value: change(value),
            },
            TmOperation::Write { address, value } => TmOperation::Write {
                address: change(address),
                value: change(value),
            },
            TmOperation::End(fate) => TmOperation::End(*fate),
        }
    }
}

/// An operation of a software TM, with its position in an unrolled thread.
#[derive(Clone, Debug)]
pub(crate) struct TmOperationRecord<V> {
    pub thread: ThreadId,
    /// The number of accesses, in all the unrolled threads, that were recorded before the TM
    /// operation.
    pub preceding_accesses: usize,
    pub operation: TmOperation<V>,
}
