//! All the executions of a program at once: events and relations, each under the condition that it
//! is there.
//!
//! The conditions are terms over the values read and the threads' free choices. Fixing those gives
//! exactly one execution, and no model has had a say yet.

use smallvec::SmallVec;

use super::ids::{EventId, transaction_of};
use super::term::Terms;
use super::{Cond, Memory, Note, Term, TrapKind, ValueType};
use crate::base::error::Warning;
use crate::base::id::{Id, IdVec};
use crate::base::relation::Relation;
use crate::base::source::Span;
use crate::execution::{AccessId, CellId, Event, Kind, Link, Site, Tags, TxId};

/// Where the accesses with computed addresses are taken to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AddressFlow {
    /// An address comes from accesses that do not depend on it.
    Founded,
    MayCircle,
}

/// Alternatives, of which at most one holds unless said otherwise.
pub(crate) type Guarded<T> = Vec<(T, Cond)>;

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub address: u64,
    pub length: u8,
    pub initial: u64,
    /// The initial write first.
    pub writes: SmallVec<[EventId; 6]>,
    pub reads: SmallVec<[EventId; 6]>,
}

/// One load, store or fence of an unrolled thread.
#[derive(Clone, Debug)]
pub(crate) struct GuardedAccess {
    pub site: Site,
    pub tags: Tags,
    pub guard: Cond,
    pub address: Term,
    /// 0 for a fence.
    pub length: u8,
    /// See [`super::Access::value_type`].
    pub value_type: Option<ValueType>,
    pub stored: Option<Term>,
    /// What a load returns, in terms of its reads.
    pub loaded: Term,
    /// The identifier of the innermost transaction around it, or 0.
    pub transaction: Term,
    pub span: Span,
    pub label: Option<Box<str>>,
}

#[derive(Clone, Debug)]
pub(crate) struct GuardedEvent {
    pub event: Event,
    pub guard: Cond,
    pub written: Option<Term>,
    pub innermost: Guarded<TxId>,
}

/// It holds where its condition does and both of its events are executed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GuardedLink {
    pub kind: Link,
    pub from: EventId,
    pub to: EventId,
    pub cond: Cond,
}

#[derive(Clone, Debug)]
pub(crate) struct GuardedTransaction {
    pub name: String,
    pub kind: Kind,
    pub begun: Cond,
    /// It aborts in its own right.
    pub aborts: Cond,
    pub parent: Guarded<TxId>,
    /// Itself and its ancestors, of which several may hold.
    pub ancestry: Guarded<TxId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Trap {
    pub kind: TrapKind,
    pub span: Span,
    /// For an error or a failure in a procedure, the call.
    pub call: Option<Span>,
    pub message: &'static str,
    /// For an access that leaves its location, what would hold it.
    pub declaration: Option<String>,
    pub reached: Cond,
}

impl Trap {
    pub(super) const INVALID_ACCESS: &str =
        "this access can be misaligned or outside every location";

    pub fn is_astray(&self) -> bool {
        self.message == Self::INVALID_ACCESS
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PreExecution {
    pub terms: Terms,
    pub memory: Memory,
    pub cells: IdVec<CellId, Cell>,
    pub accesses: IdVec<AccessId, GuardedAccess>,
    pub events: IdVec<EventId, GuardedEvent>,
    pub links: Vec<GuardedLink>,
    pub transactions: IdVec<TxId, GuardedTransaction>,
    /// The branches and selects whose outcome is part of an execution's shape.
    pub decisions: Vec<Cond>,
    /// What every execution satisfies.
    pub constraints: Vec<Cond>,
    pub traps: Vec<Trap>,
    /// Any number of these may hold.
    pub notes: Guarded<Note<Term>>,
    /// Some trap other than a cut is reached.
    pub meets_surprise: Cond,
    pub meets_cut: Cond,
    /// Some path may lack a final state without a trap: it waits, fails an assumption, is locked out, or is
    /// filtered out.
    pub may_halt: bool,
    /// The tags of the reads and fences that idle laps can have.
    pub idle_events: Vec<Tags>,
    /// The likely mistakes that show without a search.
    pub warnings: Vec<Warning>,
    /// Every thread reaches its end, and the test's filter holds.
    pub ends: Cond,
    /// It has a final state: it ends, or it hangs or fails an assertion in a test that asks about that.
    pub finishes: Cond,
    /// It finishes, and the test's proposition holds.
    pub satisfies: Cond,
    /// It finishes, and the proposition does not hold.
    pub refutes: Cond,
    /// The values that a final state lists.
    pub observed: Vec<Term>,
    /// Each final state has an execution in which the second of each pair, if executed, follows the
    /// first in `co`.
    pub twin_writes: Vec<(EventId, EventId)>,
    /// Some access covers several cells, and one of them is shared between threads.
    pub mixed_size: bool,
    pub address_flow: AddressFlow,
    /// See [`super::Unfolding::copies_may_circle`].
    pub copies_may_circle: bool,
}

impl PreExecution {
    /// The places where the loop bound may cut a path.
    pub fn cuts(&self) -> impl Iterator<Item = &Trap> {
        self.traps.iter().filter(|trap| trap.kind == TrapKind::Cut)
    }

    pub fn has_computed_addresses(&self) -> bool {
        self.accesses
            .iter()
            .any(|access| !self.terms.is_shaped(access.address))
    }

    /// Whether some choice of `rf` would make a written value depend on itself.
    pub fn values_may_circle(&self) -> bool {
        let is_computed = |write: EventId| {
            self.events[write]
                .written
                .is_some_and(|term| !self.terms.is_shaped(term))
        };
        if !self.events.ids().any(is_computed) {
            return false;
        }
        let mut flow = Relation::new(self.events.len());
        for link in &self.links {
            if matches!(link.kind, Link::Data | Link::AmoData | Link::Rmw) && is_computed(link.to) {
                flow.insert(link.from.index(), link.to.index());
            }
        }
        for cell in self.cells.iter() {
            for &write in cell.writes.iter().filter(|&&write| is_computed(write)) {
                for &read in cell.reads.iter().filter(|&&read| read != write) {
                    flow.insert(write.index(), read.index());
                }
            }
        }
        !flow.is_acyclic()
    }

    pub fn cell_name(&self, cell: CellId) -> String {
        self.address_name(self.cells[cell].address)
    }

    fn address_name(&self, address: u64) -> String {
        self.memory
            .name_of(address)
            .unwrap_or_else(|| format!("[{}]", address as i64))
    }

    pub fn element_name(&self, cell: CellId) -> String {
        self.name_at(self.cells[cell].address, self.cells[cell].length)
    }

    /// As a program would write it: `a[1]` for an element, also for the first if another is used.
    pub fn name_at(&self, address: u64, length: u8) -> String {
        let Some((location, index)) = self.memory.element_at(address, length) else {
            return self.address_name(address);
        };
        let mut others = self
            .cells
            .iter()
            .filter_map(|cell| self.memory.element_at(cell.address, cell.length));
        if location.is_array
            || index > 0
            || others.any(|(other, index)| other.name == location.name && index > 0)
        {
            format!("{}[{index}]", location.name)
        } else {
            location.name.to_string()
        }
    }

    /// How a value is printed if it is an address or the identifier of a transaction.
    pub fn symbol(&self, value: u64) -> Option<String> {
        let transaction = transaction_of(value).and_then(|tx| self.transactions.get(tx.0 as usize));
        transaction
            .map(|tx| tx.name.clone())
            .or_else(|| self.memory.name_of(value))
    }
}
