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
pub(super) struct Position {
    /// The index at which the loops around `pc` start, or `pc` itself outside every loop.
    region: usize,
    /// The number of backward jumps taken since the thread entered the current nest of loops.
    pub iterations: u64,
    pub pc: usize,
}

/// The number of times that each backward jump has been taken.
///
/// Paths with the same total merge, so the counts are symbolic. A loop with several backward jumps
/// is thus copied as often as the sum of their bounds, rather than their product.
#[derive(Clone, Debug, Default)]
pub(super) struct JumpCounts {
    by_jump: BTreeMap<usize, JumpCount>,
}

/// The symbolic number of times that one backward jump has been taken.
#[derive(Clone, Debug, Default)]
struct JumpCount {
    /// Entry `i` is the condition under which the jump has been taken more than `i` times.
    above: Vec<Cond>,
    bound: u32,
    /// The number of iterations that constants decided, which do not count against the loop bound.
    counted: u32,
}

/// The position of each backward jump that has run iterations decided by constants, with the number
/// of those iterations.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CountedIterations(Vec<(usize, u32)>);

impl JumpCounts {
    pub fn merge(&mut self, test: Cond, mut other: Self, terms: &mut Terms) {
        for &jump in other.by_jump.keys() {
            self.by_jump.entry(jump).or_default();
        }
        for (jump, own) in &mut self.by_jump {
            let theirs = other.by_jump.remove(jump).unwrap_or_default();
            let at = |count: &JumpCount, index: usize| {
                count.above.get(index).copied().unwrap_or(Cond::FALSE)
            };
            let length = own.above.len().max(theirs.above.len());
            own.above = (0..length)
                .map(|index| terms.choose(test, at(&theirs, index), at(own, index)))
                .collect();
            own.bound = own.bound.max(theirs.bound);
            own.counted = own.counted.max(theirs.counted);
        }
    }

    /// Counts one use of the backward jump at `position`, and returns the condition under which the
    /// jump had already been taken `bound` times.
    pub fn take(&mut self, position: &mut Position, bound: u32) -> Cond {
        let count = self.by_jump.entry(position.pc).or_default();
        count.above.insert(0, Cond::TRUE);
        count.bound = count.bound.max(bound);
        let exhausted = count
            .above
            .get(bound as usize)
            .copied()
            .unwrap_or(Cond::FALSE);
        position.iterations += 1;
        let most_iterations = self
            .by_jump
            .values()
            .map(|count| u64::from(count.bound) + u64::from(count.counted))
            .sum();
        if position.iterations > most_iterations {
            Cond::TRUE
        } else {
            exhausted
        }
    }

    /// Counts an iteration that constants decided, and returns how many such iterations the jump at
    /// `position` has made.
    pub fn take_counted(&mut self, position: &mut Position) -> u32 {
        let count = self.by_jump.entry(position.pc).or_default();
        count.counted += 1;
        position.iterations += 1;
        count.counted
    }

    /// Returns the numbers of iterations that constants decided. Paths that differ in them must not
    /// merge, or their loop counters would no longer be constants.
    pub fn counted_iterations(&self) -> CountedIterations {
        let counted = self.by_jump.iter().filter(|(_, count)| count.counted > 0);
        CountedIterations(
            counted
                .map(|(&jump, count)| (jump, count.counted))
                .collect(),
        )
    }
}

/// The loop structure of a thread's code.
pub(super) struct Loops {
    /// For each instruction, the index at which the loops around it start, or its own index outside
    /// every loop.
    regions: Vec<usize>,
    /// For each instruction, whether different paths may meet there.
    pub is_junction: Vec<bool>,
}

impl Loops {
    pub fn new(thread: &Thread) -> Self {
        let end = thread.ops.len();
        let mut is_junction = vec![false; end + 1];
        for &target in thread.targets.iter().filter(|&&target| target <= end) {
            is_junction[target] = true;
        }
        let mut earliest: Vec<usize> = (0..=end).collect();
        for (pc, (op, _)) in thread.ops.iter().enumerate() {
            if let Op::Branch { to, .. } | Op::Repeat { to, .. } = op {
                earliest[pc] = thread.targets[*to].min(pc);
            }
            is_junction[pc + 1] |= matches!(
                op,
                Op::Branch { .. } | Op::Repeat { .. } | Op::Commit | Op::Leave
            );
        }
        for pc in (0..end).rev() {
            earliest[pc] = earliest[pc].min(earliest[pc + 1]);
        }
        let mut regions = earliest;
        for pc in 0..=end {
            regions[pc] = regions[regions[pc]];
        }
        Self {
            regions,
            is_junction,
        }
    }

    /// Returns whether one loop, or a chain of overlapping loops, contains both instructions.
    pub fn are_in_one_nest(&self, first: usize, second: usize) -> bool {
        self.regions[first] == self.regions[second]
    }

    pub fn at(&self, pc: usize) -> Position {
        Position {
            region: self.regions[pc],
            iterations: 0,
            pc,
        }
    }

    /// Moves `position` to `pc`, and resets the counts of jumps if the move leaves the current nest
    /// of loops.
    pub fn go(&self, position: &mut Position, counts: &mut JumpCounts, pc: usize) {
        if self.regions[pc] == position.region {
            position.pc = pc;
        } else {
            *position = self.at(pc);
            if !counts.by_jump.is_empty() {
                counts.by_jump.clear();
            }
        }
    }
}
