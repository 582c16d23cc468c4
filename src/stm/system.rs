//! Defines `System`, whose methods run the safety checks of `inclusion` and the liveness checks of
//! `liveness` on an algorithm.

use super::bounds::{Bounds, ExceededLimit};
use super::graph::{Graph, Node};
use super::inclusion::{Automaton, find_rejected_run};
use super::reference::ReferenceAutomaton;
use super::vocabulary::VisibleStep;
use super::{Algorithm, CheckResult, Finding, Property, liveness};

impl Automaton for &Graph {
    type State = Node;

    fn initial(&self) -> Node {
        Graph::INITIAL
    }

    fn next(&self, &node: &Node, letter: Option<VisibleStep>) -> Vec<Node> {
        self.edges_from(node)
            .filter(|(statement, _)| statement.visible_step() == letter)
            .map(|(_, next)| next)
            .collect()
    }
}

/// The transition system of an algorithm, for fixed numbers of threads and variables.
pub struct System {
    bounds: Bounds,
    graph: Result<Graph, ExceededLimit>,
}

impl System {
    /// Builds the system by exploring every state that the algorithm can reach.
    pub fn new(algorithm: &impl Algorithm, bounds: Bounds) -> System {
        System {
            bounds,
            graph: Graph::explore(algorithm, bounds),
        }
    }

    /// Returns the number of reachable states, or `None` if it exceeds the bounds' limit.
    pub fn states(&self) -> Option<usize> {
        self.count_states().ok()
    }

    /// Decides whether every run has the property.
    pub fn check(&self, property: Property) -> Finding {
        Finding::from_result(self.decide_property(property))
    }

    /// Decides whether every trace of reads, writes, commits and aborts that this system can
    /// produce can also be produced by `other`.
    pub fn is_included_in(&self, other: &System) -> Finding {
        Finding::from_result(self.decide_inclusion(other))
    }

    /// Decides whether `other` is at least as liberal as this system: whether every trace of this
    /// system that has no abort is also a trace of `other`.
    pub fn is_at_most_as_liberal_as(&self, other: &System) -> Finding {
        Finding::from_result(self.decide_liberality(other))
    }

    fn graph(&self) -> Result<&Graph, ExceededLimit> {
        self.graph.as_ref().map_err(|&limit| limit)
    }

    pub(crate) fn count_states(&self) -> Result<usize, ExceededLimit> {
        self.graph().map(Graph::len)
    }

    pub(super) fn decide_property(&self, property: Property) -> CheckResult {
        let bounds = self.bounds;
        CheckResult::from(self.graph().and_then(|graph| match property {
            Property::StrictSerializability => find_rejected_run(
                graph,
                ReferenceAutomaton::strict_serializability(bounds),
                bounds,
            ),
            Property::AbortConsistency => {
                find_rejected_run(graph, ReferenceAutomaton::abort_consistency(bounds), bounds)
            }
            Property::ObstructionFreedom => liveness::find_lasso(graph, bounds, 1),
            Property::LivelockFreedom => liveness::find_lasso(graph, bounds, bounds.threads.into()),
        }))
    }

    pub(super) fn decide_inclusion(&self, other: &System) -> CheckResult {
        let search = |graph| find_rejected_run(graph, other.graph()?, self.bounds);
        self.graph().and_then(search).into()
    }

    pub(super) fn decide_liberality(&self, other: &System) -> CheckResult {
        let search =
            |graph| find_rejected_run(graph, AcceptsAllAfterAbort(other.graph()?), self.bounds);
        self.graph().and_then(search).into()
    }

    /// Counts the states of the reference automata, for strict serializability and then for abort
    /// consistency.
    pub(super) fn count_reference_states(bounds: Bounds) -> [Result<usize, ExceededLimit>; 2] {
        [
            ReferenceAutomaton::strict_serializability(bounds),
            ReferenceAutomaton::abort_consistency(bounds),
        ]
        .map(|reference| reference.count_states())
    }
}

/// An automaton that accepts the traces of a transition graph, except that from the first abort
/// onwards it accepts anything.
struct AcceptsAllAfterAbort<'a>(&'a Graph);

impl Automaton for AcceptsAllAfterAbort<'_> {
    type State = Option<Node>;

    fn initial(&self) -> Option<Node> {
        Some(Graph::INITIAL)
    }

    fn next(&self, state: &Option<Node>, letter: Option<VisibleStep>) -> Vec<Option<Node>> {
        match (state, letter) {
            (None, _) | (_, Some(VisibleStep(_, None))) => vec![None],
            (Some(node), _) => self.0.next(node, letter).into_iter().map(Some).collect(),
        }
    }
}
