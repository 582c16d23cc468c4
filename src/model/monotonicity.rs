//! Works out whether each node's value can grow or shrink when a relation that it is built from
//! grows.
//!
//! Only the right operand of a difference reverses the direction. The analysis is syntactic and can
//! err only by saying that both directions are possible, so a node that it calls monotone is
//! monotone on every execution.

use std::ops::BitOr;

use super::dag::{Dag, Node, NodeId};
use crate::base::id::IdVec;
use crate::execution::Primitive;

/// The directions in which a node's value may change when a source relation gains pairs. If neither
/// is set, the node does not depend on the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polarity {
    /// Whether the node may gain pairs when the source relation gains pairs.
    pub may_grow: bool,
    /// Whether the node may lose pairs when the source relation gains pairs.
    pub may_shrink: bool,
}

impl Polarity {
    fn reversed(self) -> Polarity {
        Polarity {
            may_grow: self.may_shrink,
            may_shrink: self.may_grow,
        }
    }
}

impl BitOr for Polarity {
    type Output = Polarity;

    fn bitor(self, other: Polarity) -> Polarity {
        Polarity {
            may_grow: self.may_grow | other.may_grow,
            may_shrink: self.may_shrink | other.may_shrink,
        }
    }
}

/// How a node's value may vary among the executions that have the same events but differ in `rf`,
/// `co` or a `with ... from` choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Monotonicity {
    /// The directions in which the node's value may change when `rf` and `co` gain edges.
    pub polarity: Polarity,
    /// Whether the node's value depends on what the model picks in a `with ... from`.
    pub depends_on_choice: bool,
}

impl Monotonicity {
    /// Returns whether the node never loses a pair when `rf` and `co` gain edges, and is
    /// independent of every `with ... from` choice.
    pub fn only_grows(self) -> bool {
        !self.polarity.may_shrink && !self.depends_on_choice
    }

    /// Returns whether the node never gains a pair when `rf` and `co` gain edges, and is
    /// independent of every `with ... from` choice.
    pub fn only_shrinks(self) -> bool {
        !self.polarity.may_grow && !self.depends_on_choice
    }

    fn join(self, other: Monotonicity) -> Monotonicity {
        Monotonicity {
            polarity: self.polarity | other.polarity,
            depends_on_choice: self.depends_on_choice | other.depends_on_choice,
        }
    }

    fn reversed(self) -> Monotonicity {
        Monotonicity {
            polarity: self.polarity.reversed(),
            ..self
        }
    }
}

impl Dag {
    /// Returns the monotonicity of every node. A recursive name inherits the monotonicity of its
    /// bodies, so the analysis iterates to a fixed point.
    pub(super) fn monotonicities(&self) -> IdVec<NodeId, Monotonicity> {
        let mut monotonicities = IdVec::filled(Monotonicity::default(), self.len());
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for id in monotonicities.ids() {
                let monotonicity = self.monotonicity_of(self[id], &monotonicities);
                has_changed |= monotonicities[id] != monotonicity;
                monotonicities[id] = monotonicity;
            }
        }
        monotonicities
    }

    fn monotonicity_of(
        &self,
        node: Node,
        monotonicities: &IdVec<NodeId, Monotonicity>,
    ) -> Monotonicity {
        let of_all = |nodes: &[NodeId]| {
            nodes
                .iter()
                .map(|&one| monotonicities[one])
                .fold(Monotonicity::default(), Monotonicity::join)
        };
        let mut own = Monotonicity::default();
        match node {
            Node::Given(Primitive::Rf | Primitive::Co) => own.polarity.may_grow = true,
            Node::Chosen(..) => own.depends_on_choice = true,
            Node::Difference(a, b) => own = monotonicities[a].join(monotonicities[b].reversed()),
            Node::Variable(group, _) => own = of_all(&self.recursion_groups[group].bodies),
            other => own = of_all(&self.operands(other)),
        }
        own
    }

    /// Returns, for each node, how its value may change when the nodes that satisfy `is_source`
    /// gain pairs.
    pub(super) fn polarities(&self, is_source: impl Fn(Node) -> bool) -> IdVec<NodeId, Polarity> {
        let mut polarities = IdVec::filled(Polarity::default(), self.len());
        for id in polarities.ids() {
            let node = self[id];
            polarities[id] = match node {
                Node::Difference(a, b) => polarities[a] | polarities[b].reversed(),
                _ => self
                    .operands(node)
                    .iter()
                    .map(|&operand| polarities[operand])
                    .fold(Polarity::default(), Polarity::bitor),
            };
            polarities[id].may_grow |= is_source(node);
        }
        polarities
    }
}
