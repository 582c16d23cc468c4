//! A whole program: its threads, memory, transactions and condition.
//!
//! A `Program` is all that a front end passes on, so later steps know nothing that it does not
//! record.

use super::condition::{Condition, Observable, Quantifier};
use super::ids::DeclId;
use super::implemented::{CompiledTransactions, FateRegister};
use super::instruction::{Op, Thread, TrapKind};
use super::memory::{Addressing, Memory};
use crate::base::error::{Diagnostic, ParseResult, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, Tag, Tags, ThreadId};

/// A transaction as it is written in the source. A declaration in a loop gives rise to several
/// transactions.
#[derive(Clone, Debug)]
pub(crate) struct TransactionDeclaration {
    pub name: String,
    pub kind: Option<Kind>,
    pub form: TransactionForm,
}

/// The construct with which the source declares a transaction.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TransactionForm {
    /// A transaction of an execution that is listed event by event, as in an `EXEC` test. It exists
    /// from the start. `fate` is `None` if the test does not say whether it commits or aborts.
    Given {
        parent: Option<DeclId>,
        fate: Option<Fate>,
    },
    /// An `atomic` block, whose transaction has no handle by which other code could enter or abort
    /// it.
    Block,
    /// A transaction created by `begin`, whose identifier is a value that the program can pass
    /// around.
    FirstClass { is_nested: bool },
    /// A hardware transaction. It behaves like an `atomic` block, but an abort restores registers
    /// even if the transaction is not undoable.
    Hardware,
}

impl TransactionForm {
    /// Returns whether an abort restores the registers, for a transaction of this form and `kind`.
    pub fn restores_registers(self, kind: Kind) -> bool {
        match self {
            TransactionForm::Given { .. } => false,
            TransactionForm::Block | TransactionForm::FirstClass { .. } => kind == Kind::Undoable,
            TransactionForm::Hardware => true,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub threads: IdVec<ThreadId, Thread>,
    pub memory: Memory,
    pub transactions: IdVec<DeclId, TransactionDeclaration>,
    /// The transaction kind (relaxed, isolated or undoable) that applies if neither the test nor
    /// the options specify one.
    pub default_kind: Kind,
    pub condition: Condition,
    /// The named code addresses, each with its name.
    pub labels: Vec<(u64, String)>,
    /// Warnings about likely mistakes that are evident from the program's text.
    pub warnings: Vec<Warning>,
    /// The record of the software TM that the transactions were compiled to, if any. If it is
    /// present, the threads are plain code and `transactions` supplies only names.
    pub compiled_transactions: Option<CompiledTransactions>,
    /// The number of statements and subexpressions that were lowered to make the threads, counting
    /// each inlined copy.
    pub lowered_syntax_node_count: usize,
}

impl Program {
    pub fn new(addressing: Addressing, default_kind: Kind) -> Self {
        Self {
            threads: IdVec::default(),
            memory: Memory::new(addressing),
            transactions: IdVec::default(),
            default_kind,
            condition: Condition::new(Quantifier::Exists),
            labels: Vec::new(),
            warnings: Vec::new(),
            compiled_transactions: None,
            lowered_syntax_node_count: 0,
        }
    }

    pub fn declare_transaction(
        &mut self,
        declaration: TransactionDeclaration,
        span: Span,
    ) -> ParseResult<DeclId> {
        if self.transactions.len() == limits::TRANSACTIONS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "transactions",
                limits::TRANSACTIONS,
            ));
        }
        Ok(self.transactions.push(declaration))
    }

    /// Returns whether some transaction created by `begin` is nested in another. If so, code can
    /// enter a transaction by its identifier without being inside the blocks of its ancestors.
    pub fn nests_begin_transactions(&self) -> bool {
        self.transactions
            .iter()
            .any(|tx| matches!(tx.form, TransactionForm::FirstClass { is_nested: true }))
    }

    /// Returns whether the test's condition observes any of the `length` units at `start`.
    pub fn condition_observes_memory(&self, start: u64, length: u8) -> bool {
        self.condition
            .observed
            .iter()
            .any(|observed| match observed.observable {
                Observable::Memory { address, count, .. } => {
                    let extent = count as u64 * self.memory.stride_at(address);
                    address < start + u64::from(length) && start < address + extent
                }
                _ => false,
            })
    }

    pub fn has_loop(&self) -> bool {
        let has_loop = |thread: &Thread| (0..thread.ops.len()).any(|pc| thread.jumps_back(pc));
        self.threads.iter().any(has_loop)
    }

    /// Returns whether a legal execution might lack a final state although it reaches no trap.
    pub fn may_lack_final_state(&self) -> bool {
        self.has_loop()
            || self.condition.has_filter()
            || self.has_op(|op| matches!(op, Op::Halt | Op::AwaitLock(_)))
    }

    pub fn has_op(&self, is_wanted: impl Fn(&Op) -> bool) -> bool {
        self.threads
            .iter()
            .flat_map(|thread| &thread.ops)
            .any(|(op, _)| is_wanted(op))
    }

    /// For a program compiled to STM calls, returns the registers that record the commit or abort
    /// of each transaction that the condition asks about.
    pub fn observed_fate_registers(&self) -> impl Iterator<Item = &FateRegister> {
        let all = self
            .compiled_transactions
            .iter()
            .flat_map(|implemented| &implemented.fate_registers);
        all.filter(|fate| self.condition.observes_fate_of(&fate.transaction))
    }

    /// Returns whether some instruction gives its event one of `tags`.
    pub fn has_tags(&self, tags: Tags) -> bool {
        self.has_op(|op| op.tags().has_any(tags))
    }

    /// Returns each use of an annotation in the program, with its span.
    pub fn annotations(&self) -> impl Iterator<Item = (Tag, Span)> {
        let ops = self.threads.iter().flat_map(|thread| &thread.ops);
        let tags = ops.flat_map(|(op, span)| op.tags().iter().map(|tag| (tag, *span)));
        tags.filter(|(tag, _)| tag.as_annotation().is_some())
    }

    pub fn has_assertions(&self) -> bool {
        self.has_op(|op| matches!(op, Op::Trap(TrapKind::Failure, _)))
    }

    /// Returns how many operations a further thread may have before the program exceeds
    /// `limits::LOWERED_STEPS`.
    pub fn remaining_op_budget(&self) -> usize {
        let taken = self.threads.iter().map(|thread| thread.ops.len()).sum();
        limits::LOWERED_OPERATIONS.saturating_sub(taken)
    }

    pub fn check_room_for_thread(&self, span: Span) -> ParseResult<()> {
        if self.threads.len() == limits::THREADS {
            Err(Diagnostic::limit_exceeded(span, "threads", limits::THREADS))
        } else {
            Ok(())
        }
    }
}
