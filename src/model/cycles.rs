//! Proves from a model's axioms that it forbids all the cycles of `rf` and dependencies in a test.
//!
//! Such a cycle is a sequence of segments of a few kinds. If a single `acyclic` axiom orders the
//! two ends of every segment, whatever else the execution contains, then that axiom forbids every
//! such cycle of any length.

use super::abstraction::{
    AbstractEvaluator, AbstractExecution, RelationBounds, TestFeatures, Truth,
};
use super::compiled::{CompiledCheck, CompiledModel, EvaluationSchedule};
use super::dag::NodeId;
use super::rules::{AxiomId, Property};
use crate::base::id::IdVec;
use crate::base::relation::BitSet;
use crate::execution::{LayoutRelation, Link, Primitive, Tag, Tags};

const PO: Primitive = Primitive::Layout(LayoutRelation::Po);
const LOC: Primitive = Primitive::Layout(LayoutRelation::SameCell);
const INT: Primitive = Primitive::Layout(LayoutRelation::SameThread);

/// One piece of a cycle of `rf` and dependencies, described by the tags of its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CycleSegment {
    /// An `rf` edge between two different threads.
    External { write: Tags, read: Tags },
    /// A dependency edge between two events of one thread.
    Dependency { link: Link, from: Tags, to: Tags },
    /// Two events of one thread in program order, with a fence that has the given tags between them
    /// if there is one.
    InOrder {
        from: Tags,
        fence: Option<Tags>,
        to: Tags,
    },
    /// A dependency into a write, followed by an `rf` edge to a read of the same thread. `cause`
    /// has the dependency's kind and its source's tags, or is `None` if the write is a
    /// read-modify-write in a single event.
    Forwarded {
        cause: Option<(Link, Tags)>,
        write: Tags,
        read: Tags,
    },
}

impl CompiledModel {
    /// Returns the `acyclic` axioms that surely have a path from the start of `segment` to its end.
    /// A forwarded segment counts only under a model that [is coherent](Self::is_coherent).
    pub fn axioms_ordering_segment(
        &self,
        segment: CycleSegment,
        features: &TestFeatures,
    ) -> Vec<AxiomId> {
        let prover = CycleProver::new(self, features);
        let pattern = EventPattern::of_segment_assuming_coherence(segment);
        let bounds = prover.evaluate(&pattern);
        let orders = |check: &CompiledCheck| {
            let mut order = bounds[check.relation].must.clone();
            order.close_transitively();
            check.property == Property::Acyclic
                && !check.negated
                && order.contains(0, pattern.segment_end_index)
        };
        let axioms = prover.schedule.axioms.entries();
        axioms
            .filter(|(_, check)| orders(check))
            .map(|(axiom, _)| axiom)
            .collect()
    }

    /// Returns `true` if the model provably lets no read see a later write of its own thread, or
    /// skip over an earlier one.
    pub fn is_coherent(&self, features: &TestFeatures) -> bool {
        let prover = CycleProver::new(self, features);
        EventPattern::coherence_violations()
            .iter()
            .all(|pattern| prover.forbids(pattern))
    }

    /// Returns `true` if the model provably lets no committed write of another thread come between
    /// the two halves of a read-modify-write. `write` is `None` if one event with the tags `read`
    /// does both.
    pub fn guarantees_rmw_atomicity(
        &self,
        read: Tags,
        write: Option<Tags>,
        features: &TestFeatures,
    ) -> bool {
        CycleProver::new(self, features)
            .forbids(&EventPattern::rmw_atomicity_violation(read, write))
    }

    /// Returns `true` if the model provably forbids every cycle that is made of `segments`. A
    /// result of `false` may only mean that no proof was found.
    pub fn forbids_cycles_of(&self, segments: &[CycleSegment], features: &TestFeatures) -> bool {
        let prover = CycleProver::new(self, features);
        // The first attempt orders each edge separately, because without coherence nothing is known
        // about which write of its own thread a read sees.
        let edges = segments
            .iter()
            .filter_map(|&segment| EventPattern::of_edge(segment));
        prover.orders_ends_of(edges.chain([EventPattern::internal_rf()]))
            || (EventPattern::coherence_violations()
                .iter()
                .all(|pattern| prover.forbids(pattern))
                && prover.orders_ends_of(
                    segments
                        .iter()
                        .map(|&segment| EventPattern::of_segment_assuming_coherence(segment)),
                ))
    }
}

/// The context for proving facts about a model's axioms by evaluating them on patterns of events.
struct CycleProver<'a> {
    model: &'a CompiledModel,
    schedule: &'a EvaluationSchedule,
    features: &'a TestFeatures,
}

impl<'a> CycleProver<'a> {
    fn new(model: &'a CompiledModel, features: &'a TestFeatures) -> Self {
        Self {
            model,
            schedule: model.schedule(features.has_transactions),
            features,
        }
    }

    fn evaluate(&self, pattern: &EventPattern) -> IdVec<NodeId, RelationBounds> {
        let abstraction = AbstractEvaluator {
            dag: &self.model.rules.dag,
            features: self.features,
            execution: pattern,
        };
        abstraction.evaluate(&self.schedule.axiom_steps)
    }

    /// Returns whether a single `acyclic` axiom is sure to have a path from the start to the end of
    /// every one of `patterns`.
    fn orders_ends_of(&self, mut patterns: impl Iterator<Item = EventPattern>) -> bool {
        let mut axioms = self.schedule.axioms.to_vec();
        axioms.retain(|check| check.property == Property::Acyclic && !check.negated);
        patterns.all(|pattern| {
            let bounds = self.evaluate(&pattern);
            axioms.retain(|check| {
                let mut order = bounds[check.relation].must.clone();
                order.close_transitively();
                order.contains(0, pattern.segment_end_index)
            });
            !axioms.is_empty()
        })
    }

    /// Returns whether some axiom is sure to fail in every execution that contains `pattern`.
    fn forbids(&self, pattern: &EventPattern) -> bool {
        let bounds = self.evaluate(pattern);
        let mut axioms = self.schedule.axioms.iter().filter(|check| !check.negated);
        axioms.any(|check| {
            let mut certain = bounds[check.relation].must.clone();
            certain.restrict(&BitSet::full(pattern.events.len()));
            !check.property.holds_of(&certain)
        })
    }
}

/// What is known about the tags of an event in a pattern.
#[derive(Clone, Copy)]
enum KnownTags {
    Exactly(Tags),
    AtLeast(Tag),
}

const ANY_READ: KnownTags = KnownTags::AtLeast(Tag::Read);
const ANY_WRITE: KnownTags = KnownTags::AtLeast(Tag::Write);

/// An abstract execution made of a few individual events, followed by summaries that stand for all
/// the other events.
struct EventPattern {
    events: Vec<KnownTags>,
    /// The number of summary places, among which all the events outside the pattern are divided.
    summary_event_count: usize,
    /// The index of the event at which the pattern's segment ends. A segment starts at event 0.
    segment_end_index: usize,
    /// The known facts, each as a primitive, two places, and whether the primitive relates them.
    facts: Vec<(Primitive, usize, usize, bool)>,
}

impl EventPattern {
    fn new(events: &[KnownTags]) -> Self {
        Self {
            events: events.into(),
            summary_event_count: 1,
            segment_end_index: events.len() - 1,
            facts: Vec::new(),
        }
    }

    /// Returns a pattern in which `events` belong to one thread and are in program order.
    fn in_program_order(events: &[KnownTags]) -> Self {
        let mut pattern = Self::new(events);
        for from in 0..events.len() {
            for to in 0..events.len() {
                pattern
                    .facts
                    .extend([(PO, from, to, from < to), (INT, from, to, true)]);
            }
        }
        pattern
    }

    /// Adds the fact that `primitive` relates the event `from` to the event `to`.
    fn with_edge(mut self, primitive: Primitive, from: usize, to: usize) -> Self {
        self.facts.push((primitive, from, to, true));
        self
    }

    /// Adds the fact that all of `events` access the same location.
    fn with_same_location(mut self, events: &[usize]) -> Self {
        for &from in events {
            self.facts
                .extend(events.iter().map(|&to| (LOC, from, to, true)));
        }
        self
    }

    fn with_rf(self, write: usize, read: usize) -> Self {
        self.with_edge(Primitive::Rf, write, read)
            .with_same_location(&[write, read])
    }

    /// Adds a `link` from event 0 to event 1, and the facts that such a link implies.
    fn with_link(self, link: Link) -> Self {
        let pattern = self.with_edge(Primitive::Link(link), 0, 1).with_edge(
            Primitive::Link(link.with_picks()),
            0,
            1,
        );
        match link {
            Link::AmoData => pattern
                .with_edge(Primitive::Link(Link::Rmw), 0, 1)
                .with_same_location(&[0, 1]),
            _ => pattern,
        }
    }

    fn internal_rf() -> Self {
        Self::new(&[ANY_WRITE, ANY_READ])
            .with_rf(0, 1)
            .with_edge(INT, 0, 1)
    }

    /// Returns the pattern of a segment that is a single edge, or `None` if it has several edges.
    fn of_edge(segment: CycleSegment) -> Option<Self> {
        use KnownTags::Exactly;
        match segment {
            CycleSegment::External { write, read } => {
                let mut pattern = Self::new(&[Exactly(write), Exactly(read)]).with_rf(0, 1);
                pattern
                    .facts
                    .extend([(INT, 0, 1, false), (PO, 0, 1, false)]);
                Some(pattern)
            }
            CycleSegment::Dependency { link, from, to } => {
                Some(Self::in_program_order(&[Exactly(from), Exactly(to)]).with_link(link))
            }
            CycleSegment::InOrder { from, fence, to } => {
                let events = [Some(from), fence, Some(to)].into_iter().flatten();
                Some(Self::in_program_order(&Vec::from_iter(events.map(Exactly))))
            }
            CycleSegment::Forwarded { .. } => None,
        }
    }

    /// Returns the pattern of `segment`, with the extra facts that hold if the model forbids all
    /// the [`Self::coherence_violations`] patterns.
    fn of_segment_assuming_coherence(segment: CycleSegment) -> Self {
        use KnownTags::Exactly;
        let CycleSegment::Forwarded { cause, write, read } = segment else {
            let pattern = Self::of_edge(segment).unwrap_or_else(Self::internal_rf);
            return match segment {
                CycleSegment::Dependency {
                    link: Link::AmoData,
                    ..
                } => pattern.with_rmw_source_write(),
                _ => pattern,
            };
        };
        let mut pattern = match cause {
            Some((link, from)) => {
                Self::in_program_order(&[Exactly(from), Exactly(write), Exactly(read)])
                    .with_link(link)
            }
            None => Self::in_program_order(&[Exactly(write), Exactly(read)]),
        };
        let read = pattern.segment_end_index;
        let write = read - 1;
        // By coherence, no other event hides the write from the read. Each summary holds the events
        // with one reason for that: not after the write, not before the read, at another location,
        // not a write, or in a scope that excludes the read.
        let other = pattern.events.len();
        pattern.summary_event_count = 5;
        pattern.facts.extend([
            (PO, write, other, false),
            (PO, other + 1, read, false),
            (LOC, write, other + 2, false),
            (Primitive::Tagged(Tag::Write), other + 3, other + 3, false),
            (Primitive::InScope, other + 4, read, false),
        ]);
        pattern.with_rf(write, read)
    }

    /// Extends the pattern of a read-modify-write with the write that it reads from, which precedes
    /// its own write in `co`.
    fn with_rmw_source_write(mut self) -> Self {
        self.events.push(ANY_WRITE);
        self.with_rf(2, 0)
            .with_edge(Primitive::Co, 2, 1)
            .with_edge(Primitive::InScope, 1, 0)
    }

    /// Returns the pattern of a read-modify-write, the write that it reads, and a write of another
    /// thread that lies between those two in `co`.
    fn rmw_atomicity_violation(read: Tags, write: Option<Tags>) -> Self {
        let halves = [Some(read), write].into_iter().flatten();
        let mut pattern = Self::in_program_order(&Vec::from_iter(halves.map(KnownTags::Exactly)));
        let own = pattern.segment_end_index;
        let (source, other) = (own + 1, own + 2);
        pattern.events.extend([ANY_WRITE, ANY_WRITE]);
        if own > 0 {
            pattern = pattern.with_edge(Primitive::Link(Link::Rmw), 0, own);
        }
        pattern
            .facts
            .extend([(INT, 0, other, false), (INT, other, own, false)]);
        pattern
            .with_same_location(&[0, own, source, other])
            .with_rf(source, 0)
            .with_edge(Primitive::Co, source, other)
            .with_edge(Primitive::Co, other, own)
            .with_edge(Primitive::InScope, other, 0)
    }

    /// Returns the patterns in which a read violates coherence with its own thread: it reads from a
    /// later write of the thread or a `co`-successor of one, or it skips over an earlier write.
    fn coherence_violations() -> [Self; 4] {
        let future = || Self::in_program_order(&[ANY_READ, ANY_WRITE]).with_same_location(&[0, 1]);
        let hidden = || {
            Self::in_program_order(&[ANY_WRITE, ANY_WRITE, ANY_READ])
                .with_same_location(&[0, 1, 2])
                .with_rf(0, 2)
                .with_edge(Primitive::InScope, 1, 2)
        };
        let mut beyond_future = future().with_rf(2, 0).with_edge(Primitive::Co, 1, 2);
        beyond_future.events.push(ANY_WRITE);
        [
            future().with_rf(1, 0),
            beyond_future,
            hidden().with_edge(Primitive::Co, 0, 1),
            hidden().with_edge(Primitive::Co, 1, 0),
        ]
    }
}

impl AbstractExecution for EventPattern {
    fn size(&self) -> usize {
        self.events.len() + self.summary_event_count
    }

    fn is_summary(&self, place: usize) -> bool {
        place >= self.events.len()
    }

    fn truth(&self, primitive: Primitive, from: usize, to: usize) -> Truth {
        let stated = self
            .facts
            .iter()
            .find(|fact| (fact.0, fact.1, fact.2) == (primitive, from, to));
        match (stated, primitive, self.events.get(from)) {
            (Some(&(.., holds)), ..) => Truth::from_bool(holds),
            (_, Primitive::Tagged(tag), Some(KnownTags::Exactly(tags))) => {
                Truth::from_bool(tags.has(tag))
            }
            (_, Primitive::Tagged(tag), Some(&KnownTags::AtLeast(own))) if tag == own => Truth::Yes,
            (_, Primitive::Layout(LayoutRelation::SameAccess), Some(KnownTags::Exactly(_)))
                if from == to =>
            {
                Truth::Yes
            }
            _ => Truth::Maybe,
        }
    }
}
