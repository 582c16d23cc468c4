//! The search with Z3: take a candidate, judge it concretely, and rule it out.
//!
//! The formula starts as an over-approximation and only ever gains two things: an axiom of the
//! model, which every legal execution meets, and the negation of a candidate that has been dealt
//! with. So when no assignment is left, no legal execution is left either.

use super::formula::{EAGER_EVENTS, Formula, require_axioms};
use super::legality::Legality;
use super::reading::{Chosen, disagreement, read_back};
use super::relations::Recursion;
use super::terms::{BitBounds, EncodedTerms, bit_bounds};
use crate::base::deadline::Stop;
use crate::base::id::IdVec;
use crate::engine::search::{Found, Problem, Query, Search, Visitor};
use crate::execution::CellId;
use crate::model::{CompiledModel, Judge, Violation};
use crate::program::{Shape, State, Valuation};
use crate::sat::{Circuit, Solver};

/// An axiom with closures inside costs more than many calls of Z3. So this many candidates that
/// break one are ruled out singly first, which is all that a program of moderate size needs.
const PATIENCE: usize = 100;

pub(crate) struct Z3Engine<'a> {
    problem: Problem<'a>,
    bits: IdVec<CellId, BitBounds>,
    checker: Checker<'a>,
}

impl<'a> Z3Engine<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let checker = Checker {
            judge: Judge::new(problem.model, problem.deadline),
            met_thin_air: false,
        };
        Self {
            problem,
            bits: bit_bounds(problem.pre),
            checker,
        }
    }
}

impl<'a> Search<'a> for Z3Engine<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        let pre = self.problem.pre;
        let encoding = tracing::debug_span!("encode").entered();
        let mut circuit = Circuit::new(self.problem.deadline);
        let formula =
            Formula::encode(pre, EncodedTerms::new(pre, &self.bits), query, &mut circuit)?;
        let Some(mut refiner) = Refiner::start(self.problem, query, &formula, &mut circuit)? else {
            return Ok(());
        };
        drop(encoding);

        let mut solver = Solver::new(circuit);
        let mut values = Valuation::new(pre);
        let mut state = State::new();
        while let Some(assignment) = solver.solve()? {
            let Chosen {
                shape,
                mut identity,
            } = read_back(pre, &formula, assignment, &mut values)?;
            if let Some(violation) = self.checker.violation(&shape, query)? {
                refiner.learn(violation, &mut solver.circuit)?;
            } else if self.checker.meets(&shape, &mut values, query)? {
                let found = Found {
                    shape: &shape,
                    values: &mut values,
                };
                if visit(found)?.is_break() {
                    break;
                }
                if query.one_per_state {
                    values.state(&shape, &mut state);
                    identity = formula.identify_state(&state);
                }
            }
            solver
                .circuit
                .require_any(identity.into_iter().map(|lit| !lit));
        }
        Ok(())
    }

    fn met_thin_air(&self) -> bool {
        self.checker.met_thin_air
    }
}

/// Judges candidates on concrete relations and values.
struct Checker<'a> {
    judge: Judge<'a>,
    met_thin_air: bool,
}

impl Checker<'_> {
    fn violation(&mut self, shape: &Shape, query: Query) -> Result<Option<Violation>, Stop> {
        if query.unjudged {
            return Ok(None);
        }
        self.judge.violation(&shape.execution)
    }

    /// Whether a legal candidate is an execution that `query` asks for.
    fn meets(&mut self, shape: &Shape, values: &mut Valuation, query: Query) -> Result<bool, Stop> {
        if !values.is_founded(shape) {
            self.met_thin_air = true;
            return Ok(false);
        }
        if values.contradicts(shape, query.goal) {
            return Err(disagreement());
        }
        match query.raising {
            Some(flag) => self.judge.raises(&shape.execution, flag),
            None => Ok(true),
        }
    }
}

/// Adds the axioms to the formula as candidates break them.
struct Refiner<'f> {
    model: &'f CompiledModel,
    legality: Legality<'f>,
    patience: usize,
}

impl<'f> Refiner<'f> {
    /// Requires the cheap part of legality. `None` if propagation shows that nothing meets `query`.
    fn start(
        problem: Problem<'f>,
        query: Query,
        formula: &'f Formula,
        circuit: &mut Circuit,
    ) -> Result<Option<Self>, Stop> {
        let mut legality = Legality::new(problem.model, &formula.candidates, Recursion::Equations);
        let sealed = legality.nothing_leaks(circuit);
        if !query.unjudged {
            circuit.require(sealed);
        }
        // What is known by now makes the axioms fold further.
        if !circuit.propagate() {
            return Ok(None);
        }
        require_axioms(problem, query, &mut legality, circuit)?;
        let is_moderate = problem.pre.events.len() <= 2 * EAGER_EVENTS;
        Ok(Some(Self {
            model: problem.model,
            legality,
            patience: if is_moderate { PATIENCE } else { 0 },
        }))
    }

    fn learn(&mut self, violation: Violation, circuit: &mut Circuit) -> Result<(), Stop> {
        if let Violation::Axiom { axiom, history_of } = violation {
            if self.patience > 0 && !self.model.is_simple(axiom) {
                self.patience -= 1;
                return Ok(());
            }
            let _span =
                tracing::debug_span!("add", axiom = self.model.rules.axioms[axiom].name).entered();
            if self.legality.strengthen(axiom, history_of, circuit)? {
                return Ok(());
            }
        }
        // Only the equations of a recursion are weaker than what they stand for.
        debug_assert!(
            self.model.is_recursive(),
            "the formula admits {violation:?}"
        );
        Ok(())
    }
}
