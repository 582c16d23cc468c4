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
use crate::execution::{AccessId, Tag, Tags};
use crate::program::pre_execution::GuardedAccess;
use crate::program::typed::Overlap;
use crate::program::{Term, TrapKind, ValueSets, ValueType};

/// The tags of the exclusive, acquire and release accesses, which may never be misaligned.
const ORDERED: Tags = Tags::of(&[
    Tag::Exclusive,
    Tag::Acquire,
    Tag::AcquirePc,
    Tag::Release,
    Tag::Acq,
    Tag::Rel,
    Tag::AcqRel,
]);

/// A list of the values that a term may take. It is stored inline because most addresses are
/// constants.
pub(super) type Values = SmallVec<[u64; 2]>;

const AT_ZERO: &str =
    "this can access address 0; is there a `*` too many, or a pointer that was never set?";
const PAST_THE_END: &str =
    "this can go past the end of a location; an array is declared in the initial state";
const AT_A_NUMBER: &str = "this can use a plain number as an address; is there a `*` too many?";
const MISALIGNED: &str = "this can access the middle of a value, as through a pointer with a tag bit; \
mixed sizes are not supported in C";
const PARTIAL_STORE: &str =
    "this can store into a part of a wider value; mixed sizes are not supported in C";
const SEVERAL_ELEMENTS: &str =
    "this can access several elements at once; mixed sizes are not supported in C";
const TOO_WIDE: &str =
    "this access is wider than its location, whose type the value is converted to";

/// A trap that an access reaches if it uses a particular address, which exists but is probably
/// unintended or is not allowed.
pub(super) struct AddressTrap {
    pub address: u64,
    pub kind: TrapKind,
    pub message: &'static str,
}

/// A wrapper that runs the `ValueSets` analysis only when a term that is not constant needs it.
struct LazyValues<'u, 'a> {
    unfolder: &'u Unfolder<'a>,
    sets: Option<ValueSets<'u>>,
}

impl<'u> LazyValues<'u, '_> {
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
pub(super) struct Addresses {
    pub valid: Values,
    pub address_traps: Vec<AddressTrap>,
    pub may_be_invalid: bool,
    /// A declaration that would make a location large enough for the access's highest out-of-bounds
    /// address.
    pub declaration: Option<String>,
}

impl Unfolder<'_> {
    /// Returns the possible addresses of each access, and the transactions that each identifier may
    /// denote. Most tests use only constants for both, and so skip the analysis of values.
    pub fn bound_addresses_and_identifiers(
        &self,
    ) -> (IdVec<AccessId, Addresses>, IdentifierCandidates) {
        let mut values = LazyValues {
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

    fn addresses_of(&self, access: &GuardedAccess, values: &mut LazyValues) -> Addresses {
        let memory = &self.program.memory;
        if access.length == 0 {
            return Addresses::default();
        }
        let Some(mut valid) = values.values_of(access.address) else {
            let named = memory.named_addresses(access.length);
            let valid: Values = named.take(limits::EVENTS + 1).collect();
            return Addresses {
                address_traps: self.address_traps(access, &valid, values),
                valid,
                may_be_invalid: true,
                declaration: None,
            };
        };
        let all = valid.len();
        let declarable = valid.iter().filter_map(|&address| {
            Some((address, memory.declaration_for(address, access.length)?))
        });
        let declaration = declarable.max().map(|(_, declaration)| declaration);
        // Only a plain access may be misaligned. For any other, hardware faults or leaves the
        // behaviour unspecified.
        let may_tear = self.settings.misaligned && !access.tags.has_any(ORDERED);
        valid.retain(|&mut address| {
            memory.is_valid(address, access.length)
                || (may_tear && memory.contains_range(address, access.length))
        });
        Addresses {
            may_be_invalid: valid.len() < all,
            declaration,
            address_traps: self.address_traps(access, &valid, values),
            valid,
        }
    }

    fn address_traps(
        &self,
        access: &GuardedAccess,
        valid: &[u64],
        values: &mut LazyValues,
    ) -> Vec<AddressTrap> {
        let address_trap = |&address: &u64| {
            let (kind, message) = self
                .undeclared_address_trap(access, address)
                .or_else(|| self.mistyped_access_trap(access, address, values))?;
            Some(AddressTrap {
                address,
                kind,
                message,
            })
        };
        valid.iter().filter_map(address_trap).collect()
    }

    /// Returns the kind and message of the trap, if any, for an `address` that belongs to no named
    /// location or lies past a location's end.
    fn undeclared_address_trap(
        &self,
        access: &GuardedAccess,
        address: u64,
    ) -> Option<(TrapKind, &'static str)> {
        let memory = &self.program.memory;
        let is_undefined = self.settings.needs_declarations;
        let message = match memory.locate(address) {
            Some(_) if is_undefined && memory.is_past_the_end(address) => PAST_THE_END,
            None if address == 0 => AT_ZERO,
            None if is_undefined || !self.terms.is_fixed_by_branches(access.address) => AT_A_NUMBER,
            _ => return None,
        };
        Some((
            if is_undefined {
                TrapKind::Fault
            } else {
                TrapKind::Notice
            },
            message,
        ))
    }

    /// Returns the kind and message of the trap, if any, for a C access that cannot be treated as
    /// an access to one whole element.
    fn mistyped_access_trap(
        &self,
        access: &GuardedAccess,
        address: u64,
        values: &mut LazyValues,
    ) -> Option<(TrapKind, &'static str)> {
        let all_fit = |values: Option<&[u64]>, value_type: ValueType| {
            values
                .is_some_and(|values| values.iter().all(|&value| value_type.widen(value) == value))
        };
        match (
            self.program.memory.overlap(address, access.value_type),
            access.stored,
        ) {
            (Overlap::WholeElement, _) | (Overlap::Narrower(_), None) => None,
            (Overlap::Misaligned, _) => Some((TrapKind::Error, MISALIGNED)),
            (Overlap::SeveralElements, _) => Some((TrapKind::Error, SEVERAL_ELEMENTS)),
            (Overlap::Narrower(low), Some(_)) => {
                let is_exact = all_fit(values.sets().possible_contents(address, 1).as_deref(), low);
                (!is_exact).then_some((TrapKind::Error, PARTIAL_STORE))
            }
            // Tests written for herd keep pointers in an `int`, which is wide enough for any of
            // liftmus's addresses.
            (Overlap::Wider(own), stored) => {
                let is_harmless = own.bytes >= 4
                    && stored
                        .is_none_or(|stored| all_fit(values.values_of(stored).as_deref(), own));
                (!is_harmless).then_some((TrapKind::Notice, TOO_WIDE))
            }
        }
    }
}
