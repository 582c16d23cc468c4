//! Bounds the addresses that each access may use, and the transactions that each identifier may
//! denote.
//!
//! Both bounds come from `ValueSets`, which covers every value that a term can take. An access that
//! goes to any other address reaches a trap, so a bound is never too small without the user being
//! told.

use smallvec::{SmallVec, smallvec};

use super::tree::IdentifierCandidates;
use super::unfolder::Unfolder;
use crate::base::id::IdVec;
use crate::base::limits;
use crate::execution::AccessId;
use crate::program::address_traps::{
    AddressUse, ValueFitQuery, is_accessible, trap_for_existing_address,
};
use crate::program::pre_execution::GuardedAccess;
use crate::program::{Term, TrapKind, ValueSets, ValueType};

/// A list of the values that a term may take. It is stored inline because most addresses are
/// constants.
pub(super) type Values = SmallVec<[u64; 2]>;

/// A trap that an access reaches if it uses a particular address, which exists but is probably
/// unintended or is not allowed.
pub(super) struct AddressTrap {
    pub address: u64,
    pub kind: TrapKind,
    pub message: &'static str,
}

/// A wrapper that runs the `ValueSets` analysis only when a term that is not constant needs it.
struct LazyValueSets<'u, 'a> {
    unfolder: &'u Unfolder<'a>,
    sets: Option<ValueSets<'u>>,
}

impl<'u> LazyValueSets<'u, '_> {
    fn sets(&mut self) -> &mut ValueSets<'u> {
        let Unfolder {
            terms,
            program,
            accesses,
            settings,
            ..
        } = self.unfolder;
        self.sets.get_or_insert_with(|| {
            ValueSets::new(terms, &program.memory, accesses, settings.address_flow)
        })
    }

    /// Returns the values that `term` may take, or `None` if there are too many to list.
    fn values_of(&mut self, term: Term) -> Option<Values> {
        match self.unfolder.terms.as_constant(term) {
            Some(value) => Some(smallvec![value]),
            None => Some(self.sets().values(term)?.iter().copied().collect()),
        }
    }
}

/// The valid addresses that an access may use, and whether it may also use an invalid address.
#[derive(Default)]
pub(super) struct PossibleAddresses {
    pub valid: Values,
    pub address_traps: Vec<AddressTrap>,
    pub may_be_invalid: bool,
    /// A declaration that would make a location large enough for the access's highest out-of-bounds
    /// address.
    pub suggested_declaration: Option<String>,
}

impl Unfolder<'_> {
    /// Returns the possible addresses of each access, and the transactions that each identifier may
    /// denote. Most tests use only constants for both, and so skip the analysis of values.
    pub fn bound_addresses_and_identifiers(
        &self,
    ) -> (IdVec<AccessId, PossibleAddresses>, IdentifierCandidates) {
        let mut values = LazyValueSets {
            unfolder: self,
            sets: None,
        };
        let bound = |access: &GuardedAccess| self.addresses_of(access, &mut values);
        let addresses = self.accesses.iter().map(bound).collect();
        (
            addresses,
            self.transaction_log
                .identifier_candidates(|term| values.values_of(term).map(Values::into_vec)),
        )
    }

    fn addresses_of(
        &self,
        access: &GuardedAccess,
        values: &mut LazyValueSets,
    ) -> PossibleAddresses {
        let memory = &self.program.memory;
        if access.length == 0 {
            return PossibleAddresses::default();
        }
        let Some(mut valid) = values.values_of(access.address) else {
            let named = memory.named_addresses(access.length);
            let valid: Values = named.take(limits::EVENTS + 1).collect();
            return PossibleAddresses {
                address_traps: self.address_traps(access, &valid, values),
                valid,
                may_be_invalid: true,
                suggested_declaration: None,
            };
        };
        let all = valid.len();
        let declarable = valid.iter().filter_map(|&address| {
            Some((
                address,
                memory.declaration_to_fit_access(address, access.length)?,
            ))
        });
        let declaration = declarable.max().map(|(_, declaration)| declaration);
        valid.retain(|&mut address| {
            is_accessible(memory, self.settings, access.tags, address, access.length)
        });
        PossibleAddresses {
            may_be_invalid: valid.len() < all,
            suggested_declaration: declaration,
            address_traps: self.address_traps(access, &valid, values),
            valid,
        }
    }

    fn address_traps(
        &self,
        access: &GuardedAccess,
        valid: &[u64],
        values: &mut LazyValueSets,
    ) -> Vec<AddressTrap> {
        let all_fit = |values: Option<&[u64]>, value_type: ValueType| {
            values.is_some_and(|values| {
                values
                    .iter()
                    .all(|&value| value_type.truncate_and_extend(value) == value)
            })
        };
        let address_trap = |&address: &u64| {
            let usage = AddressUse {
                address,
                is_address_from_read: !self.terms.is_fixed_by_branches(access.address),
                value_type: access.value_type,
                is_store: access.stored_value.is_some(),
            };
            let fits = |question| match question {
                ValueFitQuery::Contents(low) => {
                    all_fit(values.sets().possible_contents(address, 1).as_deref(), low)
                }
                ValueFitQuery::Stored(own) => access
                    .stored_value
                    .is_none_or(|stored| all_fit(values.values_of(stored).as_deref(), own)),
            };
            let (kind, message) =
                trap_for_existing_address(&self.program.memory, self.settings, usage, fits)?;
            Some(AddressTrap {
                address,
                kind,
                message,
            })
        };
        valid.iter().filter_map(address_trap).collect()
    }
}
