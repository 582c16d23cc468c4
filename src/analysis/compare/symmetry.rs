//! Breaks the symmetry between threads, so that the search need not try every order of them.
//!
//! Threads are sorted by length, then by which accesses are writes and which are transactional.
//! Among the orders that remain, one with the lexicographically least sequence of locations is
//! kept, where locations are numbered in order of appearance. Threads that are still tied are
//! sorted by `co`.

use super::template::ExecutionTemplate;
use crate::sat::{Circuit, Lit};

impl ExecutionTemplate<'_> {
    pub fn require_one_order_of_threads(&self, circuit: &mut Circuit) {
        for start in 1..self.access_count {
            for length in 1..self.access_count - start {
                let is_as_long = start
                    .checked_sub(length + 1)
                    .map_or(Lit::FALSE, |first| self.same_thread[first][start - 1]);
                let continues_thread = self.same_thread[start - 1][start];
                let is_longer = self.same_thread[start][start + length];
                circuit.require_any([continues_thread, !is_longer, is_as_long]);
            }
            for length in 1..=start.min(self.access_count - start) {
                self.require_adjacent_threads_sorted(start - length, start, circuit);
            }
        }
    }

    /// Returns a literal that holds if the `length` accesses from `first` are exactly one thread.
    fn spans_whole_thread(&self, first: usize, length: usize, circuit: &mut Circuit) -> Lit {
        let row = &self.same_thread[first];
        let last = first + length - 1;
        let outside = [
            first.checked_sub(1),
            Some(last + 1).filter(|&next| next < self.access_count),
        ];
        circuit.all(
            outside
                .into_iter()
                .flatten()
                .map(|other| !row[other])
                .chain([row[last]]),
        )
    }

    /// Requires that if two adjacent threads of equal length start at accesses `a` and `b`, they
    /// are in canonical order.
    fn require_adjacent_threads_sorted(&self, a: usize, b: usize, circuit: &mut Circuit) {
        let length = b - a;
        let both = [
            self.spans_whole_thread(a, length, circuit),
            self.spans_whole_thread(b, length, circuit),
        ];
        let mut tied = circuit.all(both);
        for key in [&self.is_write, &self.in_transaction] {
            for at in 0..length {
                circuit.require_any([!tied, key[a + at], !key[b + at]]);
                let is_ahead = circuit.and(key[a + at], !key[b + at]);
                tied = circuit.and(tied, !is_ahead);
            }
        }
        for (number, &is_first) in self.location[a].iter().enumerate() {
            for &is_lower in &self.location[b][..number] {
                circuit.require_any([!tied, !is_first, !is_lower]);
            }
        }
        let tied = circuit.all(
            (0..length)
                .map(|at| self.same_location[a + at][b + at])
                .chain([tied]),
        );
        circuit.require_any([!tied, !self.co[b][a]]);
        circuit.require_any([!tied, self.reads_initial[a], !self.reads_initial[b]]);
        for (early, late) in (0..self.access_count)
            .flat_map(|early| (0..self.access_count).map(move |late| (early, late)))
        {
            circuit.require_any([
                !tied,
                !self.co[early][late],
                !self.rf[late][a],
                !self.rf[early][b],
            ]);
        }
    }
}
