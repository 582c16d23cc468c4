//! The accesses of its own thread that a concrete value depends on.

use std::sync::Arc;

use crate::base::relation::BitSet;

/// A set of accesses of one thread, by their numbers. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dependencies(Option<Arc<Sources>>);

#[derive(Debug, Default)]
struct Sources {
    /// The accesses that the value is computed from.
    direct: BitSet,
    /// Those, and the accesses that decide a conditional select on the way to the value.
    with_picks: BitSet,
}

impl Dependencies {
    pub(super) fn on(access: u32) -> Self {
        let direct = BitSet::from_iter([access as usize]);
        let with_picks = direct.clone();
        Self(Some(Arc::new(Sources { direct, with_picks })))
    }

    /// Returns whether the value is computed from `access`.
    pub fn has_direct(&self, access: u32) -> bool {
        self.0
            .as_ref()
            .is_some_and(|own| own.direct.contains(access as usize))
    }

    /// Returns whether the value depends on `access`, if only through the condition of a select.
    pub fn has_with_picks(&self, access: u32) -> bool {
        self.0
            .as_ref()
            .is_some_and(|own| own.with_picks.contains(access as usize))
    }

    /// Returns every access that [`Self::has_with_picks`] holds of.
    pub fn accesses(&self) -> impl Iterator<Item = u32> + '_ {
        let all = self.0.iter().flat_map(|own| own.with_picks.iter());
        all.map(|access| access as u32)
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (_, None) => true,
            (None, Some(_)) => false,
            (Some(own), Some(other)) => {
                own.direct.includes(&other.direct) && own.with_picks.includes(&other.with_picks)
            }
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        match (&self.0, &other.0) {
            _ if self.includes(&other) => self,
            (Some(own), Some(theirs)) if !other.includes(&self) => {
                let mut direct = own.direct.clone();
                let mut with_picks = own.with_picks.clone();
                direct.union_with(&theirs.direct);
                with_picks.union_with(&theirs.with_picks);
                Self(Some(Arc::new(Sources { direct, with_picks })))
            }
            _ => other,
        }
    }

    /// Returns the dependencies that a select has through a condition with these dependencies.
    pub(super) fn as_picks(&self) -> Self {
        let picks = |own: &Arc<Sources>| Sources {
            direct: BitSet::default(),
            with_picks: own.with_picks.clone(),
        };
        Self(self.0.as_ref().map(|own| Arc::new(picks(own))))
    }
}
