//! Reads a model of Z3 back as values of the gates.

use super::circuit::{Circuit, Lit};
use super::translation::Translation;

/// By gate, where it has been worked out.
pub(super) type GateValues = Vec<Option<bool>>;

/// Z3's values for the inputs, from which the gates are computed. An input that nothing constrains
/// is false.
pub(crate) struct Assignment<'s> {
    circuit: &'s Circuit,
    model: Option<(z3::Model, &'s Translation)>,
    values: GateValues,
}

impl<'s> Assignment<'s> {
    /// With no `model`, every input that is not known is false.
    pub(super) fn of_model(
        circuit: &'s Circuit,
        model: Option<(z3::Model, &'s Translation)>,
    ) -> Self {
        Self {
            circuit,
            model,
            values: vec![None; circuit.gates.len()],
        }
    }

    pub(super) fn of_inputs(circuit: &'s Circuit, values: GateValues) -> Self {
        Self {
            circuit,
            model: None,
            values,
        }
    }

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
            [] => self.chosen(gate).unwrap_or(false),
            operands => operands.iter().all(|&operand| self.holds(operand)),
        });
        self.values[gate] = Some(value);
        value != lit.is_negated()
    }

    fn chosen(&self, input: usize) -> Option<bool> {
        let (model, translation) = self.model.as_ref()?;
        model
            .get_const_interp(translation.variable(input)?)?
            .as_bool()
    }
}
