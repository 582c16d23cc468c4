//! Adds a `let rec` to the DAG.
//!
//! A recursion is accepted only if its bodies are monotone in its names, so it has a least
//! solution, and iteration from nothing reaches it.

use rustc_hash::FxHashSet;

use super::dag::{Dag, GroupId, Node, NodeId, RecursionGroup};

impl Dag {
    pub fn begin_recursion(&mut self, names: usize) -> GroupId {
        let group = self.groups.push(RecursionGroup::default());
        self.groups[group].variables = (0..names)
            .map(|index| self.add(Node::Variable(group, index)))
            .collect();
        group
    }

    /// The least solutions, or `None` if a body shrinks as a variable grows, so that there may be
    /// none.
    pub fn end_recursion(&mut self, group: GroupId, bodies: Vec<NodeId>) -> Option<Vec<NodeId>> {
        let polarities =
            self.polarities(|node| matches!(node, Node::Variable(of, _) if of == group));
        if bodies.iter().any(|&body| polarities[body].shrinks) {
            return None;
        }
        if bodies
            .iter()
            .all(|&body| !self.depends_on_group(body, group))
        {
            return Some(bodies);
        }
        if let [body] = bodies[..]
            && let Some(closure) = self.as_closure(group, body)
        {
            return Some(vec![closure]);
        }
        let count = bodies.len();
        self.groups[group].bodies = bodies;
        Some(
            (0..count)
                .map(|index| self.add(Node::Solution(group, index)))
                .collect(),
        )
    }

    /// Recognises `let rec r = base | r ; r`.
    fn as_closure(&mut self, group: GroupId, body: NodeId) -> Option<NodeId> {
        let variable = self.groups[group].variables[0];
        let squared = Node::Sequence(variable, variable);
        let mut union = Dag::EMPTY;
        let mut pending = vec![body];
        let mut seen = FxHashSet::default();
        // The parts of the base stay whole, so that an explanation can name them.
        while let Some(part) = pending.pop() {
            match self[part] {
                _ if !seen.insert(part) => {}
                _ if !self.depends_on_group(part, group) => {
                    union = self.add(Node::Union(union, part))
                }
                Node::Union(a, b) => pending.extend([b, a]),
                node if node == squared => {}
                _ => return None,
            }
        }
        Some(self.add(Node::Closure(union)))
    }
}
