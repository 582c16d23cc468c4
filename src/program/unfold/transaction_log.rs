//! What the threads have done to transactions, and what they have asked about them.
//!
//! Each entry carries the condition under which it is made, so one ledger serves all paths.

use rustc_hash::FxHashMap;

use crate::base::id::IdVec;
use crate::execution::{Kind, ThreadId, TxId};
use crate::program::term::Terms;
use crate::program::{Cond, DeclId, Term};

/// One run of a declared transaction.
pub(super) struct TransactionInstance {
    pub declaration: DeclId,
    pub kind: Kind,
    pub begun: Cond,
    pub parent: Term,
    pub restores_registers: bool,
    pub private: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    Exists(Term),
    RestoresRegisters(Term),
    Aborts(Term),
    /// Whether the first is the second or one of its descendants.
    IsUnder(Term, Term),
    /// Whether a thread other than this one commits it, and it stays committed.
    IsCommittedBesides(Term, ThreadId),
    /// Whether an ancestor of it restores registers, and is this instance or a later one.
    HasLateRestoringAncestor(Term, TxId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Commits,
    Aborts,
    /// The thread finds that the transaction has aborted.
    FindsAborted,
    /// The thread tries to abort, and finds that the transaction has committed.
    FindsCommitted,
    /// The thread leaves a private transaction that has aborted. This matters only to its
    /// first-class descendants.
    KnowsAborted,
    /// The prefix ends with the thread inside the transaction.
    LeavesLive,
}

pub(super) struct ActionRecord {
    pub action: Action,
    pub thread: ThreadId,
    pub transaction: Term,
    pub when: Cond,
}

/// Whether one of `records` is made, and is about `transaction`.
pub(super) fn any_record<'r>(
    records: impl Iterator<Item = &'r ActionRecord>,
    transaction: Term,
    terms: &mut Terms,
) -> Cond {
    let mut occasions = Vec::new();
    for record in records {
        let is_about_it = terms.equal(record.transaction, transaction);
        occasions.push(terms.and(record.when, is_about_it));
    }
    terms.any(&occasions)
}

#[derive(Default)]
pub(super) struct TransactionLog {
    pub instances: IdVec<TxId, TransactionInstance>,
    /// Aborts of private transactions are left out: they follow from the missing commit.
    pub records: Vec<ActionRecord>,
    pub questions: Vec<(Question, Cond)>,
    pub asked: FxHashMap<Question, Cond>,
    /// Every term that is used as an identifier.
    pub identifiers: Vec<Term>,
}
