//! A set of small integers, stored as a bit vector.

use smallvec::SmallVec;

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet {
    words: SmallVec<[u64; 2]>,
}

/// Iterates over the indices of the set bits in the bit vector that starts with `word` and
/// continues with `following`.
pub(super) fn set_bit_indices(
    mut word: u64,
    following: &[u64],
) -> impl Iterator<Item = usize> + '_ {
    let mut index = 0;
    std::iter::from_fn(move || {
        while word == 0 {
            word = *following.get(index)?;
            index += 1;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}

impl BitSet {
    /// Returns the set of all integers in `0..size`.
    pub fn full(size: usize) -> Self {
        (0..size).collect()
    }

    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn contains(&self, element: usize) -> bool {
        self.words
            .get(element / 64)
            .is_some_and(|word| word >> (element % 64) & 1 == 1)
    }

    /// Adds `element` to the set, and returns whether it was absent before.
    pub fn insert(&mut self, element: usize) -> bool {
        let new = !self.contains(element);
        if self.words.len() <= element / 64 {
            self.words.resize(element / 64 + 1, 0);
        }
        self.words[element / 64] |= 1 << (element % 64);
        new
    }

    pub fn remove(&mut self, element: usize) {
        if let Some(word) = self.words.get_mut(element / 64) {
            *word &= !(1 << (element % 64));
        }
    }

    /// Returns whether every element of `other` is in this set.
    pub fn is_superset(&self, other: &Self) -> bool {
        let own = self.words.iter().chain(std::iter::repeat(&0));
        other
            .words
            .iter()
            .zip(own)
            .all(|(theirs, own)| theirs & !own == 0)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        let (&first, following) = self.words.split_first().unwrap_or((&0, &[]));
        set_bit_indices(first, following)
    }

    pub fn union_with(&mut self, other: &Self) {
        if self.words.len() < other.words.len() {
            self.words.resize(other.words.len(), 0);
        }
        for (word, new) in self.words.iter_mut().zip(&other.words) {
            *word |= new;
        }
    }

    pub fn intersect_with(&mut self, other: &Self) {
        self.words.truncate(other.words.len());
        for (word, kept) in self.words.iter_mut().zip(&other.words) {
            *word &= kept;
        }
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        for (word, gone) in rest.words.iter_mut().zip(&other.words) {
            *word &= !gone;
        }
        rest
    }
}

impl FromIterator<usize> for BitSet {
    fn from_iter<I: IntoIterator<Item = usize>>(elements: I) -> Self {
        let mut set = Self::default();
        for element in elements {
            set.insert(element);
        }
        set
    }
}
