//! Finds shortest paths and cycles in a relation.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::base::relation::Relation;

/// A relation as a weighted graph on events, for finding shortest paths and cycles.
pub(super) struct RelationGraph(DiGraph<(), usize>);

impl RelationGraph {
    /// Builds the graph of `relation`. Among equally long paths, searches prefer the path with the
    /// fewest edges outside `plain`.
    pub fn new(relation: &Relation, plain: &Relation) -> Self {
        let mut graph = DiGraph::new();
        for _ in 0..relation.size() {
            graph.add_node(());
        }
        for (from, to) in relation.pairs() {
            graph.add_edge(
                NodeIndex::new(from),
                NodeIndex::new(to),
                relation.size() + usize::from(!plain.contains(from, to)),
            );
        }
        Self(graph)
    }

    /// Returns the cost and the events of a shortest path of at least one edge from `from` to `to`.
    /// The events include both ends.
    pub fn shortest_path(&self, from: usize, to: usize) -> Option<(usize, Vec<usize>)> {
        let start = NodeIndex::new(from);
        let goal = NodeIndex::new(to);
        let search = |start| {
            astar(
                &self.0,
                start,
                |node| node == goal,
                |edge| *edge.weight(),
                |_| 0,
            )
        };
        let (cost, nodes) = if from == to {
            let closed = self.0.edges(start).filter_map(|edge| {
                search(edge.target()).map(|(cost, rest)| (cost + edge.weight(), rest))
            });
            closed
                .min()
                .map(|(cost, rest)| (cost, [vec![start], rest].concat()))?
        } else {
            search(start)?
        };
        Some((cost, nodes.into_iter().map(NodeIndex::index).collect()))
    }

    /// Returns the events of a shortest cycle, starting and ending with its earliest event.
    pub fn shortest_cycle(&self) -> Option<Vec<usize>> {
        let is_cyclic = |component: &Vec<NodeIndex>| {
            component.len() > 1 || self.0.contains_edge(component[0], component[0])
        };
        let members = kosaraju_scc(&self.0)
            .into_iter()
            .filter(is_cyclic)
            .flatten();
        let cycles = members.filter_map(|node| self.shortest_path(node.index(), node.index()));
        // Among equally short cycles, prefer the one that leaves a transaction by its last event,
        // as the figures of Dongol, Jagadeesan and Riely do.
        let from_earliest = cycles.filter_map(|(cost, mut events)| {
            events.pop();
            let earliest = (0..events.len()).min_by_key(|&index| events[index])?;
            events.rotate_left(earliest);
            events.push(events[0]);
            Some((cost, std::cmp::Reverse(events)))
        });
        from_earliest.min().map(|(_, events)| events.0)
    }
}
