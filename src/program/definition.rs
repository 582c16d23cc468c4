//! A whole program: its threads, memory, transactions and condition.
//!
//! This is all that a front end hands on. What it does not say here, no later step can know.

use super::condition::{Condition, Quantifier};
use super::ids::DeclId;
use super::implemented::{FateRegister, Implemented};
use super::instruction::{Op, Thread, TrapKind};
use super::memory::{Addressing, Memory};
use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, Tag, Tags, ThreadId};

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
    /// If set, the threads are plain code, and `transactions` are only names.
    pub implemented: Option<Implemented>,
    /// How many statements and parts of expressions its threads were made from, copies included.
    pub lowered_parts: usize,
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
            implemented: None,
            lowered_parts: 0,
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

    /// Those that stand for a fate which the condition asks about.
    pub fn observed_fates(&self) -> impl Iterator<Item = &FateRegister> {
        let all = self
            .implemented
            .iter()
            .flat_map(|implemented| &implemented.fates);
        all.filter(|fate| self.condition.observes_fate_of(&fate.transaction))
    }

    /// Whether some instruction makes an event with one of `tags`.
    pub fn has_tags(&self, tags: Tags) -> bool {
        self.has_op(|op| op.tags().has_any(tags))
    }

    /// Each use of an annotation, with its place.
    pub fn annotations(&self) -> impl Iterator<Item = (Tag, Span)> {
        let ops = self.threads.iter().flat_map(|thread| &thread.ops);
        let tags = ops.flat_map(|(op, span)| op.tags().iter().map(|tag| (tag, *span)));
        tags.filter(|(tag, _)| tag.as_annotation().is_some())
    }

    pub fn has_assertions(&self) -> bool {
        self.has_op(|op| matches!(op, Op::Trap(TrapKind::Failure, _)))
    }

    /// How many steps one more thread may have.
    pub fn room_for_steps(&self) -> usize {
        let taken = self.threads.iter().map(|thread| thread.ops.len()).sum();
        limits::LOWERED_STEPS.saturating_sub(taken)
    }

    pub fn check_room_for_thread(&self, span: Span) -> Parsed<()> {
        if self.threads.len() == limits::THREADS {
            Err(Diagnostic::limit(span, "threads", limits::THREADS))
        } else {
            Ok(())
        }
    }
}
