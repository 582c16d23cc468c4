//! The Z3 engine's search loop takes a candidate from the solver, judges it on concrete relations,
//! and then excludes it from the formula.
//!
//! The formula starts as an over-approximation of the legal executions. It gains only consequences
//! of the model, which every legal execution satisfies, and clauses that exclude the candidates
//! already handled. When no assignment is left, no unvisited legal execution is left either.
//!
//! Constraints that belong to one query are conditional on an activation literal, which is true for
//! that query and false afterwards. One solver can therefore serve all the queries.

use std::rc::Rc;

use super::decode::{DecodedExecution, decode_execution, encoding_mismatch};
use super::formula::ProgramEncoding;
use super::refiner::{Refiner, is_small_test};
use super::terms::{BitBounds, EncodedTerms, bit_bounds};
use crate::base::deadline::StopReason;
use crate::base::id::IdVec;
use crate::engine::search::{FoundExecution, Problem, Query, Search, Visitor};
use crate::execution::CellId;
use crate::model::{LegalityChecker, Violation};
use crate::program::{Shape, State, Valuation, find_value_cycle};
use crate::sat::{Backend, Circuit, Lit, Solver};

/// The engine that finds executions by solving a Boolean formula, with either Z3 or batsat.
pub(crate) struct Z3Engine<'a> {
    problem: Problem<'a>,
    backend: Backend,
    /// For each memory cell, what is known about the bits of the values that it can hold.
    cell_bit_bounds: Rc<IdVec<CellId, BitBounds>>,
    checker: CandidateChecker<'a>,
    /// The solver that is reused across queries so that its learnt clauses are kept, or `None`
    /// until a query needs it.
    shared_solver: Option<EncodedProblem<'a>>,
}

/// A solver, together with the encodings of the program and the model that give its variables their
/// meaning.
struct EncodedProblem<'a> {
    formula: ProgramEncoding<'a>,
    refiner: Refiner<'a>,
    solver: Solver,
}

impl<'a> Z3Engine<'a> {
    pub fn new(problem: Problem<'a>, backend: Backend) -> Self {
        let checker = CandidateChecker {
            problem,
            legality_checker: LegalityChecker::new(problem.model, problem.deadline),
            skipped_thin_air: false,
        };
        Self {
            problem,
            backend,
            cell_bit_bounds: Rc::new(bit_bounds(problem.pre)),
            checker,
            shared_solver: None,
        }
    }

    /// Returns whether `query` should use the solver that is shared between queries. A dedicated
    /// solver can assert the goal unconditionally, which shrinks the formula and often settles a
    /// small test by unit propagation. Sharing pays only if there is much to learn and more queries
    /// will follow.
    fn uses_shared_solver(&self, query: Query) -> bool {
        let pre = self.problem.pre;
        let has_more_questions =
            (pre.may_lack_final_state || !pre.traps.is_empty()) && !is_small_test(pre);
        (has_more_questions || query.required_flag.is_some()) && !query.includes_illegal
    }

    /// Builds a solver for the single query `only`. With `None`, builds a solver that any query for
    /// legal executions can share.
    fn encode_problem(&self, only: Option<Query>) -> Result<EncodedProblem<'a>, StopReason> {
        let _span = tracing::debug_span!("encode").entered();
        let pre = self.problem.pre;
        let mut circuit = Circuit::new(self.problem.deadline);
        let terms = EncodedTerms::new(pre, Rc::clone(&self.cell_bit_bounds));
        let mut formula = ProgramEncoding::encode(pre, terms, &mut circuit)?;
        let mut refiner = Refiner::new(self.problem, Rc::clone(&formula.candidates));
        if let Some(query) = only {
            formula.require_query(query, Lit::TRUE, &mut circuit)?;
        }
        if only.is_none_or(|query| !query.includes_illegal) {
            let is_contained = refiner.legality.no_edge_escapes_abort(&mut circuit);
            circuit.require(is_contained);
            // Propagating first turns more literals into constants, which shrinks the axioms'
            // encoding.
            if circuit.propagate() {
                refiner.require_cheap_axioms(&mut circuit)?;
            }
        }
        Ok(EncodedProblem {
            formula,
            refiner,
            solver: Solver::with_backend(self.backend, circuit),
        })
    }

    /// Calls `visit` on each execution that meets `query`. The formula must already require the
    /// query's goal whenever `activation` is true.
    fn visit_executions(
        &mut self,
        encoded: &mut EncodedProblem<'a>,
        query: Query,
        activation: Lit,
        visit: Visitor<'_, 'a>,
    ) -> Result<(), StopReason> {
        let pre = self.problem.pre;
        let EncodedProblem {
            formula,
            refiner,
            solver,
        } = encoded;
        if let Some(flag) = query.required_flag {
            let raised = refiner
                .legality
                .raises_flag_literal(flag, &mut solver.circuit)?;
            if raised == Lit::FALSE {
                return Ok(());
            }
            solver.circuit.require_any([!activation, raised]);
        }
        let mut values = Valuation::new(pre);
        let mut state = State::new();
        while let Some(assignment) = solver.solve_assuming(activation)? {
            let DecodedExecution {
                shape,
                mut identifying_literals,
            } = decode_execution(pre, formula, assignment, &mut values)?;
            if let Some(violation) = self.checker.violation(&shape, query)? {
                refiner.learn_from_violation(
                    violation,
                    &shape,
                    &self.checker.legality_checker.relation_values,
                    &mut solver.circuit,
                )?;
            } else if !values.is_free_of_thin_air(&shape) {
                self.checker.skipped_thin_air = true;
                if let Some(steps) = find_value_cycle(pre, &shape, &mut values) {
                    formula.forbid_value_cycle(&steps, &mut solver.circuit)?;
                }
            } else if self.checker.meets_query(&shape, &mut values, query)? {
                let found = FoundExecution::new(self.problem, query, &shape, &mut values);
                if visit(found)?.is_break() {
                    break;
                }
                if query.one_per_final_state {
                    values.fill_final_state(&shape, &mut state);
                    identifying_literals =
                        formula.final_state_literals(&state, &mut solver.circuit);
                }
            }
            identifying_literals.push(activation);
            solver
                .circuit
                .require_any(identifying_literals.into_iter().map(|lit| !lit));
        }
        Ok(())
    }
}

impl<'a> Search<'a> for Z3Engine<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), StopReason> {
        if !self.uses_shared_solver(query) {
            let mut encoded = self.encode_problem(Some(query))?;
            return self.visit_executions(&mut encoded, query, Lit::TRUE, visit);
        }
        let mut encoded = match self.shared_solver.take() {
            Some(encoded) => encoded,
            None => self.encode_problem(None)?,
        };
        let activation = encoded.solver.circuit.new_input();
        encoded
            .formula
            .require_query(query, activation, &mut encoded.solver.circuit)?;
        self.visit_executions(&mut encoded, query, activation, visit)?;
        encoded.solver.circuit.require(!activation);
        self.shared_solver = Some(encoded);
        Ok(())
    }

    fn met_thin_air(&self) -> bool {
        self.checker.skipped_thin_air
    }
}

/// The checks that are run on the concrete relations and values of each candidate execution from
/// the solver.
struct CandidateChecker<'a> {
    problem: Problem<'a>,
    legality_checker: LegalityChecker<'a>,
    skipped_thin_air: bool,
}

impl<'a> CandidateChecker<'a> {
    /// Returns the reason why the candidate execution is illegal, or `None` if it is legal or
    /// `query` includes illegal executions.
    fn violation(&mut self, shape: &Shape, query: Query) -> Result<Option<Violation>, StopReason> {
        if query.includes_illegal {
            return Ok(None);
        }
        self.legality_checker.first_violation(&shape.execution)
    }

    /// Returns whether a legal candidate execution with computable values raises the flag that
    /// `query` requires, if any. Fails if the values contradict the goal, which the formula rules
    /// out.
    fn meets_query(
        &mut self,
        shape: &Shape,
        values: &mut Valuation<'a>,
        query: Query,
    ) -> Result<bool, StopReason> {
        if values.refutes_goal_or_assumptions(shape, query.goal) {
            return Err(encoding_mismatch());
        }
        match query.required_flag {
            Some(flag) => Ok(!FoundExecution::new(self.problem, query, shape, values)
                .raised_flags(&[flag], &mut self.legality_checker)?
                .is_empty()),
            None => Ok(true),
        }
    }
}
