//! Solves a growing circuit with a small SAT solver in this process.
//!
//! Z3 takes some microseconds to be told of each clause, and milliseconds for each answer. Where
//! thousands of easy formulas are solved, that is nearly all of the time.

use batsat::{BasicSolver, SolverInterface, Var, lbool};
use rustc_hash::FxHashSet;

use super::assignment::GateValues;
use super::circuit::{Circuit, Lit};
use crate::base::deadline::Stop;

pub(super) struct Light {
    solver: BasicSolver,
    /// By gate.
    variables: Vec<Option<Var>>,
    /// The literals that clauses make imply what they stand for.
    defined: FxHashSet<Lit>,
}

impl Light {
    pub fn new(circuit: &Circuit) -> Self {
        let mut solver = BasicSolver::default();
        let deadline = circuit.deadline.clone();
        solver.cb_mut().set_stop(move || deadline.check().is_err());
        Self {
            solver,
            variables: Vec::new(),
            defined: FxHashSet::default(),
        }
    }

    /// Asserts that one of `lits` holds.
    pub fn require_any(&mut self, lits: &[Lit], circuit: &Circuit) {
        let mut pending = lits.to_vec();
        while let Some(lit) = pending.pop() {
            if circuit.needs_definition(lit) && self.defined.insert(lit) {
                circuit.define(lit, &mut pending, |clause| self.add_clause(clause, circuit));
            }
        }
        self.add_clause(lits, circuit);
    }

    fn add_clause(&mut self, lits: &[Lit], circuit: &Circuit) {
        if lits.iter().all(|&lit| circuit.known(lit) != Some(true)) {
            let open = lits.iter().filter(|&&lit| circuit.known(lit).is_none());
            let mut clause = open.map(|&lit| self.literal(lit)).collect();
            self.solver.add_clause_reuse(&mut clause);
        }
    }

    fn literal(&mut self, lit: Lit) -> batsat::Lit {
        if self.variables.len() <= lit.gate() {
            self.variables.resize(lit.gate() + 1, None);
        }
        let variable =
            self.variables[lit.gate()].get_or_insert_with(|| self.solver.new_var_default());
        batsat::Lit::new(*variable, !lit.is_negated())
    }

    /// The inputs of an assignment in which `switch` holds.
    pub fn solve(&mut self, switch: Lit, circuit: &Circuit) -> Result<Option<GateValues>, Stop> {
        let assumed = circuit
            .known(switch)
            .is_none()
            .then(|| self.literal(switch));
        let answer = self.solver.solve_limited(assumed.as_slice());
        if answer == lbool::FALSE {
            return Ok(None);
        }
        if answer != lbool::TRUE {
            return Err(circuit.deadline.check().err().unwrap_or(Stop::Cancelled));
        }
        let mut inputs = vec![None; circuit.gates.len()];
        for (gate, variable) in self.variables.iter().enumerate() {
            if circuit.is_input(Lit::of_gate(gate)) {
                inputs[gate] =
                    variable.map(|variable| self.solver.value_var(variable) == lbool::TRUE);
            }
        }
        Ok(Some(inputs))
    }
}
