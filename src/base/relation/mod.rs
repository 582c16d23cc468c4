//! Sets and relations over `0..size`, as bit matrices.
//!
//! Operations write into an existing matrix, so that a loop over candidates allocates nothing. Up
//! to 64 elements a row is one word, and the costly operations have a path for that case.

mod set;

use std::collections::VecDeque;

pub(crate) use set::BitSet;
use set::ones;

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Relation {
    size: usize,
    /// Words in a row.
    stride: usize,
    bits: Vec<u64>,
}

impl Clone for Relation {
    fn clone(&self) -> Self {
        Self {
            bits: self.bits.clone(),
            ..*self
        }
    }

    fn clone_from(&mut self, other: &Self) {
        self.size = other.size;
        self.stride = other.stride;
        self.bits.clone_from(&other.bits);
    }
}

impl Relation {
    pub fn new(size: usize) -> Self {
        let mut relation = Self::default();
        relation.reset(size);
        relation
    }

    pub fn from_pairs(size: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut relation = Self::new(size);
        for (from, to) in pairs {
            relation.insert(from, to);
        }
        relation
    }

    /// Makes this the empty relation over `size` elements.
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.stride = size.div_ceil(64).max(1);
        self.bits.clear();
        self.bits.resize(size * self.stride, 0);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn contains(&self, from: usize, to: usize) -> bool {
        self.bits[from * self.stride + to / 64] >> (to % 64) & 1 == 1
    }

    pub fn insert(&mut self, from: usize, to: usize) {
        self.bits[from * self.stride + to / 64] |= 1 << (to % 64);
    }

    pub fn remove(&mut self, from: usize, to: usize) {
        self.bits[from * self.stride + to / 64] &= !(1 << (to % 64));
    }

    fn row(&self, from: usize) -> &[u64] {
        &self.bits[from * self.stride..][..self.stride]
    }

    fn add_words(&mut self, from: usize, words: &[u64]) {
        for (word, new) in self.bits[from * self.stride..][..self.stride]
            .iter_mut()
            .zip(words)
        {
            *word |= new;
        }
    }

    pub fn insert_all(&mut self, from: usize, targets: &BitSet) {
        self.add_words(from, targets.words());
    }

    pub fn successors(&self, from: usize) -> impl Iterator<Item = usize> + '_ {
        ones(self.row(from))
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.size).flat_map(|from| self.successors(from).map(move |to| (from, to)))
    }

    /// The elements related to themselves, which is how a set is held.
    pub fn diagonal(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.size).filter(|&element| self.contains(element, element))
    }

    pub fn is_empty(&self) -> bool {
        self.bits.iter().all(|&word| word == 0)
    }

    pub fn is_irreflexive(&self) -> bool {
        self.diagonal().next().is_none()
    }

    pub fn is_acyclic(&self) -> bool {
        if self.stride == 1 {
            return acyclic_in_one_word(&self.bits);
        }
        let mut remaining = BitSet::full(self.size);
        loop {
            let mut peeled = false;
            for from in (0..self.size).rev() {
                if remaining.contains(from)
                    && self
                        .row(from)
                        .iter()
                        .zip(remaining.words())
                        .all(|(a, b)| a & b == 0)
                {
                    remaining.remove(from);
                    peeled = true;
                }
            }
            if !peeled {
                return remaining.is_empty();
            }
        }
    }

    /// The elements of a shortest path of at least one step, both ends included.
    pub fn shortest_path(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let mut came_from = vec![None; self.size];
        let mut frontier = VecDeque::from([from]);
        let mut last = frontier.pop_front()?;
        while !self.contains(last, to) {
            for next in self.successors(last) {
                if next != from && came_from[next].is_none() {
                    came_from[next] = Some(last);
                    frontier.push_back(next);
                }
            }
            last = frontier.pop_front()?;
        }
        let mut path = vec![to];
        path.extend(std::iter::successors(Some(last), |&element| {
            came_from[element]
        }));
        path.reverse();
        Some(path)
    }

    pub fn combine(&mut self, left: &Self, right: &Self, operation: impl Fn(u64, u64) -> u64) {
        self.size = left.size;
        self.stride = left.stride;
        self.bits.clear();
        self.bits.extend(
            left.bits
                .iter()
                .zip(&right.bits)
                .map(|(&a, &b)| operation(a, b)),
        );
    }

    pub fn add(&mut self, other: &Self) {
        for (word, new) in self.bits.iter_mut().zip(&other.bits) {
            *word |= new;
        }
    }

    pub fn compose(&mut self, left: &Self, right: &Self) {
        if left.stride == 1 {
            self.size = left.size;
            self.stride = 1;
            self.bits.clear();
            self.bits
                .extend(left.bits.iter().map(|&row| image(&right.bits, row)));
            return;
        }
        self.reset(left.size);
        for (from, middle) in left.pairs() {
            self.add_words(from, right.row(middle));
        }
    }

    pub fn invert(&mut self, other: &Self) {
        self.reset(other.size);
        for from in 0..other.size {
            for to in other.successors(from) {
                self.insert(to, from);
            }
        }
    }

    /// The Cartesian product of two sets.
    pub fn product(&mut self, left: &Self, right: &Self) {
        self.reset(left.size);
        let targets: BitSet = right.diagonal().collect();
        for from in left.diagonal() {
            self.insert_all(from, &targets);
        }
    }

    /// The set of elements that have a successor in `other`.
    pub fn domain(&mut self, other: &Self) {
        self.reset(other.size);
        for from in (0..other.size).filter(|&from| other.successors(from).next().is_some()) {
            self.insert(from, from);
        }
    }

    pub fn close_transitively(&mut self) {
        let stride = self.stride;
        for middle in 0..self.size {
            if stride == 1 {
                let onward = self.bits[middle];
                if onward != 0 {
                    for row in &mut self.bits {
                        *row |= onward & (*row >> middle & 1).wrapping_neg();
                    }
                }
                continue;
            }
            for from in 0..self.size {
                if self.contains(from, middle) {
                    for word in 0..stride {
                        self.bits[from * stride + word] |= self.bits[middle * stride + word]
                    }
                }
            }
        }
    }

    /// The pairs that no path of two pairs implies.
    pub fn immediate(&self) -> Relation {
        let mut twice = Relation::default();
        let mut immediate = Relation::default();
        twice.compose(self, self);
        immediate.combine(self, &twice, |all, implied| all & !implied);
        immediate
    }

    /// Drops every pair that has an end outside `kept`.
    pub fn restrict(&mut self, kept: &BitSet) {
        for (from, row) in self.bits.chunks_mut(self.stride).enumerate() {
            let keep_row = kept.contains(from);
            for (index, word) in row.iter_mut().enumerate() {
                *word &= if keep_row {
                    kept.words().get(index).copied().unwrap_or(0)
                } else {
                    0
                };
            }
        }
    }
}

fn image(rows: &[u64], mut sources: u64) -> u64 {
    let mut targets = 0;
    while sources != 0 {
        targets |= rows[sources.trailing_zeros() as usize];
        sources &= sources - 1;
    }
    targets
}

/// Peels off elements with no remaining successor, last first, because most edges point forward.
fn acyclic_in_one_word(rows: &[u64]) -> bool {
    let mut remaining = u64::MAX.checked_shr(64 - rows.len() as u32).unwrap_or(0);
    while remaining != 0 {
        let before = remaining;
        let mut unvisited = remaining;
        while unvisited != 0 {
            let from = 63 - unvisited.leading_zeros();
            unvisited ^= 1 << from;
            remaining ^= u64::from(rows[from as usize] & remaining == 0) << from;
        }
        if remaining == before {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain(size: usize) -> Relation {
        Relation::from_pairs(size, (1..size).map(|to| (to, to - 1)))
    }

    #[test]
    fn narrow_and_wide_matrices_behave_alike() {
        for size in [3, 64, 65, 130] {
            let mut relation = chain(size);
            assert!(relation.is_acyclic());
            let mut twice = Relation::default();
            twice.compose(&relation, &relation);
            assert_eq!(
                twice,
                Relation::from_pairs(size, (2..size).map(|to| (to, to - 2)))
            );
            let mut closed = relation.clone();
            closed.close_transitively();
            assert_eq!(closed.pairs().count(), size * (size - 1) / 2);
            relation.insert(0, size - 1);
            assert!(!relation.is_acyclic());
            relation.restrict(&(0..size).filter(|&element| element != 1).collect());
            assert!(relation.is_acyclic());
        }
    }
}
