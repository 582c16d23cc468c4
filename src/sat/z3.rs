//! Implements [`SatSolver`] with Z3, within the limits on time and memory.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use z3::ast::{Bool, Int};
use z3::{Params, SatResult, StatisticsValue};

use super::backend::SatSolver;
use super::circuit::Lit;
use crate::base::deadline::{Deadline, StopReason};
use crate::base::limits;

/// The size, in gates, at or above which a formula gets a pure SAT solver of its own. Smaller
/// formulas reuse a general solver through `push` and `pop`, which is twice as quick to start and
/// to restart.
const MIN_DEDICATED_SOLVER_GATES: usize = 2000;

/// How many conflicts Z3 may meet before the first check for cancellation.
const FIRST_CONFLICT_BUDGET: u32 = 2000;
/// The most conflicts that Z3 may meet between two checks for cancellation, so that a long search
/// still stops promptly.
const MAX_CONFLICT_BUDGET: u32 = 15_000;

thread_local! {
    /// The Z3 solvers that this thread has created and is not using. They are kept because creating
    /// a solver costs ten times as much as a small query.
    static IDLE_SOLVERS: RefCell<Vec<Rc<z3::Solver>>> = const { RefCell::new(Vec::new()) };
}

/// The limit on Z3's memory. It applies to the whole process, because Z3 counts its memory per
/// process.
static MEMORY_CAP_MEGABYTES: AtomicU32 = AtomicU32::new(limits::Z3_MEGABYTES);

/// Sets the limit on the memory that all the Z3 solvers of the process may use together.
pub(crate) fn cap_memory(megabytes: u32) {
    MEMORY_CAP_MEGABYTES.store(megabytes, Ordering::Relaxed);
}

/// A Z3 solver, together with the Z3 variables that stand for the gates of a circuit.
pub(super) struct Z3Solver {
    solver: Rc<z3::Solver>,
    /// Whether the solver belongs to the thread's `IDLE_SOLVERS`, and returns there when dropped.
    is_pooled: bool,
    deadline: Deadline,
    /// The Z3 formula for each gate that has been sent to Z3, indexed by gate.
    variables: Vec<Option<Bool>>,
    /// The integer variables that [`Self::define_as_at_most`] compares.
    position_variables: Vec<Int>,
    /// The solution from the last call of `solve`, if that call found one.
    model: Option<z3::Model>,
}

impl SatSolver for Z3Solver {
    fn add_clause(&mut self, clause: &[Lit]) {
        let clause: Vec<Bool> = clause.iter().map(|&lit| self.z3_formula(lit)).collect();
        match &clause[..] {
            [] => self.solver.assert(Bool::from_bool(false)),
            [only] => self.solver.assert(only),
            several => self.solver.assert(Bool::or(several)),
        }
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, StopReason> {
        let assumptions: Vec<Bool> = assumptions
            .iter()
            .map(|&lit| self.z3_formula(lit))
            .collect();
        self.model = None;
        // Z3 cannot see a cancellation signal, so a limit on conflicts makes it return
        // periodically. It keeps the clauses that it has learnt.
        let may_be_cancelled = !self.is_pooled && self.deadline.signal().is_some();
        let mut conflicts = FIRST_CONFLICT_BUDGET;
        loop {
            self.deadline.check()?;
            if may_be_cancelled {
                self.set_limit("max_conflicts", conflicts);
                conflicts = MAX_CONFLICT_BUDGET.min(conflicts + conflicts / 2);
            }
            match self.check(&assumptions) {
                SatResult::Sat => {
                    let no_model = || StopReason::Solver("it has no model to show".into());
                    self.model = Some(self.solver.get_model().ok_or_else(no_model)?);
                    return Ok(true);
                }
                SatResult::Unsat => return Ok(false),
                SatResult::Unknown => match self.reason_unknown() {
                    StopReason::Solver(reason)
                        if may_be_cancelled && reason.contains("conflicts") => {}
                    stop => return Err(stop),
                },
            }
        }
    }

    fn value(&self, lit: Lit) -> Option<bool> {
        let variable = self.variables.get(lit.gate())?.as_ref()?;
        let is_true = self.model.as_ref()?.eval(variable, false)?.as_bool()?;
        Some(is_true != lit.is_negated())
    }

    /// Fails if Z3 has reached its memory limit. Z3 enforces the limit itself only while it
    /// searches, and not while it receives clauses.
    fn check_memory(&self) -> Result<(), StopReason> {
        self.check_memory_statistic("memory")
    }
}

impl Z3Solver {
    /// Returns the kind of Z3 solver that is quickest for a Boolean formula of `gates` gates.
    pub fn for_gate_count(gates: usize, deadline: &Deadline) -> Self {
        if gates >= MIN_DEDICATED_SOLVER_GATES {
            return Self::from_z3_solver(new_solver("QF_FD"), deadline);
        }
        let idle = IDLE_SOLVERS.with_borrow_mut(Vec::pop);
        let mut borrowed =
            Self::from_z3_solver(idle.unwrap_or_else(|| new_solver("QF_UF")), deadline);
        borrowed.solver.push();
        borrowed.is_pooled = true;
        borrowed
    }

    /// Returns a difference-logic solver with `count` integer variables, which are the positions of
    /// items in an order.
    pub fn for_total_order(count: usize, deadline: &Deadline) -> Self {
        let mut solver = Self::from_z3_solver(new_solver("QF_IDL"), deadline);
        solver.position_variables = (0..count).map(|_| Int::fresh_const("at")).collect();
        solver
    }

    fn from_z3_solver(solver: Rc<z3::Solver>, deadline: &Deadline) -> Self {
        Self {
            solver,
            is_pooled: false,
            deadline: deadline.clone(),
            variables: Vec::new(),
            position_variables: Vec::new(),
            model: None,
        }
    }

    /// Makes the new `input` stand for "position `a` is at most position `b`".
    pub fn define_as_at_most(&mut self, input: Lit, a: usize, b: usize) {
        debug_assert!(!input.is_negated() && self.variable(input).is_none());
        *self.variable(input) = Some(self.position_variables[a].le(&self.position_variables[b]));
    }

    /// Returns the position of `item` in the last solution.
    pub fn solved_position(&self, item: usize) -> Option<i64> {
        self.model
            .as_ref()?
            .eval(&self.position_variables[item], true)?
            .as_i64()
    }

    fn variable(&mut self, lit: Lit) -> &mut Option<Bool> {
        if self.variables.len() <= lit.gate() {
            self.variables.resize(lit.gate() + 1, None);
        }
        &mut self.variables[lit.gate()]
    }

    fn z3_formula(&mut self, lit: Lit) -> Bool {
        let variable = self
            .variable(lit)
            .get_or_insert_with(|| Bool::new_const(lit.gate() as u32));
        if lit.is_negated() {
            variable.not()
        } else {
            variable.clone()
        }
    }

    fn check(&self, assumptions: &[Bool]) -> SatResult {
        if let Some(remaining) = self.deadline.remaining() {
            self.set_limit(
                "timeout",
                u32::try_from(remaining.as_millis() + 1).unwrap_or(u32::MAX),
            );
        }
        if assumptions.is_empty() {
            self.solver.check()
        } else {
            self.solver.check_assumptions(assumptions)
        }
    }

    /// Fails if the Z3 statistic `name`, which is in megabytes, has reached the memory limit.
    fn check_memory_statistic(&self, name: &str) -> Result<(), StopReason> {
        let cap = MEMORY_CAP_MEGABYTES.load(Ordering::Relaxed);
        match self.solver.get_statistics().value(name) {
            Some(StatisticsValue::Double(megabytes)) if megabytes >= f64::from(cap) => {
                Err(StopReason::OutOfMemory(cap))
            }
            _ => Ok(()),
        }
    }

    /// Returns the reason why Z3 answered "unknown".
    fn reason_unknown(&self) -> StopReason {
        let reason = self.solver.get_reason_unknown().unwrap_or_default();
        // Z3's SAT solver does not always report that it ran out of memory, so the limits are
        // checked directly.
        let limits = self
            .deadline
            .check()
            .and_then(|()| self.check_memory_statistic("max memory"));
        limits.err().unwrap_or(StopReason::Solver(reason))
    }

    fn set_limit(&self, resource: &str, most: u32) {
        let mut params = Params::new();
        params.set_u32(resource, most);
        self.solver.set_params(&params);
    }
}

impl Drop for Z3Solver {
    fn drop(&mut self) {
        if !self.is_pooled {
            return;
        }
        self.solver.pop(1);
        if self.deadline.end().is_some() {
            self.set_limit("timeout", u32::MAX);
        }
        IDLE_SOLVERS.with_borrow_mut(|idle| idle.push(Rc::clone(&self.solver)));
    }
}

fn new_solver(logic: &str) -> Rc<z3::Solver> {
    let solver = z3::Solver::new_for_logic(logic).unwrap_or_default();
    let mut params = Params::new();
    // By default Z3 intercepts Ctrl-C and answers "unknown", so liftmus would never see it.
    params.set_bool("ctrl_c", false);
    params.set_u32("max_memory", MEMORY_CAP_MEGABYTES.load(Ordering::Relaxed));
    solver.set_params(&params);
    Rc::new(solver)
}
