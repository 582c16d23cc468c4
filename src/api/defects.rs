//! What is wrong with a program, whatever its condition asks.

use std::fmt;

use itertools::Itertools;

use super::Outcome;
use crate::model::FlagId;
use crate::program::{Trap, TrapKind, Witness};

/// Of several, the first in this order is the one that is explained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DefectKind {
    /// A data race, or whatever else the model leaves undefined.
    Race,
    Fault,
    Assertion,
    Hang,
    Stuck,
    /// Any other flag of a C or LISA test, such as an unlock without a lock.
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

/// A noun that can follow "the".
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

/// One that some legal execution has.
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
    /// In the order of their kinds.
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
        let reached = self.answer.traps.iter();
        let others =
            reached.filter_map(|trap| Some(DefectEvidence::At(DefectKind::of(trap.kind)?, trap)));
        raised.chain(others).sorted_by_key(|defect| defect.kind())
    }

    /// Without a condition, the verdict itself says whether an assertion fails.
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
