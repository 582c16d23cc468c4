//! Runs a model's automata from one event of a graph, to see whether that event closes a forbidden
//! cycle or may raise a flag.
//!
//! Nothing is stored between two checks, and a check looks only at what the event leads to.

use super::graph::{Graph, Node, NodeId, NodeRole, Source};
use crate::base::id::{Id, IdVec};
use crate::execution::Link;
use crate::model::automaton::{
    Automata, ConflictOrdering, EdgeKind, FlagTrigger, StateId, Transition,
};

/// The memory for searches through pairs of a node and a state.
pub(super) struct ConsistencyChecker<'a> {
    automata: &'a Automata,
    /// For each state, the number of transitions of all earlier states.
    transition_offsets: IdVec<StateId, usize>,
    transition_count: usize,
    /// The number of the current search. A mark with another number is stale.
    search_number: u64,
    /// For each node and state, the last search that reached the pair.
    last_reached_in_search: Vec<u64>,
    /// For each thread and `po` transition, a search, and the index from which that search has
    /// already followed the transition into the thread.
    po_followed_from_index: Vec<(u64, usize)>,
    pending: Vec<(NodeId, StateId)>,
}

impl<'a> ConsistencyChecker<'a> {
    pub fn new(automata: &'a Automata) -> Self {
        let mut transition_count = 0;
        let mut count_before = |own: &Vec<Transition>| {
            transition_count += own.len();
            transition_count - own.len()
        };
        Self {
            automata,
            transition_offsets: automata
                .nfa
                .transitions
                .iter()
                .map(&mut count_before)
                .collect(),
            transition_count,
            search_number: 0,
            last_reached_in_search: Vec::new(),
            po_followed_from_index: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Returns whether `id` is on a forbidden cycle. It must be the last node of its thread, and no
    /// read may take its value, so that only `co` and `fr` leave it.
    pub fn closes_cycle<S>(&mut self, graph: &Graph<S>, id: NodeId) -> bool {
        let node = &graph.nodes[id];
        if node.event_class == 0 || overwriters(graph, id).is_empty() {
            return false;
        }
        let automata = self.automata;
        automata.cycle_searches.iter().any(|&(start, goal)| {
            self.begin_search(graph);
            for (number, transition) in automata.nfa.transitions[start].iter().enumerate() {
                if transition.kind.is_co_or_fr() && transition.from & node.event_class != 0 {
                    self.follow_transition(graph, id, start, number);
                }
            }
            self.search_reaches(graph, id, goal, false)
        })
    }

    /// Returns whether `id` conflicts with another access that no path is known to order it with.
    pub fn may_raise_flag<S>(&mut self, graph: &Graph<S>, id: NodeId) -> bool {
        let automata = self.automata;
        automata.flag_triggers.iter().any(|trigger| match trigger {
            FlagTrigger::UnorderedPair(order) => self.has_unordered_conflict(graph, id, order),
            FlagTrigger::Never | FlagTrigger::Unknown => false,
        })
    }

    fn has_unordered_conflict<S>(
        &mut self,
        graph: &Graph<S>,
        id: NodeId,
        order: &ConflictOrdering,
    ) -> bool {
        let node = &graph.nodes[id];
        let Some(cell) = node.cell.filter(|_| node.event_class != 0) else {
            return false;
        };
        let conflicts = order.conflicting_classes[node.event_class.trailing_zeros() as usize];
        if conflicts == 0 {
            return false;
        }
        let cell = &graph.cells[cell];
        let is_rival =
            |other: &Node<S>| other.event_class & conflicts != 0 && other.thread != node.thread;
        let rivals = cell
            .writes
            .iter()
            .chain(&cell.reads)
            .filter(|&&other| is_rival(&graph.nodes[other]));
        let is_covered = |own: &Node<S>| {
            let is_later = |&other: &NodeId| {
                let other = &graph.nodes[other];
                other.thread == own.thread && other.po_rank > own.po_rank
            };
            order.is_closed_under_po && rivals.clone().any(is_later)
        };
        if rivals
            .clone()
            .any(|&rival| !graph.nodes[rival].is_within_clock(&node.clock))
        {
            return true;
        }
        rivals
            .clone()
            .filter(|&&rival| !is_covered(&graph.nodes[rival]))
            .any(|&rival| {
                self.begin_search(graph);
                self.mark_reached(rival, order.start);
                !self.search_reaches(graph, id, order.end, true)
            })
    }

    fn begin_search<S>(&mut self, graph: &Graph<S>) {
        self.search_number += 1;
        self.pending.clear();
        let pairs = graph.nodes.len() * self.transition_offsets.len();
        if self.last_reached_in_search.len() < pairs {
            self.last_reached_in_search.resize(pairs, 0);
            self.po_followed_from_index
                .resize(graph.threads.len() * self.transition_count, (0, 0));
        }
    }

    fn mark_reached(&mut self, node: NodeId, state: StateId) {
        let mark = &mut self.last_reached_in_search
            [node.index() * self.transition_offsets.len() + state.index()];
        if std::mem::replace(mark, self.search_number) != self.search_number {
            self.pending.push((node, state));
        }
    }

    /// Goes on with the current search, and returns whether it reaches `target` in the state
    /// `goal`. A search that `is_causal` stays among the nodes that `target` depends on and follows
    /// no `co` or `fr`, so its path lasts as long as `target` does.
    fn search_reaches<S>(
        &mut self,
        graph: &Graph<S>,
        target: NodeId,
        goal: StateId,
        is_causal: bool,
    ) -> bool {
        let automata = self.automata;
        let goal_mark = target.index() * self.transition_offsets.len() + goal.index();
        while let Some((id, state)) = self.pending.pop() {
            if self.last_reached_in_search[goal_mark] == self.search_number {
                return true;
            }
            let node = &graph.nodes[id];
            if is_causal && !node.is_within_clock(&graph.nodes[target].clock) {
                continue;
            }
            if let NodeRole::Read(_) = node.role
                && let Some(write) = graph.fused_write(node)
            {
                self.mark_reached(write, state);
            }
            for (number, transition) in automata.nfa.transitions[state].iter().enumerate() {
                if transition.from & node.event_class != 0
                    && !(is_causal && transition.kind.is_co_or_fr())
                {
                    self.follow_transition(graph, id, state, number);
                }
            }
        }
        false
    }

    /// Reaches each node that the transition `number` of `state` leads to from `id`.
    fn follow_transition<S>(
        &mut self,
        graph: &Graph<S>,
        id: NodeId,
        state: StateId,
        number: usize,
    ) {
        let transition = self.automata.nfa.transitions[state][number];
        let node = &graph.nodes[id];
        let is_write = matches!(node.role, NodeRole::Write(_));
        let thread = &graph.threads[node.thread].nodes;
        let later = || {
            let after = &thread[node.index as usize + 1..];
            &after[after
                .iter()
                .take_while(|&&other| graph.nodes[other].po_rank == node.po_rank)
                .count()..]
        };
        let is_internal = |other: &Node<S>| other.thread == node.thread;
        let take =
            |checker: &mut Self, candidates: &[NodeId], is_wanted: &dyn Fn(&Node<S>) -> bool| {
                for &candidate in candidates {
                    let other = &graph.nodes[candidate];
                    if other.event_class & transition.target_classes != 0 && is_wanted(other) {
                        checker.mark_reached(candidate, transition.next_state);
                    }
                }
            };
        match transition.kind {
            EdgeKind::Identity => take(self, &[id], &|_| true),
            EdgeKind::Po => {
                let first = thread.len() - later().len();
                let slot = node.thread.index() * self.transition_count
                    + self.transition_offsets[state]
                    + number;
                let (search, from) = self.po_followed_from_index[slot];
                let end = if search == self.search_number {
                    from
                } else {
                    thread.len()
                };
                if first < end {
                    self.po_followed_from_index[slot] = (self.search_number, first);
                    take(self, &thread[first..end], &|_| true);
                }
            }
            EdgeKind::PoSameCell => take(self, later(), &|other| {
                node.cell.is_some() && other.cell == node.cell
            }),
            EdgeKind::PoOtherCell => take(self, later(), &|other| {
                node.cell.is_none() || other.cell != node.cell
            }),
            EdgeKind::Link(link) => take(self, later(), &|other| is_linked(node, link, other)),
            EdgeKind::Rfi | EdgeKind::Rfe => {
                if let Some(cell) = node.cell.filter(|_| is_write) {
                    take(self, &graph.cells[cell].reads, &|read| {
                        read.role == NodeRole::Read(Source::Write(id))
                            && is_internal(read) == (transition.kind == EdgeKind::Rfi)
                    });
                }
            }
            kind @ (EdgeKind::Coi | EdgeKind::Coe | EdgeKind::Fri | EdgeKind::Fre) => {
                if is_write == matches!(kind, EdgeKind::Coi | EdgeKind::Coe) {
                    // Skipping aborted writes keeps a read of the last visible write free of edges.
                    take(self, overwriters(graph, id), &|write| {
                        is_internal(write) == matches!(kind, EdgeKind::Coi | EdgeKind::Fri)
                            && !(is_internal(write) && write.po_rank == node.po_rank)
                            && (is_write || !write.transaction_membership.is_aborted())
                    });
                }
            }
            EdgeKind::Unknown
            | EdgeKind::Internal
            | EdgeKind::ExternalSameCell
            | EdgeKind::ExternalOtherCell => {}
        }
    }
}

/// Returns the writes that follow the write `id` in `co`, or that follow the source of the read
/// `id`.
fn overwriters<S>(graph: &Graph<S>, id: NodeId) -> &[NodeId] {
    match (graph.nodes[id].role, graph.nodes[id].cell) {
        (NodeRole::Read(source), Some(cell)) => graph.writes_after(cell, source),
        (NodeRole::Write(_), Some(cell)) => graph.writes_after(cell, Source::Write(id)),
        _ => &[],
    }
}

fn is_linked<S>(from: &Node<S>, link: Link, to: &Node<S>) -> bool {
    let (Some(from), Some(to)) = (from.event(), to.event()) else {
        return false;
    };
    to.is_linked_from(from, link)
}
