//! Represents a memory model as a DAG of relational expressions with axioms, and evaluates it on
//! concrete executions.
//!
//! [`LegalityChecker`] is the definition of legality, and checks every witness that an engine
//! finds. This module knows no syntax, no program and no particular model.

mod abstraction;
pub(crate) mod automaton;
mod compiled;
mod cycles;
mod dag;
mod estimate;
mod evaluate;
mod lazy;
mod legality;

mod monotonicity;
mod plan;
mod pruning;
mod recursion;
mod removal;
mod rules;

pub(crate) use abstraction::TestFeatures;
pub(crate) use compiled::{CompiledCheck, CompiledModel};
pub(crate) use cycles::CycleSegment;
pub(crate) use dag::{ChoiceId, Dag, GroupId, Node, NodeId};
pub(crate) use evaluate::Evaluator;
pub(crate) use legality::{LegalityChecker, Violation, clause_broken_by_edge};
pub(crate) use pruning::{CommunicationEdges, Pruner};
pub(crate) use removal::RemovableEvents;
pub(crate) use rules::{
    AxiomId, Check, Definition, Flag, FlagId, FlagKind, Property, Rules, Sort, WithFromChoice,
};
