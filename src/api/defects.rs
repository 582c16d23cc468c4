//! The defects of a program: what is wrong with it, whatever its condition asks.

use std::fmt;

use itertools::Itertools;

use super::Outcome;
use crate::model::FlagId;
use crate::program::{Trap, TrapKind, Witness};

/// A way in which a program can be wrong, whatever its condition asks. The order is that of
/// severity, and an explanation shows the first kind that a program has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DefectKind {
    /// The program has a data race, or does something else that the model leaves undefined.
    Race,
    /// A thread accesses memory that does not exist, or divides by zero.
    Fault,
    /// An assertion fails.
    Assertion,
    /// A thread waits for ever, alone or in a deadlock.
    Hang,
    /// A thread cannot go on, as when it ends inside a hardware transaction.
    Stuck,
    /// A C or LISA test raises another flag of the model, such as an unlock without a lock.
    Flag,
}

impl DefectKind {
    fn of(trap: TrapKind) -> Option<Self> {
        match trap {
            TrapKind::Fault => Some(Self::Fault),
            TrapKind::Failure => Some(Self::Assertion),
            TrapKind::Hang => Some(Self::Hang),
            TrapKind::Stuck => Some(Self::Stuck),
            TrapKind::Error | TrapKind::Cut | TrapKind::Notice => None,
        }
    }
}

/// A kind is displayed as a noun that can follow "the", such as "failed assertion".
impl fmt::Display for DefectKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Race => "race",
            Self::Fault => "fault",
            Self::Assertion => "failed assertion",
            Self::Hang => "hang",
            Self::Stuck => "stuck thread",
            Self::Flag => "flag",
        })
    }
}

/// A defect that some legal execution has: a raised flag with its witness, or a reached trap.
#[derive(Clone, Copy)]
pub(crate) enum DefectEvidence<'a> {
    Raised(DefectKind, FlagId, &'a Witness),
    At(DefectKind, &'a Trap),
}

impl DefectEvidence<'_> {
    pub fn kind(self) -> DefectKind {
        match self {
            DefectEvidence::Raised(kind, ..) | DefectEvidence::At(kind, _) => kind,
        }
    }
}

impl Outcome {
    /// Returns the defects that the run found, sorted by kind.
    pub(crate) fn defect_evidence(&self) -> impl Iterator<Item = DefectEvidence<'_>> {
        let flags = &self.model.rules().flags;
        let raised = self.answer.flags.iter();
        let kind_of = |flag: FlagId| match flags[flag].is_race() {
            true => Some(DefectKind::Race),
            false => self
                .test
                .notation()
                .is_c_or_lisa()
                .then_some(DefectKind::Flag),
        };
        let raised = raised.filter_map(|(flag, witness)| {
            Some(DefectEvidence::Raised(kind_of(*flag)?, *flag, witness))
        });
        let reached = self.answer.reachable_traps.iter();
        let others =
            reached.filter_map(|trap| Some(DefectEvidence::At(DefectKind::of(trap.kind)?, trap)));
        raised.chain(others).sorted_by_key(|defect| defect.kind())
    }

    /// Returns the kinds of defect that the verdict does not already state. For a test without a
    /// condition, the verdict says whether an assertion fails.
    pub(crate) fn defects_beside_the_verdict(&self) -> Vec<DefectKind> {
        let mut kinds = self.defect_kinds();
        if self.test.program().condition.observes_failures() {
            kinds.retain(|&kind| kind != DefectKind::Assertion);
        }
        kinds
    }

    pub(crate) fn defect_kinds(&self) -> Vec<DefectKind> {
        self.defect_evidence()
            .map(DefectEvidence::kind)
            .dedup()
            .collect()
    }
}
