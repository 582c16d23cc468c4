//! Excludes from the search every execution that contains a known counterexample.
//!
//! A test contains another if dropping accesses and weakening the remaining ones can turn it into
//! the other. Threads may be matched in any order, so every permutation of the known test's threads
//! is excluded too.

use itertools::Itertools;

use super::candidate::CandidateTest;
use super::template::ExecutionTemplate;
use crate::base::deadline::StopReason;
use crate::execution::{Fate, Kind, Tags};
use crate::sat::{Circuit, Lit};

impl ExecutionTemplate<'_> {
    pub fn exclude_all_containing(
        &self,
        known: &CandidateTest,
        circuit: &mut Circuit,
    ) -> Result<(), StopReason> {
        let placements: Vec<Vec<usize>> =
            (0..self.access_count).combinations(known.0.len()).collect();
        for order in known.thread_permutations() {
            let mirrored = known.reordered(&order);
            for places in &placements {
                let conditions = self.containment_conditions(&mirrored, places, circuit);
                circuit.require_any(conditions.into_iter().map(|lit| !lit));
            }
            circuit.check_limits(0)?;
        }
        Ok(())
    }

    /// Returns literals that all hold when the solver's execution contains the test `known`, with
    /// the accesses of `known` at the positions `places`.
    fn containment_conditions(
        &self,
        known: &CandidateTest,
        places: &[usize],
        circuit: &mut Circuit,
    ) -> Vec<Lit> {
        let mut conditions = Vec::new();
        for (index, (access, &at)) in known.0.iter().zip(places).enumerate() {
            conditions.extend([
                self.is_write[at].negated_unless(access.is_write),
                self.aborts[at].negated_unless(access.is_aborted()),
            ]);
            conditions.extend(known.0[..index].iter().zip(places).map(|(other, &there)| {
                self.same_location[there][at].negated_unless(other.location == access.location)
            }));
            conditions.extend((!access.is_write).then(|| {
                access
                    .reads_from
                    .map_or(self.reads_initial[at], |source| self.rf[places[source]][at])
            }));
            conditions.extend(
                access
                    .is_final_write
                    .then(|| self.is_final_write(at, places.iter().copied(), circuit)),
            );
            conditions.extend(
                access
                    .is_acquire_or_release
                    .then_some(self.is_acquire_or_release[at]),
            );
            conditions.extend(
                access
                    .address_dependencies
                    .iter()
                    .map(|&read| self.addr[places[read]][at]),
            );
            conditions.extend(
                access
                    .data_dependencies
                    .iter()
                    .map(|&read| self.data[places[read]][at]),
            );
            conditions.extend(
                access
                    .branches_on
                    .iter()
                    .map(|&read| self.has_control_dependency(places[read], at, circuit)),
            );
            conditions.extend(access.transaction.map(|tx| match (tx.fate, tx.kind) {
                (Fate::Committed, Kind::Relaxed) => self.in_transaction[at],
                (_, kind) => self.kind[at][kind as usize],
            }));
            let Some(last) = index.checked_sub(1).map(|earlier| places[earlier]) else {
                continue;
            };
            conditions.push(
                self.same_thread[last][at]
                    .negated_unless(known.0[index - 1].thread == access.thread),
            );
            conditions.extend(
                access
                    .is_rmw_write
                    .then(|| circuit.and(Lit::constant(last + 1 == at), self.is_rmw_write[at])),
            );
            conditions.extend(
                (access.continues_transaction() || access.is_aborted()).then(|| {
                    self.same_transaction[last][at].negated_unless(access.continues_transaction())
                }),
            );
            let Some(barrier) = access.barrier else {
                continue;
            };
            let has_it = |gap: usize| {
                let strong_enough = self
                    .space
                    .barriers
                    .iter()
                    .zip(&self.barriers[gap])
                    .filter(|(own, _)| **own == barrier || own.is_stronger_than(barrier));
                let is_there = circuit.any(strong_enough.map(|(_, &lit)| lit));
                let needs_branch = barrier.tags | Tags::CONTROL_FENCE == Tags::CONTROL_FENCE;
                let branches: Vec<Lit> = access
                    .branches_on
                    .iter()
                    .filter(|_| needs_branch)
                    .map(|&read| self.has_control_dependency(places[read], gap, circuit))
                    .collect();
                circuit.all(branches.into_iter().chain([is_there]))
            };
            let gaps: Vec<Lit> = (last + 1..=at).map(has_it).collect();
            conditions.push(circuit.any(gaps));
        }
        conditions
    }
}
