//! Makes witnesses of graphs, together with the tables that give their events names and lines.

use super::export::{FirstIds, export};
use super::graph::Graph;
use super::promises::PromiseFulfilment;
use crate::base::id::Id;
use crate::execution::{AccessId, Site};
use crate::program::concrete::ThreadState;
use crate::program::{
    Cell, Cond, GuardedAccess, GuardedTransaction, PreExecution, Program, State, Term, Witness,
};

/// The cells, accesses and transactions of all the witnesses of one search. Reports look those up
/// in a pre-execution, so they are kept in one that has no events and cannot be searched.
pub(super) struct WitnessTables<'a> {
    program: &'a Program,
    pub pre_execution: PreExecution,
}

impl<'a> WitnessTables<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            pre_execution: PreExecution::without_events(program),
        }
    }

    /// Returns `graph` as a witness with the given final `state`, and adds what it refers to.
    pub fn add_witness(
        &mut self,
        graph: &Graph<ThreadState>,
        fulfilment: &PromiseFulfilment,
        state: State,
    ) -> Witness {
        let pre = &mut self.pre_execution;
        let first = FirstIds {
            cell: pre.cells.len(),
            access: pre.accesses.len() as u32,
            transaction: pre.transactions.len(),
        };
        let exported = export(graph, fulfilment, self.program, first);
        for place in &exported.cell_places {
            pre.cells.push(Cell {
                address: place.address,
                length: place.length,
                initial_value: place.initial_value,
                writes: Default::default(),
                reads: Default::default(),
            });
        }
        for (thread, own) in graph.threads.entries() {
            let state = own.next_point.state();
            for number in 0..state.access_count() {
                let access = pre.accesses.next_id();
                let mut events = own.nodes.iter().filter_map(|&id| graph.nodes[id].event());
                let event = events.find(|event| event.access_number == number);
                let instruction =
                    event.and_then(|event| self.program.threads[thread].ops[event.pc].0.access());
                pre.accesses.push(GuardedAccess {
                    site: Site {
                        thread,
                        access,
                        instruction_first_access: event.map_or(access, |event| {
                            AccessId(
                                exported.first_access[thread]
                                    + event.site.instruction_first_access.0,
                            )
                        }),
                        po_rank: access.index() as u32,
                        register: None,
                        is_torn: false,
                    },
                    tags: event.map(|event| event.tags).unwrap_or_default(),
                    guard: Cond::FALSE,
                    address: Term::ZERO,
                    length: instruction.map_or(0, |access| access.length),
                    value_type: instruction.and_then(|access| access.value_type),
                    stored_value: None,
                    loaded_value: Term::ZERO,
                    transaction: Term::ZERO,
                    span: event.map(|event| event.span).unwrap_or_default(),
                    label: instruction.and_then(|access| access.label.clone()),
                });
            }
            for record in state.transactions.iter() {
                pre.transactions.push(GuardedTransaction {
                    name: self.program.transactions[record.declaration].name.clone(),
                    kind: record.kind,
                    begun: Cond::FALSE,
                    aborts: Cond::FALSE,
                    parent: Vec::new(),
                    ancestry: Vec::new(),
                });
            }
        }
        exported.into_witness(graph, state)
    }
}
