//! A memory model as a DAG of relational expressions with axioms, and its meaning on concrete
//! executions.
//!
//! [`Judge`] is the definition of legality: whatever an engine finds is checked by it. This module
//! knows no syntax, no program and no particular model.

mod abstraction;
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

pub(crate) use abstraction::Repertoire;
pub(crate) use compiled::{CompiledCheck, CompiledModel};
pub(crate) use cycles::Segment;
pub(crate) use dag::{ChoiceId, Dag, GroupId, Node, NodeId};
pub(crate) use evaluate::Evaluator;
pub(crate) use legality::{Judge, Violation, clause_broken_by_edge};
pub(crate) use pruning::{Communication, Pruner};
pub(crate) use removal::Removal;
pub(crate) use rules::{
    AxiomId, Check, Choice, Definition, Flag, FlagId, FlagKind, Property, Rules, Sort,
};
