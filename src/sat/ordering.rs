//! Solves a circuit in which some inputs compare the positions of items in a total order.
//!
//! The positions are integers in Z3's difference logic, so transitivity needs no clauses.

use rustc_hash::FxHashMap;

use super::assignment::Assignment;
use super::backend::SatSolver;
use super::circuit::{Circuit, Lit};
use super::clauses::ClauseWriter;
use super::z3::Z3Solver;
use crate::base::deadline::{Deadline, StopReason};

/// A circuit, together with an unknown total order of the items `0..count`.
pub(crate) struct OrderSolver {
    pub circuit: Circuit,
    item_count: usize,
    z3: Z3Solver,
    /// For each pair of items that has been compared, keyed with the lower number first, the input
    /// that is true if the lower-numbered item comes first in the order.
    comparisons: FxHashMap<(usize, usize), Lit>,
}

/// An order of the items and an assignment of the circuit that agree with each other.
pub(crate) struct OrderSolution<'s> {
    pub order: Vec<usize>,
    pub assignment: Assignment<'s>,
}

impl OrderSolver {
    pub fn new(item_count: usize, deadline: &Deadline) -> Self {
        Self {
            circuit: Circuit::new(deadline),
            item_count,
            z3: Z3Solver::for_total_order(item_count, deadline),
            comparisons: FxHashMap::default(),
        }
    }

    /// Returns the literal that holds if item `a` comes before item `b`.
    pub fn before(&mut self, a: usize, b: usize) -> Lit {
        if a == b {
            return Lit::FALSE;
        }
        let (smaller, larger) = (a.min(b), a.max(b));
        let compare = || {
            let input = self.circuit.new_input();
            // "At most" is enough, because items with equal positions are ordered by their numbers.
            self.z3.define_as_at_most(input, smaller, larger);
            input
        };
        let comparison = self.comparisons.entry((smaller, larger));
        comparison.or_insert_with(compare).negated_unless(a < b)
    }

    /// Finds an order and an assignment that meet all that has been required of the circuit.
    pub fn solve(&mut self) -> Result<Option<OrderSolution<'_>>, StopReason> {
        // Unit propagation is not run, because Z3 would never be told of a comparison that
        // propagation had settled.
        let mut clauses = ClauseWriter::default();
        for &lit in &self.circuit.pending_requirements {
            clauses.require(lit, &self.circuit, &mut self.z3)?;
        }
        if !self.z3.solve(&[])? {
            return Ok(None);
        }
        let mut order = Vec::from_iter(0..self.item_count);
        order.sort_by_cached_key(|&item| (self.z3.solved_position(item), item));
        let assignment = Assignment::of_solver(&self.circuit, Some(&self.z3));
        Ok(Some(OrderSolution { order, assignment }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_follows_its_comparisons_and_has_no_cycle() {
        let order_with = |pairs: &[(usize, usize)]| {
            let mut solver = OrderSolver::new(3, Deadline::NEVER);
            for &(a, b) in pairs {
                let is_before = solver.before(a, b);
                solver.circuit.require(is_before);
            }
            solver.solve().unwrap().map(|solution| solution.order)
        };
        assert_eq!(order_with(&[(2, 0), (0, 1)]), Some(vec![2, 0, 1]));
        assert_eq!(order_with(&[(2, 0), (0, 1), (1, 2)]), None);
        assert_eq!(order_with(&[(1, 1)]), None);
    }
}
