//! Which way each node's value can move when something that it is built from grows.
//!
//! Only a difference reverses the direction. The analysis is syntactic and errs towards "either
//! way", so a node that it calls monotone is monotone on every execution.

use std::ops::BitOr;

use super::dag::{Dag, Node, NodeId};
use crate::base::id::IdVec;
use crate::execution::Primitive;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polarity {
    /// It may gain pairs when the source does.
    pub grows: bool,
    /// It may lose pairs when the source gains some.
    pub shrinks: bool,
}

impl Polarity {
    fn reversed(self) -> Polarity {
        Polarity {
            grows: self.shrinks,
            shrinks: self.grows,
        }
    }
}

impl BitOr for Polarity {
    type Output = Polarity;

    fn bitor(self, other: Polarity) -> Polarity {
        Polarity {
            grows: self.grows | other.grows,
            shrinks: self.shrinks | other.shrinks,
        }
    }
}

/// What a node's value may change with, in one shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Monotonicity {
    /// With `rf` and `co`.
    pub polarity: Polarity,
    /// It depends on what the model itself picks.
    pub depends_on_choice: bool,
}

impl Monotonicity {
    /// More of `rf` and `co` never takes a pair from it.
    pub fn only_grows(self) -> bool {
        !self.polarity.shrinks && !self.depends_on_choice
    }

    /// More of them never adds one.
    pub fn only_shrinks(self) -> bool {
        !self.polarity.grows && !self.depends_on_choice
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
    /// A recursive name takes the trend of its bodies, so this goes on until nothing changes.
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
            Node::Given(Primitive::Rf | Primitive::Co) => own.polarity.grows = true,
            Node::Chosen(..) => own.depends_on_choice = true,
            Node::Difference(a, b) => own = monotonicities[a].join(monotonicities[b].reversed()),
            Node::Variable(group, _) => own = of_all(&self.groups[group].bodies),
            other => own = of_all(&self.operands(other)),
        }
        own
    }

    /// How each node goes with the nodes that `is_source` picks.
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
            polarities[id].grows |= is_source(node);
        }
        polarities
    }
}
