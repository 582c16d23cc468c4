//! The built-in TM algorithms, by name. This module builds an algorithm's transition system or runs
//! its bounded exploration, and knows its paper's claims, its default bounds and any note to print
//! with its results.

use clap::ValueEnum;

use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::history::Criterion;
use crate::stm::bounded::{ClaimedProperty, Exploration, ProgramBounds, Sgt, Sva, explore};
use crate::stm::survey::NamedSystem;
use crate::stm::{Bounds, BrokenTl2, Dstm, Occ, Sequential, System, Tl2, TwoPhaseLocking};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum AlgorithmName {
    /// One transaction at a time
    Seq,
    /// Two-phase locking
    #[value(name = "2pl")]
    TwoPhaseLocking,
    /// DSTM, with invisible reads
    Dstm,
    /// Transactional locking 2
    Tl2,
    /// Optimistic concurrency control
    Occ,
    /// TL2 that validates before it locks
    Tl2Broken,
    /// Serialization graph testing (bounded)
    Sgt,
    /// SGT whose reads skip the test (bounded)
    SgtBroken,
    /// The supremum versioning algorithm, as printed (bounded)
    Sva,
    /// SVA whose aborts undo all that they should (bounded)
    SvaRepaired,
    /// SVA whose commits do not wait (bounded)
    SvaBroken,
}

/// The correctness properties that are checked by default for the serialization graph testing (SGT)
/// algorithm.
const SGT_DEFAULT_CRITERIA: [ClaimedProperty; 5] = [
    ClaimedProperty::Meets(Criterion::ConflictLocalOpacity),
    ClaimedProperty::Permissive(Criterion::ConflictLocalOpacity),
    ClaimedProperty::NonInterfering(Criterion::ConflictLocalOpacity),
    ClaimedProperty::Meets(Criterion::Opacity),
    ClaimedProperty::MeetsAsDefined(Criterion::ConflictLocalOpacity),
];
/// The correctness properties that are checked by default for the supremum versioning algorithm
/// (SVA).
const SVA_DEFAULT_CRITERIA: [ClaimedProperty; 2] = [
    ClaimedProperty::Meets(Criterion::LastUseOpacity),
    ClaimedProperty::Meets(Criterion::Opacity),
];

impl std::fmt::Display for AlgorithmName {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.to_possible_value()
            .map_or(Ok(()), |value| out.write_str(value.get_name()))
    }
}

impl AlgorithmName {
    pub fn transition_system(self, bounds: Bounds) -> Result<NamedSystem, Error> {
        let system = match self {
            AlgorithmName::Seq => System::new(&Sequential, bounds),
            AlgorithmName::TwoPhaseLocking => System::new(&TwoPhaseLocking, bounds),
            AlgorithmName::Dstm => System::new(&Dstm, bounds),
            AlgorithmName::Tl2 => System::new(&Tl2, bounds),
            AlgorithmName::Occ => System::new(&Occ, bounds),
            AlgorithmName::Tl2Broken => System::new(&BrokenTl2, bounds),
            _ => {
                return Err(Error::usage(format!(
                    "{self} carries values and counters, so it has no finite automaton to compare"
                )));
            }
        };
        Ok(NamedSystem {
            name: self.to_string(),
            system,
        })
    }

    /// Returns the default bounds on the programs to explore, or `None` for an algorithm that has a
    /// finite automaton and is checked for all programs.
    pub fn default_program_bounds(self) -> Option<ProgramBounds> {
        let extent = |operations: usize, may_abort: bool| ProgramBounds {
            transactions: 3,
            max_operations: operations,
            variables: 2,
            may_abort,
            requires_access_counts: false,
        };
        match self {
            AlgorithmName::Sgt | AlgorithmName::SgtBroken => Some(extent(4, false)),
            AlgorithmName::Sva | AlgorithmName::SvaRepaired | AlgorithmName::SvaBroken => {
                Some(extent(3, true))
            }
            _ => None,
        }
    }

    /// Returns a remark to print with the algorithm's results, or an empty string.
    pub fn note(self) -> &'static str {
        match self {
            AlgorithmName::Sgt | AlgorithmName::SgtBroken => {
                "\nA transaction that does not commit is judged as of its last read; to the letter, as of its abort."
            }
            AlgorithmName::Sva => {
                "\nAs printed, aborts do not undo all that they should: see --program-aborts false, and sva-repaired."
            }
            _ => "",
        }
    }

    /// Runs the algorithm on every program within the bounds `extent`, for at most `most`
    /// schedules. Checks the correctness `criteria` or, if none are given, the properties that the
    /// algorithm's paper discusses.
    pub fn explore_bounded_programs(
        self,
        extent: ProgramBounds,
        criteria: &[Criterion],
        most: usize,
        deadline: &Deadline,
    ) -> Exploration {
        let asked: Vec<ClaimedProperty> = criteria
            .iter()
            .copied()
            .map(ClaimedProperty::Meets)
            .collect();
        let or = |own: &'static [ClaimedProperty]| if asked.is_empty() { own } else { &asked[..] };
        match self {
            AlgorithmName::Sva => explore(
                Sva::AsPrinted,
                extent,
                or(&SVA_DEFAULT_CRITERIA),
                most,
                deadline,
            ),
            AlgorithmName::SvaRepaired => explore(
                Sva::Repaired,
                extent,
                or(&SVA_DEFAULT_CRITERIA),
                most,
                deadline,
            ),
            AlgorithmName::SvaBroken => explore(
                Sva::CommitWithoutWaiting,
                extent,
                or(&SVA_DEFAULT_CRITERIA),
                most,
                deadline,
            ),
            AlgorithmName::SgtBroken => explore(
                Sgt::UncheckedReads,
                extent,
                or(&SGT_DEFAULT_CRITERIA),
                most,
                deadline,
            ),
            _ => explore(
                Sgt::AsPrinted,
                extent,
                or(&SGT_DEFAULT_CRITERIA),
                most,
                deadline,
            ),
        }
    }
}
