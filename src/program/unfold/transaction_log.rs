//! A log of what the threads have done to transactions, and of what they have asked about them.
//!
//! Each entry carries the condition under which it applies, so one log serves all paths.

use rustc_hash::FxHashMap;

use crate::base::id::IdVec;
use crate::execution::{Kind, ThreadId, TxId};
use crate::program::term::Terms;
use crate::program::{Cond, DeclId, Term};

/// One dynamic instance of a transaction that is declared in the source.
pub(super) struct TransactionInstance {
    pub declaration: DeclId,
    pub kind: Kind,
    pub begun: Cond,
    /// The identifier of the parent transaction, or 0 if there is none.
    pub parent: Term,
    pub restores_registers: bool,
    /// Whether only the thread that runs the transaction can abort it or any of its ancestors.
    pub only_own_thread_can_abort: bool,
}

/// A question about transactions, given by their identifiers, whose answer may depend on threads
/// that have not been executed symbolically yet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    Exists(Term),
    RestoresRegisters(Term),
    Aborts(Term),
    /// Asks whether the first transaction is the second or one of its descendants.
    IsUnder(Term, Term),
    /// Asks whether a thread other than the given one commits the transaction, and no ancestor's
    /// abort undoes the commit.
    IsCommittedBesides(Term, ThreadId),
    /// Asks whether the transaction has a proper ancestor that restores registers and whose index
    /// is at least the given `TxId`.
    HasLateRestoringAncestor(Term, TxId),
}

/// Something that a thread does to a transaction, or learns about it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Commits,
    Aborts,
    /// The thread finds that the transaction has aborted.
    FindsAborted,
    /// The thread tries to abort the transaction, and finds that it has committed.
    FindsCommitted,
    /// The thread leaves an aborted transaction that no other thread can name. This matters only to
    /// descendants of that transaction that were created by `begin`.
    KnowsAborted,
    /// Only a prefix of the execution is modelled, and it ends while the thread is inside the
    /// transaction.
    LeavesLive,
}

/// A record that a thread performs an action on a transaction when a condition holds.
pub(super) struct ActionRecord {
    pub action: Action,
    pub thread: ThreadId,
    pub transaction: Term,
    pub when: Cond,
}

/// Returns the condition under which one of `records` applies and concerns `transaction`.
pub(super) fn any_record_applies_to<'r>(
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

/// The transactions begun so far, with the threads' actions on them and questions about them.
#[derive(Default)]
pub(super) struct TransactionLog {
    pub instances: IdVec<TxId, TransactionInstance>,
    /// The threads' actions on transactions. An abort of a transaction that no other thread can
    /// name needs no record, because it follows from the missing commit.
    pub action_records: Vec<ActionRecord>,
    /// The questions about transactions that could not be answered yet, in the order asked, each
    /// with the nondeterministic choice that stands for its answer.
    pub unanswered_questions: Vec<(Question, Cond)>,
    /// The nondeterministic choice that stands for the answer to each unanswered question.
    pub choice_by_question: FxHashMap<Question, Cond>,
    /// Every term that is used as the identifier of a transaction.
    pub identifiers: Vec<Term>,
}
