//! The addresses that each access may use, and the transactions that each identifier may stand for.
//!
//! Both come from `ValueSets`, which holds every value that a term can take. An access that may go
//! anywhere else reaches a trap, so the bound is never silently too small.

use smallvec::{SmallVec, smallvec};

use super::tree::IdentifierCandidates;
use super::unfolder::Unfolder;
use crate::base::id::IdVec;
use crate::base::limits;
use crate::execution::{AccessId, Tag, Tags};
use crate::program::pre_execution::GuardedAccess;
use crate::program::typed::Overlap;
use crate::program::{Term, TrapKind, ValueSets, ValueType};

const ORDERED: Tags = Tags::of(&[
    Tag::Exclusive,
    Tag::Acquire,
    Tag::AcquirePc,
    Tag::Release,
    Tag::Acq,
    Tag::Rel,
    Tag::AcqRel,
]);

/// Most addresses are constants.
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

/// Why an access probably does not mean to use a valid address, or may not.
pub(super) struct AddressTrap {
    pub address: u64,
    pub kind: TrapKind,
    pub message: &'static str,
}

/// The bounds on values, which are computed when they are first needed.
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

    /// `None` if they are too many to list.
    fn values_of(&mut self, term: Term) -> Option<Values> {
        match self.unfolder.terms.as_constant(term) {
            Some(value) => Some(smallvec![value]),
            None => Some(self.sets().values(term)?.iter().copied().collect()),
        }
    }
}

/// The valid addresses that an access may use, and whether it may use any other.
#[derive(Default)]
pub(super) struct Addresses {
    pub valid: Values,
    pub address_traps: Vec<AddressTrap>,
    pub may_be_invalid: bool,
    /// What would make room for the farthest of the others.
    pub declaration: Option<String>,
}

impl Unfolder<'_> {
    /// Most tests compute neither, and skip the analysis.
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
        // Hardware faults on any other misaligned access, or does not say what it does.
        let may_tear = self.settings.misaligned && !access.tags.has_any(ORDERED);
        valid.retain(|&mut address| {
            memory.is_valid(address, access.length)
                || (may_tear && memory.holds(address, access.length))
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

    /// The trap for an `address` that belongs to no name, or lies past its end.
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
            None if is_undefined || !self.terms.is_shaped(access.address) => AT_A_NUMBER,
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

    /// The trap for an access of C that cannot be taken for one of a whole element.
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
                let is_exact = all_fit(values.sets().held(address, 1).as_deref(), low);
                (!is_exact).then_some((TrapKind::Error, PARTIAL_STORE))
            }
            // Tests for herd keep pointers in an `int`, and that holds any address here.
            (Overlap::Wider(own), stored) => {
                let is_harmless = own.bytes >= 4
                    && stored
                        .is_none_or(|stored| all_fit(values.values_of(stored).as_deref(), own));
                (!is_harmless).then_some((TrapKind::Notice, TOO_WIDE))
            }
        }
    }
}
