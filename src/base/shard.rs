//! Shards, by which several processes split a list of work items between them.

use std::str::FromStr;

/// One process's share of the work. The shard `i/n` has every n-th item, starting with the i-th.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    /// The number of the shard, from 1 to `count`.
    index: usize,
    count: usize,
}

impl Shard {
    /// The shard `1/1`, which has every item.
    pub const WHOLE: Shard = Shard { index: 1, count: 1 };

    /// Keeps only the items of `all` that belong to the shard.
    pub fn select<T>(self, all: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        all.skip(self.index - 1).step_by(self.count)
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Shard {
                index: index.parse().ok()?,
                count: count.parse().ok()?,
            })
        });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("expected i/n, with i from 1 to n")
    }
}
