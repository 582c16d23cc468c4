//! Turns a graph into a concrete execution, which the judge and the reports understand.

use super::graph::{Graph, Node, NodeId, NodeRole, Source};
use super::promises::PromiseFulfilment;
use crate::base::id::{Id, IdVec};
use crate::execution::{
    AccessId, CellId, Event, Execution, Fate, Forest, Kind, Link, Site, Tag, Tags, ThreadId, TxId,
};
use crate::program::concrete::{Place, ThreadState};
use crate::program::{Program, State, TmOperationRecord, Witness};

/// The links that a thread's events can have.
const LINKS: [Link; 9] = [
    Link::Addr,
    Link::Data,
    Link::Ctrl,
    Link::PickAddr,
    Link::PickData,
    Link::PickCtrl,
    Link::Rmw,
    Link::AmoData,
    Link::AmoPick,
];

/// The first number that an execution gives to its cells, its accesses and its transactions.
#[derive(Clone, Copy, Default)]
pub(super) struct FirstIds {
    pub cell: usize,
    pub access: u32,
    pub transaction: usize,
}

/// A graph as a concrete execution, with what relates the two.
pub(super) struct ExportedGraph {
    pub execution: Execution,
    /// The value that each event writes, if it is a write.
    written_values: Vec<Option<u64>>,
    /// The place of each cell of the execution, in the order of their ids.
    pub cell_places: Vec<Place>,
    /// For each thread, the number of its first access in the execution.
    pub first_access: IdVec<ThreadId, u32>,
}

/// Builds the execution of one graph.
struct Exporter<'g> {
    graph: &'g Graph<ThreadState>,
    events: Vec<Event>,
    written_values: Vec<Option<u64>>,
    innermost_transactions: Vec<Option<TxId>>,
    /// For each cell that the graph accesses, its id in the execution and the position of its
    /// initial write.
    cells: IdVec<CellId, Option<(CellId, usize)>>,
    /// The position in the execution of each node that is an event.
    event_positions: IdVec<NodeId, usize>,
}

pub(super) fn export(
    graph: &Graph<ThreadState>,
    fulfilment: &PromiseFulfilment,
    program: &Program,
    first: FirstIds,
) -> ExportedGraph {
    let mut exporter = Exporter {
        graph,
        events: Vec::new(),
        written_values: Vec::new(),
        innermost_transactions: Vec::new(),
        cells: IdVec::filled(None, graph.cells.len()),
        event_positions: IdVec::filled(0, graph.nodes.len()),
    };
    let places = exporter.add_initial_writes(program, first.cell);
    let mut declared = vec![(None, Kind::Isolated, Fate::Committed); first.transaction];
    let mut first_access = IdVec::default();
    let mut accesses = first.access;
    for thread in graph.threads.iter() {
        let offset = declared.len();
        let tx = move |own: u32| TxId::new(offset + own as usize);
        let records = thread.next_point.state().transactions.iter();
        declared.extend(records.map(|record| (record.parent.map(tx), record.kind, record.fate)));
        first_access.push(accesses);
        for &id in &thread.nodes {
            exporter.add_event(id, accesses, tx);
        }
        accesses += thread.next_point.state().access_count();
    }
    let mut execution = Execution::new(std::mem::take(&mut exporter.events));
    if declared.len() > first.transaction {
        execution.transactions = Forest::new(
            &declared,
            std::mem::take(&mut exporter.innermost_transactions),
        );
    }
    exporter.add_links(&mut execution);
    exporter.add_rf_and_co(&mut execution, fulfilment);
    ExportedGraph {
        execution,
        written_values: exporter.written_values,
        cell_places: places,
        first_access,
    }
}

impl Exporter<'_> {
    fn add_initial_writes(&mut self, program: &Program, first_cell: usize) -> Vec<Place> {
        let mut is_used = IdVec::filled(false, self.graph.cells.len());
        for cell in self.graph.nodes.iter().filter_map(|node| node.cell) {
            is_used[cell] = true;
        }
        let mut places = Vec::new();
        for &cell in self
            .graph
            .sorted_cells()
            .iter()
            .filter(|&&cell| is_used[cell])
        {
            let place = self.graph.cells[cell].place;
            let id = CellId::new(first_cell + places.len());
            let watched = Tags::from(Tag::Watched)
                .when(program.condition_observes_memory(place.address, place.length));
            self.cells[cell] = Some((id, self.events.len()));
            self.events.push(Event {
                tags: Tags::of(&[Tag::Write, Tag::Initial]) | watched,
                cell: Some(id),
                site: None,
            });
            self.written_values.push(Some(place.initial_value));
            self.innermost_transactions.push(None);
            places.push(place);
        }
        places
    }

    fn add_event(&mut self, id: NodeId, first_access: u32, tx: impl Fn(u32) -> TxId) {
        let node = &self.graph.nodes[id];
        let Some(event) = node.event() else {
            return;
        };
        if !event.is_fused_with_read {
            let shifted = |access: AccessId| AccessId(first_access + access.0);
            self.events.push(Event {
                tags: event.tags,
                cell: node.cell.and_then(|cell| Some(self.cells[cell]?.0)),
                site: Some(Site {
                    access: shifted(event.site.access),
                    instruction_first_access: shifted(event.site.instruction_first_access),
                    ..event.site
                }),
            });
            self.written_values.push(None);
            self.innermost_transactions.push(event.transaction.map(tx));
        }
        self.event_positions[id] = self.events.len() - 1;
        self.written_values[self.events.len() - 1] = event.written_value;
    }

    fn add_links(&self, execution: &mut Execution) {
        for thread in self.graph.threads.iter() {
            let event =
                |&id: &NodeId| Some((self.event_positions[id], self.graph.nodes[id].event()?));
            let events: Vec<_> = thread.nodes.iter().filter_map(event).collect();
            for (&(to, later), link) in itertools::iproduct!(&events, LINKS) {
                for access in later
                    .dependencies(link)
                    .into_iter()
                    .flat_map(|own| own.accesses())
                {
                    let first =
                        events.partition_point(|(_, earlier)| earlier.access_number < access);
                    for &(from, earlier) in events[first..]
                        .iter()
                        .take_while(|(_, earlier)| earlier.access_number == access)
                    {
                        if later.is_linked_from(earlier, link) {
                            execution.links[link as usize].insert(from, to);
                        }
                    }
                }
            }
        }
    }

    fn add_rf_and_co(&self, execution: &mut Execution, fulfilment: &PromiseFulfilment) {
        for (id, cell) in self.graph.cells.entries() {
            let Some((_, initial)) = self.cells[id] else {
                continue;
            };
            let writes = cell.writes.iter().map(|&write| self.event_positions[write]);
            let order: Vec<usize> = [initial].into_iter().chain(writes).collect();
            for (index, &earlier) in order.iter().enumerate() {
                for &later in &order[index + 1..] {
                    execution.co.insert(earlier, later);
                }
            }
            for &read in &cell.reads {
                match self.graph.nodes[read] {
                    Node {
                        role: NodeRole::Read(Source::Initial),
                        ..
                    } => execution.rf.insert(initial, self.event_positions[read]),
                    Node {
                        role: NodeRole::Read(Source::Write(write)),
                        ..
                    } => execution
                        .rf
                        .insert(self.event_positions[write], self.event_positions[read]),
                    _ => {}
                }
            }
        }
        for &(read, write) in fulfilment {
            execution
                .rf
                .insert(self.event_positions[write], self.event_positions[read]);
        }
    }
}

impl ExportedGraph {
    /// Fills in the value of each event, for a model whose flags compare values.
    pub fn add_values(&mut self) {
        let value = |event: usize| {
            self.written_values[event]
                .or_else(|| self.written_values[self.execution.source_of(event)?])
        };
        self.execution.values = (0..self.execution.event_count()).map(value).collect();
    }

    pub fn into_witness(self, graph: &Graph<ThreadState>, state: State) -> Witness {
        let notes = graph
            .threads
            .iter()
            .flat_map(|thread| thread.next_point.state().stm_operations.iter());
        let shifted = |note: &TmOperationRecord<u64>| TmOperationRecord {
            preceding_accesses: self.first_access[note.thread] as usize + note.preceding_accesses,
            ..note.clone()
        };
        Witness {
            tm_operations: notes.map(shifted).collect(),
            execution: self.execution,
            written_values: self.written_values,
            final_state: state,
        }
    }
}
