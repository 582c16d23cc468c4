//! Encodes the existence of a cycle as a Boolean formula, by vertex elimination.
//!
//! The events are removed one at a time, and the predecessors of each are joined to its successors.
//! This shortens every cycle but keeps it, until it is a self-loop on one event. The formula is
//! exact, so it may be negated.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::circuit::{Circuit, Lit, Operands};
use super::matrix::{Matrix, Row};
use crate::base::deadline::StopReason;

impl Matrix {
    /// Returns the literal that is true exactly if the relation has a cycle.
    pub fn has_cycle(&self, circuit: &mut Circuit) -> Result<Lit, StopReason> {
        let mut graph = EliminationGraph {
            successors: vec![BTreeMap::new(); self.size()],
            predecessors: vec![BTreeSet::new(); self.size()],
            self_loops: Vec::new(),
        };
        for (from, to, lit) in self.pairs() {
            graph.add_edge(from, to, lit);
        }
        let mut remaining: Vec<usize> = (0..self.size()).collect();
        // Eliminating the cheapest event first keeps the formula small. An event with no
        // predecessors or no successors costs no gates.
        while let Some(cheapest) = remaining
            .iter()
            .position_min_by_key(|event| graph.elimination_cost(*event))
        {
            graph.eliminate(remaining.swap_remove(cheapest), circuit)?;
        }
        debug_assert!(
            graph.successors.iter().all(BTreeMap::is_empty),
            "only self-loops are left once every event is eliminated"
        );
        Ok(circuit.any(graph.self_loops))
    }
}

/// The graph of possible edges among the events that vertex elimination has not yet removed.
struct EliminationGraph {
    /// For each event, its possible successors. An edge is present if any of its literals is true.
    successors: Vec<BTreeMap<usize, Operands>>,
    predecessors: Vec<BTreeSet<usize>>,
    /// The literals of the self-loops found so far. The relation has a cycle if any of them is
    /// true.
    self_loops: Vec<Lit>,
}

impl EliminationGraph {
    fn add_edge(&mut self, from: usize, to: usize, lit: Lit) {
        if lit == Lit::FALSE {
            return;
        }
        if from == to {
            self.self_loops.push(lit);
        } else {
            self.successors[from].entry(to).or_default().push(lit);
            self.predecessors[to].insert(from);
        }
    }

    /// Returns how many pairs of a predecessor and a successor the elimination of `event` would
    /// join.
    fn elimination_cost(&self, event: usize) -> usize {
        self.successors[event].len() * self.predecessors[event].len()
    }

    fn is_edge_certain(&self, from: usize, to: usize) -> bool {
        self.successors[from]
            .get(&to)
            .is_some_and(|ways| ways[0] == Lit::TRUE)
    }

    /// Removes the event `middle`, and adds an edge from each of its predecessors to each of its
    /// successors.
    fn eliminate(&mut self, middle: usize, circuit: &mut Circuit) -> Result<(), StopReason> {
        let targets = std::mem::take(&mut self.successors[middle]);
        for &to in targets.keys() {
            self.predecessors[to].remove(&middle);
        }
        let mut incoming = Vec::new();
        for from in std::mem::take(&mut self.predecessors[middle]) {
            if let Some(ways) = self.successors[from].remove(&middle) {
                incoming.push((from, ways));
            }
        }
        if incoming.is_empty() || targets.is_empty() {
            return Ok(());
        }
        let outgoing: Row = targets
            .into_iter()
            .map(|(to, ways)| (to, circuit.any(ways)))
            .collect();
        let mut joined = 0;
        for (from, ways) in incoming {
            let first = circuit.any(ways);
            for &(to, second) in &outgoing {
                if !self.is_edge_certain(from, to) {
                    self.add_edge(from, to, circuit.and(first, second));
                    joined += 1;
                }
            }
        }
        circuit.check_limits(joined)
    }
}
