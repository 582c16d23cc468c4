//! Solves ordering problems: finds an order of transactions in which the reads of every included
//! transaction are legal.
//!
//! The problem is NP-complete, so Z3 decides it in general. But the prefixes of a long history pose
//! thousands of nearly identical ordering problems. The search therefore first tries the previous
//! solution, then that solution with one transaction moved, and then Z3 on a suffix of the solution
//! alone.

use rustc_hash::FxHashMap;

use super::problem::{
    AllowedOutcomes, InclusionConstraint, OrderingProblem, OutcomeChoice, SerialOrderEntry,
};
use super::{CriterionViolation, Serialization, SerializationEntry, Txn, forced, solve};
use crate::base::deadline::{Deadline, StopReason};

/// The maximum number of positions by which local search moves a transaction in a serial order,
/// counted from its current position or from the latest position that real time allows it.
const MAX_MOVE_DISTANCE: usize = 24;
/// How many entries of a serial order before its first violation Z3 may reorder along with the
/// entries after it, in successive attempts.
const REORDER_LOOKBACK_LENGTHS: [usize; 3] = [16, 64, 256];

/// A solver for a series of related ordering problems, which starts each from the last solution.
pub(super) struct OrderSearch {
    deadline: Deadline,
    /// The serial order that solved the previous problem. Its entries hold each participant's
    /// `stable_id` in place of its index.
    last_order: Vec<SerialOrderEntry>,
}

impl OrderSearch {
    pub fn new(deadline: &Deadline) -> Self {
        Self {
            deadline: deadline.clone(),
            last_order: Vec::new(),
        }
    }

    /// Finds an order that solves `problem`, or else the read or cycle that rules out every order.
    /// `changed` is the transaction most likely to have to move.
    pub fn find_serial_order(
        &mut self,
        problem: &OrderingProblem,
        changed: Option<Txn>,
    ) -> Result<Result<Serialization, CriterionViolation>, StopReason> {
        self.deadline.check()?;
        let mut order = self.initial_order(problem);
        if !self.repair_order(problem, &mut order, changed)? {
            if let Some(fault) = forced::find_fault(problem, &self.deadline)? {
                return Ok(Err(fault));
            }
            let Some(solved) = solve::find_order(problem, &self.deadline)? else {
                return Ok(Err(CriterionViolation::NoOrder));
            };
            if problem.first_violation(&solved).is_some() {
                return Err(StopReason::Solver(
                    "its order failed the concrete check, which is a fault in liftmus".into(),
                ));
            }
            order = solved;
        }
        Ok(Ok(self.record_solution(problem, order)))
    }

    /// Solves `problem` by local changes to the serial order that solved the previous problem.
    /// `None` means only that the local changes failed, and not that there is no solution.
    pub fn order_by_repair(
        &mut self,
        problem: &OrderingProblem,
        changed: Option<Txn>,
    ) -> Result<Option<Serialization>, StopReason> {
        self.deadline.check()?;
        let mut order = self.initial_order(problem);
        let is_repaired = self.repair_order(problem, &mut order, changed)?;
        Ok(is_repaired.then(|| self.record_solution(problem, order)))
    }

    /// Removes and returns all but the last `kept` entries of the most recently found serial order.
    pub fn take_order_prefix(&mut self, kept: usize) -> Vec<SerialOrderEntry> {
        let head = self.last_order.len().saturating_sub(kept);
        self.last_order.drain(..head).collect()
    }

    /// Puts entries removed by `take_order_prefix` back at the front of the most recently found
    /// serial order.
    pub fn restore_order_prefix(&mut self, head: impl Iterator<Item = SerialOrderEntry>) {
        self.last_order.splice(0..0, head);
    }

    /// Remembers `order` as the latest solution, and converts it to a serialization.
    fn record_solution(
        &mut self,
        problem: &OrderingProblem,
        order: Vec<SerialOrderEntry>,
    ) -> Serialization {
        let entry = |placed: &SerialOrderEntry| SerializationEntry {
            txn: problem.participants[placed.index].txn,
            commits: problem.commits(placed),
        };
        let counted = order.iter().filter(|placed| problem.is_included(placed));
        let serialization = Serialization {
            subject: None,
            order: counted.map(entry).collect(),
        };
        self.remember_order(problem, order);
        serialization
    }

    fn remember_order(&mut self, problem: &OrderingProblem, mut order: Vec<SerialOrderEntry>) {
        for placed in &mut order {
            // A later problem may leave open whether this transaction commits, so its present
            // outcome is stored as the first choice to try.
            match problem.participants[placed.index].role {
                AllowedOutcomes::Commits => placed.outcome_choice = OutcomeChoice::First,
                AllowedOutcomes::Aborts => placed.outcome_choice = OutcomeChoice::Second,
                _ => {}
            }
            placed.renumber(|index| problem.participants[index].stable_id);
        }
        self.last_order = order;
    }

    /// Returns the first serial order to try: the solution of the previous problem, followed by the
    /// new transactions in the order in which they end.
    fn initial_order(&self, problem: &OrderingProblem) -> Vec<SerialOrderEntry> {
        let participants = &problem.participants;
        let keyed = participants.iter().enumerate();
        let index_of: FxHashMap<usize, usize> =
            keyed.map(|(index, one)| (one.stable_id, index)).collect();
        let find = |key: &usize| index_of.get(key).copied();
        let carried = |old: &SerialOrderEntry| {
            Some(SerialOrderEntry {
                index: find(&old.index)?,
                visible_uncommitted_writers: old
                    .visible_uncommitted_writers
                    .iter()
                    .filter_map(find)
                    .collect(),
                ..*old
            })
        };
        let mut order: Vec<SerialOrderEntry> = self.last_order.iter().filter_map(carried).collect();
        let mut is_placed = vec![false; participants.len()];
        for placed in order.iter() {
            is_placed[placed.index] = true;
        }
        let mut new_participants: Vec<usize> = (0..participants.len())
            .filter(|&index| !is_placed[index])
            .collect();
        new_participants.sort_by_key(|&index| (participants[index].end, participants[index].begin));
        order.extend(new_participants.into_iter().map(|index| SerialOrderEntry {
            index,
            outcome_choice: OutcomeChoice::First,
            visible_uncommitted_writers: Vec::new(),
        }));
        order
    }

    /// Fixes the violations in `order` one at a time. Returns whether all of them were fixed.
    fn repair_order(
        &self,
        problem: &OrderingProblem,
        order: &mut Vec<SerialOrderEntry>,
        changed: Option<Txn>,
    ) -> Result<bool, StopReason> {
        let mut violation = problem.first_violation(order);
        while let Some(position) = violation {
            self.deadline.check()?;
            let changed = order
                .iter()
                .rposition(|placed| Some(problem.participants[placed.index].txn) == changed);
            let better = |candidate: &Vec<SerialOrderEntry>| {
                problem
                    .first_violation(candidate)
                    .is_none_or(|later| later > position + 1)
            };
            let movable = changed
                .into_iter()
                .chain((position < order.len()).then_some(position));
            let repaired = movable
                .flat_map(|from| orders_with_one_move(problem, order, from))
                .find(better);
            match repaired {
                Some(repaired) => *order = repaired,
                None => return self.reorder_suffix(problem, order, position),
            }
            violation = problem.first_violation(order);
        }
        Ok(true)
    }

    /// Keeps a valid prefix of `order`, and asks Z3 to reorder the suffix that contains the
    /// position `violation`. Returns whether a solution was found, in which case it replaces
    /// `order`.
    fn reorder_suffix(
        &self,
        problem: &OrderingProblem,
        order: &mut Vec<SerialOrderEntry>,
        violation: usize,
    ) -> Result<bool, StopReason> {
        for kept in REORDER_LOOKBACK_LENGTHS
            .into_iter()
            .filter_map(|window| violation.checked_sub(window))
        {
            let (head, tail) = order.split_at(kept);
            let mut rest = OrderingProblem::new(
                0,
                tail.iter().map(|placed| problem.participants[placed.index]),
            );
            rest.initial_memory = problem.initial_memory.clone();
            rest.requires_deferred_update = problem.requires_deferred_update;
            problem.replay(head, &[], &mut rest.initial_memory);
            let within = |index: usize| tail.iter().position(|placed| placed.index == index);
            let restricted = |rule: &InclusionConstraint| {
                Some(InclusionConstraint {
                    premise_index: within(rule.premise_index)?,
                    constrained_index: within(rule.constrained_index)?,
                    ..*rule
                })
            };
            rest.inclusion_constraints = problem
                .inclusion_constraints
                .iter()
                .filter_map(restricted)
                .collect();
            let Some(mut solved) = solve::find_order(&rest, &self.deadline)? else {
                continue;
            };
            for placed in &mut solved {
                placed.renumber(|index| tail[index].index);
            }
            let whole = [head, &solved].concat();
            if problem.first_violation(&whole).is_none() {
                *order = whole;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Returns copies of the serial order in which the transaction at position `from` is moved, is
/// given its other allowed outcome (such as aborting instead of committing), or both.
fn orders_with_one_move<'o>(
    problem: &OrderingProblem,
    order: &'o [SerialOrderEntry],
    from: usize,
) -> impl Iterator<Item = Vec<SerialOrderEntry>> + use<'o> {
    let own = &problem.participants[order[from].index];
    let last = order.len() - 1;
    let is_barrier = |position: &usize| {
        own.precedes(&problem.participants[order[*position].index])
            || problem.participants[order[*position].index].precedes(own)
    };
    let latest = (from + 1..=last)
        .find(is_barrier)
        .map_or(last, |barrier| barrier - 1);
    let earliest = (0..from).rfind(is_barrier).map_or(0, |barrier| barrier + 1);
    let alternatives = [
        order[from].outcome_choice,
        order[from].outcome_choice.other(),
    ]
    .into_iter()
    .take(1 + usize::from(own.role.has_alternatives()));
    let is_near = move |to: &usize| {
        to.abs_diff(from) <= MAX_MOVE_DISTANCE || latest - to <= MAX_MOVE_DISTANCE
    };
    let places = move |alternative| {
        (earliest..=latest)
            .rev()
            .filter(is_near)
            .map(move |to| (alternative, to))
    };
    alternatives.flat_map(places).map(move |(alternative, to)| {
        let mut varied = order.to_vec();
        let moved = varied.remove(from);
        varied.insert(
            to,
            SerialOrderEntry {
                outcome_choice: alternative,
                ..moved
            },
        );
        varied
    })
}
