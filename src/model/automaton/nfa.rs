//! Builds nondeterministic automata from regular expressions over edges.

use super::approximation::Paths;
use super::classes::{ClassSet, EdgeKind};
use crate::base::id::{Id, IdVec, id_type};

id_type!(
    /// A state of an [`Nfa`].
    StateId
);

/// The most transitions that one relation may add. A larger relation gets no automaton, and is left
/// to the judge.
const MOST_TRANSITIONS: usize = 4000;

/// A move along one edge, from an event of the classes `from` to one of the classes `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transition {
    pub kind: EdgeKind,
    pub from: ClassSet,
    pub to: ClassSet,
    pub next: StateId,
}

/// The states of several automata, each with the transitions that leave it.
#[derive(Default)]
pub(crate) struct Nfa {
    pub transitions: IdVec<StateId, Vec<Transition>>,
    /// How many more transitions the relation that is being added may have.
    allowance: usize,
}

impl Nfa {
    /// Adds an automaton for `paths`, and returns its first and last states, unless it is too
    /// large.
    pub(super) fn add_paths(&mut self, paths: &Paths) -> Option<(StateId, StateId)> {
        self.within_allowance(|nfa| {
            let [start, end] = [nfa.state(), nfa.state()];
            nfa.connect(paths, start, end)?;
            Some((start, end))
        })
    }

    /// Adds an automaton for the cycles that are made of any number of `paths`. Returns the pairs
    /// of states for [`super::Automata::cycles`].
    pub(super) fn add_cycles_of_any_length(&mut self, paths: &Paths) -> Vec<(StateId, StateId)> {
        let first = self.transitions.len();
        self.within_allowance(|nfa| {
            let hub = nfa.state();
            nfa.connect(paths, hub, hub)
        });
        self.cycle_starts(first..self.transitions.len(), 0)
    }

    /// Adds an automaton for the cycles that are one of `paths`. A search may start in the middle
    /// of the path, so the states are doubled to tell whether it has passed the path's two ends.
    pub(super) fn add_cycles_of_one_edge(&mut self, paths: &Paths) -> Vec<(StateId, StateId)> {
        let first = self.transitions.len();
        let copy_size = self.within_allowance(|nfa| {
            let [start, end] = [nfa.state(), nfa.state()];
            nfa.connect(paths, start, end)?;
            let size = nfa.transitions.len() - first;
            let [second_start, second_end] = [nfa.state(), nfa.state()];
            nfa.connect(paths, second_start, second_end)?;
            nfa.stay(end, second_start)?;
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
    fn within_allowance<T>(&mut self, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let earlier = self.transitions.len();
        self.allowance = MOST_TRANSITIONS;
        let built = build(self);
        if built.is_none() {
            self.transitions = self.transitions.iter().take(earlier).cloned().collect();
        }
        built
    }

    fn state(&mut self) -> StateId {
        self.transitions.push(Vec::new())
    }

    fn add(&mut self, state: StateId, transition: Transition) -> Option<()> {
        self.allowance = self.allowance.checked_sub(1)?;
        let known = &mut self.transitions[state];
        let is_alike = |own: &&mut Transition| {
            (own.kind, own.next) == (transition.kind, transition.next)
                && (own.from == transition.from || own.to == transition.to)
        };
        match known.iter_mut().find(is_alike) {
            Some(own) => {
                own.from |= transition.from;
                own.to |= transition.to;
            }
            None => known.push(transition),
        }
        Some(())
    }

    /// Adds a move from `state` to `next` that stays at the same event.
    fn stay(&mut self, state: StateId, next: StateId) -> Option<()> {
        let (kind, from, to) = (EdgeKind::Identity, ClassSet::MAX, ClassSet::MAX);
        self.add(
            state,
            Transition {
                kind,
                from,
                to,
                next,
            },
        )
    }

    fn connect(&mut self, paths: &Paths, start: StateId, end: StateId) -> Option<()> {
        match paths {
            &Paths::Edge(kind, from, to) => self.add(
                start,
                Transition {
                    kind,
                    from,
                    to,
                    next: end,
                },
            ),
            Paths::Union(parts) => parts
                .iter()
                .try_for_each(|part| self.connect(part, start, end)),
            Paths::Sequence(first, second) => {
                let middle = self.state();
                self.connect(first, start, middle)?;
                self.connect(second, middle, end)
            }
            Paths::Repetition(once) if start == end => self.connect(once, start, end),
            Paths::Repetition(once) => {
                let [before, after] = [self.state(), self.state()];
                self.stay(start, before)?;
                self.connect(once, before, after)?;
                self.stay(after, before)?;
                self.stay(after, end)
            }
        }
    }
}
