//! The Z3 engine: one formula for all the legal executions of a program, and a concrete check of
//! each one found.

mod candidates;
mod legality;
mod relations;
mod terms;
mod transactions;
mod word;

pub(crate) use legality::Legality;
pub(crate) use relations::{Recursion, SymbolicExecution};
pub(crate) use transactions::{SymbolicForest, SymbolicTransaction};

use super::{Found, Problem, Query, Search, Visitor};
use crate::base::deadline::Stop;
use crate::base::id::{Id, IdVec};
use crate::execution::CellId;
use crate::model::{Judge, Violation};
use crate::program::{Shape, State, Valuation};
use crate::sat::{Assignment, Circuit, Lit, Solver};
use candidates::Candidates;
use terms::EncodedTerms;

/// Up to this many events, or half as many with transactions, the whole of clause 1 is cheaper than
/// one more call of Z3. Beyond it, lifted edges and axioms with closures inside, like all of clause
/// 2, enter the formula only when a candidate breaks them.
const EAGER_EVENTS: usize = 20;

/// An axiom with closures inside costs more than many calls of Z3. So this many candidates that
/// break one are ruled out singly first, which is all that a program of moderate size needs.
const PATIENCE: usize = 100;

pub(super) struct Z3Engine<'a> {
    problem: Problem<'a>,
    bits: IdVec<CellId, (u64, u64)>,
    judge: Judge<'a>,
    thin_air: bool,
}

impl<'a> Z3Engine<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let judge = Judge::new(problem.model, problem.deadline);
        Self {
            problem,
            bits: terms::bit_bounds(problem.pre),
            judge,
            thin_air: false,
        }
    }
}

impl<'a> Search<'a> for Z3Engine<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        let Problem {
            pre,
            model,
            deadline,
        } = self.problem;
        let mut circuit = Circuit::new(deadline);
        let mut terms = EncodedTerms::new(pre, &self.bits);
        let candidates = Candidates::encode(pre, &mut terms, &mut circuit)?;
        for &cond in pre.constraints.iter().chain([&query.goal]) {
            let lit = terms.cond(cond, &mut circuit);
            circuit.require(lit);
        }
        for &(first, second) in pre.twin_writes.iter().filter(|_| query.symmetric) {
            circuit.require_any([
                !candidates.present()[second.index()],
                candidates.co.get(first.index(), second.index()),
            ]);
        }
        let shaping = pre
            .terms
            .choices
            .iter()
            .chain(&pre.decisions)
            .chain(pre.traps.iter().map(|trap| &trap.reached));
        for &cond in shaping.chain(pre.transactions.iter().map(|tx| &tx.begun)) {
            terms.cond(cond, &mut circuit);
        }
        let observed: Vec<_> = pre
            .observed
            .iter()
            .filter(|_| query.one_per_state)
            .map(|&t| terms.word(t, &mut circuit))
            .collect();
        terms.tie(&candidates, &mut circuit)?;

        let mut legality = Legality::new(model, &candidates, Recursion::Equations);
        let sealed = legality.nothing_leaks(&mut circuit);
        circuit.require(if query.unjudged { Lit::TRUE } else { sealed });
        if !circuit.propagate() {
            return Ok(());
        }
        if let Some(flag) = query.raising {
            let raised = legality.raises(flag, &mut circuit)?;
            circuit.require(raised);
        }
        let eager_events = if pre.transactions.is_empty() {
            EAGER_EVENTS
        } else {
            EAGER_EVENTS / 2
        };
        if !query.unjudged && pre.events.len() <= eager_events {
            let valid = legality.is_valid(None, &mut circuit)?;
            circuit.require(valid);
        } else if !query.unjudged {
            let simple = model
                .rules
                .axioms
                .ids()
                .filter(|&axiom| model.is_simple(axiom));
            for axiom in simple {
                legality.strengthen(axiom, None, &mut circuit)?;
            }
        }

        let mut solver = Solver::new(circuit);
        let mut values = Valuation::new(pre);
        let mut state = State::new();
        let mut patience = if pre.events.len() <= 2 * EAGER_EVENTS {
            PATIENCE
        } else {
            0
        };
        while let Some(mut assignment) = solver.solve()? {
            let (shape, mut identity) = read_back(
                self.problem,
                &terms,
                &candidates,
                &mut assignment,
                &mut values,
            )?;
            drop(assignment);
            let violation = if query.unjudged {
                None
            } else {
                self.judge.violation(&shape.execution)?
            };
            match violation {
                Some(Violation::Axiom { axiom, .. }) if patience > 0 && !model.is_simple(axiom) => {
                    patience -= 1
                }
                Some(Violation::Axiom { axiom, history_of })
                    if legality.strengthen(axiom, history_of, &mut solver.circuit)? => {}
                Some(violation) => {
                    debug_assert!(model.is_recursive(), "the formula admits {violation:?}")
                }
                None if !values.is_founded(&shape) => self.thin_air = true,
                None if values.contradicts(&shape, query.goal) => return Err(disagreement()),
                None if query
                    .raising
                    .map(|flag| self.judge.raises(&shape.execution, flag))
                    .transpose()?
                    == Some(false) => {}
                None => {
                    if visit(Found {
                        shape: &shape,
                        values: &mut values,
                    })?
                    .is_break()
                    {
                        break;
                    }
                    if query.one_per_state {
                        values.state(&shape, &mut state);
                        let bits = observed.iter().zip(&state).flat_map(|(word, value)| {
                            (0..64).map(move |i| word[i].is(value >> i & 1 == 1))
                        });
                        identity = bits.collect();
                    }
                }
            }
            solver
                .circuit
                .require_any(identity.into_iter().map(|lit| !lit));
        }
        Ok(())
    }

    fn met_thin_air(&self) -> bool {
        self.thin_air
    }
}

fn disagreement() -> Stop {
    debug_assert!(false, "the formula and the concrete check disagree");
    Stop::Solver("its witness failed the concrete check, which is a fault in liftmus".into())
}

/// The execution that Z3 chose, and the literals that single it out. Only choices are taken from
/// Z3: the values are computed afresh.
fn read_back(
    problem: Problem,
    terms: &EncodedTerms,
    candidates: &Candidates,
    assignment: &mut Assignment,
    values: &mut Valuation,
) -> Result<(Shape, Vec<Lit>), Stop> {
    let pre = problem.pre;
    let mut identity = Vec::new();
    let mut ask = |lit: Lit| {
        let holds = assignment.holds(lit);
        identity.push(lit.is(holds));
        holds
    };
    let mut shape =
        Shape::resolve(pre, &[], &mut |cond| ask(terms.known(cond))).ok_or_else(disagreement)?;
    for (id, cell) in pre.cells.entries() {
        let mut writes: Vec<_> = cell
            .writes
            .iter()
            .filter_map(|&write| Some((write, shape.position[write]?)))
            .collect();
        for (read, position) in cell
            .reads
            .iter()
            .filter_map(|&read| Some((read, shape.position[read]?)))
        {
            let edge = |write: &(_, usize)| candidates.rf.get(Id::index(write.0), read.index());
            let source = writes
                .iter()
                .find(|write| assignment.holds(edge(write)))
                .ok_or_else(disagreement)?;
            identity.push(edge(source));
            shape.execution.rf.insert(source.1, position);
            values.sources[read] = Some(source.0);
        }
        let unordered = writes.clone();
        writes.sort_by_cached_key(|(write, _)| {
            unordered
                .iter()
                .filter(|(other, _)| {
                    assignment.holds(candidates.co.get(other.index(), write.index()))
                })
                .count()
        });
        for (index, &(write, position)) in writes.iter().enumerate() {
            for &(_, later) in writes[index + 1..].iter() {
                shape.execution.co.insert(position, later);
            }
            identity.extend(
                writes
                    .get(index + 1)
                    .map(|(next, _)| candidates.co.get(write.index(), next.index())),
            );
        }
        let aborted = &shape.execution.transactions.aborted;
        values.finals[id] = writes
            .iter()
            .rfind(|(_, position)| !aborted.contains(*position))
            .map(|&(write, _)| write);
    }
    values.refresh();
    Ok((shape, identity))
}
