//! Bounds on the values that a term can take, whatever the model.
//!
//! A value is computed from constants along a chain that passes through each store at most once. So as many rounds of
//! "a load may return what any store to its address may write" as there are stores reach every possible value.

use std::rc::Rc;

use super::pre_execution::GuardedAccess;
use super::term::Terms;
use super::{BinaryOp, Memory, PreExecution, Term, TermNode, mask};
use crate::execution::AccessId;
use crate::id::IdVec;

/// Sorted values, or `None` for too many to list.
pub(crate) type Values = Option<Rc<[u64]>>;

const MOST_VALUES: usize = 128;

fn listed(values: impl IntoIterator<Item = u64>) -> Values {
    let mut values: Vec<u64> = values.into_iter().collect();
    values.sort_unstable();
    values.dedup();
    (values.len() <= MOST_VALUES).then(|| values.into())
}

fn union(a: &Values, b: &Values) -> Values {
    listed(a.as_ref()?.iter().chain(b.as_ref()?.iter()).copied())
}

fn pairwise(a: &Values, b: &Values, operation: impl Fn(u64, u64) -> u64) -> Values {
    let (a, b) = (a.as_ref()?, b.as_ref()?);
    listed(a.iter().flat_map(|&x| b.iter().map(move |&y| (x, y))).map(|(x, y)| operation(x, y)))
}

#[derive(PartialEq)]
struct PlacedStore {
    start: u64,
    end: u64,
    values: Values,
}

pub(crate) struct ValueSets<'a> {
    terms: &'a Terms,
    memory: &'a Memory,
    accesses: &'a IdVec<AccessId, GuardedAccess>,
    stores: Vec<PlacedStore>,
    known: IdVec<Term, Option<Values>>,
}

impl<'a> ValueSets<'a> {
    pub fn of(pre: &'a PreExecution) -> Self {
        Self::new(&pre.terms, &pre.memory, &pre.accesses)
    }

    pub(super) fn new(terms: &'a Terms, memory: &'a Memory, accesses: &'a IdVec<AccessId, GuardedAccess>) -> Self {
        let mut sets = Self { terms, memory, accesses, stores: Vec::new(), known: IdVec::filled(None, terms.len()) };
        let is_fixed = |term| terms.as_constant(term).is_some();
        let computed =
            accesses.iter().filter(|a| a.stored.is_some_and(|value| !is_fixed(value) || !is_fixed(a.address)));
        for _ in 0..=computed.count() {
            let mut stores = Vec::new();
            for (access, value) in accesses.iter().filter_map(|access| Some((access, access.stored?))) {
                let (values, length) = (sets.values(value), u64::from(access.length));
                let place = |start| PlacedStore { start, end: start + length, values: values.clone() };
                stores.extend(sets.addresses(access).into_iter().map(place));
            }
            if stores == sets.stores {
                break;
            }
            sets.stores = stores;
            sets.known.fill(None);
        }
        sets
    }

    /// The valid addresses that `access` may use.
    pub(super) fn addresses(&mut self, access: &GuardedAccess) -> Vec<u64> {
        match self.values(access.address) {
            Some(values) => values.iter().copied().filter(|&at| self.memory.is_valid(at, access.length)).collect(),
            None => self.memory.named_addresses(access.length).take(crate::limits::EVENTS + 1).collect(),
        }
    }

    pub fn values(&mut self, term: Term) -> Values {
        if let Some(values) = &self.known[term] {
            return values.clone();
        }
        let values = match self.terms[term] {
            TermNode::Const(value) => listed([value]),
            TermNode::Choice { .. }
            | TermNode::Compare(..)
            | TermNode::And(..)
            | TermNode::Not(_)
            | TermNode::Decided(_) => listed([0, 1]),
            TermNode::Read(_) | TermNode::Final(_) => None,
            TermNode::Loaded(access) => self.loaded(&self.accesses[access]),
            TermNode::Ite(_, a, b) => union(&self.values(a), &self.values(b)),
            TermNode::Binary(op, a, b) => match (op, self.values(a), self.terms.as_constant(b)) {
                (BinaryOp::And, None, Some(kept)) if kept.count_ones() <= MOST_VALUES.ilog2() => {
                    listed(std::iter::successors(Some(kept), |&part| Some(part.checked_sub(1)? & kept)))
                }
                (_, a, _) => pairwise(&a, &self.values(b), |x, y| op.apply(x, y)),
            },
        };
        self.known[term] = Some(values.clone());
        values
    }

    fn loaded(&mut self, access: &GuardedAccess) -> Values {
        let addresses = self.addresses(access);
        // A load from an invalid address returns 0.
        let stray = self.values(access.address).is_none_or(|all| all.len() > addresses.len());
        let held = addresses.into_iter().map(|address| self.held(address, access.length));
        held.fold(listed(stray.then_some(0)), |all, one| union(&all, &one))
    }

    /// What `length` units at `start` may hold. Each part that stores can write separately varies separately.
    pub fn held(&self, start: u64, length: u8) -> Values {
        let (end, unit) = (start + u64::from(length), u64::from(self.memory.unit_bits()));
        let stores: Vec<&PlacedStore> = self.stores.iter().filter(|s| s.start < end && start < s.end).collect();
        let inner_bounds = stores.iter().flat_map(|store| [store.start.max(start), store.end.min(end)]);
        let bounds = listed(inner_bounds.chain([start, end]))?;
        bounds.windows(2).fold(listed([0]), |whole, part| {
            let (from, units) = (part[0], part[1] - part[0]);
            let mut values = listed([self.memory.initial(from, units as u8)]);
            for store in stores.iter().filter(|store| store.start <= from && from < store.end) {
                let extract = |value: &u64| value >> (unit * (from - store.start)) & mask((unit * units) as u32);
                values = union(&values, &listed(store.values.as_ref()?.iter().map(extract)));
            }
            pairwise(&whole, &values, |whole, part| whole | part << (unit * (from - start)))
        })
    }
}
