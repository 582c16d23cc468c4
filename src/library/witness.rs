//! One execution of a test, as the library reports it.

use std::fmt;

use itertools::Itertools;

use crate::analysis::explain::NamedExecution;
use crate::api::{FinalState, Outcome, Value};
use crate::execution::{Kind, TxId};

/// One execution of a test. It is displayed with a line for each thread, as in `P0: Wx1 Ry0`.
///
/// Events and transactions refer to each other by their indices in [`Self::events`] and
/// [`Self::transactions`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// The initial writes, and the accesses and fences of each thread in program order.
    pub events: Vec<Event>,
    /// The transactions that have at least one event.
    pub transactions: Vec<Transaction>,
    /// For each location that some thread writes, its writes in coherence order.
    pub coherence: Vec<Vec<usize>>,
    /// The final state, unless the execution is only there to show a defect or a broken axiom.
    pub final_state: Option<FinalState>,
    thread_lines: Vec<String>,
}

/// One access or fence of a [`Witness`]. An access that other accesses overlap only in part has an
/// event for each part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// A name that no other event of the execution has, such as `Wx1` or `init:Wy0`.
    pub name: String,
    /// Whether the event reads, writes or is a fence.
    pub kind: EventKind,
    /// The thread's number in the test, or `None` for an initial write.
    pub thread: Option<u32>,
    /// The source line, counted from 1, or `None` for an initial write.
    pub line: Option<usize>,
    /// The name of the location, or `None` for a fence.
    pub location: Option<String>,
    /// The value that the event reads, if it reads one.
    pub read: Option<Value>,
    /// The value that the event writes, if it writes one.
    pub written: Option<Value>,
    /// For a read, the index of the write that it reads from.
    pub reads_from: Option<usize>,
    /// The index of the innermost transaction around the event, if there is one.
    pub transaction: Option<usize>,
}

/// What an [`Event`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EventKind {
    /// The event reads a location. Most atomic instructions are a read followed by a write.
    Read,
    /// The event writes a location.
    Write,
    /// The one event both reads and writes a location, as an atomic operation of C does.
    ReadModifyWrite,
    /// The event is a fence, or another step that neither reads nor writes.
    Fence,
}

/// One transaction of a [`Witness`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// The name in the test, with the number of the attempt if there are several, as in `A#2`.
    pub name: String,
    /// Whether the transaction is relaxed, isolated or undoable.
    pub kind: Kind,
    /// Whether the transaction, or one around it, aborts.
    pub is_aborted: bool,
    /// The index of the transaction that this one is nested in, if there is one.
    pub parent: Option<usize>,
}

/// Translates the positions in an execution to indices in its [`Witness`], which leaves out
/// register events and empty transactions.
pub(super) struct Numbering {
    events: Vec<usize>,
    transactions: Vec<TxId>,
}

impl Numbering {
    pub fn new(named: &NamedExecution) -> Self {
        let all = 0..named.execution.event_count();
        Self {
            events: all.filter(|&event| named.is_shown(event)).collect(),
            transactions: named.transactions().collect(),
        }
    }

    pub fn event(&self, position: usize) -> Option<usize> {
        self.events.binary_search(&position).ok()
    }

    pub fn transaction(&self, tx: TxId) -> Option<usize> {
        self.transactions.binary_search(&tx).ok()
    }
}

impl Witness {
    pub(super) fn new(named: &NamedExecution, final_state: Option<FinalState>) -> Self {
        let numbering = Numbering::new(named);
        let transaction = |&tx: &TxId| {
            let own = &named.execution.transactions[tx];
            Transaction {
                name: named.transaction_name(tx),
                kind: own.kind,
                is_aborted: own.self_or_ancestor_aborts,
                parent: own.parent.and_then(|parent| numbering.transaction(parent)),
            }
        };
        let indices = |writes: Vec<usize>| {
            writes
                .into_iter()
                .filter_map(|write| numbering.event(write))
                .collect()
        };
        let line = |thread| {
            format!(
                "{}: {}",
                named.outcome.thread_name(thread),
                named.thread_events_text(thread)
            )
        };
        let events = numbering.events.iter();
        Self {
            events: events
                .map(|&event| Event::new(named, event, &numbering))
                .collect(),
            transactions: numbering.transactions.iter().map(transaction).collect(),
            coherence: named.co().map(|(_, writes)| indices(writes)).collect(),
            final_state,
            thread_lines: named.threads().map(line).collect(),
        }
    }
}

impl Event {
    fn new(named: &NamedExecution, position: usize, numbering: &Numbering) -> Self {
        let NamedExecution {
            outcome, execution, ..
        } = named;
        let event = &execution.events[position];
        let innermost = execution.transactions.innermost_transaction(position);
        Self {
            name: named.unique_name(position).into(),
            kind: match (event.reads(), event.writes()) {
                (true, true) => EventKind::ReadModifyWrite,
                (true, false) => EventKind::Read,
                (false, true) => EventKind::Write,
                (false, false) => EventKind::Fence,
            },
            thread: event
                .thread()
                .map(|thread| outcome.test.program().threads[thread].number),
            line: named.source_line(position),
            location: event.cell.map(|cell| outcome.pre.element_name(cell)),
            read: named
                .value_read(position)
                .map(|bits| outcome.decode_value(bits)),
            written: named
                .value_written(position)
                .map(|bits| outcome.decode_value(bits)),
            reads_from: execution
                .source_of(position)
                .and_then(|write| numbering.event(write)),
            transaction: innermost.and_then(|tx| numbering.transaction(tx)),
        }
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.thread_lines.iter().format("\n"))
    }
}

impl Outcome {
    /// Returns a legal execution that satisfies the proposition of the test's condition, if the run
    /// found one.
    pub fn witness(&self) -> Option<Witness> {
        let witness = self.answer.witness.as_ref()?;
        Some(Witness::new(
            &NamedExecution::new(self, witness),
            self.witness_final_state(witness, true),
        ))
    }

    /// Returns a legal execution that refutes the proposition of a `forall` test, if there is one.
    pub fn counterexample(&self) -> Option<Witness> {
        let witness = self.answer.counterexample.as_ref()?;
        Some(Witness::new(
            &NamedExecution::new(self, witness),
            self.witness_final_state(witness, false),
        ))
    }
}
