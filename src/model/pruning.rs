//! Tests a model's axioms on executions whose `rf` and `co` are still being chosen.
//!
//! Nothing is assumed about the model. It is evaluated once with the fewest edges that a choice can
//! have, and once with the most. A monotone node with the same value in both is a constant, and a
//! monotone axiom that holds with the most edges holds for every choice. Only the other nodes and
//! axioms are computed again for each partial choice. An axiom that is not monotone prunes through
//! a monotone under-approximation of its relation (see `estimate.rs`).

use super::compiled::{CompiledCheck, CompiledModel, EvaluationSchedule};
use super::dag::{Dag, NodeId};
use super::evaluate::Evaluator;
use super::legality::LegalityChecker;
use super::plan::{Planner, Step};
use crate::base::id::IdVec;
use crate::base::relation::{BitSet, Relation};
use crate::execution::Execution;

/// An `rf` and a `co` relation that are stored separately from an execution.
#[derive(Default)]
pub(crate) struct CommunicationEdges {
    pub rf: Relation,
    pub co: Relation,
}

impl CommunicationEdges {
    /// Returns whether every `rf` and `co` edge of `execution` is among the stored edges.
    pub fn includes_edges_of(&self, execution: &Execution) -> bool {
        execution
            .rf
            .pairs()
            .all(|(from, to)| self.rf.contains(from, to))
            && execution
                .co
                .pairs()
                .all(|(from, to)| self.co.contains(from, to))
    }

    fn swap_edges_with(&mut self, execution: &mut Execution) {
        std::mem::swap(&mut execution.rf, &mut self.rf);
        std::mem::swap(&mut execution.co, &mut self.co);
    }
}

/// An axiom, with the evaluation steps that it needs beyond those of the axioms tested before it.
struct PlannedCheck {
    steps: Vec<Step>,
    check: CompiledCheck,
}

/// A checker that tests a model's axioms on a fixed set of events whose `rf` and `co` are still
/// being chosen.
pub(crate) struct Pruner<'a> {
    model: &'a CompiledModel,
    relation_values: Evaluator,
    /// The value of each node in `EvaluationSchedule::varying_nodes` when `rf` and `co` have only
    /// the edges for which there is no alternative.
    values_with_forced_edges: Vec<Relation>,
    /// The events outside aborted undoable transactions, on which the axioms are tested, or `None`
    /// if those are all the events.
    events_not_undone: Option<BitSet>,
    /// The axioms, and weakened forms of non-monotone axioms, that some `rf` and `co` might break
    /// and that stay broken when `rf` and `co` gain edges.
    monotone_checks: Vec<PlannedCheck>,
    /// The axioms that can be tested only on a complete choice of `rf` and `co`, except those that
    /// depend on a `with ... from` choice.
    non_monotone_checks: Vec<PlannedCheck>,
}

impl<'a> Pruner<'a> {
    pub fn new(model: &'a CompiledModel) -> Self {
        Self {
            model,
            relation_values: Evaluator::default(),
            values_with_forced_edges: Vec::new(),
            events_not_undone: None,
            monotone_checks: Vec::new(),
            non_monotone_checks: Vec::new(),
        }
    }

    /// Prepares to test choices of `rf` and `co` that have at least the edges in `execution` and at
    /// most the edges in `most`. Returns `false` if it finds that no such choice is legal.
    pub fn prepare(&mut self, execution: &mut Execution, most: &mut CommunicationEdges) -> bool {
        debug_assert!(
            most.includes_edges_of(execution),
            "the forced edges are among the possible ones"
        );
        let model = self.model;
        let dag = &model.rules.dag;
        let schedule = model.schedule(!execution.transactions.is_empty());
        let is_monotone = |check: &&CompiledCheck| {
            !check.negated && model.monotonicities[check.relation].only_grows()
        };
        let axioms = schedule.axioms.iter().chain(&schedule.weakened_axioms);
        let monotone_axioms = axioms.clone().filter(is_monotone);
        self.events_not_undone = LegalityChecker::events_not_undone(execution);
        let included_events = self.events_not_undone.as_ref();

        self.relation_values
            .run(dag, &schedule.axiom_steps, execution, included_events);
        self.relation_values.run(
            dag,
            &schedule.weakened_axiom_steps,
            execution,
            included_events,
        );
        if !monotone_axioms
            .clone()
            .all(|check| check.holds(&self.relation_values))
        {
            return false;
        }
        most.swap_edges_with(execution);
        self.relation_values
            .move_values_into(&schedule.varying_nodes, &mut self.values_with_forced_edges);
        self.relation_values
            .run(dag, &schedule.varying_steps, execution, included_events);
        most.swap_edges_with(execution);

        let mut planner = Planner::with_known_nodes(dag, self.constant_nodes(schedule));
        let mut plan = |&check: &CompiledCheck| PlannedCheck {
            steps: planner.plan([check.relation]),
            check,
        };
        let can_fail = |check: &&CompiledCheck| !check.holds(&self.relation_values);
        let is_left = |check: &&CompiledCheck| {
            !is_monotone(check) && !model.depends_on_choice(check.relation)
        };
        self.monotone_checks = monotone_axioms.filter(can_fail).map(&mut plan).collect();
        self.non_monotone_checks = axioms.filter(is_left).map(&mut plan).collect();
        true
    }

    /// Returns, for each node, whether it is known to have the same value for every choice of `rf`
    /// and `co` on the current set of events.
    fn constant_nodes(&self, schedule: &EvaluationSchedule) -> IdVec<NodeId, bool> {
        let mut constants = schedule.is_node_fixed.clone();
        for (&node, minimal_values) in schedule
            .varying_nodes
            .iter()
            .zip(&self.values_with_forced_edges)
        {
            let monotonicity = self.model.monotonicities[node];
            constants[node] = (monotonicity.only_grows() || monotonicity.only_shrinks())
                && self.relation_values[node] == *minimal_values;
        }
        constants
    }

    /// Tests the partial `rf` and `co` of `execution` against the monotone axioms. Returns `false`
    /// only if no completion of them is legal.
    pub fn admits_partial(&mut self, execution: &Execution) -> bool {
        let dag = &self.model.rules.dag;
        all_checks_hold(
            &self.monotone_checks,
            &mut self.relation_values,
            dag,
            execution,
            self.events_not_undone.as_ref(),
        )
    }

    /// Tests a complete choice of `rf` and `co`, which [`Self::admits_partial`] must have just
    /// passed, against the remaining axioms that do not depend on a `with ... from` choice.
    pub fn accepts_complete(&mut self, execution: &Execution) -> bool {
        debug_assert!(
            self.monotone_checks
                .iter()
                .all(|planned| planned.check.holds(&self.relation_values)),
            "the choice has just passed the monotone axioms"
        );
        let dag = &self.model.rules.dag;
        all_checks_hold(
            &self.non_monotone_checks,
            &mut self.relation_values,
            dag,
            execution,
            self.events_not_undone.as_ref(),
        )
    }
}

fn all_checks_hold(
    checks: &[PlannedCheck],
    values: &mut Evaluator,
    dag: &Dag,
    execution: &Execution,
    included_events: Option<&BitSet>,
) -> bool {
    for PlannedCheck { steps, check } in checks {
        values.run(dag, steps, execution, included_events);
        if !check.holds(values) {
            return false;
        }
    }
    true
}
