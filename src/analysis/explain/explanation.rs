//! All that there is to say of one inquiry.

use super::{Inquiry, Justification, Refutation, Repairs, justify};
use crate::api::{DefectKind, Verdict};
use crate::base::deadline::Stop;
use crate::program::Witness;

pub(crate) enum Explanation {
    Unknown,
    Forbidden(Result<Refutation, Stop>, Option<Box<DefectiveExecution>>),
    Allowed(Box<Allowance>),
}

pub(crate) struct Allowance {
    pub witness: Witness,
    pub justification: Justification,
    pub repairs: Repairs,
}

/// What is wrong with a program although its outcome is forbidden.
pub(crate) struct DefectiveExecution {
    pub kind: DefectKind,
    pub witness: Witness,
    pub repairs: Repairs,
}

impl DefectiveExecution {
    /// It has no repairs yet.
    pub fn of(inquiry: &Inquiry) -> Option<Box<Self>> {
        let defect = inquiry.outcome.defects().next()?;
        Some(Box::new(Self {
            kind: defect.kind(),
            witness: inquiry.execution_with(defect)?,
            repairs: Repairs::Unknown,
        }))
    }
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
        match self {
            Explanation::Allowed(allowance) => allowance.repairs = inquiry.repairs(progress),
            Explanation::Forbidden(_, Some(defective)) => {
                defective.repairs = inquiry.repairs(progress)
            }
            Explanation::Forbidden(_, None) | Explanation::Unknown => {}
        }
    }

    /// The part that needs no further runs of the test.
    pub fn without_repairs(inquiry: &Inquiry, witness: Option<Witness>) -> Self {
        let outcome = &inquiry.outcome;
        match (outcome.verdict(), witness.or_else(|| inquiry.witness())) {
            (Verdict::Forbidden, _) => {
                let defective = DefectiveExecution::of(inquiry);
                Explanation::Forbidden(inquiry.refute(), defective)
            }
            (Verdict::Allowed, Some(witness)) => Explanation::Allowed(Box::new(Allowance {
                justification: justify(outcome.model.compiled(), &witness.execution),
                repairs: Repairs::Unknown,
                witness,
            })),
            _ => Explanation::Unknown,
        }
    }
}
