//! Finds assignments of a circuit, which may gain requirements between one and the next.

use super::assignment::Assignment;
use super::backend::Backend;
use super::circuit::{Circuit, Lit};
use super::delegate::Delegate;
use super::incremental::Incremental;
use crate::base::deadline::Stop;

/// From this many gates on Z3 may overrun its time limit, so a search that has one, or that may
/// be called off, hands the formula to a `Delegate`.
const HUGE: usize = 50_000;

pub(crate) struct Solver {
    pub circuit: Circuit,
    place: Place,
}

/// The thread on which a circuit is being solved.
enum Place {
    Here(Incremental),
    Delegated(Delegate),
}

impl Solver {
    pub fn new(circuit: Circuit) -> Self {
        Self::with(Backend::Z3, circuit)
    }

    pub fn with(backend: Backend, circuit: Circuit) -> Self {
        Self {
            place: Place::Here(Incremental::new(backend)),
            circuit,
        }
    }

    /// An assignment that meets all that has been required of the circuit so far.
    pub fn solve(&mut self) -> Result<Option<Assignment<'_>>, Stop> {
        self.solve_with(Lit::TRUE)
    }

    /// The same with the input `switch` turned on, for this call alone.
    pub fn solve_with(&mut self, switch: Lit) -> Result<Option<Assignment<'_>>, Stop> {
        self.circuit.deadline.check()?;
        self.delegate_if_huge()?;
        match &mut self.place {
            Place::Here(incremental) => incremental.solve(&mut self.circuit, switch),
            Place::Delegated(delegate) => {
                let inputs = delegate.solve(&mut self.circuit, switch)?;
                Ok(inputs.map(|inputs| Assignment::of_inputs(&self.circuit, inputs)))
            }
        }
    }

    fn delegate_if_huge(&mut self) -> Result<(), Stop> {
        let circuit = &mut self.circuit;
        if let Place::Here(incremental) = &self.place
            && incremental.backend == Backend::Z3
            && circuit.gates.len() >= HUGE
            && (circuit.deadline.remaining().is_some() || circuit.deadline.signal().is_some())
        {
            if !incremental.has_started {
                circuit.propagate();
            }
            self.place = Place::Delegated(Delegate::start(circuit, &incremental.asserted)?);
        }
        Ok(())
    }
}
