//! Clause 1 on executions whose `rf` and `co` are still being chosen.
//!
//! Nothing is assumed of the model. It is evaluated once with the fewest and once with the most
//! edges that the choice can have. A monotone node with equal values is a constant, and a monotone
//! axiom that holds of the most edges holds of every choice. Only what is left is computed again
//! for each partial choice.

use super::{CompiledModel, Evaluator, Goal, NodeId, Planner, Step};
use crate::base::id::IdVec;
use crate::base::relation::{BitSet, Relation};
use crate::execution::Execution;

pub(crate) struct PartialJudge<'a> {
    model: &'a CompiledModel,
    values: Evaluator,
    fewest: Evaluator,
    within: Option<BitSet>,
    /// The axioms that stay broken once broken, each with the steps that it needs beyond the
    /// earlier ones.
    monotone: Vec<(Vec<Step>, Goal)>,
    /// The rest, which only a complete choice can be judged by.
    at_the_end: Vec<(Vec<Step>, Goal)>,
}

impl<'a> PartialJudge<'a> {
    pub fn new(model: &'a CompiledModel) -> Self {
        let values = Evaluator::new(&model.rules.dag);
        Self {
            model,
            fewest: values.clone(),
            values,
            within: None,
            monotone: Vec::new(),
            at_the_end: Vec::new(),
        }
    }

    /// Prepares for choices that lie between the edges which `execution` has and the `most` of `rf`
    /// and `co`. Returns `false` if none of them can be valid.
    pub fn prepare(&mut self, execution: &mut Execution, most: &mut (Relation, Relation)) -> bool {
        let model = self.model;
        let dag = &self.model.rules.dag;
        let schedule = model.schedule(!execution.transactions.is_empty());
        self.within = super::Judge::not_undone(execution);
        self.fewest
            .run(dag, &schedule.steps, execution, self.within.as_ref());
        let only_grows = |node: NodeId| !model.trends[node].shrinks && !model.trends[node].chosen;
        let is_monotone = |goal: &Goal| !goal.negated && only_grows(goal.relation);
        if schedule
            .axioms
            .iter()
            .any(|goal| is_monotone(goal) && !goal.holds(&self.fewest))
        {
            return false;
        }
        let mut exchange = |execution: &mut Execution| {
            std::mem::swap(&mut execution.rf, &mut most.0);
            std::mem::swap(&mut execution.co, &mut most.1);
        };
        exchange(execution);
        self.values
            .run(dag, &schedule.steps, execution, self.within.as_ref());
        exchange(execution);

        let mut constant: IdVec<NodeId, bool> = model
            .trends
            .ids()
            .map(|node| only_grows(node) && self.values[node] == self.fewest[node])
            .collect();
        // A recursion that is solved again starts from nothing, so its inner nodes are not
        // constants.
        for group in dag.groups.ids() {
            for node in constant.ids().filter(|&node| dag.is_inside(node, group)) {
                constant[node] = false;
            }
        }

        let mut planner = Planner::skipping(dag, constant);
        let mut plan = |goal: &Goal| (planner.plan([goal.relation]), *goal);
        let can_fail = |goal: &&Goal| is_monotone(goal) && !goal.holds(&self.values);
        self.monotone = schedule
            .axioms
            .iter()
            .filter(can_fail)
            .map(&mut plan)
            .collect();
        let is_left = |goal: &&Goal| !is_monotone(goal) && !model.trends[goal.relation].chosen;
        self.at_the_end = schedule
            .axioms
            .iter()
            .filter(is_left)
            .map(&mut plan)
            .collect();
        true
    }

    /// Whether some completion of the choice so far might be valid.
    pub fn admits(&mut self, execution: &Execution) -> bool {
        Self::check(
            self.model,
            &mut self.values,
            &self.monotone,
            execution,
            self.within.as_ref(),
        )
    }

    /// Whether a complete choice that [`Self::admits`] has just passed satisfies the axioms that do
    /// not depend on the model's own choices.
    pub fn accepts(&mut self, execution: &Execution) -> bool {
        Self::check(
            self.model,
            &mut self.values,
            &self.at_the_end,
            execution,
            self.within.as_ref(),
        )
    }

    fn check(
        model: &CompiledModel,
        values: &mut Evaluator,
        goals: &[(Vec<Step>, Goal)],
        execution: &Execution,
        within: Option<&BitSet>,
    ) -> bool {
        goals.iter().all(|(steps, goal)| {
            values.run(&model.rules.dag, steps, execution, within);
            goal.holds(values)
        })
    }
}
