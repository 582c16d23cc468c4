//! Evaluates a model's relational expressions on demand, and skips operands whose values cannot
//! affect the result.
//!
//! Most flags concern features that most tests lack, such as plain accesses or RCU. An empty first
//! operand makes an intersection or a sequence empty, so the second operand and the nodes below it
//! need not be evaluated.

use super::dag::{Dag, Node, NodeId};
use super::evaluate::Evaluator;
use super::plan::{Planner, Step};
use crate::base::id::IdVec;
use crate::base::relation::BitSet;
use crate::execution::Execution;

/// The state of on-demand evaluation, which records the nodes that are up to date for the current
/// execution.
pub(super) struct LazyEvaluator {
    is_evaluated: IdVec<NodeId, bool>,
}

impl LazyEvaluator {
    pub fn new(dag: &Dag) -> Self {
        Self {
            is_evaluated: IdVec::filled(false, dag.len()),
        }
    }

    /// Marks every node as not yet evaluated. Call this before evaluating on another execution.
    pub fn reset(&mut self) {
        self.is_evaluated.fill(false);
    }

    /// Computes the node `id` on `execution`, restricted to the events `within` if given, and
    /// stores the result in `values`.
    pub fn evaluate(
        &mut self,
        values: &mut Evaluator,
        dag: &Dag,
        id: NodeId,
        execution: &Execution,
        within: Option<&BitSet>,
    ) {
        if self.is_evaluated[id] {
            return;
        }
        let node = dag[id];
        if let Node::Solution(..) = node {
            values.run(
                dag,
                &Planner::with_known_nodes(dag, self.is_evaluated.clone()).plan([id]),
                execution,
                within,
            );
            self.is_evaluated[id] = true;
            return;
        }
        self.is_evaluated[id] = true;
        for (index, &operand) in dag.operands(node).iter().enumerate() {
            self.evaluate(values, dag, operand, execution, within);
            let settles = match node {
                Node::Intersection(..) | Node::Sequence(..) | Node::Product(..) => true,
                Node::Difference(..) => index == 0,
                _ => false,
            };
            if settles && values[operand].is_empty() {
                return values.clear(id, execution.event_count());
            }
        }
        values.run(dag, &[Step::Compute(id)], execution, within);
    }
}
