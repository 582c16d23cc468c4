//! Evaluates a model abstractly, on a whole set of executions about which only a few facts are
//! known.
//!
//! Each relation gets two bounds: pairs that it must have in all the executions, and pairs that it
//! may have in some. The first is an under-approximation and the second an over-approximation, so
//! any conclusion from them holds for every execution in the set.

use super::dag::{Dag, Node, NodeId};
use super::plan::Step;
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{Link, Primitive, Tags};

/// A three-valued answer to whether a fact holds in the executions of a set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Truth {
    No,
    Maybe,
    Yes,
}

impl Truth {
    pub fn from_bool(holds: bool) -> Truth {
        if holds { Truth::Yes } else { Truth::No }
    }

    /// Returns `Maybe` if `is_possible`, and `No` otherwise.
    pub fn possible_if(is_possible: bool) -> Truth {
        if is_possible { Truth::Maybe } else { Truth::No }
    }
}

/// The event tags and the dependencies or other links that can occur in the executions of one test.
pub(crate) struct TestFeatures {
    /// Every combination of tags that an event of the test can have.
    pub events: Vec<Tags>,
    pub links: Vec<Link>,
    pub has_transactions: bool,
}

impl TestFeatures {
    /// Returns whether `primitive` is sure to be empty in every execution of the test.
    fn is_always_empty(&self, primitive: Primitive) -> bool {
        match primitive {
            Primitive::Tagged(tag) => !self.events.iter().any(|tags| tags.has(tag)),
            Primitive::Link(link) => !self.links.contains(&link),
            Primitive::Transactional | Primitive::Aborted | Primitive::Stxn => {
                !self.has_transactions
            }
            _ => false,
        }
    }
}

/// An abstraction of a set of executions as a few numbered abstract events, called places. A place
/// stands for either exactly one event or, as a summary, any number of events.
pub(super) trait AbstractExecution {
    /// Returns the number of abstract events (places), each of which stands for one or more
    /// concrete events.
    fn size(&self) -> usize;

    /// Returns whether the abstract event `place` stands for any number of concrete events, as
    /// opposed to exactly one.
    fn is_summary(&self, place: usize) -> bool;

    /// Returns whether `primitive` relates the events that the abstract event `from` stands for to
    /// those that `to` stands for. For a set, `from` equals `to`.
    fn truth(&self, primitive: Primitive, from: usize, to: usize) -> Truth;
}

/// A lower and an upper bound on one relation, as relations between abstract events.
#[derive(Clone, Default, PartialEq)]
pub(super) struct RelationBounds {
    /// The pairs that the relation has in every execution. For an abstract event that stands for
    /// many events, this says only whether each of them is related to itself.
    pub must: Relation,
    /// The pairs of abstract events between which the relation may have an edge in some execution.
    pub may: Relation,
    /// Whether the relation is known never to relate two different events.
    is_set: bool,
}

/// An abstract interpreter that computes must and may bounds for a model's relations.
pub(super) struct AbstractEvaluator<'a> {
    pub dag: &'a Dag,
    pub features: &'a TestFeatures,
    pub execution: &'a dyn AbstractExecution,
}

impl AbstractEvaluator<'_> {
    /// Returns the bounds of the nodes that `steps` compute. The other nodes get empty bounds,
    /// which mean nothing.
    pub fn evaluate(&self, steps: &[Step]) -> IdVec<NodeId, RelationBounds> {
        let mut bounds = IdVec::filled(RelationBounds::default(), self.dag.len());
        self.run_steps(steps, &mut bounds);
        bounds
    }

    fn run_steps(&self, steps: &[Step], bounds: &mut IdVec<NodeId, RelationBounds>) {
        for step in steps {
            match step {
                Step::Compute(node) => bounds[*node] = self.node_bounds(self.dag[*node], bounds),
                Step::Solve(group, steps) => {
                    let group = &self.dag.recursion_groups[*group];
                    for &variable in &group.variables {
                        bounds[variable] = self.uniform_bounds(Truth::No);
                    }
                    let mut has_grown = true;
                    while std::mem::take(&mut has_grown) {
                        self.run_steps(steps, bounds);
                        for (&variable, &body) in group.variables.iter().zip(&group.bodies) {
                            let next = RelationBounds {
                                is_set: false,
                                ..bounds[body].clone()
                            };
                            has_grown |= bounds[variable] != next;
                            bounds[variable] = next;
                        }
                    }
                }
            }
        }
    }

    fn node_bounds(&self, node: Node, bounds: &IdVec<NodeId, RelationBounds>) -> RelationBounds {
        let both =
            |a: NodeId, b: NodeId, is_set, operation: fn(&mut Relation, &Relation, &Relation)| {
                let mut result = RelationBounds {
                    is_set,
                    ..RelationBounds::default()
                };
                operation(&mut result.must, &bounds[a].must, &bounds[b].must);
                operation(&mut result.may, &bounds[a].may, &bounds[b].may);
                result
            };
        let is_set = |operand: NodeId| bounds[operand].is_set;
        let mut result = match node {
            Node::Empty => self.uniform_bounds(Truth::No),
            Node::Given(primitive) => self.primitive_bounds(primitive),
            Node::Union(a, b) => both(a, b, is_set(a) && is_set(b), |out, a, b| {
                out.combine_bitwise(a, b, |a, b| a | b)
            }),
            Node::Intersection(a, b) => both(a, b, is_set(a) || is_set(b), |out, a, b| {
                out.combine_bitwise(a, b, |a, b| a & b)
            }),
            Node::Difference(a, b) => self.difference_bounds(&bounds[a], &bounds[b]),
            Node::Sequence(a, b) => both(a, b, is_set(a) && is_set(b), Relation::compose),
            Node::Product(a, b) => both(a, b, false, Relation::set_to_product),
            Node::Inverse(a) => both(a, a, is_set(a), |out, a, _| out.set_to_inverse(a)),
            Node::Domain(a) => both(a, a, true, |out, a, _| out.set_to_domain(a)),
            Node::Closure(a) => both(a, a, is_set(a), |out, a, _| {
                out.clone_from(a);
                out.close_transitively();
            }),
            Node::Lift(a) if !self.features.has_transactions => bounds[a].clone(),
            Node::Lift(a) => RelationBounds {
                must: bounds[a].must.clone(),
                ..self.uniform_bounds(Truth::Maybe)
            },
            Node::Chosen(..) => self.uniform_bounds(Truth::Maybe),
            Node::Variable(group, index) | Node::Solution(group, index) => {
                bounds[self.dag.recursion_groups[group].variables[index]].clone()
            }
        };
        // An abstract event that stands for any number of events may stand for none, so no path is
        // sure to lead through it.
        for summary in self.summary_event_indices() {
            for other in (0..self.execution.size()).filter(|&other| other != summary) {
                result.must.remove(summary, other);
                result.must.remove(other, summary);
            }
        }
        debug_assert!(
            result
                .must
                .pairs()
                .all(|(from, to)| result.may.contains(from, to)),
            "the lower bound is within the upper bound"
        );
        result
    }

    fn summary_event_indices(&self) -> impl Iterator<Item = usize> {
        (0..self.execution.size()).filter(|&place| self.execution.is_summary(place))
    }

    fn difference_bounds(&self, whole: &RelationBounds, part: &RelationBounds) -> RelationBounds {
        let mut result = RelationBounds {
            is_set: whole.is_set,
            ..RelationBounds::default()
        };
        result
            .must
            .combine_bitwise(&whole.must, &part.may, |a, b| a & !b);
        result
            .may
            .combine_bitwise(&whole.may, &part.must, |a, b| a & !b);
        // For an abstract event that stands for many events, `part.must` has only the pairs of an
        // event with itself, so two different events among them may still be related.
        for summary in self.summary_event_indices() {
            if !whole.is_set && whole.may.contains(summary, summary) {
                result.may.insert(summary, summary);
            }
        }
        result
    }

    fn primitive_bounds(&self, primitive: Primitive) -> RelationBounds {
        use Primitive::{Aborted, Events, Tagged, Transactional};
        let is_set = matches!(primitive, Events | Tagged(_) | Transactional | Aborted);
        let is_empty = self.features.is_always_empty(primitive);
        let truth = |from, to| match primitive {
            _ if is_empty || (is_set && from != to) => Truth::No,
            Events => Truth::Yes,
            _ => self.execution.truth(primitive, from, to),
        };
        RelationBounds {
            is_set,
            ..self.bounds_from_pair_truth(truth)
        }
    }

    /// Returns the bounds of a relation in which every pair of abstract events has the same
    /// `truth`.
    fn uniform_bounds(&self, truth: Truth) -> RelationBounds {
        self.bounds_from_pair_truth(|_, _| truth)
    }

    fn bounds_from_pair_truth(&self, truth: impl Fn(usize, usize) -> Truth) -> RelationBounds {
        let places: Vec<usize> = (0..self.execution.size()).collect();
        let mut bounds = RelationBounds::default();
        bounds
            .must
            .fill_from_predicate(&places, |&from, &to| truth(from, to) == Truth::Yes);
        bounds
            .may
            .fill_from_predicate(&places, |&from, &to| truth(from, to) != Truth::No);
        bounds
    }
}
