//! Finds assignments of a circuit, which may gain requirements between one and the next.

use super::assignment::Assignment;
use super::backend::Backend;
use super::background::BackgroundSolver;
use super::circuit::{Circuit, Lit};
use super::incremental::IncrementalSolver;
use crate::base::deadline::Stop;

/// From this many gates on Z3 may overrun its time limit, so a search that has one, or that may
/// be called off, hands the formula to a `BackgroundSolver`.
const MIN_BACKGROUND_GATES: usize = 50_000;

pub(crate) struct Solver {
    pub circuit: Circuit,
    thread: SolverThread,
}

/// The thread on which a circuit is being solved.
enum SolverThread {
    Current(IncrementalSolver),
    Background(BackgroundSolver),
}

impl Solver {
    pub fn new(circuit: Circuit) -> Self {
        Self::with_backend(Backend::Z3, circuit)
    }

    pub fn with_backend(backend: Backend, circuit: Circuit) -> Self {
        Self {
            thread: SolverThread::Current(IncrementalSolver::new(backend)),
            circuit,
        }
    }

    /// An assignment that meets all that has been required of the circuit so far.
    pub fn solve(&mut self) -> Result<Option<Assignment<'_>>, Stop> {
        self.solve_assuming(Lit::TRUE)
    }

    /// The same with the input `activation` turned on, for this call alone.
    pub fn solve_assuming(&mut self, activation: Lit) -> Result<Option<Assignment<'_>>, Stop> {
        self.circuit.deadline.check()?;
        self.move_to_background_if_huge()?;
        match &mut self.thread {
            SolverThread::Current(incremental) => incremental.solve(&mut self.circuit, activation),
            SolverThread::Background(background) => {
                let inputs = background.solve(&mut self.circuit, activation)?;
                Ok(inputs.map(|inputs| Assignment::of_inputs(&self.circuit, inputs)))
            }
        }
    }

    fn move_to_background_if_huge(&mut self) -> Result<(), Stop> {
        let circuit = &mut self.circuit;
        if let SolverThread::Current(incremental) = &self.thread
            && incremental.backend == Backend::Z3
            && circuit.gates.len() >= MIN_BACKGROUND_GATES
            && (circuit.deadline.remaining().is_some() || circuit.deadline.signal().is_some())
        {
            if !incremental.has_started {
                circuit.propagate();
            }
            self.thread =
                SolverThread::Background(BackgroundSolver::start(circuit, &incremental.asserted)?);
        }
        Ok(())
    }
}
