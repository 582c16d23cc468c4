//! The reads that a value depends on, each with the condition under which the dependency exists.
//!
//! Dependencies are syntactic, as the architectures define them: `x ^ x` depends on `x`. They are
//! merged exactly, path by path, because an extra dependency could forbid a legal execution.

use std::rc::Rc;

use itertools::{EitherOrBoth, Itertools};

use crate::execution::AccessId;
use crate::program::term::Terms;
use crate::program::{Cond, Term};

/// A dependency of a value on one access, with the conditions under which it exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dependency {
    pub source: AccessId,
    /// For a control dependency, the transaction in which the branch ran. It is 0 for other
    /// dependencies and outside transactions.
    pub branch_transaction: Term,
    /// The condition under which the dependency exists as an ordinary dependency, not counting
    /// paths through the condition of a conditional select such as `CSEL`.
    pub direct_guard: Cond,
    /// The condition under which the dependency exists, counting paths through the condition of a
    /// conditional select such as `CSEL`. It holds whenever `direct` does.
    pub pick_guard: Cond,
}

impl Dependency {
    /// Returns a dependency on the same access that holds on no path.
    fn with_false_guards(self) -> Self {
        Self {
            direct_guard: Cond::FALSE,
            pick_guard: Cond::FALSE,
            ..self
        }
    }
}

/// The accesses that a value depends on, in sorted order, each with the conditions under which it
/// does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Dependencies(Option<Rc<[Dependency]>>);

impl Dependencies {
    pub fn on(source: AccessId, when: Cond) -> Self {
        Self(Some(Rc::new([Dependency {
            source,
            branch_transaction: Term::ZERO,
            direct_guard: when,
            pick_guard: when,
        }])))
    }

    pub fn iter(&self) -> impl Iterator<Item = Dependency> + '_ {
        self.0.as_deref().unwrap_or_default().iter().copied()
    }

    pub fn map(&self, change: impl FnMut(Dependency) -> Dependency) -> Self {
        Self(
            self.0
                .as_ref()
                .map(|list| list.iter().copied().map(change).collect()),
        )
    }

    pub fn filtered(&self, is_kept: impl FnMut(&Dependency) -> bool) -> Self {
        let kept: Vec<Dependency> = self.iter().filter(is_kept).collect();
        Self((!kept.is_empty()).then(|| kept.into()))
    }

    fn combine_guards(&self, other: &Self, mut join: impl FnMut(Cond, Cond) -> Cond) -> Self {
        let key = |dependency: &Dependency| (dependency.source, dependency.branch_transaction);
        let mut joined = Vec::new();
        for pair in self
            .iter()
            .merge_join_by(other.iter(), |a, b| key(a).cmp(&key(b)))
        {
            let (left, right) = match pair {
                EitherOrBoth::Both(left, right) => (left, right),
                EitherOrBoth::Left(left) => (left, left.with_false_guards()),
                EitherOrBoth::Right(right) => (right.with_false_guards(), right),
            };
            joined.push(Dependency {
                direct_guard: join(left.direct_guard, right.direct_guard),
                pick_guard: join(left.pick_guard, right.pick_guard),
                ..left
            });
        }
        joined.retain(|&dependency| dependency != dependency.with_false_guards());
        Self((!joined.is_empty()).then(|| joined.into()))
    }

    pub fn union(self, other: Self, terms: &mut Terms) -> Self {
        match (&self.0, &other.0) {
            (None, _) => other,
            (_, None) => self,
            _ if self == other => self,
            _ => self.combine_guards(&other, |a, b| terms.or(a, b)),
        }
    }

    /// Returns the condition under which this set contains every dependency in `other`.
    pub fn includes_all(&self, other: &Self, terms: &mut Terms) -> Cond {
        let lost = self.combine_guards(other, |own, theirs| terms.and_not(theirs, own));
        let lost: Vec<Cond> = lost
            .iter()
            .flat_map(|one| [one.direct_guard, one.pick_guard])
            .collect();
        let some_is_lost = terms.any(&lost);
        terms.not(some_is_lost)
    }

    pub fn if_then_else(test: Cond, then: &Self, otherwise: &Self, terms: &mut Terms) -> Self {
        if then == otherwise {
            then.clone()
        } else {
            then.combine_guards(otherwise, |a, b| terms.ite_cond(test, a, b))
        }
    }
}
