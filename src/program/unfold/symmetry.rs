//! Finds threads that can be exchanged without changing any answer.
//!
//! A model cannot name a thread. So if two threads run the same code from the same initial
//! registers, and the condition observes neither, then exchanging them maps each execution to
//! another with the same final state. A search needs to visit only one of the two executions.

use super::settings::UnfoldSettings;
use crate::base::id::IdVec;
use crate::execution::ThreadId;
use crate::program::pre_execution::GuardedEvent;
use crate::program::{EventId, Observable, Op, Program, TransactionDeclaration, TransactionForm};

/// Returns pairs of matching writes in interchangeable threads.
///
/// In any execution, a set of interchangeable threads can be sorted by the position of that write
/// in `co`. The first write of each pair then precedes the second whenever the second is executed.
pub(super) fn symmetric_write_pairs(
    program: &Program,
    settings: &UnfoldSettings,
    events: &IdVec<EventId, GuardedEvent>,
) -> Vec<(EventId, EventId)> {
    let anonymous: Vec<ThreadId> = program
        .threads
        .ids()
        .filter(|&thread| is_unreferenced_thread(program, settings, thread))
        .collect();
    let events_of = |thread| {
        events
            .entries()
            .filter(move |(_, guarded)| guarded.event.thread() == Some(thread))
    };
    let outline =
        |thread| events_of(thread).map(|(_, guarded)| (guarded.event.tags, guarded.event.cell));
    let last_write = |thread| {
        events_of(thread)
            .rfind(|(_, guarded)| guarded.event.writes())
            .map(|(id, _)| id)
    };
    let are_symmetric = |a, b| {
        run_the_same_code(program, a, b)
            && settings.loop_bound_of(a) == settings.loop_bound_of(b)
            && outline(a).eq(outline(b))
    };
    let mut pairs = Vec::new();
    for (index, &thread) in anonymous.iter().enumerate() {
        let twin = anonymous[..index]
            .iter()
            .rfind(|&&earlier| are_symmetric(thread, earlier));
        if let Some(&twin) = twin {
            pairs.extend(last_write(twin).zip(last_write(thread)));
        }
    }
    pairs
}

/// Returns whether nothing can refer to `thread`: not the condition, the settings or another
/// thread.
fn is_unreferenced_thread(program: &Program, settings: &UnfoldSettings, thread: ThreadId) -> bool {
    let is_observed = program
        .condition
        .observed
        .iter()
        .any(|observed| match observed.observable {
            Observable::Register(of, _) | Observable::Fault(of) | Observable::Hangs(of) => {
                of == thread
            }
            _ => false,
        });
    let distinguishes = |op: &Op| match op {
        Op::Begin { declaration, .. } => {
            is_referenced_transaction(&program.transactions[*declaration], program, settings)
        }
        _ => false,
    };
    let mut ops = program.threads[thread].ops.iter();
    let has_observed_fate = program
        .observed_fate_registers()
        .any(|fate| fate.thread == thread);
    !is_observed && !has_observed_fate && !ops.any(|(op, _)| distinguishes(op))
}

fn is_referenced_transaction(
    transaction: &TransactionDeclaration,
    program: &Program,
    settings: &UnfoldSettings,
) -> bool {
    let is_observed = program.condition.observes_fate_of(&transaction.name);
    let has_own_kind = settings
        .named_kinds
        .iter()
        .any(|(name, _)| *name == transaction.name);
    is_observed || has_own_kind || matches!(transaction.form, TransactionForm::FirstClass { .. })
}

fn run_the_same_code(program: &Program, a: ThreadId, b: ThreadId) -> bool {
    let a = &program.threads[a];
    let b = &program.threads[b];
    let same = |((first, _), (second, _)): (&(Op, _), &(Op, _))| match (first, second) {
        (
            Op::Begin {
                into: x,
                declaration: p,
            },
            Op::Begin {
                into: y,
                declaration: q,
            },
        ) => x == y && program.transactions[*p].kind == program.transactions[*q].kind,
        _ => first == second,
    };
    a.ops.len() == b.ops.len()
        && a.registers == b.registers
        && a.label_targets == b.label_targets
        && a.ops.iter().zip(&b.ops).all(same)
}
