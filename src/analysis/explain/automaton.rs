//! A run of the execution automaton of section 5.3, repaired as `docs/semantics.md` describes.

use crate::base::relation::{BitSet, Relation};
use crate::execution::{Execution, Layout};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Move {
    LocalWrite,
    Publication,
    LocalRead,
    GlobalRead,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub step: Move,
    pub event: usize,
}

struct Automaton<'a> {
    execution: &'a Execution,
    local: BitSet,
    global: BitSet,
    run: Vec<Transition>,
}

/// Runs the accesses that are not undone to the final state. `ghb` is lifted and closed. Under a
/// model whose `ghb` is no global happens-before, the run may get stuck; the error is the event
/// that it cannot take.
pub(super) fn run(execution: &Execution, ghb: &Relation) -> Result<Vec<Transition>, usize> {
    let forest = &execution.transactions;
    let (initial, mut waiting): (Vec<usize>, Vec<usize>) = execution
        .memory
        .without(&forest.undone)
        .iter()
        .partition(|&event| execution.events[event].site.is_none());
    let initial: BitSet = initial.into_iter().collect();
    let mut automaton = Automaton {
        execution,
        local: initial.clone(),
        global: initial,
        run: Vec::new(),
    };
    while let Some(&first) = waiting.first() {
        let is_ready =
            |event: &usize| !waiting.iter().any(|&earlier| ghb.contains(earlier, *event));
        // Transactions that have started are finished first, and others wait, so that their events
        // stay together.
        let started_around = |event: usize| {
            forest
                .around(event)
                .filter(|&tx| {
                    forest[tx]
                        .holds
                        .iter()
                        .any(|e| automaton.global.contains(e))
                })
                .count()
        };
        let preference = |&event: &usize| {
            (
                std::cmp::Reverse(started_around(event)),
                forest.innermost(event).is_some(),
            )
        };
        let next = waiting
            .iter()
            .copied()
            .filter(is_ready)
            .min_by_key(preference)
            .ok_or(first)?;
        automaton.publish(next)?;
        waiting.retain(|&event| event != next);
    }
    Ok(automaton.run)
}

impl Automaton<'_> {
    fn take(&mut self, step: Move, event: usize) {
        self.run.push(Transition { step, event });
    }

    fn publish(&mut self, event: usize) -> Result<(), usize> {
        let execution = self.execution;
        let writes = self.execution.events[event].writes();
        let mut is_published = false;
        match execution.source_of(event) {
            Some(source)
                if Layout::SameThread
                    .relates(&execution.events[source], &execution.events[event]) =>
            {
                self.write_locally(source);
                self.take(Move::LocalRead, event);
            }
            Some(source) if self.global.contains(source) => {
                self.take(Move::GlobalRead, event);
                is_published = !writes;
            }
            Some(_) => return Err(event),
            None => {}
        }
        if writes {
            self.write_locally(event);
        }
        if !is_published {
            self.take(Move::Publication, event);
        }
        self.global.insert(event);
        Ok(())
    }

    /// A write becomes local after its thread's earlier writes of the location.
    fn write_locally(&mut self, write: usize) {
        let execution = self.execution;
        let is_due = |&event: &usize| {
            execution.events[event].writes()
                && (event == write || execution.is_po_loc(event, write))
        };
        for event in execution
            .memory
            .without(&execution.transactions.undone)
            .iter()
            .filter(is_due)
        {
            if self.local.insert(event) {
                self.take(Move::LocalWrite, event);
            }
        }
    }
}
