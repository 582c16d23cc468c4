//! Solves a growing circuit on the calling thread, telling Z3 only what is new each time.

use super::assignment::Assignment;
use super::circuit::{Circuit, Lit, Operands};
use super::light::Light;
use super::translation::Translation;
use crate::base::deadline::Stop;

/// What solves a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Core {
    #[default]
    Z3,
    Light,
}

#[derive(Default)]
pub(super) struct Incremental {
    /// If there is one, it takes the place of Z3.
    light: Option<Box<Light>>,
    /// Made only when unit propagation leaves something to ask.
    translation: Option<Translation>,
    pub has_started: bool,
    is_refuted: bool,
    /// The requirements that have been taken from the circuit.
    pub asserted: Vec<Lit>,
}

impl Incremental {
    pub fn new(core: Core, circuit: &Circuit) -> Self {
        Self {
            light: (core == Core::Light).then(|| Box::new(Light::new(circuit))),
            ..Self::default()
        }
    }

    pub fn uses_z3(&self) -> bool {
        self.light.is_none()
    }

    /// `circuit` must be the one of the earlier calls, with whatever it has gained.
    pub fn solve<'s>(
        &'s mut self,
        circuit: &'s mut Circuit,
        switch: Lit,
    ) -> Result<Option<Assignment<'s>>, Stop> {
        circuit.deadline.check()?;
        if !self.has_started {
            self.has_started = true;
            self.start(circuit)?;
        }
        for lit in std::mem::take(&mut circuit.required) {
            self.require(lit, circuit)?;
        }
        if self.is_refuted || circuit.known(switch) == Some(false) {
            return Ok(None);
        }
        if let Some(light) = &mut self.light {
            let inputs = light.solve(switch, circuit)?;
            return Ok(inputs.map(|inputs| Assignment::of_inputs(circuit, inputs)));
        }
        let Some(translation) = &mut self.translation else {
            return Ok(Some(Assignment::of_model(circuit, None)));
        };
        let _span = tracing::debug_span!("z3", gates = circuit.gates.len()).entered();
        let assumed = circuit
            .known(switch)
            .is_none()
            .then(|| translation.formula(switch, circuit));
        let model = translation
            .z3
            .solve_assuming(assumed.as_slice(), &circuit.deadline)?;
        Ok(model.map(|model| Assignment::of_model(circuit, Some((model, translation)))))
    }

    fn start(&mut self, circuit: &mut Circuit) -> Result<(), Stop> {
        if circuit.propagate() {
            for gate in circuit.open_clauses() {
                self.forbid(gate, circuit)?;
            }
        }
        Ok(())
    }

    fn require(&mut self, lit: Lit, circuit: &Circuit) -> Result<(), Stop> {
        self.asserted.push(lit);
        match circuit.known(lit) {
            Some(holds) => self.is_refuted |= !holds,
            None if lit.is_negated() && !circuit.is_input(lit) => {
                self.forbid(lit.gate(), circuit)?
            }
            None => self.require_any(&[lit], circuit)?,
        }
        Ok(())
    }

    /// Asserts that some operand of `gate` is false.
    fn forbid(&mut self, gate: usize, circuit: &Circuit) -> Result<(), Stop> {
        let clause: Operands = circuit.gates[gate]
            .iter()
            .map(|&operand| !operand)
            .collect();
        self.require_any(&clause, circuit)
    }

    fn require_any(&mut self, lits: &[Lit], circuit: &Circuit) -> Result<(), Stop> {
        if let Some(light) = &mut self.light {
            light.require_any(lits, circuit);
            return Ok(());
        }
        let translation = self
            .translation
            .get_or_insert_with(|| Translation::new(circuit));
        translation.require_any(lits, circuit)
    }
}
