//! Finds threads that can trade places without changing any answer.
//!
//! A model cannot name a thread. So if two threads run the same code from the same registers, and
//! the condition looks at neither, every execution has a mirror image with the same final state,
//! and a search needs only one of the two.

use super::settings::Unfolding;
use crate::base::id::IdVec;
use crate::execution::ThreadId;
use crate::program::pre_execution::GuardedEvent;
use crate::program::{EventId, Form, Observable, Op, Program};

/// Pairs of matching writes in interchangeable threads. Sorting the threads of a class by where
/// that write stands in `co` puts the first of each pair before the second, wherever the second is
/// executed.
pub(super) fn twin_writes(
    program: &Program,
    settings: &Unfolding,
    events: &IdVec<EventId, GuardedEvent>,
) -> Vec<(EventId, EventId)> {
    let anonymous: Vec<ThreadId> = program
        .threads
        .ids()
        .filter(|&thread| is_anonymous(program, settings, thread))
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
    let twin = |(index, &thread): (usize, &ThreadId)| {
        let is_twin = |other: &&ThreadId| {
            run_the_same_code(program, thread, **other) && outline(thread).eq(outline(**other))
        };
        Some((
            last_write(*anonymous[..index].iter().rfind(is_twin)?)?,
            last_write(thread)?,
        ))
    };
    anonymous.iter().enumerate().filter_map(twin).collect()
}

fn is_anonymous(program: &Program, settings: &Unfolding, thread: ThreadId) -> bool {
    let observed = || {
        program
            .condition
            .observed
            .iter()
            .map(|observed| &observed.what)
    };
    let is_named = |name: &String| {
        observed()
            .any(|what| matches!(what, Observable::Committed(named) | Observable::Aborted(named) if named == name))
            || settings.named_kinds.iter().any(|(named, _)| named == name)
    };
    let singles_out = |(op, _): &(Op, _)| match op {
        Op::Begin { declaration, .. } => {
            let declaration = &program.transactions[*declaration];
            matches!(declaration.form, Form::FirstClass { .. }) || is_named(&declaration.name)
        }
        _ => false,
    };
    !observed().any(
        |what| matches!(what, Observable::Register(of, _) | Observable::Fault(of) if *of == thread),
    ) && !program.threads[thread].ops.iter().any(singles_out)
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
        && a.targets == b.targets
        && a.ops.iter().zip(&b.ops).all(same)
}
