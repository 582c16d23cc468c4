//! Implements serialization graph testing (SGT): Algorithms 1 to 3 of Kuznetsov and Peri, "On
//! Non-Interference of Transactions".
//!
//! A transaction may read or commit unless doing so closes a cycle of conflicts among itself and
//! the committed transactions.

use petgraph::algo::is_cyclic_directed;
use petgraph::graph::DiGraph;

use super::machine::SteppedAlgorithm;
use super::program::Program;
use crate::base::id::IdVec;
use crate::history::{Action, Txn, Variable};

/// A variant of the serialization graph testing algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sgt {
    /// The algorithm as Kuznetsov and Peri print it.
    AsPrinted,
    /// A variant with a seeded bug: reads skip the test for a cycle.
    UncheckedReads,
}

/// A point in time, measured as the number of transactions that have committed so far.
type CommitCount = usize;

/// What serialization graph testing records about one transaction.
#[derive(Clone, Debug, Default)]
pub(crate) struct TxnRecord {
    /// The number of steps that the transaction has taken.
    steps_taken: usize,
    commits_before_start: CommitCount,
    reads: Vec<(Variable, CommitCount)>,
    writes: Vec<(Variable, i64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    /// The committed transactions, in commit order.
    committed: Vec<TxnRecord>,
    live_transactions: IdVec<Txn, TxnRecord>,
}

impl SteppedAlgorithm for Sgt {
    type State = State;

    const USES_SUPREMA: bool = false;

    fn start(self, program: &Program) -> State {
        State {
            committed: Vec::new(),
            live_transactions: IdVec::filled(TxnRecord::default(), program.transactions.len()),
        }
    }

    fn step(
        self,
        State {
            committed,
            live_transactions: live,
        }: &mut State,
        program: &Program,
        txn: Txn,
    ) -> Option<Vec<Action>> {
        let code = &program.transactions[txn];
        let own = &mut live[txn];
        let index = own.steps_taken;
        own.steps_taken += 1;
        if index == 0 {
            own.commits_before_start = committed.len();
        }
        let Some(operation) = code.operations.get(index) else {
            if code.asks_to_abort || commit_would_create_cycle(committed, own) {
                return Some(code.aborted_step_actions(index));
            }
            committed.push(own.clone());
            return Some(vec![Action::Commit]);
        };
        let variable = operation.variable;
        let everything = committed.iter().flat_map(|other| &other.writes);
        let latest = everything
            .chain(&own.writes)
            .rfind(|write| write.0 == variable)
            .map_or(0, |write| write.1);
        if let Some(value) = operation.written_value {
            own.writes.push((variable, value));
        } else if !own.has_written(variable) {
            own.reads.push((variable, committed.len()));
            if self == Sgt::AsPrinted
                && commit_would_create_cycle(
                    committed,
                    &TxnRecord {
                        writes: Vec::new(),
                        ..own.clone()
                    },
                )
            {
                return Some(code.aborted_step_actions(index));
            }
        }
        Some(vec![code.successful_action(index, latest)])
    }
}

impl TxnRecord {
    fn has_written(&self, variable: Variable) -> bool {
        self.writes.iter().any(|write| write.0 == variable)
    }
}

/// Returns whether the conflict graph of the `committed` transactions would have a cycle if `own`
/// committed next.
fn commit_would_create_cycle(committed: &[TxnRecord], own: &TxnRecord) -> bool {
    let all = || committed.iter().chain([own]).enumerate();
    let precedes = |(a, first): (CommitCount, &TxnRecord),
                    (b, second): (CommitCount, &TxnRecord)| {
        let real_time = a < second.commits_before_start;
        let write_write = a < b && first.writes.iter().any(|write| second.has_written(write.0));
        let write_read = second
            .reads
            .iter()
            .any(|&(variable, seen)| a < seen && first.has_written(variable));
        let read_write = first
            .reads
            .iter()
            .any(|&(variable, seen)| seen <= b && second.has_written(variable));
        a != b && (real_time || write_write || write_read || read_write)
    };
    let edges = all().flat_map(|a| {
        all()
            .filter(move |&b| precedes(a, b))
            .map(move |b| (a.0 as u32, b.0 as u32))
    });
    is_cyclic_directed(&DiGraph::<(), ()>::from_edges(edges))
}
