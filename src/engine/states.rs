//! Final states with their tallies. The numbers of all the states are in one vector.

use std::hash::BuildHasher;

use hashbrown::hash_table::{Entry, HashTable};
use rustc_hash::FxBuildHasher;

use crate::base::id::{Id, IdVec, id_type};

id_type!(StateId);

/// Most litmus tests have no more.
const INITIAL_STATE_CAPACITY: usize = 50;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    pub executions: u64,
    pub satisfies: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct StateTable {
    /// How many numbers a state has.
    width: usize,
    numbers: Vec<u64>,
    pub tallies: IdVec<StateId, Tally>,
}

impl StateTable {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            numbers: Vec::with_capacity(INITIAL_STATE_CAPACITY * width),
            tallies: IdVec::with_capacity(INITIAL_STATE_CAPACITY),
        }
    }

    pub fn state(&self, id: StateId) -> &[u64] {
        &self.numbers[id.index() * self.width..][..self.width]
    }

    /// The state has had one execution so far.
    pub fn push(&mut self, state: &[u64], satisfies: bool) -> StateId {
        debug_assert_eq!(state.len(), self.width);
        self.numbers.extend_from_slice(state);
        self.tallies.push(Tally {
            executions: 1,
            satisfies,
        })
    }
}

/// A table that is being filled, in which no state stands twice.
pub(super) struct StateCounter {
    pub table: StateTable,
    index: HashTable<StateId>,
}

impl StateCounter {
    pub fn new(width: usize) -> Self {
        Self {
            table: StateTable::new(width),
            index: HashTable::with_capacity(INITIAL_STATE_CAPACITY),
        }
    }

    /// Counts one more execution that ends in `state`. If that is a new one, it is added with what
    /// `satisfies` says of it, and that is returned.
    pub fn count(&mut self, state: &[u64], satisfies: impl FnOnce() -> bool) -> Option<bool> {
        let table = &mut self.table;
        let is_same = |&id: &StateId| table.state(id) == state;
        match self
            .index
            .entry(hash(state), is_same, |&id| hash(table.state(id)))
        {
            Entry::Occupied(known) => {
                table.tallies[*known.get()].executions += 1;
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

fn hash(state: &[u64]) -> u64 {
    FxBuildHasher.hash_one(state)
}
