//! The executions among which a comparison searches.

use super::Side;
use crate::base::error::Error;
use crate::base::shard::Shard;
use crate::execution::{Fate, Kind, Primitive, Tag, Tags};
use crate::litmus::Notation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Barrier {
    /// As the test writes it.
    pub name: &'static str,
    pub tags: Tags,
    is_full: bool,
}

impl Barrier {
    const FULL: Barrier = Barrier {
        name: "fence",
        tags: Tags::FULL_FENCE,
        is_full: true,
    };
    const GENERIC: [Barrier; 3] = [
        Self::FULL,
        Barrier {
            name: "lwfence",
            tags: Tags::LIGHT_FENCE,
            is_full: false,
        },
        Barrier {
            name: "cfence",
            tags: Tags::CONTROL_FENCE,
            is_full: false,
        },
    ];

    fn of(tag: Tag) -> Barrier {
        Barrier {
            name: tag.name(),
            tags: tag.into(),
            is_full: Tags::FULL_FENCE.has(tag),
        }
    }

    pub fn named(name: &str) -> Option<Barrier> {
        Self::GENERIC
            .into_iter()
            .find(|barrier| barrier.name.eq_ignore_ascii_case(name))
            .or(Tag::barrier(name).map(Self::of))
    }

    /// Whether a test gets weaker when `other` replaces this barrier.
    pub fn is_above(self, other: Barrier) -> bool {
        !other.is_full && self != other && (self.is_full || self.tags | other.tags == self.tags)
    }
}

/// The reason why a search can have no transactions.
#[derive(Clone, Copy)]
pub(crate) enum NoTransactions<'a> {
    /// Neither model mentions them.
    NeitherModel,
    /// The model of this side never mentions them, though the other does.
    OneModel(&'a Side),
    /// This architecture has no instructions for them.
    Architecture(Notation),
}

impl<'a> NoTransactions<'a> {
    /// `None` if transactions can be searched.
    pub fn between(sides: [&'a Side; 2], architecture: Option<Notation>) -> Option<Self> {
        match sides.map(|side| side.model.compiled().mentions_transactions) {
            [false, false] => Some(Self::NeitherModel),
            [false, true] => Some(Self::OneModel(sides[0])),
            [true, false] => Some(Self::OneModel(sides[1])),
            [true, true] => architecture
                .filter(|own| matches!(own, Notation::Arm | Notation::Riscv))
                .map(Self::Architecture),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub threads: Option<usize>,
    pub locations: Option<usize>,
    pub transactions: Option<usize>,
    /// Whether each thread is one transaction.
    pub whole_threads: bool,
    pub shard: Shard,
    pub kinds: Vec<Kind>,
    pub fates: Vec<Fate>,
    pub barriers: Vec<Barrier>,
    pub dependencies: bool,
    pub updates: bool,
    pub acquire_release: bool,
    /// Counterexamples are written in this assembly language, and not as `EXEC`.
    pub architecture: Option<Notation>,
}

impl Space {
    /// All that the two models can tell apart and the architecture can express.
    pub fn natural(sides: [&Side; 2], architecture: Option<Notation>) -> Space {
        use Tag::*;
        let uses = |tag: Tag| sides.map(|side| side.model.compiled().uses(Primitive::Tagged(tag)));
        let own: &[Tag] = match architecture {
            Some(Notation::X86 | Notation::X86_64) => &[Mfence],
            Some(Notation::AArch64) => &[DmbSy, DmbLd, DmbSt, DsbSt, Isb],
            Some(Notation::Ppc) => &[Sync, Lwsync, Eieio, Isync],
            Some(Notation::Arm) => &[Dmb, DmbSt, Isb],
            Some(Notation::Riscv) => &[
                FenceRwRw, FenceTso, FenceRR, FenceRW, FenceRRw, FenceWR, FenceWW, FenceWRw,
                FenceRwR, FenceRwW,
            ],
            _ => &[],
        };
        // Two models of one architecture may differ on its lesser barriers; across architectures
        // those mean nothing.
        let are_related = Tags::FULL_FENCE.iter().any(|tag| uses(tag) == [true, true]);
        let lesser = [
            DmbLd, DmbSt, DsbSt, Eieio, Lfence, Sfence, FenceRR, FenceRW, FenceRRw, FenceWR,
            FenceWW, FenceWRw, FenceRwR, FenceRwW,
        ];
        // In the built-in models SFENCE orders only non-temporal stores, which are not searched.
        let is_idle = |tag| tag == Sfence && uses(tag) == uses(NonTemporal);
        let lesser = lesser
            .into_iter()
            .filter(|&tag| !is_idle(tag))
            .filter(|&tag| are_related && uses(tag).contains(&true))
            .map(Barrier::of);
        let generic = Barrier::GENERIC
            .into_iter()
            .filter(|barrier| barrier.tags.iter().any(|tag| uses(tag).contains(&true)));
        let has_transactions = NoTransactions::between(sides, architecture).is_none();
        let either_uses = |tags: Tags| tags.iter().any(|tag| uses(tag).contains(&true));
        // x86 and Power have no acquire. In herd's models of them `A` is an old name for the
        // atomic accesses, and no release goes with it.
        let only_marks_atomics =
            either_uses(Tags::of(&[Mfence, Sync])) && !either_uses(Tags::RELEASE);
        Space {
            threads: None,
            locations: None,
            transactions: (!has_transactions).then_some(0),
            whole_threads: false,
            shard: Shard::WHOLE,
            kinds: if sides.iter().all(|side| side.forced_kind().is_some()) {
                vec![Kind::Isolated]
            } else {
                Kind::ALL.into()
            },
            // Hardware restores the registers of an aborted transaction, so no condition could ask
            // what it read.
            fates: if architecture.is_some() {
                vec![Fate::Committed]
            } else {
                vec![Fate::Committed, Fate::Aborted]
            },
            barriers: if architecture.is_some() {
                own.iter().copied().map(Barrier::of).collect()
            } else {
                generic.chain(lesser).collect()
            },
            dependencies: !matches!(architecture, Some(Notation::X86 | Notation::X86_64)),
            updates: true,
            acquire_release: match architecture {
                None if only_marks_atomics => false,
                None | Some(Notation::AArch64 | Notation::Riscv) => {
                    either_uses(Tags::ACQUIRE | Tags::RELEASE)
                }
                Some(_) => false,
            },
            architecture,
        }
    }

    pub fn has_transactions(&self) -> bool {
        self.transactions != Some(0)
    }

    /// Refuses transactions that one of the models cannot judge, or that the architecture cannot
    /// express.
    pub fn check(&self, sides: [&Side; 2]) -> Result<(), Error> {
        let may_abort = self.fates.contains(&Fate::Aborted);
        for side in sides.into_iter().filter(|_| self.has_transactions()) {
            if !side.model.compiled().mentions_transactions {
                return Err(Error::usage(format!(
                    "{} never mentions transactions, so they cannot be searched",
                    side.label
                )));
            }
            if may_abort
                && side
                    .forced_kind()
                    .map_or(self.kinds.contains(&Kind::Undoable), |kind| {
                        kind == Kind::Undoable
                    })
            {
                side.model.check_causality().map_err(|error| {
                    error.with_help("define it, or search with `--fates committed`")
                })?;
            }
        }
        match self.architecture {
            Some(architecture @ (Notation::Arm | Notation::Riscv)) if self.has_transactions() => {
                Err(Error::usage(format!(
                    "{} has no instructions for transactions",
                    architecture.name()
                )))
            }
            Some(_) if self.has_transactions() && may_abort => Err(Error::usage(
                "assembly cannot ask what an aborted transaction read",
            )),
            _ => Ok(()),
        }
    }

    /// The kinds worth telling apart. Once committed, an undoable transaction is an isolated one.
    pub fn kinds_for(&self, fate: Fate) -> Vec<Kind> {
        let is_repeat = |kind: &Kind| {
            fate == Fate::Committed
                && *kind == Kind::Undoable
                && self.kinds.contains(&Kind::Isolated)
        };
        Kind::ALL
            .into_iter()
            .filter(|kind| self.kinds.contains(kind) && !is_repeat(kind))
            .collect()
    }
}
