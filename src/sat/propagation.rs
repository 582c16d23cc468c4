//! Unit propagation on a circuit.
//!
//! A value is recorded only if the requirements force it, so no assignment is lost. Small tests are
//! often settled by this alone.

use super::circuit::{Circuit, Lit};

impl Circuit {
    /// Turns the requirements into known values by unit propagation, so that what is built next
    /// folds further. What is left of them is that some known-false gates need a false operand.
    /// Returns `false` on a contradiction.
    pub fn propagate(&mut self) -> bool {
        const MAX_ROUNDS: usize = 8;
        let mut consistent = true;
        for lit in std::mem::take(&mut self.required) {
            consistent &= self.assign(lit, &mut false);
        }
        for round in 0.. {
            let mut changed = false;
            for gate in (1..self.gates.len()).rev() {
                consistent &= self.propagate_down(gate, &mut changed);
            }
            // After a downward pass every true gate has true operands, which is all that
            // correctness needs.
            if !consistent || round == MAX_ROUNDS || (round > 0 && !changed) {
                break;
            }
            for gate in 1..self.gates.len() {
                consistent &= self.propagate_up(gate, &mut changed);
            }
        }
        if !consistent {
            self.required.push(Lit::FALSE);
        }
        consistent
    }

    fn assign(&mut self, lit: Lit, changed: &mut bool) -> bool {
        self.known(lit).unwrap_or_else(|| {
            self.known[lit.gate()] = Some(!lit.is_negated());
            *changed = true;
            true
        })
    }

    fn propagate_down(&mut self, gate: usize, changed: &mut bool) -> bool {
        match self.known[gate] {
            Some(true) => (0..self.gates[gate].len())
                .all(|index| self.assign(self.gates[gate][index], changed)),
            Some(false) if !self.gates[gate].is_empty() => {
                let mut not_true = self.gates[gate]
                    .iter()
                    .copied()
                    .filter(|&lit| self.known(lit) != Some(true));
                match (not_true.next(), not_true.next()) {
                    (None, _) => false,
                    (Some(last), None) => self.assign(!last, changed),
                    _ => true,
                }
            }
            _ => true,
        }
    }

    fn propagate_up(&mut self, gate: usize, changed: &mut bool) -> bool {
        let operands = &self.gates[gate];
        if operands.iter().any(|&lit| self.known(lit) == Some(false)) {
            self.assign(!Lit::of_gate(gate), changed)
        } else if !operands.is_empty() && operands.iter().all(|&lit| self.known(lit) == Some(true))
        {
            self.assign(Lit::of_gate(gate), changed)
        } else {
            true
        }
    }

    /// The gates that must be false although none of their operands is known to be.
    pub(super) fn open_clauses(&self) -> impl Iterator<Item = usize> + '_ {
        (1..self.gates.len()).filter(|&gate| {
            let operands = &self.gates[gate];
            self.known[gate] == Some(false)
                && !operands.is_empty()
                && operands.iter().all(|&lit| self.known(lit) != Some(false))
        })
    }
}
