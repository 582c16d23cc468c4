//! Evaluates nodes on demand, and no operand whose value cannot matter.
//!
//! Most flags are about what most tests lack, such as plain accesses or RCU. One empty operand of an
//! intersection or a sequence settles the result, so all that lies behind the other is passed over.

use super::dag::{Dag, Node, NodeId};
use super::evaluate::Evaluator;
use super::plan::{Planner, Step};
use crate::base::id::IdVec;
use crate::base::relation::BitSet;
use crate::execution::Execution;

pub(super) struct LazyEvaluator {
    is_known: IdVec<NodeId, bool>,
}

impl LazyEvaluator {
    pub fn new(dag: &Dag) -> Self {
        Self {
            is_known: IdVec::filled(false, dag.len()),
        }
    }

    /// Forgets the last execution.
    pub fn reset(&mut self) {
        self.is_known.fill(false);
    }

    pub fn evaluate(
        &mut self,
        values: &mut Evaluator,
        dag: &Dag,
        id: NodeId,
        execution: &Execution,
        within: Option<&BitSet>,
    ) {
        if self.is_known[id] {
            return;
        }
        let node = dag[id];
        if let Node::Solution(..) = node {
            values.run(
                dag,
                &Planner::skipping(dag, self.is_known.clone()).plan([id]),
                execution,
                within,
            );
            self.is_known[id] = true;
            return;
        }
        self.is_known[id] = true;
        for (index, &operand) in dag.operands(node).iter().enumerate() {
            self.evaluate(values, dag, operand, execution, within);
            let settles = match node {
                Node::Intersection(..) | Node::Sequence(..) | Node::Product(..) => true,
                Node::Difference(..) => index == 0,
                _ => false,
            };
            if settles && values[operand].is_empty() {
                return values.clear(id, execution.size());
            }
        }
        values.run(dag, &[Step::Compute(id)], execution, within);
    }
}
