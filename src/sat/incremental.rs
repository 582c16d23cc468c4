//! Solves a growing circuit on the calling thread. Each call sends the SAT solver only the clauses
//! that are new.

use super::assignment::Assignment;
use super::backend::{Backend, SatSolver};
use super::batsat::Batsat;
use super::circuit::{Circuit, Lit};
use super::clauses::ClauseWriter;
use super::z3::Z3Solver;
use crate::base::deadline::StopReason;

/// The state that is kept between the calls that solve one growing circuit on one thread.
pub(super) struct IncrementalSolver {
    pub backend: Backend,
    /// The solver, which is started only when unit propagation leaves something to decide.
    solver: Option<Box<dyn SatSolver>>,
    clause_writer: ClauseWriter,
    /// Whether the circuit has been solved before, in which case unit propagation has already run.
    pub has_solved_before: bool,
    /// Whether some requirement is known to be false, so that nothing can satisfy the circuit.
    is_refuted: bool,
    /// The requirements that have been taken from the circuit, apart from those that unit
    /// propagation consumed. A background solver that takes over needs them again.
    pub asserted_requirements: Vec<Lit>,
}

impl IncrementalSolver {
    pub fn new(backend: Backend) -> Self {
        Self {
            backend,
            solver: None,
            clause_writer: ClauseWriter::default(),
            has_solved_before: false,
            is_refuted: false,
            asserted_requirements: Vec::new(),
        }
    }

    /// Finds an assignment in which the input `activation` is true, or returns `None` if there is
    /// none. Every call must pass the same `circuit`, which may have grown in between.
    pub fn solve<'s>(
        &'s mut self,
        circuit: &'s mut Circuit,
        activation: Lit,
    ) -> Result<Option<Assignment<'s>>, StopReason> {
        circuit.deadline.check()?;
        debug_assert!(
            circuit.is_input(activation),
            "an assumption gets no defining clauses, so it must be an input"
        );
        if !std::mem::replace(&mut self.has_solved_before, true) && circuit.propagate() {
            for gate in circuit.open_clauses() {
                let solver = self
                    .solver
                    .get_or_insert_with(|| start_solver(self.backend, circuit));
                self.clause_writer
                    .require_gate_false(gate, circuit, solver.as_mut())?;
            }
        }
        for lit in std::mem::take(&mut circuit.pending_requirements) {
            self.require(lit, circuit)?;
        }
        if self.is_refuted || circuit.known(activation) == Some(false) {
            return Ok(None);
        }
        let Some(solver) = &mut self.solver else {
            return Ok(Some(Assignment::of_solver(circuit, None)));
        };
        let _span = tracing::debug_span!("solve", gates = circuit.gates.len()).entered();
        let assumed = circuit.known(activation).is_none().then_some(activation);
        let is_satisfiable = solver.solve(assumed.as_slice())?;
        Ok(is_satisfiable.then(|| Assignment::of_solver(circuit, Some(&**solver))))
    }

    fn require(&mut self, lit: Lit, circuit: &Circuit) -> Result<(), StopReason> {
        self.asserted_requirements.push(lit);
        if let Some(holds) = circuit.known(lit) {
            self.is_refuted |= !holds;
            return Ok(());
        }
        circuit.deadline.check()?;
        let solver = self
            .solver
            .get_or_insert_with(|| start_solver(self.backend, circuit));
        self.clause_writer.require(lit, circuit, solver.as_mut())
    }
}

fn start_solver(backend: Backend, circuit: &Circuit) -> Box<dyn SatSolver> {
    match backend {
        Backend::Z3 => Box::new(Z3Solver::for_gate_count(
            circuit.gates.len(),
            &circuit.deadline,
        )),
        Backend::Batsat => Box::new(Batsat::new(&circuit.deadline)),
    }
}
