//! Cuts memory into cells, and makes one event for each cell that an access may touch.
//!
//! Every event then has a fixed location, and mixed-size accesses need nothing special from an
//! engine. An access gets events for each address that it may have, guarded by having it.

use super::addresses::Addresses;
use super::tree::Tree;
use super::unfolder::Unfolder;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::{Id, IdVec};
use crate::base::limits;
use crate::execution::{AccessId, CellId, Event, Link, Tag, Tags};
use crate::program::pre_execution::{Cell, GuardedEvent};
use crate::program::{BinaryOp, Cond, EventId, Term, TermNode, TrapKind};

const AT_ZERO: &str =
    "this can access address 0; is there a `*` too many, or a pointer that was never set?";
const AT_A_NUMBER: &str = "this can use a plain number as an address; is there a `*` too many?";

#[derive(Default)]
pub(super) struct CellPlan {
    pub cells: IdVec<CellId, Cell>,
    pub events: IdVec<EventId, GuardedEvent>,
    pub links: Vec<(Link, EventId, EventId, Cond)>,
    pub events_of: IdVec<AccessId, std::ops::Range<u32>>,
    pub mixed_size: bool,
}

/// The cells that overlap `length` units at `address`.
pub(super) fn cells_at(
    cells: &[Cell],
    address: u64,
    length: u8,
) -> impl Iterator<Item = CellId> + use<> {
    let first = cells.partition_point(|cell| cell.address + u64::from(cell.length) <= address);
    let after = cells.partition_point(|cell| cell.address < address + u64::from(length));
    (first..after).map(CellId::new)
}

impl Unfolder<'_> {
    pub(super) fn lay_out(
        &mut self,
        addresses: &IdVec<AccessId, Addresses>,
        tree: &mut Tree,
    ) -> Parsed<CellPlan> {
        let mut plan = CellPlan::default();
        self.cut_cells(addresses, &mut plan);
        let mut events_of: IdVec<AccessId, std::ops::Range<u32>> = IdVec::default();
        let mut split = Vec::new();
        for access in self.accesses.ids() {
            let first = plan.events.next_id().0;
            self.add_events(access, &addresses[access], tree, &mut plan, &mut split);
            events_of.push(first..plan.events.next_id().0);
            if plan.events.len() > limits::EVENTS {
                return Err(Diagnostic::limit(
                    self.accesses[access].span,
                    "events",
                    limits::EVENTS,
                ));
            }
        }
        for pending in &self.links {
            let in_scope = tree.in_scope(
                self.accesses[pending.to].transaction,
                pending.branch_in,
                &mut self.terms,
            );
            let cond = self.terms.and(pending.cond, in_scope);
            for from in events_of[pending.from]
                .clone()
                .map(EventId)
                .filter(|_| cond != Cond::FALSE)
            {
                let cell = |event: EventId| plan.events[event].event.cell;
                let targets = events_of[pending.to].clone().map(EventId);
                let targets =
                    targets.filter(|&to| pending.link != Link::Rmw || cell(from) == cell(to));
                plan.links
                    .extend(targets.map(|to| (pending.link, from, to, cond)));
            }
        }
        plan.mixed_size = split.into_iter().any(|cell: CellId| {
            let events = plan.cells[cell]
                .reads
                .iter()
                .chain(&plan.cells[cell].writes);
            let mut threads = events.filter_map(|&event| plan.events[event].event.thread());
            threads
                .next()
                .is_some_and(|first| threads.any(|other| other != first))
        });
        Ok(CellPlan { events_of, ..plan })
    }

    /// Accesses are aligned, so two of them are nested or apart.
    fn cut_cells(&mut self, addresses: &IdVec<AccessId, Addresses>, plan: &mut CellPlan) {
        let spans = self.accesses.iter().zip(addresses.iter());
        let spans = spans.flat_map(|(access, at)| {
            at.valid
                .iter()
                .map(|&start| (start, start + u64::from(access.length)))
        });
        let mut bounds: Vec<(u64, i32)> = spans
            .flat_map(|(start, end)| [(start, 1), (end, -1)])
            .collect();
        bounds.sort_unstable();
        let mut covering = 0;
        for pair in bounds.windows(2) {
            let address = pair[0].0;
            let length = pair[1].0 - pair[0].0;
            covering += pair[0].1;
            if covering > 0 && length > 0 {
                let length = length as u8;
                let cell = Some(plan.cells.next_id());
                let initial = self.program.memory.initial(address, length);
                let event = Event {
                    tags: Tags::of(&[Tag::Write, Tag::Initial]),
                    cell,
                    site: None,
                };
                let written = Some(self.terms.constant(initial));
                let write = plan.events.push(GuardedEvent {
                    event,
                    guard: Cond::TRUE,
                    written,
                    innermost: Vec::new(),
                });
                plan.cells.push(Cell {
                    address,
                    length,
                    initial,
                    writes: vec![write],
                    reads: Vec::new(),
                });
            }
        }
    }

    fn add_events(
        &mut self,
        id: AccessId,
        at: &Addresses,
        tree: &Tree,
        plan: &mut CellPlan,
        split: &mut Vec<CellId>,
    ) {
        let access = &self.accesses[id];
        let terms = &mut self.terms;
        let unit = self.program.memory.unit_bits();
        if access.guard == Cond::FALSE {
            return;
        }
        let innermost = tree.identify(access.transaction, terms);
        let event = |cell| Event {
            tags: access.tags,
            cell,
            site: Some(access.site),
        };
        if access.length == 0 {
            plan.events.push(GuardedEvent {
                event: event(None),
                guard: access.guard,
                written: None,
                innermost,
            });
            return;
        }
        let mut loaded = Term::ZERO;
        let mut stray = if at.may_stray {
            access.guard
        } else {
            Cond::FALSE
        };
        let mut doubts = Vec::new();
        for &address in &at.valid {
            let is_only = at.valid.len() == 1 && !at.may_stray;
            let is_here = if is_only {
                Cond::TRUE
            } else {
                terms.equal_to(access.address, address)
            };
            let is_here = terms.decided(is_here);
            let guard = terms.and(access.guard, is_here);
            let mut value = Term::ZERO;
            stray = terms.and_not(stray, is_here);
            if at.doubtful.contains(&address) {
                doubts.push((if address == 0 { AT_ZERO } else { AT_A_NUMBER }, guard));
            }
            for id in cells_at(&plan.cells, address, access.length) {
                let cell = &mut plan.cells[id];
                let lowest = unit * (cell.address - address) as u32;
                let bits = unit * u32::from(cell.length);
                let written = access
                    .stored
                    .map(|stored| terms.extract(stored, lowest, bits));
                let innermost = innermost.clone();
                let added = plan.events.push(GuardedEvent {
                    event: event(Some(id)),
                    guard,
                    written,
                    innermost,
                });
                cell.writes.extend(written.map(|_| added));
                split.extend((cell.length < access.length).then_some(id));
                if access.tags.has(Tag::Read) {
                    cell.reads.push(added);
                    let read = terms.variable(TermNode::Read(added), bits);
                    let placed = terms.with_constant(BinaryOp::ShiftLeft, read, lowest.into());
                    value = terms.binary(BinaryOp::Or, value, placed);
                }
            }
            loaded = terms.ite(is_here, value, loaded);
        }
        let span = access.span;
        self.accesses[id].loaded = loaded;
        self.trap(
            TrapKind::Error,
            span,
            "this access can be misaligned or outside every location",
            stray,
        );
        for (message, reached) in doubts {
            self.trap(TrapKind::Notice, span, message, reached);
        }
    }
}
