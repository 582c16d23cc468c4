//! Acyclicity as a Boolean formula, by vertex elimination.
//!
//! Events are taken out one by one, and their predecessors joined to their successors. That keeps
//! every cycle, only shorter, until it is a loop on one event. The formula is exact, so it may be
//! negated.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::circuit::{Circuit, Lit, Operands};
use super::matrix::{Matrix, Row};
use crate::base::deadline::Stop;

impl Matrix {
    pub fn has_cycle(&self, circuit: &mut Circuit) -> Result<Lit, Stop> {
        let mut graph = EliminationGraph {
            successors: vec![BTreeMap::new(); self.size()],
            predecessors: vec![BTreeSet::new(); self.size()],
            self_loops: Vec::new(),
        };
        for (from, to, lit) in self.pairs() {
            graph.add_edge(from, to, lit);
        }
        let mut remaining: Vec<usize> = (0..self.size()).collect();
        // An event that can lie on no cycle goes first, and for nothing.
        while let Some(cheapest) = remaining
            .iter()
            .position_min_by_key(|event| graph.cost(*event))
        {
            graph.eliminate(remaining.swap_remove(cheapest), circuit)?;
        }
        Ok(circuit.any(graph.self_loops))
    }
}

struct EliminationGraph {
    /// From each event to each other, the ways in which there may be an edge.
    successors: Vec<BTreeMap<usize, Operands>>,
    predecessors: Vec<BTreeSet<usize>>,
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

    /// How many pairs its elimination joins.
    fn cost(&self, event: usize) -> usize {
        self.successors[event].len() * self.predecessors[event].len()
    }

    fn is_certain(&self, from: usize, to: usize) -> bool {
        self.successors[from]
            .get(&to)
            .is_some_and(|ways| ways[0] == Lit::TRUE)
    }

    fn eliminate(&mut self, middle: usize, circuit: &mut Circuit) -> Result<(), Stop> {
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
                if !self.is_certain(from, to) {
                    self.add_edge(from, to, circuit.and(first, second));
                    joined += 1;
                }
            }
        }
        circuit.check(joined)
    }
}
