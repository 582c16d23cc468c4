//! The one small instruction set that every front end lowers to, and its unfolding into guarded
//! events.

mod atomic;
mod code;
mod condition;
mod expr;
mod memory;
mod pre_execution;
mod shape;
mod term;
mod unfold;
mod valuation;
mod value_sets;

pub(crate) use atomic::{CompareAndSwap, FailedSwap};
pub(crate) use code::{AbortPoint, Access, Code, Joins, Label, Op, Reg, Thread, TrapKind};
pub(crate) use condition::{
    Condition, Observable, Observed, ObservedId, Operand, Proposition, Quantifier, ValueType,
};
pub(crate) use expr::{BinaryOp, CompareOp, Expr, mask};
pub(crate) use memory::{Addressing, Memory};
pub(crate) use pre_execution::{EventId, PreExecution, Trap};
pub(crate) use shape::Shape;
pub(crate) use term::{Cond, Term, TermNode};
pub(crate) use unfold::{Unfolding, unfold};
pub(crate) use valuation::{State, Valuation, Witness};
pub(crate) use value_sets::{AddressFlow, ValueSets};

use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::id::{Id, IdVec, id_type};
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, ThreadId, TxId};

id_type!(DeclId);

/// A transaction as the source writes it. In a loop it stands for several.
#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub name: String,
    pub kind: Option<Kind>,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form {
    /// Part of a given execution: it exists from the start. With no fate it is live.
    Given {
        parent: Option<DeclId>,
        fate: Option<Fate>,
    },
    /// An `atomic` block, whose identifier no other code can learn.
    Block,
    /// Made by `begin`; its identifier is a value.
    FirstClass { is_nested: bool },
    /// Like a block, but an abort restores the registers whatever the kind.
    Hardware,
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub threads: IdVec<ThreadId, Thread>,
    pub memory: Memory,
    pub transactions: IdVec<DeclId, Declaration>,
    /// The kind of a transaction that neither the test nor the options give one.
    pub default_kind: Kind,
    pub condition: Condition,
    /// The code addresses that have names.
    pub labels: Vec<(u64, String)>,
    /// What its text shows to be a likely mistake.
    pub warnings: Vec<Warning>,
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
        }
    }

    pub fn declare(&mut self, declaration: Declaration, span: Span) -> Parsed<DeclId> {
        if self.transactions.len() == limits::TRANSACTIONS {
            return Err(Diagnostic::limit(
                span,
                "transactions",
                limits::TRANSACTIONS,
            ));
        }
        Ok(self.transactions.push(declaration))
    }

    /// Whether code can run in a transaction without being inside the blocks of its ancestors.
    pub fn nests_first_class(&self) -> bool {
        self.transactions
            .iter()
            .any(|tx| matches!(tx.form, Form::FirstClass { is_nested: true }))
    }

    pub fn has_op(&self, is_wanted: impl Fn(&Op) -> bool) -> bool {
        self.threads
            .iter()
            .flat_map(|thread| &thread.ops)
            .any(|(op, _)| is_wanted(op))
    }

    pub fn check_room_for_thread(&self, span: Span) -> Parsed<()> {
        if self.threads.len() == limits::THREADS {
            Err(Diagnostic::limit(span, "threads", limits::THREADS))
        } else {
            Ok(())
        }
    }
}

/// Addresses and identifiers are ordinary numbers, far from those that tests compute with and below
/// 2^31, so that they survive 32-bit registers.
const CODE_BASE: u64 = 0x5c30_0000;
const TRANSACTION_BASE: u64 = 0x7a51_0000;
const TRANSACTION_STRIDE: u64 = 40;

pub(crate) fn code_address(thread: ThreadId, instruction: usize) -> u64 {
    CODE_BASE + (u64::from(thread.0) << 19) + 4 * instruction as u64
}

/// The value that stands for a transaction in a register. Given transactions are numbered as they
/// are declared.
pub(crate) fn transaction_value(tx: TxId) -> u64 {
    TRANSACTION_BASE + TRANSACTION_STRIDE * u64::from(tx.0)
}

fn transaction_of(value: u64) -> Option<TxId> {
    let offset = value
        .checked_sub(TRANSACTION_BASE)
        .filter(|offset| offset % TRANSACTION_STRIDE == 0)?;
    let index = offset / TRANSACTION_STRIDE;
    (index < limits::TRANSACTIONS as u64).then(|| TxId::new(index as usize))
}
