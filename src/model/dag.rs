//! Relational expressions, shared and simplified as they are built.
//!
//! Each simplification is an identity of relations, whatever the execution. A node comes after its
//! operands, so one pass in order of ids visits them first.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::id::{IdVec, id_type};
use crate::execution::{Primitive, Tags};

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

#[derive(Clone, Debug, Default)]
pub(crate) struct RecursionGroup {
    pub variables: Vec<NodeId>,
    pub bodies: Vec<NodeId>,
}

#[derive(Clone, Debug)]
struct NodeEntry {
    node: Node,
    /// The recursive definitions whose variables occur free in the node.
    open: SmallVec<[GroupId; 1]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Dag {
    entries: IdVec<NodeId, NodeEntry>,
    shared: FxHashMap<Node, NodeId>,
    pub groups: IdVec<GroupId, RecursionGroup>,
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
        let id = self.entries.push(NodeEntry { node, open });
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

    pub fn depends_on_group(&self, node: NodeId, group: GroupId) -> bool {
        self.entries[node].open.contains(&group)
    }

    /// Whether it changes with `rf`, `co`, a choice or a recursion around it.
    pub fn depends_on_execution(&self, node: NodeId) -> bool {
        let varies = |part| {
            matches!(
                self[part],
                Node::Given(Primitive::Rf | Primitive::Co) | Node::Chosen(..)
            )
        };
        self.is_open(node)
            || self
                .reachable([node])
                .entries()
                .any(|(part, &is_reached)| is_reached && varies(part))
    }

    /// Whether the set `node` is sure to have only events with one of `tags`.
    pub fn is_within(&self, node: NodeId, tags: Tags) -> bool {
        let mut within: IdVec<NodeId, bool> = IdVec::default();
        for entry in self.entries.iter() {
            within.push(match entry.node {
                Node::Empty => true,
                Node::Given(Primitive::Tagged(tag)) => tags.has(tag),
                Node::Union(a, b) => within[a] && within[b],
                Node::Intersection(a, b) => within[a] || within[b],
                Node::Difference(a, _) => within[a],
                _ => false,
            });
        }
        within[node]
    }

    /// Whether it has a value only within some recursive definition.
    pub fn is_open(&self, node: NodeId) -> bool {
        !self.entries[node].open.is_empty()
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

    /// The distinct operands of a nest of unions.
    pub fn union_operands(&self, node: NodeId) -> Vec<NodeId> {
        let mut pending = vec![node];
        let mut parts = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(next) = pending.pop() {
            if !seen.insert(next) {
                continue;
            }
            match self[next] {
                Node::Union(a, b) => pending.extend([b, a]),
                _ => parts.push(next),
            }
        }
        parts
    }
}
