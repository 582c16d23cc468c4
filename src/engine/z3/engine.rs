//! The search with Z3: take a candidate, judge it concretely, and rule it out.
//!
//! The formula starts as an over-approximation. It gains what follows from the model, which every
//! legal execution meets, and the negation of candidates that have been dealt with. So when no
//! assignment is left, no legal execution is left either. What concerns one query alone hangs on a
//! switch, which is on for that query and never again, so one solver can serve them all.

use std::rc::Rc;

use super::formula::Formula;
use super::reading::{Chosen, disagreement, read_back};
use super::refiner::{Refiner, is_small};
use super::terms::{BitBounds, EncodedTerms, bit_bounds};
use crate::base::deadline::Stop;
use crate::base::id::IdVec;
use crate::engine::search::{Found, Problem, Query, Search, Visitor};
use crate::execution::CellId;
use crate::model::{Judge, Violation};
use crate::program::{Shape, State, Valuation, find_value_cycle};
use crate::sat::{Backend, Circuit, Lit, Solver};

pub(crate) struct Z3Engine<'a> {
    problem: Problem<'a>,
    backend: Backend,
    bits: Rc<IdVec<CellId, BitBounds>>,
    checker: Checker<'a>,
    /// With all that earlier queries have taught it.
    shared: Option<Workbench<'a>>,
}

/// A solver, and what its formula means.
struct Workbench<'a> {
    formula: Formula<'a>,
    refiner: Refiner<'a>,
    solver: Solver,
}

impl<'a> Z3Engine<'a> {
    pub fn new(problem: Problem<'a>, backend: Backend) -> Self {
        let checker = Checker {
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
        let has_more_questions = (pre.may_halt || !pre.traps.is_empty()) && !is_small(pre);
        (has_more_questions || query.raising.is_some()) && !query.unjudged
    }

    /// A solver for one query, or with `None` for any that wants legal executions.
    fn set_up(&self, only: Option<Query>) -> Result<Workbench<'a>, Stop> {
        let _span = tracing::debug_span!("encode").entered();
        let pre = self.problem.pre;
        let mut circuit = Circuit::new(self.problem.deadline);
        let terms = EncodedTerms::new(pre, Rc::clone(&self.bits));
        let mut formula = Formula::encode(pre, terms, &mut circuit)?;
        let mut refiner = Refiner::new(self.problem, Rc::clone(&formula.candidates));
        if let Some(query) = only {
            formula.demand(query, Lit::TRUE, &mut circuit)?;
        }
        if only.is_none_or(|query| !query.unjudged) {
            let sealed = refiner.legality.nothing_leaks(&mut circuit);
            circuit.require(sealed);
            // What is known by now makes the axioms fold further.
            if circuit.propagate() {
                refiner.require_cheap_axioms(&mut circuit)?;
            }
        }
        Ok(Workbench {
            formula,
            refiner,
            solver: Solver::with(self.backend, circuit),
        })
    }

    fn show_all(
        &mut self,
        bench: &mut Workbench<'a>,
        query: Query,
        switch: Lit,
        visit: Visitor<'_, 'a>,
    ) -> Result<(), Stop> {
        let pre = self.problem.pre;
        let Workbench {
            formula,
            refiner,
            solver,
        } = bench;
        if let Some(flag) = query.raising {
            let raised = refiner.legality.raises(flag, &mut solver.circuit)?;
            if raised == Lit::FALSE {
                return Ok(());
            }
            solver.circuit.require_any([!switch, raised]);
        }
        let mut values = Valuation::new(pre);
        let mut state = State::new();
        while let Some(assignment) = solver.solve_with(switch)? {
            let Chosen {
                shape,
                mut identity,
            } = read_back(pre, formula, assignment, &mut values)?;
            if let Some(violation) = self.checker.violation(&shape, query)? {
                refiner.learn(
                    violation,
                    &shape,
                    &self.checker.judge.values,
                    &mut solver.circuit,
                )?;
            } else if !values.is_founded(&shape) {
                self.checker.met_thin_air = true;
                if let Some(needs) = find_value_cycle(pre, &shape, &mut values) {
                    formula.forbid_circle(&needs, &mut solver.circuit)?;
                }
            } else if self.checker.meets(&shape, &mut values, query)? {
                let found = Found::new(self.problem, query, &shape, &mut values);
                if visit(found)?.is_break() {
                    break;
                }
                if query.one_per_state {
                    values.state(&shape, &mut state);
                    identity = formula.identify_state(&state, &mut solver.circuit);
                }
            }
            identity.push(switch);
            solver
                .circuit
                .require_any(identity.into_iter().map(|lit| !lit));
        }
        Ok(())
    }
}

impl<'a> Search<'a> for Z3Engine<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        if !self.shares_solver(query) {
            let mut bench = self.set_up(Some(query))?;
            return self.show_all(&mut bench, query, Lit::TRUE, visit);
        }
        let mut bench = match self.shared.take() {
            Some(bench) => bench,
            None => self.set_up(None)?,
        };
        let switch = bench.solver.circuit.input();
        bench
            .formula
            .demand(query, switch, &mut bench.solver.circuit)?;
        self.show_all(&mut bench, query, switch, visit)?;
        bench.solver.circuit.require(!switch);
        self.shared = Some(bench);
        Ok(())
    }

    fn met_thin_air(&self) -> bool {
        self.checker.met_thin_air
    }
}

/// Judges candidates on concrete relations and values.
struct Checker<'a> {
    problem: Problem<'a>,
    judge: Judge<'a>,
    met_thin_air: bool,
}

impl<'a> Checker<'a> {
    fn violation(&mut self, shape: &Shape, query: Query) -> Result<Option<Violation>, Stop> {
        if query.unjudged {
            return Ok(None);
        }
        self.judge.violation(&shape.execution)
    }

    /// Whether a legal and founded candidate is an execution that `query` asks for.
    fn meets(
        &mut self,
        shape: &Shape,
        values: &mut Valuation<'a>,
        query: Query,
    ) -> Result<bool, Stop> {
        if values.contradicts(shape, query.goal) {
            return Err(disagreement());
        }
        match query.raising {
            Some(flag) => Ok(!Found::new(self.problem, query, shape, values)
                .raised(&[flag], &mut self.judge)?
                .is_empty()),
            None => Ok(true),
        }
    }
}
