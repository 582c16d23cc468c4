//! One solver of Z3, held to the limits on time and memory.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use z3::ast::Bool;
use z3::{Params, SatResult, StatisticsValue};

use crate::base::deadline::{Deadline, Stop};
use crate::base::limits;

const FIRST_CONFLICTS: u32 = 2000;
/// So that a long search still stops soon after it is told to.
const MOST_CONFLICTS: u32 = 15_000;

thread_local! {
    /// Making a solver costs ten times what a small query does, so each worker keeps those that it
    /// has made.
    static IDLE: RefCell<Vec<Rc<z3::Solver>>> = const { RefCell::new(Vec::new()) };
}

/// Z3 counts its memory for the whole process, so that is what the cap is for.
static MEGABYTES: AtomicU32 = AtomicU32::new(limits::Z3_MEGABYTES);

pub(crate) fn cap_memory(megabytes: u32) {
    MEGABYTES.store(megabytes, Ordering::Relaxed);
}

pub(crate) struct Z3Solver {
    solver: Rc<z3::Solver>,
    is_borrowed: bool,
    has_time_limit: bool,
}

impl Z3Solver {
    pub fn new(logic: &str) -> Self {
        Self {
            solver: new_solver(logic),
            is_borrowed: false,
            has_time_limit: false,
        }
    }

    /// A general solver that this thread has used before, if there is one.
    pub fn borrowed() -> Self {
        let solver = IDLE
            .with_borrow_mut(Vec::pop)
            .unwrap_or_else(|| new_solver("QF_UF"));
        solver.push();
        Self {
            solver,
            is_borrowed: true,
            has_time_limit: false,
        }
    }

    pub fn assert(&self, formula: impl std::borrow::Borrow<Bool>) {
        self.solver.assert(formula.borrow());
    }

    /// A model of all that was asserted, if there is one.
    pub fn solve(&mut self, deadline: &Deadline) -> Result<Option<z3::Model>, Stop> {
        self.solve_assuming(&[], deadline)
    }

    pub fn solve_assuming(
        &mut self,
        assumed: &[Bool],
        deadline: &Deadline,
    ) -> Result<Option<z3::Model>, Stop> {
        // Z3 cannot see a signal, so it is asked to come back now and then. It keeps what it learnt.
        let may_be_called_off = !self.is_borrowed && deadline.signal().is_some();
        let mut conflicts = FIRST_CONFLICTS;
        loop {
            deadline.check()?;
            if may_be_called_off {
                self.limit("max_conflicts", conflicts);
                conflicts = MOST_CONFLICTS.min(conflicts + conflicts / 2);
            }
            match self.check(assumed, deadline) {
                SatResult::Sat => {
                    let model = self.solver.get_model();
                    return model
                        .map(Some)
                        .ok_or(Stop::Solver("it has no model to show".into()));
                }
                SatResult::Unsat => return Ok(None),
                SatResult::Unknown => match self.reason_unknown(deadline) {
                    Stop::Solver(reason) if may_be_called_off && reason.contains("conflicts") => {}
                    stop => return Err(stop),
                },
            }
        }
    }

    fn check(&mut self, assumed: &[Bool], deadline: &Deadline) -> SatResult {
        if let Some(remaining) = deadline.remaining() {
            self.has_time_limit = true;
            self.limit(
                "timeout",
                u32::try_from(remaining.as_millis() + 1).unwrap_or(u32::MAX),
            );
        }
        if assumed.is_empty() {
            self.solver.check()
        } else {
            self.solver.check_assumptions(assumed)
        }
    }

    /// Z3 does this itself only while it searches.
    pub fn check_memory(&self) -> Result<(), Stop> {
        self.check_statistic("memory")
    }

    fn check_statistic(&self, name: &str) -> Result<(), Stop> {
        let cap = MEGABYTES.load(Ordering::Relaxed);
        match self.solver.get_statistics().value(name) {
            Some(StatisticsValue::Double(megabytes)) if megabytes >= f64::from(cap) => {
                Err(Stop::OutOfMemory(cap))
            }
            _ => Ok(()),
        }
    }

    fn reason_unknown(&self, deadline: &Deadline) -> Stop {
        let reason = self.solver.get_reason_unknown().unwrap_or_default();
        // The SAT solver does not always say that it was memory which it lacked.
        let limits = deadline
            .check()
            .and_then(|()| self.check_statistic("max memory"));
        limits.err().unwrap_or(Stop::Solver(reason))
    }

    fn limit(&self, resource: &str, most: u32) {
        let mut params = Params::new();
        params.set_u32(resource, most);
        self.solver.set_params(&params);
    }
}

impl Drop for Z3Solver {
    fn drop(&mut self) {
        if !self.is_borrowed {
            return;
        }
        self.solver.pop(1);
        if self.has_time_limit {
            self.limit("timeout", u32::MAX);
        }
        IDLE.with_borrow_mut(|idle| idle.push(Rc::clone(&self.solver)));
    }
}

fn new_solver(logic: &str) -> Rc<z3::Solver> {
    let solver = z3::Solver::new_for_logic(logic).unwrap_or_default();
    let mut params = Params::new();
    // Otherwise Z3 would take Ctrl-C for itself, and answer "unknown".
    params.set_bool("ctrl_c", false);
    params.set_u32("max_memory", MEGABYTES.load(Ordering::Relaxed));
    solver.set_params(&params);
    Rc::new(solver)
}
