//! Runs unit propagation on a circuit.
//!
//! A gate's value is recorded only if the requirements force it, so no satisfying assignment is
//! lost. Propagation alone often settles a small test.

use super::circuit::{Circuit, Lit};

impl Circuit {
    /// Replaces the requirements by the gate values that they force, so that gates built later
    /// simplify further. Only `open_clauses` then remain to be solved: false gates that still need
    /// a false operand. Returns `false` on a contradiction.
    pub fn propagate(&mut self) -> bool {
        const MAX_ROUNDS: usize = 8;
        let mut consistent = true;
        for lit in std::mem::take(&mut self.pending_requirements) {
            consistent &= self.assign(lit, &mut false);
        }
        for round in 0.. {
            let mut changed = false;
            for gate in (1..self.gates.len()).rev() {
                consistent &= self.propagate_down(gate, &mut changed);
            }
            // Stopping after any downward pass is correct, because every true gate then has true
            // operands. Further rounds only simplify more.
            if !consistent || round == MAX_ROUNDS || (round > 0 && !changed) {
                break;
            }
            for gate in 1..self.gates.len() {
                consistent &= self.propagate_up(gate, &mut changed);
            }
        }
        debug_assert!(
            !consistent
                || (1..self.gates.len())
                    .filter(|&gate| self.known[gate] == Some(true))
                    .flat_map(|gate| &self.gates[gate])
                    .all(|&operand| self.known(operand) == Some(true)),
            "every true gate has true operands"
        );
        if !consistent {
            self.pending_requirements.push(Lit::FALSE);
        }
        consistent
    }

    /// Records that `lit` is true, and sets `changed` if that is new. Returns `false` if `lit` is
    /// already known to be false.
    fn assign(&mut self, lit: Lit, changed: &mut bool) -> bool {
        self.known(lit).unwrap_or_else(|| {
            self.known[lit.gate()] = Some(!lit.is_negated());
            *changed = true;
            true
        })
    }

    /// Assigns the operands that the known value of `gate` forces. Returns `false` on a
    /// contradiction.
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

    /// Assigns `gate` if its operands' known values determine it. Returns `false` on a
    /// contradiction.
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

    /// Returns the gates that must be false but have no operand that is known to be false. Each is
    /// a clause that a solver must still satisfy.
    pub(super) fn open_clauses(&self) -> impl Iterator<Item = usize> + '_ {
        (1..self.gates.len()).filter(|&gate| {
            let operands = &self.gates[gate];
            self.known[gate] == Some(false)
                && !operands.is_empty()
                && operands.iter().all(|&lit| self.known(lit) != Some(false))
        })
    }
}
