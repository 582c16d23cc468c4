//! Divides memory into cells, and creates one event for each cell that an access may touch.
//!
//! Every event then has a fixed location, so an engine needs no special handling of mixed-size
//! accesses. An access gets events for each of its possible addresses, guarded by the condition
//! that it uses that address.

use std::ops::Range;

use itertools::Itertools;
use smallvec::smallvec;

use super::addresses::PossibleAddresses;
use super::tree::TransactionTree;
use super::unfolder::Unfolder;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::{Id, IdVec};
use crate::base::limits;
use crate::execution::{AccessId, CellId, Event, Link, Tag, Tags, TxId};
use crate::program::pre_execution::{
    Cell, GuardedAccess, GuardedAlternatives, GuardedEvent, GuardedLink,
};
use crate::program::term::Terms;
use crate::program::{BinaryOp, Cond, EventId, Term, TermNode, Trap, TrapKind, ValueType};

/// The cells that memory is divided into, with the events that access them and the dependencies and
/// other edges between those events.
#[derive(Default)]
pub(super) struct CellPlan {
    pub cells: IdVec<CellId, Cell>,
    pub events: IdVec<EventId, GuardedEvent>,
    pub links: Vec<GuardedLink>,
    event_ranges: IdVec<AccessId, Range<u32>>,
    /// The memory cells that some access covers together with other cells.
    partial_access_cells: Vec<CellId>,
}

impl CellPlan {
    pub fn events_of(&self, access: AccessId) -> impl Iterator<Item = EventId> + use<> {
        self.event_ranges[access].clone().map(EventId)
    }

    pub fn is_mixed_size(&self) -> bool {
        self.partial_access_cells.iter().any(|&cell| {
            let Cell { reads, writes, .. } = &self.cells[cell];
            let events = reads.iter().chain(writes);
            !events
                .filter_map(|&event| self.events[event].event.thread())
                .all_equal()
        })
    }

    /// Adds the events that `access` has if its address is `place`, and returns the value that it
    /// loads there.
    fn add_events_at(
        &mut self,
        access: &GuardedAccess,
        place: &AccessTarget,
        terms: &mut Terms,
    ) -> Term {
        let mut loaded = Term::ZERO;
        for id in cells_at(&self.cells, place.address, access.length) {
            let cell = &mut self.cells[id];
            let lowest = place.unit_bits * (cell.address - place.address) as u32;
            let bits = place.unit_bits * u32::from(cell.length);
            let written = access.stored_value.map(|stored| {
                let stored = terms.convert_to_type(stored, place.store_conversion_type);
                terms.extract(stored, lowest, bits)
            });
            let mut event = event_of(access, Some(id));
            if let Some(site) = &mut event.site {
                site.is_torn = !place.address.is_multiple_of(access.length.into());
            }
            let added = self.events.push(GuardedEvent {
                event,
                guard: place.guard,
                written_value: written,
                innermost_transaction: place.innermost_transaction.clone(),
            });
            if written.is_some() {
                cell.writes.push(added);
            }
            if cell.length < access.length {
                self.partial_access_cells.push(id);
            }
            if access.tags.has(Tag::Read) {
                cell.reads.push(added);
                let read = terms.variable(TermNode::Read(added), bits);
                let placed = terms.binary_with_constant(BinaryOp::ShiftLeft, read, lowest.into());
                loaded = terms.binary(BinaryOp::Or, loaded, placed);
            }
        }
        terms.convert_to_type(loaded, place.load_conversion_type)
    }
}

/// One possible address of an access, with the properties that its events at that address share.
struct AccessTarget<'a> {
    address: u64,
    unit_bits: u32,
    store_conversion_type: Option<ValueType>,
    load_conversion_type: Option<ValueType>,
    guard: Cond,
    innermost_transaction: &'a GuardedAlternatives<TxId>,
}

fn event_of(access: &GuardedAccess, cell: Option<CellId>) -> Event {
    Event {
        tags: access.tags,
        cell,
        site: Some(access.site),
    }
}

/// Returns the cells that overlap the `length` units at `address`.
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
    pub(super) fn lay_out_cells(
        &mut self,
        addresses: &IdVec<AccessId, PossibleAddresses>,
        tree: &mut TransactionTree,
    ) -> ParseResult<CellPlan> {
        let mut plan = CellPlan {
            events: IdVec::with_capacity(2 * self.accesses.len()),
            event_ranges: IdVec::with_capacity(self.accesses.len()),
            ..CellPlan::default()
        };
        self.divide_into_cells(addresses, &mut plan);
        for access in self.accesses.ids() {
            let first = plan.events.next_id().0;
            self.add_events(access, &addresses[access], tree, &mut plan);
            plan.event_ranges.push(first..plan.events.next_id().0);
            if plan.events.len() > limits::EVENTS {
                let span = self.accesses[access].span;
                return Err(Diagnostic::limit_exceeded(span, "events", limits::EVENTS));
            }
        }
        debug_assert!(
            plan.cells
                .windows(2)
                .all(|pair| pair[0].address + u64::from(pair[0].length) <= pair[1].address),
            "cells are sorted and disjoint"
        );
        self.link_events(tree, &mut plan);
        Ok(plan)
    }

    /// Turns each dependency or other edge between two accesses into edges between their per-cell
    /// events.
    fn link_events(&mut self, tree: &mut TransactionTree, plan: &mut CellPlan) {
        for pending in &self.links {
            let target = self.accesses[pending.to].transaction;
            let in_scope = tree.in_control_dependency_scope(
                target,
                pending.branch_transaction,
                &mut self.terms,
            );
            let cond = self.terms.and(pending.cond, in_scope);
            if cond == Cond::FALSE {
                continue;
            }
            let kind = pending.link;
            for from in plan.events_of(pending.from) {
                for to in plan.events_of(pending.to) {
                    if kind != Link::Rmw
                        || plan.events[from].event.cell == plan.events[to].event.cell
                    {
                        plan.links.push(GuardedLink {
                            kind,
                            from,
                            to,
                            cond,
                        });
                    }
                }
            }
        }
    }

    /// Divides the accessed memory into cells at every address where an access may start or end.
    /// The range of a misaligned access is divided into single bytes.
    fn divide_into_cells(
        &mut self,
        addresses: &IdVec<AccessId, PossibleAddresses>,
        plan: &mut CellPlan,
    ) {
        // Each entry is an address at which the number of covering accesses changes, and the amount
        // of the change.
        let mut bounds: Vec<(u64, i32)> = Vec::with_capacity(2 * addresses.len());
        for (access, at) in self.accesses.iter().zip(addresses.iter()) {
            for &start in &at.valid {
                let end = start + u64::from(access.length);
                bounds.extend([(start, 1), (end, -1)]);
                if !start.is_multiple_of(access.length.into()) {
                    bounds.extend((start..end).map(|byte| (byte, 0)));
                }
            }
        }
        bounds.sort_unstable();
        let mut covering = 0;
        for ((start, change), (end, _)) in bounds.into_iter().tuple_windows() {
            covering += change;
            if covering > 0 && start < end {
                self.add_cell(start, (end - start) as u8, plan);
            }
        }
    }

    fn add_cell(&mut self, address: u64, length: u8, plan: &mut CellPlan) {
        let initial = self.program.memory.initial_value(address, length);
        let write = plan.events.push(GuardedEvent {
            event: Event {
                tags: Tags::of(&[Tag::Write, Tag::Initial])
                    | Tags::from(Tag::Watched)
                        .when(self.program.condition_observes_memory(address, length)),
                cell: Some(plan.cells.next_id()),
                site: None,
            },
            guard: Cond::TRUE,
            written_value: Some(self.terms.constant(initial)),
            innermost_transaction: Vec::new(),
        });
        plan.cells.push(Cell {
            address,
            length,
            initial_value: initial,
            writes: smallvec![write],
            reads: smallvec![],
        });
    }

    fn add_events(
        &mut self,
        id: AccessId,
        at: &PossibleAddresses,
        tree: &TransactionTree,
        plan: &mut CellPlan,
    ) {
        let access = &self.accesses[id];
        if access.guard == Cond::FALSE {
            return;
        }
        let innermost = tree.transactions_denoted_by(access.transaction, &mut self.terms);
        if access.length == 0 {
            plan.events.push(GuardedEvent {
                event: event_of(access, None),
                guard: access.guard,
                written_value: None,
                innermost_transaction: innermost,
            });
        } else {
            self.add_memory_events(id, at, &innermost, plan);
        }
    }

    fn add_memory_events(
        &mut self,
        id: AccessId,
        at: &PossibleAddresses,
        innermost: &GuardedAlternatives<TxId>,
        plan: &mut CellPlan,
    ) {
        let access = &self.accesses[id];
        let terms = &mut self.terms;
        let memory = &self.program.memory;
        let unit_bits = memory.unit_bits();
        let is_fixed = at.valid.len() == 1 && !at.may_be_invalid;
        let mut loaded = Term::ZERO;
        let mut is_invalid = if at.may_be_invalid {
            access.guard
        } else {
            Cond::FALSE
        };
        let mut address_traps = Vec::new();
        for &address in &at.valid {
            let is_here = if is_fixed {
                Cond::TRUE
            } else {
                terms.equal_to(access.address, address)
            };
            let is_here = terms.mark_decided_early(is_here);
            let guard = terms.and(access.guard, is_here);
            is_invalid = terms.and_not(is_invalid, is_here);
            let own_traps = at
                .address_traps
                .iter()
                .filter(|address_trap| address_trap.address == address);
            address_traps.extend(own_traps.map(|address_trap| (address_trap, guard)));
            let place = AccessTarget {
                address,
                unit_bits,
                store_conversion_type: memory.store_conversion_type(address, access.value_type),
                load_conversion_type: memory.load_conversion_type(address, access.value_type),
                guard,
                innermost_transaction: innermost,
            };
            let value = plan.add_events_at(access, &place, terms);
            loaded = terms.ite(is_here, value, loaded);
        }
        let span = access.span;
        self.accesses[id].loaded_value = loaded;
        if let Some(trap) =
            self.record_trap(TrapKind::Error, span, Trap::INVALID_ACCESS, is_invalid)
        {
            trap.suggested_declaration = at
                .suggested_declaration
                .clone()
                .or(trap.suggested_declaration.take());
        }
        for (address_trap, reached) in address_traps {
            self.record_trap(address_trap.kind, span, address_trap.message, reached);
        }
    }
}
