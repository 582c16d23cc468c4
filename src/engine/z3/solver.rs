//! Hands a circuit to Z3 and reads its models back.

use std::cell::RefCell;

use z3::ast::Bool;
use z3::{Params, SatResult};

use super::circuit::{Circuit, Lit};
use crate::deadline::{Deadline, Stop};

/// From this many gates on a formula gets a SAT solver of its own, which simplifies it first. Smaller ones share the
/// general core through `push` and `pop`, which is twice as quick to start and to restart.
const LARGE: usize = 2000;

thread_local! {
    /// Making a solver costs ten times what a small query does, so each worker keeps those that it has made.
    static IDLE: RefCell<Vec<z3::Solver>> = const { RefCell::new(Vec::new()) };
}

/// Runs Z3 on what `solver` holds, within the deadline.
pub(crate) fn check(solver: &z3::Solver, deadline: Deadline) -> Result<bool, Stop> {
    deadline.check()?;
    if let Some(remaining) = deadline.remaining() {
        let mut params = Params::new();
        params.set_u32("timeout", u32::try_from(remaining.as_millis() + 1).unwrap_or(u32::MAX));
        solver.set_params(&params);
    }
    match solver.check() {
        SatResult::Sat => Ok(true),
        SatResult::Unsat => Ok(false),
        SatResult::Unknown => {
            let reason = solver.get_reason_unknown().unwrap_or_default();
            let timed_out = deadline.remaining().is_some() && (reason.contains("timeout") || reason.contains("cancel"));
            Err(if timed_out { Stop::Timeout } else { Stop::Solver(reason) })
        }
    }
}

pub(crate) fn new_solver(logic: &str) -> z3::Solver {
    let solver = z3::Solver::new_for_logic(logic).unwrap_or_default();
    let mut params = Params::new();
    // Left on, Z3 would swallow an interrupt and answer "unknown".
    params.set_bool("ctrl_c", false);
    solver.set_params(&params);
    solver
}

/// A circuit together with the Z3 solver that is told of it, piece by piece.
pub(crate) struct Solver {
    pub circuit: Circuit,
    /// Made only when there is something to ask.
    z3: Option<z3::Solver>,
    is_borrowed: bool,
    translated: Vec<Option<Bool>>,
    started: bool,
    refuted: bool,
}

impl Drop for Solver {
    fn drop(&mut self) {
        if let Some(solver) = self.z3.take().filter(|_| self.is_borrowed) {
            solver.pop(1);
            if self.circuit.deadline.remaining().is_some() {
                let mut params = Params::new();
                params.set_u32("timeout", u32::MAX);
                solver.set_params(&params);
            }
            IDLE.with_borrow_mut(|idle| idle.push(solver));
        }
    }
}

impl Solver {
    pub fn new(circuit: Circuit) -> Self {
        Self { circuit, z3: None, is_borrowed: false, translated: Vec::new(), started: false, refuted: false }
    }

    /// An assignment that meets all that has been required of the circuit so far.
    pub fn solve(&mut self) -> Result<Option<Assignment<'_>>, Stop> {
        self.circuit.deadline.check()?;
        if !std::mem::replace(&mut self.started, true) && self.circuit.propagate() {
            for gate in self.circuit.open_clauses().collect::<Vec<_>>() {
                self.forbid(gate)?;
            }
        }
        for lit in std::mem::take(&mut self.circuit.required) {
            match self.circuit.known(lit) {
                Some(holds) => self.refuted |= !holds,
                None if lit.is_negated() && !self.circuit.gates[lit.gate()].is_empty() => self.forbid(lit.gate())?,
                None => {
                    let formula = self.translate(lit);
                    self.z3().assert(formula);
                }
            }
        }
        let model = match &self.z3 {
            _ if self.refuted => return Ok(None),
            None => None,
            Some(solver) if check(solver, self.circuit.deadline)? => {
                Some(solver.get_model().ok_or_else(|| Stop::Solver("it has no model to show".into()))?)
            }
            Some(_) => return Ok(None),
        };
        Ok(Some(Assignment { values: vec![None; self.circuit.gates.len()], solver: self, model }))
    }

    fn z3(&mut self) -> &z3::Solver {
        self.z3.get_or_insert_with(|| {
            self.is_borrowed = self.circuit.gates.len() < LARGE;
            if !self.is_borrowed {
                return new_solver("QF_FD");
            }
            let solver = IDLE.with_borrow_mut(Vec::pop).unwrap_or_else(|| new_solver("QF_UF"));
            solver.push();
            solver
        })
    }

    /// Asserts that some operand of `gate` is false.
    fn forbid(&mut self, gate: usize) -> Result<(), Stop> {
        self.circuit.deadline.check()?;
        let operands = self.circuit.gates[gate].clone();
        let clause: Vec<Bool> = operands.into_iter().map(|operand| self.translate(!operand)).collect();
        self.z3().assert(Bool::or(&clause));
        Ok(())
    }

    fn translate(&mut self, lit: Lit) -> Bool {
        self.translated.resize(self.circuit.gates.len(), None);
        let mut pending = vec![lit];
        while let Some(&next) = pending.last() {
            let (gate, waiting) = (next.gate(), pending.len());
            let is_missing = |lit: &Lit| self.translated[lit.gate()].is_none() && self.circuit.known(*lit).is_none();
            if is_missing(&next) {
                let operands = &self.circuit.gates[gate];
                pending.extend(operands.iter().copied().filter(is_missing));
                if pending.len() > waiting {
                    continue;
                }
                let operands: Vec<Bool> = operands.iter().map(|&operand| self.translation(operand)).collect();
                self.translated[gate] =
                    Some(if operands.is_empty() { Bool::new_const(gate as u32) } else { Bool::and(&operands) });
            }
            pending.pop();
        }
        self.translation(lit)
    }

    fn translation(&self, lit: Lit) -> Bool {
        match &self.translated[lit.gate()] {
            Some(formula) if lit.is_negated() => formula.not(),
            Some(formula) => formula.clone(),
            None => Bool::from_bool(self.circuit.known(lit) == Some(true)),
        }
    }
}

/// Z3's values for the inputs, from which the gates are computed. An input that nothing constrains is false.
pub(crate) struct Assignment<'s> {
    solver: &'s Solver,
    model: Option<z3::Model>,
    values: Vec<Option<bool>>,
}

impl Assignment<'_> {
    pub fn holds(&mut self, lit: Lit) -> bool {
        let (solver, gate) = (self.solver, lit.gate());
        if let Some(known) = solver.circuit.known(lit) {
            return known;
        }
        let value = self.values[gate].unwrap_or_else(|| match &solver.circuit.gates[gate][..] {
            [] => {
                let input = self.model.as_ref().zip(solver.translated.get(gate).and_then(Option::as_ref));
                input.and_then(|(model, input)| model.get_const_interp(input)?.as_bool()).unwrap_or(false)
            }
            operands => operands.iter().all(|&operand| self.holds(operand)),
        });
        self.values[gate] = Some(value);
        value != lit.is_negated()
    }
}
