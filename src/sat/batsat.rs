//! Implements [`SatSolver`] with the batsat crate.
//!
//! Z3 takes some microseconds to receive each clause, and milliseconds for each answer. When
//! thousands of easy formulas are solved, that overhead is nearly all of the time, so batsat is
//! quicker.

use batsat::{BasicSolver, SolverInterface, Var, lbool};

use super::backend::SatSolver;
use super::circuit::Lit;
use crate::base::deadline::{Deadline, StopReason};

/// A small SAT solver that runs in this process and has negligible start-up time.
pub(crate) struct Batsat {
    solver: BasicSolver,
    deadline: Deadline,
    /// The batsat variable for each gate that has occurred in a clause or an assumption, indexed by
    /// gate.
    variables: Vec<Option<Var>>,
}

impl Batsat {
    pub fn new(deadline: &Deadline) -> Self {
        let mut solver = BasicSolver::default();
        let own = deadline.clone();
        solver.cb_mut().set_stop(move || own.check().is_err());
        Self {
            solver,
            deadline: deadline.clone(),
            variables: Vec::new(),
        }
    }

    /// Returns a new variable, for a caller that writes its own clauses and has no circuit.
    pub fn new_variable(&mut self) -> Lit {
        let lit = Lit::of_gate(self.variables.len());
        self.batsat_literal(lit);
        lit
    }

    /// Returns whether `assumption` is among the assumptions that made the last call of `solve`
    /// unsatisfiable.
    pub fn is_in_unsat_core(&self, assumption: Lit) -> bool {
        self.variable(assumption)
            .is_some_and(|variable| self.solver.unsat_core_contains_var(variable))
    }

    fn variable(&self, lit: Lit) -> Option<Var> {
        *self.variables.get(lit.gate())?
    }

    fn batsat_literal(&mut self, lit: Lit) -> batsat::Lit {
        if self.variables.len() <= lit.gate() {
            self.variables.resize(lit.gate() + 1, None);
        }
        let variable =
            self.variables[lit.gate()].get_or_insert_with(|| self.solver.new_var_default());
        batsat::Lit::new(*variable, !lit.is_negated())
    }
}

impl SatSolver for Batsat {
    fn add_clause(&mut self, clause: &[Lit]) {
        let mut clause = clause.iter().map(|&lit| self.batsat_literal(lit)).collect();
        self.solver.add_clause_reuse(&mut clause);
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, StopReason> {
        let assumptions: Vec<_> = assumptions
            .iter()
            .map(|&lit| self.batsat_literal(lit))
            .collect();
        let answer = self.solver.solve_limited(&assumptions);
        if answer == lbool::UNDEF {
            return Err(self.deadline.check().err().unwrap_or(StopReason::Cancelled));
        }
        Ok(answer == lbool::TRUE)
    }

    fn value(&self, lit: Lit) -> Option<bool> {
        let is_true = self.solver.value_var(self.variable(lit)?) == lbool::TRUE;
        Some(is_true != lit.is_negated())
    }
}
