//! Compiles a model's axioms to automata that find forbidden cycles through one event, after
//! Kokologiannakis, Lahav and Vafeiadis, "Kater: Automating Weak Memory Model Metatheory and
//! Consistency Checking".
//!
//! An automaton accepts only some of the paths of its relation: those made of `po`, dependencies,
//! `rf`, `co` and `fr`, followed forwards. Lifted edges, and whatever else is not such a path, are
//! left out. So a cycle that an automaton finds is forbidden in every execution that contains it,
//! and an event with no outgoing edge is on no such cycle, whatever the model.

mod approximation;
mod classes;
mod nfa;

use super::compiled::{CompiledCheck, CompiledModel};
use super::dag::Node;
use super::rules::{FlagId, Property};
use crate::base::id::IdVec;
use approximation::Approximations;
pub(crate) use classes::{ClassSet, EdgeKind, EventClass};
pub(crate) use nfa::{Nfa, StateId, Transition};

/// The automata of one model, for the classes of event that one program has.
pub(crate) struct Automata {
    pub nfa: Nfa,
    /// The searches that find a forbidden cycle: each is a state to leave an event in, and the
    /// state in which a return to that event completes the cycle.
    pub cycle_searches: Vec<(StateId, StateId)>,
    pub flag_triggers: IdVec<FlagId, FlagTrigger>,
}

/// What an execution must have in order to raise a flag.
pub(crate) enum FlagTrigger {
    /// No execution of the program can raise the flag.
    Never,
    /// The flag needs two accesses of one cell, in different threads, that are not ordered.
    UnorderedPair(ConflictOrdering),
    /// Nothing is known, so the flag must be evaluated on every execution.
    Unknown,
}

/// The pairs of accesses that a flag is about, and the paths that excuse such a pair.
pub(crate) struct ConflictOrdering {
    /// For each class, the classes that it may raise the flag with, in either direction.
    pub conflicting_classes: Vec<ClassSet>,
    /// A path from `start` at one access to `end` at the other shows that the two are ordered.
    pub start: StateId,
    pub end: StateId,
    /// Whether the order is transitive and contains `po`, so that only the last conflicting access
    /// of each thread needs a path.
    pub is_closed_under_po: bool,
}

impl CompiledModel {
    /// Compiles the automata for a program whose events all belong to `classes`, of which there may
    /// be at most [`ClassSet::BITS`].
    pub fn compile_automata(&self, classes: &[EventClass], has_transactions: bool) -> Automata {
        let schedule = self.schedule(has_transactions);
        let mut relations = Approximations::new(&self.rules.dag, classes);
        relations.run_steps(&schedule.axiom_steps);
        relations.run_steps(&schedule.flag_steps);
        let mut nfa = Nfa::default();
        let mut cycles = Vec::new();
        for axiom in schedule.axioms.iter().filter(|axiom| !axiom.negated) {
            let Some(paths) = relations.must_paths(axiom.relation) else {
                continue;
            };
            cycles.extend(match axiom.property {
                Property::Acyclic => nfa.add_cycles_of_any_length(&paths),
                Property::Irreflexive | Property::Empty => nfa.add_cycles_of_one_edge(&paths),
            });
        }
        let trigger = |check: &CompiledCheck| self.flag_trigger(check, &relations, &mut nfa);
        let flags = schedule.flags.iter().map(trigger).collect();
        Automata {
            nfa,
            cycle_searches: cycles,
            flag_triggers: flags,
        }
    }

    fn flag_trigger(
        &self,
        flag: &CompiledCheck,
        relations: &Approximations,
        nfa: &mut Nfa,
    ) -> FlagTrigger {
        if !flag.negated {
            return FlagTrigger::Unknown;
        }
        if relations.is_empty(flag.relation) {
            return FlagTrigger::Never;
        }
        self.recognise_conflict_ordering(flag, relations, nfa)
            .map_or(FlagTrigger::Unknown, FlagTrigger::UnorderedPair)
    }

    /// Recognises a flag of the form `~empty conflict \ (order | order^-1 | ...)`.
    fn recognise_conflict_ordering(
        &self,
        flag: &CompiledCheck,
        relations: &Approximations,
        nfa: &mut Nfa,
    ) -> Option<ConflictOrdering> {
        let dag = &self.rules.dag;
        let Node::Difference(_, excused) = dag[flag.relation] else {
            return None;
        };
        let excuses = dag.union_operands(excused);
        let order = excuses.iter().find_map(|&excuse| match dag[excuse] {
            Node::Inverse(order) if excuses.contains(&order) => Some(order),
            _ => None,
        })?;
        let conflicts = relations.conflicting_class_pairs(flag.relation)?;
        let (start, end) = nfa.add_paths(&*relations.must_paths(order)?)?;
        Some(ConflictOrdering {
            conflicting_classes: conflicts,
            start,
            end,
            is_closed_under_po: matches!(dag[order], Node::Closure(_))
                && relations.contains_po(order),
        })
    }
}
