//! Derives, for one test, the properties of a model that make each reduction of the search sound.
//!
//! No property is assumed, not even of a built-in model. Where a property cannot be derived, the
//! caller does without the reduction, or warns.

use itertools::Itertools;

use crate::execution::{AccessId, Link, Tag, Tags};
use crate::model::{CompiledModel, CycleSegment, RemovableEvents, TestFeatures};
use crate::program::{EventId, PreExecution, Program};

/// The kinds of dependency through which a value or an address is computed.
const DATA_FLOW_DEPENDENCIES: [Link; 3] = [Link::Addr, Link::Data, Link::AmoData];

/// A model and a test, for checking which reductions of the search are sound for the pair.
pub(super) struct ReductionChecks<'a> {
    pub model: &'a CompiledModel,
    pub program: &'a Program,
    pub pre: &'a PreExecution,
}

impl ReductionChecks<'_> {
    /// Returns whether the model provably forbids a value or an address from being computed from
    /// itself.
    pub fn forbids_cycles_of_data(&self) -> bool {
        self.model.forbids_cycles_of(
            &self.data_flow_step_kinds(),
            &self.possible_events_and_links(),
        )
    }

    /// Returns whether the model provably forbids a write from deciding a branch that comes before
    /// the write.
    pub fn forbids_cycles_of_control(&self) -> bool {
        let mut repertoire = self.possible_events_and_links();
        repertoire.links.push(Link::Ctrl);
        let pairs = tag_sets_containing(Tag::Read, &repertoire.events)
            .cartesian_product(tag_sets_containing(Tag::Write, &repertoire.events));
        let branches = pairs.map(|(from, to)| CycleSegment::Dependency {
            link: Link::Ctrl,
            from,
            to,
        });
        let segments = [self.data_flow_step_kinds(), branches.collect()].concat();
        self.model.forbids_cycles_of(&segments, &repertoire)
    }

    /// Returns whether a legal execution provably stays legal without the idle iterations of its
    /// waiting loops.
    pub fn tolerates_skipped_iterations(&self) -> bool {
        let removal = RemovableEvents::Among(&self.pre.idle_iteration_tags);
        self.pre.idle_iteration_tags.is_empty()
            || self
                .model
                .stays_legal_after(removal, &self.possible_events_and_links())
    }

    /// Returns whether each prefix of a legal execution is provably legal.
    pub fn is_prefix_closed(&self) -> bool {
        self.model
            .stays_legal_after(RemovableEvents::Suffixes, &self.possible_events_and_links())
    }

    /// Returns the kinds of event and of link that the test's executions can have.
    fn possible_events_and_links(&self) -> TestFeatures {
        let unfolded = self.pre.events.iter().map(|event| event.event.tags);
        // Code that lies beyond a loop cut has no unfolded events, so the program is scanned too.
        let ops = self.program.threads.iter().flat_map(|thread| &thread.ops);
        let written = ops.filter_map(|(op, _)| op.event_tags());
        TestFeatures {
            events: unfolded.chain(written).unique().collect(),
            links: self
                .pre
                .links
                .iter()
                .map(|link| link.kind)
                .unique()
                .collect(),
            has_transactions: !self.pre.transactions.is_empty(),
        }
    }

    /// Lists the kinds of step that a cycle of data flow can take in the test: reads from another
    /// thread, dependencies, and forwarding within a thread.
    fn data_flow_step_kinds(&self) -> Vec<CycleSegment> {
        let accesses = &self.pre.accesses;
        let all: Vec<Tags> = accesses.iter().map(|access| access.tags).unique().collect();
        let external = tag_sets_containing(Tag::Write, &all)
            .cartesian_product(tag_sets_containing(Tag::Read, &all));
        let mut segments: Vec<CycleSegment> = external
            .map(|(write, read)| CycleSegment::External { write, read })
            .collect();

        let updates = accesses
            .ids()
            .filter(|&id| accesses[id].tags.has(Tag::Read));
        let mut caused_writes: Vec<_> = updates.map(|id| (None, id)).collect();
        for link in self
            .pre
            .links
            .iter()
            .filter(|link| DATA_FLOW_DEPENDENCIES.contains(&link.kind))
        {
            let [from, to] = [link.from, link.to].map(|end| self.pre.events[end].event.tags);
            segments.push(CycleSegment::Dependency {
                link: link.kind,
                from,
                to,
            });
            caused_writes.extend(
                self.access_of(link.to)
                    .map(|id| (Some((link.kind, from)), id)),
            );
        }
        caused_writes.retain(|&(_, id)| accesses[id].tags.has(Tag::Write));
        for (cause, id) in caused_writes.into_iter().unique() {
            let write = accesses[id].tags;
            segments.extend(
                self.same_thread_reader_tags(id)
                    .map(|read| CycleSegment::Forwarded { cause, write, read }),
            );
        }
        segments.into_iter().unique().collect()
    }

    fn access_of(&self, event: EventId) -> Option<AccessId> {
        Some(self.pre.events[event].event.site?.access)
    }

    /// Returns the tags of the later reads in the thread of `write` that may read from it.
    fn same_thread_reader_tags(&self, write: AccessId) -> impl Iterator<Item = Tags> {
        let range = |id: AccessId| {
            let access = &self.pre.accesses[id];
            let start = self.pre.terms.as_constant(access.address)?;
            Some(start..start.saturating_add(access.length.into()))
        };
        let may_overlap = move |read: AccessId| match (range(write), range(read)) {
            (Some(a), Some(b)) => a.start < b.end && b.start < a.end,
            _ => true,
        };
        let thread = self.pre.accesses[write].site.thread;
        let later = self.pre.accesses.entries().filter(move |&(id, access)| {
            id > write
                && access.site.thread == thread
                && access.tags.has(Tag::Read)
                && may_overlap(id)
        });
        later.map(|(_, access)| access.tags).unique()
    }
}

/// Iterates over the tag sets in `events` that contain `tag`, leaving out those of initial writes.
fn tag_sets_containing(tag: Tag, events: &[Tags]) -> impl Iterator<Item = Tags> + Clone {
    events
        .iter()
        .copied()
        .filter(move |tags| tags.has(tag) && !tags.has(Tag::Initial))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::{Model, Options, Test, prepare};
    use crate::cat::{Builtin, ModelGroup};

    /// A test with every kind of dependency, a dependency through memory, and a waiting loop.
    const TEST: &str = "TM t\n{ a[2]; }\nP0 { r = *x; *z = r; s = *z; a[s] = 1; t = a[r]; if (t) { *y = 1; } }\n\
                        P1 { while (!load_acquire(y)) { fence; } fetch_add(x, 1); }";

    fn properties(model: &Model) -> [bool; 4] {
        properties_in(TEST, model)
    }

    fn properties_in(text: &str, model: &Model) -> [bool; 4] {
        let test = Test::parse(text).unwrap();
        let (pre, _) = prepare(&test, &Model::builtin("sc").unwrap(), &Options::new()).unwrap();
        let reductions = ReductionChecks {
            model: model.compiled(),
            program: test.program(),
            pre: &pre,
        };
        [
            reductions.forbids_cycles_of_data(),
            reductions.forbids_cycles_of_control(),
            reductions.tolerates_skipped_iterations(),
            reductions.is_prefix_closed(),
        ]
    }

    #[test]
    fn every_property_is_derived_for_every_built_in_model() {
        for builtin in Builtin::ALL {
            let model = Model::builtin(builtin.name()).unwrap();
            assert_eq!(properties(&model), [true; 4], "{builtin:?}");
        }
    }

    #[test]
    fn every_property_is_derived_for_hardware_models_when_transactions_may_abort() {
        let text = TEST.replace("*z = r;", "atomic { *z = r + *y; }");
        for builtin in ModelGroup::Hardware
            .members()
            .chain(ModelGroup::Htm.members())
        {
            let model = Model::builtin(builtin.name()).unwrap();
            assert_eq!(properties_in(&text, &model), [true; 4], "{builtin:?}");
        }
    }

    #[test]
    fn no_property_is_derived_for_a_model_that_lacks_it() {
        let coherence = "acyclic po-loc | rf | co | fr\n";
        let flow = "addr | data | rmw | (addr | data) ; rfi | rfe";
        for (axioms, expected) in [
            (coherence.into(), [false, false, true, true]),
            (
                format!("{coherence} acyclic {flow}"),
                [true, false, true, true],
            ),
            (format!("{coherence} acyclic {flow} | ctrl"), [true; 4]),
            (format!("acyclic {flow} | ctrl"), [false, false, true, true]),
            (
                format!("{coherence} acyclic addr | data | ctrl | rmw | rfe"),
                [false, false, true, true],
            ),
            (
                format!("{coherence} let step = ({flow} | ctrl) irreflexive step ; step?"),
                [false, false, true, true],
            ),
            (
                "acyclic po | rf\n~empty fre".into(),
                [true, true, false, false],
            ),
            (
                "acyclic po | rf\nempty (W \\ IW) \\ domain(rf)".into(),
                [true, true, false, false],
            ),
            (
                "acyclic po | rf\nempty (R * W & po) \\ fencerel(F)".into(),
                [true, true, false, true],
            ),
            (
                "acyclic po | rf\nempty (R * W & po) \\ (po ; [W] ; po)".into(),
                [true; 4],
            ),
        ] {
            assert_eq!(
                properties(&Model::parse("m", &axioms).unwrap()),
                expected,
                "{axioms}"
            );
        }
    }
}
