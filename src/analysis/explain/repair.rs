//! The smallest changes that forbid an allowed outcome. Each candidate is tried by running it.

use itertools::Itertools;

use super::Inquiry;
use crate::api::{Verdict, run};
use crate::base::source::Span;
use crate::execution::{Kind, Tag, Tags, ThreadId};
use crate::litmus::Notation;

/// Runs to spend on trying every small set, before settling for one from which nothing can be
/// dropped.
const MOST_TRIALS: usize = 300;
const MOST_REPAIRS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Barrier {
    pub name: &'static str,
    tags: Tags,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// Before the instruction at this span.
    Insert(Barrier, ThreadId, Span),
    Isolate(String),
}

pub(crate) enum Repairs {
    /// Not even all barriers and the strongest kinds together forbid it.
    Impossible,
    Unknown,
    /// Alternatives.
    Found {
        sets: Vec<Vec<Change>>,
        economy: Economy,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum Economy {
    Smallest,
    /// Nothing can be dropped from a set, but a smaller one may exist.
    Irreducible,
    /// Some trial had no answer, so a set may have changes to spare.
    Unknown,
}

/// Weakest first.
fn barriers(notation: Notation) -> Vec<Barrier> {
    let named = |list: &[(&'static str, Tag)]| {
        list.iter()
            .map(|&(name, tag)| Barrier {
                name,
                tags: tag.into(),
            })
            .collect()
    };
    match notation {
        Notation::X86 | Notation::X86_64 => named(&[("MFENCE", Tag::Mfence)]),
        Notation::AArch64 => named(&[
            ("DMB ST", Tag::DmbSt),
            ("DMB LD", Tag::DmbLd),
            ("DMB SY", Tag::DmbSy),
        ]),
        Notation::Ppc => named(&[("lwsync", Tag::Lwsync), ("sync", Tag::Sync)]),
        Notation::Arm => named(&[("DMB ST", Tag::DmbSt), ("DMB", Tag::Dmb)]),
        Notation::Riscv => named(&[
            ("fence w,w", Tag::FenceWW),
            ("fence r,rw", Tag::FenceRRw),
            ("fence rw,rw", Tag::FenceRwRw),
        ]),
        Notation::Exec | Notation::Tm => vec![
            Barrier {
                name: "lwfence",
                tags: Tags::LIGHT_FENCE,
            },
            Barrier {
                name: "fence",
                tags: Tags::FULL_FENCE,
            },
        ],
    }
}

impl Inquiry {
    pub fn repairs(&self) -> Repairs {
        let barriers = barriers(self.outcome.test.notation());
        let all = self.strongest_changes(barriers[barriers.len() - 1]);
        match self.verdict_with(&all) {
            Verdict::Allowed => return Repairs::Impossible,
            Verdict::Unknown => return Repairs::Unknown,
            Verdict::Forbidden => {}
        }
        let mut trials = Trials {
            inquiry: self,
            is_in_doubt: false,
        };
        let irreducible = trials.irreducible(&all);
        let (mut sets, mut economy) = trials.smallest(&all, irreducible);
        for changes in &mut sets {
            trials.weaken(changes, &barriers);
        }
        if trials.is_in_doubt {
            economy = Economy::Unknown;
        }
        Repairs::Found { sets, economy }
    }

    /// A full barrier before each access but the first of its thread, and every transaction
    /// isolated.
    fn strongest_changes(&self, barrier: Barrier) -> Vec<Change> {
        let pre = &self.outcome.pre;
        let mut changes = Vec::new();
        let weaker = pre
            .transactions
            .iter()
            .filter(|tx| tx.kind != Kind::Isolated && !self.outcome.model.rules().all_undoable);
        let later_accesses = pre.accesses.windows(2).filter(|pair| {
            pair[0].site.thread == pair[1].site.thread
                && pair[0].site.instruction != pair[1].site.instruction
                && pair[1].length > 0
        });
        let inserts =
            later_accesses.map(|pair| Change::Insert(barrier, pair[1].site.thread, pair[1].span));
        for change in weaker
            .map(|tx| Change::Isolate(tx.name.clone()))
            .chain(inserts)
        {
            if !changes.contains(&change) {
                changes.push(change);
            }
        }
        changes
    }

    fn verdict_with(&self, changes: &[Change]) -> Verdict {
        if self.deadline.check().is_err() {
            return Verdict::Unknown;
        }
        let mut options = self.options.until(self.deadline);
        let test = self.outcome.test.edited(|program| {
            for change in changes {
                match change {
                    Change::Insert(barrier, thread, span) => {
                        program.threads[*thread].insert_fence(*span, barrier.tags)
                    }
                    Change::Isolate(name) => options
                        .unfolding
                        .named_kinds
                        .push((name.clone(), Kind::Isolated)),
                }
            }
        });
        run(&test, &self.outcome.model, &options)
            .map_or(Verdict::Unknown, |outcome| outcome.verdict())
    }
}

struct Trials<'a> {
    inquiry: &'a Inquiry,
    /// Some trial had no answer.
    is_in_doubt: bool,
}

impl Trials<'_> {
    fn forbids(&mut self, changes: &[Change]) -> bool {
        let verdict = self.inquiry.verdict_with(changes);
        self.is_in_doubt |= verdict == Verdict::Unknown;
        verdict == Verdict::Forbidden
    }

    /// A part of `all` from which no change can be dropped.
    fn irreducible(&mut self, all: &[Change]) -> Vec<Change> {
        let mut kept = all.to_vec();
        for change in all {
            let mut rest = kept.clone();
            rest.retain(|other| other != change);
            if self.forbids(&rest) {
                kept = rest;
            }
        }
        kept
    }

    /// Tries every set of each size in turn, for as long as those are few.
    fn smallest(
        &mut self,
        all: &[Change],
        irreducible: Vec<Change>,
    ) -> (Vec<Vec<Change>>, Economy) {
        let mut trials = MOST_TRIALS;
        for size in 1..=irreducible.len() {
            let sets: Vec<_> = all
                .iter()
                .cloned()
                .combinations(size)
                .take(trials + 1)
                .collect();
            if sets.len() > trials {
                if size < irreducible.len() {
                    return (vec![irreducible], Economy::Irreducible);
                }
                break;
            }
            trials -= sets.len();
            let forbidding = sets.into_iter().filter(|changes| self.forbids(changes));
            let found: Vec<_> = forbidding.take(MOST_REPAIRS).collect();
            if !found.is_empty() {
                return (found, Economy::Smallest);
            }
        }
        (vec![irreducible], Economy::Smallest)
    }

    /// Makes each barrier the first of `barriers` that will do.
    fn weaken(&mut self, changes: &mut [Change], barriers: &[Barrier]) {
        for index in 0..changes.len() {
            let Change::Insert(strongest, thread, span) = changes[index] else {
                continue;
            };
            for &barrier in barriers {
                changes[index] = Change::Insert(barrier, thread, span);
                if barrier == strongest || self.forbids(changes) {
                    break;
                }
            }
        }
    }
}
