//! A graph of the transactions that must come before others, each edge with its reason.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::{Because, Time, Txn};

/// The first nodes are the transactions. The rest are moments, so that real time takes few edges,
/// which have no other reason.
pub(super) struct Precedence {
    graph: DiGraph<Option<Txn>, Option<Because>>,
    spans: Vec<(Txn, Time, Time)>,
}

impl Precedence {
    /// Takes each transaction with its begin and end.
    pub fn new(transactions: &[(Txn, Time, Time)]) -> Self {
        let mut graph = DiGraph::new();
        for &(txn, ..) in transactions.iter() {
            graph.add_node(Some(txn));
        }
        let bounds = transactions
            .iter()
            .enumerate()
            .flat_map(|(index, &(_, begin, end))| [(begin, false, index), (end, true, index)]);
        let mut bounds: Vec<(Time, bool, usize)> =
            bounds.filter(|bound| bound.0 != Time::MAX).collect();
        bounds.sort_unstable();
        let mut now = None;
        for (_, is_end, index) in bounds {
            if is_end {
                let moment = graph.add_node(None);
                for earlier in now
                    .replace(moment)
                    .into_iter()
                    .chain([NodeIndex::new(index)])
                {
                    graph.add_edge(earlier, moment, None);
                }
            } else if let Some(moment) = now {
                graph.add_edge(moment, NodeIndex::new(index), None);
            }
        }
        Self {
            graph,
            spans: transactions.into(),
        }
    }

    pub fn add(&mut self, first: usize, second: usize, because: Because) {
        if first != second {
            self.graph
                .add_edge(NodeIndex::new(first), NodeIndex::new(second), Some(because));
        }
    }

    /// The transactions in an order that respects every edge, or a shortest cycle with the reason
    /// for each step.
    pub fn order(&self) -> Result<Vec<Txn>, Vec<(Txn, Because)>> {
        let components = kosaraju_scc(&self.graph);
        let Some(tangle) = components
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
        let cost = |edge: petgraph::graph::EdgeReference<Option<Because>>| {
            usize::from(self.graph[edge.target()].is_some())
        };
        let starts = tangle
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
            let (txn, _, end) = *self.spans.get(node.index())?;
            let later = &nodes[position + 1..];
            let (_, begin, _) = *later.iter().find_map(|next| self.spans.get(next.index()))?;
            let because = *self.graph.edges_connecting(node, later[0]).last()?.weight();
            Some((txn, because.unwrap_or(Because::RealTime(end, begin))))
        };
        Err(nodes.iter().enumerate().filter_map(step).collect())
    }
}
