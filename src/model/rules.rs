//! Holds the contents of a model: its axioms, flags, choices and named relations, over one DAG.
//!
//! The rules are plain data, as the cat interpreter produces them. This file neither evaluates nor
//! weakens them.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::dag::{ChoiceId, Dag, Node, NodeId};
use crate::base::id::{Id, IdVec, id_type};
use crate::base::relation::Relation;
use crate::execution::{Primitive, Tag, Tags};

id_type!(AxiomId);
id_type!(FlagId);

/// The property that an axiom or a flag tests a relation for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Property {
    Acyclic,
    Irreflexive,
    Empty,
}

impl Property {
    pub fn holds_of(self, relation: &Relation) -> bool {
        match self {
            Property::Acyclic => relation.is_acyclic(),
            Property::Irreflexive => relation.is_irreflexive(),
            Property::Empty => relation.is_empty(),
        }
    }
}

/// A test of one relation, which is either an axiom or the condition under which a flag is raised.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    /// The source text of the check in the model.
    pub text: String,
    pub property: Property,
    /// Whether the check passes when the relation lacks the property, as in `~empty r`.
    pub negated: bool,
    pub relation: NodeId,
}

/// A condition that forbids nothing, but is reported if a legal execution meets it.
#[derive(Clone, Debug)]
pub(crate) struct Flag {
    pub kind: FlagKind,
    pub check: Check,
}

impl Flag {
    /// Returns whether the flag marks undefined behaviour, such as a data race. The Linux kernel's
    /// model has no `undefined_unless`, so its flag is recognised by the name `data-race`.
    pub fn is_race(&self) -> bool {
        self.kind == FlagKind::Undefined || self.check.name == "data-race"
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlagKind {
    /// The flag comes from a `flag` statement.
    Plain,
    /// The flag comes from `undefined_unless`, and means that the program's behaviour is undefined.
    Undefined,
    /// The flag comes from `assert`. herd tests an assertion on every execution that passes the
    /// `earlier_axioms` axioms before it.
    Assertion { earlier_axioms: usize },
}

/// A nondeterministic choice that a model makes using `with ... from`. An execution satisfies the
/// model if the axioms hold for some way of resolving all such choices.
#[derive(Clone, Copy, Debug)]
pub(crate) enum WithFromChoice {
    /// The model picks a strict order that orders every two distinct events that `among` relates.
    Order { among: NodeId },
    /// The model picks one of the given number of alternatives.
    OneOf(usize),
}

/// Whether a cat expression denotes a set of events or a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Set,
    Relation,
}

/// A name that a model binds to a set or a relation.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub node: NodeId,
    pub sort: Sort,
}

/// The axioms, flags, choices and definitions of a model, before they are planned for evaluation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub dag: Dag,
    pub axioms: IdVec<AxiomId, Check>,
    /// The names of the model's checks that were skipped at the user's request.
    pub skipped_checks: Vec<String>,
    pub flags: IdVec<FlagId, Flag>,
    pub choices: IdVec<ChoiceId, WithFromChoice>,
    /// The named sets and relations, in order of definition. A later definition hides an earlier
    /// one of the same name.
    pub definitions: Vec<Definition>,
    /// How many entries at the start of `definitions` are the standard ones that every model gets.
    pub standard_definition_count: usize,
    /// The relations that the model's `show` statements ask to have drawn.
    pub relations_to_draw: Vec<Definition>,
    /// Whether every transaction is treated as `Kind::Undoable`, whatever kind the test gives it.
    pub all_transactions_undoable: bool,
    /// Whether transactions run as on a processor, where nesting is flattened and a fault aborts
    /// the transaction.
    pub has_hardware_transactions: bool,
    /// The tags of the annotations that the model or its bell file names.
    pub annotations: Vec<Tag>,
    /// Whether the model declares that it treats lock operations as ordinary reads and writes.
    pub locks_are_accesses: bool,
}

impl Rules {
    /// Returns whether some axiom or flag depends on one of `tags`.
    pub fn depends_on_any_tag(&self, tags: Tags) -> bool {
        self.depends_on_any_primitive(tags.iter().map(Primitive::Tagged))
    }

    /// Returns whether some axiom or flag depends on one of `primitives`.
    pub fn depends_on_any_primitive(
        &self,
        primitives: impl IntoIterator<Item = Primitive>,
    ) -> bool {
        let checks = self
            .axioms
            .iter()
            .chain(self.flags.iter().map(|flag| &flag.check));
        let used = self.dag.reachable(checks.map(|check| check.relation));
        let mut nodes = primitives
            .into_iter()
            .filter_map(|primitive| self.dag.find(Node::Given(primitive)));
        nodes.any(|node| used[node])
    }

    /// Returns a hash of the structure of the relations that the checks test, and of the causal
    /// happens-before relation `chb`. Two models that build those relations alike get the same
    /// hash.
    pub fn fingerprint(&self) -> u64 {
        let mut hashes: IdVec<NodeId, u64> = IdVec::default();
        for id in (0..self.dag.len()).map(NodeId::new) {
            let node = self.dag[id];
            let operands: Vec<u64> = self
                .dag
                .operands(node)
                .iter()
                .map(|&operand| hashes[operand])
                .collect();
            // Node ids differ between models, so a node is hashed directly only if it contains
            // none: a leaf or the solution of a `let rec`.
            let own = matches!(node, Node::Solution(..)) || operands.is_empty();
            hashes.push(hash_of((
                std::mem::discriminant(&node),
                own.then_some(node),
                operands,
            )));
        }
        let checks = self
            .axioms
            .iter()
            .chain(self.flags.iter().map(|flag| &flag.check));
        let can_fail = |check: &&Check| check.negated || check.relation != Dag::EMPTY;
        let roots = checks
            .filter(can_fail)
            .map(|check| check.relation)
            .chain(self.relation("chb"));
        hash_of(roots.map(|root| hashes[root]).collect::<Vec<_>>())
    }

    pub fn definition(&self, name: &str) -> Option<&Definition> {
        self.definitions
            .iter()
            .rev()
            .find(|definition| definition.name == name)
    }

    /// Returns the node that `name` has among the standard definitions, even if the model redefines
    /// the name.
    pub fn standard_relation(&self, name: &str) -> Option<NodeId> {
        let standard = &self.definitions[..self.standard_definition_count];
        standard
            .iter()
            .rfind(|definition| definition.name == name)
            .map(|definition| definition.node)
    }

    pub fn relation(&self, name: &str) -> Option<NodeId> {
        self.definition(name)
            .filter(|found| found.sort == Sort::Relation)
            .map(|found| found.node)
    }
}

fn hash_of(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
