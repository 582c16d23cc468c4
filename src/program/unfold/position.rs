//! Positions in the unrolled code of a thread, ordered so that paths which will meet are merged
//! before they run on.
//!
//! The order is only a heuristic: a path that arrives late is run separately, which is still
//! correct.

use std::collections::BTreeMap;

use crate::program::term::Terms;
use crate::program::{Cond, Op, Thread};

/// A position in the unrolled code of a thread. Paths at earlier positions are run first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::program) struct UnrolledPosition {
    /// The index at which the loops around `pc` start, or `pc` itself outside every loop.
    loop_nest_start: usize,
    /// The number of backward jumps taken since the thread entered the current nest of loops.
    pub iterations: u64,
    pub pc: usize,
}

/// The number of times that each backward jump has been taken.
///
/// Paths with the same total merge, so the counts are symbolic. A loop with several backward jumps
/// is thus copied as often as the sum of their bounds, rather than their product.
#[derive(Clone, Debug, Default)]
pub(in crate::program) struct JumpCounts {
    counts_by_jump: BTreeMap<usize, JumpCount>,
}

/// The symbolic number of times that one backward jump has been taken.
#[derive(Clone, Debug, Default)]
struct JumpCount {
    /// Entry `i` is the condition under which the jump has been taken more than `i` times.
    taken_more_than: Vec<Cond>,
    loop_bound: u32,
    /// The number of iterations whose loop test was a constant, which do not count against the loop
    /// bound.
    constant_test_iterations: u32,
}

/// The position of each backward jump that has run iterations whose loop test was a constant, with
/// the number of those iterations.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::program) struct ConstantTestIterations(Vec<(usize, u32)>);

impl JumpCounts {
    pub fn merge(&mut self, test: Cond, mut other: Self, terms: &mut Terms) {
        for &jump in other.counts_by_jump.keys() {
            self.counts_by_jump.entry(jump).or_default();
        }
        for (jump, own) in &mut self.counts_by_jump {
            let theirs = other.counts_by_jump.remove(jump).unwrap_or_default();
            let at = |count: &JumpCount, index: usize| {
                count
                    .taken_more_than
                    .get(index)
                    .copied()
                    .unwrap_or(Cond::FALSE)
            };
            let length = own.taken_more_than.len().max(theirs.taken_more_than.len());
            own.taken_more_than = (0..length)
                .map(|index| terms.ite_cond(test, at(&theirs, index), at(own, index)))
                .collect();
            own.loop_bound = own.loop_bound.max(theirs.loop_bound);
            own.constant_test_iterations = own
                .constant_test_iterations
                .max(theirs.constant_test_iterations);
        }
    }

    /// Counts one use of the backward jump at `position`, and returns the condition under which the
    /// jump had already been taken `bound` times.
    pub fn count_backward_jump(&mut self, position: &mut UnrolledPosition, bound: u32) -> Cond {
        let count = self.counts_by_jump.entry(position.pc).or_default();
        count.taken_more_than.insert(0, Cond::TRUE);
        count.loop_bound = count.loop_bound.max(bound);
        let exhausted = count
            .taken_more_than
            .get(bound as usize)
            .copied()
            .unwrap_or(Cond::FALSE);
        position.iterations += 1;
        let most_iterations = self
            .counts_by_jump
            .values()
            .map(|count| u64::from(count.loop_bound) + u64::from(count.constant_test_iterations))
            .sum();
        if position.iterations > most_iterations {
            Cond::TRUE
        } else {
            exhausted
        }
    }

    /// Counts an iteration whose loop test was a constant, and returns how many such iterations the
    /// jump at `position` has made.
    pub fn count_constant_test_iteration(&mut self, position: &mut UnrolledPosition) -> u32 {
        let count = self.counts_by_jump.entry(position.pc).or_default();
        count.constant_test_iterations += 1;
        position.iterations += 1;
        count.constant_test_iterations
    }

    /// Returns the numbers of iterations whose loop test was a constant, for each backward jump.
    /// Paths that differ in them must not merge, or their loop counters would no longer be
    /// constants.
    pub fn constant_test_iterations(&self) -> ConstantTestIterations {
        let counted = self
            .counts_by_jump
            .iter()
            .filter(|(_, count)| count.constant_test_iterations > 0);
        ConstantTestIterations(
            counted
                .map(|(&jump, count)| (jump, count.constant_test_iterations))
                .collect(),
        )
    }
}

/// The loop structure of a thread's code.
pub(in crate::program) struct Loops {
    /// For each instruction, the index at which the loops around it start, or its own index outside
    /// every loop.
    loop_nest_starts: Vec<usize>,
    /// For each instruction, whether different paths may meet there.
    pub is_junction: Vec<bool>,
}

impl Loops {
    pub fn new(thread: &Thread) -> Self {
        let end = thread.ops.len();
        let mut is_junction = vec![false; end + 1];
        for &target in thread.label_targets.iter().filter(|&&target| target <= end) {
            is_junction[target] = true;
        }
        let mut earliest: Vec<usize> = (0..=end).collect();
        for (pc, (op, _)) in thread.ops.iter().enumerate() {
            if let Op::Branch { to, .. } | Op::Repeat { to, .. } = op {
                earliest[pc] = thread.label_targets[*to].min(pc);
            }
            is_junction[pc + 1] |= matches!(
                op,
                Op::Branch { .. } | Op::Repeat { .. } | Op::Commit | Op::Leave
            );
        }
        for pc in (0..end).rev() {
            earliest[pc] = earliest[pc].min(earliest[pc + 1]);
        }
        let mut loop_nest_starts = earliest;
        for pc in 0..=end {
            loop_nest_starts[pc] = loop_nest_starts[loop_nest_starts[pc]];
        }
        Self {
            loop_nest_starts,
            is_junction,
        }
    }

    /// Returns whether one loop, or a chain of overlapping loops, contains both instructions.
    pub fn are_in_one_nest(&self, first: usize, second: usize) -> bool {
        self.loop_nest_starts[first] == self.loop_nest_starts[second]
    }

    pub fn position_at(&self, pc: usize) -> UnrolledPosition {
        UnrolledPosition {
            loop_nest_start: self.loop_nest_starts[pc],
            iterations: 0,
            pc,
        }
    }

    /// Moves `position` to `pc`, and resets the counts of jumps if the move leaves the current nest
    /// of loops.
    pub fn move_position_to(
        &self,
        position: &mut UnrolledPosition,
        counts: &mut JumpCounts,
        pc: usize,
    ) {
        if self.loop_nest_starts[pc] == position.loop_nest_start {
            position.pc = pc;
        } else {
            *position = self.position_at(pc);
            if !counts.counts_by_jump.is_empty() {
                counts.counts_by_jump.clear();
            }
        }
    }
}
