//! Over-approximates the set of values that a term can take, under any model.
//!
//! A value is computed from constants along a chain that passes through each store at most once.
//! The analysis applies the rule "a load may return whatever any store to its address may write" in
//! rounds, and one round for each store is therefore enough to reach every possible value.
//!
//! The sets of addresses grow along with the sets of values, unless the model lets an address
//! depend on its own access. Such an address need not be derived from any constant, so the analysis
//! then starts from "any access may go anywhere" and narrows. Every step of the narrowing is a
//! sound bound.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::pre_execution::{AddressDerivation, GuardedAccess};
use super::term::Terms;
use super::{BinaryOp, Memory, PreExecution, Term, TermNode, ValueType, low_bits_mask};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::execution::AccessId;

/// A sorted set of values, or `None` if there are too many to list.
pub(crate) type Values = Option<Rc<[u64]>>;

const MAX_VALUE_SET_SIZE: usize = 128;

fn value_set(values: impl IntoIterator<Item = u64>) -> Values {
    let mut values: Vec<u64> = values.into_iter().collect();
    values.sort_unstable();
    values.dedup();
    (values.len() <= MAX_VALUE_SET_SIZE).then(|| values.into())
}

fn union(a: &Values, b: &Values) -> Values {
    value_set(a.as_ref()?.iter().chain(b.as_ref()?.iter()).copied())
}

fn converted_values(values: Values, value_type: Option<ValueType>) -> Values {
    match value_type {
        Some(value_type) => value_set(
            values?
                .iter()
                .map(|&value| value_type.truncate_and_extend(value)),
        ),
        None => values,
    }
}

fn apply_to_all_pairs(a: &Values, b: &Values, operation: impl Fn(u64, u64) -> u64) -> Values {
    let a = a.as_ref()?;
    let b = b.as_ref()?;
    value_set(
        a.iter()
            .flat_map(|&x| b.iter().map(move |&y| (x, y)))
            .map(|(x, y)| operation(x, y)),
    )
}

/// A store at one of its possible addresses, with the values that it may write there.
#[derive(Clone, PartialEq)]
struct PlacedStore {
    start: u64,
    end: u64,
    values: Values,
    value_type: Option<ValueType>,
}

const MAX_NARROWING_ROUNDS: usize = 8;

/// An analysis that over-approximates the values of terms and the contents of memory.
pub(crate) struct ValueSets<'a> {
    terms: &'a Terms,
    memory: &'a Memory,
    accesses: &'a IdVec<AccessId, GuardedAccess>,
    /// The addresses that each access is assumed to be limited to, while the analysis narrows them
    /// down from all addresses. It is `None` if the analysis grows the sets of addresses instead.
    assumed_addresses: Option<IdVec<AccessId, Values>>,
    stores: PossibleStores,
    term_values_cache: IdVec<Term, Option<Values>>,
    /// A cache of the possible contents of memory under the current `stores`, by address and
    /// length.
    contents_cache: FxHashMap<(u64, u8), Values>,
}

#[derive(Default, PartialEq)]
struct PossibleStores {
    at_known_addresses: Vec<PlacedStore>,
    /// The stores that may go to any aligned address. Each is recorded as if it were at address 0.
    at_any_address: Vec<PlacedStore>,
}

impl<'a> ValueSets<'a> {
    pub fn for_pre_execution(pre: &'a PreExecution) -> Self {
        Self::new(&pre.terms, &pre.memory, &pre.accesses, pre.address_flow)
    }

    pub(super) fn new(
        terms: &'a Terms,
        memory: &'a Memory,
        accesses: &'a IdVec<AccessId, GuardedAccess>,
        flow: AddressDerivation,
    ) -> Self {
        let term_values_cache = IdVec::filled(None, terms.len());
        let mut sets = Self {
            terms,
            memory,
            accesses,
            assumed_addresses: None,
            stores: PossibleStores::default(),
            term_values_cache,
            contents_cache: FxHashMap::default(),
        };
        match flow {
            AddressDerivation::Founded => sets.grow_to_fixpoint(),
            AddressDerivation::MayBeCyclic => sets.narrow_addresses(),
        }
        sets
    }

    /// Starts from no stores, and adds the values and addresses that stores may have, round by
    /// round.
    fn grow_to_fixpoint(&mut self) {
        let is_fixed = |term| self.terms.as_constant(term).is_some();
        let is_computed = |access: &&GuardedAccess| {
            access
                .stored_value
                .is_some_and(|value| !is_fixed(value) || !is_fixed(access.address))
        };
        let rounds = self.accesses.iter().filter(is_computed).count();
        self.set_stores(PossibleStores::default());
        for _ in 0..=rounds {
            let stores = self.collect_possible_stores();
            if stores == self.stores {
                break;
            }
            self.set_stores(stores);
        }
    }

    fn set_stores(&mut self, stores: PossibleStores) {
        self.stores = stores;
        self.term_values_cache.fill(None);
        self.contents_cache.clear();
    }

    /// Starts by assuming that a computed address may be anything, and repeatedly tightens that
    /// bound.
    fn narrow_addresses(&mut self) {
        let accesses = self.accesses;
        let if_constant =
            |access: &GuardedAccess| value_set([self.terms.as_constant(access.address)?]);
        let mut addresses = Some(accesses.iter().map(if_constant).collect());
        for _ in 0..MAX_NARROWING_ROUNDS {
            if addresses == self.assumed_addresses {
                break;
            }
            self.assumed_addresses = addresses;
            self.grow_to_fixpoint();
            addresses = Some(
                accesses
                    .iter()
                    .map(|access| self.values(access.address))
                    .collect(),
            );
        }
    }

    fn collect_possible_stores(&mut self) -> PossibleStores {
        let mut stores = PossibleStores::default();
        for (id, access) in self.accesses.entries() {
            let Some(value) = access.stored_value else {
                continue;
            };
            let values = self.values(value);
            let place = |start| PlacedStore {
                start,
                end: start + u64::from(access.length),
                values: values.clone(),
                value_type: access.value_type,
            };
            match self.addresses(id) {
                Some(all) => {
                    let valid = all
                        .iter()
                        .filter(|&&address| self.memory.contains_range(address, access.length));
                    stores.at_known_addresses.extend(valid.copied().map(place));
                }
                None => stores.at_any_address.push(place(0)),
            }
        }
        stores
    }

    fn addresses(&mut self, access: AccessId) -> Values {
        match &self.assumed_addresses {
            Some(assumed_addresses) => assumed_addresses[access].clone(),
            None => self.values(self.accesses[access].address),
        }
    }

    pub fn values(&mut self, term: Term) -> Values {
        if let Some(values) = &self.term_values_cache[term] {
            return values.clone();
        }
        let values = match self.terms[term] {
            TermNode::Const(value) => value_set([value]),
            TermNode::Choice { .. }
            | TermNode::Compare(..)
            | TermNode::And(..)
            | TermNode::Not(_)
            | TermNode::Decided(_) => value_set([0, 1]),
            TermNode::Read(_) | TermNode::Final(_) => None,
            TermNode::Loaded(access) => self.loadable_values(access),
            TermNode::Ite(_, a, b) => union(&self.values(a), &self.values(b)),
            TermNode::Binary(op, a, b) => match (op, self.values(a), self.terms.as_constant(b)) {
                (BinaryOp::And, None, Some(kept))
                    if kept.count_ones() <= MAX_VALUE_SET_SIZE.ilog2() =>
                {
                    value_set(std::iter::successors(Some(kept), |&part| {
                        Some(part.checked_sub(1)? & kept)
                    }))
                }
                (_, a, _) => apply_to_all_pairs(&a, &self.values(b), |x, y| op.apply(x, y)),
            },
        };
        debug_assert!(
            values
                .as_ref()
                .is_none_or(|set| set.len() <= MAX_VALUE_SET_SIZE && set.is_sorted())
        );
        self.term_values_cache[term] = Some(values.clone());
        values
    }

    fn loadable_values(&mut self, access: AccessId) -> Values {
        let length = self.accesses[access].length;
        let addresses: Vec<u64> = match self.addresses(access) {
            Some(addresses) => addresses.to_vec(),
            // Address 0 represents all the addresses that are neither named nor written by a store
            // with known addresses.
            None => {
                let written = self
                    .stores
                    .at_known_addresses
                    .iter()
                    .map(|store| store.start);
                self.memory
                    .named_addresses(length)
                    .chain(written)
                    .chain([0])
                    .take(limits::EVENTS + 1)
                    .collect()
            }
        };
        if addresses.len() > limits::EVENTS {
            return None;
        }
        let mut values = value_set([]);
        for address in addresses {
            // A load from an invalid address returns 0, and a misaligned address may be treated as
            // invalid.
            let held = if self.memory.is_valid_access(address, length) {
                self.cached_contents(address, length)
            } else if self.memory.contains_range(address, length) {
                union(&self.cached_contents(address, length), &value_set([0]))
            } else {
                value_set([0])
            };
            let held = converted_values(
                held,
                self.memory
                    .load_conversion_type(address, self.accesses[access].value_type),
            );
            values = Some(union(&values, &held)?);
        }
        values
    }

    fn cached_contents(&mut self, start: u64, length: u8) -> Values {
        if let Some(values) = self.contents_cache.get(&(start, length)) {
            return values.clone();
        }
        let values = self.possible_contents(start, length);
        self.contents_cache.insert((start, length), values.clone());
        values
    }

    /// Returns the stores that may overlap the units in `start..end`.
    fn stores_at(&self, start: u64, end: u64) -> Vec<PlacedStore> {
        let overlapping = self
            .stores
            .at_known_addresses
            .iter()
            .filter(|store| store.start < end && start < store.end);
        let mut stores: Vec<PlacedStore> = overlapping.cloned().collect();
        for PlacedStore {
            end: length,
            values,
            value_type,
            ..
        } in &self.stores.at_any_address
        {
            let starts = (start - start % length..end).step_by(*length as usize);
            stores.extend(starts.map(|start| PlacedStore {
                start,
                end: start + length,
                values: values.clone(),
                value_type: *value_type,
            }));
        }
        stores
    }

    /// Returns the values that the `length` units at `start` may hold. Parts that stores can write
    /// separately are assumed to vary independently.
    pub fn possible_contents(&self, start: u64, length: u8) -> Values {
        let end = start + u64::from(length);
        let unit = u64::from(self.memory.unit_bits());
        let stores = self.stores_at(start, end);
        let inner_bounds = stores
            .iter()
            .flat_map(|store| [store.start.max(start), store.end.min(end)]);
        let is_misaligned = |start: u64, end: u64| !start.is_multiple_of(end - start);
        let is_torn = is_misaligned(start, end)
            || stores
                .iter()
                .any(|store| is_misaligned(store.start, store.end));
        let bytes = (start..end).filter(|_| is_torn);
        let bounds = value_set(inner_bounds.chain(bytes).chain([start, end]))?;
        bounds.windows(2).fold(value_set([0]), |whole, part| {
            let from = part[0];
            let units = part[1] - part[0];
            let mut values = value_set([self.memory.initial_value(from, units as u8)]);
            for store in stores
                .iter()
                .filter(|store| store.start <= from && from < store.end)
            {
                let extract = |value: &u64| {
                    value >> (unit * (from - store.start)) & low_bits_mask((unit * units) as u32)
                };
                let stored = converted_values(
                    store.values.clone(),
                    self.memory
                        .store_conversion_type(store.start, store.value_type),
                );
                values = union(&values, &value_set(stored?.iter().map(extract)));
            }
            apply_to_all_pairs(&whole, &values, |whole, part| {
                whole | part << (unit * (from - start))
            })
        })
    }
}
