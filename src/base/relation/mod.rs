//! Sets and relations over `0..size`, as bit matrices.
//!
//! Operations write into an existing matrix, so that a loop over candidate executions allocates
//! nothing. A relation of up to 16 elements is stored as a `SmallRelation`. Up to 64 elements a row
//! is one word, and the costly operations have a fast path for that case too.

mod set;
mod small;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub(crate) use set::BitSet;
use set::set_bit_indices;
use small::SmallRelation;

/// A binary relation over `0..size`, as a bit matrix. A set is stored as the identity on its
/// members.
#[derive(Debug, Default, Eq)]
pub(crate) struct Relation {
    size: usize,
    /// The matrix of a relation with at most 16 elements. For a larger relation it is empty.
    small_matrix: SmallRelation,
    /// The rows, one after another, of a relation with more than 16 elements. For a smaller
    /// relation the vector is empty.
    words: Vec<u64>,
}

impl PartialEq for Relation {
    /// Compares two relations. The vector `words` is not compared for relations of at most 16
    /// elements, because comparing two unallocated vectors is very slow on processors with masked
    /// loads.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.size == other.size
            && self.small_matrix == other.small_matrix
            && (self.is_small() || self.words == other.words)
    }
}

impl Clone for Relation {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    #[inline]
    fn clone_from(&mut self, other: &Self) {
        self.set_small(other.size, other.small_matrix);
        if !other.is_small() {
            self.words.extend_from_slice(&other.words);
        }
    }
}

impl Relation {
    /// The empty relation over zero elements.
    pub const ZERO_SIZED: &Relation = &Relation {
        size: 0,
        small_matrix: SmallRelation::EMPTY,
        words: Vec::new(),
    };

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

    pub fn is_small(&self) -> bool {
        self.size <= small::CAPACITY
    }

    /// Returns the number of words in each row of `words`.
    fn words_per_row(&self) -> usize {
        self.size.div_ceil(64)
    }

    #[inline]
    fn set_small(&mut self, size: usize, small: SmallRelation) {
        self.size = size;
        self.small_matrix = small;
        self.words.clear();
    }

    /// Sets `self` to the empty relation over `size` elements.
    #[inline]
    pub fn reset(&mut self, size: usize) {
        self.set_small(size, SmallRelation::EMPTY);
        if !self.is_small() {
            self.words.resize(size * self.words_per_row(), 0);
        }
    }

    /// Sets `self` to the relation over the indices of `items` that holds where `related` is true.
    pub fn fill_from_predicate<T>(&mut self, items: &[T], related: impl Fn(&T, &T) -> bool) {
        self.reset(items.len());
        if self.is_small() {
            for (row, a) in self.small_matrix.0.iter_mut().zip(items) {
                *row = items
                    .iter()
                    .rfold(0, |row, b| row << 1 | u16::from(related(a, b)));
            }
            return;
        }
        for (from, a) in items.iter().enumerate() {
            for (index, chunk) in items.chunks(64).enumerate() {
                let push = |word: u64, b| word << 1 | u64::from(related(a, b));
                self.union_word_into_row(from, index, chunk.iter().rfold(0, push));
            }
        }
    }

    /// Sets `self` to the set of the elements in `0..size` for which `is_member` is true.
    pub fn fill_set(&mut self, size: usize, is_member: impl Fn(usize) -> bool) {
        if size <= small::CAPACITY {
            let push = |members: u16, element| members << 1 | u16::from(is_member(element));
            return self.set_small(size, SmallRelation::identity_on((0..size).rfold(0, push)));
        }
        self.reset(size);
        for element in (0..size).filter(|&element| is_member(element)) {
            self.insert(element, element);
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn contains(&self, from: usize, to: usize) -> bool {
        let word = if self.is_small() {
            self.small_matrix.0[from].into()
        } else {
            self.words[from * self.words_per_row() + to / 64]
        };
        word >> (to % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, from: usize, to: usize) {
        self.union_word_into_row(from, to / 64, 1 << (to % 64));
    }

    #[inline]
    pub fn remove(&mut self, from: usize, to: usize) {
        if self.is_small() {
            self.small_matrix.0[from] &= !(1 << to);
        } else {
            let stride = self.words_per_row();
            self.words[from * stride + to / 64] &= !(1 << (to % 64));
        }
    }

    /// Returns the words of row `from`. The relation must have more than 16 elements.
    fn row(&self, from: usize) -> &[u64] {
        &self.words[from * self.words_per_row()..][..self.words_per_row()]
    }

    #[inline]
    fn union_word_into_row(&mut self, from: usize, index: usize, word: u64) {
        if self.is_small() {
            self.small_matrix.0[from] |= word as u16;
        } else {
            let stride = self.words_per_row();
            self.words[from * stride + index] |= word;
        }
    }

    fn union_words_into_row(&mut self, from: usize, words: &[u64]) {
        for (index, &word) in words.iter().take(self.words_per_row()).enumerate() {
            self.union_word_into_row(from, index, word);
        }
    }

    /// Relates `from` to each of the `targets`.
    pub fn insert_all(&mut self, from: usize, targets: &BitSet) {
        self.union_words_into_row(from, targets.words());
    }

    pub fn successors(&self, from: usize) -> impl Iterator<Item = usize> + '_ {
        if self.is_small() {
            return set_bit_indices(self.small_matrix.0[from].into(), &[]);
        }
        let row = self.row(from);
        set_bit_indices(row[0], &row[1..])
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.size).flat_map(|from| self.successors(from).map(move |to| (from, to)))
    }

    /// Iterates over the elements that are related to themselves. If the relation represents a set,
    /// these are its members.
    pub fn diagonal(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.size).filter(|&element| self.contains(element, element))
    }

    pub fn is_empty(&self) -> bool {
        self.small_matrix == SmallRelation::EMPTY && self.words.iter().all(|&word| word == 0)
    }

    pub fn is_irreflexive(&self) -> bool {
        if self.is_small() {
            return self.small_matrix.diagonal() == 0;
        }
        self.diagonal().next().is_none()
    }

    pub fn is_acyclic(&self) -> bool {
        if self.is_small() {
            return self.small_matrix.is_acyclic();
        }
        if self.words_per_row() == 1 {
            return is_acyclic_with_one_word_rows(&self.words);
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

    /// Returns the elements of a shortest path of at least one step from `from` to `to`, with both
    /// ends included.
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

    /// Sets `self` to the result of a bitwise `operation` on `left` and `right`.
    #[inline]
    pub fn combine_bitwise(
        &mut self,
        left: &Self,
        right: &Self,
        operation: impl Fn(u64, u64) -> u64,
    ) {
        self.set_small(
            left.size,
            left.small_matrix
                .combine_bitwise(right.small_matrix, &operation),
        );
        if !left.is_small() {
            self.combine_bitwise_large(left, right, operation);
        }
    }

    #[inline(never)]
    fn combine_bitwise_large(
        &mut self,
        left: &Self,
        right: &Self,
        operation: impl Fn(u64, u64) -> u64,
    ) {
        let pairs = left.words.iter().zip(&right.words);
        self.words.extend(pairs.map(|(&a, &b)| operation(a, b)));
    }

    pub fn union_with(&mut self, other: &Self) {
        self.small_matrix = self.small_matrix | other.small_matrix;
        for (word, new) in self.words.iter_mut().zip(&other.words) {
            *word |= new;
        }
    }

    /// Sets `self` to the composition `left ; right`.
    #[inline]
    pub fn compose(&mut self, left: &Self, right: &Self) {
        if left.is_small() {
            self.set_small(left.size, left.small_matrix.compose(&right.small_matrix));
        } else {
            self.compose_large(left, right);
        }
    }

    #[inline(never)]
    fn compose_large(&mut self, left: &Self, right: &Self) {
        if left.words_per_row() == 1 {
            self.set_small(left.size, SmallRelation::EMPTY);
            self.words
                .extend(left.words.iter().map(|&row| image(&right.words, row)));
            return;
        }
        self.reset(left.size);
        for (from, middle) in left.pairs() {
            self.union_words_into_row(from, right.row(middle));
        }
    }

    /// Sets `self` to the inverse of `other`.
    pub fn set_to_inverse(&mut self, other: &Self) {
        if other.is_small() {
            return self.set_small(other.size, other.small_matrix.inverse());
        }
        self.reset(other.size);
        for from in 0..other.size {
            for to in other.successors(from) {
                self.insert(to, from);
            }
        }
    }

    /// Sets `self` to the Cartesian product of the sets `left` and `right`.
    pub fn set_to_product(&mut self, left: &Self, right: &Self) {
        if left.is_small() {
            let product =
                SmallRelation::product(left.small_matrix.diagonal(), right.small_matrix.diagonal());
            return self.set_small(left.size, product);
        }
        self.reset(left.size);
        let targets: BitSet = right.diagonal().collect();
        for from in left.diagonal() {
            self.insert_all(from, &targets);
        }
    }

    /// Sets `self` to the set of elements that have a successor in `other`.
    pub fn set_to_domain(&mut self, other: &Self) {
        self.fill_set(other.size, |from| other.successors(from).next().is_some());
    }

    pub fn close_transitively(&mut self) {
        if self.is_small() {
            self.small_matrix = self.small_matrix.closure();
            return;
        }
        let stride = self.words_per_row();
        for middle in 0..self.size {
            if stride == 1 {
                let onward = self.words[middle];
                if onward != 0 {
                    for row in &mut self.words {
                        *row |= onward & (*row >> middle & 1).wrapping_neg();
                    }
                }
                continue;
            }
            for from in 0..self.size {
                if self.contains(from, middle) {
                    for word in 0..stride {
                        self.words[from * stride + word] |= self.words[middle * stride + word]
                    }
                }
            }
        }
    }

    /// Returns the pairs of the relation that no path of two steps implies: `r \ (r ; r)`.
    pub fn immediate_pairs(&self) -> Relation {
        let mut twice = Relation::default();
        let mut immediate = Relation::default();
        twice.compose(self, self);
        immediate.combine_bitwise(self, &twice, |all, implied| all & !implied);
        immediate
    }

    /// Drops every pair that has an end outside `kept`.
    pub fn restrict(&mut self, kept: &BitSet) {
        if self.is_small() {
            let kept = kept.words().first().map_or(0, |&word| word as u16);
            self.small_matrix = self.small_matrix & SmallRelation::product(kept, kept);
            return;
        }
        let stride = self.words_per_row();
        for (from, row) in self.words.chunks_mut(stride).enumerate() {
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

/// Returns the successors of all the `sources`, in a matrix that has one word for each row.
fn image(rows: &[u64], mut sources: u64) -> u64 {
    let mut targets = 0;
    while sources != 0 {
        targets |= rows[sources.trailing_zeros() as usize];
        sources &= sources - 1;
    }
    targets
}

/// Returns whether a matrix with one word for each row is acyclic. Elements with no remaining
/// successor are removed from last to first, because most edges point forward.
fn is_acyclic_with_one_word_rows(rows: &[u64]) -> bool {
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
