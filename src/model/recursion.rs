//! Adds the recursive definitions of a `let rec` to the DAG.
//!
//! A recursion is accepted only if its bodies are monotone in its recursive names. It then has a
//! least solution, which iteration from empty relations reaches.

use rustc_hash::FxHashSet;

use super::dag::{Dag, GroupId, Node, NodeId, RecursionGroup};

impl Dag {
    /// Starts a `let rec` that defines `names` relations, and adds a variable node for each.
    pub fn begin_recursion(&mut self, names: usize) -> GroupId {
        let group = self.recursion_groups.push(RecursionGroup::default());
        self.recursion_groups[group].variables = (0..names)
            .map(|index| self.add(Node::Variable(group, index)))
            .collect();
        group
    }

    /// Completes the `let rec` of `group`, and returns a node for the least solution of each name.
    /// Returns `None` if a body may shrink as a variable grows, since there may then be no least
    /// solution.
    pub fn end_recursion(&mut self, group: GroupId, bodies: Vec<NodeId>) -> Option<Vec<NodeId>> {
        debug_assert_eq!(bodies.len(), self.recursion_groups[group].variables.len());
        let polarities =
            self.polarities(|node| matches!(node, Node::Variable(of, _) if of == group));
        if bodies.iter().any(|&body| polarities[body].may_shrink) {
            return None;
        }
        if bodies
            .iter()
            .all(|&body| !self.depends_on_recursion(body, group))
        {
            return Some(bodies);
        }
        if let [body] = bodies[..]
            && let Some(closure) = self.as_closure(group, body)
        {
            return Some(vec![closure]);
        }
        let count = bodies.len();
        self.recursion_groups[group].bodies = bodies;
        Some(
            (0..count)
                .map(|index| self.add(Node::Solution(group, index)))
                .collect(),
        )
    }

    /// Returns a node for the transitive closure of `base` if the recursion has the form
    /// `let rec r = base | r ; r`.
    fn as_closure(&mut self, group: GroupId, body: NodeId) -> Option<NodeId> {
        let variable = self.recursion_groups[group].variables[0];
        let squared = Node::Sequence(variable, variable);
        let mut union = Dag::EMPTY;
        let mut pending = vec![body];
        let mut seen = FxHashSet::default();
        // Unions that do not mention the recursive name are not split, so that an explanation can
        // still refer to them by name.
        while let Some(part) = pending.pop() {
            match self[part] {
                _ if !seen.insert(part) => {}
                _ if !self.depends_on_recursion(part, group) => {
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
