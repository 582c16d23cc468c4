//! The small instruction set that every front end lowers to, and its unfolding into guarded events.
//!
//! A [`Program`] unfolds into one [`PreExecution`]. Deciding its branches and fates gives a
//! [`Shape`], and choosing `rf` and `co` in the shape gives a [`Valuation`]. Every run of the
//! program within the loop bound corresponds to such a choice, and a run that exceeds the bound
//! reaches a trap. This module knows nothing of syntax, architectures or models.

mod address_traps;
mod atomic;
mod code;
pub(crate) mod concrete;
mod condition;
mod definition;
mod edit;
mod expr;
mod ids;
mod implemented;
mod impossible;
mod instruction;
mod liveness;
mod memory;
mod pre_execution;
mod shape;
mod term;
mod typed;
mod unfold;
mod valuation;
mod value_cycle;
mod value_sets;

pub(crate) use atomic::{CasFailureEffect, CompareAndSwap};
pub(crate) use code::ThreadCodeBuilder;
pub(crate) use condition::{
    Comparand, Condition, Observable, ObservedId, ObservedItem, OrderComparison, Proposition,
    Quantifier, ValueType,
};
pub(crate) use definition::{Program, TransactionDeclaration, TransactionForm};
pub(crate) use edit::Ordering;
pub(crate) use expr::{BinaryOp, CompareOp, Expr, low_bits_mask};
pub(crate) use ids::{DeclId, EventId, Label, Reg, code_address, transaction_identifier};
pub(crate) use implemented::{CompiledTransactions, FateRegister, TmOperation, TmOperationRecord};
pub(crate) use instruction::{
    AbortPoint, Access, AccessGrouping, FenceSlot, InternalEvent, Op, Thread, TrapKind,
};
pub(crate) use memory::{Addressing, Memory, Namespace};
pub(crate) use pre_execution::{
    AddressDerivation, Cell, GuardedAccess, GuardedTransaction, PreExecution, Trap,
};
pub(crate) use shape::Shape;
pub(crate) use term::{Cond, Term, TermNode};
pub(crate) use unfold::{
    HiddenWrites, IdleIterationPolicy, PossibleBlockers, UnfoldSettings, unfold,
};
pub(crate) use valuation::{State, Valuation, Witness};
pub(crate) use value_cycle::{CycleStep, find_value_cycle};
pub(crate) use value_sets::ValueSets;
