//! The accesses of its own thread that a concrete value depends on.

use std::sync::Arc;

use crate::base::relation::BitSet;

/// A set of accesses of one thread, by their numbers. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dependencies(Option<Arc<SourceAccesses>>);

#[derive(Debug, Default)]
struct SourceAccesses {
    /// The accesses that the value is computed from.
    direct: BitSet,
    /// Those, and the accesses that decide a conditional select on the way to the value.
    direct_or_via_select: BitSet,
}

impl Dependencies {
    pub(super) fn on_access(access: u32) -> Self {
        let direct = BitSet::from_iter([access as usize]);
        let with_picks = direct.clone();
        Self(Some(Arc::new(SourceAccesses {
            direct,
            direct_or_via_select: with_picks,
        })))
    }

    /// Returns whether the value is computed from `access`.
    pub fn has_direct(&self, access: u32) -> bool {
        self.0
            .as_ref()
            .is_some_and(|own| own.direct.contains(access as usize))
    }

    /// Returns whether the value depends on `access`, if only through the condition of a select.
    pub fn has_direct_or_via_select(&self, access: u32) -> bool {
        self.0
            .as_ref()
            .is_some_and(|own| own.direct_or_via_select.contains(access as usize))
    }

    /// Returns every access that [`Self::has_direct_or_via_select`] holds of.
    pub fn accesses(&self) -> impl Iterator<Item = u32> + '_ {
        let all = self
            .0
            .iter()
            .flat_map(|own| own.direct_or_via_select.iter());
        all.map(|access| access as u32)
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (_, None) => true,
            (None, Some(_)) => false,
            (Some(own), Some(other)) => {
                own.direct.is_superset(&other.direct)
                    && own
                        .direct_or_via_select
                        .is_superset(&other.direct_or_via_select)
            }
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        match (&self.0, &other.0) {
            _ if self.includes(&other) => self,
            (Some(own), Some(theirs)) if !other.includes(&self) => {
                let mut direct = own.direct.clone();
                let mut with_picks = own.direct_or_via_select.clone();
                direct.union_with(&theirs.direct);
                with_picks.union_with(&theirs.direct_or_via_select);
                Self(Some(Arc::new(SourceAccesses {
                    direct,
                    direct_or_via_select: with_picks,
                })))
            }
            _ => other,
        }
    }

    /// Returns the dependencies that a select has through a condition with these dependencies.
    pub(super) fn as_select_condition(&self) -> Self {
        let picks = |own: &Arc<SourceAccesses>| SourceAccesses {
            direct: BitSet::default(),
            direct_or_via_select: own.direct_or_via_select.clone(),
        };
        Self(self.0.as_ref().map(|own| Arc::new(picks(own))))
    }
}
