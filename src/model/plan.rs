//! An order in which to evaluate the nodes that some roots need.
//!
//! Each node is planned once, after its operands, and inside the loop of every recursion whose
//! names it mentions. So no step reads a stale value.

use super::dag::{Dag, GroupId, Node, NodeId};
use crate::base::id::IdVec;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Compute(NodeId),
    /// Starts the group's variables empty and repeats the steps until they stop growing.
    Solve(GroupId, Vec<Step>),
}

/// Plans one root after another, so that each gets only the steps that the earlier ones did not
/// need.
#[derive(Clone)]
pub(crate) struct Planner<'a> {
    dag: &'a Dag,
    planned: IdVec<NodeId, bool>,
    solved: IdVec<GroupId, bool>,
    top_level_steps: Vec<Step>,
    open_groups: Vec<(GroupId, Vec<Step>)>,
}

impl<'a> Planner<'a> {
    pub fn new(dag: &'a Dag) -> Self {
        Self::skipping(dag, IdVec::filled(false, dag.len()))
    }

    /// A planner that takes the values of the `known` nodes as they are.
    pub fn skipping(dag: &'a Dag, known: IdVec<NodeId, bool>) -> Self {
        let solved = IdVec::filled(false, dag.groups.len());
        Self {
            dag,
            planned: known,
            solved,
            top_level_steps: Vec::new(),
            open_groups: Vec::new(),
        }
    }

    pub fn plan(&mut self, roots: impl IntoIterator<Item = NodeId>) -> Vec<Step> {
        const USUAL_STEPS: usize = 16;
        self.top_level_steps.reserve(USUAL_STEPS);
        for root in roots {
            self.visit(root);
        }
        std::mem::take(&mut self.top_level_steps)
    }

    fn visit(&mut self, id: NodeId) {
        if std::mem::replace(&mut self.planned[id], true) {
            return;
        }
        match self.dag[id] {
            Node::Variable(..) => return,
            Node::Solution(group, _) if self.solved[group] => {}
            Node::Solution(group, _) => {
                self.solved[group] = true;
                self.open_groups.push((group, Vec::new()));
                for &body in &self.dag.groups[group].bodies {
                    self.visit(body);
                }
                let steps = self
                    .open_groups
                    .pop()
                    .map(|(_, steps)| steps)
                    .unwrap_or_default();
                self.steps_for(id).push(Step::Solve(group, steps));
            }
            node => {
                for &operand in self.dag.operands(node).iter() {
                    self.visit(operand);
                }
            }
        }
        self.steps_for(id).push(Step::Compute(id));
    }

    /// A node is computed inside the innermost loop that changes it.
    fn steps_for(&mut self, id: NodeId) -> &mut Vec<Step> {
        let inner = self
            .open_groups
            .iter_mut()
            .rev()
            .find(|(group, _)| self.dag.depends_on_group(id, *group));
        inner.map_or(&mut self.top_level_steps, |(_, steps)| steps)
    }
}
