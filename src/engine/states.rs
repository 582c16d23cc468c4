//! Stores the final states of a test, each with a count of its executions. The values of all the
//! states share one vector.

use std::hash::BuildHasher;

use hashbrown::hash_table::{Entry, HashTable};
use rustc_hash::FxBuildHasher;

use crate::base::id::{Id, IdVec, id_type};

id_type!(StateId);

/// How many states a new table has room for. Most litmus tests have no more final states than this.
const INITIAL_STATE_CAPACITY: usize = 50;

/// The number of executions that end in one final state, and whether that state satisfies the
/// test's proposition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StateTally {
    /// How many of the visited executions end in the state.
    pub execution_count: u64,
    /// Whether the state satisfies the test's proposition.
    pub satisfies_proposition: bool,
}

/// A list of final states, each with its count of executions.
#[derive(Clone, Debug)]
pub(crate) struct StateTable {
    /// The number of observed values in each state.
    values_per_state: usize,
    /// The observed values of all the states, one state after another.
    state_values: Vec<u64>,
    pub tallies: IdVec<StateId, StateTally>,
}

impl StateTable {
    pub fn new(values_per_state: usize) -> Self {
        Self {
            values_per_state,
            state_values: Vec::with_capacity(INITIAL_STATE_CAPACITY * values_per_state),
            tallies: IdVec::with_capacity(INITIAL_STATE_CAPACITY),
        }
    }

    pub fn state(&self, id: StateId) -> &[u64] {
        &self.state_values[id.index() * self.values_per_state..][..self.values_per_state]
    }

    /// Appends `state` with a count of one execution, and returns its id.
    pub fn push(&mut self, state: &[u64], satisfies: bool) -> StateId {
        debug_assert_eq!(state.len(), self.values_per_state);
        self.state_values.extend_from_slice(state);
        self.tallies.push(StateTally {
            execution_count: 1,
            satisfies_proposition: satisfies,
        })
    }
}

/// A table of final states under construction, with a hash index that keeps the states distinct.
pub(super) struct StateCounter {
    pub table: StateTable,
    index: HashTable<StateId>,
}

impl StateCounter {
    pub fn new(values_per_state: usize) -> Self {
        Self {
            table: StateTable::new(values_per_state),
            index: HashTable::with_capacity(INITIAL_STATE_CAPACITY),
        }
    }

    pub fn contains(&self, state: &[u64]) -> bool {
        let is_same = |&id: &StateId| self.table.state(id) == state;
        self.index.find(hash_state(state), is_same).is_some()
    }

    /// Counts one more execution that ends in `state`. For a new state, calls `satisfies`, stores
    /// the result and returns it. For a known state, returns `None`.
    pub fn count_execution(
        &mut self,
        state: &[u64],
        satisfies: impl FnOnce() -> bool,
    ) -> Option<bool> {
        let table = &mut self.table;
        let is_same = |&id: &StateId| table.state(id) == state;
        match self.index.entry(hash_state(state), is_same, |&id| {
            hash_state(table.state(id))
        }) {
            Entry::Occupied(known) => {
                table.tallies[*known.get()].execution_count += 1;
                None
            }
            Entry::Vacant(place) => {
                let satisfies = satisfies();
                place.insert(table.push(state, satisfies));
                Some(satisfies)
            }
        }
    }
}

fn hash_state(state: &[u64]) -> u64 {
    FxBuildHasher.hash_one(state)
}
