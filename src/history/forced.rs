//! Deduces the orderings that every solution of an ordering problem must have. The deduction takes
//! polynomial time, and finds the read or the cycle behind most failures.

use itertools::Itertools;

use super::precedence::{Lifetime, PrecedenceGraph};
use super::prefix::Access;
use super::problem::{OrderingProblem, Participant, Writer};
use super::verdict::{CriterionViolation, OrderReason};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::relation::Relation;

/// A possible source of the value that a read returns.
#[derive(Clone, Copy)]
enum ReadSource {
    Initial,
    Participant(usize),
}

/// The state of a fixed-point computation of the orderings that a problem forces.
struct ForcedOrderings<'a> {
    problem: &'a OrderingProblem<'a>,
    graph: PrecedenceGraph,
    /// The transitive closure of the orderings between transactions that are known so far.
    known_order: Relation,
    /// For each transaction of the ordering problem, whether it is known to commit in every
    /// solution.
    is_known_to_commit: Vec<bool>,
    /// Whether the current pass over the reads has deduced anything new.
    has_changed: bool,
    is_cyclic: bool,
}

/// Returns a read or a cycle that rules out every serial order, if deducing the unavoidable
/// orderings reveals one. `None` does not imply that an order exists.
pub(super) fn find_fault(
    problem: &OrderingProblem,
    deadline: &Deadline,
) -> Result<Option<CriterionViolation>, StopReason> {
    let all = &problem.participants;
    let writers = problem.writers();
    let mut deduction = ForcedOrderings::new(problem);
    for rule in &problem.commit_orders {
        if deduction.is_known_to_commit[rule.earlier] && deduction.is_known_to_commit[rule.later] {
            deduction.force_order(
                rule.earlier,
                rule.later,
                OrderReason::VersionOrder(rule.variable),
            );
        }
    }
    if deduction.is_cyclic {
        return Ok(deduction
            .graph
            .topological_order()
            .err()
            .map(CriterionViolation::Cycle));
    }
    while std::mem::take(&mut deduction.has_changed) {
        for (reader, own) in all.iter().enumerate() {
            deadline.check()?;
            if own.role.may_be_left_out() && !deduction.is_known_to_commit[reader] {
                continue;
            }
            if let Some(read_ignoring_own_write) = own.reads_ignoring_own_write.first() {
                return Ok(Some(CriterionViolation::IgnoresOwnWrite(
                    read_ignoring_own_write.time,
                )));
            }
            for read in own.reads {
                if !deduction.deduce_from_read(reader, read, &writers[read.variable]) {
                    return Ok(Some(CriterionViolation::NoSource(read.time)));
                }
                if deduction.is_cyclic {
                    return Ok(deduction
                        .graph
                        .topological_order()
                        .err()
                        .map(CriterionViolation::Cycle));
                }
            }
        }
    }
    Ok(None)
}

impl<'a> ForcedOrderings<'a> {
    fn new(problem: &'a OrderingProblem<'a>) -> Self {
        let all = &problem.participants;
        let lifetime = |own: &Participant| Lifetime {
            txn: own.txn,
            begin: own.begin,
            end: own.end,
        };
        let in_real_time = (0..all.len())
            .cartesian_product(0..all.len())
            .filter(|&(first, second)| all[first].precedes(&all[second]));
        Self {
            problem,
            graph: PrecedenceGraph::new(all.iter().map(lifetime).collect()),
            known_order: Relation::from_pairs(all.len(), in_real_time),
            is_known_to_commit: all.iter().map(|own| own.role.must_commit()).collect(),
            has_changed: true,
            is_cyclic: false,
        }
    }

    /// Records that `first` must precede `second`, and updates the transitive closure.
    fn force_order(&mut self, first: usize, second: usize, because: OrderReason) {
        if self.is_cyclic || self.known_order.contains(first, second) {
            return;
        }
        self.graph.add_precedence_edge(first, second, because);
        self.has_changed = true;
        self.is_cyclic = self.known_order.contains(second, first);
        let later = self
            .known_order
            .successors(second)
            .chain([second])
            .collect();
        for earlier in 0..self.known_order.size() {
            if earlier == first || self.known_order.contains(earlier, first) {
                self.known_order.insert_all(earlier, &later);
            }
        }
    }

    /// Returns whether `reader` may see an early release by `writer` of the variable of `read`.
    fn may_see_early_release(&self, writer: usize, reader: usize, read: &Access) -> bool {
        self.problem.may_see_released_writes(reader, writer)
            && self.problem.participants[writer]
                .released_variables
                .contains(&read.variable)
    }

    fn possible_sources(
        &self,
        reader: usize,
        read: &Access,
        writers: &[Writer],
    ) -> Vec<ReadSource> {
        let mut sources = Vec::new();
        for &Writer { index, value } in writers {
            let may_commit = self.problem.participants[index].role.may_commit();
            if index != reader
                && value == read.value
                && (may_commit || self.may_see_early_release(index, reader, read))
            {
                sources.push(ReadSource::Participant(index));
            }
        }
        if self.problem.initial_memory[read.variable] == read.value {
            sources.push(ReadSource::Initial);
        }
        sources
    }

    /// Deduces the orderings that follow if `read` has only one possible source left. Returns
    /// `false` if the read has no possible source and no single cycle explains why.
    fn deduce_from_read(&mut self, reader: usize, read: &Access, writers: &[Writer]) -> bool {
        let sources = self.possible_sources(reader, read, writers);
        let rivals: Vec<usize> = writers
            .iter()
            .filter(|writer| writer.index != reader && writer.value != read.value)
            .map(|writer| writer.index)
            .filter(|&rival| self.is_known_to_commit[rival])
            .collect();
        let mut earlier_rivals = rivals.clone();
        earlier_rivals.retain(|&rival| self.known_order.contains(rival, reader));
        let is_open = |source: &&ReadSource| match **source {
            ReadSource::Participant(source) => {
                let hides = |&rival: &usize| self.known_order.contains(source, rival);
                !self.known_order.contains(reader, source)
                    && !earlier_rivals.iter().rev().any(hides)
            }
            ReadSource::Initial => earlier_rivals.is_empty(),
        };
        let source = match sources.iter().filter(is_open).take(2).collect::<Vec<_>>()[..] {
            [&only] => only,
            // Reading from any of the possible sources would create an ordering cycle. With one
            // source, that cycle explains the failure; with several sources, no single cycle does.
            [] if sources.len() == 1 => sources[0],
            [] => return false,
            _ => return true,
        };
        self.deduce_from_source(source, reader, read, &rivals);
        true
    }

    /// Deduces the orderings that follow from `reader` reading from `source`. The `rivals` commit a
    /// different value, so none of them may lie between the source and the reader.
    fn deduce_from_source(
        &mut self,
        source: ReadSource,
        reader: usize,
        read: &Access,
        rivals: &[usize],
    ) {
        if let ReadSource::Participant(source) = source {
            self.force_order(source, reader, OrderReason::ReadFrom(read.time));
            if !self.is_known_to_commit[source] && !self.may_see_early_release(source, reader, read)
            {
                self.is_known_to_commit[source] = true;
                self.has_changed = true;
            }
        }
        for &rival in rivals {
            match source {
                ReadSource::Participant(source) if !self.known_order.contains(source, rival) => {
                    if self.known_order.contains(rival, reader) {
                        self.force_order(rival, source, OrderReason::HiddenWrite(read.time));
                    }
                }
                _ => self.force_order(reader, rival, OrderReason::MissesWrite(read.time)),
            }
        }
    }
}
