//! An algorithm that runs one program step by step, and all the schedules of that.

use super::program::Program;
use crate::base::deadline::Stop;
use crate::history::{Action, Event, Txn};

pub(crate) trait SteppedAlgorithm: Copy + Sync {
    type State: Clone;

    /// Whether it is told beforehand how often a transaction uses each variable.
    const USES_SUPREMA: bool;

    fn start(self, program: &Program) -> Self::State;

    /// Takes the next step of a transaction that has not ended, and says what is seen of it. `None`
    /// if it must wait.
    fn step(self, state: &mut Self::State, program: &Program, txn: Txn) -> Option<Vec<Action>>;
}

/// Visits the history of each complete schedule. Programs come in every order of their
/// transactions, so it is enough that these begin in order.
pub(super) fn for_each_schedule<M: SteppedAlgorithm>(
    machine: M,
    program: &Program,
    state: &M::State,
    events: &mut Vec<Event>,
    visit: &mut dyn FnMut(&[Event]) -> Result<(), Stop>,
) -> Result<(), Stop> {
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
