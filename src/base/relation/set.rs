//! A set of small integers.

use smallvec::SmallVec;

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet(SmallVec<[u64; 2]>);

pub(super) fn ones(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    let mut index = 0;
    let mut word = words.first().copied().unwrap_or(0);
    std::iter::from_fn(move || {
        while word == 0 {
            index += 1;
            word = *words.get(index)?;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}

impl BitSet {
    pub fn full(size: usize) -> Self {
        (0..size).collect()
    }

    pub(super) fn words(&self) -> &[u64] {
        &self.0
    }

    pub fn contains(&self, element: usize) -> bool {
        self.0
            .get(element / 64)
            .is_some_and(|word| word >> (element % 64) & 1 == 1)
    }

    /// Returns whether the element is new.
    pub fn insert(&mut self, element: usize) -> bool {
        let new = !self.contains(element);
        if self.0.len() <= element / 64 {
            self.0.resize(element / 64 + 1, 0);
        }
        self.0[element / 64] |= 1 << (element % 64);
        new
    }

    pub fn remove(&mut self, element: usize) {
        if let Some(word) = self.0.get_mut(element / 64) {
            *word &= !(1 << (element % 64));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        ones(&self.0)
    }

    pub fn add(&mut self, other: &Self) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        for (word, new) in self.0.iter_mut().zip(&other.0) {
            *word |= new;
        }
    }

    pub fn keep(&mut self, other: &Self) {
        self.0.truncate(other.0.len());
        for (word, kept) in self.0.iter_mut().zip(&other.0) {
            *word &= kept;
        }
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        for (word, gone) in rest.0.iter_mut().zip(&other.0) {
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
