//! Clause 1 on executions whose `rf` and `co` are still being chosen.
//!
//! Nothing is assumed of the model. It is evaluated once with the fewest and once with the most
//! edges that the choice can have. A monotone node with equal values is a constant, and a monotone
//! axiom that holds of the most edges holds of every choice. Only what is left is computed again
//! for each partial choice. An axiom that is not monotone takes part through its lower estimate.

use super::compiled::{CompiledCheck, CompiledModel, Schedule};
use super::dag::{Dag, NodeId};
use super::evaluate::Evaluator;
use super::legality::Judge;
use super::plan::{Planner, Step};
use crate::base::id::IdVec;
use crate::base::relation::{BitSet, Relation};
use crate::execution::Execution;

/// The relations `rf` and `co`, held apart from their execution.
#[derive(Default)]
pub(crate) struct Communication {
    pub rf: Relation,
    pub co: Relation,
}

impl Communication {
    fn exchange_with(&mut self, execution: &mut Execution) {
        std::mem::swap(&mut execution.rf, &mut self.rf);
        std::mem::swap(&mut execution.co, &mut self.co);
    }
}

/// An axiom, with the steps that it needs beyond those of the earlier axioms.
struct PlannedCheck {
    steps: Vec<Step>,
    check: CompiledCheck,
}

/// Tests partial choices of `rf` and `co` in one shape against the axioms of a model.
pub(crate) struct Pruner<'a> {
    model: &'a CompiledModel,
    values: Evaluator,
    /// The values that the varying nodes have with the fewest edges.
    minimal_values: Vec<Relation>,
    /// The events that clause 1 judges, or `None` if it judges them all.
    within: Option<BitSet>,
    /// The axioms that some choice breaks, and that stay broken as edges are added.
    monotone: Vec<PlannedCheck>,
    /// The axioms that are not monotone, by which only a complete choice can be tested.
    non_monotone: Vec<PlannedCheck>,
}

impl<'a> Pruner<'a> {
    pub fn new(model: &'a CompiledModel) -> Self {
        Self {
            model,
            values: Evaluator::default(),
            minimal_values: Vec::new(),
            within: None,
            monotone: Vec::new(),
            non_monotone: Vec::new(),
        }
    }

    /// Prepares for choices that lie between the edges which `execution` has and the `most` of `rf`
    /// and `co`. Returns `false` if no such choice can be legal.
    pub fn prepare(&mut self, execution: &mut Execution, most: &mut Communication) -> bool {
        let model = self.model;
        let dag = &model.rules.dag;
        let schedule = model.schedule(!execution.transactions.is_empty());
        let is_monotone = |check: &&CompiledCheck| {
            !check.negated && model.monotonicities[check.relation].only_grows()
        };
        let axioms = schedule.axioms.iter().chain(&schedule.estimates);
        let monotone_axioms = axioms.clone().filter(is_monotone);
        self.within = Judge::not_undone(execution);
        let within = self.within.as_ref();

        self.values.run(dag, &schedule.steps, execution, within);
        self.values
            .run(dag, &schedule.estimate_steps, execution, within);
        if !monotone_axioms
            .clone()
            .all(|check| check.holds(&self.values))
        {
            return false;
        }
        most.exchange_with(execution);
        self.values
            .move_values_into(&schedule.varying_nodes, &mut self.minimal_values);
        self.values
            .run(dag, &schedule.varying_steps, execution, within);
        most.exchange_with(execution);

        let mut planner = Planner::skipping(dag, self.constants(schedule));
        let mut plan = |&check: &CompiledCheck| PlannedCheck {
            steps: planner.plan([check.relation]),
            check,
        };
        let can_fail = |check: &&CompiledCheck| !check.holds(&self.values);
        let is_left = |check: &&CompiledCheck| {
            !is_monotone(check) && !model.depends_on_choice(check.relation)
        };
        self.monotone = monotone_axioms.filter(can_fail).map(&mut plan).collect();
        self.non_monotone = axioms.filter(is_left).map(&mut plan).collect();
        true
    }

    /// Marks the nodes whose value is the same for every choice.
    fn constants(&self, schedule: &Schedule) -> IdVec<NodeId, bool> {
        let mut constants = schedule.is_fixed.clone();
        for (&node, minimal_values) in schedule.varying_nodes.iter().zip(&self.minimal_values) {
            let monotonicity = self.model.monotonicities[node];
            constants[node] = (monotonicity.only_grows() || monotonicity.only_shrinks())
                && self.values[node] == *minimal_values;
        }
        constants
    }

    /// Returns `false` if no completion of the choice in `execution` can be legal.
    pub fn admits_partial(&mut self, execution: &Execution) -> bool {
        let dag = &self.model.rules.dag;
        all_hold(
            &self.monotone,
            &mut self.values,
            dag,
            execution,
            self.within.as_ref(),
        )
    }

    /// Tests a complete choice, which [`Self::admits_partial`] has just passed, against the remaining axioms
    /// that do not depend on the model's own choices.
    pub fn accepts_complete(&mut self, execution: &Execution) -> bool {
        let dag = &self.model.rules.dag;
        all_hold(
            &self.non_monotone,
            &mut self.values,
            dag,
            execution,
            self.within.as_ref(),
        )
    }
}

fn all_hold(
    checks: &[PlannedCheck],
    values: &mut Evaluator,
    dag: &Dag,
    execution: &Execution,
    within: Option<&BitSet>,
) -> bool {
    for PlannedCheck { steps, check } in checks {
        values.run(dag, steps, execution, within);
        if !check.holds(values) {
            return false;
        }
    }
    true
}
