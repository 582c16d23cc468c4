//! Finds satisfying assignments of a circuit, which may gain gates and requirements between calls.

use super::assignment::Assignment;
use super::backend::Backend;
use super::background::BackgroundSolver;
use super::circuit::{Circuit, Lit};
use super::incremental::IncrementalSolver;
use crate::base::deadline::StopReason;

/// The size of formula, in gates, at or above which Z3 may overrun its time limit. A search that
/// has a time limit or can be cancelled gives a formula of this size to a `BackgroundSolver`.
const MIN_BACKGROUND_GATES: usize = 50_000;

/// A circuit, together with the incremental SAT solver that finds its satisfying assignments.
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
    /// Creates a solver for `circuit` that uses Z3.
    pub fn new(circuit: Circuit) -> Self {
        Self::with_backend(Backend::Z3, circuit)
    }

    pub fn with_backend(backend: Backend, circuit: Circuit) -> Self {
        Self {
            thread: SolverThread::Current(IncrementalSolver::new(backend)),
            circuit,
        }
    }

    /// Returns an assignment that satisfies all the circuit's requirements so far, or `None` if
    /// there is none.
    pub fn solve(&mut self) -> Result<Option<Assignment<'_>>, StopReason> {
        self.solve_assuming(Lit::TRUE)
    }

    /// Returns an assignment that satisfies the circuit's requirements and makes the input
    /// `activation` true, or `None` if there is none. The assumption lasts only for this call.
    pub fn solve_assuming(
        &mut self,
        activation: Lit,
    ) -> Result<Option<Assignment<'_>>, StopReason> {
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

    fn move_to_background_if_huge(&mut self) -> Result<(), StopReason> {
        let circuit = &mut self.circuit;
        if let SolverThread::Current(incremental) = &self.thread
            && incremental.backend == Backend::Z3
            && circuit.gates.len() >= MIN_BACKGROUND_GATES
            && (circuit.deadline.remaining().is_some() || circuit.deadline.signal().is_some())
        {
            if !incremental.has_solved_before {
                circuit.propagate();
            }
            self.thread = SolverThread::Background(BackgroundSolver::start(
                circuit,
                &incremental.asserted_requirements,
            )?);
        }
        Ok(())
    }
}
