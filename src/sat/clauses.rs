//! Writes the requirements of a circuit as clauses, after Plaisted and Greenbaum.
//!
//! Each gate that a requirement rests on becomes a variable that implies what the gate stands for,
//! in the polarity in which it is used. So the inputs of a solution satisfy the circuit, and every
//! assignment that satisfies the circuit extends to a solution.

use rustc_hash::FxHashSet;

use super::backend::SatSolver;
use super::circuit::{Circuit, Lit, Operands};
use crate::base::deadline::Stop;

const DEFINITIONS_BETWEEN_CHECKS: usize = 4096;

/// Tells one solver about one growing circuit, and defines each literal only once.
#[derive(Default)]
pub(super) struct ClauseWriter {
    /// The literals whose defining clauses the solver has.
    defined: FxHashSet<Lit>,
}

impl ClauseWriter {
    /// Asserts that `lit` holds.
    pub fn require(
        &mut self,
        lit: Lit,
        circuit: &Circuit,
        solver: &mut dyn SatSolver,
    ) -> Result<(), Stop> {
        if lit.is_negated() && circuit.needs_definition(lit) {
            self.forbid(lit.gate(), circuit, solver)
        } else {
            self.require_any(&[lit], circuit, solver)
        }
    }

    /// Asserts that some operand of `gate` is false.
    pub fn forbid(
        &mut self,
        gate: usize,
        circuit: &Circuit,
        solver: &mut dyn SatSolver,
    ) -> Result<(), Stop> {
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
    ) -> Result<(), Stop> {
        let mut pending = clause.to_vec();
        while let Some(lit) = pending.pop() {
            if !circuit.needs_definition(lit) || !self.defined.insert(lit) {
                continue;
            }
            if self
                .defined
                .len()
                .is_multiple_of(DEFINITIONS_BETWEEN_CHECKS)
            {
                circuit.deadline.check()?;
                solver.check_memory()?;
            }
            circuit.define(lit, &mut pending, |definition| {
                add_simplified(definition, circuit, solver)
            });
        }
        add_simplified(clause, circuit, solver);
        Ok(())
    }
}

/// Adds `clause` without the literals that are known to be false, unless one is known to be true.
fn add_simplified(clause: &[Lit], circuit: &Circuit, solver: &mut dyn SatSolver) {
    if clause.iter().all(|&lit| circuit.known(lit) != Some(true)) {
        let open = clause.iter().filter(|&&lit| circuit.known(lit).is_none());
        solver.add_clause(&open.copied().collect::<Operands>());
    }
}
