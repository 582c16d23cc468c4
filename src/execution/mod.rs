//! Concrete executions: their events, their tree of transactions, and their `rf` and `co`
//! relations.
//!
//! An execution is plain data, and may be illegal. This module knows nothing of syntax, solvers or
//! models.

mod lift;
pub(crate) mod rcu;
mod tags;
mod transaction;

pub(crate) use tags::{Tag, Tags};
pub use transaction::Kind;
pub(crate) use transaction::{Fate, Forest, Membership, TxId};

use crate::base::id::id_type;
use crate::base::relation::{BitSet, Relation};

id_type!(
    /// The index of a thread in its program.
    ThreadId
);
id_type!(
    /// The index of a cell: a run of bytes that every access of a test covers wholly or not at all.
    /// A model sees each cell as one location.
    CellId
);
id_type!(
    /// The index of a load, store or fence. A load or store has one event for each cell that it
    /// covers.
    AccessId
);

id_type!(
    /// The index of a register within its thread.
    RegisterId
);

/// The properties of an event that do not depend on the choice of `rf` and `co`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub tags: Tags,
    /// The cell that the event accesses, or `None` for a fence or an internal event.
    pub cell: Option<CellId>,
    /// The place in the program that the event comes from, or `None` for an initial write.
    pub site: Option<Site>,
}

/// The place in the unrolled program that an event comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub thread: ThreadId,
    pub access: AccessId,
    /// The id of the first access of the instruction that the event belongs to.
    pub instruction_first_access: AccessId,
    /// The event's rank in its thread's program order. Events with equal steps are unordered.
    pub po_rank: u32,
    /// The register that the event reads or writes, if it is a register event.
    pub register: Option<RegisterId>,
    /// Whether the access is misaligned, in which case each of its bytes counts as a separate
    /// access.
    pub is_torn: bool,
}

impl Event {
    pub fn reads(&self) -> bool {
        self.tags.has(Tag::Read)
    }

    pub fn writes(&self) -> bool {
        self.tags.has(Tag::Write)
    }

    pub fn is_memory(&self) -> bool {
        self.cell.is_some()
    }

    pub fn thread(&self) -> Option<ThreadId> {
        self.site.map(|site| site.thread)
    }
}

/// A relation that depends only on where two events are in the program and in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LayoutRelation {
    Po,
    SameCell,
    SameThread,
    SameAccess,
    SameInstruction,
}

impl LayoutRelation {
    #[inline(always)]
    pub fn relates(self, a: &Event, b: &Event) -> bool {
        match (self, &a.site, &b.site) {
            (LayoutRelation::SameCell, ..) if a.is_memory() => a.cell == b.cell,
            (LayoutRelation::SameCell, Some(x), Some(y)) => {
                x.register.is_some() && x.register == y.register && x.thread == y.thread
            }
            (LayoutRelation::SameAccess, None, None) => a.cell == b.cell,
            (_, None, _) | (_, _, None) => false,
            (LayoutRelation::Po, Some(x), Some(y)) => x.thread == y.thread && x.po_rank < y.po_rank,
            (LayoutRelation::SameThread, Some(x), Some(y)) => x.thread == y.thread,
            (LayoutRelation::SameAccess, Some(x), Some(y)) => {
                x.access == y.access && a.is_memory() && (!x.is_torn || a.cell == b.cell)
            }
            (LayoutRelation::SameInstruction, Some(x), Some(y)) => {
                x.instruction_first_access == y.instruction_first_access
            }
        }
    }
}

/// A relation that symbolic execution of the threads records between events, such as a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Link {
    Addr,
    Data,
    Ctrl,
    /// An address dependency, counting paths through the condition of a conditional select such as
    /// `CSEL` (Arm's pick dependency).
    PickAddr,
    /// A data dependency, counting paths through the condition of a conditional select such as
    /// `CSEL` (Arm's pick dependency).
    PickData,
    /// A control dependency, counting paths through the condition of a conditional select such as
    /// `CSEL` (Arm's pick dependency).
    PickCtrl,
    Rmw,
    /// Links the read of an atomic instruction to its write, if the value written is computed from
    /// the value read.
    AmoData,
    /// A dependency from the read of an atomic instruction to its write, counting paths through a
    /// condition, such as the comparison of a compare-and-swap.
    AmoPick,
    /// Links a write of a register to a read that takes its value (herd's `rf-reg`).
    ReadsRegisterFrom,
    /// Links an event to another event of the same instruction that uses its value (herd's
    /// `iico_data`).
    IntrinsicData,
    /// Links the condition test of a conditional select to an event of the same instruction whose
    /// value it selects (herd's `iico_ctrl`).
    IntrinsicControl,
    /// Links events of a suspended hardware transaction to an access made during the suspension,
    /// which may observe them even if the transaction aborts. The events are the transaction's
    /// opening barrier, its reads so far, and its latest write of each location.
    Suspension,
}

impl Link {
    pub const COUNT: usize = Link::Suspension as usize + 1;
    /// The address, data and control dependencies. Like `rf`, they may not lead from an aborted
    /// event to one that is not aborted.
    pub const DEPENDENCIES: [Link; 3] = [Link::Addr, Link::Data, Link::Ctrl];

    /// The links to and from register accesses and other events inside an instruction, which are
    /// created only for a model that refers to them.
    pub const INTERNAL: [Link; 3] = [
        Link::ReadsRegisterFrom,
        Link::IntrinsicData,
        Link::IntrinsicControl,
    ];

    /// Returns the variant of this dependency that also counts paths through the condition of a
    /// conditional select such as `CSEL`. Other links are returned unchanged.
    pub fn with_picks(self) -> Link {
        match self {
            Link::Addr => Link::PickAddr,
            Link::Data => Link::PickData,
            Link::Ctrl => Link::PickCtrl,
            Link::AmoData => Link::AmoPick,
            other => other,
        }
    }
}

/// A built-in set or relation that a model can use. A set is stored as its identity relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    Events,
    Tagged(Tag),
    Transactional,
    Aborted,
    Layout(LayoutRelation),
    Link(Link),
    Rf,
    Co,
    /// Relates each event to all the events of the innermost transaction around it that aborts
    /// itself, and not merely because its parent does. An event in no such transaction is related
    /// to every event.
    InScope,
    /// Relates the accesses of one committed outermost transaction, except those rolled back by a
    /// nested abort.
    Stxn,
    /// Relates accesses that have different values. Only a model's flags may use this relation.
    DifferentValues,
}

#[derive(Clone, Debug)]
pub(crate) struct Execution {
    pub events: Vec<Event>,
    pub transactions: Forest,
    pub links: Box<[Relation; Link::COUNT]>,
    pub rf: Relation,
    pub co: Relation,
    /// The set of events that access memory.
    pub memory_accesses: BitSet,
    /// For each event, the value that it writes, or else the value that it reads. The list is empty
    /// unless a model's flag needs values.
    pub values: Vec<Option<u64>>,
}

impl Execution {
    /// Creates an execution of `events` with no transactions, no links, and empty `rf` and `co`.
    pub fn new(events: Vec<Event>) -> Self {
        let size = events.len();
        Self {
            memory_accesses: (0..size)
                .filter(|&event| events[event].is_memory())
                .collect(),
            events,
            values: Vec::new(),
            transactions: Forest::default(),
            links: Box::new(std::array::from_fn(|_| Relation::new(size))),
            rf: Relation::new(size),
            co: Relation::new(size),
        }
    }

    pub fn event_count(&self) -> usize {
        self.events.len()
    }

    pub fn link(&self, link: Link) -> &Relation {
        &self.links[link as usize]
    }

    pub fn source_of(&self, read: usize) -> Option<usize> {
        (0..self.event_count()).find(|&write| self.rf.contains(write, read))
    }

    /// Computes the set or relation `primitive` for this execution, and writes it into `out`.
    pub fn fill_primitive(&self, primitive: Primitive, out: &mut Relation) {
        let size = self.event_count();
        let forest = &self.transactions;
        let events = &self.events[..];
        match primitive {
            Primitive::Events => out.fill_set(size, |_| true),
            Primitive::Tagged(tag) => {
                let has_tag = Tags::predicate_for(tag);
                out.fill_set(size, |event| has_tag(&events[event].tags))
            }
            Primitive::Transactional => {
                out.fill_set(size, |event| forest.innermost_transaction(event).is_some())
            }
            Primitive::Aborted => out.fill_set(size, |event| forest.aborted_events.contains(event)),
            Primitive::Link(link) => out.clone_from(self.link(link)),
            Primitive::Rf => out.clone_from(&self.rf),
            Primitive::Co => out.clone_from(&self.co),
            Primitive::Layout(layout) => {
                out.fill_from_predicate(events, |a, b| layout.relates(a, b))
            }
            Primitive::DifferentValues => self.fill_different_values(out),
            Primitive::InScope => forest.fill_abort_scope(size, out),
            Primitive::Stxn => {
                forest.fill_same_transaction(size, out);
                out.restrict(&self.memory_accesses);
            }
        }
    }

    fn fill_different_values(&self, out: &mut Relation) {
        out.reset(self.event_count());
        let known = || {
            self.values
                .iter()
                .enumerate()
                .filter(|(_, value)| value.is_some())
        };
        for (from, a) in known() {
            for (to, _) in known().filter(|(_, b)| a != *b) {
                out.insert(from, to);
            }
        }
    }

    pub fn is_po_loc(&self, from: usize, to: usize) -> bool {
        [LayoutRelation::Po, LayoutRelation::SameCell]
            .iter()
            .all(|layout| layout.relates(&self.events[from], &self.events[to]))
    }

    /// Returns the writes of `cell` in coherence order.
    pub fn writes_in_co_order(&self, cell: CellId) -> Vec<usize> {
        let writes =
            |&event: &usize| self.events[event].writes() && self.events[event].cell == Some(cell);
        let mut order: Vec<usize> = (0..self.event_count()).filter(writes).collect();
        order.sort_by_key(|&write| std::cmp::Reverse(self.co.successors(write).count()));
        order
    }
}
