//! Explains a forbidden outcome by finding the legality check that each candidate execution with
//! that outcome fails.

use std::cmp::Reverse;

use super::derivation::{Edge, EdgeDeriver};
use super::{Explainer, NamedExecution};
use crate::api::{Outcome, prepare};
use crate::base::deadline::StopReason;
use crate::base::relation::BitSet;
use crate::engine::{ExecutionSample, Problem, Query};
use crate::execution::{Link, ThreadId, TxId};
use crate::model::{AxiomId, LegalityChecker, Violation};
use crate::program::{Proposition, Witness};

/// The most candidate executions to enumerate. If there are more, only a sample is explained.
const MAX_CANDIDATE_EXECUTIONS: usize = 2000;
/// When there are too many candidate executions to enumerate, how many to sample among those that
/// satisfy the model's first n axioms, for each n.
const SAMPLES_PER_AXIOM: usize = 20;

/// One reason why candidate executions are illegal, with an example and a count of such candidates.
pub(crate) struct IllegalityReason {
    /// The violated clause of the definition of a legal execution. Clause 1 applies the axioms to
    /// the execution, and clause 2 to the causal history of each aborted undoable transaction.
    /// Clauses 3 and 4 forbid an aborted or rolled-back event, respectively, to affect one that is
    /// not.
    pub legality_clause: u8,
    /// The violated axiom, or `None` if the fault is that an `rf` or dependency edge leaves an
    /// aborted transaction.
    pub axiom: Option<AxiomId>,
    /// The aborted transaction whose causal history (the events that it depends on) violates the
    /// axiom, or `None` if the violation is not in a causal history.
    pub causal_history_owner: Option<TxId>,
    /// The events that the axiom was checked on, or `None` if it was checked on all events.
    pub checked_events: Option<BitSet>,
    /// The edges of `example` that violate the check: a cycle, or a pair that must not be related.
    pub edges: Vec<Edge>,
    pub example: Witness,
    /// How many of the examined candidates fail for this reason.
    pub candidate_count: usize,
}

/// The reasons why no execution with the test's outcome is legal.
pub(crate) struct Refutation {
    /// One entry for each distinct reason why candidate executions are illegal. Reasons whose
    /// candidates passed the most checks come first.
    pub failures: Vec<IllegalityReason>,
    /// Whether every candidate execution was examined, and not only a sample.
    pub is_exhaustive: bool,
    /// The conjuncts of the test's final condition that no candidate execution satisfies, even
    /// taken alone. The list is filled only if no candidate satisfies the whole condition.
    pub unsatisfiable_conjuncts: Vec<Proposition>,
}

/// The key that is equal for candidates that fail for the same reason. Events are compared by name,
/// so different iterations of a loop count as the same event.
#[derive(PartialEq, Eq)]
struct FailureKey {
    legality_clause: u8,
    axiom: Option<AxiomId>,
    causal_history_owner: Option<TxId>,
    edges: Vec<(EventName, String, EventName)>,
}

/// An event's thread (`None` for an initial write) and its annotated short name.
type EventName = (Option<ThreadId>, String);

impl IllegalityReason {
    fn key(&self, outcome: &Outcome) -> FailureKey {
        let named = NamedExecution::new(outcome, &self.example);
        let end = |event: usize| {
            (
                named.execution.events[event].thread(),
                named.annotated_name(event),
            )
        };
        let edge = |edge: &Edge| (end(edge.from), edge.relation.clone(), end(edge.to));
        FailureKey {
            legality_clause: self.legality_clause,
            axiom: self.axiom,
            causal_history_owner: self.causal_history_owner,
            edges: self.edges.iter().map(edge).collect(),
        }
    }

    /// Returns a sort key that is greater for a failure whose candidates passed more checks.
    fn checks_passed_key(&self) -> impl Ord + use<> {
        let is_lifted = self
            .edges
            .iter()
            .any(|edge| !edge.lifting_transactions.is_empty());
        (
            self.legality_clause == 2,
            self.axiom,
            is_lifted,
            self.candidate_count,
        )
    }
}

impl Explainer {
    /// Finds the reasons why the candidate executions that satisfy the test's final condition are
    /// illegal.
    pub fn refute(&self) -> Result<Refutation, StopReason> {
        let candidates = self.sample_candidates()?;
        let mut failures = self.distinct_failures(candidates.witnesses)?;
        failures.sort_by_key(|failure| Reverse(failure.checks_passed_key()));
        let unsatisfiable_conjuncts = if failures.is_empty() {
            self.unsatisfiable_conjuncts()?
        } else {
            Vec::new()
        };
        Ok(Refutation {
            failures,
            is_exhaustive: candidates.is_complete,
            unsatisfiable_conjuncts,
        })
    }

    /// Collects executions that satisfy the test's final condition, whether they are legal or not.
    fn sample_candidates(&self) -> Result<ExecutionSample, StopReason> {
        let problem = self.problem();
        let goal = Query::for_goal(problem.pre.satisfies_proposition);
        let most =
            MAX_CANDIDATE_EXECUTIONS.min(1 + 4_000_000 / problem.pre.events.len().pow(3).max(1));
        let mut sample = problem.sample_executions(
            Query {
                includes_illegal: true,
                ..goal
            },
            most,
        )?;
        if sample.is_complete {
            return Ok(sample);
        }
        // Most candidate executions of a large test fail the first axiom, so for each n also sample
        // those that satisfy the first n axioms. Their failures are more informative.
        for passed in 0..problem.model.rules.axioms.len() {
            let model = &problem.model.with_first_axioms(passed);
            let further = Problem { model, ..problem }
                .sample_executions(goal, SAMPLES_PER_AXIOM.min(most))?;
            sample.witnesses.extend(further.witnesses);
        }
        Ok(sample)
    }

    /// Checks each candidate execution against the model, and returns one entry for each distinct
    /// reason for which candidates are illegal.
    fn distinct_failures(
        &self,
        candidates: Vec<Witness>,
    ) -> Result<Vec<IllegalityReason>, StopReason> {
        let problem = self.problem();
        let mut judge = LegalityChecker::new(problem.model, problem.deadline);
        let mut keys: Vec<FailureKey> = Vec::new();
        let mut failures: Vec<IllegalityReason> = Vec::new();
        for candidate in candidates {
            problem.deadline.check()?;
            let Some(violation) = judge.first_violation(&candidate.execution)? else {
                continue;
            };
            let failure = self.failure_from_violation(violation, candidate, &mut judge);
            let key = failure.key(&self.outcome);
            match keys.iter().position(|known| *known == key) {
                Some(index) => failures[index].candidate_count += 1,
                None => {
                    keys.push(key);
                    failures.push(failure);
                }
            }
        }
        Ok(failures)
    }

    fn failure_from_violation(
        &self,
        violation: Violation,
        example: Witness,
        judge: &mut LegalityChecker,
    ) -> IllegalityReason {
        let execution = &example.execution;
        match violation {
            Violation::EscapingEdge {
                clause,
                link,
                from,
                to,
            } => {
                let relation = match link {
                    None => "rf",
                    Some(Link::Addr) => "addr",
                    Some(Link::Data) => "data",
                    Some(_) => "ctrl",
                };
                let edges = vec![Edge::without_derivation(from, to, relation)];
                IllegalityReason {
                    legality_clause: clause,
                    axiom: None,
                    causal_history_owner: None,
                    checked_events: None,
                    edges,
                    example,
                    candidate_count: 1,
                }
            }
            Violation::Axiom { axiom, history_of } => {
                let rules = self.outcome.model.rules();
                let mut values = judge.relation_values.clone();
                let within = history_of
                    .map(|tx| judge.causal_history(execution, tx))
                    .or_else(|| LegalityChecker::events_not_undone(execution));
                let edges = EdgeDeriver::new(rules, execution, within.as_ref())
                    .violating_edges(&rules.axioms[axiom], &mut values);
                IllegalityReason {
                    legality_clause: 1 + u8::from(history_of.is_some()),
                    axiom: Some(axiom),
                    causal_history_owner: history_of,
                    checked_events: within,
                    edges,
                    example,
                    candidate_count: 1,
                }
            }
        }
    }

    /// Returns the conjuncts of the test's final condition that no candidate execution satisfies,
    /// even taken alone.
    fn unsatisfiable_conjuncts(&self) -> Result<Vec<Proposition>, StopReason> {
        let test = &self.outcome.test;
        let mut unsatisfiable_conjuncts = Vec::new();
        let parts = match &test.program().condition.proposition {
            Proposition::All(parts) => &parts[..],
            whole => std::slice::from_ref(whole),
        };
        for part in parts.iter().take(64) {
            self.problem().deadline.check()?;
            let alone =
                test.with_edited_program(|program| program.condition.proposition = part.clone());
            let Ok((pre, _)) = prepare(&alone, &self.outcome.model, &self.options) else {
                continue;
            };
            let problem = Problem {
                pre: &pre,
                ..self.problem()
            };
            let query = Query {
                includes_illegal: true,
                ..Query::for_goal(pre.satisfies_proposition)
            };
            if problem.sample_executions(query, 1)?.witnesses.is_empty() {
                unsatisfiable_conjuncts.push(part.clone());
            }
        }
        Ok(unsatisfiable_conjuncts)
    }
}
