//! Plans the order in which to evaluate the nodes that a set of root nodes needs.
//!
//! Each node is planned once, after its operands, and inside the loop of every recursion whose
//! names it mentions. No step therefore reads a stale value.

use super::dag::{Dag, GroupId, Node, NodeId};
use crate::base::id::IdVec;

/// One instruction in a plan for evaluating the nodes of a model.
#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Computes one node from the current values of its operands.
    Compute(NodeId),
    /// Solves a recursion: empties its variables, then repeats the steps until they stop growing.
    Solve(GroupId, Vec<Step>),
}

/// A builder of evaluation plans. It remembers what it has planned, so each plan has only the steps
/// that the earlier plans lack.
#[derive(Clone)]
pub(crate) struct Planner<'a> {
    dag: &'a Dag,
    is_node_planned: IdVec<NodeId, bool>,
    is_recursion_planned: IdVec<GroupId, bool>,
    /// The steps of the current plan that are outside the loop of every recursion.
    top_level_steps: Vec<Step>,
    /// The recursions that are being planned, outermost first, each with the steps of its loop so
    /// far.
    open_recursions: Vec<(GroupId, Vec<Step>)>,
}

impl<'a> Planner<'a> {
    pub fn new(dag: &'a Dag) -> Self {
        Self::with_known_nodes(dag, IdVec::filled(false, dag.len()))
    }

    /// Creates a planner that treats the `known` nodes as already evaluated.
    pub fn with_known_nodes(dag: &'a Dag, known: IdVec<NodeId, bool>) -> Self {
        let is_recursion_planned = IdVec::filled(false, dag.recursion_groups.len());
        Self {
            dag,
            is_node_planned: known,
            is_recursion_planned,
            top_level_steps: Vec::new(),
            open_recursions: Vec::new(),
        }
    }

    /// Returns the steps that compute `roots`, given that the steps of all earlier plans have run.
    pub fn plan(&mut self, roots: impl IntoIterator<Item = NodeId>) -> Vec<Step> {
        const USUAL_STEPS: usize = 16;
        self.top_level_steps.reserve(USUAL_STEPS);
        for root in roots {
            self.plan_node(root);
        }
        std::mem::take(&mut self.top_level_steps)
    }

    fn plan_node(&mut self, id: NodeId) {
        if std::mem::replace(&mut self.is_node_planned[id], true) {
            return;
        }
        match self.dag[id] {
            Node::Variable(..) => return,
            Node::Solution(group, _) if self.is_recursion_planned[group] => {}
            Node::Solution(group, _) => {
                self.is_recursion_planned[group] = true;
                self.open_recursions.push((group, Vec::new()));
                for &body in &self.dag.recursion_groups[group].bodies {
                    self.plan_node(body);
                }
                let steps = self
                    .open_recursions
                    .pop()
                    .map(|(_, steps)| steps)
                    .unwrap_or_default();
                self.step_list_for_node(id).push(Step::Solve(group, steps));
            }
            node => {
                for &operand in self.dag.operands(node).iter() {
                    self.plan_node(operand);
                }
            }
        }
        self.step_list_for_node(id).push(Step::Compute(id));
    }

    /// Returns the list of steps that the node `id` belongs in: the loop of the innermost recursion
    /// that it depends on, or else the top level.
    fn step_list_for_node(&mut self, id: NodeId) -> &mut Vec<Step> {
        let inner = self
            .open_recursions
            .iter_mut()
            .rev()
            .find(|(group, _)| self.dag.depends_on_recursion(id, *group));
        inner.map_or(&mut self.top_level_steps, |(_, steps)| steps)
    }
}
