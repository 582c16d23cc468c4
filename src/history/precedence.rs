//! Builds the precedence graph of transactions, in which each edge records why one transaction must
//! come before another.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::{EventIndex, OrderReason, Txn};

/// The real-time interval of a transaction. The end is `EventIndex::MAX` if the transaction is
/// incomplete.
#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    pub txn: Txn,
    pub begin: EventIndex,
    pub end: EventIndex,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum LifetimeEndpoint {
    Begin,
    End,
}

/// A graph of which transactions must precede which. The first nodes are the transactions. The
/// other nodes are moments in time, chained by unlabelled edges so that real time needs few edges.
pub(super) struct PrecedenceGraph {
    graph: DiGraph<Option<Txn>, Option<OrderReason>>,
    lifetimes: Vec<Lifetime>,
}

impl PrecedenceGraph {
    /// Creates the graph of the real-time order between the given transactions.
    pub fn new(lifetimes: Vec<Lifetime>) -> Self {
        let mut graph = DiGraph::new();
        let mut bounds = Vec::new();
        for lifetime in &lifetimes {
            let node = graph.add_node(Some(lifetime.txn));
            bounds.push((lifetime.begin, LifetimeEndpoint::Begin, node));
            bounds.push((lifetime.end, LifetimeEndpoint::End, node));
        }
        bounds.retain(|&(time, ..)| time != EventIndex::MAX);
        bounds.sort_unstable();
        let mut now = None;
        for (_, bound, node) in bounds {
            if bound == LifetimeEndpoint::End {
                let moment = graph.add_node(None);
                if let Some(earlier) = now.replace(moment) {
                    graph.add_edge(earlier, moment, None);
                }
                graph.add_edge(node, moment, None);
            } else if let Some(moment) = now {
                graph.add_edge(moment, node, None);
            }
        }
        Self { graph, lifetimes }
    }

    /// Adds an edge between the transactions with the indices `first` and `second`, if they differ.
    pub fn add_precedence_edge(&mut self, first: usize, second: usize, because: OrderReason) {
        if first != second {
            self.graph
                .add_edge(NodeIndex::new(first), NodeIndex::new(second), Some(because));
        }
    }

    /// Sorts the transactions topologically, or else returns a short cycle with the reason for each
    /// of its edges.
    pub fn topological_order(&self) -> Result<Vec<Txn>, Vec<(Txn, OrderReason)>> {
        let components = kosaraju_scc(&self.graph);
        let Some(component) = components
            .iter()
            .filter(|component| component.len() > 1)
            .min_by_key(|component| component.len())
        else {
            return Ok(components
                .into_iter()
                .rev()
                .filter_map(|component| self.graph[component[0]])
                .collect());
        };
        Err(self.shortest_cycle(component))
    }

    /// Returns the shortest cycle through any of the first 64 transactions of a strongly connected
    /// component. Only transactions count towards a cycle's length.
    fn shortest_cycle(&self, component: &[NodeIndex]) -> Vec<(Txn, OrderReason)> {
        let cost = |edge: petgraph::graph::EdgeReference<Option<OrderReason>>| {
            usize::from(self.graph[edge.target()].is_some())
        };
        let starts = component
            .iter()
            .copied()
            .filter(|&node| self.graph[node].is_some())
            .take(64);
        let cycles = starts.flat_map(|start| {
            self.graph.neighbors(start).filter_map(move |next| {
                let (length, rest) = astar(&self.graph, next, |node| node == start, cost, |_| 0)?;
                Some((
                    length + usize::from(self.graph[next].is_some()),
                    [vec![start], rest].concat(),
                ))
            })
        });
        let (_, nodes) = cycles.min().unwrap_or_default();
        let step = |(position, &node): (usize, &NodeIndex)| {
            let Lifetime { txn, end, .. } = *self.lifetimes.get(node.index())?;
            let later = &nodes[position + 1..];
            let begin = later
                .iter()
                .find_map(|next| self.lifetimes.get(next.index()))?
                .begin;
            let because = *self.graph.edges_connecting(node, later[0]).last()?.weight();
            Some((txn, because.unwrap_or(OrderReason::RealTime(end, begin))))
        };
        nodes.iter().enumerate().filter_map(step).collect()
    }
}
