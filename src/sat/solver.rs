//! Hands a circuit to Z3 and reads its models back.

use super::circuit::{Circuit, Lit, Operands};
use super::delegate::Delegate;
use super::translation::Translation;
use crate::base::deadline::Stop;

/// From this many gates on Z3 may overrun its time limit, so a search that has one hands the
/// formula to a `Delegate`.
const HUGE: usize = 50_000;

/// By gate, where it has been worked out.
pub(super) type GateValues = Vec<Option<bool>>;

/// A circuit together with the Z3 solver that is told of it, piece by piece.
pub(crate) struct Solver {
    pub circuit: Circuit,
    /// Made only when there is something to ask.
    translation: Option<Translation>,
    started: bool,
    refuted: bool,
    /// The requirements that Z3 has been told of.
    asserted: Vec<Lit>,
    delegate: Option<Delegate>,
}

impl Solver {
    pub fn new(circuit: Circuit) -> Self {
        Self {
            circuit,
            translation: None,
            started: false,
            refuted: false,
            asserted: Vec::new(),
            delegate: None,
        }
    }

    /// An assignment that meets all that has been required of the circuit so far.
    pub fn solve(&mut self) -> Result<Option<Assignment<'_>>, Stop> {
        self.circuit.deadline.check()?;
        if self.delegate.is_none()
            && self.circuit.gates.len() >= HUGE
            && self.circuit.deadline.remaining().is_some()
        {
            if !self.started {
                self.circuit.propagate();
            }
            self.translation = None;
            self.delegate = Some(Delegate::start(&self.circuit, &self.asserted)?);
        }
        let Some(delegate) = &mut self.delegate else {
            return self.solve_here();
        };
        let inputs = delegate.solve(&mut self.circuit)?;
        Ok(inputs.map(|values| Assignment {
            values,
            solver: self,
            model: None,
        }))
    }

    pub(super) fn solve_here(&mut self) -> Result<Option<Assignment<'_>>, Stop> {
        self.circuit.deadline.check()?;
        if !std::mem::replace(&mut self.started, true) && self.circuit.propagate() {
            for gate in self.circuit.open_clauses().collect::<Vec<_>>() {
                self.forbid(gate)?;
            }
        }
        for lit in std::mem::take(&mut self.circuit.required) {
            self.asserted.push(lit);
            match self.circuit.known(lit) {
                Some(holds) => self.refuted |= !holds,
                None if lit.is_negated() && !self.circuit.is_input(lit) => {
                    self.forbid(lit.gate())?
                }
                None => self.require_any(&[lit])?,
            }
        }
        let model = match &mut self.translation {
            _ if self.refuted => return Ok(None),
            None => None,
            Some(translation) => match translation.z3.solve(self.circuit.deadline)? {
                None => return Ok(None),
                model => model,
            },
        };
        Ok(Some(Assignment {
            values: vec![None; self.circuit.gates.len()],
            solver: self,
            model,
        }))
    }

    /// Asserts that some operand of `gate` is false.
    fn forbid(&mut self, gate: usize) -> Result<(), Stop> {
        let clause: Operands = self.circuit.gates[gate]
            .iter()
            .map(|&operand| !operand)
            .collect();
        self.require_any(&clause)
    }

    fn require_any(&mut self, lits: &[Lit]) -> Result<(), Stop> {
        let translation = self
            .translation
            .get_or_insert_with(|| Translation::new(&self.circuit));
        translation.require_any(lits, &self.circuit)
    }
}

/// Z3's values for the inputs, from which the gates are computed. An input that nothing constrains
/// is false.
pub(crate) struct Assignment<'s> {
    solver: &'s Solver,
    model: Option<z3::Model>,
    values: GateValues,
}

impl Assignment<'_> {
    pub(super) fn into_inputs(mut self) -> GateValues {
        let gates = &self.solver.circuit.gates;
        for input in (0..gates.len()).filter(|&gate| gates[gate].is_empty()) {
            self.values[input] = Some(self.holds(Lit::of_gate(input)));
        }
        self.values
    }

    pub fn holds(&mut self, lit: Lit) -> bool {
        let solver = self.solver;
        let gate = lit.gate();
        if let Some(known) = solver.circuit.known(lit) {
            return known;
        }
        let value = self.values[gate].unwrap_or_else(|| match &solver.circuit.gates[gate][..] {
            [] => {
                let input = self.model.as_ref().zip(
                    solver
                        .translation
                        .as_ref()
                        .and_then(|told| told.variable(gate)),
                );
                input
                    .and_then(|(model, input)| model.get_const_interp(input)?.as_bool())
                    .unwrap_or(false)
            }
            operands => operands.iter().all(|&operand| self.holds(operand)),
        });
        self.values[gate] = Some(value);
        value != lit.is_negated()
    }
}
