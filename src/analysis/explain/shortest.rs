//! A witness with the fewest events, so that no retry in it is needless.

use std::time::Duration;

use itertools::Itertools;

use crate::base::deadline::Deadline;
use crate::engine::Problem;
use crate::program::{BinaryOp, CompareOp, Cond, PreExecution, Term, Witness};

/// After this long the shortest so far will do.
const PATIENCE: Duration = Duration::from_secs(10);

/// `known`, unless another execution with fewer events meets `goal` too.
pub(super) fn shortest(problem: Problem, goal: Cond, known: Witness) -> Witness {
    let certain = problem
        .pre
        .events
        .iter()
        .filter(|event| event.guard == Cond::TRUE)
        .count();
    if known.execution.size() == certain {
        return known;
    }
    let mut pre = problem.pre.clone();
    let size = size_of(&mut pre);
    let shorter_than = |most: usize| {
        let most = pre.terms.constant(most as u64);
        let is_shorter = pre.terms.compare(CompareOp::Below, size, most);
        pre.terms.and(goal, is_shorter)
    };
    let goals: Vec<Cond> = (0..=known.execution.size()).map(shorter_than).collect();
    let time = problem
        .deadline
        .remaining()
        .map_or(PATIENCE, |left| left.min(PATIENCE));
    let problem = Problem {
        pre: &pre,
        deadline: Deadline::after(Some(time)),
        ..problem
    };
    problem.improve(known, |best| goals[best.execution.size()])
}

/// How many events are executed.
fn size_of(pre: &mut PreExecution) -> Term {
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
