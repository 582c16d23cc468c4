//! Finds which fences and acquire or release orderings ("safeguards") of an STM are needed under
//! one memory model.
//!
//! A safeguard is needed if some client program passes with it and fails without it. Omitting more
//! safeguards is assumed only to allow more behaviour, so a program that passes with all undecided
//! safeguards omitted needs none of them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::client::{Client, ClientClass};
use super::search::{TransactionKindResult, Verification, Verifier};
use super::trial::{Counterexample, Interruption, TrialResult};
use crate::base::deadline::StopReason;
use crate::base::error::Error;
use crate::execution::Kind;
use crate::litmus::FenceOrOrdering;

/// Whether an STM needs one of its fences or acquire or release orderings.
pub(crate) enum SafeguardNecessity {
    /// No client program within the size bounds fails when this fence or ordering alone is omitted
    /// from the STM.
    Needless,
    /// The given client program fails when the fence or ordering is omitted from the STM.
    Needed(Counterexample),
    Unknown(StopReason),
}

/// Which fences and acquire or release orderings of an STM are needed under one memory model.
pub(crate) struct SafeguardNecessities {
    /// Each fence or acquire or release ordering of the STM, in source order, with whether it is
    /// needed.
    pub safeguards: Vec<(FenceOrOrdering, SafeguardNecessity)>,
    /// Whether the fences and orderings that can each be omitted alone can also all be omitted at
    /// once, or `None` if unknown.
    pub can_omit_together: Option<bool>,
}

/// For each class of client program, the transaction kinds that the unmodified STM implements, and
/// so must still implement with a fence or ordering omitted.
type ProvidedKindsByClass = Vec<(ClientClass, Vec<Kind>)>;

impl Verifier<'_> {
    /// Finds which fences and orderings the STM needs, given the verification `whole` of the
    /// unmodified STM. Returns `None` if even the unmodified STM implements no transaction kind.
    pub fn safeguard_necessities(
        &self,
        whole: &Verification,
    ) -> Result<Option<SafeguardNecessities>, Error> {
        let provided_kinds = self.provided_kinds(whole);
        if provided_kinds.is_empty() {
            return Ok(None);
        }
        let mut undecided = self.implementation.fences_and_orderings.to_vec();
        let mut each = Vec::new();
        let stop = match self.find_needed_safeguards(&provided_kinds, &mut undecided, &mut each) {
            Ok(can_go_together) => Ok(can_go_together),
            Err(Interruption::Stop(stop)) => Err(stop),
            Err(Interruption::Error(error)) => return Err(error),
        };
        for safeguard in undecided {
            each.push((
                safeguard,
                stop.clone().map_or_else(SafeguardNecessity::Unknown, |_| {
                    SafeguardNecessity::Needless
                }),
            ));
        }
        let all = &self.implementation.fences_and_orderings;
        each.sort_by_key(|(safeguard, _)| all.iter().position(|other| other == safeguard));
        Ok(Some(SafeguardNecessities {
            safeguards: each,
            can_omit_together: stop.ok(),
        }))
    }

    fn provided_kinds(&self, whole: &Verification) -> ProvidedKindsByClass {
        let kinds_of = |class| {
            let holding = whole.kind_results.iter().filter(|(own, _, finding)| {
                *own == class && matches!(finding, TransactionKindResult::Holds { .. })
            });
            holding.map(|&(_, kind, _)| kind).collect::<Vec<_>>()
        };
        let all = self.classes.iter().map(|&class| (class, kinds_of(class)));
        all.filter(|(_, kinds)| !kinds.is_empty()).collect()
    }

    /// Moves each fence or ordering that proves necessary from `undecided` to `needed`. Returns
    /// whether those left in `undecided` can all be omitted at once.
    fn find_needed_safeguards(
        &self,
        provided_kinds: &ProvidedKindsByClass,
        undecided: &mut Vec<FenceOrOrdering>,
        needed: &mut Vec<(FenceOrOrdering, SafeguardNecessity)>,
    ) -> Result<bool, Interruption> {
        let some_failed_together = AtomicBool::new(false);
        for (class, kinds) in provided_kinds {
            for mut batch in self.client_batches(*class) {
                while !undecided.is_empty()
                    && let Some(found) = self.find_first_client(&mut batch, |client| {
                        self.safeguards_needed_by(client, kinds, undecided, &some_failed_together)
                    })?
                {
                    undecided.retain(|safeguard| found.iter().all(|(other, _)| other != safeguard));
                    needed.extend(found);
                }
            }
        }
        Ok(undecided.len() < 2
            || !some_failed_together.into_inner()
            || self.passes_without_safeguards(provided_kinds, undecided)?)
    }

    /// Returns the fences and orderings in `undecided` whose omission alone makes the program
    /// `client` fail, or `None` if there are none. Sets `some_failed_together` if `client` fails
    /// with all of them omitted.
    fn safeguards_needed_by(
        &self,
        client: &Client,
        kinds: &[Kind],
        undecided: &[FenceOrOrdering],
        some_failed_together: &AtomicBool,
    ) -> Result<Option<Vec<(FenceOrOrdering, SafeguardNecessity)>>, Interruption> {
        if self.prepare_client_trial(client, undecided).check(kinds)? != TrialResult::Fails {
            return Ok(None);
        }
        some_failed_together.store(true, Relaxed);
        let mut needed = Vec::new();
        for safeguard in undecided {
            let trial = self.prepare_client_trial(client, std::slice::from_ref(safeguard));
            if trial.check(kinds)? != TrialResult::Fails {
                continue;
            }
            for &kind in kinds {
                if trial.check(&[kind])? == TrialResult::Fails {
                    needed.push((
                        safeguard.clone(),
                        SafeguardNecessity::Needed(trial.counterexample_for_kind(kind)?),
                    ));
                    break;
                }
            }
        }
        Ok((!needed.is_empty()).then_some(needed))
    }

    fn passes_without_safeguards(
        &self,
        provided_kinds: &ProvidedKindsByClass,
        omitted: &[FenceOrOrdering],
    ) -> Result<bool, Interruption> {
        for (class, kinds) in provided_kinds {
            let fails =
                |client: &Client| {
                    Ok((self.prepare_client_trial(client, omitted).check(kinds)?
                        == TrialResult::Fails)
                        .then_some(()))
                };
            for mut batch in self.client_batches(*class) {
                if self.find_first_client(&mut batch, fails)?.is_some() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
