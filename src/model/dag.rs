//! Relational expressions, shared and simplified as they are built.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::id::{IdVec, id_type};
use crate::execution::Primitive;

id_type!(NodeId);
id_type!(
    /// One `let rec`, with all that it defines.
    GroupId
);
id_type!(
    /// One `with ... from`.
    ChoiceId
);

/// A set is the identity relation on its elements, so the same nodes serve both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Empty,
    Given(Primitive),
    Union(NodeId, NodeId),
    Intersection(NodeId, NodeId),
    Difference(NodeId, NodeId),
    Sequence(NodeId, NodeId),
    Product(NodeId, NodeId),
    Inverse(NodeId),
    Closure(NodeId),
    Domain(NodeId),
    Lift(NodeId),
    /// A recursive name, inside its own definition.
    Variable(GroupId, usize),
    /// The least solution for a recursive name.
    Solution(GroupId, usize),
    /// The order that was chosen, or all pairs if this alternative was chosen and none if not.
    Chosen(ChoiceId, usize),
}

/// What a node's value may change with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Trend {
    /// It may gain pairs when `rf` or `co` does.
    pub grows: bool,
    /// It may lose pairs when `rf` or `co` gains some.
    pub shrinks: bool,
    pub chosen: bool,
}

impl Trend {
    fn with(self, other: Trend) -> Trend {
        Trend {
            grows: self.grows | other.grows,
            shrinks: self.shrinks | other.shrinks,
            chosen: self.chosen | other.chosen,
        }
    }

    fn reversed(self) -> Trend {
        Trend {
            grows: self.shrinks,
            shrinks: self.grows,
            ..self
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Group {
    pub variables: Vec<NodeId>,
    pub bodies: Vec<NodeId>,
}

#[derive(Clone, Debug)]
struct Entry {
    node: Node,
    /// The recursive definitions whose variables occur free in the node.
    open: SmallVec<[GroupId; 1]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Dag {
    entries: IdVec<NodeId, Entry>,
    shared: FxHashMap<Node, NodeId>,
    pub groups: IdVec<GroupId, Group>,
}

impl Default for Dag {
    fn default() -> Self {
        let mut dag = Self {
            entries: IdVec::default(),
            shared: FxHashMap::default(),
            groups: IdVec::default(),
        };
        dag.add(Node::Empty);
        dag.add(Node::Given(Primitive::Events));
        dag
    }
}

impl std::ops::Index<NodeId> for Dag {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.entries[id].node
    }
}

impl Dag {
    pub const EMPTY: NodeId = NodeId(0);
    /// The set of all events, which is also the identity relation.
    pub const EVENTS: NodeId = NodeId(1);

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn find(&self, node: Node) -> Option<NodeId> {
        self.shared.get(&node).copied()
    }

    pub fn add(&mut self, node: Node) -> NodeId {
        if let Some(simpler) = self.simplify(node).or_else(|| self.find(node)) {
            return simpler;
        }
        let mut open: SmallVec<[GroupId; 1]> = self
            .operands(node)
            .iter()
            .flat_map(|&operand| self.entries[operand].open.iter().copied())
            .collect();
        match node {
            Node::Variable(group, _) => open.push(group),
            Node::Solution(group, _) => open.retain(|inner| *inner != group),
            _ => {}
        }
        open.sort_unstable();
        open.dedup();
        let id = self.entries.push(Entry { node, open });
        self.shared.insert(node, id);
        id
    }

    fn simplify(&mut self, node: Node) -> Option<NodeId> {
        use Node::*;
        const EMPTY: NodeId = Dag::EMPTY;
        Some(match node {
            Union(EMPTY, other) | Union(other, EMPTY) | Difference(other, EMPTY) => other,
            Sequence(Dag::EVENTS, other) | Sequence(other, Dag::EVENTS) => other,
            Union(a, b) | Intersection(a, b) if a == b => a,
            Difference(a, b) if a == b => EMPTY,
            Intersection(EMPTY, _) | Intersection(_, EMPTY) | Difference(EMPTY, _) => EMPTY,
            Sequence(EMPTY, _) | Sequence(_, EMPTY) | Product(EMPTY, _) | Product(_, EMPTY) => {
                EMPTY
            }
            Inverse(EMPTY) | Closure(EMPTY) | Domain(EMPTY) | Lift(EMPTY) => EMPTY,
            Closure(inner) if matches!(self[inner], Closure(_)) => inner,
            // `fr \ (fr & int)` is a common way to write `fre`, and this form shows that it only
            // grows.
            Difference(whole, part) => match self[part] {
                Intersection(a, other) | Intersection(other, a) if a == whole => {
                    self.add(Difference(whole, other))
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    pub fn operands(&self, node: Node) -> SmallVec<[NodeId; 4]> {
        use Node::*;
        match node {
            Empty | Given(_) | Variable(..) | Chosen(..) => SmallVec::new(),
            Union(a, b)
            | Intersection(a, b)
            | Difference(a, b)
            | Sequence(a, b)
            | Product(a, b) => smallvec![a, b],
            Inverse(a) | Closure(a) | Domain(a) | Lift(a) => smallvec![a],
            Solution(group, _) => self.groups[group].bodies.as_slice().into(),
        }
    }

    pub fn is_inside(&self, node: NodeId, group: GroupId) -> bool {
        self.entries[node].open.contains(&group)
    }

    /// For each node, whether one of `roots` needs it.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> IdVec<NodeId, bool> {
        let mut reached = IdVec::filled(false, self.len());
        for root in roots {
            reached[root] = true;
        }
        for (id, entry) in self.entries.entries().rev() {
            if reached[id] {
                for &operand in self.operands(entry.node).iter() {
                    reached[operand] = true;
                }
            }
        }
        reached
    }

    pub fn trends(&self) -> IdVec<NodeId, Trend> {
        let mut trends = IdVec::filled(Trend::default(), self.len());
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, entry) in self.entries.entries() {
                let of_all = |nodes: &[NodeId]| {
                    nodes
                        .iter()
                        .fold(Trend::default(), |all, &one| all.with(trends[one]))
                };
                let trend = match entry.node {
                    Node::Given(Primitive::Rf | Primitive::Co) => Trend {
                        grows: true,
                        ..Trend::default()
                    },
                    Node::Chosen(..) => Trend {
                        chosen: true,
                        ..Trend::default()
                    },
                    Node::Difference(a, b) => trends[a].with(trends[b].reversed()),
                    Node::Variable(group, _) => of_all(&self.groups[group].bodies),
                    other => of_all(&self.operands(other)),
                };
                changed |= std::mem::replace(&mut trends[id], trend) != trend;
            }
        }
        trends
    }

    /// For each node, whether it grows and whether it shrinks with the nodes that `is_source`
    /// picks.
    pub fn polarities(&self, is_source: impl Fn(Node) -> bool) -> IdVec<NodeId, (bool, bool)> {
        let mut signs: IdVec<NodeId, (bool, bool)> = IdVec::default();
        for entry in self.entries.iter() {
            let sign = match entry.node {
                Node::Difference(a, b) => (signs[a].0 | signs[b].1, signs[a].1 | signs[b].0),
                node => self
                    .operands(node)
                    .iter()
                    .fold((false, false), |s, &a| (s.0 | signs[a].0, s.1 | signs[a].1)),
            };
            signs.push((sign.0 || is_source(entry.node), sign.1));
        }
        signs
    }

    pub fn begin_recursion(&mut self, names: usize) -> GroupId {
        let group = self.groups.push(Group::default());
        self.groups[group].variables = (0..names)
            .map(|index| self.add(Node::Variable(group, index)))
            .collect();
        group
    }

    /// The least solutions, or `None` if a body shrinks as a variable grows, so that there may be
    /// none.
    pub fn end_recursion(&mut self, group: GroupId, bodies: Vec<NodeId>) -> Option<Vec<NodeId>> {
        let signs = self.polarities(|node| matches!(node, Node::Variable(of, _) if of == group));
        if bodies.iter().any(|&body| signs[body].1) {
            return None;
        }
        if bodies.iter().all(|&body| !self.is_inside(body, group)) {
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
        let (recursive, base): (Vec<_>, Vec<_>) = self
            .alternatives(body)
            .into_iter()
            .partition(|&part| self.is_inside(part, group));
        recursive
            .iter()
            .all(|&part| self[part] == Node::Sequence(variable, variable))
            .then(|| {
                let base = base
                    .into_iter()
                    .fold(Dag::EMPTY, |all, part| self.add(Node::Union(all, part)));
                self.add(Node::Closure(base))
            })
    }

    /// The distinct operands of a nest of unions.
    pub fn alternatives(&self, node: NodeId) -> Vec<NodeId> {
        let mut pending = vec![node];
        let mut parts = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(next) = pending.pop() {
            match self[next] {
                _ if !seen.insert(next) => {}
                Node::Union(a, b) => pending.extend([b, a]),
                _ => parts.push(next),
            }
        }
        parts
    }
}
