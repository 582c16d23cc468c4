//! What a relation is sure to have, however a partial choice of `rf` and `co` is completed.
//!
//! A relation such as `singlestep(co)` loses pairs as `co` grows, so an axiom that uses it says
//! nothing of a partial choice. Its lower estimate subtracts all that `co` may yet have instead. That
//! only grows, and lies within the relation of every completion: a cycle in it is there to stay.

use rustc_hash::FxHashMap;

use super::dag::{Dag, Node, NodeId};
use super::monotonicity::Monotonicity;
use crate::base::id::IdVec;
use crate::execution::{Layout, Primitive, Tag};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum EstimateSide {
    Lower,
    Upper,
}

impl EstimateSide {
    fn opposite(self) -> EstimateSide {
        match self {
            EstimateSide::Lower => EstimateSide::Upper,
            EstimateSide::Upper => EstimateSide::Lower,
        }
    }
}

pub(super) struct Estimator<'a> {
    dag: &'a mut Dag,
    /// Of the nodes that were there at the start.
    monotonicities: IdVec<NodeId, Monotonicity>,
    known: FxHashMap<(NodeId, EstimateSide), NodeId>,
}

impl<'a> Estimator<'a> {
    pub fn new(dag: &'a mut Dag) -> Self {
        Self {
            monotonicities: dag.monotonicities(),
            dag,
            known: FxHashMap::default(),
        }
    }

    pub fn lower(&mut self, node: NodeId) -> NodeId {
        self.estimate(node, EstimateSide::Lower)
    }

    fn estimate(&mut self, node: NodeId, side: EstimateSide) -> NodeId {
        let is_its_own = match side {
            EstimateSide::Lower => self.monotonicities[node].only_grows(),
            EstimateSide::Upper => self.monotonicities[node].only_shrinks(),
        };
        if is_its_own {
            return node;
        }
        if let Some(&known) = self.known.get(&(node, side)) {
            return known;
        }
        let rebuilt = self.rebuild(self.dag[node], side);
        let estimate = self.dag.add(rebuilt);
        self.known.insert((node, side), estimate);
        estimate
    }

    fn rebuild(&mut self, node: Node, side: EstimateSide) -> Node {
        let mut of = |operand| self.estimate(operand, side);
        match node {
            Node::Union(a, b) => Node::Union(of(a), of(b)),
            Node::Intersection(a, b) => Node::Intersection(of(a), of(b)),
            Node::Sequence(a, b) => Node::Sequence(of(a), of(b)),
            Node::Product(a, b) => Node::Product(of(a), of(b)),
            Node::Inverse(a) => Node::Inverse(of(a)),
            Node::Closure(a) => Node::Closure(of(a)),
            Node::Domain(a) => Node::Domain(of(a)),
            Node::Lift(a) => Node::Lift(of(a)),
            Node::Difference(a, b) => Node::Difference(of(a), self.estimate(b, side.opposite())),
            _ if side == EstimateSide::Lower => Node::Empty,
            Node::Given(Primitive::Rf) => self.writes_to(Tag::Read),
            Node::Given(Primitive::Co) => {
                let pairs = self.writes_to(Tag::Write);
                let co = self.dag.add(node);
                let backward = self.dag.add(Node::Inverse(co));
                let excluded = self.dag.add(Node::Union(backward, Dag::EVENTS));
                Node::Difference(self.dag.add(pairs), excluded)
            }
            _ => Node::Product(Dag::EVENTS, Dag::EVENTS),
        }
    }

    /// From each write to the events of its cell that have `tag`.
    fn writes_to(&mut self, tag: Tag) -> Node {
        let mut given = |primitive| self.dag.add(Node::Given(primitive));
        let writes = given(Primitive::Tagged(Tag::Write));
        let targets = given(Primitive::Tagged(tag));
        let same_cell = given(Primitive::Layout(Layout::SameCell));
        Node::Intersection(self.dag.add(Node::Product(writes, targets)), same_cell)
    }
}
