//! Tells Z3 of the gates of a circuit that its requirements rest on.

use rustc_hash::FxHashSet;
use z3::ast::Bool;

use super::circuit::{Circuit, Lit};
use super::instance::Z3Solver;
use crate::base::deadline::Stop;

/// From this many gates on a formula is written as clauses, and starts with a SAT solver of its
/// own. Smaller ones share the general core through `push` and `pop`, which is twice as quick to
/// start and to restart.
const LARGE: usize = 2000;

const DEFINITIONS_BETWEEN_CHECKS: usize = 4096;

pub(super) struct Translation {
    pub z3: Z3Solver,
    /// By gate.
    formulas: Vec<Option<Bool>>,
    /// The literals that clauses make imply what they stand for.
    defined: FxHashSet<Lit>,
}

impl Translation {
    pub fn new(circuit: &Circuit) -> Self {
        let z3 = if circuit.gates.len() < LARGE {
            Z3Solver::borrowed()
        } else {
            Z3Solver::new("QF_FD")
        };
        Self {
            z3,
            formulas: Vec::new(),
            defined: FxHashSet::default(),
        }
    }

    /// The variable for an input, if any clause depends on it.
    pub fn variable(&self, input: usize) -> Option<&Bool> {
        self.formulas.get(input)?.as_ref()
    }

    /// Asserts that one of `lits` holds.
    pub fn require_any(&mut self, lits: &[Lit], circuit: &Circuit) -> Result<(), Stop> {
        circuit.deadline.check()?;
        self.formulas.resize(circuit.gates.len(), None);
        if circuit.gates.len() < LARGE {
            self.nest(lits, circuit);
        } else {
            self.define(lits, circuit)?;
        }
        self.assert_clause(lits, circuit);
        Ok(())
    }

    /// Makes each gate the conjunction of its operands.
    fn nest(&mut self, lits: &[Lit], circuit: &Circuit) {
        let mut pending = lits.to_vec();
        while let Some(&next) = pending.last() {
            let is_missing =
                |lit: &Lit| self.formulas[lit.gate()].is_none() && circuit.known(*lit).is_none();
            let operands = &circuit.gates[next.gate()];
            if is_missing(&next) && !operands.is_empty() {
                let waiting = pending.len();
                pending.extend(
                    operands
                        .iter()
                        .copied()
                        .filter(|lit| is_missing(lit) && !circuit.is_input(*lit)),
                );
                if pending.len() > waiting {
                    continue;
                }
                let operands: Vec<Bool> = operands
                    .iter()
                    .map(|&operand| self.formula(operand, circuit))
                    .collect();
                self.formulas[next.gate()] = Some(Bool::and(&operands));
            }
            pending.pop();
        }
    }

    /// Makes each gate a variable, with clauses that tie it to its operands. Z3 would flatten and
    /// rewrite a large nested formula, which can take far longer than the search.
    fn define(&mut self, lits: &[Lit], circuit: &Circuit) -> Result<(), Stop> {
        let mut pending = lits.to_vec();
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
                self.z3.check_memory()?;
            }
            circuit.define(lit, &mut pending, |clause| {
                self.assert_clause(clause, circuit)
            });
        }
        Ok(())
    }

    fn assert_clause(&mut self, lits: &[Lit], circuit: &Circuit) {
        if lits.iter().any(|&lit| circuit.known(lit) == Some(true)) {
            return;
        }
        let open = lits.iter().filter(|&&lit| circuit.known(lit).is_none());
        let clause: Vec<Bool> = open.map(|&lit| self.formula(lit, circuit)).collect();
        match &clause[..] {
            [] => self.z3.assert(Bool::from_bool(false)),
            [only] => self.z3.assert(only),
            several => self.z3.assert(Bool::or(several)),
        }
    }

    /// A gate that has no formula yet becomes a variable.
    pub fn formula(&mut self, lit: Lit, circuit: &Circuit) -> Bool {
        if let Some(value) = circuit.known(lit) {
            return Bool::from_bool(value);
        }
        self.formulas.resize(circuit.gates.len(), None);
        let formula =
            self.formulas[lit.gate()].get_or_insert_with(|| Bool::new_const(lit.gate() as u32));
        if lit.is_negated() {
            formula.not()
        } else {
            formula.clone()
        }
    }
}
