//! Checks claimed properties of an STM algorithm on every schedule of every program up to a given
//! size, using all cores.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::claim::{ClaimedProperty, Violation};
use super::machine::{SteppedAlgorithm, for_each_schedule};
use super::program::{Program, ProgramBounds};
use crate::base::deadline::{Deadline, StopReason};
use crate::history::Event;

/// The results of checking claimed properties of an STM algorithm on every schedule of every small
/// program.
pub(crate) struct Exploration {
    pub program_bounds: ProgramBounds,
    pub program_count: usize,
    pub schedule_count: usize,
    /// Each claimed property, with the violation that was found for it, if any.
    pub claims: Vec<(ClaimedProperty, Option<Violation>)>,
    /// The reason why the exploration stopped early, if it did. A property with no known violation
    /// is then undecided.
    pub stop_reason: Option<StopReason>,
}

/// The count of schedules that all worker threads have run, with the limits on the exploration.
struct ScheduleBudget {
    schedules_run: AtomicUsize,
    max_schedules: usize,
    deadline: Deadline,
}

impl ScheduleBudget {
    fn count_schedule(&self) -> Result<(), StopReason> {
        if self.schedules_run.fetch_add(1, Ordering::Relaxed) >= self.max_schedules {
            return Err(StopReason::TooLarge("the number of schedules"));
        }
        self.deadline.check()
    }
}

fn keep_shorter_violation(known: &mut Option<Violation>, new: Option<Violation>) {
    let both = known.take().into_iter().chain(new);
    *known = both.min_by_key(|violation| violation.history.events.len());
}

/// Returns, for each claim in `open` that is not `None`, the shortest violation by any schedule of
/// `program`.
fn shortest_violations<M: SteppedAlgorithm>(
    machine: M,
    program: &Program,
    open: &[Option<ClaimedProperty>],
    budget: &ScheduleBudget,
) -> Result<Vec<Option<Violation>>, StopReason> {
    let mut found = vec![None; open.len()];
    let mut judge = |events: &[Event]| {
        budget.count_schedule()?;
        for (claim, known) in open.iter().zip(&mut found) {
            if let Some(claim) = claim {
                keep_shorter_violation(known, claim.find_violation(events)?);
            }
        }
        Ok(())
    };
    for_each_schedule(
        machine,
        program,
        &machine.start(program),
        &mut Vec::new(),
        &mut judge,
    )?;
    Ok(found)
}

/// Checks `claims` on every schedule of every program within the bounds. Programs with fewer
/// operations come first, and a claim that they violate is not checked on larger programs.
pub(crate) fn explore<M: SteppedAlgorithm>(
    machine: M,
    extent: ProgramBounds,
    claims: &[ClaimedProperty],
    most_schedules: usize,
    deadline: &Deadline,
) -> Exploration {
    let mut result = Exploration {
        program_bounds: extent,
        program_count: 0,
        schedule_count: 0,
        claims: claims.iter().map(|&claim| (claim, None)).collect(),
        stop_reason: None,
    };
    let budget = ScheduleBudget {
        schedules_run: AtomicUsize::new(0),
        max_schedules: most_schedules,
        deadline: deadline.clone(),
    };
    for operations in 1..=extent.max_operations {
        let open: Vec<Option<ClaimedProperty>> = result
            .claims
            .iter()
            .map(|(claim, known)| known.is_none().then_some(*claim))
            .collect();
        for programs in extent.program_batches(operations, M::USES_SUPREMA) {
            let judge = |program| shortest_violations(machine, program, &open, &budget);
            for found in programs.par_iter().map(judge).collect::<Vec<_>>() {
                result.merge_program_results(found);
            }
            result.schedule_count = budget
                .schedules_run
                .load(Ordering::Relaxed)
                .min(budget.max_schedules);
            if result.stop_reason.is_some() {
                return result;
            }
        }
    }
    result
}

impl Exploration {
    /// Returns whether a claimed property holds, given the violation found for it. Returns `None`
    /// if no violation was found but the exploration stopped early.
    pub fn claim_holds(&self, violation: Option<&Violation>) -> Option<bool> {
        match violation {
            Some(_) => Some(false),
            None => self.stop_reason.is_none().then_some(true),
        }
    }

    /// Merges the violations found in one more program into the results.
    fn merge_program_results(&mut self, found: Result<Vec<Option<Violation>>, StopReason>) {
        self.program_count += 1;
        match found {
            Ok(found) => {
                for ((_, known), new) in self.claims.iter_mut().zip(found) {
                    keep_shorter_violation(known, new);
                }
            }
            Err(stop) => self.stop_reason = Some(stop),
        }
    }
}
