//! Approximates each relation of a model by the paths that are sure to be in it.
//!
//! A relation gets a lower and an upper bound on single edges, by kind of edge and by the classes
//! of its ends, and a regular expression for longer paths that it surely has. The upper bound is
//! what makes a difference safe: an edge stays only if the subtracted relation cannot have it.

use std::rc::Rc;

use super::classes::{ClassSet, EdgeKind, EventClass};
use crate::base::id::IdVec;
use crate::execution::{Primitive, Tag};
use crate::model::abstraction::Truth;
use crate::model::dag::{Dag, Node, NodeId};
use crate::model::plan::Step;

/// A regular expression over edges.
pub(super) enum PathRegex {
    /// One edge of the given kind, from an event of the first classes to one of the second.
    Edge(EdgeKind, ClassSet, ClassSet),
    Union(Vec<Rc<PathRegex>>),
    Sequence(Rc<PathRegex>, Rc<PathRegex>),
    /// One or more of the paths, one after another.
    Repetition(Rc<PathRegex>),
}

/// A relation between classes: for each class, the classes that it is related to.
type ClassRelation = Vec<ClassSet>;

/// A set of single edges: one [`ClassRelation`] for each of [`EdgeKind::ALL`], end to end.
#[derive(Clone, Default, PartialEq, Eq)]
struct ClassEdgeSet(Vec<ClassSet>);

#[derive(Clone, Default)]
struct RelationApproximation {
    /// The single edges that the relation surely has.
    must: ClassEdgeSet,
    /// The single edges that the relation may have.
    may: ClassEdgeSet,
    /// Longer paths whose ends the relation surely relates.
    longer_must_paths: Option<Rc<PathRegex>>,
    /// Whether the relation surely relates no two different events.
    is_set: bool,
}

/// The approximation of each node of one model, for one list of event classes.
pub(super) struct Approximations<'a> {
    dag: &'a Dag,
    classes: &'a [EventClass],
    by_node: IdVec<NodeId, RelationApproximation>,
}

fn contains_class(set: ClassSet, class: usize) -> bool {
    set >> class & 1 == 1
}

fn class_set_from_fn(count: usize, is_member: impl Fn(usize) -> bool) -> ClassSet {
    (0..count).rfold(0, |set, class| set << 1 | ClassSet::from(is_member(class)))
}

fn union(parts: impl IntoIterator<Item = Option<Rc<PathRegex>>>) -> Option<Rc<PathRegex>> {
    let mut parts: Vec<Rc<PathRegex>> = parts.into_iter().flatten().collect();
    if parts.len() > 1 {
        Some(Rc::new(PathRegex::Union(parts)))
    } else {
        parts.pop()
    }
}

fn sequence(first: Option<Rc<PathRegex>>, second: Option<Rc<PathRegex>>) -> Option<Rc<PathRegex>> {
    Some(Rc::new(PathRegex::Sequence(first?, second?)))
}

fn class_guard_path(classes: ClassSet) -> Option<Rc<PathRegex>> {
    (classes != 0).then(|| Rc::new(PathRegex::Edge(EdgeKind::Identity, classes, classes)))
}

/// Splits `relation` into products of two sets of classes.
fn split_into_class_products(relation: &[ClassSet]) -> Vec<(ClassSet, ClassSet)> {
    let mut found: Vec<(ClassSet, ClassSet)> = Vec::new();
    for &targets in relation {
        if targets != 0 && found.iter().all(|&(_, known)| known != targets) {
            let sources = class_set_from_fn(relation.len(), |class| relation[class] == targets);
            found.push((sources, targets));
        }
    }
    found
}

/// Keeps those of `paths` whose two ends are in classes that `ends` relates.
fn restrict_path_ends(paths: &Option<Rc<PathRegex>>, ends: &[ClassSet]) -> Option<Rc<PathRegex>> {
    let between = |(from, to)| {
        sequence(
            sequence(class_guard_path(from), paths.clone()),
            class_guard_path(to),
        )
    };
    union(split_into_class_products(ends).into_iter().map(between))
}

fn compose(first: &[ClassSet], second: &[ClassSet]) -> ClassRelation {
    let image = |&middle: &ClassSet| {
        let rows = (0..second.len()).filter(|&class| contains_class(middle, class));
        rows.fold(0, |all, class| all | second[class])
    };
    first.iter().map(image).collect()
}

fn transpose(relation: &[ClassSet]) -> ClassRelation {
    let count = relation.len();
    (0..count)
        .map(|to| class_set_from_fn(count, |from| contains_class(relation[from], to)))
        .collect()
}

impl ClassEdgeSet {
    fn from_fn(count: usize, row: impl Fn(EdgeKind, usize) -> ClassSet) -> ClassEdgeSet {
        let mut rows = Vec::with_capacity(EdgeKind::ALL.len() * count);
        for kind in EdgeKind::ALL {
            rows.extend((0..count).map(|from| row(kind, from)));
        }
        ClassEdgeSet(rows)
    }

    /// Returns the edges of every kind between the classes that `relation` relates.
    fn of_any_kind(relation: &[ClassSet]) -> ClassEdgeSet {
        ClassEdgeSet(relation.repeat(EdgeKind::ALL.len()))
    }

    fn of_kind(&self, kind: EdgeKind) -> &[ClassSet] {
        let count = self.0.len() / EdgeKind::ALL.len();
        let index = EdgeKind::ALL
            .iter()
            .take_while(|&&other| other != kind)
            .count();
        &self.0[index * count..][..count]
    }

    /// Returns the classes whose events have an edge to themselves.
    fn self_loop_classes(&self) -> ClassSet {
        let loops = self.of_kind(EdgeKind::Identity);
        class_set_from_fn(loops.len(), |class| contains_class(loops[class], class))
    }

    fn zip(
        &self,
        other: &ClassEdgeSet,
        operation: impl Fn(ClassSet, ClassSet) -> ClassSet,
    ) -> ClassEdgeSet {
        ClassEdgeSet(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(&a, &b)| operation(a, b))
                .collect(),
        )
    }

    fn restricted(&self, sources: ClassSet, targets: ClassSet) -> ClassEdgeSet {
        let count = self.0.len() / EdgeKind::ALL.len();
        let rows = self.0.iter().zip((0..count).cycle());
        ClassEdgeSet(
            rows.map(|(&row, from)| {
                if contains_class(sources, from) {
                    row & targets
                } else {
                    0
                }
            })
            .collect(),
        )
    }
}

impl<'a> Approximations<'a> {
    pub fn new(dag: &'a Dag, classes: &'a [EventClass]) -> Self {
        debug_assert!((1..=ClassSet::BITS as usize).contains(&classes.len()));
        let values = IdVec::filled(RelationApproximation::default(), dag.len());
        Self {
            dag,
            classes,
            by_node: values,
        }
    }

    fn all_classes(&self) -> ClassSet {
        class_set_from_fn(self.classes.len(), |_| true)
    }

    pub fn run_steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Compute(id) => self.by_node[*id] = self.approximate(*id),
                Step::Solve(group, inner) => {
                    let group = &self.dag.recursion_groups[*group];
                    for &variable in &group.variables {
                        self.by_node[variable] = self.unknown();
                    }
                    // Only single edges go round a recursion, so that the expressions stay finite.
                    let mut has_grown = true;
                    while std::mem::take(&mut has_grown) {
                        self.run_steps(inner);
                        for (&variable, &body) in group.variables.iter().zip(&group.bodies) {
                            let must = self.by_node[body]
                                .must
                                .zip(&self.by_node[variable].must, |a, b| a | b);
                            has_grown |= must != self.by_node[variable].must;
                            self.by_node[variable].must = must;
                        }
                    }
                }
            }
        }
    }

    /// Returns all the paths whose ends `id` surely relates, if there are any.
    pub fn must_paths(&self, id: NodeId) -> Option<Rc<PathRegex>> {
        let RelationApproximation {
            must,
            longer_must_paths: longer,
            ..
        } = &self.by_node[id];
        let mut parts = vec![class_guard_path(must.self_loop_classes())];
        for kind in EdgeKind::ALL {
            if kind == EdgeKind::Identity || !kind.can_be_followed() {
                continue;
            }
            let mut own = must.of_kind(kind).to_vec();
            if let Some(wider) = kind.generalisation() {
                own.iter_mut()
                    .zip(must.of_kind(wider))
                    .for_each(|(row, covered)| *row &= !covered);
            }
            let edge = |(from, to)| Some(Rc::new(PathRegex::Edge(kind, from, to)));
            parts.extend(split_into_class_products(&own).into_iter().map(edge));
        }
        union(parts.into_iter().chain([longer.clone()]))
    }

    /// Returns whether `id` is surely empty.
    pub fn is_empty(&self, id: NodeId) -> bool {
        self.by_node[id]
            .may
            .of_kind(EdgeKind::Unknown)
            .iter()
            .all(|&row| row == 0)
    }

    /// Returns whether `id` surely has every pair in program order.
    pub fn contains_po(&self, id: NodeId) -> bool {
        let in_threads = self.all_classes() & !self.initial_write_classes();
        let rows = self.by_node[id]
            .must
            .of_kind(EdgeKind::Po)
            .iter()
            .enumerate();
        rows.filter(|&(from, _)| contains_class(in_threads, from))
            .all(|(_, &row)| row & in_threads == in_threads)
    }

    fn initial_write_classes(&self) -> ClassSet {
        class_set_from_fn(self.classes.len(), |class| {
            self.classes[class].tags.has(Tag::Initial)
        })
    }

    /// Returns the pairs of classes that `id` may relate in either direction, if it relates only
    /// accesses of one cell by two different threads.
    pub fn conflicting_class_pairs(&self, id: NodeId) -> Option<ClassRelation> {
        let may = &self.by_node[id].may;
        let lacks = |kind| may.of_kind(kind).iter().all(|&row| row == 0);
        let forward = may.of_kind(EdgeKind::ExternalSameCell);
        let both: ClassRelation = forward
            .iter()
            .zip(transpose(forward))
            .map(|(a, b)| a | b)
            .collect();
        let is_of_conflicts = may.self_loop_classes() == 0
            && lacks(EdgeKind::Internal)
            && lacks(EdgeKind::ExternalOtherCell)
            && both
                .iter()
                .all(|row| row & self.initial_write_classes() == 0);
        is_of_conflicts.then_some(both)
    }

    /// Returns the approximation that says only which classes the relation may relate.
    fn approximate_upper_bound(&self, may: &[ClassSet]) -> RelationApproximation {
        RelationApproximation {
            must: ClassEdgeSet::of_any_kind(&vec![0; may.len()]),
            may: ClassEdgeSet::of_any_kind(may),
            longer_must_paths: None,
            is_set: false,
        }
    }

    fn unknown(&self) -> RelationApproximation {
        self.approximate_upper_bound(&vec![self.all_classes(); self.classes.len()])
    }

    fn approximate_event_set(&self, must: ClassSet, may: ClassSet) -> RelationApproximation {
        let count = self.classes.len();
        let on = |members: ClassSet, kinds: &[EdgeKind]| {
            ClassEdgeSet::from_fn(count, |kind, class| {
                if kinds.contains(&kind) {
                    members & 1 << class
                } else {
                    0
                }
            })
        };
        RelationApproximation {
            must: on(must, &[EdgeKind::Identity]),
            may: on(may, &[EdgeKind::Identity, EdgeKind::Unknown]),
            longer_must_paths: None,
            is_set: true,
        }
    }

    fn approximate_primitive(&self, primitive: Primitive) -> RelationApproximation {
        let classes = self.classes;
        let count = classes.len();
        if classes[0].is_in(primitive).is_some() {
            let members =
                class_set_from_fn(count, |class| classes[class].is_in(primitive) == Some(true));
            return self.approximate_event_set(members, members);
        }
        let edges = |is_wanted: fn(Truth) -> bool| {
            ClassEdgeSet::from_fn(count, |kind, from| {
                class_set_from_fn(count, |to| {
                    is_wanted(kind.primitive_truth(primitive, classes[from], classes[to]))
                })
            })
        };
        RelationApproximation {
            must: edges(|truth| truth == Truth::Yes),
            may: edges(|truth| truth != Truth::No),
            longer_must_paths: None,
            is_set: false,
        }
    }

    /// Returns the classes that `id` may relate, whatever joins the two events.
    fn possible_class_pairs(&self, id: NodeId) -> &[ClassSet] {
        self.by_node[id].may.of_kind(EdgeKind::Unknown)
    }

    fn approximate(&self, id: NodeId) -> RelationApproximation {
        let count = self.classes.len();
        let values = &self.by_node;
        match self.dag[id] {
            Node::Empty => self.approximate_event_set(0, 0),
            Node::Given(primitive) => self.approximate_primitive(primitive),
            Node::Union(a, b) => RelationApproximation {
                must: values[a].must.zip(&values[b].must, |a, b| a | b),
                may: values[a].may.zip(&values[b].may, |a, b| a | b),
                longer_must_paths: union([
                    values[a].longer_must_paths.clone(),
                    values[b].longer_must_paths.clone(),
                ]),
                is_set: values[a].is_set && values[b].is_set,
            },
            Node::Intersection(a, b) => RelationApproximation {
                must: values[a].must.zip(&values[b].must, |a, b| a & b),
                may: values[a].may.zip(&values[b].may, |a, b| a & b),
                longer_must_paths: union([(a, b), (b, a)].map(|(own, other)| {
                    restrict_path_ends(
                        &values[own].longer_must_paths,
                        values[other].must.of_kind(EdgeKind::Unknown),
                    )
                })),
                is_set: values[a].is_set || values[b].is_set,
            },
            Node::Difference(a, b) => {
                let safe: ClassRelation = self
                    .possible_class_pairs(b)
                    .iter()
                    .map(|row| !row & self.all_classes())
                    .collect();
                RelationApproximation {
                    must: values[a].must.zip(&values[b].may, |a, b| a & !b),
                    may: values[a].may.zip(&values[b].must, |a, b| a & !b),
                    longer_must_paths: restrict_path_ends(&values[a].longer_must_paths, &safe),
                    is_set: values[a].is_set,
                }
            }
            Node::Sequence(a, b) => self.approximate_sequence(a, b),
            Node::Product(a, b) => {
                let product = |a: &ClassEdgeSet, b: &ClassEdgeSet| {
                    ClassEdgeSet::of_any_kind(&vec![b.self_loop_classes(); count])
                        .restricted(a.self_loop_classes(), self.all_classes())
                };
                RelationApproximation {
                    must: product(&values[a].must, &values[b].must),
                    may: product(&values[a].may, &values[b].may),
                    longer_must_paths: None,
                    is_set: false,
                }
            }
            Node::Inverse(a) | Node::Closure(a) if values[a].is_set => values[a].clone(),
            Node::Inverse(a) => RelationApproximation {
                must: ClassEdgeSet::of_any_kind(&transpose(
                    values[a].must.of_kind(EdgeKind::Unknown),
                )),
                ..self.approximate_upper_bound(&transpose(self.possible_class_pairs(a)))
            },
            Node::Closure(a) => {
                let mut reach = self.possible_class_pairs(a).to_vec();
                for _ in 0..=count.ilog2() {
                    reach = compose(&reach, &reach)
                        .iter()
                        .zip(&reach)
                        .map(|(a, b)| a | b)
                        .collect();
                }
                RelationApproximation {
                    must: values[a].must.clone(),
                    longer_must_paths: self
                        .must_paths(a)
                        .map(|once| Rc::new(PathRegex::Repetition(once))),
                    ..self.approximate_upper_bound(&reach)
                }
            }
            Node::Domain(a) => self.approximate_event_set(
                values[a].must.self_loop_classes(),
                class_set_from_fn(count, |class| self.possible_class_pairs(a)[class] != 0),
            ),
            Node::Lift(a) if self.is_empty(a) => values[a].clone(),
            Node::Lift(a) => RelationApproximation {
                may: self.unknown().may,
                is_set: false,
                ..values[a].clone()
            },
            Node::Solution(group, index) => {
                values[self.dag.recursion_groups[group].bodies[index]].clone()
            }
            Node::Variable(..) | Node::Chosen(..) => self.unknown(),
        }
    }

    fn approximate_sequence(&self, a: NodeId, b: NodeId) -> RelationApproximation {
        let (first, second) = (&self.by_node[a], &self.by_node[b]);
        let all = self.all_classes();
        let after_test = second.must.restricted(first.must.self_loop_classes(), all);
        let before_test = first.must.restricted(all, second.must.self_loop_classes());
        let must = after_test.zip(&before_test, |a, b| a | b);
        if first.is_set {
            return RelationApproximation {
                must,
                may: second.may.restricted(first.may.self_loop_classes(), all),
                longer_must_paths: sequence(
                    class_guard_path(first.must.self_loop_classes()),
                    second.longer_must_paths.clone(),
                ),
                is_set: second.is_set,
            };
        }
        if second.is_set {
            return RelationApproximation {
                must,
                may: first.may.restricted(all, second.may.self_loop_classes()),
                longer_must_paths: sequence(
                    first.longer_must_paths.clone(),
                    class_guard_path(second.must.self_loop_classes()),
                ),
                is_set: false,
            };
        }
        let rf = self.dag.find(Node::Given(Primitive::Rf));
        let is_fr =
            rf.map(Node::Inverse) == Some(self.dag[a]) && self.dag[b] == Node::Given(Primitive::Co);
        let from_read = |kind, _| {
            if matches!(kind, EdgeKind::Fri | EdgeKind::Fre) {
                all
            } else {
                0
            }
        };
        RelationApproximation {
            must: if is_fr {
                ClassEdgeSet::from_fn(self.classes.len(), from_read)
            } else {
                must
            },
            longer_must_paths: sequence(self.must_paths(a), self.must_paths(b)),
            ..self.approximate_upper_bound(&compose(
                self.possible_class_pairs(a),
                self.possible_class_pairs(b),
            ))
        }
    }
}
