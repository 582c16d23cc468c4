//! Builds nondeterministic automata from regular expressions over edges.

use super::approximation::PathRegex;
use super::classes::{ClassSet, EdgeKind};
use crate::base::id::{Id, IdVec, id_type};

id_type!(
    /// A state of an [`Nfa`].
    StateId
);

/// The most transitions that one relation may add. A larger relation gets no automaton, and is left
/// to the judge.
const MAX_TRANSITIONS_PER_RELATION: usize = 4000;

/// A move along one edge, from an event of the classes `from` to one of the classes `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transition {
    pub kind: EdgeKind,
    pub from: ClassSet,
    pub target_classes: ClassSet,
    pub next_state: StateId,
}

/// The states of several automata, each with the transitions that leave it.
#[derive(Default)]
pub(crate) struct Nfa {
    pub transitions: IdVec<StateId, Vec<Transition>>,
    /// How many more transitions the relation that is being added may have.
    transition_budget: usize,
}

impl Nfa {
    /// Adds an automaton for `paths`, and returns its first and last states, unless it is too
    /// large.
    pub(super) fn add_paths(&mut self, paths: &PathRegex) -> Option<(StateId, StateId)> {
        self.build_within_budget(|nfa| {
            let [start, end] = [nfa.add_state(), nfa.add_state()];
            nfa.connect_states_by_paths(paths, start, end)?;
            Some((start, end))
        })
    }

    /// Adds an automaton for the cycles that are made of any number of `paths`. Returns the pairs
    /// of states for [`super::Automata::cycle_searches`].
    pub(super) fn add_cycles_of_any_length(
        &mut self,
        paths: &PathRegex,
    ) -> Vec<(StateId, StateId)> {
        let first = self.transitions.len();
        self.build_within_budget(|nfa| {
            let hub = nfa.add_state();
            nfa.connect_states_by_paths(paths, hub, hub)
        });
        self.cycle_starts(first..self.transitions.len(), 0)
    }

    /// Adds an automaton for the cycles that are one of `paths`. A search may start in the middle
    /// of the path, so the states are doubled to tell whether it has passed the path's two ends.
    pub(super) fn add_cycles_of_one_edge(&mut self, paths: &PathRegex) -> Vec<(StateId, StateId)> {
        let first = self.transitions.len();
        let copy_size = self.build_within_budget(|nfa| {
            let [start, end] = [nfa.add_state(), nfa.add_state()];
            nfa.connect_states_by_paths(paths, start, end)?;
            let size = nfa.transitions.len() - first;
            let [second_start, second_end] = [nfa.add_state(), nfa.add_state()];
            nfa.connect_states_by_paths(paths, second_start, second_end)?;
            nfa.add_same_event_transition(end, second_start)?;
            Some(size)
        });
        copy_size.map_or_else(Vec::new, |size| {
            self.cycle_starts(first..first + size, size)
        })
    }

    /// Pairs each of `states` that `co` or `fr` leaves with the state `offset` places after it.
    fn cycle_starts(
        &self,
        states: std::ops::Range<usize>,
        offset: usize,
    ) -> Vec<(StateId, StateId)> {
        let can_start = |&state: &usize| {
            let mut transitions = self.transitions[StateId::new(state)].iter();
            transitions.any(|transition| transition.kind.is_co_or_fr())
        };
        let pair = |state| (StateId::new(state), StateId::new(state + offset));
        states.filter(can_start).map(pair).collect()
    }

    /// Runs `build`, and takes back what it added if it runs out of transitions.
    fn build_within_budget<T>(&mut self, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let earlier = self.transitions.len();
        self.transition_budget = MAX_TRANSITIONS_PER_RELATION;
        let built = build(self);
        if built.is_none() {
            self.transitions = self.transitions.iter().take(earlier).cloned().collect();
        }
        built
    }

    fn add_state(&mut self) -> StateId {
        self.transitions.push(Vec::new())
    }

    fn add_transition(&mut self, state: StateId, transition: Transition) -> Option<()> {
        self.transition_budget = self.transition_budget.checked_sub(1)?;
        let known = &mut self.transitions[state];
        let is_alike = |own: &&mut Transition| {
            (own.kind, own.next_state) == (transition.kind, transition.next_state)
                && (own.from == transition.from || own.target_classes == transition.target_classes)
        };
        match known.iter_mut().find(is_alike) {
            Some(own) => {
                own.from |= transition.from;
                own.target_classes |= transition.target_classes;
            }
            None => known.push(transition),
        }
        Some(())
    }

    /// Adds a move from `state` to `next` that stays at the same event.
    fn add_same_event_transition(&mut self, state: StateId, next: StateId) -> Option<()> {
        let (kind, from, to) = (EdgeKind::Identity, ClassSet::MAX, ClassSet::MAX);
        self.add_transition(
            state,
            Transition {
                kind,
                from,
                target_classes: to,
                next_state: next,
            },
        )
    }

    fn connect_states_by_paths(
        &mut self,
        paths: &PathRegex,
        start: StateId,
        end: StateId,
    ) -> Option<()> {
        match paths {
            &PathRegex::Edge(kind, from, to) => self.add_transition(
                start,
                Transition {
                    kind,
                    from,
                    target_classes: to,
                    next_state: end,
                },
            ),
            PathRegex::Union(parts) => parts
                .iter()
                .try_for_each(|part| self.connect_states_by_paths(part, start, end)),
            PathRegex::Sequence(first, second) => {
                let middle = self.add_state();
                self.connect_states_by_paths(first, start, middle)?;
                self.connect_states_by_paths(second, middle, end)
            }
            PathRegex::Repetition(once) if start == end => {
                self.connect_states_by_paths(once, start, end)
            }
            PathRegex::Repetition(once) => {
                let [before, after] = [self.add_state(), self.add_state()];
                self.add_same_event_transition(start, before)?;
                self.connect_states_by_paths(once, before, after)?;
                self.add_same_event_transition(after, before)?;
                self.add_same_event_transition(after, end)
            }
        }
    }
}
