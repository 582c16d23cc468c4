//! Finds a witness with the fewest events, so that the witness contains no needless retries.

use std::time::Duration;

use itertools::Itertools;

use crate::engine::Problem;
use crate::program::{BinaryOp, CompareOp, Cond, PreExecution, Term, Witness};

/// The time limit for shortening a witness, after which the shortest witness so far is used.
const SHORTENING_TIME_LIMIT: Duration = Duration::from_secs(10);

/// Returns the legal execution with the fewest events that satisfies `goal` and can be found within
/// the time limit. Returns `known` if no shorter one is found.
pub(super) fn shortest_witness(problem: Problem, goal: Cond, known: Witness) -> Witness {
    let certain = problem
        .pre
        .events
        .iter()
        .filter(|event| event.guard == Cond::TRUE)
        .count();
    if known.execution.event_count() == certain {
        return known;
    }
    let mut pre = problem.pre.clone();
    let size = event_count(&mut pre);
    let shorter_than = |most: usize| {
        let most = pre.terms.constant(most as u64);
        let is_shorter = pre.terms.compare(CompareOp::Below, size, most);
        pre.terms.and(goal, is_shorter)
    };
    let goals: Vec<Cond> = (0..=known.execution.event_count())
        .map(shorter_than)
        .collect();
    let problem = Problem {
        pre: &pre,
        deadline: &problem.deadline.no_later_than(SHORTENING_TIME_LIMIT),
        ..problem
    };
    problem.improve_witness(known, |best| goals[best.execution.event_count()])
}

/// Builds a symbolic term for the number of events that occur in an execution.
fn event_count(pre: &mut PreExecution) -> Term {
    let terms = &mut pre.terms;
    let guards = pre
        .events
        .iter()
        .map(|event| event.guard)
        .dedup_with_count();
    let mut parts = Vec::new();
    for (count, guard) in guards {
        let count = terms.constant(count as u64);
        parts.push(terms.ite(guard, count, Term::ZERO));
    }
    let sum = parts
        .into_iter()
        .tree_reduce(|a, b| terms.binary(BinaryOp::Add, a, b));
    sum.unwrap_or(Term::ZERO)
}
