//! Evaluates a model on many executions at once, of which only a few facts are known.
//!
//! Each relation gets the pairs that it must have in all of them, and those that it may have in
//! some. Both err on the safe side, so what follows from them holds of every such execution.

use super::dag::{Dag, Node, NodeId};
use super::plan::Step;
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{Link, Primitive, Tags};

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

    pub fn possible_if(is_possible: bool) -> Truth {
        if is_possible { Truth::Maybe } else { Truth::No }
    }
}

/// What the executions of one test can be made of.
pub(crate) struct Repertoire {
    /// Each combination of tags that an event can have.
    pub events: Vec<Tags>,
    pub links: Vec<Link>,
    pub has_transactions: bool,
}

impl Repertoire {
    /// Whether `primitive` is empty in every execution.
    fn lacks(&self, primitive: Primitive) -> bool {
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

/// A set of executions, whose events are divided among a few numbered places.
pub(super) trait AbstractExecution {
    fn size(&self) -> usize;

    /// Whether the place holds any number of events, and not exactly one.
    fn is_summary(&self, place: usize) -> bool;

    /// Whether `primitive` relates the events of two places. For a set, the two are the same.
    fn truth(&self, primitive: Primitive, from: usize, to: usize) -> Truth;
}

/// What is known of one relation.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Bounds {
    /// Of a summary, this says only whether each of its events is related to itself.
    pub must: Relation,
    pub may: Relation,
    /// The relation never has two different events.
    is_set: bool,
}

pub(super) struct Abstraction<'a> {
    pub dag: &'a Dag,
    pub features: &'a Repertoire,
    pub execution: &'a dyn AbstractExecution,
}

impl Abstraction<'_> {
    /// The bounds of the nodes that `steps` compute. Any other is left empty.
    pub fn evaluate(&self, steps: &[Step]) -> IdVec<NodeId, Bounds> {
        let mut bounds = IdVec::filled(Bounds::default(), self.dag.len());
        self.run(steps, &mut bounds);
        bounds
    }

    fn run(&self, steps: &[Step], bounds: &mut IdVec<NodeId, Bounds>) {
        for step in steps {
            match step {
                Step::Compute(node) => bounds[*node] = self.compute(self.dag[*node], bounds),
                Step::Solve(group, steps) => {
                    let group = &self.dag.groups[*group];
                    for &variable in &group.variables {
                        bounds[variable] = self.uniform_bounds(Truth::No);
                    }
                    let mut has_grown = true;
                    while std::mem::take(&mut has_grown) {
                        self.run(steps, bounds);
                        for (&variable, &body) in group.variables.iter().zip(&group.bodies) {
                            let next = Bounds {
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

    fn compute(&self, node: Node, bounds: &IdVec<NodeId, Bounds>) -> Bounds {
        let both =
            |a: NodeId, b: NodeId, is_set, operation: fn(&mut Relation, &Relation, &Relation)| {
                let mut result = Bounds {
                    is_set,
                    ..Bounds::default()
                };
                operation(&mut result.must, &bounds[a].must, &bounds[b].must);
                operation(&mut result.may, &bounds[a].may, &bounds[b].may);
                result
            };
        let is_set = |operand: NodeId| bounds[operand].is_set;
        let mut result = match node {
            Node::Empty => self.uniform_bounds(Truth::No),
            Node::Given(primitive) => self.given(primitive),
            Node::Union(a, b) => both(a, b, is_set(a) && is_set(b), |out, a, b| {
                out.combine(a, b, |a, b| a | b)
            }),
            Node::Intersection(a, b) => both(a, b, is_set(a) || is_set(b), |out, a, b| {
                out.combine(a, b, |a, b| a & b)
            }),
            Node::Difference(a, b) => self.difference(&bounds[a], &bounds[b]),
            Node::Sequence(a, b) => both(a, b, is_set(a) && is_set(b), Relation::compose),
            Node::Product(a, b) => both(a, b, false, Relation::product),
            Node::Inverse(a) => both(a, a, is_set(a), |out, a, _| out.invert(a)),
            Node::Domain(a) => both(a, a, true, |out, a, _| out.domain(a)),
            Node::Closure(a) => both(a, a, is_set(a), |out, a, _| {
                out.clone_from(a);
                out.close_transitively();
            }),
            Node::Lift(a) if !self.features.has_transactions => bounds[a].clone(),
            Node::Lift(a) => Bounds {
                must: bounds[a].must.clone(),
                ..self.uniform_bounds(Truth::Maybe)
            },
            Node::Chosen(..) => self.uniform_bounds(Truth::Maybe),
            Node::Variable(group, index) | Node::Solution(group, index) => {
                bounds[self.dag.groups[group].variables[index]].clone()
            }
        };
        // A summary may be empty, so no path is sure to lead through it.
        for summary in self.summaries() {
            for other in (0..self.execution.size()).filter(|&other| other != summary) {
                result.must.remove(summary, other);
                result.must.remove(other, summary);
            }
        }
        result
    }

    fn summaries(&self) -> impl Iterator<Item = usize> {
        (0..self.execution.size()).filter(|&place| self.execution.is_summary(place))
    }

    fn difference(&self, whole: &Bounds, part: &Bounds) -> Bounds {
        let mut result = Bounds {
            is_set: whole.is_set,
            ..Bounds::default()
        };
        result.must.combine(&whole.must, &part.may, |a, b| a & !b);
        result.may.combine(&whole.may, &part.must, |a, b| a & !b);
        // Two different events of one summary may still be related.
        for summary in self.summaries() {
            if !whole.is_set && whole.may.contains(summary, summary) {
                result.may.insert(summary, summary);
            }
        }
        result
    }

    fn given(&self, primitive: Primitive) -> Bounds {
        use Primitive::{Aborted, Events, Tagged, Transactional};
        let is_set = matches!(primitive, Events | Tagged(_) | Transactional | Aborted);
        let is_empty = self.features.lacks(primitive);
        let truth = |from, to| match primitive {
            _ if is_empty || (is_set && from != to) => Truth::No,
            Events => Truth::Yes,
            _ => self.execution.truth(primitive, from, to),
        };
        Bounds {
            is_set,
            ..self.bounds_of(truth)
        }
    }

    /// A relation of which the same is known for every pair.
    fn uniform_bounds(&self, truth: Truth) -> Bounds {
        self.bounds_of(|_, _| truth)
    }

    fn bounds_of(&self, truth: impl Fn(usize, usize) -> Truth) -> Bounds {
        let places: Vec<usize> = (0..self.execution.size()).collect();
        let mut bounds = Bounds::default();
        bounds
            .must
            .fill(&places, |&from, &to| truth(from, to) == Truth::Yes);
        bounds
            .may
            .fill(&places, |&from, &to| truth(from, to) != Truth::No);
        bounds
    }
}
