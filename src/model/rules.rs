//! What a model says: its axioms, flags, choices and named relations, over one DAG.
//!
//! This is plain data, as the cat interpreter leaves it. Nothing here evaluates or weakens it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::dag::{ChoiceId, Dag, Node, NodeId};
use crate::base::id::{Id, IdVec, id_type};
use crate::base::relation::Relation;
use crate::execution::{Primitive, Tag, Tags};

id_type!(AxiomId);
id_type!(FlagId);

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

/// An axiom, or the condition under which a flag is raised.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    /// The check as the model writes it.
    pub text: String,
    pub property: Property,
    pub negated: bool,
    pub relation: NodeId,
}

/// Something to report if a legal execution meets its check.
#[derive(Clone, Debug)]
pub(crate) struct Flag {
    pub kind: FlagKind,
    pub check: Check,
}

impl Flag {
    /// Whether it leaves the program without a meaning. The kernel's model says so only by the name.
    pub fn is_race(&self) -> bool {
        self.kind == FlagKind::Undefined || self.check.name == "data-race"
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlagKind {
    Plain,
    /// From `undefined_unless`: the program has no defined behaviour.
    Undefined,
    /// From `assert`. herd tries it on whatever gets past the axioms before it.
    Assertion {
        earlier_axioms: usize,
    },
}

/// Something that the model itself picks with `with ... from`. An execution is valid if some pick
/// makes it so.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Choice {
    /// A strict order that is total on the pairs of `among`.
    Order {
        among: NodeId,
    },
    OneOf(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Set,
    Relation,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub node: NodeId,
    pub sort: Sort,
}

/// What a model says, before it is planned for evaluation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub dag: Dag,
    pub axioms: IdVec<AxiomId, Check>,
    /// The names by which some axiom has been left out.
    pub skipped: Vec<String>,
    pub flags: IdVec<FlagId, Flag>,
    pub choices: IdVec<ChoiceId, Choice>,
    /// In order of definition; a later one hides an earlier one of the same name.
    pub definitions: Vec<Definition>,
    /// How many of the definitions every model starts with.
    pub standard_definitions: usize,
    pub shown: Vec<Definition>,
    /// Every transaction is taken to be undoable, whatever kind it declares.
    pub all_undoable: bool,
    /// Transactions run as a processor runs them: nesting is flat, and a fault aborts them.
    pub has_hardware_transactions: bool,
    /// The annotations that the model or its bell file has a name for.
    pub annotations: Vec<Tag>,
    /// The model says that it takes the operations on locks for the reads and writes that they are.
    pub locks_are_accesses: bool,
}

impl Rules {
    /// Whether an axiom or a flag tests for one of `tags`.
    pub fn mentions(&self, tags: Tags) -> bool {
        self.checks_any(tags.iter().map(Primitive::Tagged))
    }

    pub fn checks_any(&self, primitives: impl IntoIterator<Item = Primitive>) -> bool {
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

    /// The same for two models whose checks and causal order are built alike.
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
            // Only these mention no other node by its id.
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

    /// What `name` means before the model's own definitions.
    pub fn standard_relation(&self, name: &str) -> Option<NodeId> {
        let standard = &self.definitions[..self.standard_definitions];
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
