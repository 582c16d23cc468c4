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
pub(super) enum Paths {
    /// One edge of the given kind, from an event of the first classes to one of the second.
    Edge(EdgeKind, ClassSet, ClassSet),
    Union(Vec<Rc<Paths>>),
    Sequence(Rc<Paths>, Rc<Paths>),
    /// One or more of the paths, one after another.
    Repetition(Rc<Paths>),
}

/// A relation between classes: for each class, the classes that it is related to.
type ClassRelation = Vec<ClassSet>;

/// A set of single edges: one [`ClassRelation`] for each of [`EdgeKind::ALL`], end to end.
#[derive(Clone, Default, PartialEq, Eq)]
struct Edges(Vec<ClassSet>);

#[derive(Clone, Default)]
struct Approximation {
    /// The single edges that the relation surely has.
    must: Edges,
    /// The single edges that the relation may have.
    may: Edges,
    /// Longer paths whose ends the relation surely relates.
    longer: Option<Rc<Paths>>,
    /// Whether the relation surely relates no two different events.
    is_set: bool,
}

/// The approximation of each node of one model, for one list of event classes.
pub(super) struct Approximations<'a> {
    dag: &'a Dag,
    classes: &'a [EventClass],
    values: IdVec<NodeId, Approximation>,
}

fn has(set: ClassSet, class: usize) -> bool {
    set >> class & 1 == 1
}

fn set_of(count: usize, is_member: impl Fn(usize) -> bool) -> ClassSet {
    (0..count).rfold(0, |set, class| set << 1 | ClassSet::from(is_member(class)))
}

fn union(parts: impl IntoIterator<Item = Option<Rc<Paths>>>) -> Option<Rc<Paths>> {
    let mut parts: Vec<Rc<Paths>> = parts.into_iter().flatten().collect();
    if parts.len() > 1 {
        Some(Rc::new(Paths::Union(parts)))
    } else {
        parts.pop()
    }
}

fn sequence(first: Option<Rc<Paths>>, second: Option<Rc<Paths>>) -> Option<Rc<Paths>> {
    Some(Rc::new(Paths::Sequence(first?, second?)))
}

fn test(classes: ClassSet) -> Option<Rc<Paths>> {
    (classes != 0).then(|| Rc::new(Paths::Edge(EdgeKind::Identity, classes, classes)))
}

/// Splits `relation` into products of two sets of classes.
fn rectangles(relation: &[ClassSet]) -> Vec<(ClassSet, ClassSet)> {
    let mut found: Vec<(ClassSet, ClassSet)> = Vec::new();
    for &targets in relation {
        if targets != 0 && found.iter().all(|&(_, known)| known != targets) {
            let sources = set_of(relation.len(), |class| relation[class] == targets);
            found.push((sources, targets));
        }
    }
    found
}

/// Keeps those of `paths` whose two ends are in classes that `ends` relates.
fn with_ends(paths: &Option<Rc<Paths>>, ends: &[ClassSet]) -> Option<Rc<Paths>> {
    let between = |(from, to)| sequence(sequence(test(from), paths.clone()), test(to));
    union(rectangles(ends).into_iter().map(between))
}

fn compose(first: &[ClassSet], second: &[ClassSet]) -> ClassRelation {
    let image = |&middle: &ClassSet| {
        let rows = (0..second.len()).filter(|&class| has(middle, class));
        rows.fold(0, |all, class| all | second[class])
    };
    first.iter().map(image).collect()
}

fn transpose(relation: &[ClassSet]) -> ClassRelation {
    let count = relation.len();
    (0..count)
        .map(|to| set_of(count, |from| has(relation[from], to)))
        .collect()
}

impl Edges {
    fn from_fn(count: usize, row: impl Fn(EdgeKind, usize) -> ClassSet) -> Edges {
        let mut rows = Vec::with_capacity(EdgeKind::ALL.len() * count);
        for kind in EdgeKind::ALL {
            rows.extend((0..count).map(|from| row(kind, from)));
        }
        Edges(rows)
    }

    /// Returns the edges of every kind between the classes that `relation` relates.
    fn of_any_kind(relation: &[ClassSet]) -> Edges {
        Edges(relation.repeat(EdgeKind::ALL.len()))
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
    fn diagonal(&self) -> ClassSet {
        let loops = self.of_kind(EdgeKind::Identity);
        set_of(loops.len(), |class| has(loops[class], class))
    }

    fn zip(&self, other: &Edges, operation: impl Fn(ClassSet, ClassSet) -> ClassSet) -> Edges {
        Edges(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(&a, &b)| operation(a, b))
                .collect(),
        )
    }

    fn restricted(&self, sources: ClassSet, targets: ClassSet) -> Edges {
        let count = self.0.len() / EdgeKind::ALL.len();
        let rows = self.0.iter().zip((0..count).cycle());
        Edges(
            rows.map(|(&row, from)| if has(sources, from) { row & targets } else { 0 })
                .collect(),
        )
    }
}

impl<'a> Approximations<'a> {
    pub fn new(dag: &'a Dag, classes: &'a [EventClass]) -> Self {
        debug_assert!((1..=ClassSet::BITS as usize).contains(&classes.len()));
        let values = IdVec::filled(Approximation::default(), dag.len());
        Self {
            dag,
            classes,
            values,
        }
    }

    fn all(&self) -> ClassSet {
        set_of(self.classes.len(), |_| true)
    }

    pub fn run(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Compute(id) => self.values[*id] = self.approximate(*id),
                Step::Solve(group, inner) => {
                    let group = &self.dag.groups[*group];
                    for &variable in &group.variables {
                        self.values[variable] = self.unknown();
                    }
                    // Only single edges go round a recursion, so that the expressions stay finite.
                    let mut has_grown = true;
                    while std::mem::take(&mut has_grown) {
                        self.run(inner);
                        for (&variable, &body) in group.variables.iter().zip(&group.bodies) {
                            let must = self.values[body]
                                .must
                                .zip(&self.values[variable].must, |a, b| a | b);
                            has_grown |= must != self.values[variable].must;
                            self.values[variable].must = must;
                        }
                    }
                }
            }
        }
    }

    /// Returns all the paths whose ends `id` surely relates, if there are any.
    pub fn paths(&self, id: NodeId) -> Option<Rc<Paths>> {
        let Approximation { must, longer, .. } = &self.values[id];
        let mut parts = vec![test(must.diagonal())];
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
            let edge = |(from, to)| Some(Rc::new(Paths::Edge(kind, from, to)));
            parts.extend(rectangles(&own).into_iter().map(edge));
        }
        union(parts.into_iter().chain([longer.clone()]))
    }

    /// Returns whether `id` is surely empty.
    pub fn is_empty(&self, id: NodeId) -> bool {
        self.values[id]
            .may
            .of_kind(EdgeKind::Unknown)
            .iter()
            .all(|&row| row == 0)
    }

    /// Returns whether `id` surely has every pair in program order.
    pub fn contains_po(&self, id: NodeId) -> bool {
        let in_threads = self.all() & !self.initial();
        let rows = self.values[id]
            .must
            .of_kind(EdgeKind::Po)
            .iter()
            .enumerate();
        rows.filter(|&(from, _)| has(in_threads, from))
            .all(|(_, &row)| row & in_threads == in_threads)
    }

    fn initial(&self) -> ClassSet {
        set_of(self.classes.len(), |class| {
            self.classes[class].tags.has(Tag::Initial)
        })
    }

    /// Returns the pairs of classes that `id` may relate in either direction, if it relates only
    /// accesses of one cell by two different threads.
    pub fn conflicts(&self, id: NodeId) -> Option<ClassRelation> {
        let may = &self.values[id].may;
        let lacks = |kind| may.of_kind(kind).iter().all(|&row| row == 0);
        let forward = may.of_kind(EdgeKind::ExternalSameCell);
        let both: ClassRelation = forward
            .iter()
            .zip(transpose(forward))
            .map(|(a, b)| a | b)
            .collect();
        let is_of_conflicts = may.diagonal() == 0
            && lacks(EdgeKind::Internal)
            && lacks(EdgeKind::ExternalOtherCell)
            && both.iter().all(|row| row & self.initial() == 0);
        is_of_conflicts.then_some(both)
    }

    /// Returns the approximation that says only which classes the relation may relate.
    fn at_most(&self, may: &[ClassSet]) -> Approximation {
        Approximation {
            must: Edges::of_any_kind(&vec![0; may.len()]),
            may: Edges::of_any_kind(may),
            longer: None,
            is_set: false,
        }
    }

    fn unknown(&self) -> Approximation {
        self.at_most(&vec![self.all(); self.classes.len()])
    }

    fn set(&self, must: ClassSet, may: ClassSet) -> Approximation {
        let count = self.classes.len();
        let on = |members: ClassSet, kinds: &[EdgeKind]| {
            Edges::from_fn(count, |kind, class| {
                if kinds.contains(&kind) {
                    members & 1 << class
                } else {
                    0
                }
            })
        };
        Approximation {
            must: on(must, &[EdgeKind::Identity]),
            may: on(may, &[EdgeKind::Identity, EdgeKind::Unknown]),
            longer: None,
            is_set: true,
        }
    }

    fn given(&self, primitive: Primitive) -> Approximation {
        let classes = self.classes;
        let count = classes.len();
        if classes[0].is_in(primitive).is_some() {
            let members = set_of(count, |class| classes[class].is_in(primitive) == Some(true));
            return self.set(members, members);
        }
        let edges = |is_wanted: fn(Truth) -> bool| {
            Edges::from_fn(count, |kind, from| {
                set_of(count, |to| {
                    is_wanted(kind.truth(primitive, classes[from], classes[to]))
                })
            })
        };
        Approximation {
            must: edges(|truth| truth == Truth::Yes),
            may: edges(|truth| truth != Truth::No),
            longer: None,
            is_set: false,
        }
    }

    /// Returns the classes that `id` may relate, whatever joins the two events.
    fn possible(&self, id: NodeId) -> &[ClassSet] {
        self.values[id].may.of_kind(EdgeKind::Unknown)
    }

    fn approximate(&self, id: NodeId) -> Approximation {
        let count = self.classes.len();
        let values = &self.values;
        match self.dag[id] {
            Node::Empty => self.set(0, 0),
            Node::Given(primitive) => self.given(primitive),
            Node::Union(a, b) => Approximation {
                must: values[a].must.zip(&values[b].must, |a, b| a | b),
                may: values[a].may.zip(&values[b].may, |a, b| a | b),
                longer: union([values[a].longer.clone(), values[b].longer.clone()]),
                is_set: values[a].is_set && values[b].is_set,
            },
            Node::Intersection(a, b) => Approximation {
                must: values[a].must.zip(&values[b].must, |a, b| a & b),
                may: values[a].may.zip(&values[b].may, |a, b| a & b),
                longer: union([(a, b), (b, a)].map(|(own, other)| {
                    with_ends(
                        &values[own].longer,
                        values[other].must.of_kind(EdgeKind::Unknown),
                    )
                })),
                is_set: values[a].is_set || values[b].is_set,
            },
            Node::Difference(a, b) => {
                let safe: ClassRelation = self
                    .possible(b)
                    .iter()
                    .map(|row| !row & self.all())
                    .collect();
                Approximation {
                    must: values[a].must.zip(&values[b].may, |a, b| a & !b),
                    may: values[a].may.zip(&values[b].must, |a, b| a & !b),
                    longer: with_ends(&values[a].longer, &safe),
                    is_set: values[a].is_set,
                }
            }
            Node::Sequence(a, b) => self.sequence(a, b),
            Node::Product(a, b) => {
                let product = |a: &Edges, b: &Edges| {
                    Edges::of_any_kind(&vec![b.diagonal(); count])
                        .restricted(a.diagonal(), self.all())
                };
                Approximation {
                    must: product(&values[a].must, &values[b].must),
                    may: product(&values[a].may, &values[b].may),
                    longer: None,
                    is_set: false,
                }
            }
            Node::Inverse(a) | Node::Closure(a) if values[a].is_set => values[a].clone(),
            Node::Inverse(a) => Approximation {
                must: Edges::of_any_kind(&transpose(values[a].must.of_kind(EdgeKind::Unknown))),
                ..self.at_most(&transpose(self.possible(a)))
            },
            Node::Closure(a) => {
                let mut reach = self.possible(a).to_vec();
                for _ in 0..=count.ilog2() {
                    reach = compose(&reach, &reach)
                        .iter()
                        .zip(&reach)
                        .map(|(a, b)| a | b)
                        .collect();
                }
                Approximation {
                    must: values[a].must.clone(),
                    longer: self.paths(a).map(|once| Rc::new(Paths::Repetition(once))),
                    ..self.at_most(&reach)
                }
            }
            Node::Domain(a) => self.set(
                values[a].must.diagonal(),
                set_of(count, |class| self.possible(a)[class] != 0),
            ),
            Node::Lift(a) if self.is_empty(a) => values[a].clone(),
            Node::Lift(a) => Approximation {
                may: self.unknown().may,
                is_set: false,
                ..values[a].clone()
            },
            Node::Solution(group, index) => values[self.dag.groups[group].bodies[index]].clone(),
            Node::Variable(..) | Node::Chosen(..) => self.unknown(),
        }
    }

    fn sequence(&self, a: NodeId, b: NodeId) -> Approximation {
        let (first, second) = (&self.values[a], &self.values[b]);
        let all = self.all();
        let after_test = second.must.restricted(first.must.diagonal(), all);
        let before_test = first.must.restricted(all, second.must.diagonal());
        let must = after_test.zip(&before_test, |a, b| a | b);
        if first.is_set {
            return Approximation {
                must,
                may: second.may.restricted(first.may.diagonal(), all),
                longer: sequence(test(first.must.diagonal()), second.longer.clone()),
                is_set: second.is_set,
            };
        }
        if second.is_set {
            return Approximation {
                must,
                may: first.may.restricted(all, second.may.diagonal()),
                longer: sequence(first.longer.clone(), test(second.must.diagonal())),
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
        Approximation {
            must: if is_fr {
                Edges::from_fn(self.classes.len(), from_read)
            } else {
                must
            },
            longer: sequence(self.paths(a), self.paths(b)),
            ..self.at_most(&compose(self.possible(a), self.possible(b)))
        }
    }
}
