//! Replays an execution on the operational model (the "execution automaton") of section 5.3 of
//! Dongol, Jagadeesan and Riely, with the corrections that `docs/semantics.md` describes.

use crate::base::relation::{BitSet, Relation};
use crate::execution::{Execution, LayoutRelation};

/// The kinds of step in the operational model that replays an execution, in which an access is
/// first visible to its own thread and later to all threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TransitionKind {
    /// A write becomes visible to its own thread.
    LocalWrite,
    /// A write, or a read that took its value from its own thread, becomes globally visible.
    Publication,
    /// A read takes its value from a write of its own thread.
    LocalRead,
    /// A read takes its value from a globally visible write of another thread, or from an initial
    /// write.
    GlobalRead,
}

/// One step in the operational replay of an execution, and the event that the step processes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub step: TransitionKind,
    pub event: usize,
}

/// The state of an operational replay of one execution, with the steps taken so far.
struct Automaton<'a> {
    execution: &'a Execution,
    /// The writes that their own threads can see so far.
    locally_visible: BitSet,
    /// The accesses that are globally visible so far.
    globally_visible: BitSet,
    transitions: Vec<Transition>,
}

/// Replays `execution` step by step, without the accesses of aborted undoable transactions. `ghb`
/// must be lifted to transactions and transitively closed. If the model's `ghb` is not a true
/// global happens-before, the replay may get stuck, and the error is the event that it cannot
/// process.
pub(super) fn replay_execution(
    execution: &Execution,
    ghb: &Relation,
) -> Result<Vec<Transition>, usize> {
    let forest = &execution.transactions;
    let (initial, mut waiting): (Vec<usize>, Vec<usize>) = execution
        .memory_accesses
        .without(&forest.undone_events)
        .iter()
        .partition(|&event| execution.events[event].site.is_none());
    let initial: BitSet = initial.into_iter().collect();
    let mut automaton = Automaton {
        execution,
        locally_visible: initial.clone(),
        globally_visible: initial,
        transitions: Vec::new(),
    };
    while let Some(&first) = waiting.first() {
        let is_ready =
            |event: &usize| !waiting.iter().any(|&earlier| ghb.contains(earlier, *event));
        // Prefer to finish a started transaction and to delay new ones, so that the events of each
        // transaction stay together.
        let started_around = |event: usize| {
            forest
                .enclosing_transactions(event)
                .filter(|&tx| {
                    forest[tx]
                        .contained_events
                        .iter()
                        .any(|e| automaton.globally_visible.contains(e))
                })
                .count()
        };
        let preference = |&event: &usize| {
            (
                std::cmp::Reverse(started_around(event)),
                forest.innermost_transaction(event).is_some(),
            )
        };
        let next = waiting
            .iter()
            .copied()
            .filter(is_ready)
            .min_by_key(preference)
            .ok_or(first)?;
        automaton.make_globally_visible(next)?;
        waiting.retain(|&event| event != next);
    }
    Ok(automaton.transitions)
}

impl Automaton<'_> {
    fn record_transition(&mut self, step: TransitionKind, event: usize) {
        self.transitions.push(Transition { step, event });
    }

    /// Takes the transitions that make `event` globally visible. Fails if `event` reads from
    /// another thread's write that is not yet globally visible.
    fn make_globally_visible(&mut self, event: usize) -> Result<(), usize> {
        let execution = self.execution;
        let writes = self.execution.events[event].writes();
        let mut is_published = false;
        match execution.source_of(event) {
            Some(source)
                if LayoutRelation::SameThread
                    .relates(&execution.events[source], &execution.events[event]) =>
            {
                self.write_locally(source);
                self.record_transition(TransitionKind::LocalRead, event);
            }
            Some(source) if self.globally_visible.contains(source) => {
                self.record_transition(TransitionKind::GlobalRead, event);
                is_published = !writes;
            }
            Some(_) => return Err(event),
            None => {}
        }
        if writes {
            self.write_locally(event);
        }
        if !is_published {
            self.record_transition(TransitionKind::Publication, event);
        }
        self.globally_visible.insert(event);
        Ok(())
    }

    /// Makes `write` visible to its own thread, after that thread's earlier writes to the same
    /// location.
    fn write_locally(&mut self, write: usize) {
        let execution = self.execution;
        let is_due = |&event: &usize| {
            execution.events[event].writes()
                && (event == write || execution.is_po_loc(event, write))
        };
        for event in execution
            .memory_accesses
            .without(&execution.transactions.undone_events)
            .iter()
            .filter(is_due)
        {
            if self.locally_visible.insert(event) {
                self.record_transition(TransitionKind::LocalWrite, event);
            }
        }
    }
}
