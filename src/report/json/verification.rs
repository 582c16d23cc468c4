//! Defines the JSON output of `liftmus stm verify` for one implementation and model.

use serde::Serialize;

use crate::analysis::verify::{
    ClientBounds, ClientClass, Counterexample, ImplementationFlaw, SafeguardNecessities,
    SafeguardNecessity, TransactionKindResult, Verification,
};
use crate::execution::Kind;
use crate::litmus::FenceOrOrdering;
use crate::report::verification::fence_or_ordering_title;

#[derive(Serialize)]
pub(crate) struct VerificationRow<'a> {
    implementation: &'a str,
    model: &'a str,
    #[serde(flatten)]
    space: ClientBounds,
    can_commit: bool,
    warnings: &'a [String],
    findings: Vec<FindingRow<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fences: Option<Vec<SafeguardRow<'a>>>,
    /// Whether the fences and orderings that can each be removed alone can also all be removed at
    /// once, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    can_go_together: Option<bool>,
}

#[derive(Serialize)]
struct FindingRow<'a> {
    class: ClientClass,
    kind: Kind,
    holds: Option<bool>,
    bounded: bool,
    reason: Option<String>,
    counterexample: Option<CounterexampleRow<'a>>,
}

#[derive(Serialize)]
struct SafeguardRow<'a> {
    /// The fence or ordering as the STM's source spells it, such as `lwfence` or `acquire of
    /// cas_acq_rel`.
    what: String,
    procedure: &'a str,
    line: usize,
    needed: Option<bool>,
    counterexample: Option<CounterexampleRow<'a>>,
}

#[derive(Serialize)]
struct CounterexampleRow<'a> {
    flaw: ImplementationFlaw,
    accesses: usize,
    test: &'a str,
}

impl<'a> VerificationRow<'a> {
    pub fn new(
        verification: &'a Verification,
        necessities: Option<&'a SafeguardNecessities>,
    ) -> Self {
        Self {
            implementation: verification.implementation.name(),
            model: verification.model.name(),
            space: verification.client_bounds,
            can_commit: verification.can_commit,
            warnings: &verification.warnings,
            findings: verification
                .kind_results
                .iter()
                .filter_map(FindingRow::new)
                .collect(),
            fences: necessities
                .map(|found| found.safeguards.iter().map(SafeguardRow::new).collect()),
            can_go_together: necessities.and_then(|found| found.can_omit_together),
        }
    }
}

impl<'a> FindingRow<'a> {
    fn new((class, kind, finding): &'a (ClientClass, Kind, TransactionKindResult)) -> Option<Self> {
        let open = Self {
            class: *class,
            kind: *kind,
            holds: None,
            bounded: false,
            reason: None,
            counterexample: None,
        };
        Some(match finding {
            TransactionKindResult::Holds { is_bounded, .. } => Self {
                holds: Some(true),
                bounded: *is_bounded,
                ..open
            },
            TransactionKindResult::Fails(found) => Self {
                holds: Some(false),
                counterexample: Some(CounterexampleRow::new(found)),
                ..open
            },
            TransactionKindResult::Unknown(stop) => Self {
                reason: Some(stop.to_string()),
                ..open
            },
            TransactionKindResult::NotTried => return None,
        })
    }
}

impl<'a> SafeguardRow<'a> {
    fn new((safeguard, necessity): &'a (FenceOrOrdering, SafeguardNecessity)) -> Self {
        let (needed, counterexample) = match necessity {
            SafeguardNecessity::Needless => (Some(false), None),
            SafeguardNecessity::Needed(found) => (Some(true), Some(CounterexampleRow::new(found))),
            SafeguardNecessity::Unknown(_) => (None, None),
        };
        Self {
            what: fence_or_ordering_title(safeguard),
            procedure: &safeguard.procedure,
            line: safeguard.line,
            needed,
            counterexample,
        }
    }
}

impl<'a> CounterexampleRow<'a> {
    fn new(found: &'a Counterexample) -> Self {
        Self {
            flaw: found.flaw,
            accesses: found.access_count,
            test: &found.test,
        }
    }
}
