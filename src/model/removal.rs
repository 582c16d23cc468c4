//! Proves from a model's axioms that a legal execution stays legal when some events are removed.
//!
//! The execution stays legal if no axiom is negated, and the removal cannot add a pair to the
//! relation of any axiom. Among the remaining events, a relation gains a pair only if an operand
//! gains one or a subtracted relation loses one. Every loss starts at a pair that was derived
//! through a removed event.

use super::abstraction::{
    AbstractEvaluator, AbstractExecution, RelationBounds, TestFeatures, Truth,
};
use super::compiled::CompiledModel;
use super::dag::{Dag, Node, NodeId};
use super::rules::WithFromChoice;
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{LayoutRelation, Link, Primitive, Tag, Tags};

/// A description of which events may be removed from an execution. The events of one instruction
/// are always removed together.
#[derive(Clone, Copy)]
pub(crate) enum RemovableEvents<'a> {
    /// Any events may be removed that have one of the listed combinations of tags.
    Among(&'a [Tags]),
    /// Any events may be removed, together with all the events that follow them in program order or
    /// read from them.
    Suffixes,
}

impl CompiledModel {
    /// Returns `true` if every legal execution with the given `features` provably stays legal after
    /// `removal`. A result of `false` may only mean that no proof was found.
    pub fn stays_legal_after(&self, removal: RemovableEvents, features: &TestFeatures) -> bool {
        let schedule = self.schedule(features.has_transactions);
        if schedule.axioms.iter().any(|check| check.negated) {
            return false;
        }
        let dag = &self.rules.dag;
        let classes = EventClasses {
            kept_tags: &features.events,
            removal,
        };
        let abstraction = AbstractEvaluator {
            dag,
            features,
            execution: &classes,
        };
        let analysis = RemovalAnalysis {
            dag,
            bounds: abstraction.evaluate(&schedule.axiom_steps),
            kept_class_count: classes.kept_tags.len(),
            has_transactions: features.has_transactions,
        };
        let changes = analysis.changes();
        let ordered = self.rules.choices.iter().filter_map(|choice| match choice {
            WithFromChoice::Order { among } => Some(*among),
            WithFromChoice::OneOf(_) => None,
        });
        let mut roots = schedule
            .axioms
            .iter()
            .map(|check| check.relation)
            .chain(ordered);
        roots.all(|root| !changes[root].may_gain_pairs)
    }
}

/// An abstract execution that groups events by their tags. The groups of kept events are numbered
/// first, and the groups of removed events after them.
struct EventClasses<'a> {
    kept_tags: &'a [Tags],
    removal: RemovableEvents<'a>,
}

impl EventClasses<'_> {
    fn removed_tags(&self) -> &[Tags] {
        match self.removal {
            RemovableEvents::Among(removed) => removed,
            RemovableEvents::Suffixes => self.kept_tags,
        }
    }

    /// Returns the tags shared by the events of the group numbered `place`, and whether those
    /// events are removed.
    fn tags_and_removal_of(&self, place: usize) -> (Tags, bool) {
        match place.checked_sub(self.kept_tags.len()) {
            Some(index) => (self.removed_tags()[index], true),
            None => (self.kept_tags[place], false),
        }
    }
}

impl AbstractExecution for EventClasses<'_> {
    fn size(&self) -> usize {
        self.kept_tags.len() + self.removed_tags().len()
    }

    fn is_summary(&self, _: usize) -> bool {
        true
    }

    fn truth(&self, primitive: Primitive, from: usize, to: usize) -> Truth {
        let (first, is_first_removed) = self.tags_and_removal_of(from);
        let (second, is_second_removed) = self.tags_and_removal_of(to);
        let is_absent = |tags: Tags, is_removed| is_removed && tags.has(Tag::Initial);
        if is_absent(first, is_first_removed) || is_absent(second, is_second_removed) {
            return Truth::No;
        }
        let may_precede = !matches!(self.removal, RemovableEvents::Suffixes)
            || !is_first_removed
            || is_second_removed;
        Truth::possible_if(match primitive {
            Primitive::Tagged(tag) => return Truth::from_bool(first.has(tag)),
            Primitive::Rf => first.has(Tag::Write) && second.has(Tag::Read) && may_precede,
            Primitive::Co => first.has(Tag::Write) && second.has(Tag::Write),
            Primitive::Layout(LayoutRelation::SameAccess | LayoutRelation::SameInstruction)
            | Primitive::Link(
                Link::Rmw
                | Link::AmoData
                | Link::AmoPick
                | Link::IntrinsicData
                | Link::IntrinsicControl,
            ) => is_first_removed == is_second_removed,
            Primitive::Layout(LayoutRelation::Po) | Primitive::Link(_) => may_precede,
            _ => true,
        })
    }
}

/// Whether removing events may add pairs to a relation, or take pairs from it, among the events
/// that are kept.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct RelationChange {
    may_gain_pairs: bool,
    may_lose_pairs: bool,
}

/// The analysis of how each of a model's relations may change when events are removed.
struct RemovalAnalysis<'a> {
    dag: &'a Dag,
    bounds: IdVec<NodeId, RelationBounds>,
    /// The number of groups, by tags, of events that are not removed. Groups from this index on
    /// hold removed events.
    kept_class_count: usize,
    has_transactions: bool,
}

impl RemovalAnalysis<'_> {
    /// Returns how each node's relation may change when events are removed. A recursive name
    /// changes as its bodies do, so the analysis iterates to a fixed point.
    fn changes(&self) -> IdVec<NodeId, RelationChange> {
        let mut changes = IdVec::filled(RelationChange::default(), self.dag.len());
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for id in changes.ids().filter(|&id| self.relates_kept_events(id)) {
                let change = self.change_of(id, &changes);
                has_grown |= changes[id] != change;
                changes[id] = change;
            }
        }
        changes
    }

    fn relates_kept_events(&self, node: NodeId) -> bool {
        let mut pairs = self.bounds[node].may.pairs();
        pairs.any(|(from, to)| from < self.kept_class_count && to < self.kept_class_count)
    }

    fn change_of(&self, id: NodeId, changes: &IdVec<NodeId, RelationChange>) -> RelationChange {
        let may = |node: NodeId| &self.bounds[node].may;
        let node = self.dag[id];
        let operands = match node {
            Node::Difference(whole, part) => {
                return RelationChange {
                    may_gain_pairs: changes[whole].may_gain_pairs || changes[part].may_lose_pairs,
                    may_lose_pairs: changes[whole].may_lose_pairs || changes[part].may_gain_pairs,
                };
            }
            Node::Variable(group, _) => self.dag.recursion_groups[group].bodies.as_slice().into(),
            _ => self.dag.operands(node),
        };
        let needs_removed_event = match node {
            Node::Sequence(first, second) => {
                self.may_pass_through_removed_event(may(first), may(second))
            }
            Node::Closure(_) => self.may_pass_through_removed_event(may(id), may(id)),
            Node::Domain(inner) => self.removed_target_classes(may(inner)).next().is_some(),
            Node::Lift(_) => self.has_transactions,
            _ => false,
        };
        RelationChange {
            may_gain_pairs: operands
                .iter()
                .any(|&operand| changes[operand].may_gain_pairs),
            may_lose_pairs: needs_removed_event
                || operands
                    .iter()
                    .any(|&operand| changes[operand].may_lose_pairs),
        }
    }

    /// Returns the groups, by tags, of removed events to which `relation` may lead from a kept
    /// event.
    fn removed_target_classes(&self, relation: &Relation) -> impl Iterator<Item = usize> {
        let is_exit = |&(from, to): &(usize, usize)| {
            from < self.kept_class_count && to >= self.kept_class_count
        };
        relation.pairs().filter(is_exit).map(|(_, to)| to)
    }

    /// Returns whether `out` may lead from a kept event to a removed one, from which `back` may
    /// lead to a kept event.
    fn may_pass_through_removed_event(&self, out: &Relation, back: &Relation) -> bool {
        self.removed_target_classes(out)
            .any(|gone| back.successors(gone).any(|to| to < self.kept_class_count))
    }
}
