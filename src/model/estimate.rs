//! Builds lower estimates: the pairs that a relation is sure to have, however a partial choice of
//! `rf` and `co` is completed.
//!
//! A relation such as `singlestep(co)` loses pairs as `co` grows, so an axiom that uses it cannot
//! reject a partial choice. The lower estimate instead subtracts every pair that `co` may still
//! gain. The estimate only grows, and is contained in the real relation of every completion, so a
//! cycle in the estimate is a cycle in every completion.

use rustc_hash::FxHashMap;

use super::dag::{Dag, Node, NodeId};
use super::monotonicity::Monotonicity;
use crate::base::id::IdVec;
use crate::execution::{LayoutRelation, Primitive, Tag};

/// Whether an estimate bounds a relation from below or from above, over all completions of a
/// partial `rf` and `co`.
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

/// A builder that adds nodes to a DAG for bounds on relations that hold however a partial `rf` and
/// `co` are completed.
pub(super) struct Estimator<'a> {
    dag: &'a mut Dag,
    /// The monotonicity of each node that was in the DAG when the estimator was created.
    monotonicities: IdVec<NodeId, Monotonicity>,
    /// The node of each lower or upper bound that has been built, keyed by the original node and
    /// the side of the bound.
    built_estimates: FxHashMap<(NodeId, EstimateSide), NodeId>,
}

impl<'a> Estimator<'a> {
    pub fn new(dag: &'a mut Dag) -> Self {
        Self {
            monotonicities: dag.monotonicities(),
            dag,
            built_estimates: FxHashMap::default(),
        }
    }

    /// Returns a node that only grows with `rf` and `co`, and whose pairs are in `node` for every
    /// completion of them.
    pub fn monotone_lower_bound(&mut self, node: NodeId) -> NodeId {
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
        if let Some(&known) = self.built_estimates.get(&(node, side)) {
            return known;
        }
        let rebuilt = self.estimate_from_operands(self.dag[node], side);
        let estimate = self.dag.add(rebuilt);
        self.built_estimates.insert((node, side), estimate);
        estimate
    }

    /// Returns a lower or upper bound on `node` in terms of the bounds on its operands. A `let rec`
    /// or a `with ... from` gets a trivial bound: no pairs or all pairs.
    fn estimate_from_operands(&mut self, node: Node, side: EstimateSide) -> Node {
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
            Node::Given(Primitive::Rf) => self.same_cell_pairs_from_writes(Tag::Read),
            Node::Given(Primitive::Co) => {
                let pairs = self.same_cell_pairs_from_writes(Tag::Write);
                let co = self.dag.add(node);
                let backward = self.dag.add(Node::Inverse(co));
                let excluded = self.dag.add(Node::Union(backward, Dag::EVENTS));
                Node::Difference(self.dag.add(pairs), excluded)
            }
            _ => Node::Product(Dag::EVENTS, Dag::EVENTS),
        }
    }

    /// Returns the relation from each write to the events of the same location that have `tag`.
    fn same_cell_pairs_from_writes(&mut self, tag: Tag) -> Node {
        let mut given = |primitive| self.dag.add(Node::Given(primitive));
        let writes = given(Primitive::Tagged(Tag::Write));
        let targets = given(Primitive::Tagged(tag));
        let same_cell = given(Primitive::Layout(LayoutRelation::SameCell));
        Node::Intersection(self.dag.add(Node::Product(writes, targets)), same_cell)
    }
}
