//! The smallest changes that forbid an allowed outcome. Each candidate is tried by running it.

use std::cell::Cell;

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
        let is_in_doubt = Cell::new(false);
        let forbids = |changes: &[Change]| {
            let verdict = self.verdict_with(changes);
            is_in_doubt.set(is_in_doubt.get() || verdict == Verdict::Unknown);
            verdict == Verdict::Forbidden
        };
        let mut irreducible = all.clone();
        for change in &all {
            let rest: Vec<Change> = irreducible
                .iter()
                .filter(|kept| *kept != change)
                .cloned()
                .collect();
            irreducible = if forbids(&rest) { rest } else { irreducible };
        }
        let mut sets = Vec::new();
        let mut are_smallest = true;
        let mut trials = MOST_TRIALS;
        for size in 1..=irreducible.len() {
            let choices: Vec<Vec<usize>> =
                (0..all.len()).combinations(size).take(trials + 1).collect();
            if !sets.is_empty() || choices.len() > trials {
                are_smallest = !sets.is_empty() || size == irreducible.len();
                break;
            }
            trials -= choices.len();
            let candidates = choices.into_iter().map(|choice| {
                choice
                    .into_iter()
                    .map(|index| all[index].clone())
                    .collect::<Vec<_>>()
            });
            sets.extend(
                candidates
                    .filter(|changes| forbids(changes))
                    .take(MOST_REPAIRS),
            );
        }
        if sets.is_empty() {
            sets.push(irreducible);
        }
        for changes in &mut sets {
            for index in 0..changes.len() {
                let Change::Insert(strongest, thread, span) = changes[index] else {
                    continue;
                };
                let mut with = |barrier: &&Barrier| {
                    changes[index] = Change::Insert(**barrier, thread, span);
                    **barrier == strongest || forbids(changes)
                };
                barriers.iter().find(&mut with);
            }
        }
        let economy = match (is_in_doubt.get(), are_smallest) {
            (true, _) => Economy::Unknown,
            (false, true) => Economy::Smallest,
            (false, false) => Economy::Irreducible,
        };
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
