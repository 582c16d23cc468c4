//! Derives from a model's axioms that a legal execution stays legal when some events are taken out.
//!
//! That is so if no axiom is negated, and none of their relations can gain a pair. A relation gains
//! one only where a relation that is subtracted from it loses one, and a relation loses one only
//! where the path behind the pair led through an event that is now gone.

use super::abstraction::{AbstractExecution, Abstraction, Bounds, Repertoire, Truth};
use super::compiled::CompiledModel;
use super::dag::{Dag, Node, NodeId};
use super::rules::Choice;
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{Layout, Link, Primitive, Tag, Tags};

/// Which events are taken out. An instruction goes as a whole.
#[derive(Clone, Copy)]
pub(crate) enum Removal<'a> {
    /// Any with one of these combinations of tags.
    Among(&'a [Tags]),
    /// Any, together with all that follows them in program order or reads from them.
    Suffixes,
}

impl CompiledModel {
    /// `false` may also mean that it cannot be derived.
    pub fn tolerates(&self, removal: Removal, features: &Repertoire) -> bool {
        let schedule = self.schedule(features.has_transactions);
        if schedule.axioms.iter().any(|check| check.negated) {
            return false;
        }
        let dag = &self.rules.dag;
        let classes = EventClasses {
            kept: &features.events,
            removal,
        };
        let abstraction = Abstraction {
            dag,
            features,
            execution: &classes,
        };
        let analysis = RemovalAnalysis {
            dag,
            bounds: abstraction.evaluate(&schedule.steps),
            kept: classes.kept.len(),
            has_transactions: features.has_transactions,
        };
        let changes = analysis.changes();
        let ordered = self.rules.choices.iter().filter_map(|choice| match choice {
            Choice::Order { among } => Some(*among),
            Choice::OneOf(_) => None,
        });
        let mut roots = schedule
            .axioms
            .iter()
            .map(|check| check.relation)
            .chain(ordered);
        roots.all(|root| !changes[root].gains)
    }
}

/// The events by their tags: first those that stay, and then those that are taken out.
struct EventClasses<'a> {
    kept: &'a [Tags],
    removal: Removal<'a>,
}

impl EventClasses<'_> {
    fn removed(&self) -> &[Tags] {
        match self.removal {
            Removal::Among(removed) => removed,
            Removal::Suffixes => self.kept,
        }
    }

    /// The tags of a class, and whether it is taken out.
    fn class(&self, place: usize) -> (Tags, bool) {
        match place.checked_sub(self.kept.len()) {
            Some(index) => (self.removed()[index], true),
            None => (self.kept[place], false),
        }
    }
}

impl AbstractExecution for EventClasses<'_> {
    fn size(&self) -> usize {
        self.kept.len() + self.removed().len()
    }

    fn is_summary(&self, _: usize) -> bool {
        true
    }

    fn truth(&self, primitive: Primitive, from: usize, to: usize) -> Truth {
        let (first, is_first_removed) = self.class(from);
        let (second, is_second_removed) = self.class(to);
        let is_absent = |tags: Tags, is_removed| is_removed && tags.has(Tag::Initial);
        if is_absent(first, is_first_removed) || is_absent(second, is_second_removed) {
            return Truth::No;
        }
        let may_precede =
            !matches!(self.removal, Removal::Suffixes) || !is_first_removed || is_second_removed;
        Truth::possible_if(match primitive {
            Primitive::Tagged(tag) => return Truth::from_bool(first.has(tag)),
            Primitive::Rf => first.has(Tag::Write) && second.has(Tag::Read) && may_precede,
            Primitive::Co => first.has(Tag::Write) && second.has(Tag::Write),
            Primitive::Layout(Layout::SameAccess | Layout::SameInstruction)
            | Primitive::Link(
                Link::Rmw
                | Link::AmoData
                | Link::AmoPick
                | Link::IntrinsicData
                | Link::IntrinsicControl,
            ) => is_first_removed == is_second_removed,
            Primitive::Layout(Layout::Po) | Primitive::Link(_) => may_precede,
            _ => true,
        })
    }
}

/// What may become of a relation among the events that stay.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct RelationChange {
    gains: bool,
    loses: bool,
}

struct RemovalAnalysis<'a> {
    dag: &'a Dag,
    bounds: IdVec<NodeId, Bounds>,
    /// How many classes stay.
    kept: usize,
    has_transactions: bool,
}

impl RemovalAnalysis<'_> {
    /// A recursive name changes as its bodies do, so this goes on until nothing more is found.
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
        pairs.any(|(from, to)| from < self.kept && to < self.kept)
    }

    fn change_of(&self, id: NodeId, changes: &IdVec<NodeId, RelationChange>) -> RelationChange {
        let may = |node: NodeId| &self.bounds[node].may;
        let node = self.dag[id];
        let operands = match node {
            Node::Difference(whole, part) => {
                return RelationChange {
                    gains: changes[whole].gains || changes[part].loses,
                    loses: changes[whole].loses || changes[part].gains,
                };
            }
            Node::Variable(group, _) => self.dag.groups[group].bodies.as_slice().into(),
            _ => self.dag.operands(node),
        };
        let needs_removed_event = match node {
            Node::Sequence(first, second) => self.may_lead_out_and_back(may(first), may(second)),
            Node::Closure(_) => self.may_lead_out_and_back(may(id), may(id)),
            Node::Domain(inner) => self.exits(may(inner)).next().is_some(),
            Node::Lift(_) => self.has_transactions,
            _ => false,
        };
        RelationChange {
            gains: operands.iter().any(|&operand| changes[operand].gains),
            loses: needs_removed_event || operands.iter().any(|&operand| changes[operand].loses),
        }
    }

    /// The classes that are taken out, and to which `relation` may lead from one that stays.
    fn exits(&self, relation: &Relation) -> impl Iterator<Item = usize> {
        let is_exit = |&(from, to): &(usize, usize)| from < self.kept && to >= self.kept;
        relation.pairs().filter(is_exit).map(|(_, to)| to)
    }

    fn may_lead_out_and_back(&self, out: &Relation, back: &Relation) -> bool {
        self.exits(out)
            .any(|gone| back.successors(gone).any(|to| to < self.kept))
    }
}
