//! Stores relational expressions as a DAG, in which they are shared and simplified as they are
//! built.
//!
//! Each simplification is an identity of relations that holds in every execution. A node has a
//! higher id than its operands, so a pass in order of ids visits the operands first.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::id::{IdVec, id_type};
use crate::execution::{Primitive, Tags};

id_type!(NodeId);
id_type!(
    /// The index of one `let rec`, which may define several mutually recursive names.
    GroupId
);
id_type!(
    /// The index of one `with ... from` choice of a model.
    ChoiceId
);

/// One operator or leaf of a relational expression. A set is represented by the identity relation
/// on its elements, so the same nodes serve for sets and relations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Empty,
    /// A built-in set or relation that the execution supplies.
    Given(Primitive),
    Union(NodeId, NodeId),
    Intersection(NodeId, NodeId),
    Difference(NodeId, NodeId),
    Sequence(NodeId, NodeId),
    Product(NodeId, NodeId),
    Inverse(NodeId),
    /// The transitive closure of a relation.
    Closure(NodeId),
    Domain(NodeId),
    /// The operand with each edge also extended to the whole transactions around its ends.
    Lift(NodeId),
    /// A use of a recursive name inside its own `let rec`, given by the group and the name's index.
    Variable(GroupId, usize),
    /// The least solution for a recursive name, given by its group and its index in the group.
    Solution(GroupId, usize),
    /// The result of a `with ... from` choice. For a choice of an order, it is the chosen order.
    /// For a choice among alternatives, it is all pairs if the alternative with the given index is
    /// chosen, and no pairs otherwise.
    Chosen(ChoiceId, usize),
}

/// The definitions of one `let rec`: a variable node and a body for each name. `bodies` is empty if
/// the definitions are unfinished, were rejected, or were rewritten without recursion.
#[derive(Clone, Debug, Default)]
pub(crate) struct RecursionGroup {
    pub variables: Vec<NodeId>,
    pub bodies: Vec<NodeId>,
}

#[derive(Clone, Debug)]
struct NodeEntry {
    node: Node,
    /// The recursions whose variables occur free in the node.
    free_recursions: SmallVec<[GroupId; 1]>,
}

/// The graph of all of a model's relational expressions, in which equal expressions share a node.
#[derive(Clone, Debug)]
pub(crate) struct Dag {
    entries: IdVec<NodeId, NodeEntry>,
    /// The id of each node, by which an expression that is added again is found.
    ids_by_node: FxHashMap<Node, NodeId>,
    pub recursion_groups: IdVec<GroupId, RecursionGroup>,
}

impl Default for Dag {
    fn default() -> Self {
        let mut dag = Self {
            entries: IdVec::default(),
            ids_by_node: FxHashMap::default(),
            recursion_groups: IdVec::default(),
        };
        dag.add(Node::Empty);
        dag.add(Node::Given(Primitive::Events));
        dag
    }
}

impl std::ops::Index<NodeId> for Dag {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.entries[id].node
    }
}

impl Dag {
    pub const EMPTY: NodeId = NodeId(0);
    /// The node for the set of all events, which is also the identity relation.
    pub const EVENTS: NodeId = NodeId(1);

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn find(&self, node: Node) -> Option<NodeId> {
        self.ids_by_node.get(&node).copied()
    }

    /// Returns the id of a node that is equivalent to `node`, and adds one if necessary.
    pub fn add(&mut self, node: Node) -> NodeId {
        if let Some(simpler) = self.simplify(node).or_else(|| self.find(node)) {
            return simpler;
        }
        let mut free_recursions: SmallVec<[GroupId; 1]> = self
            .operands(node)
            .iter()
            .flat_map(|&operand| self.entries[operand].free_recursions.iter().copied())
            .collect();
        match node {
            Node::Variable(group, _) => free_recursions.push(group),
            Node::Solution(group, _) => free_recursions.retain(|inner| *inner != group),
            _ => {}
        }
        free_recursions.sort_unstable();
        free_recursions.dedup();
        let id = self.entries.push(NodeEntry {
            node,
            free_recursions,
        });
        self.ids_by_node.insert(node, id);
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
            // Models often write `fre` as `fr \ (fr & int)`. Rewriting that to `fr \ int` lets the
            // analysis of monotonicity see that it only grows.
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
            Solution(group, _) => self.recursion_groups[group].bodies.as_slice().into(),
        }
    }

    /// Returns whether a variable of the recursion `group` occurs free in `node`.
    pub fn depends_on_recursion(&self, node: NodeId, group: GroupId) -> bool {
        self.entries[node].free_recursions.contains(&group)
    }

    /// Returns whether the value of `node` may depend on `rf`, `co`, a `with ... from` choice, or
    /// the variables of an enclosing `let rec`.
    pub fn depends_on_execution(&self, node: NodeId) -> bool {
        let varies = |part| {
            matches!(
                self[part],
                Node::Given(Primitive::Rf | Primitive::Co) | Node::Chosen(..)
            )
        };
        self.has_free_recursion_variable(node)
            || self
                .reachable([node])
                .entries()
                .any(|(part, &is_reached)| is_reached && varies(part))
    }

    /// Returns whether every event in the set `node` is sure to have one of `tags`.
    pub fn has_only_events_tagged(&self, node: NodeId, tags: Tags) -> bool {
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

    /// Returns whether `node` has a free recursion variable, and so has a value only while that
    /// recursion is being solved.
    pub fn has_free_recursion_variable(&self, node: NodeId) -> bool {
        !self.entries[node].free_recursions.is_empty()
    }

    /// Returns, for each node, whether it is one of `roots` or one of them depends on it.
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

    /// Flattens the nested unions at `node`, and returns their distinct operands.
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
