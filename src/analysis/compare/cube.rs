//! Splits the search over all executions with a given number of accesses into cubes (partial
//! assignments, as in cube-and-conquer), which can be solved independently.
//!
//! The encoding lists threads longest first, so the integer partitions of the number of accesses
//! cover all possible thread lengths. Each partition is split further by which of the first
//! accesses are writes.

use crate::base::shard::Shard;

/// The smallest number of accesses at which the search for a counterexample is split into parallel
/// subproblems. For smaller searches, splitting costs more time than it saves.
pub(super) const MIN_SIZE_TO_SPLIT: usize = 6;

/// A subproblem of the search over executions, given by fixing the thread lengths and which of the
/// first accesses are writes. The default cube fixes nothing.
#[derive(Clone, Default)]
pub(super) struct Cube {
    /// For each access, whether it is on the same thread as the previous access.
    pub continues_thread: Vec<bool>,
    /// For each of the first few accesses, whether it is a write.
    pub is_write: Vec<bool>,
}

/// Returns the integer partitions of `total` into parts of at most `longest`, with longer parts
/// first.
fn integer_partitions(total: usize, longest: usize) -> Vec<Vec<usize>> {
    if total == 0 {
        return vec![Vec::new()];
    }
    let starting_with = |first: usize| {
        let rests = integer_partitions(total - first, first).into_iter();
        rests.map(move |rest| [vec![first], rest].concat())
    };
    (1..=longest.min(total))
        .rev()
        .flat_map(starting_with)
        .collect()
}

impl Cube {
    /// Returns the subproblems that `shard` must solve for tests of `size` accesses. Sizes below
    /// `smallest_split` are not split, so every shard searches them completely.
    pub fn for_shard(size: usize, smallest_split: usize, shard: Shard) -> Vec<Cube> {
        match size.checked_sub(smallest_split) {
            Some(beyond) => shard
                .select(Self::split_by_thread_lengths(size, beyond).into_iter())
                .collect(),
            None => vec![Cube::default()],
        }
    }

    fn split_by_thread_lengths(size: usize, fixed_writes: usize) -> Vec<Cube> {
        let mut cubes = Vec::new();
        for lengths in integer_partitions(size, size) {
            let places = lengths.iter().flat_map(|&length| 0..length);
            let continues_thread: Vec<bool> = places.map(|place| place > 0).collect();
            cubes.extend((0..1 << fixed_writes).map(|pattern| Cube {
                continues_thread: continues_thread.clone(),
                is_write: (0..fixed_writes).map(|at| pattern >> at & 1 == 1).collect(),
            }));
        }
        cubes
    }
}
