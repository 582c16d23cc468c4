//! All that there is to say of one inquiry.

use super::{Inquiry, Justification, Refutation, Repairs, justify};
use crate::api::Verdict;
use crate::base::deadline::Stop;
use crate::program::Witness;

pub(crate) enum Explanation {
    Unknown,
    Forbidden(Result<Refutation, Stop>),
    Allowed(Box<Allowance>),
}

pub(crate) struct Allowance {
    pub witness: Witness,
    pub justification: Justification,
    pub repairs: Repairs,
}

impl Explanation {
    /// For an allowed test, `witness` replaces the first one.
    pub fn of(inquiry: &Inquiry, witness: Option<Witness>) -> Self {
        let mut explanation = Self::without_repairs(inquiry, witness);
        explanation.find_repairs(inquiry, &mut |_| {});
        explanation
    }

    /// `progress` is told the number of each trial as it starts.
    pub fn find_repairs(&mut self, inquiry: &Inquiry, progress: &mut dyn FnMut(usize)) {
        if let Explanation::Allowed(allowance) = self {
            allowance.repairs = inquiry.repairs(progress);
        }
    }

    /// The part that needs no further runs of the test.
    pub fn without_repairs(inquiry: &Inquiry, witness: Option<Witness>) -> Self {
        let outcome = &inquiry.outcome;
        match (outcome.verdict(), witness.or_else(|| inquiry.witness())) {
            (Verdict::Forbidden, _) => Explanation::Forbidden(inquiry.refute()),
            (Verdict::Allowed, Some(witness)) => Explanation::Allowed(Box::new(Allowance {
                justification: justify(outcome.model.compiled(), &witness.execution),
                repairs: Repairs::Unknown,
                witness,
            })),
            _ => Explanation::Unknown,
        }
    }
}
