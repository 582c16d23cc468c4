//! Converts the requirements of a circuit to clauses, by the Plaisted-Greenbaum encoding.
//!
//! Each gate that a requirement depends on becomes a variable that implies the gate's formula, in
//! the polarity in which the gate is used. The inputs of any solution therefore satisfy the
//! circuit, and every assignment that satisfies the circuit extends to a solution.

use rustc_hash::FxHashSet;

use super::backend::SatSolver;
use super::circuit::{Circuit, Lit, Operands};
use crate::base::deadline::StopReason;

/// How many literals are defined between two checks of the deadline and the solver's memory.
const DEFINITIONS_BETWEEN_CHECKS: usize = 4096;

/// The converter of one growing circuit into clauses for one solver. It defines each literal only
/// once.
#[derive(Default)]
pub(super) struct ClauseWriter {
    /// The literals whose defining clauses have been sent to the solver.
    defined_literals: FxHashSet<Lit>,
}

impl ClauseWriter {
    /// Sends `solver` the clauses that force `lit` to be true.
    pub fn require(
        &mut self,
        lit: Lit,
        circuit: &Circuit,
        solver: &mut dyn SatSolver,
    ) -> Result<(), StopReason> {
        if lit.is_negated() && circuit.needs_definition(lit) {
            self.require_gate_false(lit.gate(), circuit, solver)
        } else {
            self.require_any(&[lit], circuit, solver)
        }
    }

    /// Sends `solver` the clauses that force some operand of the AND gate `gate` to be false.
    pub fn require_gate_false(
        &mut self,
        gate: usize,
        circuit: &Circuit,
        solver: &mut dyn SatSolver,
    ) -> Result<(), StopReason> {
        let clause: Operands = circuit.gates[gate]
            .iter()
            .map(|&operand| !operand)
            .collect();
        self.require_any(&clause, circuit, solver)
    }

    fn require_any(
        &mut self,
        clause: &[Lit],
        circuit: &Circuit,
        solver: &mut dyn SatSolver,
    ) -> Result<(), StopReason> {
        let mut pending = clause.to_vec();
        while let Some(lit) = pending.pop() {
            if !circuit.needs_definition(lit) || !self.defined_literals.insert(lit) {
                continue;
            }
            if self
                .defined_literals
                .len()
                .is_multiple_of(DEFINITIONS_BETWEEN_CHECKS)
            {
                circuit.deadline.check()?;
                solver.check_memory()?;
            }
            circuit.emit_defining_clauses(lit, &mut pending, |definition| {
                add_simplified_clause(definition, circuit, solver)
            });
        }
        add_simplified_clause(clause, circuit, solver);
        Ok(())
    }
}

/// Adds `clause` without the literals that are known to be false, unless one is known to be true.
fn add_simplified_clause(clause: &[Lit], circuit: &Circuit, solver: &mut dyn SatSolver) {
    if clause.iter().all(|&lit| circuit.known(lit) != Some(true)) {
        let open = clause.iter().filter(|&&lit| circuit.known(lit).is_none());
        solver.add_clause(&open.copied().collect::<Operands>());
    }
}
