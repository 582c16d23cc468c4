//! Computes the values of a circuit's gates from a SAT solver's solution.

use super::backend::SatSolver;
use super::circuit::{Circuit, Lit};

/// The value of each gate, indexed by gate, or `None` where it has not been computed.
pub(super) type GateValues = Vec<Option<bool>>;

/// A satisfying assignment of a circuit. The inputs come from a solver, and the other gates are
/// computed from them on demand. An unconstrained input is false.
pub(crate) struct Assignment<'s> {
    circuit: &'s Circuit,
    solver: Option<&'s dyn SatSolver>,
    values: GateValues,
}

impl<'s> Assignment<'s> {
    /// Wraps the last solution of `solver`. Without a solver, every input that unit propagation has
    /// not settled is false.
    pub(super) fn of_solver(circuit: &'s Circuit, solver: Option<&'s dyn SatSolver>) -> Self {
        Self {
            circuit,
            solver,
            values: vec![None; circuit.gates.len()],
        }
    }

    /// Creates an assignment from the input values that `into_inputs` returned.
    pub(super) fn of_inputs(circuit: &'s Circuit, values: GateValues) -> Self {
        Self {
            circuit,
            solver: None,
            values,
        }
    }

    /// Returns the values of all the inputs, in a form that can be sent to another thread.
    pub(super) fn into_inputs(mut self) -> GateValues {
        for gate in 0..self.circuit.gates.len() {
            let lit = Lit::of_gate(gate);
            if self.circuit.is_input(lit) {
                self.values[gate] = Some(self.holds(lit));
            }
        }
        self.values
    }

    pub fn holds(&mut self, lit: Lit) -> bool {
        let circuit = self.circuit;
        if let Some(known) = circuit.known(lit) {
            return known;
        }
        let gate = lit.gate();
        let value = self.values[gate].unwrap_or_else(|| match &circuit.gates[gate][..] {
            [] => self.input_value(gate).unwrap_or(false),
            operands => operands.iter().all(|&operand| self.holds(operand)),
        });
        self.values[gate] = Some(value);
        value != lit.is_negated()
    }

    fn input_value(&self, input: usize) -> Option<bool> {
        self.solver?.value(Lit::of_gate(input))
    }
}
