//! Concrete executions: events, the transaction tree, and the `rf` and `co` witnesses.
//!
//! An execution is plain data, and may be illegal. This module knows no syntax, no solver and no
//! model.

mod lift;
pub(crate) mod rcu;
mod tags;
mod transaction;

pub(crate) use tags::{Tag, Tags};
pub use transaction::Kind;
pub(crate) use transaction::{Fate, Forest, TxId};

use crate::base::id::id_type;
use crate::base::relation::{BitSet, Relation, Small};

id_type!(ThreadId);
id_type!(
    /// A run of bytes that every access of a test covers wholly or not at all. To a model it is a
    /// location.
    CellId
);
id_type!(
    /// A load, store or fence. A load or store has one event for each cell that it covers.
    AccessId
);

id_type!(
    /// A register of one thread.
    RegisterId
);

/// What is known of an event before any choice is made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub tags: Tags,
    /// `None` for a fence.
    pub cell: Option<CellId>,
    /// `None` for an initial write.
    pub site: Option<Site>,
}

/// Where in the program an event comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub thread: ThreadId,
    pub access: AccessId,
    /// The first access of the same instruction.
    pub instruction: AccessId,
    /// Program order within the thread. Events of one step are not ordered.
    pub step: u32,
    /// The one that the event reads or writes, if it is of a register.
    pub register: Option<RegisterId>,
    /// The access is misaligned, so each of its bytes is one by itself.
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

/// A relation that follows from where two events are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Layout {
    Po,
    SameCell,
    SameThread,
    SameAccess,
    SameInstruction,
}

impl Layout {
    #[inline(always)]
    pub fn relates(self, a: &Event, b: &Event) -> bool {
        match (self, &a.site, &b.site) {
            (Layout::SameCell, ..) if a.is_memory() => a.cell == b.cell,
            (Layout::SameCell, Some(x), Some(y)) => {
                x.register.is_some() && x.register == y.register && x.thread == y.thread
            }
            (Layout::SameAccess, None, None) => a.cell == b.cell,
            (_, None, _) | (_, _, None) => false,
            (Layout::Po, Some(x), Some(y)) => x.thread == y.thread && x.step < y.step,
            (Layout::SameThread, Some(x), Some(y)) => x.thread == y.thread,
            (Layout::SameAccess, Some(x), Some(y)) => {
                x.access == y.access && a.is_memory() && (!x.is_torn || a.cell == b.cell)
            }
            (Layout::SameInstruction, Some(x), Some(y)) => x.instruction == y.instruction,
        }
    }

    /// All the pairs that it [`relates`](Self::relates), if there is a quick way to find them.
    fn among_few(self, events: &[Event]) -> Option<Small> {
        let same = |key: fn(&Event) -> Option<u32>| Small::keys(events, key).map(Small::same);
        let same_thread = || same(|event| Some(event.site?.thread.0));
        let is_of_register = |event: &Event| event.site.is_some_and(|site| site.register.is_some());
        match self {
            Layout::SameThread => same_thread(),
            Layout::Po => {
                let steps = Small::keys(events, |event| Some(event.site?.step))?;
                Some(same_thread()? & Small::ascending(steps))
            }
            Layout::SameCell if !events.iter().any(is_of_register) => {
                same(|event| Some(event.cell?.0))
            }
            _ => None,
        }
    }
}

/// A relation that comes from tracking registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Link {
    Addr,
    Data,
    Ctrl,
    PickAddr,
    PickData,
    PickCtrl,
    Rmw,
    /// From the read of an atomic instruction to its write, if the value written is computed from
    /// the one read.
    AmoData,
    AmoPick,
    /// From a write of a register to a read of it.
    ReadsRegisterFrom,
    /// Within an instruction, from an event to one that uses its value.
    IntrinsicData,
    /// Within an instruction, from a decision to an event that it selects a value for.
    IntrinsicControl,
    /// To a suspended access, from what it may see of its transaction even if that aborts: the
    /// boundary where it began, its reads so far, and its latest write of each location.
    Suspension,
}

impl Link {
    pub const COUNT: usize = Link::Suspension as usize + 1;
    /// With `rf`, the paper's `rwdep`.
    pub const DEPENDENCIES: [Link; 3] = [Link::Addr, Link::Data, Link::Ctrl];

    /// Those of the internal events.
    pub const INTERNAL: [Link; 3] = [
        Link::ReadsRegisterFrom,
        Link::IntrinsicData,
        Link::IntrinsicControl,
    ];

    /// The wider link that may also run through the choice of a select.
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

/// A set or relation that a model is given. Sets are held as their identity relations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    Events,
    Tagged(Tag),
    Transactional,
    Aborted,
    Layout(Layout),
    Link(Link),
    Rf,
    Co,
    /// Each event to the events of its scope.
    InScope,
    /// The pairs of accesses in one outermost committed transaction.
    Stxn,
    /// The pairs of accesses with different values. Only flags may use it.
    DifferentValues,
}

#[derive(Clone, Debug)]
pub(crate) struct Execution {
    pub events: Vec<Event>,
    pub transactions: Forest,
    pub links: Box<[Relation; Link::COUNT]>,
    pub rf: Relation,
    pub co: Relation,
    /// The reads and writes.
    pub memory: BitSet,
    /// What each event writes, or else reads. It is empty unless a flag needs it.
    pub values: Vec<Option<u64>>,
}

impl Execution {
    /// An execution with no transactions, links or witnesses yet.
    pub fn new(events: Vec<Event>) -> Self {
        let size = events.len();
        Self {
            memory: (0..size)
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

    pub fn size(&self) -> usize {
        self.events.len()
    }

    pub fn link(&self, link: Link) -> &Relation {
        &self.links[link as usize]
    }

    pub fn source_of(&self, read: usize) -> Option<usize> {
        (0..self.size()).find(|&write| self.rf.contains(write, read))
    }

    /// Writes the value of `primitive` into `out`.
    pub fn fill(&self, primitive: Primitive, out: &mut Relation) {
        let size = self.size();
        let forest = &self.transactions;
        let events = &self.events[..];
        match primitive {
            Primitive::Events => out.fill_set(size, |_| true),
            Primitive::Tagged(tag) => {
                let has_tag = Tags::test_for(tag);
                out.fill_set(size, |event| has_tag(&events[event].tags))
            }
            Primitive::Transactional => {
                out.fill_set(size, |event| forest.innermost(event).is_some())
            }
            Primitive::Aborted => out.fill_set(size, |event| forest.aborted.contains(event)),
            Primitive::Link(link) => out.clone_from(self.link(link)),
            Primitive::Rf => out.clone_from(&self.rf),
            Primitive::Co => out.clone_from(&self.co),
            Primitive::Layout(layout) => self.fill_layout(layout, out),
            Primitive::DifferentValues => self.fill_different_values(out),
            Primitive::InScope => forest.fill_in_scope(size, out),
            Primitive::Stxn => {
                forest.fill_same_transaction(size, out);
                out.restrict(&self.memory);
            }
        }
    }

    fn fill_different_values(&self, out: &mut Relation) {
        out.reset(self.size());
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

    /// Each layout gets a loop of its own, with nothing in it but its own test.
    fn fill_layout(&self, layout: Layout, out: &mut Relation) {
        use Layout::*;
        let events = &self.events;
        if let Some(small) = layout.among_few(events) {
            return out.set_small(events.len(), small);
        }
        match layout {
            Po => out.fill(events, |a, b| Po.relates(a, b)),
            SameCell => out.fill(events, |a, b| SameCell.relates(a, b)),
            SameThread => out.fill(events, |a, b| SameThread.relates(a, b)),
            SameAccess => out.fill(events, |a, b| SameAccess.relates(a, b)),
            SameInstruction => out.fill(events, |a, b| SameInstruction.relates(a, b)),
        }
    }

    pub fn is_po_loc(&self, from: usize, to: usize) -> bool {
        [Layout::Po, Layout::SameCell]
            .iter()
            .all(|layout| layout.relates(&self.events[from], &self.events[to]))
    }

    /// The writes of `cell`, in coherence order.
    pub fn writes_in_order(&self, cell: CellId) -> Vec<usize> {
        let writes =
            |&event: &usize| self.events[event].writes() && self.events[event].cell == Some(cell);
        let mut order: Vec<usize> = (0..self.size()).filter(writes).collect();
        order.sort_by_key(|&write| std::cmp::Reverse(self.co.successors(write).count()));
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_to_a_layout_finds_the_same_pairs() {
        for (size, stride) in [(1, 1), (9, 1), (16, 1), (16, 20_000), (17, 1)] {
            let event = |index: u32| Event {
                tags: Tags::default(),
                cell: (index % 5 != 4).then_some(CellId(index % 3)),
                site: (index >= 2).then_some(Site {
                    thread: ThreadId(index % 4),
                    access: AccessId(index),
                    instruction: AccessId(index),
                    step: index * 7 % 5 * stride,
                    register: None,
                    is_torn: false,
                }),
            };
            let execution = Execution::new((0..size).map(event).collect());
            let [mut quick, mut plain] = [Relation::default(), Relation::default()];
            for layout in [Layout::Po, Layout::SameThread, Layout::SameCell] {
                execution.fill_layout(layout, &mut quick);
                plain.fill(&execution.events, |a, b| layout.relates(a, b));
                assert_eq!(quick, plain, "{layout:?} on {size} events");
            }
        }
    }
}
