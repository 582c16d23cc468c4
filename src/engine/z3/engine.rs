//! The search with Z3: take a candidate, judge it concretely, and rule it out.
//!
//! The formula starts as an over-approximation. It gains what follows from the model, which every
//! legal execution meets, and the negation of candidates that have been dealt with. So when no
//! assignment is left, no legal execution is left either. What concerns one query alone hangs on a
//! switch, which is on for that query and never again, so one solver can serve them all.

use std::rc::Rc;

use super::decode::{DecodedExecution, decode_execution, encoding_mismatch};
use super::formula::Formula;
use super::refiner::{Refiner, is_small_test};
use super::terms::{BitBounds, EncodedTerms, bit_bounds};
use crate::base::deadline::Stop;
use crate::base::id::IdVec;
use crate::engine::search::{FoundExecution, Problem, Query, Search, Visitor};
use crate::execution::CellId;
use crate::model::{Judge, Violation};
use crate::program::{Shape, State, Valuation, find_value_cycle};
use crate::sat::{Backend, Circuit, Lit, Solver};

pub(crate) struct Z3Engine<'a> {
    problem: Problem<'a>,
    backend: Backend,
    bits: Rc<IdVec<CellId, BitBounds>>,
    checker: CandidateChecker<'a>,
    /// With all that earlier queries have taught it.
    shared: Option<EncodedProblem<'a>>,
}

/// A solver, and what its formula means.
struct EncodedProblem<'a> {
    formula: Formula<'a>,
    refiner: Refiner<'a>,
    solver: Solver,
}

impl<'a> Z3Engine<'a> {
    pub fn new(problem: Problem<'a>, backend: Backend) -> Self {
        let checker = CandidateChecker {
            problem,
            judge: Judge::new(problem.model, problem.deadline),
            met_thin_air: false,
        };
        Self {
            problem,
            backend,
            bits: Rc::new(bit_bounds(problem.pre)),
            checker,
            shared: None,
        }
    }

    /// A goal that is simply required shrinks the formula, and often settles a small test without
    /// Z3. That is worth more than a shared solver unless there is much to learn and more to ask.
    fn shares_solver(&self, query: Query) -> bool {
        let pre = self.problem.pre;
        let has_more_questions = (pre.may_halt || !pre.traps.is_empty()) && !is_small_test(pre);
        (has_more_questions || query.raising.is_some()) && !query.unjudged
    }

    /// A solver for one query, or with `None` for any that wants legal executions.
    fn encode_problem(&self, only: Option<Query>) -> Result<EncodedProblem<'a>, Stop> {
        let _span = tracing::debug_span!("encode").entered();
        let pre = self.problem.pre;
        let mut circuit = Circuit::new(self.problem.deadline);
        let terms = EncodedTerms::new(pre, Rc::clone(&self.bits));
        let mut formula = Formula::encode(pre, terms, &mut circuit)?;
        let mut refiner = Refiner::new(self.problem, Rc::clone(&formula.candidates));
        if let Some(query) = only {
            formula.require_query(query, Lit::TRUE, &mut circuit)?;
        }
        if only.is_none_or(|query| !query.unjudged) {
            let is_contained = refiner.legality.nothing_leaks(&mut circuit);
            circuit.require(is_contained);
            // What is known by now makes the axioms fold further.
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

    fn visit_executions(
        &mut self,
        encoded: &mut EncodedProblem<'a>,
        query: Query,
        activation: Lit,
        visit: Visitor<'_, 'a>,
    ) -> Result<(), Stop> {
        let pre = self.problem.pre;
        let EncodedProblem {
            formula,
            refiner,
            solver,
        } = encoded;
        if let Some(flag) = query.raising {
            let raised = refiner.legality.raises(flag, &mut solver.circuit)?;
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
                refiner.learn(
                    violation,
                    &shape,
                    &self.checker.judge.values,
                    &mut solver.circuit,
                )?;
            } else if !values.is_founded(&shape) {
                self.checker.met_thin_air = true;
                if let Some(steps) = find_value_cycle(pre, &shape, &mut values) {
                    formula.forbid_value_cycle(&steps, &mut solver.circuit)?;
                }
            } else if self.checker.meets_query(&shape, &mut values, query)? {
                let found = FoundExecution::new(self.problem, query, &shape, &mut values);
                if visit(found)?.is_break() {
                    break;
                }
                if query.one_per_state {
                    values.state(&shape, &mut state);
                    identifying_literals = formula.state_literals(&state, &mut solver.circuit);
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
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        if !self.shares_solver(query) {
            let mut encoded = self.encode_problem(Some(query))?;
            return self.visit_executions(&mut encoded, query, Lit::TRUE, visit);
        }
        let mut encoded = match self.shared.take() {
            Some(encoded) => encoded,
            None => self.encode_problem(None)?,
        };
        let activation = encoded.solver.circuit.input();
        encoded
            .formula
            .require_query(query, activation, &mut encoded.solver.circuit)?;
        self.visit_executions(&mut encoded, query, activation, visit)?;
        encoded.solver.circuit.require(!activation);
        self.shared = Some(encoded);
        Ok(())
    }

    fn met_thin_air(&self) -> bool {
        self.checker.met_thin_air
    }
}

/// Judges candidates on concrete relations and values.
struct CandidateChecker<'a> {
    problem: Problem<'a>,
    judge: Judge<'a>,
    met_thin_air: bool,
}

impl<'a> CandidateChecker<'a> {
    fn violation(&mut self, shape: &Shape, query: Query) -> Result<Option<Violation>, Stop> {
        if query.unjudged {
            return Ok(None);
        }
        self.judge.violation(&shape.execution)
    }

    /// Whether a legal and founded candidate is an execution that `query` asks for.
    fn meets_query(
        &mut self,
        shape: &Shape,
        values: &mut Valuation<'a>,
        query: Query,
    ) -> Result<bool, Stop> {
        if values.contradicts(shape, query.goal) {
            return Err(encoding_mismatch());
        }
        match query.raising {
            Some(flag) => Ok(!FoundExecution::new(self.problem, query, shape, values)
                .raised_flags(&[flag], &mut self.judge)?
                .is_empty()),
            None => Ok(true),
        }
    }
}
