//! Defines the trait for algorithms that run a program step by step, and enumerates their
//! schedules.

use super::program::Program;
use crate::base::deadline::StopReason;
use crate::history::{Action, Event, Txn};

/// A transactional memory algorithm with values, which runs a given program one step at a time.
pub(crate) trait SteppedAlgorithm: Copy + Sync {
    type State: Clone;

    /// Whether the algorithm is told in advance how often each transaction accesses each variable.
    const USES_SUPREMA: bool;

    fn start(self, program: &Program) -> Self::State;

    /// Takes the next step of a transaction that has not ended, and returns the actions that the
    /// step adds to the history. Returns `None` if the transaction must wait.
    fn step(self, state: &mut Self::State, program: &Program, txn: Txn) -> Option<Vec<Action>>;
}

/// Calls `visit` on the events of each complete schedule. Transactions begin in index order, which
/// loses nothing because programs are generated with their transactions in every order.
pub(super) fn for_each_schedule<M: SteppedAlgorithm>(
    machine: M,
    program: &Program,
    state: &M::State,
    events: &mut Vec<Event>,
    visit: &mut dyn FnMut(&[Event]) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let begun = events
        .iter()
        .map(|event| event.txn.0 + 1)
        .max()
        .unwrap_or(0);
    let length = events.len();
    let mut has_moved = false;
    for txn in program.transactions.ids().filter(|txn| txn.0 <= begun) {
        let has_ended = [Action::Commit, Action::Abort]
            .iter()
            .any(|&action| events.contains(&Event { txn, action }));
        if has_ended {
            continue;
        }
        let mut next = state.clone();
        let Some(actions) = machine.step(&mut next, program, txn) else {
            continue;
        };
        events.extend(actions.into_iter().map(|action| Event { txn, action }));
        for_each_schedule(machine, program, &next, events, visit)?;
        events.truncate(length);
        has_moved = true;
    }
    if has_moved { Ok(()) } else { visit(events) }
}
