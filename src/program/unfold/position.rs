//! Places in the unrolled code of a thread, ordered so that paths wait for each other where they
//! meet.
//!
//! The order is only a heuristic: a path that arrives late is run by itself, which is still
//! correct.

use std::collections::BTreeMap;

use crate::program::term::Terms;
use crate::program::{Cond, Op, Thread};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    /// Where the loops around `pc` start, or `pc` itself outside every loop.
    region: usize,
    /// How many backward jumps have been taken in this region.
    pub iterations: u64,
    pub pc: usize,
}

/// Which backward jumps made up the laps. Paths with as many laps merge, so the counts are
/// symbolic, and a loop with several jumps is copied as often as the sum of their bounds and not
/// their product.
#[derive(Clone, Debug, Default)]
pub(super) struct JumpCounts {
    by_jump: BTreeMap<usize, Count>,
}

#[derive(Clone, Debug, Default)]
struct Count {
    /// Entry `i` says that the jump has been taken more than `i` times.
    above: Vec<Cond>,
    bound: u32,
    /// The laps that constants decided. They come on top of the bound.
    counted: u32,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CountedIterations(Vec<(usize, u32)>);

impl JumpCounts {
    pub fn merge(&mut self, test: Cond, mut other: Self, terms: &mut Terms) {
        for &jump in other.by_jump.keys() {
            self.by_jump.entry(jump).or_default();
        }
        for (jump, own) in &mut self.by_jump {
            let theirs = other.by_jump.remove(jump).unwrap_or_default();
            let at = |count: &Count, index: usize| {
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

    /// Counts the backward jump at `position`, and returns where it had already been taken `bound`
    /// times.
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

    /// Counts a lap that constants decided, and returns how many such the jump at `position` has
    /// made.
    pub fn take_counted(&mut self, position: &mut Position) -> u32 {
        let count = self.by_jump.entry(position.pc).or_default();
        count.counted += 1;
        position.iterations += 1;
        count.counted
    }

    /// Paths that differ in this are kept apart, or their counters would no longer be constants.
    pub fn counted_iterations(&self) -> CountedIterations {
        let counted = self.by_jump.iter().filter(|(_, count)| count.counted > 0);
        CountedIterations(
            counted
                .map(|(&jump, count)| (jump, count.counted))
                .collect(),
        )
    }
}

pub(super) struct Loops {
    regions: Vec<usize>,
    /// Where different paths may meet.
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

    /// Whether one loop, or a chain of overlapping ones, holds both instructions.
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
