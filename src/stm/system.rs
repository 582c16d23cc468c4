//! The checks that users can ask of an algorithm, each handed to `inclusion` or `liveness`.

use super::bounds::{Bounds, TooManyStates};
use super::graph::{Graph, Node};
use super::inclusion::{Acceptor, word_outside};
use super::reference::Reference;
use super::vocabulary::Letter;
use super::{Algorithm, Finding, Property, liveness};

impl Acceptor for &Graph {
    type State = Node;

    fn initial(&self) -> Node {
        Graph::INITIAL
    }

    fn next(&self, &node: &Node, letter: Option<Letter>) -> Vec<Node> {
        self.from(node)
            .filter(|(statement, _)| statement.letter() == letter)
            .map(|(_, next)| next)
            .collect()
    }
}

/// An algorithm's transition system, for some numbers of threads and variables.
pub struct System {
    bounds: Bounds,
    graph: Result<Graph, TooManyStates>,
}

impl System {
    /// Finds all the states that the algorithm can reach.
    pub fn new(algorithm: &impl Algorithm, bounds: Bounds) -> System {
        System {
            bounds,
            graph: Graph::of(algorithm, bounds),
        }
    }

    /// `None` if there are more than the bounds allow.
    pub fn states(&self) -> Option<usize> {
        self.graph.as_ref().ok().map(Graph::len)
    }

    /// Decides whether every run has the property.
    pub fn check(&self, property: Property) -> Finding {
        let bounds = self.bounds;
        let Ok(graph) = &self.graph else {
            return Finding::Unknown;
        };
        Finding::from(match property {
            Property::StrictSerializability => {
                word_outside(graph, Reference::strict(bounds), bounds.states)
            }
            Property::AbortConsistency => {
                word_outside(graph, Reference::consistent(bounds), bounds.states)
            }
            Property::ObstructionFreedom => liveness::lasso(graph, bounds, 1),
            Property::LivelockFreedom => liveness::lasso(graph, bounds, bounds.threads.into()),
        })
    }

    /// Decides whether every word of this system is a word of `other`, aborts included.
    pub fn is_included_in(&self, other: &System) -> Finding {
        let (Ok(graph), Ok(other)) = (&self.graph, &other.graph) else {
            return Finding::Unknown;
        };
        word_outside(graph, other, self.bounds.states).into()
    }

    /// Decides whether `other` can do all that this system does without aborting: whether it is at
    /// least as liberal.
    pub fn is_at_most_as_liberal_as(&self, other: &System) -> Finding {
        let (Ok(graph), Ok(other)) = (&self.graph, &other.graph) else {
            return Finding::Unknown;
        };
        word_outside(graph, UntilAbort(other), self.bounds.states).into()
    }

    /// The states of the reference automaton for a safety property.
    pub(crate) fn reference_states(property: Property, bounds: Bounds) -> Option<usize> {
        match property {
            Property::StrictSerializability => Reference::strict(bounds).count_states().ok(),
            Property::AbortConsistency => Reference::consistent(bounds).count_states().ok(),
            _ => None,
        }
    }
}

/// Accepts what the graph does, and anything from the first abort on.
struct UntilAbort<'a>(&'a Graph);

impl Acceptor for UntilAbort<'_> {
    type State = Option<Node>;

    fn initial(&self) -> Option<Node> {
        Some(Graph::INITIAL)
    }

    fn next(&self, state: &Option<Node>, letter: Option<Letter>) -> Vec<Option<Node>> {
        match (state, letter) {
            (None, _) | (_, Some(Letter(_, None))) => vec![None],
            (Some(node), _) => self.0.next(node, letter).into_iter().map(Some).collect(),
        }
    }
}
