//! Assembles the explanation of a verdict. An allowed outcome gets a witness execution and the
//! changes that would forbid it, and a forbidden outcome gets the reasons why no execution is
//! legal.

use super::{Explainer, Justification, Refutation, Repairs, justify};
use crate::api::{DefectKind, Verdict};
use crate::base::deadline::StopReason;
use crate::program::Witness;

/// Why a test's outcome is allowed or forbidden.
pub(crate) enum Explanation {
    /// There is nothing to explain, because the verdict or its witness is unknown.
    Unknown,
    /// The outcome is forbidden. Holds the reasons, and an execution with a defect if the program
    /// has one.
    Forbidden(
        Result<Refutation, StopReason>,
        Option<Box<DefectiveExecution>>,
    ),
    Allowed(Box<AllowedExplanation>),
}

/// The explanation of an allowed outcome: a witness, why the witness is legal, and the changes that
/// would forbid the outcome.
pub(crate) struct AllowedExplanation {
    pub witness: Witness,
    pub justification: Justification,
    pub repairs: Repairs,
}

/// An execution that shows a defect, such as a race or a hang, in a test whose outcome is
/// forbidden.
pub(crate) struct DefectiveExecution {
    pub kind: DefectKind,
    pub witness: Witness,
    pub repairs: Repairs,
}

impl DefectiveExecution {
    /// Returns an execution that shows the test's first defect, such as a race or a hang, if there
    /// is one. Repairs are not searched for yet.
    pub fn for_first_defect(explainer: &Explainer) -> Option<Box<Self>> {
        let defect = explainer.outcome.defect_evidence().next()?;
        Some(Box::new(Self {
            kind: defect.kind(),
            witness: explainer.execution_with_defect(defect)?,
            repairs: Repairs::Unknown,
        }))
    }
}

impl Explanation {
    /// Explains the verdict and searches for repairs. If the outcome is allowed and `witness` is
    /// given, that witness is explained in place of the default one.
    pub fn of(explainer: &Explainer, witness: Option<Witness>) -> Self {
        let mut explanation = Self::without_repairs(explainer, witness);
        explanation.find_repairs(explainer, &mut |_| {});
        explanation
    }

    /// Searches for repairs and stores them in the explanation. Calls `progress` with a running
    /// count each time that a changed test is about to be run.
    pub fn find_repairs(&mut self, explainer: &Explainer, progress: &mut dyn FnMut(usize)) {
        match self {
            Explanation::Allowed(allowance) => allowance.repairs = explainer.repairs(progress),
            Explanation::Forbidden(_, Some(defective)) => {
                defective.repairs = explainer.repairs(progress)
            }
            Explanation::Forbidden(_, None) | Explanation::Unknown => {}
        }
    }

    /// Explains the verdict without searching for repairs, since that search runs many changed
    /// versions of the test.
    pub fn without_repairs(explainer: &Explainer, witness: Option<Witness>) -> Self {
        let outcome = &explainer.outcome;
        match (outcome.verdict(), witness.or_else(|| explainer.witness())) {
            (Verdict::Forbidden, _) => {
                let defective = DefectiveExecution::for_first_defect(explainer);
                Explanation::Forbidden(explainer.refute(), defective)
            }
            (Verdict::Allowed, Some(witness)) => {
                Explanation::Allowed(Box::new(AllowedExplanation {
                    justification: justify(outcome.model.compiled(), &witness.execution),
                    repairs: Repairs::Unknown,
                    witness,
                }))
            }
            _ => Explanation::Unknown,
        }
    }
}
